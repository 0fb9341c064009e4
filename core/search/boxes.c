#include "core/search/fit.h"
#include "core/search/node.h"

enum {

    FARTHEST_HULL = 1 << 13,
    LONGEST_PAUSE = 1 << 20
};
#define INTEGER_TOLERANCE 1e-7

static bool allocate(boxes *t, scratch *stack) {
    const block *b = t->block;
    int columns = b->own.columns, variables = t->master->variables;
    t->pinned = SCRATCH(stack, int, columns + b->links);
    t->best_x = SCRATCH(stack, double, columns);
    t->within = SCRATCH(stack, range, columns + b->links);
    t->pseudocosts = SCRATCH(stack, pseudocost, columns + 1);
    t->candidate = SCRATCH(stack, double, variables);
    t->swept_at = SCRATCH(stack, double, variables + 1);
    t->links = SCRATCH(stack, double, b->links);
    t->group_value = SCRATCH(stack, double, t->master->cuts->groups);
    t->branch_value = SCRATCH(stack, range, b->children);
    t->solution = t->listener ? SCRATCH(stack, double, b->total_columns) : NULL;
    if (stack->failed)
        return false;
    t->swept_at[0] = NAN;
    memset(t->pseudocosts, 0, (size_t)(columns + 1) * sizeof(pseudocost));
    for (int l = 0; l < b->links; l++)
        t->within[columns + l] = (range){-INFINITY, INFINITY};
    return true;
}

static void set_cutoff(boxes *t, double cutoff) {
    t->cutoff = cutoff;
    if (t->listener)
        t->threshold = t->listener->threshold(t->listener->context, cutoff);
    else if (t->block->integer_valued)
        t->threshold = search_threshold(t->search, t->block, cutoff);
    else /* the tolerance is for our own point: the asker needs all of its cutoff */
        t->threshold = smaller(cutoff, search_threshold(t->search, t->block, t->best));
}

static boxes *open_search(search *s, int thread, const block *b, const double *state,
                          const root_listener *listener, double cutoff) {
    scratch *stack = search_stack(s, thread);
    scratch_mark mark = stack->top;
    boxes *t = SCRATCH(stack, boxes, 1);
    if (!t) {
        search_out_of_memory(s);
        return NULL;
    }
    *t = (boxes){.search = s,
                 .thread = thread,
                 .block = b,
                 .state = state,
                 .listener = listener,
                 .mark = mark,
                 .best = INFINITY,
                 .closed = INFINITY,
                 .known = known_at(s->relaxation, b, state_point(state)),
                 .radius = NAN,
                 .current = NONE,
                 .next = NONE};
    set_cutoff(t, cutoff);
    t->master = master_open(s->relaxation, thread, b, state);
    box everything = {.parent = NONE, .dimension = NONE, .bound = -INFINITY, .floors = NONE};
    if (t->master && allocate(t, stack) && frontier_add(&t->frontier, everything) != NONE) {
        frontier_open(&t->frontier, 0);
        branching_find_pinned(t);
        return t;
    }
    search_out_of_memory(s);
    boxes_close(t);
    return NULL;
}

boxes *boxes_open_root(search *s, const root_listener *listener) {
    return open_search(s, 0, s->relaxation->tree->root, NULL, listener, INFINITY);
}

void boxes_close(boxes *t) {
    if (!t)
        return;
    frontier_free_lists(&t->frontier);
    free(t->parked.at);
    free(t->batch.boxes.at);
    free(t->batch.numbers.at);
    free(t->bounded_links.at);
    free(t->answers.value);
    free(t->answers.first);
    free(t->answers.asked);
    master_close(t->master);
    scratch_return(search_stack(t->search, t->thread), t->mark);
}

void boxes_take_incumbent(boxes *t, double cost, const double *x) {
    if (!(cost < t->best))
        return;
    t->best = cost;
    memcpy(t->best_x, x, (size_t)t->block->own.columns * sizeof(double));
    set_cutoff(t, smaller(cost, t->cutoff));
    while (t->parked.count > 0)
        frontier_open(&t->frontier, t->parked.at[--t->parked.count]);
}

void node_offer(boxes *t, double cost) {
    const block *b = t->block;
    if (!(cost < t->cutoff) || (t->listener && !b->integer_valued && cost > t->threshold))
        return;

    if (t->listener) {
        memcpy(t->solution, t->candidate, (size_t)b->own.columns * sizeof(double));
        bool found = search_children_points(t->search, t->thread, b, t->links, t->branch_value, t->solution);
        double checked = found ? t->listener->on_point(t->listener->context, t->solution) : NAN;
        /* The point must bear out what was priced, or boxes would be closed on a false cost. */
        if (!(t->listener->threshold(t->listener->context, checked) <= cost)) {
            halt_with(t->search->halt, VERDICT_NUMERICS);
            return;
        }
        cost = checked;
    }
    boxes_take_incumbent(t, cost, t->candidate);
}

