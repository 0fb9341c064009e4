/* Solving, and what a solve found. An infeasible model or a time limit is a result, not an error. */
#ifndef PROXILP_SOLVE_H
#define PROXILP_SOLVE_H

#include "options.h"

typedef struct proxilp_result proxilp_result;

/* Watches and cancels one solve at a time. */
typedef struct proxilp_control proxilp_control;

/* Runs on the thread that called proxilp_solve. The result is what a stop at this moment would give, and
 * lasts until the callback returns; proxilp_result_copy keeps it. */
typedef void proxilp_callback(void *context, const proxilp_result *result);

/* NULL without memory. */
PROXILP_API proxilp_control *proxilp_control_new(void);
PROXILP_API void proxilp_control_free(proxilp_control *control);
/* Called as the search works on its bound, at most ten times a second. */
PROXILP_API void proxilp_control_on_progress(proxilp_control *control, proxilp_callback *callback,
                                             void *context);
/* Called for each better point, after its check. */
PROXILP_API void proxilp_control_on_incumbent(proxilp_control *control, proxilp_callback *callback,
                                              void *context);
/* Safe from any thread and from a signal handler, also before the solve starts. It cannot be undone. */
PROXILP_API void proxilp_control_cancel(proxilp_control *control);

/* `options` and `control` may be NULL. The result does not refer to the model. */
PROXILP_API proxilp_error *proxilp_solve(const proxilp_model *model, const proxilp_options *options,
                                         proxilp_control *control, proxilp_result **result);
/* The same without integrality. */
PROXILP_API proxilp_error *proxilp_solve_relaxation(const proxilp_model *model,
                                                    const proxilp_options *options, proxilp_control *control,
                                                    proxilp_result **result);

/* Checks a point against the model with code that shares nothing with the search, and names the row or
 * column that it breaks. `whole` may be NULL; otherwise it gives the integer columns exactly. `objective`
 * may be NULL. */
PROXILP_API proxilp_error *proxilp_check(const proxilp_model *model, const double *x, const int64_t *whole,
                                         double *objective);

typedef enum {
    PROXILP_UNKNOWN,  /* no point and no proof */
    PROXILP_FEASIBLE, /* a point, but no proof */
    PROXILP_OPTIMAL,
    PROXILP_INFEASIBLE,
    PROXILP_UNBOUNDED
} proxilp_status;

typedef enum {
    PROXILP_NOT_STOPPED,
    PROXILP_STOPPED_BY_TIME_LIMIT,
    PROXILP_STOPPED_BY_GAP,
    PROXILP_STOPPED_BY_CANCEL,
    PROXILP_STOPPED_BY_MEMORY_LIMIT,
    PROXILP_STOPPED_BY_NUMERICS
} proxilp_stop;

/* The names that JSON results use; NULL for PROXILP_NOT_STOPPED. */
PROXILP_API const char *proxilp_status_name(proxilp_status status);
PROXILP_API const char *proxilp_stop_name(proxilp_stop stop);

/* Cheap, since copies share the point. NULL without memory. */
PROXILP_API proxilp_result *proxilp_result_copy(const proxilp_result *result);
/* For a caller that gives up waiting for a solve: the last result that a callback saw (NULL for none), as
 * if the solve had stopped for this reason after this many seconds. NULL without memory. */
PROXILP_API proxilp_result *proxilp_result_stopped(const proxilp_result *last, proxilp_stop stop,
                                                   double seconds);
PROXILP_API void proxilp_result_free(proxilp_result *result);

PROXILP_API proxilp_status proxilp_result_status(const proxilp_result *result);
PROXILP_API proxilp_stop proxilp_result_stopped_by(const proxilp_result *result);

/* In the model's sense. Here and below, a number that is unknown or infinite is NAN. */
PROXILP_API double proxilp_result_objective(const proxilp_result *result);
PROXILP_API double proxilp_result_bound(const proxilp_result *result);
/* |objective - bound| / max(1, |objective|) */
PROXILP_API double proxilp_result_gap(const proxilp_result *result);
/* True when the number is known as an exact integer, as in a pure integer model. */
PROXILP_API bool proxilp_result_objective_int64(const proxilp_result *result, int64_t *objective);
PROXILP_API bool proxilp_result_bound_int64(const proxilp_result *result, int64_t *bound);

/* The best point, for each column of the flat program; NULL when there is none. */
PROXILP_API const double *proxilp_result_x(const proxilp_result *result);
/* True for an integer column, whose value is exact even past 2^53. */
PROXILP_API bool proxilp_result_x_int64(const proxilp_result *result, int column, int64_t *value);
/* The columns at the root of the stage tree, rising. None without a tree or a point. */
PROXILP_API int proxilp_result_first_stage(const proxilp_result *result, const int **columns);

/* With the option scenario_costs and a point: the number of scenarios. A scenario's cost is the objective
 * if it comes true, the first stage and the offset included. */
PROXILP_API int proxilp_result_scenarios(const proxilp_result *result);
PROXILP_API double proxilp_result_scenario_probability(const proxilp_result *result, int scenario);
PROXILP_API double proxilp_result_scenario_cost(const proxilp_result *result, int scenario);

/* For an infeasible model, parts that cannot be met together, where they were found in time: rows (given
 * the bounds and the fixed values), a column whose own bounds leave no value, or scenarios. */
typedef enum { PROXILP_CONFLICT_ROWS, PROXILP_CONFLICT_COLUMNS, PROXILP_CONFLICT_SCENARIOS } proxilp_conflict;
PROXILP_API int proxilp_result_conflict(const proxilp_result *result, proxilp_conflict part,
                                        const int **members);
/* By how much that conflict misses at the least: the sum over its rows, or the gap in a column's bounds. */
PROXILP_API double proxilp_result_conflict_miss(const proxilp_result *result);

PROXILP_API int proxilp_result_warning_count(const proxilp_result *result);
PROXILP_API const char *proxilp_result_warning(const proxilp_result *result, int k);

/* "proximity" or "direct" */
PROXILP_API const char *proxilp_result_method(const proxilp_result *result);
PROXILP_API double proxilp_result_seconds(const proxilp_result *result);
/* The optimum of the relaxation, and the largest difference between its point and x. In a large model it is
 * that of the presolved program, and may be only a close bound. */
PROXILP_API double proxilp_result_relaxation(const proxilp_result *result);
PROXILP_API double proxilp_result_distance(const proxilp_result *result);
/* Of the stage tree that the solve used: its levels and its leaves. 0 when it used none. */
PROXILP_API int proxilp_result_stages(const proxilp_result *result);
PROXILP_API int proxilp_result_blocks(const proxilp_result *result);
/* The names of the counters and of the phases, from 0 until NULL. Their order may change, and more may come.
 */
PROXILP_API const char *proxilp_counter_name(int k);
PROXILP_API const char *proxilp_phase_name(int k);
/* Summed over all the solves behind the result. An unknown name gives -1, and NAN. */
PROXILP_API int64_t proxilp_result_counter(const proxilp_result *result, const char *name);
PROXILP_API double proxilp_result_phase_seconds(const proxilp_result *result, const char *name);

#endif
