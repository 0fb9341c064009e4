/* A given plan against scenarios, which may come in parts. */
#include <inttypes.h>
#include <math.h>

#include "core/base/array.h"
#include "core/base/tolerance.h"
#include "core/decision/appraisal.h"

#define PROGRESS_SECONDS 0.1

typedef struct {
    solve_settings settings;
    effort effort;
    proxilp_report *report;
    const double *plan; /* NULL when it breaks the first stage */
    appraisal appraisal;
    bool has_seen_all;
    double next_progress;
} plan_evaluation;

static bool lies_within(long double value, double lower, double upper, long double magnitude, bool exact) {
    long double slack = exact ? 0 : TOLERANCE_CHECK_ABSOLUTE + TOLERANCE_CHECK_RELATIVE * magnitude;
    return value >= lower - slack && value <= upper + slack;
}

/* Another solver's 0.9999999 passes for 1, and becomes it. */
static bool meets_bounds(const proxilp_model *model, double *plan, name_table *notes) {
    char name[PROXILP_NAME_SIZE];
    for (int j = 0; j < proxilp_model_plan_columns(model); j++) {
        model_column column = model_get_column(model, j);
        bool fractional = column.integer && fabs(plan[j] - round(plan[j])) > TOLERANCE_CHECK_ABSOLUTE;
        if (column.integer && !fractional)
            plan[j] = round(plan[j]);
        if (fractional ||
            !lies_within(plan[j], column.lower, column.upper, fabs(plan[j]), model->pure_integer)) {
            note(notes, "the plan gives %s the value %.12g, which is %s",
                 proxilp_model_column_name(model, j, name), plan[j],
                 fractional ? "not an integer" : "outside its bounds");
            return false;
        }
    }
    return true;
}

static bool meets_rows(const proxilp_model *model, proxilp_row_reader *reader, const double *plan,
                       name_table *notes) {
    char name[PROXILP_NAME_SIZE];
    for (int i = 0; i < model_get_node(model, 0).rows; i++) {
        model_row row = model_read_row(reader, i);
        long double activity = 0, magnitude = 0;
        for (int k = 0; k < row.count; k++) {
            activity += (long double)row.value[k] * plan[row.index[k]];
            magnitude += fabs(row.value[k] * plan[row.index[k]]);
        }
        if (!lies_within(activity, row.lower, row.upper, magnitude, model->pure_integer)) {
            note(notes, "the plan breaks the first stage's row %s", proxilp_model_row_name(model, i, name));
            return false;
        }
    }
    return true;
}

/* Fixed columns of the first stage replace the plan's values. */
static proxilp_error *take_plan(plan_evaluation *e, const double *plan) {
    const proxilp_model *model = &e->settings.model;
    int columns = proxilp_model_plan_columns(model);
    for (int j = 0; j < columns; j++)
        if (!(fabs(plan[j]) < NO_BOUND_FROM))
            return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "value %d of the plan is not under 1e20",
                                     j);
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    bool taken = reader && plan_assign(&e->report->plan, plan, columns);
    double *values = e->report->plan.values;
    for (int k = 0; taken && k < e->settings.fixed_count; k++)
        if (e->settings.fixed[k].column < columns)
            values[e->settings.fixed[k].column] = e->settings.fixed[k].value;
    if (taken && meets_bounds(model, values, &e->report->notes) &&
        meets_rows(model, reader, values, &e->report->notes))
        e->plan = values;
    proxilp_row_reader_free(reader);
    return taken ? NULL : proxilp_error_no_memory();
}

static proxilp_report *evaluation_report_new(const solve_settings *settings) {
    proxilp_report *report = report_new();
    if (report) {
        report->is_evaluation = true;
        report->maximise = settings->model.maximise;
    }
    return report;
}

static void note_part_seen(const tally *tally, proxilp_report *report) {
    int64_t seen = tally->scenarios - tally->unknown;
    report->plan.figure[PROXILP_FIGURE_SCENARIOS] = (double)seen;
    if (tally->met_count > 0)
        note(&report->notes,
             "of the %" PRId64 " scenarios priced so far, the plan fails in %" PRId64
             "; the others cost %.8g on average",
             seen, tally->failures, tally_mean(tally));
}

