#include "core/decision/tally.h"

#include <math.h>

#include "core/base/array.h"

#define STANDARD_LEVEL 0.95
/* Probabilities such as 19 times 0.05 reach a level only up to rounding. */
#define LEVEL_NOISE 1e-12
/* Costs this close, relative to their size, differ by rounding. */
#define COST_NOISE 1e-9

void tally_release(tally *tally) {
    free(tally->met);
    names_release(&tally->failure_names);
}

static bool add_failure(tally *tally, const proxilp_model *model, int scenario, double probability) {
    tally->failing += probability;
    if (tally->failures++ >= NAMED_FAILURES)
        return true;
    char buffer[PROXILP_NAME_SIZE];
    const char *name = proxilp_model_scenario_name(model, scenario, buffer);
    return names_append(&tally->failure_names, name, strlen(name));
}

static bool add_cost(tally *tally, price price, double probability) {
    if (probability == 0)
        return true;
    if (!array_reserve(&tally->met, &tally->met_capacity, tally->met_count + 1, sizeof(outcome)))
        return false;
    tally->met[tally->met_count++] = (outcome){price.cost, probability};
    tally->is_sorted = false;
    tally->met_total += probability;
    tally->unproven += price.doubt > 0;
    tally->doubt += probability * price.doubt;
    tally->largest_doubt = fmax(tally->largest_doubt, price.doubt);
    return true;
}

proxilp_error *tally_add(tally *tally, const proxilp_model *model, const price *prices, double scale) {
    bool added = true;
    for (int k = 0, count = proxilp_model_scenarios(model); k < count && added; k++) {
        double probability = scale * scenario_probability(model, k);
        tally->scenarios++;
        tally->total += probability;
        if (prices[k].state == PRICE_FOUND)
            added = add_cost(tally, prices[k], probability);
        else if (prices[k].state == PRICE_FAILS)
            added = add_failure(tally, model, k, probability);
        else
            tally->unknown++;
    }
    return added ? NULL : proxilp_error_no_memory();
}

/* A million equal probabilities would otherwise give 0.0999999999999987 for a tenth of them. */
static double share_of(const tally *tally, long double probability) {
    long double share = probability / tally->total, tidy = roundl(share * 1e9L) / 1e9L;
    return (double)(fabsl(share - tidy) <= LEVEL_NOISE * share ? tidy : share);
}

double tally_failing(const tally *tally) {
    return tally->failures > 0 ? share_of(tally, tally->failing) : 0;
}

/* The first cost, from below or from above, at which the probabilities reach the level. */
static double quantile(tally *tally, double level, bool from_above) {
    if (tally->met_count == 0)
        return NAN;
    if (!tally->is_sorted)
        outcomes_sort(tally->met, tally->met_count);
    tally->is_sorted = true;
    long double mass = level < 1 ? (level - LEVEL_NOISE) * tally->met_total : INFINITY;
    return outcomes_quantile(tally->met, tally->met_count, mass, from_above);
}

double tally_value_at_risk(tally *tally, double level, bool maximise) {
    return quantile(tally, level, maximise);
}

double tally_mean(const tally *tally) {
    long double sum = 0;
    for (size_t k = 0; k < tally->met_count; k++)
        sum += (long double)tally->met[k].probability * tally->met[k].cost;
    return tally->met_count ? (double)(sum / tally->met_total) : NAN;
}

static double deviation(const tally *tally, double mean) {
    long double sum = 0;
    for (size_t k = 0; k < tally->met_count; k++) {
        long double distance = (long double)tally->met[k].cost - mean;
        sum += tally->met[k].probability * distance * distance;
    }
    return (double)sqrtl(sum / tally->met_total);
}

double tally_tail_cost(const tally *tally, double threshold, double level, bool maximise) {
    return (double)outcomes_tail_cost(tally->met, tally->met_count, threshold, tally->met_total * (1 - level),
                                      maximise);
}

static double cvar(tally *tally, double level, bool maximise) {
    return tally_tail_cost(tally, tally_value_at_risk(tally, level, maximise), level, maximise);
}

estimate estimate_of(const proxilp_result *result, bool maximise) {
    proxilp_status status = proxilp_result_status(result);
    if (status == PROXILP_UNBOUNDED)
        return (estimate){maximise ? INFINITY : -INFINITY, NAN, true};
    return (estimate){proxilp_result_objective(result), proxilp_result_bound(result),
                      status == PROXILP_OPTIMAL};
}

