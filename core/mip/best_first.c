/* Best-first branch and bound with bounded plunges. Only safe bounds close a node. */
#include "core/mip/mip_search.h"

enum { POLL_EVERY = 16, MOST_RESOLVES = 50, MOST_BLIND_NODES = 500, NEW_TIGHT_CUTS = 100 };

static void pass_bounds_to_lp(mip_search *search) {
    formulation *form = search->form;
    bound_trail *trail = &form->trail;
    for (int j = 0; (search->lp_is_stale || !trail->is_on) && j < form->columns; j++)
        lp_set_column_bounds(search->lp, j, form->lower[j], form->upper[j]);
    while (trail->is_on && trail->moved_count > 0) {
        int j = trail->moved[--trail->moved_count];
        trail->has_moved[j] = false;
        lp_set_column_bounds(search->lp, j, form->lower[j], form->upper[j]);
    }
    search->lp_is_stale = false;
}

verdict mip_search_relax(mip_search *search, double *bound) {
    if (!mip_search_propagate(search))
        return VERDICT_CUTOFF;
    pass_bounds_to_lp(search);
    stop_signal stop = search->task.request.stop;
    if (search->nodes == 0 && isinf(search->root_proof) && !search->task.is_neighbourhood)
        stop = (stop_signal){mip_search_plan_while_waiting, search, stop.counters};
    verdict result = lp_solve(search->lp, search->threshold, stop);
    if (result == VERDICT_INFEASIBLE) {
        mip_search_learn_from_proof(search, lp_bound(search->lp) - lp_proof_leeway(search->lp));
        return VERDICT_CUTOFF;
    }
    if (result != VERDICT_OPTIMAL && result != VERDICT_CUTOFF)
        return result;
    *bound = larger(*bound, lp_bound(search->lp));
    if (*bound < search->threshold) {
        memcpy(search->x, lp_values(search->lp), (size_t)search->form->columns * sizeof(double));
        mip_search_list_candidates(search);
        mip_search_round(search);
    }
    if (*bound < search->threshold)
        return VERDICT_OPTIMAL;
    mip_search_learn_from_proof(search, lp_bound(search->lp) - search->threshold);
    mip_search_close(search, *bound);
    return VERDICT_CUTOFF;
}

/* The child holds a reference of its own to its chain. False without memory. */
static bool make_child(mip_search *search, const open_node *node, branching choice, bool up,
                       open_node *child) {
    *child = (open_node){node->bound,
                         lp_objective(search->lp),
                         choice.split + up - search->x[choice.column],
                         choice.column,
                         node->changes,
                         -1,
                         node->depth + 1};
    node_queue_share(&search->queue, child->changes);
    bound_change change = {up ? choice.split + 1 : -INFINITY, up ? INFINITY : choice.split,
                           .column = choice.column, .is_branching = true};
    return node_queue_extend(&search->queue, &child->changes, change);
}

static bool postpone(mip_search *search, const open_node *node, branching choice, bool up) {
    open_node child;
    if (!make_child(search, node, choice, up, &child))
        return false;
    child.basis = node_queue_save_basis(&search->queue, search->form, search->lp);
    return node_queue_push(&search->queue, child);
}

/* The gap that this leaves decides the verdict. */
static verdict give_up(mip_search *search, const open_node *node) {
    search->closed = smaller(search->closed, mip_search_lift(search, node->bound));
    return VERDICT_CUTOFF;
}

/* No integer can be split. If nothing else can move either, the one point has been offered. */
static verdict close_leaf(mip_search *search, const open_node *node) {
    for (int j = 0; j < search->form->columns; j++)
        if (search->form->lower[j] < search->form->upper[j])
            return give_up(search, node);
    return VERDICT_CUTOFF;
}

