/* Branch and cut on one draft. Most blocks end within a few plain nodes, so those come first; only then
 * are cuts, probes, neighbourhoods and restarts worth their price. */
#include "core/mip/explorer.h"

/* The smaller a block, the more plain nodes go into the price of anything else. */
enum { PLAIN_NODES = 2, MOST_CUT_ROUNDS = 30, STALLED_ROUNDS = 3 };

static bool reserve(explorer *explorer, int columns) {
    if (!explorer->lp && !(explorer->lp = lp_new()))
        return false;
    if (columns < explorer->capacity)
        return true;
    int size = grown(explorer->capacity, (size_t)columns + 1);
    if (!(GROW(explorer->root_lower, size) && GROW(explorer->root_upper, size) &&
          GROW(explorer->chain_lower, size) && GROW(explorer->chain_upper, size) && GROW(explorer->x, size) &&
          GROW(explorer->trial, size) && GROW(explorer->best_point, size) &&
          GROW(explorer->near_lower, size) && GROW(explorer->near_upper, size) &&
          GROW(explorer->root_reduced, size) && GROW(explorer->root_anchor, size) &&
          GROW(explorer->pseudocosts, size) && GROW(explorer->candidates, size)))
        return false;
    explorer->capacity = size;
    return true;
}

void explorer_release(explorer *explorer) {
    void *arrays[] = {explorer->root_lower,
                      explorer->root_upper,
                      explorer->chain_lower,
                      explorer->chain_upper,
                      explorer->x,
                      explorer->trial,
                      explorer->best_point,
                      explorer->near_lower,
                      explorer->near_upper,
                      explorer->root_reduced,
                      explorer->root_anchor,
                      explorer->pseudocosts,
                      explorer->candidates,
                      explorer->enumeration.stack,
                      explorer->enumeration.activity};
    FREE_ALL(arrays);
    lp_free(explorer->lp);
    mip_free(explorer->nested);
    backlog_release(&explorer->backlog);
    separator_release(&explorer->separator);
    tables_release(&explorer->enumeration.tables);
}

static void keep_root_bounds(explorer *explorer) {
    size_t size = (size_t)explorer->draft->columns * sizeof(double);
    memcpy(explorer->root_lower, explorer->draft->lower, size);
    memcpy(explorer->root_upper, explorer->draft->upper, size);
}

static void return_to_root(explorer *explorer) {
    size_t size = (size_t)explorer->draft->columns * sizeof(double);
    explorer_fix_at_root(explorer);
    memcpy(explorer->draft->lower, explorer->root_lower, size);
    memcpy(explorer->draft->upper, explorer->root_upper, size);
    draft_queue_all(explorer->draft);
}

static bool start(explorer *explorer, draft *draft, const mip_task *task) {
    program program = draft_program(draft);
    explorer->draft = draft;
    explorer->task = *task;
    explorer->best = explorer->closed = INFINITY;
    explorer->root_proof = explorer->floor = -INFINITY;
    explorer->nodes = explorer->blind_nodes = explorer->probe_iterations = explorer->neighbourhood_nodes =
        explorer->next_neighbourhood = 0;
    explorer->is_thorough = false;
    explorer->enumeration.steps = explorer->enumeration.earned = explorer->enumeration.last_work = 0;
    explorer->enumeration.round = explorer->enumeration.next_lane = 0;
    explorer->enumeration.depth = -1;
    if (!reserve(explorer, draft->columns) || !lp_load(explorer->lp, &program))
        return false;
    explorer->all_pseudocosts = (pseudocost){0};
    memset(explorer->root_reduced, 0, (size_t)draft->columns * sizeof(double));
    memset(explorer->pseudocosts, 0, (size_t)draft->columns * sizeof(pseudocost));
    explorer->unit = point_cost_unit(&program, &explorer->has_exact_unit);
    explorer_aim(explorer);
    keep_root_bounds(explorer);
    if (task->request.hint) {
        memcpy(explorer->trial, task->request.hint, (size_t)draft->columns * sizeof(double));
        explorer_offer(explorer);
    }
    return true;
}

