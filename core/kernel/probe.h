/* What branch and cut asks of an lp beyond lp.h. All of it needs a solve that has just ended OPTIMAL. */
#ifndef PROXILP_KERNEL_PROBE_H
#define PROXILP_KERNEL_PROBE_H

#include "core/base/tolerance.h"
#include "core/kernel/grow.h"
#include "core/kernel/lp.h"

/* Remembers the optimum that lp_probe starts from. False without memory. */
bool lp_begin_probes(lp *lp);
/* Estimates the optimum with other bounds on a basic column, and puts the basis back. INFINITY is a proof
 * that the cutoff is reached. The duals and the bound of the solve are lost. */
double lp_probe(lp *lp, int column, double lower, double upper, double cutoff, int iterations);

/* The multipliers of the rows whose sum holds this basic column once and no other. NULL if nonbasic. */
const double *lp_tableau_multipliers(lp *lp, int column);
bool lp_row_is_basic(const lp *lp, int row);
/* Since the last load. */
int64_t lp_iterations(const lp *lp);

/* By how much a row may miss, given the summed magnitudes of its terms: well inside the final check. */
static inline double row_allowance(double magnitude) {
    return TOLERANCE_FEASIBLE * clamped(magnitude, 2, 100) + 0.1 * TOLERANCE_CHECK_RELATIVE * magnitude;
}

#endif
