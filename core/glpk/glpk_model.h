/* GLPK behind a door that it cannot abort, print or hang through. What it returns are claims, for the
 * caller to verify. */
#ifndef PROXILP_GLPK_GLPK_MODEL_H
#define PROXILP_GLPK_GLPK_MODEL_H

#include <setjmp.h>

#include "core/base/program.h"

/* GLPK's state on one thread; start it as zeros. A fatal error destroys all its models, which are then
 * loaded again. */
typedef struct {
    bool owns_environment;
    int failures;
    jmp_buf *escape; /* of the innermost call */
} glpk_session;

/* The session's models must have been freed. */
void glpk_end(glpk_session *session);

typedef struct glpk_model glpk_model;

/* The program must hold no NaN and outlive the model. Its costs and column bounds may change between
 * calls, and are read again by each solve. NULL without memory. */
glpk_model *glpk_model_new(glpk_session *session, const program *program);
void glpk_model_free(glpk_model *model);

/* What the simplex finds, kept by the model. The statuses are those of core/lp/lp.h, columns first. */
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
verdict glpk_relax(glpk_model *model, glpk_care care, stop_signal stop);
const glpk_solution *glpk_found(const glpk_model *model);
/* The next solve starts from this basis. */
void glpk_start_from(glpk_model *model, const uint8_t *basis);

typedef struct {

    stop_signal stop;
    /* Each may use other models of the session; on_point and on_progress return false to end the search.
     * new_point returns a feasible point that GLPK has not been given yet, or NULL. */
    bool (*on_point)(void *context, const double *x, double value);
    bool (*on_progress)(void *context, double bound, int64_t new_nodes);
    const double *(*new_point)(void *context);
    void *context;
} glpk_search_request;

/* Branch and bound, after glpk_relax has found an optimum. It may go on for ever unless on_progress ends it.
 * VERDICT_OPTIMAL claims that nothing beats the points reported or given, if any. VERDICT_OPEN means that
 * a callback ended the search.  */
verdict glpk_search(glpk_model *model, const glpk_search_request *request);

#endif
