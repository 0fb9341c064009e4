/* Chooses and runs the methods that solve a presolved problem. */
#ifndef PROXILP_SOLVE_STRATEGY_H
#define PROXILP_SOLVE_STRATEGY_H

#include <stddef.h>

#include "core/solve/monitor.h"

typedef struct {
    const presolve_request *request; /* behind the problem */
    size_t table_bytes;              /* the cap on remembered values */
} strategy_setting;

typedef struct {
    /* VERDICT_OPTIMAL: the monitor's incumbent is proven. VERDICT_UNBOUNDED: the relaxation has an
     * improving ray, so the model is unbounded if it has any point. Never VERDICT_CUTOFF. */
    verdict verdict;
    bool by_proximity; /* else by the direct method */
} strategy_outcome;

/* Points and bounds go to the monitor. The problem may be substituted on the way. */
strategy_outcome strategy_solve(problem *problem, monitor *monitor, strategy_setting setting);

/* The relaxation alone, on the tree where there is one. Writes y and a close bound at VERDICT_OPTIMAL. */
verdict strategy_relax(const problem *problem, monitor *monitor, int threads, double *y, double *value);

#endif
