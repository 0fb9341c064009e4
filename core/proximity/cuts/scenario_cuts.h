/* Rounding and flow-cover cuts inside the root's continuous leaves, with the state as integer columns (Bodur,
 * Dash, Günlük and Luedtke). They rest on the state's whole range, so Benders cuts from the tightened leaf
 * hold everywhere. */
#ifndef PROXILP_PROXIMITY_CUTS_SCENARIO_CUTS_H
#define PROXILP_PROXIMITY_CUTS_SCENARIO_CUTS_H

#include "core/proximity/context.h"

typedef struct scenario_cuts scenario_cuts;
void scenario_cuts_free(scenario_cuts *cuts);

/* Separates at this point of the root, the first time only if a sample of the leaves promises a share of
 * `cost`. True when the leaves have gained. */
bool scenario_cuts_separate(worker *me, const double *point, double cost);
/* Solves a leaf that has cuts in the worker's LP, where the state's columns follow its own. */
verdict scenario_cuts_solve(worker *me, const block *leaf, const double *upper, const double *state);

#endif
