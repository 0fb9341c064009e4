/* How a block is solved in integers. Each gets the first engine that applies, and moves on when one gives up.
 */
#ifndef PROXILP_PROXIMITY_ENGINES_ENGINE_H
#define PROXILP_PROXIMITY_ENGINES_ENGINE_H

#include "core/proximity/evaluator.h"

/* Where costs are integers, a bound must pass the next better value by half a unit. That covers every
 * rounding error as long as the terms of a cost stay under the limit; past it, the search gives up. */
#define INTEGER_MARGIN 0.5
#define LARGEST_INTEGER_COST 7e13

typedef struct {
    state_box state;
    double cutoff;      /* a lower bound that reaches this is answer enough */
    int64_t node_limit; /* for branch and cut; the answer may then be an open range. 0 for none */
    range *need; /* if not NULL, gets for each coordinate the states at which the answer's point fits */
    const double *at_least; /* a known lower bound, or NULL */
    double *x;              /* if not NULL, gets the point behind the upper value */
    double good_enough;     /* with `x`: a known point that costs no more ends the question */
} question;

/* Many values of a block's links, and at each the weighted sum of some children's values. */
typedef struct {
    int count, links, terms;
    double *values; /* link by link */
    range *spread;  /* by link */
    double *sums, *sizes;
} link_batch;

typedef enum { REMEMBERS_NOTHING, REMEMBERS_IF_SHARED, REMEMBERS_ALL } memory_use;

typedef struct {
    bool (*applies)(const worker *me, const block *b);
    /* Bounds on the least value over the states. False passes the question to the next engine. */
    bool (*solve)(worker *me, const block *b, const question *q, range *value);
    /* Completes a point of which `solve` gives only the block's own columns. May be NULL. */
    bool (*recover)(worker *me, const block *b, const double *state, double *y);
    /* Adds the child's values to the sums, or returns false. May be NULL. */
    bool (*solve_batch)(worker *me, const child *kid, link_batch *batch);
    memory_use memory; /* of its values by state */
    bool is_cheap;     /* about as fast as the relaxation */
    bool takes_boxes;  /* of states; otherwise the block's floor answers for them */
    bool gives_need;
} engine;

/* The engines, in the order in which they are tried. */
#define ENGINES(X)                                                                                           \
    X(leaf_lp_engine)                                                                                        \
    X(lp_engine)                                                                                             \
    X(stock_engine)                                                                                          \
    X(list_engine)                                                                                           \
    X(leaf_enumeration_engine)                                                                               \
    X(table_engine)                                                                                          \
    X(elimination_engine)                                                                                    \
    X(mip_engine)                                                                                            \
    X(subtree_engine)                                                                                        \
    X(inner_enumeration_engine)                                                                              \
    X(search_engine)

#define ENGINE_DECLARATION(name) extern const engine name;
ENGINES(ENGINE_DECLARATION)
extern const engine *const engines[];

/* Made on first use, since most leaves of a large tree never need it. */
typedef struct block_memory {
    memo values;                  /* the block's value by state */
    memo below_point, below_box;  /* the cost of all children by the links' values */
    _Atomic double *tails;        /* see below.c */
    struct witness_list *witness; /* see mip_engine.c */
    struct bundle *bundles;       /* of the root, by child; see cuts/bundle_cuts.c */
    double *prices;               /* by row; see cuts/knapsack_cuts.c */
    _Atomic(const struct flat_subtree *) flat;
} block_memory;

/* False without memory. */
bool engines_assign(worker *me);
/* Makes this the block's engine from now on. */
void engine_choose(const worker *me, const block *b, const engine *chosen);
/* NULL raises the halt. */
block_memory *engine_memory(worker *me, const block *b);
void engine_memory_release(block_memory *memory);

static inline const engine *engine_of(const worker *me, const block *b) {
    return engines[atomic_load_explicit(&record_of(me, b)->engine, memory_order_relaxed)];
}

static inline bool engine_is_cheap(const worker *me, const block *b) {
    return engine_of(me, b)->is_cheap &&
           !atomic_load_explicit(&record_of(me, b)->is_dear_elsewhere, memory_order_relaxed);
}

/* By a vote among a few of them. */
bool children_are_cheap(const worker *me, const block *b);
bool child_is_voter(const block *b, int k);

/* Bounds on the least value of the block over the states. They are settled, and INFINITY when there is no
 * point, unless the cutoff or the node limit came first. Meaningless after a halt. */
range engine_value(worker *me, const block *b, const question *q);
/* Writes a point of the subtree that costs at most `target`, or else an optimal one. False when there is
 * none, and after a halt. */
bool engine_point(worker *me, const block *b, const double *state, double target, double *y);
/* The same for every child, at these values of the links. `targets` is by child, or NULL. */
bool recover_children(worker *me, const block *b, const double *links, range *targets, double *y);
/* Has the order's task write each child's point, below the own columns in its `y`; it cancels when it cannot.
 */
bool complete_point(worker *me, const block *b, const double *state, work_order order);

bool recover_optimal_children(worker *me, const block *b, const double *state, double *y);

/* The batch lives on the worker's stack. False raises the halt. */
bool link_batch_start(worker *me, const block *b, int count, link_batch *batch);
void link_batch_set(link_batch *batch, int k, const double *links);
void engine_add_values(worker *me, const child *kid, link_batch *batch);
/* Less its rounding error. */
double link_batch_sum(const link_batch *batch, int k);

/* A bound above this proves that nothing in the block is worth having beside a point of this cost. */
double value_threshold(const worker *me, const block *b, double cost);

static inline bool value_is_settled(const worker *me, const block *b, range value) {
    return value.lower >= value.upper || value.lower >= value_threshold(me, b, value.upper);
}

/* subtree.c: the subtree written out as one leaf, with its id and state. NULL raises the halt. */
const block *subtree_as_leaf(worker *me, const block *b);
/* The same, made anew in this memory. NULL without any. */
const block *subtree_flatten(const worker *me, const block *b, scratch *memory);
/* mip_engine.c */
void witness_list_free(struct witness_list *list);

#endif
