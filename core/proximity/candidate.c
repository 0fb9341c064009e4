/* What the search does with a point of the master whose integer columns are whole. */
#include "core/proximity/fit.h"
#include "core/proximity/search.h"

/* A hard leaf first gets few nodes, and this many times more at each of a few returns. */
enum { EFFORT_GROWTH = 16, EFFORTS = 2, LONGEST_SWEEP_PAUSE = 32, MOST_REPEATS = 50 };

/* False when rounding has left the window, or broken a row with a large coefficient. */
static bool round_candidate(search *t) {
    const block *b = t->block;
    const open_window *w = &t->window;
    search_candidate *c = &t->candidate;
    int columns = b->own.columns;
    memcpy(c->x, t->master->point, (size_t)t->master->variables * sizeof(double));
    for (int j = 0; j < columns; j++)
        c->x[j] = column_value(&b->own, j, b->own.integer[j] ? round_nearest(c->x[j]) : c->x[j], w->lower[j],
                               w->upper[j]);
    link_values(b, c->x, t->state, c->links);
    bool is_inside = true;
    for (const int *l = w->bounded_links.at; l < w->bounded_links.at + w->bounded_links.count; l++) {
        double inside = clamped(c->links[*l], w->lower[columns + *l], w->upper[columns + *l]);
        is_inside &= inside == c->links[*l] || b->link_kind[*l] == STATE_CONTINUOUS;
        c->links[*l] = inside;
    }
    return is_inside && own_rows_hold(b, c->x, t->state, branching_column(t, 0) != NONE);
}

/* Takes the candidate, at this cost, if it is better. */
static void offer(search *t, double cost) {
    const block *b = t->block;
    const root_listener *root = t->root;
    if (!(cost < t->incumbent.cutoff) || (root && !b->integer_valued && cost > t->incumbent.threshold))
        return;
    if (root) {
        memcpy(root->y, t->candidate.x, (size_t)b->own.columns * sizeof(double));
        bool found = recover_children(t->worker, b, t->candidate.links, t->children.value, root->y);
        double checked = found ? root->on_point(root->context, root->y) : NAN;
        /* The point must bear out its evaluation, or windows would be closed on a false cost. */
        if (!(root->threshold(root->context, checked) <= cost)) {
            halt_with(t->worker->halt, VERDICT_NUMERICS);
            return;
        }
        root->share_incumbent(root->context, t);
    } else {
        search_take_incumbent(t, cost, t->candidate.x);
    }
}

static bool is_new_point(const search *t) {
    return memcmp(t->candidate.swept_at, t->candidate.x, (size_t)t->master->variables * sizeof(double)) != 0;
}

static bool continuous_groups_converged(const search *t) {
    range value = t->candidate.swept.continuous;
    return value.upper - value.lower <= t->worker->shared->tolerance / 4 * larger(1, fabs(value.lower));
}

/* Dear children are always worth a sweep. Cheap ones are not when it seldom helps; and at the root, whose
 * cuts are good from the start, only once it has been earned. */
static bool integer_sweep_pays(search *t) {
    return !children_are_cheap(t->worker, t->block) ||
           ((!t->root || cuts_sweep_is_earned(t)) && back_off_is_due(&t->candidate.sweeping));
}

/* Sweeps the relaxation at the candidate. True when the master should be solved again first. */
static bool sweep_candidate(search *t) {
    search_candidate *c = &t->candidate;
    bool is_new = is_new_point(t), again = !is_new && c->swept.complete;
    if (again && (continuous_groups_converged(t) || c->repeats > MOST_REPEATS))
        return false;
    if (is_new && cuts_separate(t, AT_CANDIDATE))
        return true;
    scope scope = t->family->has_integer && !again && integer_sweep_pays(t) ? ALL_GROUPS : CONTINUOUS_GROUPS;
    c->swept = (sweep_result){0};
    if (scope == CONTINUOUS_GROUPS && !t->family->has_continuous)
        return false;
    c->repeats = is_new ? 0 : c->repeats + 1;
    c->swept_scope = scope;
    memcpy(c->swept_at, c->x, (size_t)t->master->variables * sizeof(double));
    double enough = c->repeats > 1 ? INFINITY : t->incumbent.threshold - t->window.bound;
    c->swept = sweep(t->master, (sweep_request){c->x, scope, enough, .child_value = t->children.value});
    cuts_note_sweep(t);
    double wanted = search_share_of_way(t, children_are_cheap(t->worker, t->block) ? 0.1 : 0.001);
    bool paid = !c->swept.complete || c->swept.gain > wanted;
    if (scope == ALL_GROUPS)
        back_off_learn(&c->sweeping, paid, LONGEST_SWEEP_PAUSE);
    if (c->swept.complete && !t->family->has_integer)
        offer(t, own_cost(t->block, c->x) + c->swept.upper);
    if (c->swept.infeasible && c->repeats > 1)
        return false;
    return paid || c->swept.continuous_gain > 0 ||
           !(continuous_groups_converged(t) || c->repeats > MOST_REPEATS);
}

