/* The options as a solve reads them. */
#ifndef PROXILP_SOLVE_OPTIONS_H
#define PROXILP_SOLVE_OPTIONS_H

#include "core/base/audit.h"
#include "core/base/parameters.h"
#include "core/model/model.h"
#include "core/presolve/problem.h"
#include "core/solve/monitor.h"
#include "proxilp/options.h"

/* What the many solves of one request have done in all. */
typedef struct {
    _Atomic int64_t counted[COUNTER_KINDS], phase_nanoseconds[PHASE_KINDS];
} solve_totals;

typedef struct {
    /* A view with the options' sense and probabilities. It shares the data of the model. */
    proxilp_model model;
    fixing *fixed;
    int fixed_count;
    double time_limit, gap;
    double cvar, cvar_weight; /* for core/risk; a level of 0 is none */
    int threads;              /* at least 1 */
    solve_method method;
    size_t table_bytes;
    bool scenario_costs;
    bool quiet;   /* one of many in a larger work: no callbacks, no conflict, no start and no statistics */
    bool relaxed; /* integrality is dropped */

    parameters parameters;
    solve_totals *totals; /* each solve adds to them; may be NULL */
    audit *audit;         /* NULL outside tests */
} solve_settings;

/* `options` may be NULL. After an error there is nothing to release. */
proxilp_error *settings_resolve(const proxilp_model *model, const proxilp_options *options,
                                solve_settings *settings);
void settings_release(solve_settings *settings);

#endif