static verdict relax_root(explorer *explorer, double *bound) {
    bool held = explorer_holds_known(explorer);
    verdict result = explorer_relax(explorer, bound);
    explorer_audit(explorer, held, result == VERDICT_CUTOFF, "the root");
    if (result == VERDICT_OPTIMAL) {
        keep_root_bounds(explorer);
        explorer_keep_root_proof(explorer);
    }
    return result;
}

static void audit_cuts(const explorer *explorer) {
    if (!explorer_holds_known(explorer))
        return;
    program with_cuts = draft_program(explorer->draft);
    with_cuts.rows = explorer->draft->by_row.count;
    audit_program(explorer->task.request.known, &with_cuts, "a cut");
}

/* Ends on an optimal relaxation unless the root is closed. */
static verdict cut_root(explorer *explorer, double *bound) {
    verdict result = relax_root(explorer, bound);
    double first = *bound;
    for (int round = 0, stalled = 0;
         result == VERDICT_OPTIMAL && round < MOST_CUT_ROUNDS && stalled < STALLED_ROUNDS; round++) {
        if (stop_requested(explorer->task.request.stop))
            return VERDICT_STOPPED;
        double before = *bound;
        int added = separator_round(&explorer->separator, explorer->draft, explorer->lp, explorer->trial);
        count_up(explorer->task.request.stop.counters, COUNT_ROUNDING_CUTS, added > 0 ? added : 0);
        count_up(explorer->task.request.stop.counters, COUNT_WORK,
                 100 * (int64_t)explorer->draft->by_row.entries);
        audit_cuts(explorer);
        if (added <= 0) {
            result = added < 0 ? VERDICT_NO_MEMORY : result;
            break;
        }
        result = relax_root(explorer, bound);
        stalled = *bound - before > 0.02 * (*bound - first) + 1e-9 * fabs(first) ? 0 : stalled + 1;
    }
    /* Cuts that hardly move the bound only slow the nodes down. */
    double gap = isfinite(explorer->threshold) ? explorer->threshold - first : 1e-4 * (1 + fabs(first));
    if (result == VERDICT_OPTIMAL || result == VERDICT_NUMERICS)
        separator_drop_cuts(&explorer->separator, explorer->draft, explorer->lp,
                            result == VERDICT_NUMERICS || *bound - first < 0.02 * gap);
    return result == VERDICT_NUMERICS ? relax_root(explorer, bound) : result;
}

static void pass_point_on(void *context, const double *x) {
    explorer *explorer = context;
    memcpy(explorer->trial, x, (size_t)explorer->draft->columns * sizeof(double));
    explorer_offer(explorer);
}

static void pass_bound_on(void *context, double bound) {
    const explorer *explorer = context;
    const mip_request *request = &explorer->task.request;
    request->on_bound(request->context, smaller(bound, smaller(explorer->closed, explorer->best)));
}

/* Presolves and searches again, within the root's bounds as they now are. */
static verdict restart(explorer *explorer, int64_t node_limit, double *bound) {
    if (!explorer->nested && !(explorer->nested = mip_new()))
        return VERDICT_NO_MEMORY;
    program program = draft_program(explorer->draft);
    program.lower = explorer->root_lower;
    program.upper = explorer->root_upper;
    mip_task task = explorer->task;
    task.request.cutoff = explorer->target;
    task.request.hint = isfinite(explorer->best) ? explorer->best_point : NULL;
    task.request.node_limit = node_limit - explorer->nodes;
    task.request.on_point = task.request.on_point ? pass_point_on : NULL;
    task.request.on_bound = task.request.on_bound ? pass_bound_on : NULL;
    task.request.context = explorer;
    if (!known_is_wanted(task.request.known, explorer->threshold))
        task.request.known.audit = NULL;
    task.depth++;
    task.is_restart = true;
    mip_answer answer = mip_run(explorer->nested, &program, &task, explorer->x);
    explorer->nodes += answer.nodes;
    if (isfinite(answer.value))
        pass_point_on(explorer, explorer->x);
    *bound = larger(*bound, answer.bound);
    if (answer.verdict == VERDICT_STOPPED || answer.verdict == VERDICT_NO_MEMORY)
        return answer.verdict;
    explorer->closed = smaller(explorer->closed, explorer_lift(explorer, *bound));
    return VERDICT_CUTOFF;
}

