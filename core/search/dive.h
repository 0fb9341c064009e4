/* A quick point without proof: from the root down, each block takes its best integer decision against
 * the convex bound on what follows. */
#ifndef PROXILP_SEARCH_DIVE_H
#define PROXILP_SEARCH_DIVE_H

#include "core/search/search.h"

/* False when it finds none. */
bool dive(search *s, int thread, const block *b, const double *state, double *y);

#endif
