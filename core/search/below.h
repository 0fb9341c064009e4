/* The cost of all branches of an enumerated block, as a remembered function of its links. This is
 * what turns a multistage search into dynamic programming. */
#ifndef PROXILP_SEARCH_BELOW_H
#define PROXILP_SEARCH_BELOW_H

#include "core/search/search.h"

/* A bound that holds for all values of the links. */
double below_floor(search *s, int thread, const block *b);

/* The cost at the block's own values `x`, or INFINITY where it is known to reach the cutoff. Exact at a
 * single state; over a box, a lower bound. */
double below_cost(search *s, int thread, const block *b, const double *x, state_box state, double cutoff);

#endif
