/* Proximity branching on the stage tree: what its engines share, and the recursion that joins them. */
#ifndef PROXILP_SEARCH_SEARCH_H
#define PROXILP_SEARCH_SEARCH_H

#include "core/mip/mip.h"
#include "core/relaxation/relaxation.h"
#include "core/search/memo.h"

/* Where costs are integers, a bound must pass the next better value by half a unit. That covers every
 * rounding error as long as the terms of a cost stay under the limit; past it, the search gives up. */
#define INTEGER_MARGIN 0.5
#define LARGEST_INTEGER_COST 7e13

/* How a block is solved in integers. */
typedef enum {
    ENGINE_RELAXATION, /* no integer column below: the relaxation is the answer */
    ENGINE_OPTIONS,    /* a leaf with few points, kept as a sorted list */
    ENGINE_ENUMERATE,  /* a few integer columns, tried one by one */
    ENGINE_KERNEL,     /* a leaf, by branch and cut */
    ENGINE_WHOLE,      /* a subtree that no search over states would finish, as one leaf */
    ENGINE_BOXES       /* an inner block, by best-first search over boxes */
} engine;

typedef struct {
    _Atomic uint8_t engine;
    _Atomic uint8_t visits;                  /* counts only the first few */
    _Atomic uint8_t overruns, long_overruns; /* of enumeration, alone and in place of the kernel */
    bool shared;                             /* may be asked for one state again and again */
    spinlock lock;                           /* guards what is made on first use */
    _Atomic(const struct plan *) plan;
    _Atomic(const struct options *) options;
    _Atomic(struct block_memory *) memory;
} block_notes;

/* Made on first use, since most leaves of a large tree never need it. */
typedef struct block_memory {
    memo values;                  /* the block's value by state */
    memo below_point, below_box;  /* the cost of all branches by the links' values */
    _Atomic double *tails;        /* see below.c */
    struct witness_list *witness; /* see kernel_leaf.c */
    _Atomic(const struct whole *) whole;
} block_memory;

typedef struct {
    _Alignas(64) mip *mip;
    int64_t work; /* a rough count of operations, which decides what is worth trying */
    int64_t polled_at;
} searcher;

typedef struct {
    relaxation *relaxation;
    halt *halt;
    block_notes *notes; /* by block */
    searcher *searcher; /* by thread */
    memo_budget budget;
    const parameters *parameters;
    double tolerance; /* of a block's value, relative to it; less where the objective is a small difference */
} search;

/* One question about a block. Only a leaf, or a subtree solved whole, takes a proper box of states
 * and answers exactly; any other block then gives a lower bound. */
typedef struct {
    state_box state;
    double cutoff;      /* a lower bound that reaches this is answer enough */
    int64_t node_limit; /* for the kernel; the answer may then be an open range. 0 for none */
    range *need; /* if not NULL, gets for each coordinate the states at which the answer's point fits */
    const double *at_least; /* a known lower bound, or NULL */
} question;

search *search_new(relaxation *r, size_t table_bytes);
void search_free(search *s);

/* Bounds on the least value of the block over the states. They are settled, and INFINITY when there is
 * no point, unless the cutoff or the node limit came first. Meaningless after a halt. */
range search_value(search *s, int thread, const block *b, const question *q);

/* Writes a point of the subtree that costs at most `target`, or else an optimal one. False when there
 * is none, and after a halt. */
bool search_point(search *s, int thread, const block *b, const double *state, double target, double *y);

/* The same for every child of a block, at these values of its links. `targets` is by branch, or NULL. */
bool search_children_points(search *s, int thread, const block *b, const double *links, const range *targets,
                            double *y);

/* NULL raises the halt. */
block_memory *search_memory(search *s, int thread, const block *b);

/* A bound above this proves that nothing in the block is worth having beside a point of this cost. */
double search_threshold(const search *s, const block *b, double cost);

static inline bool search_is_settled(const search *s, const block *b, range value) {
    return value.lower >= value.upper || value.lower >= search_threshold(s, b, value.upper);
}

static inline engine search_engine(const search *s, const block *b) {
    return (engine)atomic_load_explicit(&s->notes[b->id].engine, memory_order_relaxed);
}

/* Whether the block is solved in integers about as fast as its relaxation. */
static inline bool search_is_cheap(const search *s, const block *b) {
    engine e = search_engine(s, b);
    return e == ENGINE_OPTIONS || e == ENGINE_ENUMERATE || (e == ENGINE_RELAXATION && b->children == 0);
}

static inline scratch *search_stack(const search *s, int thread) {
    return &s->relaxation->place[thread].stack;
}

static inline scratch *search_lasting(const search *s, int thread) {
    return &s->relaxation->place[thread].lasting;
}

static inline range exactly(double value) {
    return (range){value, value};
}

static inline range search_out_of_memory(search *s) {
    halt_with(s->halt, VERDICT_NO_MEMORY);
    return (range){-INFINITY, INFINITY};
}

/* Counts work, and polls the stop signal about every tenth of a millisecond of it. True after a halt. */
static inline bool search_spend(search *s, int thread, int64_t work) {
    searcher *me = &s->searcher[thread];
    me->work += work;
    relaxation_count(s->relaxation, thread, COUNT_WORK, work);
    if (me->work - me->polled_at < 20000)
        return halted(s->halt);
    me->polled_at = me->work;
    return halt_poll(s->halt, thread);
}

#endif