static proxilp_result result_so_far(const plan_evaluation *e, proxilp_report *report) {
    proxilp_result result = result_empty();
    for (int k = 0; k < proxilp_model_warning_count(&e->settings.model); k++)
        result_warn(&result, "%s", proxilp_model_warning(&e->settings.model, k));
    result.seconds = effort_seconds(&e->effort);
    result_take_totals(&result, e->settings.totals);
    result.report = &report->annex;
    return result;
}

/* Progress that finds no memory is not shown. */
static void show_progress(plan_evaluation *e) {
    if (effort_seconds(&e->effort) < e->next_progress)
        return;
    e->next_progress = effort_seconds(&e->effort) + PROGRESS_SECONDS;
    proxilp_report *report = evaluation_report_new(&e->settings);
    if (!report)
        return;
    proxilp_result result = result_so_far(e, report);
    note_part_seen(&e->appraisal.tally, report);
    if (plan_assign(&report->plan, e->report->plan.values, e->report->plan.columns))
        control_show_progress(e->effort.control, &result);
    result_release(&result);
}

static proxilp_error *add_part(plan_evaluation *e, const proxilp_model *part, double probability) {
    if (!model_is_finished(part) || proxilp_model_plan_columns(part) != e->report->plan.columns ||
        !(probability >= 0 && isfinite(probability)))
        return proxilp_error_new(PROXILP_ERROR_MISUSE,
                                 "a part needs the model's first stage and a probability");
    solve_settings settings = effort_full_settings(&e->effort, part, 1);
    if (scenarios_are_coupled(&settings) || fixes_later_stages(&e->settings))
        return proxilp_error_new(
            PROXILP_ERROR_UNSUPPORTED,
            "scenarios in parts must be independent: no chance, no expected, no CVaR over a "
            "tree, and no fixed column after the first stage");
    double total = total_probability(part);
    return appraisal_add(&e->appraisal, &e->effort, &settings, e->plan, total > 0 ? probability / total : 0);
}

static proxilp_error *add_parts(plan_evaluation *e, proxilp_part_source *source, void *context) {
    proxilp_error *error = NULL;
    while (!error && !e->has_seen_all) {
        proxilp_model *part = NULL;
        double probability = 0;
        error = source(context, &part, &probability);
        e->has_seen_all = !error && !part;
        bool stops = effort_stop(&e->effort) != PROXILP_NOT_STOPPED;
        if (!error && part && !stops)
            error = add_part(e, part, probability);
        proxilp_model_free(part);
        if (stops)
            break;
        show_progress(e);
    }
    return error;
}

static proxilp_stop stop_behind(const plan_evaluation *e) {
    proxilp_stop stop = effort_stop(&e->effort);
    if (stop != PROXILP_NOT_STOPPED)
        return stop;
    return e->settings.gap > 0 ? PROXILP_STOPPED_BY_GAP : PROXILP_STOPPED_BY_NUMERICS;
}

static void give_verdict(plan_evaluation *e, estimate objective, proxilp_result *result) {
    if (e->appraisal.fails)
        result->status = PROXILP_INFEASIBLE;
    else if (isinf(objective.value))
        result->status = PROXILP_UNBOUNDED;
    else if (!isnan(objective.value))
        result->status = objective.is_proven ? PROXILP_OPTIMAL : PROXILP_FEASIBLE;
    if (result->status == PROXILP_UNBOUNDED)
        note(&e->report->notes, "the costs have no spread, since some scenario is unbounded under the plan");
    if (result->status == PROXILP_FEASIBLE || result->status == PROXILP_UNKNOWN)
        result->stop = stop_behind(e);
    result->objective = e->report->plan.figure[PROXILP_FIGURE_OBJECTIVE] = objective.value;
    result->bound = objective.bound;
}

