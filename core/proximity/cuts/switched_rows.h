/* Where a state shuts a capacity row, any multiplier of that row proves the same value, and the LP returns an
 * arbitrary one. The best is the price of a knapsack: the columns' spans, packed into the capacity that one
 * step of the state opens (Fischetti, Ljubic and Sinnl). */
#ifndef PROXILP_PROXIMITY_CUTS_SWITCHED_ROWS_H
#define PROXILP_PROXIMITY_CUTS_SWITCHED_ROWS_H

#include "core/proximity/cuts/variable_bounds.h"

/* Moves the multipliers of such rows, and with them the reduced costs and the slope. */
void switched_rows_reprice(const variable_bounds *bounds, const block *leaf, const program *at_state,
                           const int *active, const double *duals, double *reduced, safe_sum *slope);

#endif
