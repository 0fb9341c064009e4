/* Columns of the scenario form are integer unless they say otherwise, which surprises some. */
#ifndef PROXILP_DECISION_INTEGRALITY_HINT_H
#define PROXILP_DECISION_INTEGRALITY_HINT_H

#include "core/solve/solve.h"

/* Warns if an infeasible model has a point once those columns are continuous. */
void integrality_explain(const solve_settings *settings, const proxilp_control *control,
                         proxilp_result *result);

#endif
