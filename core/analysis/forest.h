/* Elimination forests of the model's matrix as given. Private to core/analysis. */
#ifndef PROXILP_ANALYSIS_FOREST_H
#define PROXILP_ANALYSIS_FOREST_H

#include "core/model/model.h"

typedef struct {
    int *parent; /* for each column, or -1; to be freed */
    int depth;
    int least_depth; /* proven: no forest is shallower */
} forest;

/* The best of a few orders, in nearly linear time. `node` may be NULL; otherwise it suggests one more order,
 * in which columns of a lower number are nearer the root. False without memory, with nothing to free. */
bool forest_guess(const proxilp_model *model, const int *node, forest *found);

/* Searches for shallower forests and for proofs that there are none, until the two meet or the budget is
 * spent. The first question is whether `wanted` can be reached. False without memory. */
bool forest_improve(const proxilp_model *model, int wanted, int64_t budget, forest *best);

/* Writes each column's depth, which is 1 at a root, and returns the largest. */
int forest_depths(const int *parent, int columns, int *depth);

#endif
