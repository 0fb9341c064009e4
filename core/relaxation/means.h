/* Leaves that differ only in their rows' sides cost together at least as much as their mean, by Jensen's
 * inequality. One LP then gives a cut on thousands of scenarios, and often spares the sweep. */
#ifndef PROXILP_RELAXATION_MEANS_H
#define PROXILP_RELAXATION_MEANS_H

#include "core/relaxation/master.h"

bool means_cover_all(const block *b, const parameters *parameters);

/* Sets the pool's mean branches, where there are any. False without memory. */
bool means_prepare(cut_pool *cuts, const block *b, const parameters *parameters, scratch *memory);

/* Tries the mean of all branches, then those of the groups. True when that has added cuts that lift the
 * point by more than `wanted`, or cut it off; and after a halt. */
bool means_lift(master *m, const double *point, double wanted);

#endif
