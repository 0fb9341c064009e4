/* The solves of equivalent programs that make up one solve under risk. */
#ifndef PROXILP_RISK_RUN_H
#define PROXILP_RISK_RUN_H

#include "core/risk/equivalent.h"
#include "core/solve/result.h"

typedef struct {
    const solve_settings *settings;
    const proxilp_control *control; /* may be NULL */
    double started;
    equivalent equivalent;
    /* The best point of the model as given, and its objective there. */
    solution *best;
    long double objective;
} risk_run;

double run_seconds(const risk_run *run);
double run_seconds_left(const risk_run *run);

/* Solves the tree or a flat program of `equivalent`. The fixed columns of `settings` are the model's. The
 * control's callbacks go to `on_progress` and `on_incumbent` with the run, unless these are NULL. */
proxilp_error *run_program(risk_run *run, const equivalent *equivalent, const proxilp_model *program,
                           solve_settings settings, proxilp_callback *on_progress,
                           proxilp_callback *on_incumbent, proxilp_result **result);

/* The model's part of a program's point, checked against the model. NULL if that fails, or without memory. */
solution *run_project(const risk_run *run, const solution *found);
/* Of a new point of the model, whose scenarios it prices. NAN without memory. */
long double run_objective(const risk_run *run, solution *point);
/* The cost at which CVaR's tail begins, for a point that run_objective has priced. NAN without memory. */
double run_value_at_risk(const risk_run *run, const solution *point);
/* By how much one objective is worse than another, relative to its size. */
double run_loss(const risk_run *run, long double objective, long double other);
/* Gives a program values for some columns of the model as its start; for all if `columns` is NULL. */
proxilp_error *run_set_start(const equivalent *equivalent, proxilp_model *program, int count,
                             const int *columns, const double *values);

/* Under CVaR, scenarios outside the tail may be left at any cost. Replaces the best point by the one with the
 * least mean among those with its first stage and objective, or warns why not. */
void settle_least_mean(risk_run *run, proxilp_result *result);
/* For an infeasible model: names a conflict in the model's terms, or says how close its soft rows can come.
 */
void explain_infeasible(risk_run *run, proxilp_result *result);

#endif
