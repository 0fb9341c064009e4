/* Makes a scenario model from a description of each node in full. The first node of a stage becomes its
 * template, and the others keep only what differs. */
#ifndef PROXILP_RISK_TREE_WRITER_H
#define PROXILP_RISK_TREE_WRITER_H

#include "core/base/list.h"
#include "core/model/model.h"

typedef struct {
    int column; /* of the template, whose stages follow one another */
    double value;
} node_entry;

typedef struct {
    double lower, upper;
    int end; /* of its entries, which come by rising column */
} node_row;

/* Every node of a stage has as many columns and rows. Costs are not weighed. */
typedef struct {
    LIST(model_column) columns;
    LIST(node_row) rows;
    LIST(node_entry) entries;
    bool out_of_memory;
} node_program;

void node_add_column(node_program *node, model_column column);
/* A zero is left out. */
void node_add_entry(node_program *node, int column, double value);
/* Closes a row with the entries added since the last. */
void node_end_row(node_program *node, double lower, double upper);

/* Fills an empty program. */
typedef proxilp_error *node_describer(void *context, int node, node_program *program);

/* Gives the empty model `made` the tree of `shape` and these nodes, short of names and of finishing it. */
proxilp_error *tree_write(const proxilp_model *shape, node_describer *describe, void *context,
                          proxilp_model *made);

#endif
