/* Settles the later stages under CVaR, by ever dearer solves until one proves the least mean. */
#include <math.h>

#include "core/base/array.h"
#include "core/base/tolerance.h"
#include "core/risk/risk.h"
#include "core/risk/run.h"

/* The effort, in seconds and in multiples of the solve's time. The proof can be far harder than the solve's.
 */
#define LEAST_SECONDS 30.0
#define EFFORT_FACTOR 4
#define LIGHTER_TAIL 0.99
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

/* Gives the next solve the time until `end`. False when there is none. */
static bool has_time(const risk_run *run, double end, solve_settings *held) {
    held->time_limit = fmin(run_seconds_left(run), end - run_seconds(run));
    return held->time_limit > 0 && !control_is_cancelled(run->control);
}

/* Where scenarios share only what is held, the least mean of all is the least cost of each, and so has the
 * least CVaR too. */
static bool try_least_of_all(risk_run *run, solve_settings held) {
    held.cvar = 0;
    held.quiet = true;
    held.scenario_costs = false;
    if (held.model.tree.stages == 2 && held.model.soft_row_count == 0)
        held.gap = 0;
    proxilp_result *found = NULL;
    proxilp_error_free(risk_solve(&held, run->control, &found));
    bool settled = found && adopt(run, found->best) && is_settled(found);
    proxilp_result_free(found);
    return settled;
}

/* A quick first step in a tree, which is worth having if the time then runs out. */
static void settle_leaves(risk_run *run, double end) {
    solve_settings held;
    if (hold_stages(run, run->settings->model.tree.stages - 1, &held) && has_time(run, end, &held))
        try_least_of_all(run, held);
    settings_release(&held);
}

/* Solves a program from the best point. OPTIMAL means that its optimum was adopted. */
static proxilp_status try_program(risk_run *run, const equivalent *equivalent, proxilp_model *program,
                                  solve_settings held) {
    proxilp_result *found = NULL;
    held.quiet = false; /* so that the start is used */
    proxilp_error *error = run_set_start(equivalent, program, held.model.columns, NULL, run->best->x);
    if (!error)
        error = run_program(run, equivalent, program, held, NULL, NULL, &found);
    solution *point = found && found->best ? run_project(run, found->best) : NULL;
    proxilp_status status = found && found->status == PROXILP_UNBOUNDED ? PROXILP_UNBOUNDED : PROXILP_UNKNOWN;
    if (point && adopt(run, point) && is_settled(found))
        status = PROXILP_OPTIMAL;
    solution_release(point);
    proxilp_result_free(found);
    proxilp_error_free(error);
    return status;
}

static proxilp_status try_equivalent(risk_run *run, const equivalent *equivalent, solve_settings held) {
    proxilp_model *flat = NULL;
    proxilp_error *error =
        equivalent->crossing.count > 0 ? equivalent_flatten(equivalent, (program_goal){0}, &flat) : NULL;
    proxilp_status status =
        error ? PROXILP_UNKNOWN : try_program(run, equivalent, flat ? flat : equivalent->tree, held);
    proxilp_error_free(error);
    proxilp_model_free(flat);
    return status;
}

/* For each scenario, the loss up to which CVaR does not rise. NULL without memory. */
static double *list_loss_caps(const risk_run *run) {
    const proxilp_model *model = &run->settings->model;
    int count = proxilp_model_scenarios(model), sign = model->maximise ? -1 : 1;
    double threshold = run_value_at_risk(run, run->best);
    long double first_stage = model->offset;
    for (int j = 0; j < model->tree.stage_column[1]; j++)
        first_stage += (long double)model_get_column(model, j).cost * run->best->x[j];
    double *caps = isnan(threshold) ? NULL : array_new((size_t)count, sizeof *caps);
    for (int k = 0; caps && k < count; k++) {
        double total = fmax(sign * threshold, sign * run->best->scenario_cost[k]);
        caps[k] = (double)(total - sign * first_stage);
        caps[k] += caps[k] == floor(caps[k]) ? 0 : TOLERANCE_CHECK_RELATIVE * fabs(total);
    }
    return caps;
}

/* Caps on the scenarios keep the tree, which a limit on the objective does not. They leave out no point when
 * the objective is the worst cost. */
static proxilp_status try_within_caps(risk_run *run, solve_settings held) {
    double *caps = list_loss_caps(run);
    if (!caps)
        return PROXILP_UNKNOWN;
    equivalent capped;
    proxilp_error *error = equivalent_build_capped(&held, caps, &capped);
    proxilp_status status = error ? PROXILP_UNKNOWN : try_equivalent(run, &capped, held);
    proxilp_error_free(error);
    equivalent_release(&capped);
    free(caps);
    return status == PROXILP_OPTIMAL && !tail_is_worst(&held) ? PROXILP_UNKNOWN : status;
}

/* This objective is a mix of the given one and the mean, and keeps the tree. So if its optimum has the given
 * objective, no point that has it too can have a lower mean. */
static bool try_lighter_tail(risk_run *run, solve_settings held) {
    held.cvar_weight *= LIGHTER_TAIL;
    equivalent lighter;
    proxilp_error *error = equivalent_build(&held, EVERY_LEVEL, &lighter);
    bool settled = !error && try_equivalent(run, &lighter, held) == PROXILP_OPTIMAL;
    proxilp_error_free(error);
    equivalent_release(&lighter);
    return settled;
}

static proxilp_status try_within_objective(risk_run *run, solve_settings held) {
    double slack = TOLERANCE_BLOCK_GAP * fmax(1, fabs((double)run->objective));
    program_goal goal = {.kind = GOAL_MEAN,
                         .limit = (double)run->objective + (held.model.maximise ? -slack : slack)};
    proxilp_model *flat;
    proxilp_error *error = equivalent_flatten(&run->equivalent, goal, &flat);
    proxilp_status status = error ? PROXILP_UNKNOWN : try_program(run, &run->equivalent, flat, held);
    proxilp_model_free(flat);
    proxilp_error_free(error);
    return status;
}

static proxilp_status find_least_mean(risk_run *run, solve_settings held) {
    double end = LEAST_SECONDS + (1 + EFFORT_FACTOR) * run_seconds(run);
    if (held.model.tree.stages > 2)
        settle_leaves(run, end);
    if (has_time(run, end, &held) && try_least_of_all(run, held))
        return PROXILP_OPTIMAL;
    proxilp_status status = PROXILP_UNKNOWN;
    if (held.cvar_weight == 1 && has_time(run, end, &held))
        status = try_within_caps(run, held);
    if (status == PROXILP_UNKNOWN && has_time(run, end, &held) && try_lighter_tail(run, held))
        return PROXILP_OPTIMAL;
    return status == PROXILP_UNKNOWN && has_time(run, end, &held) ? try_within_objective(run, held) : status;
}

void settle_least_mean(risk_run *run, proxilp_result *result) {
    solve_settings held;
    proxilp_status status = hold_stages(run, 1, &held) ? find_least_mean(run, held) : PROXILP_UNKNOWN;
    settings_release(&held);
    if (status == PROXILP_UNBOUNDED)
        result_warn(result, "outside CVaR's tail, some scenario's cost can be improved without limit");
    else if (status == PROXILP_UNKNOWN)
        result_warn(result,
                    "the later stages were not settled, so scenarios outside CVaR's tail may do worse "
                    "in x than this first stage allows");
}
