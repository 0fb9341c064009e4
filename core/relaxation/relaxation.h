/* The linear relaxation on the stage tree, by nested Benders: states go down, cuts come up. */
#ifndef PROXILP_RELAXATION_RELAXATION_H
#define PROXILP_RELAXATION_RELAXATION_H

#include "core/base/halt.h"
#include "core/base/parameters.h"
#include "core/lp/lp.h"
#include "core/relaxation/cuts.h"

typedef struct master master;

/* What one thread works with. Aligned so that threads share no cache line. */
typedef struct {
    _Alignas(64) scratch stack;
    scratch lasting; /* freed with the relaxation */
    lp *leaf_lp;
    const program *leaf_loaded;
    master *spare_masters;
} workplace;

/* The last converged answer of an inner block, which spares its subtree while the state stays. */
typedef struct {
    bool valid;
    const double *written; /* where its point went */
    range value;
    double numbers[]; /* the state, then the slope, then its errors */
} settled_answer;

typedef struct {
    cut_pool *cuts; /* NULL at a leaf */
    union {
        settled_answer *settled; /* of an inner block */
        uint8_t *basis;          /* of a leaf that is not tiny */
    };
    spinlock lock;
} block_record;

typedef struct {
    const tree *tree;
    pool *pool;
    halt *halt;
    const parameters *parameters;
    struct known_subtree **known; /* by block; NULL without an audit */
    double *floor;                /* by block: a bound on its value at any state, from its columns' bounds */
    block_record *record;         /* by block */
    workplace *place;             /* by thread */
} relaxation;

/* What one visit learns of a subtree's relaxation at a state. With VERDICT_OPTIMAL, value.lower and the
 * slope form a cut, and value.upper is the cost of a point, or INFINITY. With VERDICT_INFEASIBLE,
 * value.lower is positive and they form a feasibility cut. Any other verdict has raised the halt. */
typedef struct {
    verdict verdict;
    range value;
    double leeway; /* of a feasibility cut */
} estimate;

static inline stop_signal relaxation_stop(const relaxation *r, int thread) {
    return stop_on_thread(r->halt->stop, thread);
}

static inline void relaxation_count(const relaxation *r, int thread, counter kind, int64_t amount) {
    count_up(relaxation_stop(r, thread).counters, kind, amount);
}

relaxation *relaxation_new(const tree *tree, pool *pool, halt *halt, const parameters *parameters);
void relaxation_free(relaxation *r);

/* One pass down and up. `y` gets the point, for the first child of each branch, and may be NULL. */
estimate relaxation_visit(relaxation *r, int thread, const block *b, const double *state, safe_sum *slope,
                          double *y);

typedef struct {
    double relative_gap, absolute_gap; /* done when either holds */

    double rough_gap; /* relative; also enough, once this many nonzeros have been swept: */
    int64_t patience;
    void (*on_bound)(void *context, double bound);
    void *context;
} convergence;

/* Passes until the gap is closed, or stops closing. `y` gets the best point, for every child. The
 * lower value stays true after a halt. */
estimate relaxation_converge(relaxation *r, int thread, const block *b, const double *state,
                             const convergence *goal, double *y);

/* Copies the values of each branch's first child to its other children, in this block alone. */
void relaxation_copy_to_twins(const relaxation *r, const block *b, double *y);
/* The same throughout the subtree. */
void relaxation_copy_to_all_twins(const relaxation *r, const block *b, double *y);

#endif
