#include "core/solve/solve.h"

#include <math.h>

#include "core/analysis/analysis.h"
#include "core/base/array.h"
#include "core/solve/attempt.h"

/* Up to this size, the relaxation is solved once more for the statistics if the search did not meet it. */
enum { SMALL_NONZEROS = 2000 };
#define STATISTICS_WORK (2 * WORK_PER_SECOND)

/* The relaxation has an improving ray, so the model is unbounded if it has any point. */
static attempt_outcome settle_unbounded(monitor *monitor) {
    monitor->bound = -INFINITY;
    if (monitor->result.best)
        return (attempt_outcome){VERDICT_UNBOUNDED, {-1, -1}};
    struct monitor side;
    monitor_begin_side(&side, monitor, monitor->settings, AIM_ANY_POINT, INFINITY);
    side.misses = monitor->misses;
    attempt_outcome outcome = attempt_run(&side);
    if (side.result.best)
        outcome.verdict = VERDICT_UNBOUNDED;
    else if (outcome.verdict == VERDICT_UNBOUNDED)
        outcome.verdict = VERDICT_NUMERICS;
    monitor_end(&side);
    return outcome;
}

static bool has_continuous_columns(const solve_settings *settings) {
    for (int j = 0; j < settings->model.columns && !settings->model.pure_integer; j++)
        if (settings->relaxed || !model_get_column(&settings->model, j).integer)
            return true;
    return false;
}

/* A substituted column can magnify a small miss, so the verdict must also hold with everything widened. */
static attempt_outcome confirm_infeasible(monitor *monitor, attempt_outcome first) {
    monitor->misses = MISSES_EVERYWHERE;
    monitor->bound = -INFINITY;
    attempt_outcome second = attempt_run(monitor);
    bool stands =
        second.verdict == VERDICT_INFEASIBLE || (second.verdict == VERDICT_NUMERICS && !monitor->result.best);
    return stands ? first : second;
}

static void add_relaxation(monitor *monitor) {
    const proxilp_model *model = &monitor->settings->model;
    if ((!isnan(monitor->result.relaxation) && !monitor->relaxation_is_tightened) || !monitor->result.best)
        return;
    const solution *point = monitor->result.best;
    bool is_its_own = monitor_gap_is_closed(monitor) && !memchr(point->integer, true, (size_t)model->columns);
    if (is_its_own) {
        monitor->result.relaxation = (double)(point->cost + model->offset);
        monitor->result.distance = 0;
    }
    if (is_its_own || model->nonzeros >= SMALL_NONZEROS || model->columns >= SMALL_NONZEROS)
        return;
    solve_settings settings = *monitor->settings;
    settings.relaxed = true;
    settings.threads = 1;
    struct monitor side;
    monitor_begin_side(&side, monitor, &settings, AIM_OPTIMUM, STATISTICS_WORK);
    if (attempt_run(&side).verdict == VERDICT_OPTIMAL)
        monitor_note_relaxation(monitor, (double)(side.result.best->cost + model->offset),
                                array_copy(side.result.best->x, (size_t)model->columns, sizeof(double)));
    monitor_end(&side);
}

static proxilp_stop stop_behind(const monitor *monitor, verdict verdict) {
    proxilp_stop raised = monitor_stop_reason(monitor);
    if (verdict == VERDICT_NO_MEMORY)
        return PROXILP_STOPPED_BY_MEMORY_LIMIT;
    return verdict == VERDICT_STOPPED && raised != PROXILP_NOT_STOPPED ? raised : PROXILP_STOPPED_BY_NUMERICS;
}

static void conclude_without_point(monitor *monitor, proxilp_status status) {
    proxilp_result *result = &monitor->result;
    solution_release(result->best);
    result->best = NULL;
    result->status = status;
    result->objective = result->bound = result->distance = NAN;
}

static void conclude(monitor *monitor, attempt_outcome outcome) {
    proxilp_result *result = &monitor->result;
    if (outcome.verdict == VERDICT_INFEASIBLE && !monitor->settings->quiet)
        conflict_explain(monitor, outcome.conflict);

    /* After trouble, a bound may be what went wrong. */
    bool trusted = outcome.verdict == VERDICT_OPTIMAL || outcome.verdict == VERDICT_STOPPED;
    if (!trusted && monitor_gap_is_closed(monitor))
        monitor->bound = -INFINITY;
    proxilp_stop stop = stop_behind(monitor, outcome.verdict);
    if (result->best && outcome.verdict != VERDICT_UNBOUNDED)
        clean_incumbent(monitor);
    if (trusted && !monitor->settings->quiet)
        add_relaxation(monitor);
    monitor_refresh(monitor);
    if (outcome.verdict == VERDICT_INFEASIBLE)
        conclude_without_point(monitor, PROXILP_INFEASIBLE);
    else if (outcome.verdict == VERDICT_UNBOUNDED)
        conclude_without_point(monitor, PROXILP_UNBOUNDED);
    else if (monitor_gap_is_closed(monitor))
        result->status = PROXILP_OPTIMAL;
    else
        result->stop = stop;
    if (result->best && isnan(result->objective))
        result_warn(result, "the objective at x is too large to be given exactly");
}

