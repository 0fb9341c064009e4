/* Best-first branch and bound with bounded plunges. Only safe bounds close a node. */
#include "core/mip/explorer.h"

/* A plunge goes on while its bound is in this share of the gap. */
#define PLUNGE_SHARE 0.5
enum { POLL_EVERY = 16, MOST_RESOLVES = 50, RESTART_WITHIN = 2000, MOST_BLIND_NODES = 500 };

static size_t bounds_size(const explorer *explorer) {
    return (size_t)explorer->draft->columns * sizeof(double);
}

verdict explorer_relax(explorer *explorer, double *bound) {
    draft *draft = explorer->draft;
    if (!draft_propagate(draft))
        return VERDICT_CUTOFF;
    for (int j = 0; j < draft->columns; j++)
        lp_set_column_bounds(explorer->lp, j, draft->lower[j], draft->upper[j]);
    verdict result = lp_solve(explorer->lp, explorer->threshold, explorer->task.request.stop);
    if (result == VERDICT_INFEASIBLE)
        return VERDICT_CUTOFF;
    if (result != VERDICT_OPTIMAL && result != VERDICT_CUTOFF)
        return result;
    *bound = larger(*bound, lp_bound(explorer->lp));
    if (*bound < explorer->threshold) {
        memcpy(explorer->x, lp_values(explorer->lp), bounds_size(explorer));
        explorer_list_candidates(explorer);
        explorer_round(explorer);
    }
    if (*bound < explorer->threshold)
        return VERDICT_OPTIMAL;
    explorer_close(explorer, *bound);
    return VERDICT_CUTOFF;
}

/* False when the root's bounds have since passed the node's. */
static bool enter(explorer *explorer, const open_node *node) {
    draft *draft = explorer->draft;
    const bound_change *changes = explorer->backlog.changes;
    draft_clear_queue(draft);
    memcpy(draft->lower, explorer->root_lower, bounds_size(explorer));
    memcpy(draft->upper, explorer->root_upper, bounds_size(explorer));
    /* Only the chain's last change has not been propagated. */
    for (int c = node->changes; c >= 0; c = changes[c].previous) {
        int j = changes[c].column;
        if (c == node->changes) {
            draft_raise(draft, j, changes[c].lower);
            draft_lower(draft, j, changes[c].upper);
        }
        draft->lower[j] = larger(draft->lower[j], changes[c].lower);
        draft->upper[j] = smaller(draft->upper[j], changes[c].upper);
        if (draft->lower[j] > draft->upper[j] + TOLERANCE_FEASIBLE)
            return false;
    }
    memcpy(explorer->chain_lower, draft->lower, bounds_size(explorer));
    memcpy(explorer->chain_upper, draft->upper, bounds_size(explorer));
    if (node->basis >= 0)
        lp_set_basis(explorer->lp, explorer->backlog.bases + node->basis);
    return true;
}

static bool record_changes(explorer *explorer, open_node *node) {
    const draft *draft = explorer->draft;
    for (int j = 0; j < draft->columns; j++) {
        if (draft->lower[j] == explorer->chain_lower[j] && draft->upper[j] == explorer->chain_upper[j])
            continue;
        explorer->chain_lower[j] = draft->lower[j];
        explorer->chain_upper[j] = draft->upper[j];
        if (!backlog_extend(&explorer->backlog, &node->changes, j, draft->lower[j], draft->upper[j]))
            return false;
    }
    return true;
}

static open_node child_of(const explorer *explorer, const open_node *node, branching choice, bool up) {
    return (open_node){node->bound,
                       lp_objective(explorer->lp),
                       choice.split + up - explorer->x[choice.column],
                       choice.column,
                       node->changes,
                       -1,
                       node->depth + 1};
}

static bool postpone(explorer *explorer, const open_node *node, branching choice, bool up) {
    backlog *backlog = &explorer->backlog;
    open_node child = child_of(explorer, node, choice, up);
    backlog_share(backlog, child.changes);
    child.basis = backlog_take_basis(backlog);
    if (child.basis >= 0)
        lp_get_basis(explorer->lp, backlog->bases + child.basis);
    return backlog_extend(backlog, &child.changes, choice.column, up ? choice.split + 1 : -INFINITY,
                          up ? INFINITY : choice.split) &&
           backlog_push(backlog, child);
}

