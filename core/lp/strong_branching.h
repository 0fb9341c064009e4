/* What branch and cut asks of an lp beyond lp.h. All of it needs a solve that has just ended OPTIMAL. */
#ifndef PROXILP_LP_STRONG_BRANCHING_H
#define PROXILP_LP_STRONG_BRANCHING_H

#include "core/base/array.h"
#include "core/base/tolerance.h"
#include "core/lp/lp.h"

/* Remembers the optimum that lp_strong_branch starts from. False without memory. */
bool lp_begin_strong_branching(lp *lp);
/* Estimates the optimum with other bounds on a basic column, and puts the basis back. INFINITY is a proof
 * that the cutoff is reached. The duals and the bound of the solve are lost. */
double lp_strong_branch(lp *lp, int column, double lower, double upper, double cutoff, int iterations);

/* The multipliers of the rows whose sum holds this basic column once and no other. NULL if nonbasic. */
const double *lp_tableau_multipliers(lp *lp, int column);
bool lp_row_is_basic(const lp *lp, int row);
/* Since the last load. */
int64_t lp_iterations(const lp *lp);
int64_t lp_primal_iterations(const lp *lp);

#endif
