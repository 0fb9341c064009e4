/* The direct method on a whole problem: to its end, or in time slices with the tree search. */
#ifndef PROXILP_SOLVE_STRATEGY_DIRECT_H
#define PROXILP_SOLVE_STRATEGY_DIRECT_H

#include "core/solve/monitor.h"

typedef struct direct_run direct_run;

/* Flattens the problem. NULL without memory. */
direct_run *direct_run_new(const problem *problem, monitor *monitor);
void direct_run_free(direct_run *run);

/* Goes on for about this much work; INFINITY runs to the end. VERDICT_STOPPED means that it has not ended. */
verdict direct_run_continue(direct_run *run, double work);

/* The bound that it has proved by itself. */
double direct_run_bound(const direct_run *run);

#endif
