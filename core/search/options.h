/* A leaf with few integer points, as a list of them by rising cost. Its value over any box of states is
 * the cost of the first that fits. */
#ifndef PROXILP_SEARCH_OPTIONS_H
#define PROXILP_SEARCH_OPTIONS_H

#include "core/search/search.h"

typedef struct options options;

/* NULL when the block has too many points, or memory is short. */
const options *options_new(search *s, int thread, const block *b);

/* INFINITY when none fits. `x` may be NULL. */
double options_value(const options *list, const block *b, const question *q, double *x);

#endif
