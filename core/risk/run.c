#include "core/risk/run.h"

#include <float.h>
#include <math.h>

#include "core/base/array.h"
#include "core/model/check.h"
#include "core/risk/tail.h"
#include "core/solve/attempt.h"
#include "core/solve/solve.h"

double run_seconds(const risk_run *run) {
    return clock_seconds() - run->started;
}

double run_seconds_left(const risk_run *run) {
    return fmax(0, run->settings->time_limit - run_seconds(run));
}

proxilp_error *run_program(risk_run *run, const equivalent *equivalent, const proxilp_model *program,
                           solve_settings settings, proxilp_callback *on_progress,
                           proxilp_callback *on_incumbent, proxilp_result **result) {
    *result = NULL;
    proxilp_control *control = control_new_within(run->control);
    fixing *fixed = array_copy(settings.fixed, (size_t)settings.fixed_count, sizeof *fixed);
    proxilp_error *error = proxilp_error_no_memory();
    if (control && fixed) {
        for (int k = 0; k < settings.fixed_count; k++)
            fixed[k].column = equivalent_column(equivalent, fixed[k].column);
        settings.model = *program;
        settings.fixed = fixed;
        settings.scenario_costs = false;
        settings.cvar = 0;
        control->ranks = run->control ? run->control->ranks : NULL;
        proxilp_control_on_progress(control, on_progress, run);
        proxilp_control_on_incumbent(control, on_incumbent, run);
        error = solve_program(&settings, control, result);
    }
    proxilp_control_free(control);
    free(fixed);
    return error;
}

solution *run_project(const risk_run *run, const solution *found) {
    const proxilp_model *model = &run->settings->model;
    solution *point = solution_new(model, run->settings->relaxed);
    if (!point)
        return NULL;
    for (int n = 0; n < model->tree.nodes; n++) {
        model_node node = model_get_node(model, n);
        int from = model_get_node(run->equivalent.tree, n).first_column;
        memcpy(point->x + node.first_column, found->x + from, (size_t)node.columns * sizeof *point->x);
        memcpy(point->whole + node.first_column, found->whole + from,
               (size_t)node.columns * sizeof *point->whole);
    }
    /* The relaxation excuses scenarios in part, which the model's check does not allow. */
    point_report checked = model_check(model, point->x, point->whole, point->integer);
    if (checked.status == POINT_FEASIBLE || (run->settings->relaxed && checked.status == POINT_BREAKS_ROW)) {
        point->cost = checked.cost;
        return point;
    }
    solution_release(point);
    return NULL;
}

/* CVaR, and the cost at which its tail begins. Both are NAN without memory. */
static long double cvar_of(const risk_run *run, const solution *point, double *threshold) {
    const proxilp_model *model = &run->settings->model;
    int count = proxilp_model_scenarios(model);
    outcome *outcomes = array_new((size_t)count, sizeof *outcomes);
    if (!outcomes)
        return *threshold = NAN;
    for (int k = 0; k < count; k++)
        outcomes[k] =
            (outcome){point->scenario_cost[k], model_node_share(model, model->tree.nodes - count + k)};
    outcomes_sort(outcomes, (size_t)count);
    double tail = tail_share(run->settings); /* even an empty one passes over scenarios that cannot occur */
    *threshold =
        outcomes_quantile(outcomes, (size_t)count, fmaxl(tail * (1 - 1e-12), LDBL_MIN), !model->maximise);
    long double cvar = outcomes_tail_cost(outcomes, (size_t)count, *threshold, tail, model->maximise);
    free(outcomes);
    return cvar;
}

double run_value_at_risk(const risk_run *run, const solution *point) {
    double threshold;
    cvar_of(run, point, &threshold);
    return threshold;
}

long double run_objective(const risk_run *run, solution *point) {
    const solve_settings *settings = run->settings;
    long double mean = point->cost + settings->model.offset;
    if ((uses_cvar(settings) || settings->scenario_costs) &&
        !solution_price_scenarios(point, &settings->model))
        return NAN;
    if (!settings->scenario_costs) /* a result lists those that its point has */
        point->scenarios = 0;
    return uses_cvar(settings) ? (1 - settings->cvar_weight) * mean +
                                     settings->cvar_weight * cvar_of(run, point, &(double){0})
                               : mean;
}

double run_loss(const risk_run *run, long double objective, long double other) {
    long double loss = run->settings->model.maximise ? other - objective : objective - other;
    return (double)(loss / fmaxl(1, fabsl(objective)));
}

/* The big-Ms need not allow a value past the derived bounds, and moving it there loses nothing. */
static double within_bounds(const equivalent *equivalent, int j, double value) {
    const column_bounds *bounds = &equivalent->bounds;
    if (!bounds->lower || (value >= bounds->lower[j] && value <= bounds->upper[j]))
        return value;
    model_column column = model_get_column(&equivalent->settings->model, j);
    bool is_allowed = value >= column.lower && value <= column.upper;
    return is_allowed ? fmax(bounds->lower[j], fmin(value, bounds->upper[j])) : value;
}

proxilp_error *run_set_start(const equivalent *equivalent, proxilp_model *program, int count,
                             const int *columns, const double *values) {
    int *moved = array_new((size_t)count, sizeof *moved);
    double *x = array_new((size_t)count, sizeof *x);
    proxilp_error *error = proxilp_error_no_memory();
    if (moved && x) {
        for (int k = 0; k < count; k++) {
            int j = columns ? columns[k] : k;
            moved[k] = equivalent_column(equivalent, j);
            x[k] = within_bounds(equivalent, j, values[k]);
        }
        error = model_set_partial_start(program, count, moved, x);
    }
    free(moved);
    free(x);
    return error;
}
