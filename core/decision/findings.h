/* How a report and a confidence interval are stored. Once attached to a result, neither changes. */
#ifndef PROXILP_DECISION_FINDINGS_H
#define PROXILP_DECISION_FINDINGS_H

#include "core/risk/tail.h"
#include "core/solve/result.h"
#include "proxilp/decision.h"

enum {
    FIGURES = PROXILP_FIGURE_VAR + 1,
    INTERVAL_PARTS = PROXILP_INTERVAL_FAILING + 1,
    QUANTILES = 7,
    MOST_BINS = 20,
    NAMED_FAILURES = 1000
};

extern const double quantile_levels[QUANTILES];

struct proxilp_plan {
    int columns;
    double *values; /* NULL while there is no plan */
    double figure[FIGURES], quantile[QUANTILES], histogram[MOST_BINS];
    name_table failures;
};

struct proxilp_report {
    annex annex;
    proxilp_plan plan, mean_plan;
    double vss, evpi;
    int bins;
    double edges[MOST_BINS + 1];
    name_table notes;
    bool maximise, is_evaluation;
    name_table scenario_names; /* of an evaluation that lists them */
    outcome *scenarios;
};

struct proxilp_interval {
    annex annex;
    double part[INTERVAL_PARTS];
    name_table notes;
};

/* Each knows nothing yet, and is freed by annex_release. NULL without memory. */
proxilp_report *report_new(void);
proxilp_interval *interval_new(void);

/* False without memory. */
bool plan_assign(proxilp_plan *plan, const double *values, int columns);

/* A note that finds no memory is dropped. */
void note(name_table *notes, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
