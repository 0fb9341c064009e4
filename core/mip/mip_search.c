/* Branch and cut on one formulation. Most blocks end within a few plain nodes, so those come first; only then
 * are cuts, strong branching, neighbourhoods and restarts worth their price. */
#include "core/mip/mip_search.h"

static bool resize(mip_search *search, int size) {
    return GROW(search->root_lower, size) && GROW(search->root_upper, size) &&
           GROW(search->chain_lower, size) && GROW(search->chain_upper, size) && GROW(search->x, size) &&
           GROW(search->trial, size) && GROW(search->best_point, size) && GROW(search->near_lower, size) &&
           GROW(search->near_upper, size) && GROW(search->root_reduced, size) &&
           GROW(search->root_anchor, size) && GROW(search->pseudocosts, size) &&
           GROW(search->candidates, size);
}

static bool reserve(mip_search *search, int columns) {
    if (!search->lp && !(search->lp = lp_new()))
        return false;
    if (columns < search->capacity)
        return true;
    int size = array_capacity_for(search->capacity, (size_t)columns + 1);
    if (!resize(search, size))
        return false;
    search->capacity = size;
    return true;
}

void mip_search_release(mip_search *search) {
    resize(search, ARRAY_RELEASE);
    free(search->enumeration.stack);
    free(search->enumeration.activity);
    lp_free(search->lp);
    mip_free(search->nested);
    node_queue_release(&search->queue);
    separator_release(&search->separator);
    tables_release(&search->enumeration.tables);
}

static void keep_root_bounds(mip_search *search) {
    size_t size = (size_t)search->form->columns * sizeof(double);
    memcpy(search->root_lower, search->form->lower, size);
    memcpy(search->root_upper, search->form->upper, size);
}

static void return_to_root(mip_search *search) {
    size_t size = (size_t)search->form->columns * sizeof(double);
    mip_search_fix_at_root(search);
    memcpy(search->form->lower, search->root_lower, size);
    memcpy(search->form->upper, search->root_upper, size);
    formulation_queue_all(search->form);
}

static bool start(mip_search *search, formulation *form, const mip_task *task) {
    program program = formulation_program(form);
    search->form = form;
    search->task = *task;
    search->parameters = task->request.parameters;
    search->best = search->closed = INFINITY;
    search->root_proof = search->floor = -INFINITY;
    search->nodes = search->blind_nodes = search->strong_iterations = search->neighbourhood_nodes =
        search->next_neighbourhood = 0;
    search->is_thorough = false;
    search->enumeration.steps = search->enumeration.earned = search->enumeration.last_work = 0;
    search->enumeration.round = search->enumeration.next_lane = 0;
    search->enumeration.depth = -1;
    if (!reserve(search, form->columns) || !lp_load(search->lp, &program))
        return false;
    memset(search->root_reduced, 0, (size_t)form->columns * sizeof(double));
    memset(search->pseudocosts, 0, ((size_t)form->columns + 1) * sizeof(pseudocost));
    search->unit = point_cost_unit(&program, &search->has_exact_unit);
    mip_search_aim(search);
    keep_root_bounds(search);
    if (task->request.hint) {
        memcpy(search->trial, task->request.hint, (size_t)form->columns * sizeof(double));
        mip_search_offer(search);
    }
    return true;
}

verdict mip_search_relax_root(mip_search *search, double *bound) {
    bool held = mip_search_holds_known(search);
    verdict result = mip_search_relax(search, bound);
    mip_search_audit(search, held, result == VERDICT_CUTOFF, "the root");
    if (result == VERDICT_OPTIMAL) {
        keep_root_bounds(search);
        mip_search_keep_root_proof(search);
    }
    return result;
}

static void pass_point_on(void *context, const double *x) {
    mip_search *search = context;
    memcpy(search->trial, x, (size_t)search->form->columns * sizeof(double));
    mip_search_offer(search);
}

static void pass_bound_on(void *context, double bound) {
    const mip_search *search = context;
    const mip_request *request = &search->task.request;
    request->on_bound(request->context, smaller(bound, smaller(search->closed, search->best)));
}

