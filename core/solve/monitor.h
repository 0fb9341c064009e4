/* What a solve knows so far: the checked incumbent, the bound, and whether to stop. Values and points
 * are the problem's (cost.y, without its offset), whatever substitutions it has been through. Only
 * the stop signal may be used from other threads. */
#ifndef PROXILP_SOLVE_MONITOR_H
#define PROXILP_SOLVE_MONITOR_H

#include "core/base/audit.h"
#include "core/base/parameters.h"
#include "core/presolve/problem.h"

typedef struct monitor monitor;

typedef enum { METHOD_AUTO, METHOD_PROXIMITY, METHOD_DIRECT } solve_method;

solve_method monitor_method(const monitor *monitor);
/* The processes that wait for work. NULL without any, and in a side attempt. */
struct ranks *monitor_ranks(const monitor *monitor);
/* The time from now on goes to this phase. A side attempt stays within the phase of its parent. */
void monitor_enter_phase(monitor *monitor, solve_phase phase);
solve_phase monitor_phase(const monitor *monitor);

/* Raised by the time limit, a cancel, or the requested gap. Costs about one reading of the clock. */
stop_signal monitor_stop_signal(monitor *monitor);
/* The work clock, summed over the threads. */
double monitor_work(const monitor *monitor);
const parameters *monitor_parameters(const monitor *monitor);
bool monitor_is_audited(const monitor *monitor);
/* The audit's point, which `y` gets. */
known_point monitor_known(const monitor *monitor, const problem *problem, double *y);
/* The model's minimised objective at y = 0. Gaps are relative to this plus cost.y. */
long double monitor_offset(const monitor *monitor, const problem *problem);
/* The relative gap at which the solve stops; may be 0. */
double monitor_wanted_gap(const monitor *monitor);
/* Whether the bound proves the incumbent, by the rules of the model's kind. */
bool monitor_gap_is_closed(const monitor *monitor);

/* Checks the point against the input and keeps it if it is the best. False when the check fails. */
bool monitor_offer(monitor *monitor, const problem *problem, const double *y);
/* The incumbent's value, or INFINITY. With one, and unless `y` is NULL, writes the point. */
double monitor_incumbent(const monitor *monitor, const problem *problem, double *y);
/* Keeps the best bound, and reports progress now and then. */
void monitor_bound(monitor *monitor, const problem *problem, long double bound);
/* The optimum of the relaxation, for the statistics. It is not taken as a bound. */
void monitor_relaxation(monitor *monitor, const problem *problem, double value, const double *y,
                        bool has_cuts);
/* The tree in use: the node of each of the problem's columns, and its levels and leaves for the summary. */
void monitor_first_stage(monitor *monitor, const problem *problem, const int *owner);
void monitor_tree_shape(monitor *monitor, int stages, int leaves);
bool monitor_has_tree(const monitor *monitor);

#endif
