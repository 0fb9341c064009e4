/* The primal graph, for the exact searches. Private to core/analysis. */
#ifndef PROXILP_ANALYSIS_GRAPH_H
#define PROXILP_ANALYSIS_GRAPH_H

#include "core/base/array.h"
#include "core/base/sort.h"
#include "core/model/model.h"
#include "proxilp/analysis.h"

/* About a second. */
enum { DEFAULT_SEARCH_BUDGET = 200000000 };

/* Vertex v is the column order[v].item, and its neighbours come rising. */
typedef struct {
    int vertices;
    int *start, *neighbour;
} graph;

/* Takes its work off the budget, and builds nothing (`start` is NULL) when that would not suffice. False
 * without memory. */
bool graph_build(const proxilp_model *model, const keyed_item *order, int64_t *budget, graph *built);
void graph_release(graph *g);

/* The number of entries in each column, to be freed; NULL without memory. */
int *column_degrees(const proxilp_model *model);

/* For the public searches: refuses an unfinished model, and a negative number among two arguments. */
proxilp_error *check_search(const proxilp_model *model, int64_t first, int64_t second);

#endif
