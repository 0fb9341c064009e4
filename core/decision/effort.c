#include "core/decision/effort.h"

#include <math.h>
#include <stdatomic.h>

#include "core/risk/risk.h"
#include "core/solve/attempt.h"

/* How long a solve may look for a proof before it settles for the requested gap. */
#define PATIENCE_SECONDS 1.0

proxilp_error *effort_begin(effort *effort, const solve_settings *settings, const proxilp_control *control) {
    double started = clock_seconds();
    effort->settings = settings;
    effort->control = control;
    effort->inner_control = control_new_within(control);
    effort->ranks = control ? control->ranks : NULL;
    effort->pool = pool_new(settings->threads);
    effort->started = started;
    effort->deadline = started + settings->time_limit;
    if (!effort->pool || !effort->inner_control)
        return proxilp_error_no_memory();
    effort->inner_control->ranks = NULL;
    return NULL;
}

void effort_end(effort *effort) {
    pool_free(effort->pool);
    proxilp_control_free(effort->inner_control);
}

double effort_seconds(const effort *effort) {
    return clock_seconds() - effort->started;
}

double effort_seconds_left(const effort *effort) {
    return fmax(effort->deadline - clock_seconds(), 0);
}

effort effort_share(const effort *whole, double share) {
    effort part = *whole;
    part.deadline = fmin(whole->deadline, clock_seconds() + share * effort_seconds_left(whole));
    return part;
}

proxilp_stop effort_stop(const effort *effort) {
    if (control_is_cancelled(effort->control))
        return PROXILP_STOPPED_BY_CANCEL;
    return effort_seconds_left(effort) > 0 ? PROXILP_NOT_STOPPED : PROXILP_STOPPED_BY_TIME_LIMIT;
}

const char *effort_excuse(const effort *effort) {
    proxilp_stop stop = effort_stop(effort);
    if (stop == PROXILP_STOPPED_BY_CANCEL)
        return "the work was cancelled";
    if (stop == PROXILP_STOPPED_BY_TIME_LIMIT)
        return "the time ran out";
    return effort->settings->gap > 0 ? "a solve stopped at the requested gap"
                                     : "a solve ended without a proof";
}

typedef struct {
    const effort *effort;
    effort_unit *unit;
    void *context;
    _Atomic(proxilp_error *) error;
} batch;

static void run_unit(void *context, int unit, int thread) {
    (void)thread;
    batch *batch = context;
    if (batch->error || effort_stop(batch->effort) != PROXILP_NOT_STOPPED)
        return;
    proxilp_error *error = batch->unit(batch->context, unit), *none = NULL;
    if (error && !atomic_compare_exchange_strong(&batch->error, &none, error))
        proxilp_error_free(error);
}

proxilp_error *effort_run(const effort *effort, int count, effort_unit *unit, void *context) {
    batch batch = {effort, unit, context, NULL};
    pool_for(effort->pool, 0, count, run_unit, &batch);
    return batch.error;
}

int effort_peers(const effort *effort, int count) {
    int each = chunk_count(count, effort->ranks ? effort->ranks->count : 1);
    return each < effort->settings->threads ? each : effort->settings->threads;
}

solve_settings effort_full_settings(const effort *effort, const proxilp_model *model, int peers) {
    const solve_settings *whole = effort->settings;
    solve_settings settings = *whole;
    int at_once = peers < whole->threads ? peers : whole->threads;
    settings.model = *model;
    settings.model.maximise = whole->model.maximise;
    settings.time_limit = effort_seconds_left(effort);
    settings.threads = whole->threads / at_once;
    settings.table_bytes = whole->table_bytes / (size_t)at_once;
    settings.scenario_costs = false;
    settings.quiet = true;
    return settings;
}

solve_settings effort_plain_settings(const effort *effort, const proxilp_model *model, int peers) {
    solve_settings settings = effort_full_settings(effort, model, peers);
    settings.cvar = 0;
    settings.fixed = NULL;
    settings.fixed_count = 0;
    return settings;
}

proxilp_error *effort_solve(const effort *effort, solve_settings settings, proxilp_result **result) {
    if (settings.gap > 0 && effort_seconds_left(effort) > 2 * PATIENCE_SECONDS) {
        solve_settings exact = settings;
        exact.gap = 0;
        exact.time_limit = PATIENCE_SECONDS;
        proxilp_error *error = risk_solve(&exact, effort->inner_control, result);
        if (error || proxilp_result_stopped_by(*result) != PROXILP_STOPPED_BY_TIME_LIMIT)
            return error;
        proxilp_result_free(*result);
    }
    settings.time_limit = effort_seconds_left(effort);
    return risk_solve(&settings, effort->inner_control, result);
}
