/* Shares the time between proximity branching and the direct method. */
#ifndef PROXILP_SOLVE_SCHEDULER_H
#define PROXILP_SOLVE_SCHEDULER_H

#include "core/solve/strategy.h"
#include "core/structure/tree.h"

/* Runs until one of them ends. Without a tree, the direct method runs alone. */
strategy_outcome scheduler_run(const problem *problem, const tree *tree, pool *pool, monitor *monitor,
                               size_t table_bytes);

#endif
