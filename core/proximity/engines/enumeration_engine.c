/* Blocks with a few integer columns, which are tried one by one. */
#include "core/proximity/engines/enumeration.h"
#include "core/proximity/fit.h"

enum { OVERRUNS_BEFORE_MIP = 3 };

/* False when the steps were too few, or the block does not fit the scheme. */
static bool enumerate(worker *me, const block *b, const question *q, double steps, double *value, double *x) {
    block_record *record = record_of(me, b);
    const layout *p = atomic_load_explicit(&record->layout, memory_order_acquire);
    if (!p)
        atomic_store(&record->layout, p = layout_new(b, false, &me->lasting));
    *value = INFINITY;
    return p && enumerate_best(me, b, p, q->state, (int)steps, value, x);
}

static bool applies_to_leaf(const worker *me, const block *b) {
    (void)me;
    return b->children == 0 && layout_may_fit(b);
}

static bool solve_leaf(worker *me, const block *b, const question *q, range *value) {
    block_record *record = record_of(me, b);
    double found, own[LAYOUT_MOST_COLUMNS], *x = q->need && !q->x ? own : q->x;
    if (!enumerate(me, b, q, me->parameters->leaf_steps, &found, x)) {
        if (!record->layout || ++record->overruns >= OVERRUNS_BEFORE_MIP)
            engine_choose(me, b, elimination_engine.applies(me, b) ? &elimination_engine : &mip_engine);
        return false;
    }
    if (q->need && found < INFINITY)
        need_of_point(b, x, q->need);
    if (!q->x && atomic_load_explicit(&record->visits, memory_order_relaxed) <= me->parameters->list_after &&
        record->visits++ == me->parameters->list_after)
        point_list_try(me, b);
    *value = exactly(found);
    return true;
}

static bool applies_to_inner(const worker *me, const block *b) {
    bool cheap = b->children > 0 && b != me->shared->tree->root && layout_may_fit(b);
    for (int k = 0; cheap && k < b->children; k++)
        cheap = engine_is_cheap(me, b->child[k].block);
    return cheap;
}

/* Over a box, each row and link takes the state that suits it, which gives only a bound. */
static bool solve_inner(worker *me, const block *b, const question *q, range *value) {
    bool single = is_single_state(b, q->state);
    double found;
    if (enumerate(me, b, q, me->parameters->inner_steps, &found, q->x)) {
        *value = (range){found, single ? found : INFINITY};
        return true;
    }
    if (!halted(me->halt) && (single || !record_of(me, b)->layout))
        engine_choose(me, b, &search_engine);
    return false;
}

const engine leaf_enumeration_engine = {applies_to_leaf, solve_leaf, .is_cheap = true, .takes_boxes = true,
                                        .gives_need = true};
const engine inner_enumeration_engine = {applies_to_inner,         solve_inner,
                                         recover_optimal_children, .memory = REMEMBERS_IF_SHARED,
                                         .is_cheap = true,         .takes_boxes = true};