/* Where the simplex cannot decide, halving the ranges still can: the parts are easier, or single points. */
static verdict split_blindly(mip_search *search, const open_node *node, branching *choice) {
    const formulation *form = search->form;
    for (int j = 0; j < form->columns; j++)
        search->x[j] = search->trial[j] = clamped(0, form->lower[j], form->upper[j]);
    for (int j = 0; j < form->columns; j++) {
        double range = form->upper[j] - form->lower[j];
        if (form->integer[j] && range > 0 && range + fabs(form->lower[j]) < EXACT_INTEGER_LIMIT) {
            *choice = (branching){j, form->lower[j] + round_down(range / 2), false};
            return ++search->blind_nodes > MOST_BLIND_NODES ? give_up(search, node) : VERDICT_OPTIMAL;
        }
    }
    mip_search_offer(search);
    return close_leaf(search, node);
}

/* OPTIMAL with a branching, or CUTOFF when the node is done with. */
static verdict evaluate(mip_search *search, open_node *node, int64_t node_limit, branching *choice) {
    bool is_leaf = false;
    search->nodes++;
    count_up(search->task.request.stop.counters, COUNT_NODES, 1);
    count_up(search->task.request.stop.counters, COUNT_WORK, 200 + 10 * (int64_t)search->form->columns);
    for (int resolves = 0;; resolves++) {
        verdict result = mip_search_relax(search, &node->bound);
        if (resolves == 0 && node->column >= 0 && (result == VERDICT_OPTIMAL || result == VERDICT_CUTOFF)) {
            double reached = result == VERDICT_OPTIMAL ? node->bound : search->threshold;
            pseudocost_learn(search->pseudocosts, search->form->columns, node->column, node->distance,
                             reached - node->parent_value);
        }
        if (resolves == 0 && node->column >= 0 && result == VERDICT_OPTIMAL)
            result = mip_search_cut_node(search, &node->bound);
        if (result == VERDICT_NUMERICS || result == VERDICT_UNBOUNDED)
            return split_blindly(search, node, choice);
        if (result != VERDICT_OPTIMAL)
            return result;
        if (resolves == 0 && search->is_thorough)
            mip_search_node_heuristics(search, node->bound);
        if (node->bound >= search->threshold) {
            mip_search_close(search, node->bound);
            return VERDICT_CUTOFF;
        }
        mip_search_fix_at_node(search);
        if (!mip_search_propagate(search))
            return VERDICT_CUTOFF;
        result = search->is_thorough ? mip_search_split(search, node_limit, &node->bound) : VERDICT_OPEN;
        if (result != VERDICT_OPEN)
            return result;
        branch_result branch = mip_search_choose_branch(search, choice);
        if (branch == BRANCH_CHOSEN || branch == BRANCH_NO_MEMORY)
            return branch == BRANCH_CHOSEN ? VERDICT_OPTIMAL : VERDICT_NO_MEMORY;
        if (branch == BRANCH_NONE && is_leaf)
            return split_blindly(search, node, choice);
        is_leaf = branch == BRANCH_NONE;
        if (resolves % MOST_RESOLVES == MOST_RESOLVES - 1)
            return VERDICT_STOPPED;
    }
}

static double open_bound(const mip_search *search) {
    return heap_least(&search->queue.order);
}

static bool plunge_pays(const mip_search *search, const open_node *node, int steps) {
    double lowest = smaller(open_bound(search), node->bound);
    int most_steps = search->form->columns + 2;
    return steps < most_steps && search->floor < search->threshold &&
           (isinf(search->threshold) ||
            node->bound - lowest <= search->parameters->plunge_share * (search->threshold - lowest));
}

static bool must_stop(const mip_search *search, int64_t node_limit) {
    return search->nodes >= node_limit ||
           (search->nodes % POLL_EVERY == 0 && stop_requested(search->task.request.stop));
}

