/* A sweep solves the relaxation of every child at one point of a master, and keeps the new cuts. */
#ifndef PROXILP_PROXIMITY_CUTS_BENDERS_H
#define PROXILP_PROXIMITY_CUTS_BENDERS_H

#include "core/proximity/evaluator.h"
#include "core/proximity/master.h"

typedef struct {
    const double *point; /* the block's variables */
    scope scope;
    double enough;        /* stop early once the cuts gain this much at the point; INFINITY never does */
    double wanted;        /* of means: keep their cuts only if they gain more than this */
    range *child_value;   /* gets each visited child's estimate; may be NULL */
    double *y;            /* gets the children's points, placed as in the subtree; may be NULL */
    bool y_may_stay;      /* see points_fetch */
    const double *prices; /* as leaf_relax_priced takes them, or NULL */
    plane *sum;           /* with prices: has the groups' cuts added to it, in place of the pool */
} sweep_request;

typedef struct {
    bool complete;          /* every wanted child was visited and feasible */
    bool infeasible;        /* some child was not; a feasibility cut was added */
    double gain;            /* by how much the new cuts lift the point */
    double continuous_gain; /* the part of it from groups without integer columns */
    double upper;           /* the cost of the visited children's points */
    range continuous;       /* the cost of the groups without integer columns */
} sweep_result;

sweep_result sweep(master *m, sweep_request request);
/* The same with no regard to priced rows, but for the request's prices. */
sweep_result sweep_children(master *m, sweep_request request);

/* An estimate, on the work clock. */
static inline double sweep_work(const block *b) {
    return 100 * (double)b->total_nonzeros;
}
/* mean.c: tries the mean of all children, then those of the groups. True when that has added cuts that lift
 * the point by more than `wanted`, or cut it off; and after a halt. */
bool means_lift(master *m, const double *point, double wanted);

#endif
