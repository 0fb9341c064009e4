#include "core/search/below.h"

#include "core/relaxation/sweep.h"

/* A tail is the box bound over all states with one link beyond a threshold. Tails rise with the
 * threshold, and keep the enumeration from asking about ever farther states. Thresholds come in a
 * fixed ladder, so that each tail is computed once. The last slot holds the bound over all states. */
enum { RUNGS = 24 };

static double rung_height(int rung) {
    return (4 + 2 * (rung & 1)) << (rung >> 1); /* 4, 6, 8, 12, 16, ... */
}

typedef struct {
    search *search;
    const block *block;
    state_box links;
    bool at_point;
    double *values; /* by branch */
} branch_work;

static double branch_value(const branch_work *work, int k, int thread) {
    const child *br = &work->block->child[k];
    double lower[PLAN_MOST_LINKS], upper[PLAN_MOST_LINKS];
    branch_state(br, work->links.lower, lower);
    branch_state(br, work->links.upper, upper);
    question q = {.state = {lower, work->at_point ? lower : upper}, .cutoff = INFINITY};
    double value = search_value(work->search, thread, br->block, &q).lower;
    /* A child that has become dear needs the convex bound to spare it most states. */
    if (!search_is_cheap(work->search, br->block))
        atomic_store(&work->search->notes[work->block->id].engine, ENGINE_BOXES);
    return br->weight * value;
}

static void branch_task(void *context, int k, int thread) {
    const branch_work *work = context;
    work->values[k] = branch_value(work, k, thread);
}

static double sum_branches(search *s, int thread, const block *b, state_box links) {
    scratch *stack = search_stack(s, thread);
    scratch_mark mark = stack->top;
    branch_work work = {s, b, links, links.lower == links.upper, NULL};
    if (sweep_is_worth_threads(s->relaxation, b) && (work.values = SCRATCH(stack, double, b->children)))
        pool_for(s->relaxation->pool, thread, b->children, branch_task, &work);
    double sum = 0;
    for (int k = 0; k < b->children; k++) {
        double value = work.values ? work.values[k] : branch_value(&work, k, thread);
        if (value == INFINITY) {
            sum = INFINITY;
            break;
        }
        sum += value;
    }
    scratch_return(stack, mark);
    return sum;
}

/* `side` is 0 for links at least the threshold, and 1 for at most its negative; -1 is no limit. */
static double tail(search *s, int thread, const block *b, _Atomic double *slot, int link, int side,
                   int rung) {
    double value = atomic_load_explicit(slot, memory_order_relaxed);
    if (!isnan(value))
        return value;
    double lower[PLAN_MOST_LINKS], upper[PLAN_MOST_LINKS];
    for (int l = 0; l < b->links; l++) {
        lower[l] = l == link && side == 0 ? rung_height(rung) : -INFINITY;
        upper[l] = l == link && side == 1 ? -rung_height(rung) : INFINITY;
    }
    value = sum_branches(s, thread, b, (state_box){lower, upper});
    if (!halted(s->halt))
        atomic_store_explicit(slot, value, memory_order_relaxed);
    return value;
}

static _Atomic double *tails_of(search *s, int thread, const block *b, block_memory *memory) {
    spinlock *lock = &s->notes[b->id].lock;
    int slots = 2 * RUNGS * b->links + 1;
    spinlock_take(lock);
    if (!memory->tails && (memory->tails = SCRATCH(search_lasting(s, thread), _Atomic double, slots)))
        for (int k = 0; k < slots; k++)
            atomic_init(&memory->tails[k], NAN);
    _Atomic double *tails = memory->tails;
    spinlock_drop(lock);
    return tails;
}

double below_floor(search *s, int thread, const block *b) {
    block_memory *memory = search_memory(s, thread, b);
    _Atomic double *tails = memory ? tails_of(s, thread, b, memory) : NULL;
    if (!tails)
        return search_out_of_memory(s).upper;
    return tail(s, thread, b, &tails[(size_t)2 * RUNGS * (size_t)b->links], -1, -1, 0);
}

double below_tail(search *s, int thread, const block *b, const link_box *links, double cutoff) {
    _Atomic double *tails = atomic_load_explicit(&s->notes[b->id].memory, memory_order_acquire)->tails;
    double highest = -INFINITY;

    for (int l = 0; l < b->links; l++) {
        int side = links->ends[l] > 0 ? 0 : 1;
        double distance = side == 0 ? links->ends[l] : -links->ends[b->links + l];
        _Atomic double *ladder = tails + (size_t)(2 * l + side) * RUNGS;
        for (int rung = 0; rung < RUNGS && rung_height(rung) <= distance && highest < cutoff; rung++) {
            double known = atomic_load_explicit(&ladder[rung], memory_order_relaxed);
            highest =
                larger(highest, isnan(known) ? tail(s, thread, b, &ladder[rung], l, side, rung) : known);
        }
    }
    return highest;
}

bool below_recall(search *s, const block *b, const link_box *links, range *cost) {
    block_memory *memory = atomic_load_explicit(&s->notes[b->id].memory, memory_order_acquire);
    return memo_recall(links->is_point ? &memory->below_point : &memory->below_box, links->ends,
                       links->is_point ? b->links : 2 * b->links, cost);
}

double below_cost(search *s, int thread, const block *b, const link_box *links) {
    block_memory *memory = atomic_load_explicit(&s->notes[b->id].memory, memory_order_acquire);
    double cost =
        sum_branches(s, thread, b, (state_box){links->ends, links->ends + (links->is_point ? 0 : b->links)});
    if (!halted(s->halt) && memo_keep(links->is_point ? &memory->below_point : &memory->below_box, &s->budget,
                                      links->ends, links->is_point ? b->links : 2 * b->links, exactly(cost)))
        relaxation_count(s->relaxation, thread, COUNT_EVICTIONS, 1);
    return cost;
}