static int64_t node_limit(const search *t) {
    int effort = current_window(t)->effort;
    if (!t->root || t->family->has_continuous_links || effort >= EFFORTS)
        return 0;
    /* The first candidate of a wide root is seldom good, and only its point is wanted. */
    bool is_first = t->is_wide && effort == 0 && t->incumbent.value == INFINITY;
    return (int64_t)ceil(t->worker->parameters->first_node_limit *
                         pow(EFFORT_GROWTH, is_first ? -1 : effort));
}

/* A bound on all costs but the integer groups', wherever in the window these keep the candidate's state. */
static double rest_of_cost(const search *t) {
    const master *m = t->master;
    const family *f = t->family;
    const program *own = &t->block->own;
    bool all_pinned = family_pins_all_columns(f, t->block);
    safe_sum rest = {all_pinned ? t->candidate.swept.continuous.lower : lp_bound(m->lp), 0, 0};
    for (int j = 0; all_pinned && j < own->columns; j++)
        safe_add_product(&rest, own->cost[j], t->candidate.x[j]);
    for (int g = 0; !all_pinned && g < f->groups; g++)
        if (f->group[g].has_integer)
            safe_add(&rest,
                     -larger(t->candidate.group_bound[g], f->group[g].unit * m->point[m->variables + g]));
    return safe_below(rest);
}

/* The window is closed though its bound proves nothing, so that bound limits what the search can claim. */
static window_step give_up(search *t) {
    t->queue.closed = smaller(t->queue.closed, t->window.bound);
    return WINDOW_DONE;
}

/* The LP cannot tell the rest of the window from the candidate: only fixing integer columns can. */
static window_step exhaust_integer_columns(search *t, bool candidate_is_settled) {
    const program *own = &t->block->own;
    int column = branching_column(t, 0);
    if (column != NONE) {
        branch_on_fraction(t, column);
        return WINDOW_DONE;
    }
    bool all_integer = true;
    for (int j = 0; j < own->columns; j++) {
        all_integer &= own->integer[j];
        int rest = own->integer[j] ? branch_around_candidate(t, &j, 1) : NONE;
        if (rest != NONE) {
            window_open(t, rest);
            return WINDOW_DONE;
        }
    }
    return all_integer && candidate_is_settled && !halted(t->worker->halt) ? WINDOW_DONE : give_up(t);
}

static window_step close_or_exhaust(search *t, bool candidate_is_settled) {
    const search_incumbent *best = &t->incumbent;
    if (search_closes(t, t->window.bound))
        return WINDOW_DONE;
    bool is_rounding =
        !t->block->integer_valued && best->cutoff - t->window.bound <= 8 * (best->cutoff - best->threshold);
    return is_rounding ? give_up(t) : exhaust_integer_columns(t, candidate_is_settled);
}

typedef enum { SETTLED, UNSETTLED, PUT_OFF } evaluation_end;

/* Everything but the candidate's state goes back to the queue. That state does too, unless its bound closes
 * it. */
static window_step step_around(search *t, double bound_here, evaluation_end end) {
    int here = branch_around_candidate(t, t->family->pinned, t->family->pinned_count);
    if (search_closes(t, bound_here))
        return WINDOW_DONE;
    if (here == NONE && end == SETTLED) {
        bool rose = !t->family->has_continuous_links && window_raise_floors(t, t->candidate.group_bound);
        return rose ? WINDOW_AGAIN : close_or_exhaust(t, true);
    }
    here = here == NONE ? t->window.number : here;
    window *left = &t->queue.all.at[here];
    left->bound = larger(left->bound, bound_here);
    left->effort += end == UNSETTLED;
    left->was_put_off |= end == PUT_OFF;
    worker_count(t->worker, COUNT_PUT_OFF, end == PUT_OFF);
    window_open(t, here);
    return WINDOW_DONE;
}

static bool terms_are_too_large(const search *t) {
    double magnitude = 0;
    for (int j = 0; j < t->block->own.columns; j++)
        magnitude += fabs(t->block->own.cost[j] * t->candidate.x[j]);
    for (int g = 0; g < t->family->groups; g++)
        magnitude += isfinite(t->candidate.group_bound[g]) ? fabs(t->candidate.group_bound[g]) : 0;
    return t->block->integer_valued && magnitude > LARGEST_INTEGER_COST;
}

/* Among many candidates with dear children, a few children are often enough to put one back behind the
 * others. Plunges are for points, so they go all the way. */
static bool may_put_off(const search *t) {
    const window *here = current_window(t);
    return t->is_wide && !t->is_heuristic && t->incumbent.value < INFINITY && t->queue.plunge_left <= 0 &&
           !here->was_put_off && here->effort == 0 && !t->family->has_continuous_links &&
           t->worker->parameters->put_off_share < 1 && !children_are_cheap(t->worker, t->block);
}

