#include "core/search/search.h"

#include <assert.h>

#include "core/relaxation/known.h"
#include "core/relaxation/sweep.h"
#include "core/search/boxes.h"
#include "core/search/enumerate.h"
#include "core/search/fit.h"
#include "core/search/kernel_leaf.h"
#include "core/search/options.h"
#include "core/search/whole.h"

enum { OVERRUNS_BEFORE_KERNEL = 3, CHILDREN_IN_A_TASK = 64 };

static bool has_continuous_state(const block *b) {
    for (int k = 0; k < b->states; k++)
        if (b->state_kind[k] == STATE_CONTINUOUS)
            return true;
    return false;
}

/* Only the root searches over continuous states: nested, such searches would multiply. */
static engine first_engine(const search *s, const block *b) {
    if (!b->has_integer)
        return ENGINE_RELAXATION;
    if (b->children == 0)
        return plan_may_fit(b) ? ENGINE_ENUMERATE : ENGINE_KERNEL;
    bool whole = has_continuous_state(b), cheap = plan_may_fit(b);
    for (int k = 0; k < b->children; k++) {
        const block *child = b->child[k].block;
        whole |= child->has_integer && has_continuous_state(child);
        cheap &= search_is_cheap(s, child);
    }
    return b == s->relaxation->tree->root ? ENGINE_BOXES
           : whole                        ? ENGINE_WHOLE
           : cheap                        ? ENGINE_ENUMERATE
                                          : ENGINE_BOXES;
}

/* A block is asked for one state again when it has several parents, or sees only part of the links. */
static void mark_shared(search *s, const block *b, bool *seen) {
    for (int k = 0; k < b->children; k++) {
        const block *child = b->child[k].block;
        s->notes[child->id].shared |= seen[child->id] || child->states < b->links;
        seen[child->id] = true;
    }
}

search *search_new(relaxation *r, size_t table_bytes) {
    const tree *t = r->tree;
    size_t searcher_bytes = (size_t)pool_threads(r->pool) * sizeof(searcher);
    search *s = calloc(1, sizeof *s);
    if (!s)
        return NULL;
    s->relaxation = r;
    s->halt = r->halt;
    s->parameters = r->parameters;
    s->tolerance = TOLERANCE_BLOCK_GAP;
    s->notes = calloc((size_t)t->blocks, sizeof(block_notes));
    s->searcher = aligned_alloc(_Alignof(searcher), searcher_bytes);
    if (s->searcher)
        memset(s->searcher, 0, searcher_bytes);
    atomic_init(&s->budget.bytes_left, (int64_t)(table_bytes < INT64_MAX ? table_bytes : INT64_MAX));
    bool *seen = calloc((size_t)t->blocks, sizeof(bool)), fits = s->notes && s->searcher && seen;
    for (int id = 0; fits && id < t->blocks; id++) {
        atomic_init(&s->notes[id].engine, first_engine(s, t->block[id]));
        mark_shared(s, t->block[id], seen);
    }
    free(seen);
    if (fits)
        return s;
    search_free(s);
    return NULL;
}

void search_free(search *s) {
    if (!s)
        return;
    for (int id = 0; s->notes && id < s->relaxation->tree->blocks; id++) {
        block_memory *memory = s->notes[id].memory;
        if (!memory)
            continue;
        memo_release(&memory->values);
        memo_release(&memory->below_point);
        memo_release(&memory->below_box);
        witness_list_free(memory->witness);
    }
    for (int t = 0; s->searcher && t < pool_threads(s->relaxation->pool); t++)
        mip_free(s->searcher[t].mip);
    free(s->notes);
    free(s->searcher);
    free(s);
}

block_memory *search_memory(search *s, int thread, const block *b) {
    block_notes *notes = &s->notes[b->id];
    block_memory *memory = atomic_load_explicit(&notes->memory, memory_order_acquire);
    if (memory)
        return memory;
    block_memory *made = SCRATCH(search_lasting(s, thread), block_memory, 1);
    if (!made) {
        search_out_of_memory(s);
        return NULL;
    }
    memset(made, 0, sizeof *made);
    return atomic_compare_exchange_strong(&notes->memory, &memory, made) ? made : memory;
}

double search_threshold(const search *s, const block *b, double cost) {
    if (!isfinite(cost))
        return cost;
    if (b->integer_valued)
        return round_up(cost) - 1 + INTEGER_MARGIN;
    return cost - s->tolerance * larger(1, fabs(cost));
}

static bool is_single_state(const block *b, state_box state) {
    for (int k = 0; state.lower != state.upper && k < b->states; k++)
        if (state.lower[k] != state.upper[k])
            return false;
    return true;
}

static void give_up_enumeration(search *s, const block *b) {
    atomic_store(&s->notes[b->id].engine, b->children > 0 ? ENGINE_BOXES : ENGINE_KERNEL);
}