static void describe(plan_evaluation *e, proxilp_result *result) {
    appraisal *appraisal = &e->appraisal;
    proxilp_report *report = e->report;
    tally *tally = &appraisal->tally;
    bool is_settled_as_whole = appraisal->is_from_whole && tally->failures == 0 &&
                               (appraisal->fails || isinf(appraisal->of_whole.value));
    bool is_complete = e->has_seen_all && (tally->unknown == 0 || is_settled_as_whole);
    if (is_complete) {
        if (appraisal->fails && e->plan)
            appraisal_note_failure(appraisal, &e->settings, "the plan", &report->notes);
        tally_describe(tally, &e->settings, &report->plan);
        tally_draw_histograms(tally, NULL, report);
        give_verdict(e, appraisal_objective(appraisal, &e->settings, report->plan.values), result);
    } else {
        note(&report->notes, "the evaluation is not complete, since %s", effort_excuse(&e->effort));
        note_part_seen(tally, report);
        report->plan.failures = tally->failure_names;
        tally->failure_names = (name_table){0};
        give_verdict(e, (estimate){NAN, NAN, false}, result);
        result->stop = stop_behind(e);
    }
    if (is_complete && (tally->unproven > 0 || result->status == PROXILP_FEASIBLE))
        note(&report->notes, "some scenarios may do better than shown, since %s", effort_excuse(&e->effort));
    if (e->settings.model.soft_row_count > 0 && !appraisal->fails)
        note(&report->notes,
             "the rows under `chance` and `expected` hold as the model asks, not in each scenario");
}

/* A plan that meets a chance constraint fails nowhere, but one still asks how often it would without it. */
static proxilp_error *note_waivers(plan_evaluation *e) {
    price *prices = array_zeros((size_t)proxilp_model_scenarios(&e->settings.model), sizeof *prices);
    proxilp_error *error =
        prices ? prices_under_plan(&e->effort, &e->settings, e->plan, prices) : proxilp_error_no_memory();
    tally strict = {0};
    if (!error)
        error = tally_add(&strict, &e->settings.model, prices, 1);
    if (!error && strict.unknown == 0)
        note(&e->report->notes,
             "the rows under `chance` cannot all hold in %" PRId64 " of %" PRId64
             " scenarios, with probability %.6g",
             strict.failures, strict.scenarios, tally_failing(&strict));
    tally_release(&strict);
    free(prices);
    return error;
}

static proxilp_error *conclude(plan_evaluation *e, proxilp_result **result) {
    if (!(*result = malloc(sizeof **result)))
        return proxilp_error_no_memory();
    **result = result_so_far(e, e->report);
    describe(e, *result);
    e->report->scenario_names = e->appraisal.names;
    e->report->scenarios = e->appraisal.listed;
    e->appraisal.names = (name_table){0};
    e->appraisal.listed = NULL;
    e->report = NULL;
    return NULL;
}

static proxilp_error *run(plan_evaluation *e, proxilp_part_source *source, void *context, const double *plan,
                          proxilp_result **result) {
    if (!(e->report = evaluation_report_new(&e->settings)))
        return proxilp_error_no_memory();
    e->appraisal.lists = e->settings.scenario_costs;
    e->has_seen_all = !source;
    proxilp_error *error = take_plan(e, plan);
    if (!error)
        error = source ? add_parts(e, source, context)
                       : appraisal_add(&e->appraisal, &e->effort, &e->settings, e->plan, 1);
    if (!error && e->appraisal.is_from_whole && !e->appraisal.fails && e->settings.model.chance_count > 0)
        error = note_waivers(e);
    if (!error)
        error = conclude(e, result);
    appraisal_release(&e->appraisal);
    if (e->report)
        annex_release(&e->report->annex);
    return error;
}

proxilp_error *proxilp_evaluate_parts(const proxilp_model *model, proxilp_part_source *source, void *context,
                                      const double *plan, const proxilp_options *options,
                                      proxilp_control *control, proxilp_result **result) {
    *result = NULL;
    plan_evaluation e = {.next_progress = PROGRESS_SECONDS};
    proxilp_error *error = settings_resolve(model, options, &e.settings);
    if (error)
        return error;
    solve_totals totals = {0};
    e.settings.totals = &totals;
    if (proxilp_model_plan_columns(model) < 0)
        error = proxilp_error_new(PROXILP_ERROR_UNSUPPORTED,
                                  "an evaluation needs scenarios, and this model is flat");
    else if (!(total_probability(model) > 0))
        error = proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "no scenario has a probability above 0");
    else if (!(error = effort_begin(&e.effort, &e.settings, control)))
        error = run(&e, source, context, plan, result);
    effort_end(&e.effort);
    settings_release(&e.settings);
    return error;
}

proxilp_error *proxilp_evaluate(const proxilp_model *model, const double *plan,
                                const proxilp_options *options, proxilp_control *control,
                                proxilp_result **result) {
    return proxilp_evaluate_parts(model, NULL, NULL, plan, options, control, result);
}
