/* What each scenario of a model costs: at a point, under a plan, or when it is known beforehand. */
#ifndef PROXILP_DECISION_PRICES_H
#define PROXILP_DECISION_PRICES_H

#include "core/base/packet.h"
#include "core/decision/effort.h"

typedef enum { PRICE_UNKNOWN, PRICE_FOUND, PRICE_FAILS } price_state;

/* All zero is an unknown one. */
typedef struct {
    price_state state;
    double cost;  /* infinite where the scenario is unbounded */
    double doubt; /* the optimum may be better by this much; 0 with a proof */
} price;

/* Each writes a price for each scenario of the settings' model, and leaves those that it does not reach. */
proxilp_error *prices_at_point(const solve_settings *settings, const double *x, price *prices);
/* A tree is solved branch by branch, for the least mean cost. A branch that fails takes all its scenarios. */
proxilp_error *prices_under_plan(const effort *effort, const solve_settings *settings, const double *plan,
                                 price *prices);
/* Later stages weigh `later_weight` in each price. */
proxilp_error *prices_with_foresight(const effort *effort, const solve_settings *settings,
                                     double later_weight, price *prices);
/* Answers a parcel of the last two. */
proxilp_error *prices_serve(const effort *effort, packet *in, packet *answer);

double scenario_probability(const proxilp_model *model, int scenario);
/* Exactly 1 where it misses that by rounding alone, as `sums_to_one` judges. */
double total_probability(const proxilp_model *model);
bool sums_to_one(double total);
/* The share of CVaR in the objective. */
double risk_weight(const solve_settings *settings);
bool fixes_later_stages(const solve_settings *settings);
/* The offset and the cost of the first stage. */
double plan_cost(const proxilp_model *model, const double *plan);

#endif