/* The gap that this leaves decides the verdict. */
static verdict give_up(explorer *explorer, const open_node *node) {
    explorer->closed = smaller(explorer->closed, explorer_lift(explorer, node->bound));
    return VERDICT_CUTOFF;
}

/* No integer can be split. If nothing else can move either, the one point has been offered. */
static verdict close_leaf(explorer *explorer, const open_node *node) {
    for (int j = 0; j < explorer->draft->columns; j++)
        if (explorer->draft->lower[j] < explorer->draft->upper[j])
            return give_up(explorer, node);
    return VERDICT_CUTOFF;
}

/* Where the simplex cannot decide, halving the ranges still can: the parts are easier, or single points. */
static verdict split_blindly(explorer *explorer, const open_node *node, branching *choice) {
    const draft *draft = explorer->draft;
    for (int j = 0; j < draft->columns; j++)
        explorer->x[j] = explorer->trial[j] = clamped(0, draft->lower[j], draft->upper[j]);
    for (int j = 0; j < draft->columns; j++) {
        double range = draft->upper[j] - draft->lower[j];
        if (draft->integer[j] && range > 0 && range + fabs(draft->lower[j]) < EXACT_INTEGER_LIMIT) {
            *choice = (branching){j, draft->lower[j] + round_down(range / 2), false};
            return ++explorer->blind_nodes > MOST_BLIND_NODES ? give_up(explorer, node) : VERDICT_OPTIMAL;
        }
    }
    explorer_offer(explorer);
    return close_leaf(explorer, node);
}

/* OPTIMAL with a branching, or CUTOFF when the node is done with. */
static verdict evaluate(explorer *explorer, open_node *node, branching *choice) {
    bool is_leaf = false;
    explorer->nodes++;
    count_up(explorer->task.request.stop.counters, COUNT_NODES, 1);
    count_up(explorer->task.request.stop.counters, COUNT_WORK, 30 * (int64_t)explorer->draft->columns);
    for (int resolves = 0;; resolves++) {
        verdict result = explorer_relax(explorer, &node->bound);
        if (resolves == 0 && node->column >= 0 && (result == VERDICT_OPTIMAL || result == VERDICT_CUTOFF)) {
            double reached = result == VERDICT_OPTIMAL ? node->bound : explorer->threshold;
            explorer_learn(explorer, node->column, node->distance, reached - node->parent_value);
        }
        if (result == VERDICT_NUMERICS || result == VERDICT_UNBOUNDED)
            return split_blindly(explorer, node, choice);
        if (result != VERDICT_OPTIMAL)
            return result;
        explorer_fix_at_node(explorer);
        if (!draft_propagate(explorer->draft))
            return VERDICT_CUTOFF;
        branch_result branch = explorer_choose_branch(explorer, choice);
        if (branch == BRANCH_CHOSEN || branch == BRANCH_NO_MEMORY)
            return branch == BRANCH_CHOSEN ? VERDICT_OPTIMAL : VERDICT_NO_MEMORY;
        if (branch == BRANCH_NONE && is_leaf)
            return split_blindly(explorer, node, choice);
        is_leaf = branch == BRANCH_NONE;
        if (resolves % MOST_RESOLVES == MOST_RESOLVES - 1)
            return VERDICT_STOPPED;
    }
}

static double open_bound(const explorer *explorer) {
    return explorer->backlog.count ? explorer->backlog.heap[0].bound : INFINITY;
}

static bool plunge_pays(const explorer *explorer, const open_node *node, int steps) {
    double lowest = smaller(open_bound(explorer), node->bound);
    int most_steps = explorer->draft->columns + 2;
    return steps < most_steps && explorer->floor < explorer->threshold &&
           (isinf(explorer->threshold) ||
            node->bound - lowest <= PLUNGE_SHARE * (explorer->threshold - lowest));
}

