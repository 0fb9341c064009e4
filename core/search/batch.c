/* Candidates priced many at once, branch by branch: each cheap leaf is then read once for all of them,
 * and may be tabulated. This only sifts. A candidate that survives is opened again with its bound. */
#include "core/search/node.h"
#include "core/search/table.h"

enum {

    SINGLES_FIRST = 1,

    LARGEST_BATCH = 2048,
    MOST_NUMBERS = 1 << 22
};

/* A waiting candidate's numbers are these, then its groups' bounds, then its links. */
enum { REST, BOUNDS };

typedef struct {
    boxes *node;
    _Atomic double *total; /* by candidate: a bound that rises group by group */
    _Atomic int64_t work;
} sifting;

static size_t record_width(const boxes *t) {
    return BOUNDS + (size_t)t->master->cuts->groups + (size_t)t->block->links;
}

static const double *record_of(const boxes *t, int candidate) {
    return t->batch.numbers.at + (size_t)candidate * record_width(t);
}

bool batch_is_wanted(const boxes *t) {
    return t->listener && t->priced >= SINGLES_FIRST && t->block->height == 1 &&
           t->block->children >= t->search->parameters->batch_from && !t->splits_links &&
           t->best < INFINITY && current_box(t)->effort == 0 &&
           record_width(t) * (size_t)t->search->parameters->first_batch <= MOST_NUMBERS &&
           node_branches_are_cheap(t);
}

bool batch_add(boxes *t, int number, double rest) {
    candidate_batch *batch = &t->batch;
    int groups = t->master->cuts->groups;
    if (!LIST_RESERVE(batch->numbers, (long)record_width(t)) || !LIST_PUSH(batch->boxes, number))
        return false;
    double *record = batch->numbers.at + batch->numbers.count;
    batch->numbers.count += (int)record_width(t);
    record[REST] = rest;
    memcpy(record + BOUNDS, t->group_value, (size_t)groups * sizeof(double));
    memcpy(record + BOUNDS + groups, t->links, (size_t)t->block->links * sizeof(double));
    batch->bound = batch->boxes.count == 1 ? t->bound : smaller(batch->bound, t->bound);
    return true;
}

bool batch_is_full(const boxes *t) {
    int count = t->batch.boxes.count;
    return count >= LARGEST_BATCH || count >= t->search->parameters->first_batch + 8 * t->batch.sifted ||
           (count > 0 && (size_t)(count + 1) * record_width(t) > MOST_NUMBERS);
}

/* The links of the candidates that are still in the running, link by link. */
typedef struct {
    int count, *candidate;
    double *links, *sums, *sizes, *state;
    range *spread;
} survivors;

static bool gather_survivors(const sifting *work, scratch *stack, survivors *alive) {
    const boxes *t = work->node;
    int waiting = t->batch.boxes.count, links = t->block->links, count = 0;
    int *candidate = SCRATCH(stack, int, waiting);
    for (int c = 0; candidate && c < waiting; c++)
        if (!node_rules_out(t, atomic_load_explicit(&work->total[c], memory_order_relaxed)))
            candidate[count++] = c;
    *alive = (survivors){count,
                         candidate,
                         SCRATCH(stack, double, (size_t)links *(size_t)count),
                         SCRATCH(stack, double, count),
                         SCRATCH(stack, double, count),
                         SCRATCH(stack, double, t->master->cuts->widest_state),
                         SCRATCH(stack, range, links)};
    if (stack->failed)
        return false;
    for (int l = 0; l < links; l++)
        alive->spread[l] = (range){INFINITY, -INFINITY};
    for (int c = 0; c < count; c++) {
        const double *value = record_of(t, candidate[c]) + BOUNDS + t->master->cuts->groups;
        alive->sums[c] = alive->sizes[c] = 0;
        for (int l = 0; l < links; l++) {
            alive->links[(size_t)l * (size_t)count + (size_t)c] = value[l];
            alive->spread[l] =
                (range){smaller(alive->spread[l].lower, value[l]), larger(alive->spread[l].upper, value[l])};
        }
    }
    return true;
}

