#include "core/proximity/search.h"

#include "core/proximity/plans/heuristic.h"

static void set_cutoff(search *t, double cutoff) {
    search_incumbent *best = &t->incumbent;
    best->cutoff = cutoff;
    if (t->root)
        best->threshold = t->root->threshold(t->root->context, cutoff);
    else if (t->block->integer_valued)
        best->threshold = value_threshold(t->worker, t->block, cutoff);
    else /* the tolerance is for our own point: the asker needs all of its cutoff */
        best->threshold = smaller(cutoff, value_threshold(t->worker, t->block, best->value));
}

static bool allocate(search *t, scratch *stack) {
    const block *b = t->block;
    int columns = b->own.columns, variables = t->master->variables;
    t->incumbent.x = SCRATCH(stack, double, columns);
    t->window.lower = SCRATCH(stack, double, columns + b->links);
    t->window.upper = SCRATCH(stack, double, columns + b->links);
    t->pseudocosts = SCRATCH(stack, pseudocost, columns + 1);
    t->candidate.x = SCRATCH(stack, double, variables);
    t->candidate.swept_at = SCRATCH(stack, double, variables + 1);
    t->candidate.links = SCRATCH(stack, double, b->links);
    t->candidate.group_bound = SCRATCH(stack, double, t->family->groups);
    t->candidate.usual_rise = SCRATCH(stack, double, t->family->groups);
    t->candidate.group_order = SCRATCH(stack, int, t->family->groups);
    t->children.value = SCRATCH(stack, range, b->children);
    if (stack_failed(t->worker))
        return false;
    t->candidate.swept_at[0] = NAN;
    for (int g = 0; g < t->family->groups; g++) {
        t->candidate.usual_rise[g] = 0;
        t->candidate.group_order[g] = g;
    }
    memset(t->pseudocosts, 0, (size_t)(columns + 1) * sizeof(pseudocost));
    for (int d = columns; d < columns + b->links; d++)
        t->window.lower[d] = -(t->window.upper[d] = INFINITY);
    return true;
}

search *search_open(worker *me, const block *b, const double *state, const root_listener *root,
                    double cutoff) {
    scratch_mark mark = me->stack.top;
    search *t = SCRATCH(&me->stack, search, 1);
    if (stack_failed(me))
        return NULL;
    *t = (search){me,
                  b,
                  family_of(me, b),
                  state,
                  root,
                  known_at(me, b, state_point(state)),
                  master_open(me, b, state),
                  mark,
                  .queue = {.next = NONE, .closed = INFINITY, .floor = -INFINITY},
                  .window = {.bound = -INFINITY},
                  .is_wide = root && b->own.columns >= me->parameters->wide_from,
                  .incumbent = {.value = INFINITY}};
    set_cutoff(t, cutoff);
    cuts_note_sweep(t);
    t->plans.started_at = search_work(t);

    if (t->master && allocate(t, &me->stack))
        window_open(t, window_add(t, NONE, NONE, -INFINITY, INFINITY));
    if (t->queue.open.count > 0)
        return t;
    search_close(t);
    return NULL;
}

void search_close(search *t) {
    if (!t)
        return;
    for (int k = 0; k < t->queue.all.count; k++)
        master_release_basis(t->master, t->queue.all.at[k].basis);
    void *arrays[] = {t->queue.all.at,     t->queue.floors.at,         t->queue.open.at,
                      t->queue.parked.at,  t->window.bounded_links.at, t->batch.windows.at,
                      t->batch.numbers.at, t->children.window_value,   t->children.first,
                      t->children.asked,   t->plans.walk.moves.at};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++)
        free(arrays[k]);
    master_close(t->master);
    scratch_return(&t->worker->stack, t->mark);
}

int64_t search_counted(const search *t, counter kind) {
    return t->root ? proximity_counted(t->worker->shared, kind) : counted(t->worker->stop.counters, kind);
}

void search_take_incumbent(search *t, double cost, const double *x) {
    if (!(cost < t->incumbent.value))
        return;
    t->incumbent.value = cost;
    memcpy(t->incumbent.x, x, (size_t)t->block->own.columns * sizeof(double));
    set_cutoff(t, smaller(cost, t->incumbent.cutoff));
    while (t->queue.parked.count > 0)
        window_open(t, t->queue.parked.at[--t->queue.parked.count]);
}