static bool must_stop(const explorer *explorer, int64_t node_limit) {
    return explorer->nodes >= node_limit ||
           (explorer->nodes % POLL_EVERY == 0 && stop_requested(explorer->task.request.stop));
}

/* Follows one child after another. What it leaves undone is back in the backlog, unless memory ran out. */
static verdict plunge(explorer *explorer, open_node *node, int64_t node_limit) {
    for (int steps = 1;; steps++) {
        branching choice = {0};
        bool held = explorer_holds_known(explorer);
        verdict result = evaluate(explorer, node, &choice);
        bool given_up = explorer->closed < explorer->threshold;
        explorer_audit(explorer, held && !given_up, result == VERDICT_CUTOFF, "a node");
        if (result == VERDICT_CUTOFF || result == VERDICT_NO_MEMORY)
            return result;
        if (!record_changes(explorer, node))
            return VERDICT_NO_MEMORY;
        if (result == VERDICT_STOPPED) {
            backlog_share(&explorer->backlog, node->changes);
            open_node again = {node->bound, 0, 0, -1, node->changes, -1, node->depth + 1};
            return backlog_push(&explorer->backlog, again) ? VERDICT_STOPPED : VERDICT_NO_MEMORY;
        }
        explorer_search_neighbourhood(explorer);
        if (!postpone(explorer, node, choice, !choice.up_first))
            return VERDICT_NO_MEMORY;
        bool stops = must_stop(explorer, node_limit);
        if (stops || !plunge_pays(explorer, node, steps))
            return postpone(explorer, node, choice, choice.up_first) ? VERDICT_STOPPED : VERDICT_NO_MEMORY;
        *node = child_of(explorer, node, choice, choice.up_first);
        if (choice.up_first)
            draft_raise(explorer->draft, choice.column, choice.split + 1);
        else
            draft_lower(explorer->draft, choice.column, choice.split);
    }
}

static double proven_bound(const explorer *explorer) {
    return larger(open_bound(explorer), explorer->floor);
}

static bool is_close_enough(const explorer *explorer) {
    const mip_request *request = &explorer->task.request;
    double bound =
        smaller(explorer_lift(explorer, proven_bound(explorer)), smaller(explorer->closed, explorer->best));
    if (request->on_bound)
        request->on_bound(request->context, bound);
    return request->gap > 0 && explorer->best < request->cutoff && explorer->best - bound <= request->gap;
}

verdict explorer_descend(explorer *explorer, int64_t node_limit, double *bound) {
    backlog *backlog = &explorer->backlog;
    backlog_reset(backlog, explorer->draft->columns + explorer->draft->by_row.count);
    if (!backlog_push(backlog, (open_node){*bound, 0, 0, -1, -1, -1, 0}))
        return VERDICT_NO_MEMORY;
    int64_t first_node = explorer->nodes;
    while (proven_bound(explorer) < explorer->threshold) {
        bool is_new = explorer->has_new_target && explorer->is_thorough;
        *bound = open_bound(explorer);
        explorer_fix_at_root(explorer);
        if (explorer->nodes >= node_limit || is_close_enough(explorer) ||
            (explorer->nodes - first_node > POLL_EVERY && stop_requested(explorer->task.request.stop)) ||
            (is_new && explorer->nodes - first_node < RESTART_WITHIN && explorer_should_restart(explorer)))
            return VERDICT_STOPPED;
        open_node node = backlog_pop(backlog);
        bool is_open = enter(explorer, &node);
        backlog_return_basis(backlog, node.basis);
        if (is_open && plunge(explorer, &node, node_limit) == VERDICT_NO_MEMORY)
            return VERDICT_NO_MEMORY;
        backlog_drop(backlog, node.changes);
        if (explorer->is_thorough && proven_bound(explorer) < explorer->threshold) {
            explorer->floor = explorer_lift(explorer, proven_bound(explorer));
            explorer_enumerate(explorer, node_limit);
        }
    }
    explorer_close(explorer, proven_bound(explorer));
    *bound = INFINITY;
    return VERDICT_OPTIMAL;
}
