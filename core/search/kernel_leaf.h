/* A leaf solved by branch and cut. Past answers are kept as witnesses: a bound carries over to any
 * tighter rows, and a point to any rows that it meets. */
#ifndef PROXILP_SEARCH_KERNEL_LEAF_H
#define PROXILP_SEARCH_KERNEL_LEAF_H

#include "core/search/search.h"

/* A known point that costs at most `good_enough` ends the question. `x` gets the point behind the upper
 * value, and may be NULL. */
range kernel_leaf_value(search *s, int thread, const block *b, const question *q, double good_enough,
                        double *x);

void witness_list_free(struct witness_list *list);

#endif
