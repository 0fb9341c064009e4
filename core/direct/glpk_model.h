/* GLPK behind a door that it cannot abort, print or hang through. What it returns are claims, for the
 * caller to verify. */
#ifndef PROXILP_DIRECT_GLPK_MODEL_H
#define PROXILP_DIRECT_GLPK_MODEL_H

#include "core/base/program.h"

/* GLPK's state on one thread. A fatal error destroys all its models, which are then loaded again. */
typedef struct {
    bool owns_environment;
    int failures;
} glpk_session;

void glpk_begin(glpk_session *session);
/* The session's models must have been freed. */
void glpk_end(glpk_session *session);

typedef struct glpk_model glpk_model;

/* The program must hold no NaN and outlive the model. Its costs and column bounds may change between
 * calls, and are read again by each solve. NULL without memory. */
glpk_model *glpk_model_new(glpk_session *session, const program *program);
void glpk_model_free(glpk_model *model);

/* Space for what the simplex finds. The statuses are those of core/kernel/lp.h, columns first. */
typedef struct {
    double *x;      /* a feasible point at VERDICT_OPTIMAL and VERDICT_UNBOUNDED */
    double *y;      /* duals; at VERDICT_INFEASIBLE a Farkas ray up to its sign, or zeros */
    double *ray;    /* at VERDICT_UNBOUNDED a ray up to its sign, or zeros */
    uint8_t *basis; /* under every verdict but VERDICT_STOPPED */
} glpk_solution;

typedef enum {
    GLPK_USUAL,
    GLPK_STRICT /* tighter tolerances, for a claim that failed its check */
} glpk_care;

/* Continues from the last basis. VERDICT_NUMERICS when GLPK fails or cycles. */
verdict glpk_relax(glpk_model *model, glpk_care care, stop_signal stop, const glpk_solution *solution);
/* The next solve starts from this basis. */
void glpk_start_from(glpk_model *model, const uint8_t *basis);

typedef struct {
    const double *start; /* a feasible point, or NULL */
    bool cuts;
    int64_t node_limit; /* 0 for none */
    stop_signal stop;
    /* Neither may use GLPK. on_bound returns false to end the search. */
    void (*on_point)(void *context, const double *x);
    bool (*on_bound)(void *context, double bound);
    void *context;
} glpk_search_request;

/* Branch and cut, after glpk_relax has found an optimum; every integer column must be bounded. `x` and
 * `value` get the last point claimed, or INFINITY. VERDICT_CUTOFF when on_bound ended the search, and
 * VERDICT_STOPPED also at the node limit. */
verdict glpk_search(glpk_model *model, const glpk_search_request *request, double *x, double *value);

#endif