static bool enter_box(boxes *t, int number) {
    const program *own = &t->block->own;
    const frontier *f = &t->frontier;
    t->current = number;
    t->bound = f->all.at[number].bound;
    for (int j = 0; j < own->columns; j++)
        t->within[j] = (range){own->lower[j], own->upper[j]};
    for (int k = 0; k < t->bounded_links.count; k++)
        t->within[own->columns + t->bounded_links.at[k]] = (range){-INFINITY, INFINITY};
    int earlier_links = t->bounded_links.count;
    for (int at = number; at != NONE; at = f->all.at[at].parent) {
        const box *step = &f->all.at[at];
        if (step->dimension == NONE)
            continue;
        range *r = &t->within[step->dimension];
        if (step->dimension >= own->columns && r->lower == -INFINITY && r->upper == INFINITY &&
            !LIST_PUSH(t->bounded_links, step->dimension - own->columns))
            return false;
        *r = (range){larger(r->lower, step->within.lower), smaller(r->upper, step->within.upper)};
    }
    for (int j = 0; j < own->columns; j++)
        master_set_bounds(t->master, j, t->within[j].lower, t->within[j].upper);
    for (int k = 0; k < t->bounded_links.count; k++) {
        int l = t->bounded_links.at[k];
        if (!master_set_link_bounds(t->master, l, t->within[own->columns + l].lower,
                                    t->within[own->columns + l].upper))
            return false;
        if (k >= earlier_links)
            t->bounded_links.at[k - earlier_links] = l;
    }
    t->bounded_links.count -= earlier_links;
    int floors = f->all.at[number].floors;
    for (int g = 0; g < t->master->cuts->groups; g++)
        master_set_group_floor(t->master, g, floors == NONE ? -INFINITY : f->floors.at[floors + g]);
    return true;
}

/* If the incumbent is not optimal, a better point lies within the radius of it. */
static bool is_beyond_radius(boxes *t) {
    if (!t->listener || t->best == INFINITY || t->processed < t->search->parameters->radius_after)
        return false;
    const program *own = &t->block->own;
    if (isnan(t->radius)) {
        bool open_window = false;
        for (int j = 0; j < own->columns; j++)
            open_window |= own->upper[j] - own->lower[j] > t->search->parameters->radius_after;
        t->radius = open_window ? t->listener->radius(t->listener->context) : INFINITY;
    }
    for (int j = 0; t->radius < INFINITY && j < own->columns; j++)
        if (t->within[j].lower > t->best_x[j] + t->radius || t->within[j].upper < t->best_x[j] - t->radius)
            return true;
    return false;
}

static bool lift_by_means(boxes *t) {
    if (!t->master->cuts->mean || !habit_is_due(&t->averaging))
        return false;
    bool paid = sweep_overall_mean(t->master, t->master->point, node_share_of_way(t, 0.3));
    habit_learn(&t->averaging, paid, LONGEST_PAUSE);
    return paid;
}

/* Cuts at a fractional point are sought once the master has had as much work as a sweep costs. */
static bool lift_fractional_point(boxes *t) {
    if (lift_by_means(t))
        return true;
    bool no_cuts_yet = t->processed == 1 && !t->listener;
    if ((!no_cuts_yet && t->master_work < SWEEP_WORK_PER_NONZERO * t->block->total_nonzeros) ||
        !habit_is_due(&t->sweeping_fractions))
        return false;
    sweep_result r =
        sweep(t->master, &(sweep_request){.point = t->master->point, .enough = t->threshold - t->bound});
    bool paid = r.infeasible || r.gain > node_share_of_way(t, 0.2);
    habit_learn(&t->sweeping_fractions, paid && !r.infeasible, LONGEST_PAUSE);
    t->master_work = 0;
    return paid;
}

static bool try_box_bound(boxes *t) {
    if (t->splits_links)
        return box_bound_raise(t);
    if (!t->has_integer_groups || t->priced < t->search->parameters->box_bounds_after ||
        !habit_is_due(&t->boxing))
        return false;
    bool rose = box_bound_raise(t);
    verdict v = rose ? master_solve(t->master, t->threshold) : VERDICT_UNBOUNDED;
    bool paid = v == VERDICT_CUTOFF || v == VERDICT_INFEASIBLE ||
                (v == VERDICT_OPTIMAL && lp_bound(t->master->lp) - t->bound > node_share_of_way(t, 0.3));
    habit_learn(&t->boxing, paid, LONGEST_PAUSE);
    return rose;
}