/* False when another engine must answer. */
static bool by_enumeration(search *s, int thread, const block *b, state_box state, double *value, double *x) {
    block_notes *notes = &s->notes[b->id];
    const plan *p = atomic_load_explicit(&notes->plan, memory_order_acquire);
    if (!p) /* two threads may both make it; either copy serves */
        atomic_store(&notes->plan, p = plan_new(b, false, search_lasting(s, thread)));
    *value = INFINITY;
    if (p && enumerate_best(s, thread, b, p, state,
                            (int)(b->children > 0 ? s->parameters->inner_steps : s->parameters->leaf_steps),
                            value, x))
        return true;
    bool hopeless =
        !p || (b->children > 0 ? is_single_state(b, state) : ++notes->overruns >= OVERRUNS_BEFORE_KERNEL);
    if (!halted(s->halt) && hopeless)
        give_up_enumeration(s, b);
    return halted(s->halt);
}

static bool all_columns_bounded_integers(const program *p) {
    for (int j = 0; j < p->columns; j++)
        if (!p->integer[j] || !isfinite(p->upper[j] - p->lower[j]))
            return false;
    return true;
}

static void consider_options(search *s, int thread, const block *b) {
    block_notes *notes = &s->notes[b->id];
    if (atomic_load_explicit(&notes->visits, memory_order_relaxed) > s->parameters->list_after ||
        notes->visits++ != s->parameters->list_after || !all_columns_bounded_integers(&b->own))
        return;
    const options *list = options_new(s, thread, b);
    atomic_store(&notes->options, list);
    if (list)
        atomic_store(&notes->engine, ENGINE_OPTIONS);
}

static range leaf_value(search *s, int thread, const block *b, const question *q) {
    const options *list = atomic_load_explicit(&s->notes[b->id].options, memory_order_acquire);
    if (list) {
        search_spend(s, thread, 10);
        return exactly(options_value(list, b, q, NULL));
    }
    double value = 0, x[PLAN_MOST_COLUMNS];
    if (search_engine(s, b) != ENGINE_ENUMERATE ||
        !by_enumeration(s, thread, b, q->state, &value, q->need ? x : NULL))
        return kernel_leaf_value(s, thread, b, q, -INFINITY, NULL);
    if (q->need && value < INFINITY && !halted(s->halt))
        need_of_point(b, x, q->need);
    consider_options(s, thread, b);
    return exactly(value);
}

static range relaxed_value(search *s, int thread, const block *b, const double *state, double *y) {
    scratch *stack = search_stack(s, thread);
    scratch_mark mark = stack->top;
    y = y ? y : SCRATCH(stack, double, b->total_columns);
    if (!y)
        return search_out_of_memory(s);
    convergence goal = {.relative_gap = s->tolerance, .absolute_gap = s->tolerance};
    estimate e = relaxation_converge(s->relaxation, thread, b, state, &goal, y);
    scratch_return(stack, mark);
    search_spend(s, thread, 10 * b->total_nonzeros + 100);
    if (e.verdict == VERDICT_INFEASIBLE)
        return exactly(INFINITY);
    if (!(e.value.upper - e.value.lower <= TOLERANCE_OPTIMAL_GAP / 4 * larger(1, fabs(e.value.lower))))
        halt_with(s->halt, VERDICT_NUMERICS);
    return (range){smaller(e.value.lower, e.value.upper), e.value.upper};
}

/* `x` gets the block's own columns, and may be NULL. */
static range inner_value(search *s, int thread, const block *b, const double *state, double cutoff,
                         double *x) {
    double value = 0;
    if (search_engine(s, b) == ENGINE_ENUMERATE &&
        by_enumeration(s, thread, b, state_point(state), &value, x))
        return exactly(value);
    return boxes_solve(s, thread, b, state, cutoff, x);
}

static range remembered_value(search *s, int thread, const block *b, const question *q) {
    block_memory *memory = search_memory(s, thread, b);
    range value = {-INFINITY, INFINITY};
    if (!memory || (memo_recall(&memory->values, q->state.lower, b->states, &value) &&
                    (value.upper < INFINITY || value.lower >= q->cutoff)))
        return value;
    value = b->has_integer ? inner_value(s, thread, b, q->state.lower, q->cutoff, NULL)
                           : relaxed_value(s, thread, b, q->state.lower, NULL);
    if (!halted(s->halt) && memo_keep(&memory->values, &s->budget, q->state.lower, b->states, value))
        relaxation_count(s->relaxation, thread, COUNT_EVICTIONS, 1);
    return value;
}