static void pass_on_warnings(monitor *monitor) {
    const proxilp_model *model = &monitor->settings->model;
    for (int k = 0; k < proxilp_model_warning_count(model); k++)
        result_warn(&monitor->result, "%s", proxilp_model_warning(model, k));
    if (monitor->settings->scenario_costs && !model->tree.nodes)
        result_warn(&monitor->result,
                    "scenario_costs needs SMPS or the scenario form, and this model is flat");
}

/* A stop before any method has begun says nothing of the model. */
static void warn_of_idle_ranks(monitor *monitor) {
    proxilp_result *result = &monitor->result;
    bool has_begun = result->stop == PROXILP_NOT_STOPPED || result->phase_seconds[PHASE_DIRECT] > 0 ||
                     result->phase_seconds[PHASE_RELAXATION] > 0;
    if (monitor_ranks(monitor) && has_begun && result->counted[COUNT_SHARE_BYTES] == 0)
        result_warn(result, "only rank 0 worked on this solve: the others share the scenarios of a search on "
                            "the tree, and here there was too little of that");
}

static void run(monitor *monitor) {
    pass_on_warnings(monitor);
    first_stage_note_given(monitor);
    if (!monitor->settings->relaxed && !monitor->settings->quiet)
        start_use(monitor);
    attempt_outcome outcome = attempt_run(monitor);
    if (outcome.verdict == VERDICT_INFEASIBLE && has_continuous_columns(monitor->settings))
        outcome = confirm_infeasible(monitor, outcome);
    if (outcome.verdict == VERDICT_UNBOUNDED)
        outcome = settle_unbounded(monitor);
    conclude(monitor, outcome);
    warn_of_idle_ranks(monitor);
}

static void add_to_totals(solve_totals *totals, const proxilp_result *result) {
    for (int kind = 0; kind < COUNTER_KINDS; kind++)
        totals->counted[kind] += result->counted[kind];
    for (int phase = 0; phase < PHASE_KINDS; phase++)
        totals->phase_nanoseconds[phase] += (int64_t)(1e9 * result->phase_seconds[phase]);
}

void result_take_totals(proxilp_result *result, const solve_totals *totals) {
    for (int kind = 0; kind < COUNTER_KINDS; kind++)
        result->counted[kind] = totals->counted[kind];
    for (int phase = 0; phase < PHASE_KINDS; phase++)
        result->phase_seconds[phase] = 1e-9 * (double)totals->phase_nanoseconds[phase];
}

proxilp_error *solve_program(const solve_settings *settings, const proxilp_control *control,
                             proxilp_result **result) {
    size_t counter_bytes = (size_t)settings->threads * sizeof(counters);
    counters *by_thread = aligned_alloc(_Alignof(counters), counter_bytes);
    *result = by_thread ? malloc(sizeof **result) : NULL;
    if (!*result) {
        free(by_thread);
        return proxilp_error_no_memory();
    }
    monitor monitor;
    monitor_begin(&monitor, settings, control, memset(by_thread, 0, counter_bytes), AIM_OPTIMUM);
    run(&monitor);
    if (settings->totals)
        add_to_totals(settings->totals, &monitor.result);
    **result = monitor.result;
    monitor.result = result_empty();
    monitor_end(&monitor);
    free(by_thread);
    return NULL;
}

proxilp_error *proxilp_analyze(const proxilp_model *model, const proxilp_options *options,
                               proxilp_analysis **analysis) {
    *analysis = NULL;
    if (model->soft_row_count > 0)
        return proxilp_error_new(
            PROXILP_ERROR_MISUSE,
            "with chance or expected rows, analyze the model of proxilp_model_equivalent");
    solve_settings settings;
    proxilp_error *error = settings_resolve(model, options, &settings);
    if (error)
        return error;
    *analysis = analysis_new(&settings.model,
                             (presolve_request){settings.fixed, settings.fixed_count, settings.model.maximise,
                                                .threads = settings.threads});
    settings_release(&settings);
    return *analysis ? NULL : proxilp_error_no_memory();
}