double search_bound(const search *t) {
    const window_queue *q = &t->queue;
    double bound = heap_least(&q->open);
    if (t->batch.windows.count > 0)
        bound = smaller(bound, t->batch.bound);
    if (q->next != NONE)
        bound = smaller(bound, q->all.at[q->next].bound);
    bool is_over = q->open.count + t->batch.windows.count == 0 && q->next == NONE;
    for (int k = 0; !is_over && k < q->parked.count; k++)
        bound = smaller(bound, q->all.at[q->parked.at[k]].bound);
    return smaller(smaller(larger(bound, q->floor), q->closed), t->incumbent.cutoff);
}

/* If the incumbent is not optimal, a better point lies within the radius of it. */
static bool is_beyond_radius(const search *t) {
    if (!t->root || t->incumbent.value == INFINITY || (double)t->nodes < t->worker->parameters->radius_after)
        return false;
    double radius = t->root->radius(t->root->context);
    for (int j = 0; radius < INFINITY && j < t->block->own.columns; j++)
        if (t->window.lower[j] > t->incumbent.x[j] + radius ||
            t->window.upper[j] < t->incumbent.x[j] - radius)
            return true;
    return false;
}

/* Solves the master over the window, and raises its bound. False when it must be solved again. */
static bool relax(search *t) {
    master *m = t->master;
    m->skips_old_cuts = t->root != NULL;
    verdict v = search_solve_master(t);
    m->skips_old_cuts = false;
    /* The work on a candidate counts on every cut. */
    if (t->root && v == VERDICT_OPTIMAL && m->live.count < m->notes.count &&
        branching_column(t, INTEGER_TOLERANCE) == NONE)
        v = search_solve_master(t);
    if (worker_spend(t->worker, 2000))
        return false;
    if (v == VERDICT_UNBOUNDED) {
        sweep(m, (sweep_request){m->point, .enough = INFINITY});
        return false;
    }
    double bound = v == VERDICT_INFEASIBLE ? INFINITY : lp_bound(m->lp);
    window *here = current_window(t);
    if (here->distance != 0)
        pseudocost_learn(t->pseudocosts, t->block->own.columns, here->dimension, here->distance,
                         smaller(bound, t->incumbent.threshold) - t->window.bound);
    here->distance = 0;
    here->bound = t->window.bound = larger(t->window.bound, bound);
    return true;
}

static bool has_fallen_behind(const search *t) {
    double bound = t->window.bound, least = heap_least(&t->queue.open);
    double lead = t->queue.follows_child
                      ? t->worker->parameters->master_plunge_share * (t->incumbent.threshold - least)
                      : 0;
    return t->queue.plunge_left <= 0 && bound > least + larger(TOLERANCE_BLOCK_GAP * fabs(bound), lead);
}

/* The step of the paper: relax, and where that gives integers, evaluate the children, which recurses. */
static window_step explore(search *t) {
    for (bool is_new = true; !halted(t->worker->halt);) {
        if (!search_rules_out(t, t->window.bound) && !relax(t))
            continue;
        if (search_closes(t, t->window.bound))
            return WINDOW_DONE;
        if (has_fallen_behind(t))
            return WINDOW_AGAIN;
        bool raised = is_new && cuts_separate(t, AT_WINDOW);
        is_new = false;
        if (raised)
            continue;
        int column = branching_column(t, INTEGER_TOLERANCE);
        if (column == NONE && candidate_examine(t) == WINDOW_DONE)
            return WINDOW_DONE;
        if (column != NONE && !cuts_separate(t, AT_FRACTION) && branch_or_narrow(t) == WINDOW_DONE)
            return WINDOW_DONE;
    }
    return WINDOW_AGAIN;
}

void search_run(search *t) {
    while (!halted(t->worker->halt) && !search_is_out_of_work(t)) {
        if (t->root)
            t->root->share_incumbent(t->root->context, t);
        if (t->root && !t->is_heuristic)
            heuristics_run(t);
        if (!t->is_heuristic)
            cuts_separate(t, BETWEEN_WINDOWS);
        if (batch_is_full(t) || !window_enter_next(t)) {
            if (t->batch.windows.count == 0)
                return;
            batch_sift(t);
            continue;
        }
        int number = t->window.number;
        t->nodes++;
        worker_count(t->worker, COUNT_NODES, 1);
        bool is_parked = is_beyond_radius(t) && LIST_PUSH(t->queue.parked, number);
        if (!is_parked && explore(t) == WINDOW_AGAIN)
            window_open(t, t->window.number);
        window_audit(t, number);
        if (t->root && halt_reason(t->worker->halt) != VERDICT_NO_MEMORY)
            t->root->on_bound(t->root->context, search_bound(t));
    }
}
