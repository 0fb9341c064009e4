/* A relaxation whose verdicts are proven: our simplex's or else GLPK's where the certificate holds, the
 * rational simplex's otherwise. */
#ifndef PROXILP_EXACT_PROVEN_LP_H
#define PROXILP_EXACT_PROVEN_LP_H

#include "core/glpk/glpk_model.h"

typedef struct {
    /* The caller may change these between solves. `program` points to them. */
    double *cost, *lower, *upper;
    program program;
    /* How far a bound may lie from its point's cost: the larger of these counts. */
    double absolute_gap, relative_gap;
    double offset; /* the relative gap is of offset + cost */

    /* After VERDICT_OPTIMAL. A column's value is x + fraction; x is whole in integer columns. */
    double *x, *fraction;
    long double bound; /* also after VERDICT_CUTOFF */
    bool exact;        /* a fraction is then 0 only if it is so in rational numbers */
    uint8_t *basis;

    struct proven_solvers *solvers;
} proven_lp;

/* Where an objective is a smaller share than this of the cost behind it, doubles cannot resolve its gap. */
#define CANCELLATION 2e-5

/* The program's matrix, sides and integrality must outlive the solver. NULL without memory. */
proven_lp *proven_lp_new(glpk_session *session, const program *program);
void proven_lp_free(proven_lp *lp);

/* The next solve starts from this basis. */
void proven_lp_start_from(proven_lp *lp, const uint8_t *basis);

/* VERDICT_CUTOFF, at times, when the bound exceeds `target`. Never VERDICT_NUMERICS. */
verdict proven_lp_solve(proven_lp *lp, long double target, stop_signal stop);
/* Continues the last solve in rational numbers. */
verdict proven_lp_make_exact(proven_lp *lp, stop_signal stop);

#endif
