#include <math.h>

#include "core/base/tolerance.h"
#include "core/model/array.h"
#include "core/risk/risk.h"
#include "core/risk/run.h"

/* Objectives this close are the same. */
#define SAME_OBJECTIVE (TOLERANCE_OPTIMAL_GAP / 10)

/* Settings that hold so many stages at the best point. False without memory. */
static bool hold_stages(const risk_run *run, int stages, solve_settings *held) {
    const solve_settings *settings = run->settings;
    int columns = settings->model.tree.stage_column[stages];
    *held = *settings;
    held->fixed = array_new((size_t)columns + (size_t)settings->fixed_count, sizeof(fixing));
    held->fixed_count = 0;
    for (int j = 0; held->fixed && j < columns; j++)
        held->fixed[held->fixed_count++] = (fixing){j, run->best->x[j]};
    for (int k = 0; held->fixed && k < settings->fixed_count; k++)
        if (settings->fixed[k].column >= columns)
            held->fixed[held->fixed_count++] = settings->fixed[k];
    return held->fixed != NULL;
}

/* Whether the point has the objective of the best. It replaces that if its mean is no worse. */
static bool adopt(risk_run *run, solution *point) {
    long double objective = point ? run_objective(run, point) : NAN;
    if (!(run_loss(run, objective, run->objective) <= SAME_OBJECTIVE))
        return false;
    if (run_loss(run, point->cost, run->best->cost) <= 0) {
        solution_release(run->best);
        run->best = solution_share(point);
        run->objective = objective;
    }
    return true;
}

static bool is_settled(const proxilp_result *result) {
    return result->status == PROXILP_OPTIMAL || result->stop == PROXILP_STOPPED_BY_GAP;
}

/* The least mean of all keeps the tree. Where scenarios share only the first stage, it is the least cost of
 * each, and so has the least CVaR too. */
static bool try_least_of_all(risk_run *run, solve_settings held) {
    held.cvar = 0;
    held.quiet = true;
    held.scenario_costs = false;
    held.time_limit = run_seconds_left(run);
    if (held.model.tree.stages == 2 && held.model.soft_row_count == 0)
        held.gap = 0;
    proxilp_result *found = NULL;
    proxilp_error_free(risk_solve(&held, run->control, &found));
    bool settled = found && adopt(run, found->best) && is_settled(found);
    proxilp_result_free(found);
    return settled;
}

static proxilp_status try_within_objective(risk_run *run, solve_settings held) {
    double slack = TOLERANCE_BLOCK_GAP * fmax(1, fabs((double)run->objective));
    program_goal goal = {.kind = GOAL_MEAN,
                         .limit = (double)run->objective + (held.model.maximise ? -slack : slack)};
    proxilp_model *flat;
    proxilp_result *found = NULL;
    proxilp_error *error = equivalent_flatten(&run->equivalent, goal, &flat);
    if (!error)
        error = run_set_start(&run->equivalent, flat, held.model.columns, NULL, run->best->x);
    held.quiet = false; /* so that the start is used */
    held.time_limit = run_seconds_left(run);
    if (!error)
        error = run_program(run, &run->equivalent, flat, held, NULL, NULL, &found);
    solution *point = found && found->best ? run_project(run, found->best) : NULL;
    proxilp_status status = found && found->status == PROXILP_UNBOUNDED ? PROXILP_UNBOUNDED : PROXILP_UNKNOWN;
    if (point && adopt(run, point) && is_settled(found))
        status = PROXILP_OPTIMAL;
    solution_release(point);
    proxilp_result_free(found);
    proxilp_model_free(flat);
    proxilp_error_free(error);
    return status;
}

static bool may_go_on(const risk_run *run) {
    return run_seconds_left(run) > 0 && !control_is_cancelled(run->control);
}

/* A quick first step in a tree, which is worth having if the time then runs out. */
static void settle_leaves(risk_run *run) {
    solve_settings held;
    if (hold_stages(run, run->settings->model.tree.stages - 1, &held))
        try_least_of_all(run, held);
    settings_release(&held);
}

void settle_least_mean(risk_run *run, proxilp_result *result) {
    if (run->settings->model.tree.stages > 2 && may_go_on(run))
        settle_leaves(run);
    solve_settings held;
    proxilp_status status = PROXILP_UNKNOWN;
    if (hold_stages(run, 1, &held) && may_go_on(run) && try_least_of_all(run, held))
        status = PROXILP_OPTIMAL;
    if (held.fixed && status == PROXILP_UNKNOWN && may_go_on(run))
        status = try_within_objective(run, held);
    settings_release(&held);
    if (status == PROXILP_UNBOUNDED)
        result_warn(result, "outside CVaR's tail, some scenario's cost can be improved without limit");
    else if (status == PROXILP_UNKNOWN)
        result_warn(result,
                    "the later stages were not settled, so scenarios outside CVaR's tail may do worse "
                    "in x than this first stage allows");
}
