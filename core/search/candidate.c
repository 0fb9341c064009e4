/* What the search does with a point of the master whose integer columns are integer. */
#include "core/relaxation/means.h"
#include "core/search/fit.h"
#include "core/search/node.h"

/* A hard leaf first gets few nodes: that gives a point early, and often bound enough to move on. */
enum {

    EFFORT_GROWTH = 16,
    EFFORTS = 2,
    LONGEST_SWEEP_PAUSE = 32,
    MOST_REPEATS = 50,

    LONGEST_TILT_PAUSE = 16,
    MOST_MEAN_LIFTS = 1000
};

static void round_candidate(boxes *t) {
    const block *b = t->block;
    int columns = b->own.columns;
    for (int v = 0; v < t->master->variables; v++) {
        double value = t->master->point[v];
        if (v < columns)
            value = larger(t->within[v].lower,
                           smaller(t->within[v].upper, b->own.integer[v] ? round_down(value + 0.5) : value));
        t->candidate[v] = value;
    }
    link_values(b, t->candidate, t->state, t->links);
    for (int k = 0; k < t->bounded_links.count; k++) {
        int l = t->bounded_links.at[k];
        if (b->link_kind[l] == STATE_CONTINUOUS)
            t->links[l] =
                larger(t->within[columns + l].lower, smaller(t->within[columns + l].upper, t->links[l]));
    }
}

/* Rounding may have left the box, or broken a row with a large coefficient. */
static bool candidate_holds(const boxes *t) {
    for (int k = 0; k < t->bounded_links.count; k++) {
        int l = t->bounded_links.at[k];
        range within = t->within[t->block->own.columns + l];
        if (t->links[l] < within.lower || t->links[l] > within.upper)
            return false;
    }
    return own_rows_hold(t->block, t->candidate, t->state, branching_fractional_column(t, 0) != NONE);
}

static bool was_swept_here(const boxes *t) {
    return t->swept.complete &&
           memcmp(t->swept_at, t->candidate, (size_t)t->master->variables * sizeof(double)) == 0;
}

static bool continuous_groups_converged(const boxes *t) {
    range value = t->swept.continuous;
    return value.upper - value.lower <= t->search->tolerance / 4 * larger(1, fabs(value.lower)) ||
           t->repeats > MOST_REPEATS;
}

/* Dear branches are always worth a sweep. Cheap ones are not when it seldom helps; and at the root, whose
 * cuts are good from the start, only once the search has had as much work as a sweep costs. */
static bool sweep_pays(boxes *t) {
    if (!node_branches_are_cheap(t))
        return true;
    t->master_work += t->pricing_work;
    bool earned = !t->listener || t->master_work >= SWEEP_WORK_PER_NONZERO * t->block->total_nonzeros;
    return earned && habit_is_due(&t->sweeping);
}

/* Sweeps the relaxation at the candidate. True when the master should be solved again first. */
static bool lift_candidate(boxes *t) {
    size_t bytes = (size_t)t->master->variables * sizeof(double);
    bool again = was_swept_here(t);
    if (again && continuous_groups_converged(t))
        return false;
    bool new_point = memcmp(t->swept_at, t->candidate, bytes) != 0;
    if (new_point && t->mean_lifts++ < MOST_MEAN_LIFTS &&
        means_lift(t->master, t->candidate, node_share_of_way(t, 0.2)))
        return true;
    t->mean_lifts = 0;
    bool integer_too = t->has_integer_groups && !again && sweep_pays(t);
    if (!integer_too && !t->has_continuous_groups) {
        t->swept = (sweep_result){0};
        return false;
    }
    t->repeats = new_point ? 0 : t->repeats + 1;
    memcpy(t->swept_at, t->candidate, bytes);
    t->swept_integer_groups = integer_too;
    t->master_work = 0;
    t->swept =
        sweep(t->master, &(sweep_request){.point = t->candidate,
                                          .enough = t->repeats > 1 ? INFINITY : t->threshold - t->bound,
                                          .only_continuous = !integer_too,
                                          .branch_value = t->branch_value});
    const sweep_result *r = &t->swept;
    bool worthwhile =
        !r->complete || r->gain > node_share_of_way(t, node_branches_are_cheap(t) ? 0.1 : 0.001);
    if (integer_too)
        habit_learn(&t->sweeping, worthwhile, LONGEST_SWEEP_PAUSE);
    if (r->complete && !t->has_integer_groups)
        node_offer(t, own_cost(t->block, t->candidate) + r->upper);
    if (r->infeasible && t->repeats > 1)
        return false;
    return worthwhile || r->continuous_gain > 0 || !continuous_groups_converged(t);
}

