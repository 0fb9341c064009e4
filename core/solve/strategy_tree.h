/* The tree method on a whole problem: the relaxation, then proximity branching, in time slices. */
#ifndef PROXILP_SOLVE_STRATEGY_TREE_H
#define PROXILP_SOLVE_STRATEGY_TREE_H

#include <stddef.h>

#include "core/solve/monitor.h"
#include "core/structure/tree.h"

typedef struct tree_run tree_run;

/* NULL without memory. */
tree_run *tree_run_new(const problem *problem, const tree *tree, pool *pool, monitor *monitor,
                       size_t table_bytes);
void tree_run_free(tree_run *run);

/* Goes on for about this much work. VERDICT_STOPPED means that it has not ended. */
verdict tree_run_continue(tree_run *run, double work);

/* The bound that it has proved by itself. */
double tree_run_bound(const tree_run *run);

/* The relaxation alone. Writes y, in the problem's order, and the value at VERDICT_OPTIMAL. */
verdict tree_relax(const tree *tree, pool *pool, stop_signal stop, double *y, double *value);

#endif
