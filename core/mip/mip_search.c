/* Branch and cut on one formulation. Most blocks end within a few plain nodes, so those come first; only then
 * are cuts, strong branching, neighbourhoods and restarts worth their price. */
#include "core/mip/mip_search.h"

static bool resize(mip_search *search, int size) {
    return GROW(search->root_lower, size) && GROW(search->root_upper, size) && GROW(search->integers, size) &&
           GROW(search->heuristics.centre, size) && GROW(search->x, size) && GROW(search->trial, size) &&
           GROW(search->best_point, size) && GROW(search->heuristics.locks[0], size) &&
           GROW(search->heuristics.locks[1], size) && GROW(search->root_reduced, size) &&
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
    free(search->path.at);
    free(search->heuristics.frontier.at);
    scratch_free(&search->heuristics.memory);
    lp_free(search->heuristics.lp);
    mip_free(search->heuristics.nested);
    conflict_pool_release(&search->conflicts);
    lp_free(search->lp);
    mip_free(search->nested);
    node_queue_release(&search->queue);
    mip_search_release_cuts(search);
    tables_release(&search->enumeration.tables);
}

void mip_search_keep_root_bounds(mip_search *search) {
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

static void inherit_pseudocosts(mip_search *search) {
    int columns = search->form->columns;
    pseudocost *all = &search->pseudocosts[columns];
    memset(search->pseudocosts, 0, ((size_t)columns + 1) * sizeof(pseudocost));
    for (int j = 0; search->task.pseudocosts && j < columns; j++) {
        pseudocost own = search->pseudocosts[j] = search->task.pseudocosts[search->task.origin[j]];
        for (int up = 0; up < 2; up++) {
            all->gain[up] += own.gain[up];
            all->count[up] += own.count[up];
        }
    }
}

static bool start(mip_search *search, formulation *form, const mip_task *task) {
    program program = formulation_program(form);
    search->form = form;
    search->task = *task;
    search->budget = work_budget_of(task->request.stop, task->work_limit);
    if (task->work_limit)
        search->task.request.stop = work_budget_signal(&search->budget);
    search->parameters = task->request.parameters;
    search->best = search->closed = INFINITY;
    search->root_proof = search->floor = -INFINITY;
    search->nodes = search->blind_nodes = search->strong_iterations = search->next_split = 0;
    search->is_thorough = search->has_split = search->root_has_moved = false;
    conflict_pool_clear(&search->conflicts);
    mip_search_start_heuristics(search);
    search->enumeration.steps = search->enumeration.earned = search->enumeration.last_work = 0;
    search->enumeration.round = search->enumeration.next_lane = 0;
    search->enumeration.depth = -1;
    if (!reserve(search, form->columns) || !lp_load(search->lp, &program))
        return false;
    memset(search->root_reduced, 0, (size_t)form->columns * sizeof(double));
    inherit_pseudocosts(search);
    search->integer_count = 0;
    for (int j = 0; j < form->columns; j++)
        if (form->integer[j])
            search->integers[search->integer_count++] = j;
    search->unit = point_cost_unit(&program, &search->has_exact_unit);
    mip_search_aim(search);
    mip_search_keep_root_bounds(search);
    if (task->request.hint)
        mip_search_take_hint(search, task->request.hint);
    return true;
}

verdict mip_search_relax_root(mip_search *search, double *bound) {
    bool held = mip_search_holds_known(search);
    verdict result = mip_search_relax(search, bound);
    mip_search_audit(search, held, result == VERDICT_CUTOFF, "the root");
    if (result == VERDICT_OPTIMAL) {
        mip_search_keep_root_bounds(search);
        mip_search_keep_root_proof(search);
    }
    return result;
}

static void pass_point_on(void *context, const double *x) {
    mip_search_offer_copy(context, x);
}

static const double *pass_news_on(void *context) {
    mip_search *search = context;
    return mip_search_take_news(search) ? search->best_point : NULL;
}

static void pass_bound_on(void *context, double bound) {
    mip_search_report(context, bound);
}

verdict mip_search_nest(mip_search *search, const double *lower, const double *upper, int64_t nodes,
                        bool is_restart, double *bound) {
    scratch *memory = &search->heuristics.memory;
    scratch_mark mark = memory->top;
    program program = formulation_program(search->form);
    double *x = SCRATCH(memory, double, program.columns);
    if (!x || (!search->nested && !(search->nested = mip_new())))
        return VERDICT_NO_MEMORY;
    program.lower = lower;
    program.upper = upper;
    mip_task task = search->task;
    mip_request *request = &task.request;
    request->cutoff = search->target;
    request->gap = is_restart ? request->gap : 0;
    request->hint = is_restart && search->heuristics.has_centre ? search->heuristics.centre : NULL;
    request->node_limit = nodes;
    request->on_point = request->on_point ? pass_point_on : NULL;
    request->on_bound = is_restart && request->on_bound ? pass_bound_on : NULL;
    request->on_relaxation = NULL;
    request->news = is_restart && request->news ? pass_news_on : NULL;
    request->context = search;
    if (!known_is_wanted(request->known, search->threshold) ||
        (!is_restart && !known_is_within(request->known, program.columns, lower, upper)))
        request->known.audit = NULL;
    task.work_limit = 0;
    task.pseudocosts = search->pseudocosts;
    task.depth++;
    task.is_restart = is_restart;
    mip_answer answer = mip_run(search->nested, &program, &task, x);
    search->nodes += answer.nodes;
    if (isfinite(answer.value))
        mip_search_offer_copy(search, x);
    scratch_return(memory, mark);
    *bound = larger(*bound, answer.bound);
    if (answer.verdict == VERDICT_STOPPED || answer.verdict == VERDICT_NO_MEMORY)
        return answer.verdict;
    /* The tree may yet decide a node that its parts could not. */
    if (!is_restart && (answer.verdict == VERDICT_NUMERICS || answer.verdict == VERDICT_UNBOUNDED))
        return VERDICT_STOPPED;
    search->closed = smaller(search->closed, mip_search_lift(search, *bound));
    return VERDICT_CUTOFF;
}

/* Presolves and searches again, within the root's bounds as they now are. */
static verdict restart(mip_search *search, int64_t node_limit, double *bound) {
    return mip_search_nest(search, search->root_lower, search->root_upper,
                           node_limit == INT64_MAX ? 0 : node_limit - search->nodes, true, bound);
}

static bool may_go_on(const mip_search *search, int64_t node_limit, double bound) {
    return search->nodes < node_limit && !stop_requested(search->task.request.stop) &&
           !mip_search_is_close(search, bound);
}

static void report_root(mip_search *search, double bound) {
    const mip_request *request = &search->task.request;
    search->heuristics.root_work =
        mip_search_work(search) - search->heuristics.began - (int64_t)search->heuristics.spent;
    if (request->on_relaxation)
        request->on_relaxation(request->context, lp_objective(search->lp), search->x);
    mip_search_report(search, bound);
}

/* The stages that need no cuts. STOPPED leaves the floor under all that is still open. */
static verdict search_plainly(mip_search *search, int64_t node_limit) {
    double bound = -INFINITY;
    verdict result = mip_search_relax_root(search, &bound);
    if (result == VERDICT_NUMERICS)
        return mip_search_descend(search, node_limit, &bound);
    if (result != VERDICT_OPTIMAL)
        return result;
    report_root(search, bound);
    int64_t plain_nodes = (int64_t)search->parameters->plain_nodes +
                          (int64_t)search->parameters->plain_entries / (search->form->by_row.entries + 10);
    if (node_limit <= plain_nodes || search->heuristics.root_work >= search->parameters->plans_after)
        mip_search_find_any_point(search);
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
    if (search->task.request.is_guess) {
        mip_search_guess(search);
        return VERDICT_STOPPED;
    }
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
