#include "core/decision/report.h"

#include <math.h>

#include "core/base/array.h"
#include "core/base/tolerance.h"
#include "core/decision/appraisal.h"
#include "core/decision/mean_problem.h"

/* Relative to the objectives: a smaller gain is rounding, and no larger loss lies within their proofs. */
#define GAIN_NOISE 1e-12
#define PROOF_SLACK (10 * TOLERANCE_OPTIMAL_GAP)

typedef struct {
    const effort *effort;
    const solve_settings *settings;
    proxilp_report *report;
    estimate objective;
    price *prices; /* at the result's point */
    tally tally;
    appraisal of_mean_plan;
} reporter;

static double sign(const reporter *r) {
    return r->settings->model.maximise ? -1 : 1;
}

/* How much `better` gains over `worse`, where both are proven. Otherwise it notes what is known. */
static double gain(const reporter *r, const char *name, estimate better, estimate worse) {
    name_table *notes = &r->report->notes;
    double found = sign(r) * (worse.value - better.value), size = fmax(1, fabs(r->objective.value));
    if (better.is_proven && worse.is_proven && found >= -PROOF_SLACK * size)
        return found > GAIN_NOISE * size ? found : 0;
    double least = fmax(0, sign(r) * (worse.bound - better.value));
    double most = sign(r) * (worse.value - better.bound);
    const char *excuse = effort_excuse(r->effort);
    if (isfinite(most) && most >= least)
        note(notes, "%s is not proven, since %s; it lies between %.8g and %.8g", name, excuse, least, most);
    else if (isfinite(least) && least > GAIN_NOISE * size)
        note(notes, "%s is not proven, since %s; it is at least %.8g", name, excuse, least);
    else
        note(notes, "%s is not known, since %s", name, excuse);
    return NAN;
}

static proxilp_error *explain_no_mean_plan(const reporter *r, solve_settings settings,
                                           proxilp_status status) {
    proxilp_result *relaxed = NULL;
    settings.relaxed = true;
    proxilp_error *error = status == PROXILP_INFEASIBLE ? effort_solve(r->effort, settings, &relaxed) : NULL;
    note(&r->report->notes, "there is no mean plan and no VSS: with the mean of the data, the model is %s%s",
         proxilp_status_name(status),
         relaxed && proxilp_result_x(relaxed) ? ", since its integer columns would need fractions" : "");
    proxilp_result_free(relaxed);
    return error;
}

static proxilp_error *solve_mean_problem(const reporter *r, const proxilp_model *mean) {
    solve_settings settings = effort_plain_settings(r->effort, mean, 1);
    proxilp_result *result;
    proxilp_error *error = effort_solve(r->effort, settings, &result);
    if (error)
        return error;
    proxilp_report *report = r->report;
    proxilp_status status = proxilp_result_status(result);
    if (status == PROXILP_INFEASIBLE || status == PROXILP_UNBOUNDED)
        error = explain_no_mean_plan(r, settings, status);
    else if (status != PROXILP_OPTIMAL)
        note(&report->notes, "the mean plan and VSS are not known, since %s", effort_excuse(r->effort));
    else if (!plan_assign(&report->mean_plan, proxilp_result_x(result), report->plan.columns))
        error = proxilp_error_no_memory();
    proxilp_result_free(result);
    return error;
}

static proxilp_error *weigh_mean_plan(reporter *r) {
    proxilp_report *report = r->report;
    proxilp_plan *plan = &report->mean_plan;
    proxilp_error *error = appraisal_add(&r->of_mean_plan, r->effort, r->settings, plan->values, 1);
    if (error)
        return error;
    estimate objective = appraisal_objective(&r->of_mean_plan, r->settings, plan->values);
    tally_describe(&r->of_mean_plan.tally, r->settings, plan);
    if (r->of_mean_plan.fails) {
        appraisal_note_failure(&r->of_mean_plan, r->settings, "the mean plan", &report->notes);
        note(&report->notes, "a mean plan that fails has no objective, so VSS is infinite");
        return NULL;
    }
    if (objective.is_proven)
        plan->figure[PROXILP_FIGURE_OBJECTIVE] = objective.value;
    else if (isfinite(objective.value))
        note(&report->notes, "the mean plan reaches an objective of %.8g, but may do better",
             objective.value);
    report->vss = gain(r, "VSS", r->objective, objective);
    return NULL;
}

/* A scenario that is not reached in time costs no more with foresight than it does under the plan. */
static void assume_no_gain(const reporter *r, double later_weight) {
    const proxilp_model *model = &r->settings->model;
    double first_cost = plan_cost(model, r->report->plan.values);
    for (int k = 0; k < proxilp_model_scenarios(model); k++)
        r->prices[k] =
            (price){PRICE_FOUND, first_cost + later_weight * (r->prices[k].cost - first_cost), INFINITY};
}

