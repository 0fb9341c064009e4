#include "core/decision/appraisal.h"

#include <inttypes.h>
#include <math.h>

#include "core/base/array.h"

void appraisal_release(appraisal *appraisal) {
    tally_release(&appraisal->tally);
    names_release(&appraisal->names);
    free(appraisal->listed);
}

/* With two stages, the least cost in each scenario is also the best for CVaR. In a tree it need not be. */
bool scenarios_are_coupled(const solve_settings *settings) {
    return settings->model.soft_row_count > 0 || (settings->model.tree.stages > 2 && settings->cvar > 0);
}

static proxilp_error *solve_whole(const effort *effort, const solve_settings *settings, const double *plan,
                                  proxilp_result **result) {
    int columns = model_get_node(&settings->model, 0).columns;
    solve_settings held = effort_full_settings(effort, &settings->model, 1);
    held.fixed = array_new((size_t)columns + (size_t)settings->fixed_count, sizeof *held.fixed);
    if (!held.fixed)
        return proxilp_error_no_memory();
    for (held.fixed_count = 0; held.fixed_count < columns; held.fixed_count++)
        held.fixed[held.fixed_count] = (fixing){held.fixed_count, plan[held.fixed_count]};
    for (int k = 0; k < settings->fixed_count; k++)
        if (settings->fixed[k].column >= columns)
            held.fixed[held.fixed_count++] = settings->fixed[k];
    proxilp_error *error = effort_solve(effort, held, result);
    free(held.fixed);
    return error;
}

static bool any_fails(const price *prices, int count) {
    for (int k = 0; k < count; k++)
        if (prices[k].state == PRICE_FAILS)
            return true;
    return false;
}

/* Where the whole is infeasible, its branches show which scenarios are to blame. */
static proxilp_error *price_together(appraisal *appraisal, const effort *effort,
                                     const solve_settings *settings, const double *plan, price *prices) {
    proxilp_result *result = NULL;
    proxilp_error *error = solve_whole(effort, settings, plan, &result);
    if (error)
        return error;
    int scenarios = proxilp_model_scenarios(&settings->model);
    proxilp_status status = proxilp_result_status(result);
    appraisal->is_from_whole = true;
    appraisal->fails = status == PROXILP_INFEASIBLE;
    appraisal->of_whole = estimate_of(result, settings->model.maximise);
    if (proxilp_result_x(result))
        error = prices_at_point(settings, proxilp_result_x(result), prices);
    else if (appraisal->fails)
        error = prices_under_plan(effort, settings, plan, prices);
    if (appraisal->fails && !any_fails(prices, scenarios))
        memset(prices, 0, (size_t)scenarios * sizeof *prices);
    proxilp_result_free(result);
    return error;
}

static proxilp_error *list(appraisal *appraisal, const proxilp_model *model, const price *prices,
                           double scale) {
    char buffer[PROXILP_NAME_SIZE];
    for (int k = 0; k < proxilp_model_scenarios(model); k++) {
        const char *name = proxilp_model_scenario_name(model, k, buffer);
        size_t place = (size_t)appraisal->names.count;
        if (prices[k].state == PRICE_UNKNOWN)
            continue;
        if (!array_reserve(&appraisal->listed, &appraisal->listed_capacity, place + 1, sizeof(outcome)) ||
            !names_append(&appraisal->names, name, strlen(name)))
            return proxilp_error_no_memory();
        appraisal->listed[place] = (outcome){prices[k].cost, scale * scenario_probability(model, k)};
    }
    return NULL;
}

proxilp_error *appraisal_add(appraisal *appraisal, const effort *effort, const solve_settings *settings,
                             const double *plan, double scale) {
    int scenarios = proxilp_model_scenarios(&settings->model);
    price *prices = array_zeros((size_t)scenarios, sizeof *prices);
    if (!prices)
        return proxilp_error_no_memory();
    proxilp_error *error = NULL;
    if (!plan)
        for (int k = 0; k < scenarios; k++)
            prices[k] = (price){PRICE_FAILS, NAN, 0};
    else if (scenarios_are_coupled(settings))
        error = price_together(appraisal, effort, settings, plan, prices);
    else
        error = prices_under_plan(effort, settings, plan, prices);
    if (!error)
        error = tally_add(&appraisal->tally, &settings->model, prices, scale);
    if (!error && appraisal->lists)
        error = list(appraisal, &settings->model, prices, scale);
    appraisal->fails |= appraisal->tally.failures > 0;
    free(prices);
    return error;
}

estimate appraisal_objective(appraisal *appraisal, const solve_settings *settings, const double *plan) {
    if (appraisal->is_from_whole)
        return appraisal->of_whole;
    estimate objective = tally_objective(&appraisal->tally, settings);
    double total = (double)appraisal->tally.total;
    if (sums_to_one(total) || !isfinite(objective.value) || risk_weight(settings) == 1)
        return objective;
    /* In the mean, the probabilities weigh the later stages as written, and the first stage weighs 1. */
    double later_cost = tally_mean(&appraisal->tally) - plan_cost(&settings->model, plan);
    double shift = (1 - risk_weight(settings)) * (total - 1) * later_cost;
    double doubt = fmax(total, 1) * (objective.bound - objective.value);
    return (estimate){objective.value + shift, objective.value + shift + doubt, objective.is_proven};
}

void appraisal_note_failure(const appraisal *appraisal, const solve_settings *settings, const char *subject,
                            name_table *notes) {
    const tally *tally = &appraisal->tally;
    if (tally->failures == 0) {
        note(notes, "%s fails: no recourse meets the rows of all scenarios together", subject);
        return;
    }
    const char *reserve = tally->unknown > 0 ? "at least " : "";
    note(notes, "%s fails in %s%" PRId64 " of %" PRId64 " scenarios, with probability %s%.6g", subject,
         reserve, tally->failures, tally->scenarios, reserve, tally_failing(tally));
    if (settings->model.tree.stages > 2)
        note(notes,
             "a scenario counts as failing when no decision in its second stage suits all that may follow");
    if (settings->model.chance_count > 0)
        note(notes,
             "%s misses what `chance` allows; a scenario counts as failing when those rows cannot hold in it",
             subject);
}
