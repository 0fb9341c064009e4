/* What the parts of proximity branching share: a record of each block, and the tools of each thread. */
#ifndef PROXILP_PROXIMITY_CONTEXT_H
#define PROXILP_PROXIMITY_CONTEXT_H

#include "core/base/halt.h"
#include "core/base/parameters.h"
#include "core/base/pool.h"
#include "core/base/scratch.h"
#include "core/lp/lp.h"
#include "core/mip/mip.h"
#include "core/proximity/family.h"
#include "core/proximity/memo.h"

typedef struct {
    union {
        family *family; /* of an inner block */
        uint8_t *basis; /* of a leaf that is not tiny */
    };
    double floor; /* a bound on its value at any state, from its columns' bounds */
    range *state_range;
    const struct variable_bounds *variable_bounds;
    bool *is_held; /* by column: a priced row may hold it up. NULL for none */
    struct scenario_cuts *cuts;
    atomic_int cut_in_pass;
    /* The engines' notes. The pointers are set on first use; of two threads' copies, either serves. */
    _Atomic(const struct layout *) layout;
    _Atomic(const struct point_list *) list;
    _Atomic(struct block_memory *) memory;
    _Atomic uint8_t engine, visits, overruns, long_overruns;
    bool shared;                   /* may be asked for one state again and again */
    atomic_bool is_dear_elsewhere; /* on the rank that solves it */
    spinlock lock;
} block_record;

/* Aligned so that threads share no cache line. */
typedef struct worker {
    _Alignas(64) struct proximity *shared;
    int thread;
    halt *halt;
    const parameters *parameters;
    stop_signal stop;
    int64_t unpolled;
    scratch stack, lasting;
    lp *leaf_lp;
    const program *leaf_loaded;
    mip *mip;
    struct master *spare_masters;
    const struct variable_bounds *last_bounds;
} worker;

/* See plans/first_plan.c. */
typedef struct {
    int tried;
    int64_t work, ended_at;
} first_plans;

typedef struct proximity {
    const tree *tree;
    pool *pool;
    const struct evaluator *evaluator;
    root_division division;
    block_record *record; /* by block, then by mean of blocks */
    int records;
    bool has_state_ranges, has_variable_bounds, has_gates;
    int cut_passes;
    double cut_gain;   /* of the last pass of scenario cuts; 0 unless more are to follow */
    bool is_tightened; /* by any cut inside a leaf */
    worker *worker;    /* by thread */
    memo_budget budget;
    parameters for_blocks;
    double tolerance; /* of a block's value, relative to it; less where the objective is a small difference */

    first_plans first_plans;
    int64_t foreign_work;         /* done before the method began, or by the direct method since */
    struct known_subtree **known; /* by block; NULL without an audit */
} proximity;

/* NULL without memory. */
proximity *proximity_new(const tree *tree, pool *pool, halt *halt, const parameters *parameters,
                         size_t table_bytes, root_division division);
void proximity_free(proximity *p);
/* A counter, over all threads. Work counts only as far as it was its own. On the first thread. */
int64_t proximity_counted(const proximity *p, counter kind);

static inline block_record *record_of(const worker *me, const block *b) {
    return &me->shared->record[b->id];
}

static inline family *family_of(const worker *me, const block *b) {
    return record_of(me, b)->family;
}

static inline void worker_count(const worker *me, counter kind, int64_t amount) {
    count_up(me->stop.counters, kind, amount);
}

/* True after a halt. */
static inline bool worker_poll(worker *me) {
    me->unpolled = 0;
    return halt_poll(me->halt, me->thread);
}

/* Counts work, and polls now and then. True after a halt. */
static inline bool worker_spend(worker *me, int64_t work) {
    enum { WORK_BETWEEN_POLLS = 20000 };
    worker_count(me, COUNT_WORK, work);
    return (me->unpolled += work) < WORK_BETWEEN_POLLS ? halted(me->halt) : worker_poll(me);
}

/* Raises the halt, and returns a value that says nothing. */
static inline range out_of_memory(const worker *me) {
    halt_with(me->halt, VERDICT_NO_MEMORY);
    return (range){-INFINITY, INFINITY};
}

/* Raises the halt if some request for scratch memory has failed. */
static inline bool stack_failed(const worker *me) {
    if (me->stack.failed)
        out_of_memory(me);
    return me->stack.failed;
}

/* Branch and cut with the solve's tolerance, parameters and stop signal. */
static inline mip_answer worker_solve_mip(worker *me, const program *p, mip_request request, double *x) {
    request.tolerance = me->shared->tolerance;
    request.parameters = &me->shared->for_blocks;
    request.stop = me->stop;
    return mip_solve(me->mip, p, &request, x);
}

#endif
