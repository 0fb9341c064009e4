/* The tree method on a whole problem: the relaxation, then proximity branching. */
#ifndef PROXILP_SOLVE_STRATEGY_TREE_H
#define PROXILP_SOLVE_STRATEGY_TREE_H

#include <stddef.h>

#include "core/solve/monitor.h"
#include "core/structure/tree.h"

typedef struct tree_run tree_run;

/* NULL without memory. */
tree_run *tree_run_new(const problem *problem, const tree *tree, pool *pool, monitor *monitor,
                       stop_signal stop, size_t table_bytes);
void tree_run_free(tree_run *run);

/* It takes up the points that others give the monitor while its stop signal is polled. */
verdict tree_run_solve(tree_run *run);
/* This much of the first thread's work was not its own. */
void tree_run_discount(tree_run *run, int64_t work);

/* The bound that it has proved by itself. */
double tree_run_bound(const tree_run *run);
/* Over all ranks that take part. */
int tree_run_threads(const tree_run *run);

/* The relaxation alone. Writes y, in the problem's order, and the value at VERDICT_OPTIMAL. */
verdict tree_relax(const tree *tree, pool *pool, stop_signal stop, double *y, double *value);

#endif