static proxilp_error *weigh_foresight(const reporter *r) {
    proxilp_report *report = r->report;
    if (r->settings->model.soft_row_count > 0) {
        note(&report->notes,
             "EVPI is undefined: `chance` and `expected` have no meaning in one scenario alone");
        return NULL;
    }
    /* The mean weighs the later stages by what the probabilities sum to, and CVaR by 1. */
    double later_weight = risk_weight(r->settings) == 1 ? 1 : total_probability(&r->settings->model);
    if (later_weight != 1 && risk_weight(r->settings) > 0) {
        note(&report->notes, "EVPI of a mix of mean and CVaR needs probabilities that sum to 1; the option "
                             "normalize_probabilities rescales them");
        return NULL;
    }
    assume_no_gain(r, later_weight);
    tally foreseen = {0};
    proxilp_error *error = prices_with_foresight(r->effort, r->settings, later_weight, r->prices);
    if (!error)
        error = tally_add(&foreseen, &r->settings->model, r->prices, 1);
    estimate objective = tally_objective(&foreseen, r->settings);
    if (isinf(objective.value))
        note(&report->notes, "EVPI is infinite: some scenario is unbounded when it is known beforehand");
    else
        report->evpi = gain(r, "EVPI", objective, r->objective);
    tally_release(&foreseen);
    return error;
}

static proxilp_error *describe_plan(reporter *r, const proxilp_result *result) {
    const proxilp_model *model = &r->settings->model;
    proxilp_plan *plan = &r->report->plan;
    r->objective = estimate_of(result, model->maximise);
    r->prices = array_new((size_t)proxilp_model_scenarios(model), sizeof *r->prices);
    if (!r->prices || !plan_assign(plan, proxilp_result_x(result), proxilp_model_plan_columns(model)))
        return proxilp_error_no_memory();
    proxilp_error *error = prices_at_point(r->settings, proxilp_result_x(result), r->prices);
    if (!error)
        error = tally_add(&r->tally, model, r->prices, 1);
    tally_describe(&r->tally, r->settings, plan);
    plan->figure[PROXILP_FIGURE_OBJECTIVE] = r->objective.value;
    if (!r->objective.is_proven)
        note(&r->report->notes,
             "the plan is not proven optimal, and the costs are those of the best point found");
    if (r->settings->fixed_count > 0)
        note(&r->report->notes, "the fixed columns hold in the mean plan and with foresight too");
    return error;
}

static proxilp_error *compare(reporter *r) {
    proxilp_model *mean;
    proxilp_error *error = mean_problem_build(r->settings, &mean);
    if (!error)
        error = solve_mean_problem(r, mean);
    proxilp_model_free(mean);
    if (!error && r->report->mean_plan.values)
        error = weigh_mean_plan(r);
    return error ? error : weigh_foresight(r);
}

static proxilp_error *fill(reporter *r, proxilp_result *result, bool compares) {
    static const char flat[] =
        "the report needs scenarios, and this model is flat; give it as SMPS or in the scenario form";
    name_table *notes = &r->report->notes;
    if (proxilp_model_plan_columns(&r->settings->model) < 0) {
        note(notes, "%s", flat);
        result_warn(result, "%s", flat);
        return NULL;
    }
    if (!proxilp_result_x(result)) {
        note(notes, "there is no plan to report on, since the status is %s",
             proxilp_status_name(result->status));
        return NULL;
    }
    proxilp_error *error = describe_plan(r, result);
    if (!error && r->tally.met_count == 0)
        note(notes, "no scenario has a probability above 0");
    else if (!error && compares)
        error = compare(r);
    else
        note(notes, "the mean plan, VSS and EVPI have not been worked out");
    tally_draw_histograms(&r->tally, &r->of_mean_plan.tally, r->report);
    return error;
}

proxilp_error *report_attach(const effort *effort, bool compares, proxilp_result *result) {
    reporter r = {.effort = effort, .settings = effort->settings, .report = report_new()};
    if (!r.report)
        return proxilp_error_no_memory();
    r.report->maximise = r.settings->model.maximise;
    proxilp_error *error = fill(&r, result, compares);
    if (error) {
        annex_release(&r.report->annex);
    } else {
        annex_release(result->report);
        result->report = &r.report->annex;
    }
    free(r.prices);
    tally_release(&r.tally);
    appraisal_release(&r.of_mean_plan);
    return error;
}