static int64_t add_by_table(search *s, int thread, const child *br, const survivors *alive) {
    const plan *p = atomic_load_explicit(&s->notes[br->block->id].plan, memory_order_acquire);
    if (!p || br->block->own.rows > TABLE_MOST_ROWS)
        return 0;
    state_batch states = {.count = alive->count};
    for (int k = 0; k < br->block->states; k++) {
        states.values[k] = alive->links + (size_t)br->link[k] * (size_t)alive->count;
        states.spread[k] = alive->spread[br->link[k]];
    }
    return table_add_values(br->block, p, &states, br->weight, alive->sums, search_stack(s, thread));
}

static void add_branch(search *s, int thread, const child *br, const survivors *alive) {
    int64_t work = add_by_table(s, thread, br, alive);
    search_spend(s, thread, work);
    for (int c = 0; work == 0 && c < alive->count && !halted(s->halt); c++) {
        for (int k = 0; k < br->block->states; k++)
            alive->state[k] = alive->links[(size_t)br->link[k] * (size_t)alive->count + (size_t)c];
        question q = {.state = state_point(alive->state), .cutoff = INFINITY};
        if (alive->sums[c] < INFINITY)
            alive->sums[c] += br->weight * search_value(s, thread, br->block, &q).lower;
    }
    for (int c = 0; c < alive->count; c++)
        alive->sizes[c] = larger(alive->sizes[c], fabs(alive->sums[c]));
}

static void sift_group(void *context, int g, int thread) {
    sifting *work = context;
    const boxes *t = work->node;
    search *s = t->search;
    const branch_group *group = &t->master->cuts->group[g];
    scratch *stack = search_stack(s, thread);
    scratch_mark mark = stack->top;
    int64_t work_before = s->searcher[thread].work;
    survivors alive = {0};
    /* Leaves that turn out dear are better priced one candidate at a time, with cutoffs. */
    if (group->has_integer && node_branches_are_cheap(t) && !gather_survivors(work, stack, &alive))
        search_out_of_memory(s);
    for (int at = group->first; at < group->end && alive.count > 0 && !halted(s->halt); at++)
        add_branch(s, thread, &t->block->child[t->master->cuts->member[at]], &alive);
    for (int c = 0; c < alive.count && !halted(s->halt); c++) {
        double known = record_of(t, alive.candidate[c])[BOUNDS + g];
        if (!isfinite(known) || !(alive.sums[c] > known))
            continue;
        _Atomic double *total = &work->total[alive.candidate[c]];
        /* The sums are plain, for speed, so their error is bounded from their terms. */
        double error = t->block->integer_valued
                           ? 0
                           : DBL_EPSILON * (group->end - group->first + 2) * (alive.sizes[c] + fabs(*total));
        atomic_add_double(total, isinf(alive.sums[c]) ? INFINITY
                                                      : larger(0, sum_below(alive.sums[c], -known) - error));
    }
    atomic_fetch_add(&work->work, s->searcher[thread].work - work_before);
    scratch_return(stack, mark);
}

void batch_sift(boxes *t) {
    candidate_batch *batch = &t->batch;
    const cut_pool *cuts = t->master->cuts;
    scratch *stack = search_stack(t->search, t->thread);
    scratch_mark mark = stack->top;
    sifting work = {t, SCRATCH(stack, _Atomic double, batch->boxes.count), 0};
    if (!work.total) {
        search_out_of_memory(t->search);
        return;
    }
    for (int c = 0; c < batch->boxes.count; c++) {
        const double *record = record_of(t, c);
        safe_sum total = {record[REST], 0, 0};
        for (int g = 0; g < cuts->groups; g++)
            safe_add(&total, cuts->group[g].has_integer ? record[BOUNDS + g] : 0);
        atomic_init(&work.total[c], safe_below(total));
    }
    pool_for(t->search->relaxation->pool, t->thread, cuts->groups, sift_group, &work);
    for (int c = 0; c < batch->boxes.count && !halted(t->search->halt); c++) {
        box *waiting = &t->frontier.all.at[batch->boxes.at[c]];
        waiting->bound = larger(waiting->bound, work.total[c]);
        waiting->effort = 1;
        if (!node_closes(t, waiting->bound))
            frontier_open(&t->frontier, batch->boxes.at[c]);
    }
    if (!halted(t->search->halt)) {
        t->pricing_work = work.work / batch->boxes.count + 1;
        relaxation_count(t->search->relaxation, t->thread, COUNT_BATCHES, 1);
        batch->sifted += batch->boxes.count;
        batch->boxes.count = batch->numbers.count = 0;
    }
    scratch_return(stack, mark);
}
