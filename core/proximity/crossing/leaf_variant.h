/* A leaf's relaxation under other costs, as the rows that join scenarios ask for it. */
#ifndef PROXILP_PROXIMITY_CROSSING_LEAF_VARIANT_H
#define PROXILP_PROXIMITY_CROSSING_LEAF_VARIANT_H

#include "core/proximity/evaluator.h"
#include "core/proximity/relaxation.h"

/* Usages this close, for each unit of the children's weights, count as equal in their mean. */
#define EQUAL_USAGE 2e-14

/* The child at hand, with the tree's priced rows in its costs. `prices` has one for each row, and then the
 * share of the true costs: 1 or 0. The leeway of an optimum is what small misses could take from it. */
relaxed_value leaf_relax_priced(visit *v, const double *prices, const gate_reading *gates, safe_sum *slope);

/* A ceiling is a root column that only has to lie above one row of each leaf, as the worst cost does. A leaf
 * that passes it gives the least height of that row as its cut, where a ray would give a shallow one. */
int ceiling_link(const block *root);
relaxed_value leaf_relax_under_ceiling(visit *v, int link, const gate_reading *gates, safe_sum *slope);

/* What small misses could take from the bound of an LP that was solved to its optimum. */
double optimum_leeway(lp *lp, const program *p);

#endif