/* The integer children's cost at the candidate, as far as it can matter, or until it has the candidate's
 * bound reach `enough`. */
static range evaluate_children(search *t, double rest, double enough) {
    search_candidate *c = &t->candidate;
    const block *b = t->block;
    double aim = b->integer_valued ? t->incumbent.threshold + INTEGER_MARGIN / 2 : t->incumbent.cutoff;
    bool guides_split = t->family->has_continuous_links && children_are_cheap(t->worker, b);
    bool are_known = c->swept.complete && c->swept_scope == ALL_GROUPS && !is_new_point(t);
    range below = running_bound(t, guides_split ? INFINITY : sum_above(smaller(aim, enough), -rest),
                                are_known, node_limit(t));
    c->evaluated++;
    if (terms_are_too_large(t))
        halt_with(t->worker->halt, VERDICT_NUMERICS);
    if (!halted(t->worker->halt))
        offer(t, own_cost(b, c->x) + c->swept.continuous.upper + below.upper);
    if (below.lower == INFINITY && !are_known && c->evaluated % 4 == 0)
        c->sweeping.waited = c->sweeping.pause; /* a feasibility cut may spare many such candidates */
    return below;
}

static window_step evaluate_and_branch(search *t) {
    family_bounds(t->family, t->candidate.x, t->candidate.group_bound);
    double rest = rest_of_cost(t);
    if (batch_is_wanted(t) && isfinite(rest) && !terms_are_too_large(t)) {
        int here = branch_around_candidate(t, t->family->pinned, t->family->pinned_count);
        batch_add(t, here == NONE ? t->window.number : here, rest);
        return WINDOW_DONE;
    }
    double share = t->worker->parameters->put_off_share;
    double enough = may_put_off(t) ? t->window.bound + search_share_of_way(t, share) : INFINITY;
    range below = evaluate_children(t, rest, enough);
    if (!halted(t->worker->halt) && !search_rules_out(t, t->window.bound))
        cuts_separate(t, AFTER_EVALUATION);
    if (halted(t->worker->halt))
        return WINDOW_AGAIN;
    if (search_closes(t, t->window.bound))
        return WINDOW_DONE;
    if (t->family->has_continuous_links)
        return split_where_answers_fail(t) ? WINDOW_DONE : step_around(t, t->window.bound, SETTLED);
    double bound_here = below.lower == INFINITY ? INFINITY : sum_below(rest, below.lower);
    if (enough < INFINITY && below.upper == INFINITY)
        return step_around(t, bound_here, PUT_OFF);
    bool is_settled = value_is_settled(t->worker, t->block, below) || node_limit(t) == 0;
    return step_around(t, bound_here, is_settled ? SETTLED : UNSETTLED);
}

window_step candidate_examine(search *t) {
    const search_candidate *c = &t->candidate;
    if (!round_candidate(t))
        return exhaust_integer_columns(t, true);
    if (sweep_candidate(t) || halted(t->worker->halt))
        return WINDOW_AGAIN;
    if (c->swept.infeasible) /* by less than the LP can see */
        return exhaust_integer_columns(t, true);
    if (t->family->has_integer)
        return evaluate_and_branch(t);
    offer(t, own_cost(t->block, c->x) + c->swept.upper);
    return halted(t->worker->halt)
               ? WINDOW_AGAIN
               : close_or_exhaust(t, continuous_groups_converged(t) && c->repeats <= MOST_REPEATS);
}

void candidate_try(search *t, const double *x) {
    search_candidate *c = &t->candidate;
    memcpy(c->x, x, (size_t)t->master->variables * sizeof(double));
    link_values(t->block, c->x, t->state, c->links);
    c->swept_at[0] = NAN;
    c->swept = (sweep_result){0};
    double own = own_cost(t->block, c->x), budget = t->incumbent.threshold - own;
    double way = budget - family_bounds(t->family, c->x, c->group_bound).upper;
    scope scope = children_are_cheap(t->worker, t->block) ? CONTINUOUS_GROUPS : ALL_GROUPS;
    sweep_result swept =
        sweep(t->master, (sweep_request){c->x, scope, way, .child_value = t->children.value});
    if (!swept.complete || halted(t->worker->halt))
        return;
    family_bounds(t->family, c->x, c->group_bound);
    child_notes notes = t->children; /* what they hold on the window does not hold here */
    t->children = (child_notes){.value = notes.value};
    range below = running_bound(t, budget - swept.continuous.upper, scope == ALL_GROUPS,
                                (int64_t)t->worker->parameters->first_node_limit);
    t->children = notes;
    if (!halted(t->worker->halt))
        offer(t, own + swept.continuous.upper + below.upper);
}
