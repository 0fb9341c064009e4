#include "core/risk/risk.h"

#include <math.h>

#include "core/base/array.h"
#include "core/base/tolerance.h"
#include "core/risk/run.h"

/* Of the time limit, kept for settling the scenarios outside CVaR's tail. */
#define SETTLING_SHARE 0.05
/* A gap this small comes from adding the same costs in another order. */
#define ROUNDING_NOISE 1e-12

static bool has_risk(const solve_settings *settings) {
    return uses_cvar(settings) || settings->model.soft_row_count > 0;
}

/* True when the program's point is the best so far. Its objective may be better than the program's, whose
 * threshold need not be the best for it. */
static bool consider(risk_run *run, const solution *found) {
    solution *point = found ? run_project(run, found) : NULL;
    long double objective = point ? run_objective(run, point) : NAN;
    bool is_best = !isnan(objective) && (!run->best || run_loss(run, objective, run->objective) < 0);
    solution_release(is_best ? run->best : point);
    if (is_best) {
        run->best = point;
        run->objective = objective;
    }
    return is_best;
}

/* Turns the numbers of a program's result into the model's. The point is lent, not shared. */
static void restate(const risk_run *run, proxilp_result *result) {
    result->best = run->best;
    result->seconds = run_seconds(run);
    result->distance = NAN;
    result->integer_valued &= !uses_cvar(run->settings);
    if (!run->best || uses_cvar(run->settings))
        result->objective = run->best ? run->objective : NAN;
    if (run->best &&
        run_loss(run, result->objective, result->bound) < (result->integer_valued ? 0 : ROUNDING_NOISE))
        result->bound = result->objective;
}

static bool list_first_stage(const risk_run *run, index_list *list) {
    int count = model_get_node(&run->settings->model, 0).columns;
    *list = (index_list){0, array_new((size_t)count, sizeof(int))};
    for (; list->item && list->count < count; list->count++)
        list->item[list->count] = list->count;
    return list->item != NULL;
}

static void show(const risk_run *run, const proxilp_result *found,
                 void (*callback)(const proxilp_control *, const proxilp_result *)) {
    proxilp_result shown = *found;
    restate(run, &shown);
    shown.status = shown.best ? PROXILP_FEASIBLE : PROXILP_UNKNOWN;
    if (list_first_stage(run, &shown.first_stage))
        callback(run->control, &shown);
    free(shown.first_stage.item);
}

static void on_progress(void *context, const proxilp_result *found) {
    show(context, found, control_show_progress);
}

static void on_incumbent(void *context, const proxilp_result *found) {
    if (consider(context, found->best))
        show(context, found, control_show_incumbent);
}

static proxilp_error *pass_on_start(const equivalent *equivalent, proxilp_model *program) {
    const proxilp_model *model = &equivalent->settings->model;
    int count = proxilp_model_start_count(model);
    int *columns = array_new((size_t)count, sizeof *columns);
    double *values = array_new((size_t)count, sizeof *values);
    proxilp_error *error = proxilp_error_no_memory();
    if (columns && values) {
        for (int k = 0; k < count; k++)
            columns[k] = proxilp_model_start_entry(model, k, &values[k], NULL);
        error = run_set_start(equivalent, program, count, columns, values);
    }
    free(columns);
    free(values);
    return error;
}

static proxilp_error *solve_equivalent(risk_run *run, proxilp_result **result) {
    const equivalent *equivalent = &run->equivalent;
    proxilp_model *flat = NULL;
    proxilp_error *error =
        equivalent->crossing.count > 0 ? equivalent_flatten(equivalent, (program_goal){0}, &flat) : NULL;
    proxilp_model *program = flat ? flat : equivalent->tree;
    if (!error)
        error = pass_on_start(equivalent, program);
    solve_settings settings = *run->settings;
    settings.time_limit = run_seconds_left(run) * (uses_cvar(&settings) ? 1 - SETTLING_SHARE : 1);
    if (!error)
        error = run_program(run, equivalent, program, settings, on_progress, on_incumbent, result);
    proxilp_model_free(flat);
    return error;
}