static int64_t node_limit(const boxes *t) {
    int effort = current_box(t)->effort;
    int64_t limit = (int64_t)t->search->parameters->first_node_limit;
    for (int k = 0; k < effort; k++)
        limit *= EFFORT_GROWTH;
    return t->listener && !t->splits_links && effort < EFFORTS ? limit : 0;
}

/* A bound on all costs but the integer groups', wherever in the box these keep the candidate's state. */
static double rest_of_cost(const boxes *t) {
    const master *m = t->master;
    const block *b = t->block;
    bool all_pinned =
        t->pinned_count == b->own.columns && (t->pinned_count == 0 || t->pinned[0] < b->own.columns);
    safe_sum rest = {all_pinned ? t->swept.continuous.lower : lp_bound(m->lp), 0, 0};
    for (int j = 0; all_pinned && j < b->own.columns; j++)
        safe_add_product(&rest, b->own.cost[j], t->candidate[j]);
    for (int g = 0; !all_pinned && g < m->cuts->groups; g++)
        if (m->cuts->group[g].has_integer)
            safe_add(&rest, -larger(t->group_value[g], m->cuts->group[g].unit * m->point[m->variables + g]));
    return safe_below(rest);
}

/* The LP cannot tell the rest of the box from the candidate: only fixing integer columns can. */
static box_outcome exhaust_integer_columns(boxes *t, bool candidate_is_settled) {
    const program *own = &t->block->own;
    int column = branching_fractional_column(t, 0);
    if (column != NONE)
        return branch_on_fraction(t, column);
    bool all_integer = true;
    for (int j = 0; j < own->columns; j++) {
        all_integer &= own->integer[j];
        int rest = own->integer[j] ? branch_around_candidate(t, &j, 1) : NONE;
        if (halted(t->search->halt))
            return BOX_AGAIN;
        if (rest != NONE) {
            frontier_open(&t->frontier, rest);
            return BOX_SPLIT;
        }
    }
    if (!all_integer || !candidate_is_settled)
        t->closed = smaller(t->closed, t->bound);
    return BOX_CLOSED;
}

/* Whatever is left to rounding error is closed, and its bound remembered. */
static box_outcome close_or_exhaust(boxes *t, bool candidate_is_settled) {
    if (node_closes(t, t->bound))
        return BOX_CLOSED;
    if (t->block->integer_valued || !(t->cutoff - t->bound <= 8 * (t->cutoff - t->threshold)))
        return exhaust_integer_columns(t, candidate_is_settled);
    t->closed = smaller(t->closed, t->bound);
    return BOX_CLOSED;
}

/* Everything but the candidate's state goes back to the frontier. That state does too, unless its
 * bound closes it. */
static box_outcome step_around(boxes *t, double bound_here, bool settled) {
    int here = branch_around_candidate(t, t->pinned, t->pinned_count);
    if (halted(t->search->halt))
        return BOX_AGAIN;
    if (node_closes(t, bound_here))
        return BOX_SPLIT;
    if (here == NONE && settled && !t->splits_links && box_bound_keep(t))
        return BOX_AGAIN;
    if (here == NONE && settled)
        return close_or_exhaust(t, true);
    box *left = &t->frontier.all.at[here == NONE ? t->current : here];
    left->bound = larger(left->bound, bound_here);
    left->effort += settled ? 0 : 1;
    frontier_open(&t->frontier, here == NONE ? t->current : here);
    return BOX_SPLIT;
}

