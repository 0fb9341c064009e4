/* Judging a plan, which is a value for each column of the first stage: the report on a solve, the evaluation
 * of a given plan, and sampling. docs/report.md defines the terms. Numbers are in the model's sense, and one
 * that is undefined or not proven is NAN. */
#ifndef PROXILP_DECISION_H
#define PROXILP_DECISION_H

#include "solve.h"

/* How many columns a plan of this model has; they come first in the flat program. -1 without scenarios. */
PROXILP_API int proxilp_model_plan_columns(const proxilp_model *model);

/* Where a flat model holds a copy of the first stage for each scenario, tied by equations: writes the first
 * copy of each decision, and returns their number. Otherwise it writes the result's whole first stage.
 * `columns` has room for that. */
PROXILP_API int proxilp_result_decisions(const proxilp_result *result, const proxilp_model *model,
                                         int *columns);

/* ---- The report. All of it lasts as long as its result. ---- */

typedef struct proxilp_report proxilp_report;
typedef struct proxilp_plan proxilp_plan;

/* With the option `report`, or from an evaluation; otherwise NULL. */
PROXILP_API const proxilp_report *proxilp_result_report(const proxilp_result *result);

/* The result's own plan, and the best one for the mean of the data. NULL where there is none. */
PROXILP_API const proxilp_plan *proxilp_report_plan(const proxilp_report *report);
PROXILP_API const proxilp_plan *proxilp_report_mean_plan(const proxilp_report *report);
PROXILP_API double proxilp_report_vss(const proxilp_report *report);
PROXILP_API double proxilp_report_evpi(const proxilp_report *report);
/* Returns the number of bins, which both plans' histograms share. There is one more edge than bins. */
PROXILP_API int proxilp_report_bins(const proxilp_report *report, const double **edges);
/* Why a figure is missing, and what is known of it. NULL past the last. */
PROXILP_API const char *proxilp_report_note(const proxilp_report *report, int k);
/* Whether the bad tail of its costs is the low one. */
PROXILP_API bool proxilp_report_maximises(const proxilp_report *report);
/* Whether it comes from an evaluation, which has no mean plan, VSS or EVPI. */
PROXILP_API bool proxilp_report_is_evaluation(const proxilp_report *report);
/* For an evaluation with the option scenario_costs: the name of scenario k, or NULL past the last. The cost
 * is NAN where the plan fails. */
PROXILP_API const char *proxilp_report_scenario(const proxilp_report *report, int k, double *probability,
                                                double *cost);

typedef enum {
    PROXILP_FIGURE_OBJECTIVE,
    PROXILP_FIGURE_SCENARIOS, /* in how many it was evaluated */
    PROXILP_FIGURE_FAILURES,  /* in how many of them it fails */
    PROXILP_FIGURE_FAILING,   /* their probability */
    /* The rest describe the costs of the scenarios that can be met. */
    PROXILP_FIGURE_MEAN,
    PROXILP_FIGURE_DEVIATION,
    PROXILP_FIGURE_MIN,
    PROXILP_FIGURE_MAX,
    PROXILP_FIGURE_CVAR,
    PROXILP_FIGURE_CVAR_LEVEL,
    PROXILP_FIGURE_VAR /* the cost at which that tail begins */
} proxilp_figure;

/* Returns the number of values. */
PROXILP_API int proxilp_plan_values(const proxilp_plan *plan, const double **values);
PROXILP_API double proxilp_plan_figure(const proxilp_plan *plan, proxilp_figure figure);
/* False past the last. */
PROXILP_API bool proxilp_plan_quantile(const proxilp_plan *plan, int k, double *level, double *cost);
/* The probability in each of the report's bins, or NULL when the costs are not known. */
PROXILP_API const double *proxilp_plan_histogram(const proxilp_plan *plan);
/* The names of the first 1000 scenarios in which it fails; NULL past the last. */
PROXILP_API const char *proxilp_plan_failure(const proxilp_plan *plan, int k);

/* ---- Evaluation ---- */

/* Holds the first stage at `plan`, and solves what remains of each scenario. The result has a report and no
 * point, and is infeasible when the plan fails anywhere. */
PROXILP_API proxilp_error *proxilp_evaluate(const proxilp_model *model, const double *plan,
                                            const proxilp_options *options, proxilp_control *control,
                                            proxilp_result **result);

/* Gives the next scenarios as a finished model, which the caller frees, or NULL after the last. Their
 * probabilities are scaled to sum to `*probability`. */
typedef proxilp_error *proxilp_part_source(void *context, proxilp_model **part, double *probability);

/* The same for more scenarios than fit in memory. `model` has the parts' first stage and any scenarios, which
 * are not evaluated; its warnings are the result's. */
PROXILP_API proxilp_error *proxilp_evaluate_parts(const proxilp_model *model, proxilp_part_source *source,
                                                  void *context, const double *plan,
                                                  const proxilp_options *options, proxilp_control *control,
                                                  proxilp_result **result);

/* ---- Sampling, for two stages ---- */

/* Draws `size` scenarios as a finished model; the same seed gives the same. Calls never overlap, but may come
 * from any thread. */
typedef proxilp_error *proxilp_sampler(void *context, int size, uint64_t seed, proxilp_model **sample);

/* A Latin hypercube sample of the scenarios that a model lists. */
PROXILP_API proxilp_error *proxilp_model_sample(const proxilp_model *model, int size, uint64_t seed,
                                                proxilp_model **sample);

/* Solves `sample`, which the sampler drew with the options `sample` and `seed`, and draws more for a 95%
 * confidence interval on the true optimum. */
PROXILP_API proxilp_error *proxilp_solve_sample(const proxilp_model *sample, proxilp_sampler *sampler,
                                                void *context, const proxilp_options *options,
                                                proxilp_control *control, proxilp_result **result);

typedef struct proxilp_interval proxilp_interval;

typedef enum {
    PROXILP_INTERVAL_SIZE,
    PROXILP_INTERVAL_SEED,
    PROXILP_INTERVAL_LOWER,
    PROXILP_INTERVAL_UPPER,
    PROXILP_INTERVAL_BOUND,        /* the mean bound of the samples that were solved */
    PROXILP_INTERVAL_REPLICATIONS, /* their number */
    PROXILP_INTERVAL_ESTIMATE,     /* the plan's mean objective in the fresh batches */
    PROXILP_INTERVAL_BATCHES,      /* their number */
    PROXILP_INTERVAL_FAILING       /* the share of their scenarios in which the plan fails */
} proxilp_interval_part;

/* From proxilp_solve_sample; otherwise NULL. It lasts as long as the result. */
PROXILP_API const proxilp_interval *proxilp_result_interval(const proxilp_result *result);
PROXILP_API double proxilp_interval_get(const proxilp_interval *interval, proxilp_interval_part part);
/* Why an end is missing. NULL past the last. */
PROXILP_API const char *proxilp_interval_note(const proxilp_interval *interval, int k);

#endif
