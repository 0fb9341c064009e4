#include "core/proximity/engines/engine.h"

#include <assert.h>

#include "core/proximity/crossing/pricing.h"
#include "core/proximity/fit.h"
#include "core/proximity/known.h"
#include "core/proximity/remote/portable.h"

#define ENGINE_ADDRESS(name) &(name),
const engine *const engines[] = {ENGINES(ENGINE_ADDRESS) NULL};

static int first_that_applies(const worker *me, const block *b, int from) {
    while (!engines[from]->solve || !engines[from]->applies(me, b))
        from++;
    return from;
}

/* A block is asked for one state again when it has several parents, or sees only part of the links. */
bool engines_assign(worker *me) {
    const tree *t = me->shared->tree;
    bool *seen = calloc((size_t)t->blocks, sizeof(bool));
    for (int id = 0; seen && id < t->blocks; id++) {
        const block *b = t->block[id];
        atomic_init(&record_of(me, b)->engine, first_that_applies(me, b, 0));
        for (const child *kid = b->child; kid < b->child + b->children; kid++) {
            record_of(me, kid->block)->shared |= seen[kid->block->id] || kid->block->states < b->links;
            seen[kid->block->id] = true;
        }
    }
    bool fits = seen != NULL;
    free(seen);
    return fits;
}

void engine_choose(const worker *me, const block *b, const engine *chosen) {
    uint8_t number = 0;
    while (engines[number] != chosen)
        number++;
    atomic_store(&record_of(me, b)->engine, number);
}

block_memory *engine_memory(worker *me, const block *b) {
    block_record *record = record_of(me, b);
    block_memory *memory = atomic_load_explicit(&record->memory, memory_order_acquire);
    if (memory)
        return memory;
    block_memory *made = SCRATCH(&me->lasting, block_memory, 1);
    if (!made) {
        out_of_memory(me);
        return NULL;
    }
    memset(made, 0, sizeof *made);
    return atomic_compare_exchange_strong(&record->memory, &memory, made) ? made : memory;
}

void engine_memory_release(block_memory *memory) {
    if (!memory)
        return;
    memo_release(&memory->values);
    memo_release(&memory->below_point);
    memo_release(&memory->below_box);
    witness_list_free(memory->witness);
}

static int voters(const block *b) {
    return b->children < 8 ? b->children : 8;
}

static int voter(const block *b, int64_t vote) {
    return (int)(vote * b->children / voters(b));
}

bool child_is_voter(const block *b, int k) {
    return voter(b, ((int64_t)k * voters(b) + b->children - 1) / b->children) == k;
}

bool children_are_cheap(const worker *me, const block *b) {
    int cheap = 0;
    for (int vote = 0; vote < voters(b); vote++)
        cheap += engine_is_cheap(me, b->child[voter(b, vote)].block);
    return 4 * cheap >= 3 * voters(b);
}

double value_threshold(const worker *me, const block *b, double cost) {
    if (!isfinite(cost))
        return cost;
    if (b->integer_valued)
        return round_up(cost) - 1 + INTEGER_MARGIN;
    return cost - me->shared->tolerance * larger(1, fabs(cost));
}

static bool ask_or_recall(worker *me, const engine *e, const block *b, const question *q, range *value) {
    block_memory *memory = engine_memory(me, b);
    if (!memory || (memo_recall(&memory->values, q->state.lower, b->states, value) &&
                    (value->upper < INFINITY || value->lower >= q->cutoff)))
        return true;
    if (!e->solve(me, b, q, value))
        return false;
    if (!halted(me->halt) &&
        memo_keep(&memory->values, &me->shared->budget, q->state.lower, b->states, *value))
        worker_count(me, COUNT_EVICTIONS, 1);
    return true;
}

static bool ask(worker *me, const engine *e, const block *b, const question *q, range *value) {
    *value = (range){record_of(me, b)->floor, INFINITY};
    if (q->need && !e->gives_need)
        need_nothing(b, q->need);
    if (e->memory == REMEMBERS_NOTHING)
        return e->solve(me, b, q, value);
    if (!is_single_state(b, q->state))
        return !e->takes_boxes || e->solve(me, b, q, value);
    bool remembers = !q->x && (e->memory == REMEMBERS_ALL || record_of(me, b)->shared);
    return remembers ? ask_or_recall(me, e, b, q, value) : e->solve(me, b, q, value);
}

/* Returns the engine that answered. */
static const engine *dispatch(worker *me, const block *b, const question *q, range *value) {
    int number = atomic_load_explicit(&record_of(me, b)->engine, memory_order_acquire);
    while (!ask(me, engines[number], b, q, value) && !halted(me->halt))
        number = first_that_applies(me, b, number + 1);
    return engines[number];
}