/* Presolves and searches again, within the root's bounds as they now are. */
static verdict restart(mip_search *search, int64_t node_limit, double *bound) {
    if (!search->nested && !(search->nested = mip_new()))
        return VERDICT_NO_MEMORY;
    program program = formulation_program(search->form);
    program.lower = search->root_lower;
    program.upper = search->root_upper;
    mip_task task = search->task;
    task.request.cutoff = search->target;
    task.request.hint = isfinite(search->best) ? search->best_point : NULL;
    task.request.node_limit = node_limit - search->nodes;
    task.request.on_point = task.request.on_point ? pass_point_on : NULL;
    task.request.on_bound = task.request.on_bound ? pass_bound_on : NULL;
    task.request.context = search;
    if (!known_is_wanted(task.request.known, search->threshold))
        task.request.known.audit = NULL;
    task.depth++;
    task.is_restart = true;
    mip_answer answer = mip_run(search->nested, &program, &task, search->x);
    search->nodes += answer.nodes;
    if (isfinite(answer.value))
        pass_point_on(search, search->x);
    *bound = larger(*bound, answer.bound);
    if (answer.verdict == VERDICT_STOPPED || answer.verdict == VERDICT_NO_MEMORY)
        return answer.verdict;
    search->closed = smaller(search->closed, mip_search_lift(search, *bound));
    return VERDICT_CUTOFF;
}

static bool may_go_on(const mip_search *search, int64_t node_limit, double bound) {
    const mip_request *request = &search->task.request;
    return search->nodes < node_limit && !stop_requested(request->stop) &&
           !(request->gap > 0 && search->best < request->cutoff &&
             search->best - mip_search_lift(search, bound) <= request->gap);
}

/* The stages that need no cuts. STOPPED leaves the floor under all that is still open. */
static verdict search_plainly(mip_search *search, int64_t node_limit) {
    double bound = -INFINITY;
    verdict result = mip_search_relax_root(search, &bound);
    if (result == VERDICT_NUMERICS)
        return mip_search_descend(search, node_limit, &bound);
    if (result != VERDICT_OPTIMAL)
        return result;
    int64_t plain_nodes = (int64_t)search->parameters->plain_nodes +
                          (int64_t)search->parameters->plain_entries / (search->form->by_row.entries + 10);
    if (!search->task.is_restart)
        result = mip_search_descend(search, node_limit < plain_nodes ? node_limit : plain_nodes, &bound);
    if (!search->task.is_restart && result != VERDICT_STOPPED)
        return result;
    search->floor = mip_search_lift(search, bound);
    return_to_root(search);
    if (may_go_on(search, node_limit, search->floor))
        mip_search_enumerate(search, node_limit);
    if (search->floor < search->threshold)
        return VERDICT_STOPPED;
    mip_search_close(search, search->floor);
    return VERDICT_OPTIMAL;
}

/* OPTIMAL or CUTOFF when nothing is left open. */
static verdict branch_and_cut(mip_search *search, int64_t node_limit, double *bound) {
    verdict result = search_plainly(search, node_limit);
    *bound = search->floor;
    if (result != VERDICT_STOPPED || isinf(*bound) || !may_go_on(search, node_limit, *bound))
        return result;
    return_to_root(search);
    if (mip_search_should_restart(search))
        return restart(search, node_limit, bound);
    search->is_thorough = true;
    *bound = -INFINITY;
    result = mip_search_cut_root(search, bound);
    if (result == VERDICT_OPTIMAL || result == VERDICT_NUMERICS)
        result = mip_search_descend(search, node_limit, bound);
    *bound = larger(*bound, search->floor);
    if (result == VERDICT_STOPPED && may_go_on(search, node_limit, *bound))
        return restart(search, node_limit, bound);
    return result == VERDICT_UNBOUNDED ? VERDICT_NUMERICS : result;
}

mip_answer mip_search_run(mip_search *search, formulation *form, const mip_task *task) {
    if (!start(search, form, task))
        return (mip_answer){VERDICT_NO_MEMORY, INFINITY, -INFINITY, 0};
    double open = -INFINITY;
    verdict result =
        branch_and_cut(search, task->request.node_limit ? task->request.node_limit : INT64_MAX, &open);
    bool is_complete = result == VERDICT_OPTIMAL || result == VERDICT_CUTOFF;
    double bound = smaller(smaller(search->closed, search->best),
                           is_complete ? INFINITY : mip_search_lift(search, open));
    if (is_complete) {
        double gap = search->has_exact_unit
                         ? 0
                         : task->request.tolerance * larger(1, fabs(search->best + task->request.offset));
        if (bound == INFINITY)
            result = VERDICT_INFEASIBLE;
        else if (isfinite(search->best) && (search->best - bound <= gap || bound >= search->target) &&
                 bound < task->request.cutoff)
            result = VERDICT_OPTIMAL;
        else
            result = bound >= task->request.cutoff ? VERDICT_CUTOFF : VERDICT_NUMERICS;
    }
    audit_bound(task->request.known, bound, "branch and cut");
    return (mip_answer){result, search->best, bound, search->nodes ? search->nodes : 1};
}
