/* What proxilp_analyze finds. */
#ifndef PROXILP_ANALYSIS_ANALYSIS_H
#define PROXILP_ANALYSIS_ANALYSIS_H

#include "core/base/list.h"
#include "core/structure/tree.h"
#include "proxilp/analysis.h"

enum { PICTURE_SIZE = 128, MOST_RECTANGLES = 200 };

typedef struct {
    int nodes, distinct, columns, rows;
} stage_totals;

typedef struct {
    int stage, row, column, rows, columns;
} rectangle;

typedef struct {
    int rows, columns;
    uint8_t cell[PICTURE_SIZE][PICTURE_SIZE]; /* the stage plus 1, or 0 */
    int rectangles;
    rectangle rectangle[MOST_RECTANGLES];
} picture;

struct proxilp_analysis {
    char *reason;
    double max_coefficient, radius_log2;
    int depth;
    bool depth_is_exact;
    int r, s, blocks, distinct_blocks;
    LIST(stage_totals) stages;
    LIST(int) parents;
    LIST(int) crossing_rows; /* of the model */
    int *column_node;
    picture picture;
};

/* NULL without memory. */
proxilp_analysis *analysis_new(const proxilp_model *model, presolve_request request);

/* Fills in all that follows from the tree alone. False without memory. */
bool outline_tree(const problem *problem, const tree *tree, proxilp_analysis *analysis);

#endif