static bool may_go_on(const explorer *explorer, int64_t node_limit, double bound) {
    const mip_request *request = &explorer->task.request;
    return explorer->nodes < node_limit && !stop_requested(request->stop) &&
           !(request->gap > 0 && explorer->best < request->cutoff &&
             explorer->best - explorer_lift(explorer, bound) <= request->gap);
}

/* The stages that need no cuts. STOPPED leaves the floor under all that is still open. */
static verdict search_plainly(explorer *explorer, int64_t node_limit) {
    double bound = -INFINITY;
    verdict result = relax_root(explorer, &bound);
    if (result == VERDICT_NUMERICS)
        return explorer_descend(explorer, node_limit, &bound);
    if (result != VERDICT_OPTIMAL)
        return result;
    int64_t plain_nodes = PLAIN_NODES + (int64_t)explorer->task.request.parameters->plain_entries /
                                            (explorer->draft->by_row.entries + 10);
    if (!explorer->task.is_restart)
        result = explorer_descend(explorer, node_limit < plain_nodes ? node_limit : plain_nodes, &bound);
    if (!explorer->task.is_restart && result != VERDICT_STOPPED)
        return result;
    explorer->floor = explorer_lift(explorer, bound);
    return_to_root(explorer);
    if (may_go_on(explorer, node_limit, explorer->floor))
        explorer_enumerate(explorer, node_limit);
    if (explorer->floor < explorer->threshold)
        return VERDICT_STOPPED;
    explorer_close(explorer, explorer->floor);
    return VERDICT_OPTIMAL;
}

/* OPTIMAL or CUTOFF when nothing is left open. */
static verdict search(explorer *explorer, int64_t node_limit, double *bound) {
    verdict result = search_plainly(explorer, node_limit);
    *bound = explorer->floor;
    if (result != VERDICT_STOPPED || isinf(*bound) || !may_go_on(explorer, node_limit, *bound))
        return result;
    return_to_root(explorer);
    if (explorer_should_restart(explorer))
        return restart(explorer, node_limit, bound);
    explorer->is_thorough = true;
    *bound = -INFINITY;
    result = cut_root(explorer, bound);
    if (result == VERDICT_OPTIMAL || result == VERDICT_NUMERICS)
        result = explorer_descend(explorer, node_limit, bound);
    *bound = larger(*bound, explorer->floor);
    if (result == VERDICT_STOPPED && may_go_on(explorer, node_limit, *bound))
        return restart(explorer, node_limit, bound);
    return result == VERDICT_UNBOUNDED ? VERDICT_NUMERICS : result;
}

mip_answer explorer_run(explorer *explorer, draft *draft, const mip_task *task) {
    if (!start(explorer, draft, task))
        return (mip_answer){VERDICT_NO_MEMORY, INFINITY, -INFINITY, 0};
    double open = -INFINITY;
    verdict result = search(explorer, task->request.node_limit ? task->request.node_limit : INT64_MAX, &open);
    bool is_complete = result == VERDICT_OPTIMAL || result == VERDICT_CUTOFF;
    double bound = smaller(smaller(explorer->closed, explorer->best),
                           is_complete ? INFINITY : explorer_lift(explorer, open));
    if (is_complete) {
        double gap = explorer->has_exact_unit
                         ? 0
                         : task->request.tolerance * larger(1, fabs(explorer->best + task->request.offset));
        if (bound == INFINITY)
            result = VERDICT_INFEASIBLE;
        else if (isfinite(explorer->best) && (explorer->best - bound <= gap || bound >= explorer->target) &&
                 bound < task->request.cutoff)
            result = VERDICT_OPTIMAL;
        else
            result = bound >= task->request.cutoff ? VERDICT_CUTOFF : VERDICT_NUMERICS;
    }
    audit_bound(task->request.known, bound, "branch and cut");
    return (mip_answer){result, explorer->best, bound, explorer->nodes ? explorer->nodes : 1};
}
