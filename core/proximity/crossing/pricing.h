/* Rows across continuous leaves. At any prices for them the leaves fall apart, and their duals give a cut on
 * the cost of all groups together. A sweep seeks the best prices, and blends the leaves' points to meet the
 * rows. With no weight on the costs, the same gives feasibility cuts. */
#ifndef PROXILP_PROXIMITY_CROSSING_PRICING_H
#define PROXILP_PROXIMITY_CROSSING_PRICING_H

#include "core/proximity/cuts/benders.h"

/* Sets up the root's family, where the tree has priced rows. False without memory. */
bool pricing_prepare(worker *me, family *f, const block *root);
void pricing_release(struct pricing *p);

sweep_result pricing_sweep(master *m, sweep_request request);
/* Writes the children's best points under the root's columns in `y`. False when there are none. */
bool pricing_complete(worker *me, double *y);

#endif
