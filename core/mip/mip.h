/* Branch and cut for one block. One object serves many programs, on one thread at a time. */
#ifndef PROXILP_MIP_MIP_H
#define PROXILP_MIP_MIP_H

#include "core/base/audit.h"
#include "core/base/parameters.h"
#include "core/base/program.h"

typedef struct mip mip;

typedef struct {
    double cutoff;      /* only points that cost less are wanted; INFINITY for none */
    double gap;         /* absolute; stop with VERDICT_STOPPED once a point is this close. 0 proves. */
    int64_t node_limit; /* 0 for none */
    bool is_guess;      /* only looks for some point in ways that need no relaxation, and proves nothing */
    const double *hint; /* a point to try first, or NULL; it need not be feasible */
    stop_signal stop;
    double offset;    /* the tolerance is relative to the smaller of the cost, and the cost plus this */
    double tolerance; /* in place of TOLERANCE_BLOCK_GAP, unless 0 */
    const parameters *parameters; /* NULL for the defaults */
    known_point known;
    /* Optional, on the calling thread: each better point, already checked, and now and then a true bound. */
    void (*on_point)(void *context, const double *x);
    void (*on_bound)(void *context, double bound);
    /* Optional too: the optimum of the first relaxation, after presolve. */
    void (*on_relaxation)(void *context, double value, const double *x);
    /* Optional, and asked often: a point that was found elsewhere since the last call, or NULL. Its memory
     * must last as long as the solve. */
    const double *(*news)(void *context);
    void *context;
} mip_request;

typedef struct {
    verdict verdict; /* VERDICT_UNBOUNDED speaks of the relaxation alone */
    double value;    /* the cost of the point written to x, or INFINITY when there is none */
    double bound;    /* no point costs less; true under every verdict */
    int64_t nodes;
} mip_answer;

mip *mip_new(void);
void mip_free(mip *mip);

/* A point has exact integers and has been checked against the rows: exactly for rows of integers,
 * otherwise to TOLERANCE_FEASIBLE, scaled. VERDICT_OPTIMAL is exact when all columns and costs are
 * integer, and otherwise holds to TOLERANCE_BLOCK_GAP * max(1, |value|). An optimum that ties with
 * the cutoff within that tolerance may be returned as OPTIMAL. */
mip_answer mip_solve(mip *mip, const program *program, const mip_request *request, double *x);

#endif