range engine_value(worker *me, const block *b, const question *q) {
    range value;
    dispatch(me, b, q, &value);
    if (b->integer_valued && fabs(value.upper) > LARGEST_INTEGER_COST && isfinite(value.upper))
        halt_with(me->halt, VERDICT_NUMERICS);
    worker_count(me, COUNT_SCENARIO_SOLVES, 1);
    const known_subtree *known = me->shared->known ? known_at(me, b, q->state) : NULL;
    if (known && !halted(me->halt))
        audit_bound(known->point, value.lower, "the value of a block");
    assert(halted(me->halt) || value.lower <= value.upper);
    return value;
}

bool engine_point(worker *me, const block *b, const double *state, double target, double *y) {
    range value;
    const engine *e =
        dispatch(me, b, &(question){state_point(state), INFINITY, .x = y, .good_enough = target}, &value);
    return value.upper < INFINITY && !halted(me->halt) && (!e->recover || e->recover(me, b, state, y));
}

static void recover_group(visit *v) {
    const range *targets = v->evaluation->notes.value;
    while (visit_next(v))
        if (!engine_point(v->worker, v->child->block, v->state, targets ? targets[v->k].upper : -INFINITY,
                          v->y))
            v->worker->shared->evaluator->cancel(v->evaluation);
}

const portable_task portable_recovery = {.task = recover_group};

static bool write_children(worker *me, const block *b, work_order order, range *targets) {
    if (family_of(me, b)->pricing)
        return pricing_complete(me, order.y);
    scratch_mark mark = me->stack.top;
    evaluation work = {me, b, order, .notes = {.value = targets}};
    bool found = evaluate(&work) && !work.cancelled;
    scratch_return(&me->stack, mark);
    if (found)
        family_fill_copies(family_of(me, b), b, order.y);
    return found;
}

bool recover_children(worker *me, const block *b, const double *links, range *targets, double *y) {
    return write_children(me, b, (work_order){recover_group, .links = links, .y = y}, targets);
}

bool complete_point(worker *me, const block *b, const double *state, work_order order) {
    scratch_mark mark = me->stack.top;
    double *links = SCRATCH(&me->stack, double, b->links);
    if (stack_failed(me))
        return false;
    link_values(b, order.y, state, links);
    order.links = links;
    bool found = write_children(me, b, order, NULL);
    scratch_return(&me->stack, mark);
    return found;
}

bool recover_optimal_children(worker *me, const block *b, const double *state, double *y) {
    return complete_point(me, b, state, (work_order){recover_group, .y = y});
}

bool link_batch_start(worker *me, const block *b, int count, link_batch *batch) {
    scratch *stack = &me->stack;
    *batch = (link_batch){count,
                          b->links,
                          0,
                          SCRATCH(stack, double, (size_t)count *(size_t)b->links),
                          SCRATCH(stack, range, b->links),
                          SCRATCH(stack, double, count),
                          SCRATCH(stack, double, count)};
    if (stack_failed(me))
        return false;
    for (int l = 0; l < b->links; l++)
        batch->spread[l] = (range){INFINITY, -INFINITY};
    return true;
}

void link_batch_set(link_batch *batch, int k, const double *links) {
    batch->sums[k] = batch->sizes[k] = 0;
    for (int l = 0; l < batch->links; l++) {
        batch->values[(size_t)l * (size_t)batch->count + (size_t)k] = links[l];
        batch->spread[l] =
            (range){smaller(batch->spread[l].lower, links[l]), larger(batch->spread[l].upper, links[l])};
    }
}

static void add_values_singly(worker *me, const child *kid, link_batch *batch) {
    scratch_mark mark = me->stack.top;
    double *state = SCRATCH(&me->stack, double, kid->block->states);
    for (int k = 0; k < batch->count && !stack_failed(me) && !halted(me->halt); k++) {
        for (int c = 0; c < kid->block->states; c++)
            state[c] = batch->values[(size_t)kid->link[c] * (size_t)batch->count + (size_t)k];
        if (batch->sums[k] < INFINITY)
            batch->sums[k] +=
                kid->weight *
                engine_value(me, kid->block, &(question){state_point(state), .cutoff = INFINITY}).lower;
    }
    scratch_return(&me->stack, mark);
}

void engine_add_values(worker *me, const child *kid, link_batch *batch) {
    const engine *const *e = engines;
    while (*e && !((*e)->solve_batch && (*e)->applies(me, kid->block) && (*e)->solve_batch(me, kid, batch)))
        e++;
    if (!*e)
        add_values_singly(me, kid, batch);
    if (kid->block->integer_valued && is_whole(kid->weight) && batch->terms == 0)
        return;
    /* The sums are plain, for speed, so their error is bounded from their largest size. */
    batch->terms++;
    for (int k = 0; k < batch->count; k++)
        batch->sizes[k] = larger(batch->sizes[k], fabs(batch->sums[k]));
}

double link_batch_sum(const link_batch *batch, int k) {
    return safe_below((safe_sum){batch->sums[k], 0, 2 * DBL_EPSILON * batch->terms * batch->sizes[k]});
}