static bool is_proven(const proxilp_result *result) {
    return result->best && proxilp_result_gap(result) <= TOLERANCE_OPTIMAL_GAP;
}

/* Makes the program's result the model's. */
static void conclude(risk_run *run, proxilp_result *result) {
    bool has_point = result->best != NULL;
    consider(run, result->best);
    solution_release(result->best);
    if (!has_point) {
        solution_release(run->best);
        run->best = NULL;
    }
    if (result->status == PROXILP_INFEASIBLE)
        explain_infeasible(run, result);
    long double streamed_mean = run->best ? run->best->cost : 0;
    if (run->best && uses_cvar(run->settings))
        settle_least_mean(run, result);
    restate(run, result);
    solution_share(result->best);
    free(result->first_stage.item);
    list_first_stage(run, &result->first_stage);
    if (has_point && (!run->best || (result->status == PROXILP_OPTIMAL && !is_proven(result)))) {
        result->status = run->best ? PROXILP_FEASIBLE : PROXILP_UNKNOWN;
        result->stop = PROXILP_STOPPED_BY_NUMERICS;
    }
    if (run->best && run->best->cost != streamed_mean && !run->settings->quiet)
        show(run, result, control_show_incumbent);
}

static proxilp_error *check_cvar(const solve_settings *settings) {
    if (settings->cvar > 0 && settings->model.tree.nodes == 0)
        return proxilp_error_new(
            PROXILP_ERROR_INVALID_OPTION,
            "option cvar needs SMPS or the scenario form: this model is flat, and has no "
            "scenarios with probabilities");
    if (uses_cvar(settings) && !(model_total_probability(&settings->model) > 0))
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION,
                                 "option cvar needs probabilities, and these are all 0");
    return NULL;
}

proxilp_error *risk_solve(const solve_settings *settings, const proxilp_control *control,
                          proxilp_result **result) {
    *result = NULL;
    proxilp_error *error = check_cvar(settings);
    if (error || !has_risk(settings))
        return error ? error : solve_program(settings, control, result);
    risk_run run = {.settings = settings, .control = control, .started = clock_seconds()};
    error = equivalent_build(settings, EVERY_LEVEL, &run.equivalent);
    if (!error)
        error = solve_equivalent(&run, result);
    if (!error)
        conclude(&run, *result);
    solution_release(run.best);
    equivalent_release(&run.equivalent);
    return error;
}

proxilp_error *proxilp_options_check(const proxilp_options *options, const proxilp_model *model) {
    solve_settings settings;
    proxilp_error *error = settings_resolve(model, options, &settings);
    if (error)
        return error;
    error = check_cvar(&settings);
    if (!error && model->chance_count > 0) { /* a row may have no big-M */
        equivalent trial;
        error = equivalent_build(&settings, EVERY_LEVEL, &trial);
        equivalent_release(&trial);
    }
    settings_release(&settings);
    return error;
}

static proxilp_error *write_equivalent(const solve_settings *settings, proxilp_model **flat) {
    equivalent made;
    proxilp_error *error = equivalent_build(settings, EVERY_LEVEL, &made);
    if (!error)
        error = equivalent_flatten(&made, (program_goal){0}, flat);
    if (!error)
        error = pass_on_start(&made, *flat);
    equivalent_release(&made);
    return error;
}

proxilp_error *proxilp_model_equivalent(const proxilp_model *model, const proxilp_options *options,
                                        proxilp_model **flat) {
    *flat = NULL;
    solve_settings settings;
    proxilp_error *error = settings_resolve(model, options, &settings);
    if (error)
        return error;
    settings.fixed_count = 0;
    error = check_cvar(&settings);
    if (!error && has_risk(&settings))
        error = write_equivalent(&settings, flat);
    settings_release(&settings);
    if (error) {
        proxilp_model_free(*flat);
        *flat = NULL;
    }
    return error;
}
