#include "core/decision/findings.h"

#include <math.h>

#include "core/base/array.h"

const double quantile_levels[QUANTILES] = {0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95};

static void fill_unknown(double *numbers, int count) {
    for (int k = 0; k < count; k++)
        numbers[k] = NAN;
}

static void plan_begin(proxilp_plan *plan) {
    fill_unknown(plan->figure, FIGURES);
    fill_unknown(plan->quantile, QUANTILES);
}

static void plan_release(proxilp_plan *plan) {
    free(plan->values);
    names_release(&plan->failures);
}

bool plan_assign(proxilp_plan *plan, const double *values, int columns) {
    plan->columns = columns;
    plan->values = array_copy(values, (size_t)columns, sizeof *values);
    return plan->values != NULL;
}

static void report_free(annex *annex) {
    proxilp_report *report = (proxilp_report *)annex;
    plan_release(&report->plan);
    plan_release(&report->mean_plan);
    names_release(&report->notes);
    names_release(&report->scenario_names);
    free(report->scenarios);
    free(report);
}

proxilp_report *report_new(void) {
    proxilp_report *report = calloc(1, sizeof *report);
    if (!report)
        return NULL;
    report->annex = (annex){1, report_free};
    report->vss = report->evpi = NAN;
    plan_begin(&report->plan);
    plan_begin(&report->mean_plan);
    return report;
}

static void interval_free(annex *annex) {
    names_release(&((proxilp_interval *)annex)->notes);
    free(annex);
}

proxilp_interval *interval_new(void) {
    proxilp_interval *interval = calloc(1, sizeof *interval);
    if (!interval)
        return NULL;
    interval->annex = (annex){1, interval_free};
    fill_unknown(interval->part, INTERVAL_PARTS);
    return interval;
}

void note(name_table *notes, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    names_add_message(notes, format, arguments);
    va_end(arguments);
}

static const char *entry(const name_table *names, int k) {
    return k >= 0 && k < names->count ? names_get(names, k) : NULL;
}

const proxilp_report *proxilp_result_report(const proxilp_result *result) {
    return (const proxilp_report *)result->report;
}

const proxilp_plan *proxilp_report_plan(const proxilp_report *report) {
    return report->plan.values ? &report->plan : NULL;
}

const proxilp_plan *proxilp_report_mean_plan(const proxilp_report *report) {
    return report->mean_plan.values ? &report->mean_plan : NULL;
}

double proxilp_report_vss(const proxilp_report *report) {
    return finite_or_unknown(report->vss);
}

double proxilp_report_evpi(const proxilp_report *report) {
    return finite_or_unknown(report->evpi);
}

int proxilp_report_bins(const proxilp_report *report, const double **edges) {
    *edges = report->edges;
    return report->bins;
}

const char *proxilp_report_note(const proxilp_report *report, int k) {
    return entry(&report->notes, k);
}

bool proxilp_report_maximises(const proxilp_report *report) {
    return report->maximise;
}

bool proxilp_report_is_evaluation(const proxilp_report *report) {
    return report->is_evaluation;
}

const char *proxilp_report_scenario(const proxilp_report *report, int k, double *probability, double *cost) {
    const char *name = entry(&report->scenario_names, k);
    if (name) {
        *probability = report->scenarios[k].probability;
        *cost = finite_or_unknown(report->scenarios[k].cost);
    }
    return name;
}

int proxilp_plan_values(const proxilp_plan *plan, const double **values) {
    *values = plan->values;
    return plan->columns;
}

double proxilp_plan_figure(const proxilp_plan *plan, proxilp_figure figure) {
    return (unsigned)figure < FIGURES ? finite_or_unknown(plan->figure[figure]) : NAN;
}

bool proxilp_plan_quantile(const proxilp_plan *plan, int k, double *level, double *cost) {
    if (k < 0 || k >= QUANTILES)
        return false;
    *level = quantile_levels[k];
    *cost = finite_or_unknown(plan->quantile[k]);
    return true;
}

const double *proxilp_plan_histogram(const proxilp_plan *plan) {
    return isfinite(plan->figure[PROXILP_FIGURE_MEAN]) ? plan->histogram : NULL;
}

const char *proxilp_plan_failure(const proxilp_plan *plan, int k) {
    return entry(&plan->failures, k);
}

const proxilp_interval *proxilp_result_interval(const proxilp_result *result) {
    return (const proxilp_interval *)result->interval;
}

double proxilp_interval_get(const proxilp_interval *interval, proxilp_interval_part part) {
    return (unsigned)part < INTERVAL_PARTS ? finite_or_unknown(interval->part[part]) : NAN;
}

const char *proxilp_interval_note(const proxilp_interval *interval, int k) {
    return entry(&interval->notes, k);
}