/* Follows one child after another. What it leaves undone is back in the node queue, unless memory ran out. */
static verdict plunge(mip_search *search, open_node *node, int64_t node_limit) {
    for (int steps = 1;; steps++) {
        branching choice = {0};
        bool held = mip_search_holds_known(search);
        verdict result = evaluate(search, node, node_limit, &choice);
        bool given_up = search->closed < search->threshold;
        mip_search_audit(search, held && !given_up, result == VERDICT_CUTOFF, "a node");
        if (result == VERDICT_CUTOFF || result == VERDICT_NO_MEMORY)
            return result;
        if (!mip_search_record(search, &node->changes))
            return VERDICT_NO_MEMORY;
        if (result == VERDICT_STOPPED) {
            node_queue_share(&search->queue, node->changes);
            open_node again = {node->bound, 0, 0, -1, node->changes, -1, node->depth + 1};
            return node_queue_push(&search->queue, again) ? VERDICT_STOPPED : VERDICT_NO_MEMORY;
        }
        if (!postpone(search, node, choice, !choice.up_first))
            return VERDICT_NO_MEMORY;
        bool stops = must_stop(search, node_limit);
        if (stops || !plunge_pays(search, node, steps))
            return postpone(search, node, choice, choice.up_first) ? VERDICT_STOPPED : VERDICT_NO_MEMORY;
        open_node child;
        if (!make_child(search, node, choice, choice.up_first, &child))
            return VERDICT_NO_MEMORY;
        node_queue_drop(&search->queue, node->changes);
        *node = child;
        result = mip_search_enter(search, node->changes);
        if (result != VERDICT_DONE)
            return result;
    }
}

static verdict explore_next(mip_search *search, int64_t node_limit) {
    node_queue *queue = &search->queue;
    open_node node = node_queue_pop(queue);
    verdict result = mip_search_enter(search, node.changes);
    if (result == VERDICT_DONE)
        node_queue_load_basis(queue, node.basis, search->form, search->lp);
    node_queue_return_basis(queue, node.basis);
    if (result == VERDICT_DONE)
        result = plunge(search, &node, node_limit);
    node_queue_drop(queue, node.changes);
    return result;
}

static double proven_bound(const mip_search *search) {
    return larger(open_bound(search), search->floor);
}

static bool is_close_enough(const mip_search *search) {
    return mip_search_is_close(search, mip_search_report(search, proven_bound(search)));
}

static verdict work_through_queue(mip_search *search, int64_t node_limit, double *bound) {
    int64_t first_node = search->nodes;
    while (proven_bound(search) < search->threshold) {
        bool is_new = search->has_new_target && search->is_thorough;
        *bound = open_bound(search);
        mip_search_fix_at_root(search);
        if (search->nodes >= node_limit || is_close_enough(search) ||
            (search->nodes - first_node > POLL_EVERY && stop_requested(search->task.request.stop)) ||
            (is_new && search->nodes - first_node < search->parameters->restart_within &&
             mip_search_should_restart(search)))
            return VERDICT_STOPPED;
        if (explore_next(search, node_limit) == VERDICT_NO_MEMORY)
            return VERDICT_NO_MEMORY;
        if (search->is_thorough && proven_bound(search) < search->threshold) {
            search->floor = mip_search_lift(search, proven_bound(search));
            mip_search_enumerate(search, node_limit);
        }
    }
    mip_search_close(search, proven_bound(search));
    *bound = INFINITY;
    return VERDICT_OPTIMAL;
}

verdict mip_search_descend(mip_search *search, int64_t node_limit, double *bound) {
    formulation *form = search->form;
    node_queue_reset(&search->queue, form,
                     search->is_thorough ? form->by_row.count - form->rows + NEW_TIGHT_CUTS : 0);
    search->path.count = 0;
    search->lp_is_stale = true;
    verdict result = VERDICT_NO_MEMORY;
    if (node_queue_push(&search->queue, (open_node){*bound, 0, 0, -1, -1, -1, 0}) &&
        formulation_begin_trail(form))
        result = work_through_queue(search, node_limit, bound);
    formulation_undo(form, 0);
    form->trail.is_on = false;
    return result;
}