static box_outcome examine_box(boxes *t, bool *box_bounded) {
    master *m = t->master;
    if (node_closes(t, t->bound))
        return BOX_CLOSED;
    /* Past the threshold by a hair, so that reaching it is enough. */
    verdict v = master_solve(m, nextafter(t->threshold, INFINITY));
    int64_t work = (int64_t)m->columns * (lp_rows(m->lp) + 1) + m->cuts->groups;
    t->master_work += work;
    if (search_spend(t->search, t->thread, work + 100))
        return BOX_AGAIN;
    if (v == VERDICT_UNBOUNDED) {
        sweep(m, &(sweep_request){.point = m->point, .enough = INFINITY});
        return BOX_AGAIN;
    }
    double bound = v == VERDICT_INFEASIBLE ? INFINITY : lp_bound(m->lp);
    box *here = current_box(t);
    if (here->distance != 0)
        branching_learn(t, here, smaller(bound, t->threshold) - t->bound);
    here->distance = 0;
    here->bound = t->bound = larger(t->bound, bound);
    if (node_closes(t, t->bound))
        return BOX_CLOSED;
    if (t->plunge_left <= 0 &&
        t->bound > frontier_bound(&t->frontier) + TOLERANCE_BLOCK_GAP * fabs(t->bound)) {
        frontier_open(&t->frontier, t->current);
        return BOX_SPLIT;
    }
    int column = branching_fractional_column(t, INTEGER_TOLERANCE);
    if (!*box_bounded) {
        *box_bounded = true;
        if (try_box_bound(t))
            return BOX_AGAIN;
    }
    if (column == NONE)
        return candidate_examine(t);
    return lift_fractional_point(t) ? BOX_AGAIN : branch_on_fraction(t, column);
}

static void process_box(boxes *t, int number) {
    t->processed++;
    relaxation_count(t->search->relaxation, t->thread, COUNT_NODES, 1);
    box_outcome outcome = enter_box(t, number) ? BOX_AGAIN : node_out_of_memory(t);
    if (!halted(t->search->halt) && is_beyond_radius(t) && LIST_PUSH(t->parked, number))
        return;
    for (bool box_bounded = false; outcome == BOX_AGAIN && !halted(t->search->halt);)
        outcome = examine_box(t, &box_bounded);
    if (outcome == BOX_AGAIN)
        frontier_open(&t->frontier, number);
    if (node_holds_known(t))
        node_audit(t);
}

double boxes_bound(const boxes *t) {
    double bound = smaller(smaller(frontier_bound(&t->frontier), t->closed), t->cutoff);
    if (t->batch.boxes.count > 0)
        bound = smaller(bound, t->batch.bound);
    if (t->next != NONE)
        bound = smaller(bound, t->frontier.all.at[t->next].bound);
    for (int k = 0; t->frontier.heap.count + t->batch.boxes.count > 0 && k < t->parked.count; k++)
        bound = smaller(bound, t->frontier.all.at[t->parked.at[k]].bound);
    return bound;
}

/* A plunge follows one child after another down to a candidate, to find points early. */
static int choose_box(boxes *t) {
    int next = t->next;
    t->next = NONE;
    if (next != NONE && t->plunge_left-- > 0)
        return next;
    if (next != NONE)
        frontier_open(&t->frontier, next);
    if (t->frontier.heap.count == 0 || node_rules_out(t, frontier_bound(&t->frontier)))
        return NONE;
    bool plunge = t->cutoff == INFINITY
                      ? t->processed % 4 == 0
                      : (t->processed + 1) % (int64_t)t->search->parameters->plunge_every == 0;
    t->plunge_left = plunge ? 2 * t->block->own.columns + 8 : 0;
    return frontier_take(&t->frontier);
}

/* Hulls may cost a few times what the candidates so far have. */
static void try_hulls(boxes *t) {
    int64_t candidates = t->priced + t->batch.sifted;
    if (!t->listener || t->best == INFINITY || t->pinned_count < 2 ||
        candidates < t->search->parameters->hulls_after + 2 * t->hulls_at)
        return;
    t->hulls_at = candidates;
    if (enter_box(t, 0))
        hulls_add(t, (int)smaller(2 * (double)candidates, FARTHEST_HULL));
}

void boxes_run(boxes *t) {
    t->swept = (sweep_result){0}; /* a halt may have left anything in the values of that sweep */
    while (!halted(t->search->halt)) {
        try_hulls(t);
        int number = batch_is_full(t) ? NONE : choose_box(t);
        if (number == NONE && t->batch.boxes.count > 0) {
            batch_sift(t);
            node_audit(t);
            continue;
        }
        if (number == NONE) {
            node_closes(t, frontier_bound(&t->frontier));
            t->frontier.heap.count = 0;
            return;
        }
        process_box(t, number);
        if (t->listener)
            t->listener->on_bound(t->listener->context, boxes_bound(t));
    }
}

range boxes_solve(search *s, int thread, const block *b, const double *state, double cutoff, double *x) {
    boxes *t = open_search(s, thread, b, state, NULL, cutoff);
    if (!t)
        return (range){-INFINITY, INFINITY};
    boxes_run(t);
    bool is_proven = t->closed > t->threshold || t->closed == INFINITY;
    if (!is_proven &&
        (b->integer_valued || t->closed < t->cutoff - TOLERANCE_OPTIMAL_GAP / 4 * larger(1, fabs(t->closed))))
        halt_with(s->halt, VERDICT_NUMERICS);
    range value = {b->integer_valued ? t->cutoff : smaller(t->closed, t->best), t->best};
    if (x && t->best < INFINITY)
        memcpy(x, t->best_x, (size_t)b->own.columns * sizeof(double));
    boxes_close(t);
    return value;
}
