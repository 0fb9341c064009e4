#include "core/solve/attempt.h"

#include "core/base/array.h"

static verdict relax(monitor *monitor, const problem *problem) {
    double *y = array_new((size_t)problem->columns, sizeof *y), bound = 0;
    if (!y)
        return VERDICT_NO_MEMORY;

    verdict outcome = strategy_relax(problem, monitor, monitor->settings->threads, y, &bound);
    if (outcome == VERDICT_OPTIMAL && !monitor_offer(monitor, problem, y))
        outcome = VERDICT_NUMERICS;
    if (outcome == VERDICT_OPTIMAL)
        monitor_bound(monitor, problem, bound);
    free(y);
    return outcome;
}

static verdict search(monitor *monitor, problem *problem, const presolve_request *request) {
    const solve_settings *settings = monitor->settings;
    strategy_outcome outcome =
        strategy_solve(problem, monitor, (strategy_setting){request, settings->table_bytes});
    monitor->result.by_proximity = outcome.by_proximity;
    return outcome.verdict;
}

attempt_outcome attempt_run(monitor *monitor) {
    const solve_settings *settings = monitor->settings;
    presolve_request request = {.fixed = settings->fixed,
                                .fixed_count = settings->fixed_count,
                                .maximise = settings->model.maximise,
                                .keep_relaxation = settings->relaxed,
                                .misses = monitor->misses,
                                .ignore_costs = monitor->aim == AIM_ANY_POINT,
                                .threads = settings->threads};
    attempt_outcome outcome = {VERDICT_STOPPED, {-1, -1}};
    if (monitor_stop_reason(monitor) != PROXILP_NOT_STOPPED)
        return outcome;
    count_up(monitor->counters, COUNT_WORK,
             20000 + 200 * (settings->model.nonzeros + settings->model.columns));
    problem *problem = NULL;
    monitor_enter_phase(monitor, PHASE_PRESOLVE);
    outcome.verdict = problem_new(&monitor->presolved, &request, &problem, &outcome.conflict);
    if (outcome.verdict == VERDICT_DONE) {
        outcome.conflict = (presolve_conflict){-1, -1};
        outcome.verdict = settings->relaxed ? relax(monitor, problem) : search(monitor, problem, &request);
        problem_free(problem);
    }
    monitor_enter_phase(monitor, PHASE_OTHER);
    /* A point that could not be checked for want of memory may have been dropped by the search. */
    if (monitor->out_of_memory)
        outcome.verdict = VERDICT_NO_MEMORY;
    /* A checked point refutes the one verdict, and the other needs one. */
    if (outcome.verdict == (monitor->result.best ? VERDICT_INFEASIBLE : VERDICT_OPTIMAL))
        outcome.verdict = VERDICT_NUMERICS;
    return outcome;
}
