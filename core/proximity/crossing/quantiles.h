/* Quantile and mixing cuts (Luedtke). A feasibility cut on an excusable leaf gives a direction in the root's
 * other columns. Every leaf that is not excused needs some height in it, and only the highest few can be
 * excused, so the next one's height is needed in any case. No big-M enters these cuts. */
#ifndef PROXILP_PROXIMITY_CROSSING_QUANTILES_H
#define PROXILP_PROXIMITY_CROSSING_QUANTILES_H

#include "core/proximity/master.h"

/* After a sweep at the root has found a child infeasible: takes a direction from the newest cuts. */
void quantiles_learn(master *m);
/* Makes rows of the mixing cuts that the master's point violates. Returns how many, or -1 without memory. */
int quantiles_separate(master *m);
void quantiles_free(struct quantiles *quantiles);

#endif
