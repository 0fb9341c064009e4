/* Gathers the prices of scenarios, and gives the statistics of their costs. */
#ifndef PROXILP_DECISION_TALLY_H
#define PROXILP_DECISION_TALLY_H

#include "core/decision/findings.h"
#include "core/decision/prices.h"

/* All zero is an empty one. */
typedef struct {
    outcome *met; /* those with a cost and a probability above 0 */
    size_t met_count, met_capacity;
    bool is_sorted;
    int64_t scenarios, failures, unknown, unproven;
    long double total, failing, met_total; /* probabilities */
    long double doubt;                     /* weighed by probability */
    double largest_doubt;
    name_table failure_names;
} tally;

void tally_release(tally *tally);
/* The model's probabilities are multiplied by `scale`. */
proxilp_error *tally_add(tally *tally, const proxilp_model *model, const price *prices, double scale);

/* The share of the probability that fails. */
double tally_failing(const tally *tally);

/* An objective, and how far from it the optimum may lie. Either may be NAN. */
typedef struct {
    double value, bound;
    bool is_proven;
} estimate;

/* An unbounded result has an infinite value. */
estimate estimate_of(const proxilp_result *result, bool maximise);

/* These three speak of the scenarios that were met, with probabilities scaled to sum to 1. */
double tally_mean(const tally *tally);
/* The cost at which the bad tail of this level begins. */
double tally_value_at_risk(tally *tally, double level, bool maximise);
/* As outcomes_tail_cost. */
double tally_tail_cost(const tally *tally, double threshold, double level, bool maximise);

/* The settings' objective; NAN unless every scenario was met. */
estimate tally_objective(tally *tally, const solve_settings *settings);

/* Fills in all of a plan's figures but its objective. The plan takes the names of the failures. */
void tally_describe(tally *tally, const solve_settings *settings, proxilp_plan *plan);
/* Chooses the report's bins for the plans that have been described. `of_mean_plan` may be NULL. */
void tally_draw_histograms(const tally *of_plan, const tally *of_mean_plan, proxilp_report *report);

#endif
