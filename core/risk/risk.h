/* CVaR, chance constraints and rows that hold in the mean. Each is rewritten as ordinary columns and rows,
 * and what the solve finds is told in terms of the model as it was given. */
#ifndef PROXILP_RISK_RISK_H
#define PROXILP_RISK_RISK_H

#include "core/solve/solve.h"

/* solve_program with the options cvar and cvar_weight, and the model's soft rows. */
proxilp_error *risk_solve(const solve_settings *settings, const proxilp_control *control,
                          proxilp_result **result);

#endif