static bool terms_are_too_large(const boxes *t) {
    double magnitude = 0;
    for (int j = 0; j < t->block->own.columns; j++)
        magnitude += fabs(t->block->own.cost[j] * t->candidate[j]);
    for (int g = 0; g < t->master->cuts->groups; g++)
        magnitude += isfinite(t->group_value[g]) ? fabs(t->group_value[g]) : 0;
    return t->block->integer_valued && magnitude > LARGEST_INTEGER_COST;
}

static bool tilt_closes(boxes *t) {
    if (t->best == INFINITY || t->priced < t->search->parameters->lagrangian_after ||
        !habit_is_due(&t->tilting))
        return false;
    double bound = tilted_bound(t);
    habit_learn(&t->tilting, bound - t->bound > node_share_of_way(t, 0.5), LONGEST_TILT_PAUSE);
    t->bound = larger(t->bound, bound);
    return node_closes(t, t->bound);
}

static box_outcome postpone(boxes *t, double rest) {
    int here = branch_around_candidate(t, t->pinned, t->pinned_count);
    if (halted(t->search->halt))
        return BOX_AGAIN;
    return batch_add(t, here == NONE ? t->current : here, rest) ? BOX_SPLIT : node_out_of_memory(t);
}

static box_outcome price_and_branch(boxes *t) {
    const block *b = t->block;
    cut_pool_bounds(t->master->cuts, t->candidate, t->group_value);
    double rest = rest_of_cost(t), own = own_cost(b, t->candidate);
    if (batch_is_wanted(t) && isfinite(rest) && !terms_are_too_large(t))
        return postpone(t, rest);
    double aim = b->integer_valued ? t->threshold + INTEGER_MARGIN / 2 : t->cutoff;
    bool thorough = t->splits_links && node_branches_are_cheap(t);
    bool known = was_swept_here(t) && t->swept_integer_groups;
    range below = price_candidate(t, thorough ? INFINITY : sum_above(aim, -rest), known, node_limit(t));
    t->priced++;
    if (terms_are_too_large(t))
        halt_with(t->search->halt, VERDICT_NUMERICS);
    t->pricing_work = t->batch.sifted > 0 ? t->pricing_work : t->block->total_nonzeros;
    if (!halted(t->search->halt))
        node_offer(t, own + t->swept.continuous.upper + below.upper);
    if (halted(t->search->halt))
        return BOX_AGAIN;
    if (below.lower == INFINITY && !known && t->sweeping.pause > 0 && t->priced % 4 == 0)
        t->sweeping.waited = t->sweeping.pause; /* a feasibility cut may spare many such candidates */
    if (node_closes(t, t->bound))
        return BOX_CLOSED;
    if (t->splits_links && t->has_mixed_leaves && tilt_closes(t))
        return BOX_CLOSED;
    if (t->splits_links && split_where_answers_fail(t))
        return halted(t->search->halt) ? BOX_AGAIN : BOX_SPLIT;
    double bound_here = t->splits_links           ? t->bound
                        : below.lower == INFINITY ? INFINITY
                                                  : sum_below(rest, below.lower);
    return step_around(t, bound_here,
                       t->splits_links || search_is_settled(t->search, b, below) || node_limit(t) == 0);
}

box_outcome candidate_examine(boxes *t) {
    round_candidate(t);
    if (!candidate_holds(t))
        return exhaust_integer_columns(t, true);
    if (lift_candidate(t) || halted(t->search->halt))
        return BOX_AGAIN;
    if (t->swept.infeasible) /* by less than the LP can see */
        return exhaust_integer_columns(t, true);
    if (t->has_integer_groups)
        return price_and_branch(t);
    node_offer(t, own_cost(t->block, t->candidate) + t->swept.upper);
    return halted(t->search->halt)
               ? BOX_AGAIN
               : close_or_exhaust(t, continuous_groups_converged(t) && t->repeats <= MOST_REPEATS);
}