static range dispatch(search *s, int thread, const block *b, const question *q) {
    engine e = search_engine(s, b);
    if (b->children == 0 && b->has_integer)
        return leaf_value(s, thread, b, q);
    if (e == ENGINE_WHOLE) {
        const whole *w = whole_of(s, thread, b);
        return w ? kernel_leaf_value(s, thread, &w->leaf, q, -INFINITY, NULL) : exactly(INFINITY);
    }
    if (q->need)
        need_nothing(b, q->need);
    double value = 0;
    bool single = is_single_state(b, q->state);
    if (e == ENGINE_ENUMERATE && (!single || !s->notes[b->id].shared) &&
        by_enumeration(s, thread, b, q->state, &value, NULL))
        return (range){value, single ? value : INFINITY};
    if (single)
        return remembered_value(s, thread, b, q);
    return (range){s->relaxation->floor[b->id], INFINITY};
}

range search_value(search *s, int thread, const block *b, const question *q) {
    range value = dispatch(s, thread, b, q);
    if (b->integer_valued && fabs(value.upper) > LARGEST_INTEGER_COST && isfinite(value.upper))
        halt_with(s->halt, VERDICT_NUMERICS);
    relaxation_count(s->relaxation, thread, COUNT_SCENARIO_SOLVES, 1);
    const known_subtree *known = s->relaxation->known ? known_at(s->relaxation, b, q->state) : NULL;
    if (known && !halted(s->halt))
        audit_bound(known->point, value.lower, "the value of a block");
    assert(halted(s->halt) || value.lower <= value.upper);
    return value;
}

typedef struct {
    search *search;
    const block *block;
    const double *links;
    const range *targets;
    double *y;
    int in_a_task;
    atomic_bool missing;
} recovery;

static void recover_branches(void *context, int item, int thread) {
    recovery *work = context;
    const block *b = work->block;
    const cut_pool *cuts = work->search->relaxation->record[b->id].cuts;
    scratch *stack = search_stack(work->search, thread);
    scratch_mark mark = stack->top;
    double *state = SCRATCH(stack, double, cuts->widest_state);
    bool found = state != NULL;
    for (int k = item * work->in_a_task; found && k < b->children && k < (item + 1) * work->in_a_task; k++) {
        branch_state(&b->child[k], work->links, state);
        found = search_point(work->search, thread, b->child[k].block, state,
                             work->targets ? work->targets[k].upper : -INFINITY, work->y + cuts->offset[k]);
    }
    if (!found)
        atomic_store(&work->missing, true);
    scratch_return(stack, mark);
}

bool search_children_points(search *s, int thread, const block *b, const double *links, const range *targets,
                            double *y) {
    recovery work = {s, b, links, targets, y, 1 + b->children / CHILDREN_IN_A_TASK, false};
    pool_for(sweep_is_worth_threads(s->relaxation, b) ? s->relaxation->pool : NULL, thread,
             (b->children + work.in_a_task - 1) / work.in_a_task, recover_branches, &work);
    if (work.missing)
        return false;
    relaxation_copy_to_twins(s->relaxation, b, y);
    return true;
}

static bool whole_point(search *s, int thread, const block *b, const question *q, double target, double *y) {
    const whole *w = whole_of(s, thread, b);
    double *x = w ? SCRATCH(search_stack(s, thread), double, w->leaf.own.columns) : NULL;
    if (!x || kernel_leaf_value(s, thread, &w->leaf, q, target, x).upper == INFINITY)
        return false;
    for (int j = 0; j < w->leaf.own.columns; j++)
        y[w->position[j]] = x[j];
    relaxation_copy_to_all_twins(s->relaxation, b, y);
    return true;
}

static bool write_point(search *s, int thread, const block *b, const double *state, double target,
                        double *y) {
    engine e = search_engine(s, b);
    question q = {.state = state_point(state), .cutoff = INFINITY};
    double value = 0;
    if (e == ENGINE_RELAXATION)
        return relaxed_value(s, thread, b, state, y).upper < INFINITY;
    if (e == ENGINE_WHOLE)
        return whole_point(s, thread, b, &q, target, y);
    const options *list = atomic_load_explicit(&s->notes[b->id].options, memory_order_acquire);
    if (list)
        return options_value(list, b, &q, y) < INFINITY;
    if (b->children == 0 && e == ENGINE_ENUMERATE && by_enumeration(s, thread, b, q.state, &value, y))
        return value < INFINITY;
    if (b->children == 0)
        return kernel_leaf_value(s, thread, b, &q, target, y).upper < INFINITY;
    double *links = SCRATCH(search_stack(s, thread), double, b->links);
    if (!links || inner_value(s, thread, b, state, INFINITY, y).upper == INFINITY || halted(s->halt))
        return false;
    link_values(b, y, state, links);
    return search_children_points(s, thread, b, links, NULL, y);
}

bool search_point(search *s, int thread, const block *b, const double *state, double target, double *y) {
    scratch *stack = search_stack(s, thread);
    scratch_mark mark = stack->top;
    bool found = write_point(s, thread, b, state, target, y);
    if (stack->failed)
        search_out_of_memory(s);
    scratch_return(stack, mark);
    return found && !halted(s->halt);
}
