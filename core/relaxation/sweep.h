/* A sweep visits the relaxation of every branch at one point of a master, and keeps the new cuts. */
#ifndef PROXILP_RELAXATION_SWEEP_H
#define PROXILP_RELAXATION_SWEEP_H

#include "core/relaxation/master.h"

typedef struct {
    const double *point;  /* the block's variables */
    double enough;        /* stop early once the cuts gain this much at the point; INFINITY never does */
    bool only_continuous; /* skip the groups with integer columns */
    range *branch_value;  /* gets each visited branch's estimate; may be NULL */
    double *y;            /* gets the children's points, placed as in the subtree; may be NULL */
    bool means;           /* visit each group's mean instead of its branches */
    double wanted;        /* with `means`: keep the cuts only if they gain more than this */
} sweep_request;

typedef struct {
    bool complete;          /* every wanted branch was visited and feasible */
    bool infeasible;        /* some branch was not; a feasibility cut was added */
    double gain;            /* by how much the new cuts lift the point */
    double continuous_gain; /* the part of it from groups without integer columns */
    double upper;           /* the cost of the visited branches' points */
    range continuous;       /* the cost of the groups without integer columns */
} sweep_result;

sweep_result sweep(master *m, const sweep_request *request);

/* The same for the mean of all branches. True when it has added a cut. */
bool sweep_overall_mean(master *m, const double *point, double wanted);

/* Whether the work below a block pays for waking another thread. */
bool sweep_is_worth_threads(const relaxation *r, const block *b);

#endif
