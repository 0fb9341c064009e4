#include "core/proximity/engines/below.h"

#include "core/proximity/search.h"

/* A tail is the box bound over all states with one link beyond a threshold. Tails rise with the
 * threshold, and keep the enumeration from asking about ever farther states. Thresholds come in a
 * fixed ladder, so that each tail is computed once. The last slot holds the bound over all states. */
enum { RUNGS = 24 };

static double rung_height(int rung) {
    return (4 + 2 * (rung & 1)) << (rung >> 1); /* 4, 6, 8, 12, 16, ... */
}

static double sum_on_threads(worker *me, const block *b, state_box links) {
    scratch_mark mark = me->stack.top;
    evaluation work = {me, b, .order = {box_bound_group, .window = links}};
    double sum = 0;
    for (int g = 0, groups = evaluate(&work) ? family_of(me, b)->groups : 0; g < groups && sum < INFINITY;
         g++)
        sum = work.report[g].cost.lower == INFINITY ? INFINITY : sum + work.report[g].cost.lower;
    scratch_return(&me->stack, mark);
    return sum;
}

/* Calls dominate in small blocks, which therefore spare themselves the evaluator. */
static double sum_in_place(worker *me, const block *b, state_box links) {
    double sum = 0, lower[LAYOUT_MOST_LINKS], upper[LAYOUT_MOST_LINKS];
    for (const child *kid = b->child; kid < b->child + b->children && sum < INFINITY; kid++) {
        child_state(kid, links.lower, lower);
        child_state(kid, links.upper, upper);
        question q = {{lower, links.lower == links.upper ? lower : upper}, .cutoff = INFINITY};
        double value = engine_value(me, kid->block, &q).lower;
        sum = value == INFINITY ? INFINITY : sum + kid->weight * value;
    }
    return sum;
}

static double sum_children(worker *me, const block *b, state_box links) {
    bool is_large =
        (double)b->total_nonzeros >= me->parameters->threads_from && pool_threads(me->shared->pool) > 1;
    double sum = (is_large ? sum_on_threads : sum_in_place)(me, b, links);
    /* A child that has become dear needs the convex bound to spare it most states. */
    for (int k = 0; k < b->children; k++)
        if (!engine_is_cheap(me, b->child[k].block))
            engine_choose(me, b, &search_engine);
    return sum;
}

/* `side` is 0 for links at least the threshold, and 1 for at most its negative; -1 is no limit. */
static double tail(worker *me, const block *b, _Atomic double *slot, int link, int side, int rung) {
    double value = atomic_load_explicit(slot, memory_order_relaxed);
    if (!isnan(value))
        return value;
    double lower[LAYOUT_MOST_LINKS], upper[LAYOUT_MOST_LINKS];
    for (int l = 0; l < b->links; l++) {
        lower[l] = l == link && side == 0 ? rung_height(rung) : -INFINITY;
        upper[l] = l == link && side == 1 ? -rung_height(rung) : INFINITY;
    }
    value = sum_children(me, b, (state_box){lower, upper});
    if (!halted(me->halt))
        atomic_store_explicit(slot, value, memory_order_relaxed);
    return value;
}

static _Atomic double *tails_of(worker *me, const block *b, block_memory *memory) {
    spinlock *lock = &record_of(me, b)->lock;
    int slots = 2 * RUNGS * b->links + 1;
    spinlock_take(lock);
    if (!memory->tails && (memory->tails = SCRATCH(&me->lasting, _Atomic double, slots)))
        for (int k = 0; k < slots; k++)
            atomic_init(&memory->tails[k], NAN);
    _Atomic double *tails = memory->tails;
    spinlock_drop(lock);
    return tails;
}

double below_floor(worker *me, const block *b) {
    block_memory *memory = engine_memory(me, b);
    _Atomic double *tails = memory ? tails_of(me, b, memory) : NULL;
    if (!tails)
        return out_of_memory(me).upper;
    return tail(me, b, &tails[(size_t)2 * RUNGS * (size_t)b->links], -1, -1, 0);
}

double below_tail(worker *me, const block *b, const link_box *links, double cutoff) {
    _Atomic double *tails = atomic_load_explicit(&record_of(me, b)->memory, memory_order_acquire)->tails;
    double highest = -INFINITY;

    for (int l = 0; l < b->links; l++) {
        int side = links->ends[l] > 0 ? 0 : 1;
        double distance = side == 0 ? links->ends[l] : -links->ends[b->links + l];
        _Atomic double *ladder = tails + (size_t)(2 * l + side) * RUNGS;
        for (int rung = 0; rung < RUNGS && rung_height(rung) <= distance && highest < cutoff; rung++) {
            double known = atomic_load_explicit(&ladder[rung], memory_order_relaxed);
            highest = larger(highest, isnan(known) ? tail(me, b, &ladder[rung], l, side, rung) : known);
        }
    }
    return highest;
}

bool below_recall(worker *me, const block *b, const link_box *links, range *cost) {
    block_memory *memory = atomic_load_explicit(&record_of(me, b)->memory, memory_order_acquire);
    return memo_recall(links->is_point ? &memory->below_point : &memory->below_box, links->ends,
                       links->is_point ? b->links : 2 * b->links, cost);
}

double below_cost(worker *me, const block *b, const link_box *links) {
    block_memory *memory = atomic_load_explicit(&record_of(me, b)->memory, memory_order_acquire);
    double cost =
        sum_children(me, b, (state_box){links->ends, links->ends + (links->is_point ? 0 : b->links)});
    if (!halted(me->halt) &&
        memo_keep(links->is_point ? &memory->below_point : &memory->below_box, &me->shared->budget,
                  links->ends, links->is_point ? b->links : 2 * b->links, exactly(cost)))
        worker_count(me, COUNT_EVICTIONS, 1);
    return cost;
}
