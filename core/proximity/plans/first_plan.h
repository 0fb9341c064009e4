/* Plans that need no converged relaxation. */
#ifndef PROXILP_PROXIMITY_PLANS_FIRST_PLAN_H
#define PROXILP_PROXIMITY_PLANS_FIRST_PLAN_H

#include "core/proximity/master.h"

/* Whether a way is left, and has earned its turn. */
bool first_plan_is_due(const worker *me, double incumbent, double bound);
/* Tries the next way, and writes a point of the whole tree. `relaxed` holds the root's columns at the best
 * point of the relaxation so far. */
bool first_plan_find(master *m, const double *relaxed, double *y);

#endif