estimate tally_objective(tally *tally, const solve_settings *settings) {
    if (tally->failures > 0 || tally->unknown > 0 || tally->met_count == 0)
        return (estimate){NAN, NAN, false};
    bool maximise = settings->model.maximise;
    double weight = risk_weight(settings), value = 0, doubt = 0;
    double mean_doubt = (double)(tally->doubt / tally->met_total);
    if (weight < 1) {
        value += (1 - weight) * tally_mean(tally);
        doubt += (1 - weight) * mean_doubt;
    }
    if (weight > 0) {
        value += weight * cvar(tally, settings->cvar, maximise);
        doubt += weight * fmin(tally->largest_doubt, mean_doubt / (1 - settings->cvar));
    }
    return (estimate){value, maximise ? value + doubt : value - doubt, tally->unproven == 0};
}

void tally_describe(tally *tally, const solve_settings *settings, proxilp_plan *plan) {
    double *figure = plan->figure;
    names_release(&plan->failures);
    plan->failures = tally->failure_names;
    tally->failure_names = (name_table){0};
    figure[PROXILP_FIGURE_SCENARIOS] = (double)(tally->scenarios - tally->unknown);
    if (tally->unknown > 0)
        return;
    figure[PROXILP_FIGURE_FAILURES] = (double)tally->failures;
    figure[PROXILP_FIGURE_FAILING] = tally_failing(tally);
    double mean = tally_mean(tally), level = settings->cvar > 0 ? settings->cvar : STANDARD_LEVEL;
    if (!isfinite(mean))
        return;
    figure[PROXILP_FIGURE_MEAN] = mean;
    figure[PROXILP_FIGURE_DEVIATION] = deviation(tally, mean);
    figure[PROXILP_FIGURE_MIN] = quantile(tally, 0, false);
    figure[PROXILP_FIGURE_MAX] = quantile(tally, 1, false);
    figure[PROXILP_FIGURE_CVAR_LEVEL] = level;
    figure[PROXILP_FIGURE_VAR] = tally_value_at_risk(tally, level, settings->model.maximise);
    figure[PROXILP_FIGURE_CVAR] = cvar(tally, level, settings->model.maximise);
    for (int k = 0; k < QUANTILES; k++)
        plan->quantile[k] = quantile(tally, quantile_levels[k], false);
}

/* Bins that are 1, 2, 2.5 or 5 times a power of ten wide, and start at a multiple of that. */
static void choose_bins(double least, double most, proxilp_report *report) {
    static const double widths[] = {1, 2, 2.5, 5, 10, 20};
    double size = fmax(1, fmax(fabs(least), fabs(most)));
    double span = most - least > COST_NOISE * size ? most - least : size / 10;
    double exponent = floor(log10(span / MOST_BINS)), power = pow(10, fabs(exponent));
    for (size_t k = 0; k < sizeof widths / sizeof *widths; k++) {
        double width = exponent < 0 ? widths[k] / power : widths[k] * power;
        double first = floor(least / width + COST_NOISE), bins = floor(most / width + COST_NOISE) - first + 1;
        if (!(bins <= MOST_BINS))
            continue;
        report->bins = (int)bins;
        /* Dividing by a whole power gives 0.3, where multiplying would give 0.30000000000000004. */
        for (int b = 0; b <= report->bins; b++)
            report->edges[b] = exponent < 0 ? (first + b) * widths[k] / power : (first + b) * width;
        return;
    }
}

static void fill_bins(const tally *tally, const proxilp_report *report, proxilp_plan *plan) {
    long double held[MOST_BINS] = {0};
    double width = report->edges[1] - report->edges[0];
    for (size_t k = 0; k < tally->met_count; k++) {
        double bin = floor((tally->met[k].cost - report->edges[0]) / width + COST_NOISE);
        held[(int)fmax(0, fmin(bin, report->bins - 1))] += tally->met[k].probability;
    }
    for (int b = 0; b < report->bins; b++)
        plan->histogram[b] = share_of(tally, held[b]);
}

void tally_draw_histograms(const tally *of_plan, const tally *of_mean_plan, proxilp_report *report) {
    const double *own = report->plan.figure, *other = report->mean_plan.figure;
    if (isnan(own[PROXILP_FIGURE_MEAN]))
        return;
    choose_bins(fmin(own[PROXILP_FIGURE_MIN], other[PROXILP_FIGURE_MIN]),
                fmax(own[PROXILP_FIGURE_MAX], other[PROXILP_FIGURE_MAX]), report);
    if (report->bins > 0)
        fill_bins(of_plan, report, &report->plan);
    if (report->bins > 0 && of_mean_plan && !isnan(other[PROXILP_FIGURE_MEAN]))
        fill_bins(of_mean_plan, report, &report->mean_plan);
}
