#include "core/solve/strategy_tree.h"

#include "core/analysis/radius.h"
#include "core/base/tolerance.h"
#include "core/proximity/cuts/scenario_cuts.h"
#include "core/proximity/plans/first_plan.h"
#include "core/proximity/relaxation.h"
#include "core/proximity/remote/leader.h"
#include "core/proximity/search.h"

/* Doubles cannot resolve a block's value more finely. */
#define FINEST_TOLERANCE 1e-14
/* Work of each thread between two checks of a point; some thirty times that of one. */
#define OFFER_PER_NONZERO 300
#define NEARLY_RELAXED 0.1

struct tree_run {
    const problem *problem;
    const tree *tree;
    monitor *monitor;
    halt halt;

    proximity *method;
    leader *leader; /* NULL in one process */
    search *root;
    root_listener listener;

    double radius;     /* NaN until it is asked for */
    long double bound; /* in the problem's unit */
    double next_offer; /* on the work clock */
    double *y, *in_tree_order, *plan, *best_root;
    double *relaxed_root, relaxed_cost; /* NaN where scenario cuts have no use */
};

static void to_problem_order(const tree *t, const double *in_tree_order, double *y) {
    for (int position = 0; position < t->root->total_columns; position++)
        y[t->column[position]] = in_tree_order[position];
}

static double incumbent_cost(const tree_run *run, double *y) {
    double cost = monitor_incumbent(run->monitor, run->problem, y) / run->tree->weight;
    return run->tree->root->integer_valued ? round(cost) : cost;
}

static double take_point(void *context, const double *in_tree_order) {
    tree_run *run = context;
    to_problem_order(run->tree, in_tree_order, run->y);
    return monitor_offer(run->monitor, run->problem, run->y) ? incumbent_cost(run, NULL) : NAN;
}

static void share_incumbent(void *context, search *t) {
    tree_run *run = context;
    if (!(incumbent_cost(run, NULL) < t->incumbent.value))
        return;
    double cost = incumbent_cost(run, run->y);
    for (int j = 0; j < run->tree->root->own.columns; j++)
        run->best_root[j] = run->y[run->tree->column[j]];
    search_take_incumbent(t, cost, run->best_root);
}

static void take_bound(void *context, double bound) {
    tree_run *run = context;
    long double scaled =
        (long double)(run->tree->root->integer_valued ? ceil(bound - INTEGER_MARGIN) : bound) *
        run->tree->weight;
    run->bound = fmaxl(run->bound, scaled);
    if (run->method->known)
        audit_bound(run->method->known[run->tree->root->id]->point, (double)(scaled / run->tree->weight),
                    "the bound of the tree");
    if (run->bound < INFINITY)
        monitor_bound(run->monitor, run->problem, run->bound);
}

/* The gap that counts is relative to the model's objective, offset included. In the root's unit. */
static double gap_unit(const tree_run *run, double cost) {
    return larger(1, fabs((double)(monitor_offset(run->monitor, run->problem) + cost * run->tree->weight))) /
           run->tree->weight;
}

static double threshold_of(void *context, double cost) {
    const tree_run *run = context;
    if (run->tree->root->integer_valued || !isfinite(cost))
        return value_threshold(run->method->worker, run->tree->root, cost);
    return cost - 2 * TOLERANCE_BLOCK_GAP * gap_unit(run, cost);
}

/* The radius is worked out only for a wide first stage. An incumbent from elsewhere may be fractional in
 * implied integers, with as good an integer point beside it. */
static double radius_of(void *context) {
    tree_run *run = context;
    const program *own = &run->tree->root->own;
    for (int j = 0; isnan(run->radius) && j < own->columns; j++)
        if (own->upper[j] - own->lower[j] > monitor_parameters(run->monitor)->radius_after)
            run->radius = radius_around_incumbent(run->tree, monitor_stop_signal(run->monitor)) +
                          (run->problem->implied_integer != NULL);
    return run->radius = isnan(run->radius) ? INFINITY : run->radius;
}

/* An engine for the whole tree leaves nothing to share. */
static bool start_method(tree_run *run, pool *pool, size_t table_bytes) {
    const parameters *set = monitor_parameters(run->monitor);
    const block *root = run->tree->root;
    ranks *all = monitor_ranks(run->monitor);
    bool shares = ranks_pay(all, run->tree, set);
    root_division division = shares ? ranks_division(all, pool_threads(pool), set) : (root_division){0};
    run->method = proximity_new(run->tree, pool, &run->halt, set, table_bytes, division);
    if (!run->method || !shares ||
        (root->has_integer && engine_of(run->method->worker, root) != &search_engine))
        return run->method != NULL;
    run->leader = leader_new(all, run->method, table_bytes);
    return run->leader != NULL;
}

tree_run *tree_run_new(const problem *problem, const tree *tree, pool *pool, monitor *monitor,
                       stop_signal stop, size_t table_bytes) {
    tree_run *run = calloc(1, sizeof *run);
    if (!run)
        return NULL;
    *run = (tree_run){
        .problem = problem,
        .tree = tree,
        .monitor = monitor,
        .halt = {.stop = stop},
        .listener = {take_point, take_bound, share_incumbent, threshold_of, radius_of, run, NULL, NULL},
        .radius = NAN,
        .next_offer = monitor_parameters(monitor)->first_plan_after,
        .relaxed_cost = NAN,
        .bound = -INFINITY,
        .y = calloc(3 * (size_t)problem->columns + 2 * (size_t)tree->root->own.columns + 1, sizeof(double))};
    if (!run->y || !start_method(run, pool, table_bytes)) {
        tree_run_free(run);
        return NULL;
    }
    run->listener.y = run->in_tree_order = run->y + problem->columns;
    run->listener.relaxed = run->relaxed_root = run->in_tree_order + problem->columns;
    run->best_root = run->relaxed_root + tree->root->own.columns;
    run->plan = run->best_root + tree->root->own.columns;
    known_point known = monitor_known(monitor, problem, run->y);
    for (int position = 0; known.audit && position < problem->columns; position++)
        run->in_tree_order[position] = run->y[tree->column[position]];
    if (known.audit)
        known_place(run->method->worker, known.audit, run->in_tree_order);
    return run;
}

void tree_run_free(tree_run *run) {
    if (!run)
        return;
    search_close(run->root);
    leader_free(run->leader);
    proximity_free(run->method);
    free(run->y);
    free(run);
}

/* Where the objective is a small difference of large terms, blocks must be solved that much more finely. */
static void fit_tolerance(tree_run *run, double cost) {
    double size = 0;
    for (int j = 0; j < run->problem->columns; j++)
        size += fabs(run->problem->cost[j] * run->y[j]);
    double share = smaller(1, gap_unit(run, cost) * run->tree->weight / size);
    run->method->tolerance = larger(TOLERANCE_BLOCK_GAP * share, FINEST_TOLERANCE);
}

/* Without integers, the relaxation's points are plans. The check is made seldom, as it reads the whole model.
 */
static void offer_relaxed_point(tree_run *run, range value) {
    double work = (double)proximity_counted(run->method, COUNT_WORK);
    bool ends = value.upper - value.lower <= monitor_wanted_gap(run->monitor) * gap_unit(run, value.upper);
    if (!(value.upper < incumbent_cost(run, NULL)) || !(ends || work >= run->next_offer))
        return;
    run->next_offer = work + OFFER_PER_NONZERO * (double)run->problem->nonzeros * tree_run_threads(run);
    points_fetch(run->method->worker, run->tree->root, run->in_tree_order);
    family_fill_all_copies(run->method->worker, run->tree->root, run->in_tree_order);
    take_point(run, run->in_tree_order);
}

static void seek_plan(void *context, master *m, const double *point, range value) {
    tree_run *run = context;
    if (!run->tree->root->has_integer)
        offer_relaxed_point(run, value);
    /* A narrow root's search has its first candidate at once. */
    bool search_is_near = m->block->own.columns < m->worker->parameters->wide_from &&
                          value.upper - value.lower < NEARLY_RELAXED * fabs(value.lower);
    while (run->tree->root->has_integer && !search_is_near && !halted(&run->halt) &&
           first_plan_is_due(m->worker, incumbent_cost(run, NULL), value.lower))
        if (first_plan_find(m, point, run->plan))
            take_point(run, run->plan);
}

static relaxed_value converge(tree_run *run) {
    monitor_enter_phase(run->monitor, PHASE_RELAXATION);
    const block *root = run->tree->root;
    double gap = root->has_integer ? TOLERANCE_OPTIMAL_GAP : TOLERANCE_BLOCK_GAP;
    bool offset_matters = monitor_offset(run->monitor, run->problem) != 0 && !root->has_integer;
    convergence goal = {.relative_gap = offset_matters ? FINEST_TOLERANCE : gap,
                        .absolute_gap = gap / run->tree->weight,
                        .rough_gap = root->has_integer ? monitor_parameters(run->monitor)->rough_gap : 0,
                        .patience = (int64_t)monitor_parameters(run->monitor)->rough_from,
                        .tightens = root->has_integer,
                        .on_bound = take_bound,
                        .on_sweep = seek_plan,
                        .context = run};
    return relaxation_converge(run->method->worker, root, NULL, &goal, run->in_tree_order);
}

/* A priced row may stop a leaf's ray. */
static relaxed_value trust_rays(const tree *t, relaxed_value e) {
    e.verdict = e.verdict == VERDICT_UNBOUNDED && t->priced.count > 0 ? VERDICT_NUMERICS : e.verdict;
    return e;
}

/* VERDICT_OPEN when the integer search is to follow. */
static verdict relax(tree_run *run) {
    const block *root = run->tree->root;
    relaxed_value e = trust_rays(run->tree, converge(run));
    if (e.value.upper < INFINITY && !root->has_integer)
        take_point(run, run->in_tree_order);
    if (e.verdict != VERDICT_OPTIMAL)
        return e.verdict;

    take_bound(run, e.value.lower);
    if (isfinite(e.value.upper - e.value.lower)) {
        bool converged =
            e.value.upper - e.value.lower <= TOLERANCE_CHECK_ABSOLUTE * gap_unit(run, e.value.lower);
        to_problem_order(run->tree, run->in_tree_order, run->y);
        fit_tolerance(run, e.value.lower);
        memcpy(run->relaxed_root, run->in_tree_order, (size_t)root->own.columns * sizeof(double));
        run->relaxed_cost = root->children > 0 && run->tree->priced.count == 0 &&
                                    family_of(run->method->worker, root)->has_continuous
                                ? e.value.upper
                                : NAN;
        monitor_relaxation(run->monitor, run->problem,
                           (converged ? e.value.upper : e.value.lower) * run->tree->weight, run->y,
                           run->method->is_tightened);
    }
    if (!root->has_integer)
        return monitor_gap_is_closed(run->monitor) ? VERDICT_OPTIMAL : VERDICT_NUMERICS;

    return VERDICT_OPEN;
}

/* An engine for the whole tree spares the search, if its point bears out its bound. */
static bool solve_by_engine(tree_run *run) {
    worker *me = run->method->worker;
    const engine *e = engine_of(me, run->tree->root);
    range value;
    engine_choose(me, run->tree->root, &search_engine);

    bool solved =
        e != &search_engine &&
        e->solve(me, run->tree->root, &(question){.cutoff = INFINITY, .x = run->in_tree_order}, &value) &&
        !isnan(take_point(run, run->in_tree_order));

    if (solved)
        take_bound(run, value.lower);
    return solved && monitor_gap_is_closed(run->monitor);
}

static bool open_search(tree_run *run) {
    if (!run->root)
        run->root = search_open(run->method->worker, run->tree->root, NULL, &run->listener, INFINITY);
    if (run->root)
        share_incumbent(run, run->root);
    return run->root != NULL;
}

/* Rows inside the scenarios make every sweep dearer, so the search first gets its chance to end, or to find a
 * plan. If they pay, it starts again. */
static void search_briefly(tree_run *run) {
    worker *me = run->method->worker;
    if (!open_search(run))
        return;
    run->root->work_limit = 1 + (int64_t)(me->parameters->scenario_cuts_after *
                                          ((double)search_work(run->root) + me->parameters->first_slice));
    search_run(run->root);
    if (halted(&run->halt) || !search_is_out_of_work(run->root))
        return;
    bool gained = scenario_cuts_separate(me, run->relaxed_root, fabs(run->relaxed_cost));
    run->root->work_limit = 0;
    if (gained) {
        search_close(run->root);
        run->root = NULL;
    }
}

static verdict branch_and_bound(tree_run *run) {
    monitor_enter_phase(run->monitor, PHASE_SEARCH);
    if (solve_by_engine(run))
        return VERDICT_OPTIMAL;
    if (!isnan(run->relaxed_cost))
        search_briefly(run);
    if (run->method->cut_gain > 0 && !halted(&run->halt)) {
        converge(run);
        monitor_enter_phase(run->monitor, PHASE_SEARCH);
    }
    if (!halted(&run->halt) && open_search(run))
        search_run(run->root);
    if (halted(&run->halt))
        return halt_reason(&run->halt) == VERDICT_UNBOUNDED ? VERDICT_NUMERICS : halt_reason(&run->halt);
    if (search_bound(run->root) == INFINITY)
        return VERDICT_INFEASIBLE;
    take_bound(run, search_bound(run->root));
    return monitor_gap_is_closed(run->monitor) ? VERDICT_OPTIMAL : VERDICT_NUMERICS;
}

verdict tree_run_solve(tree_run *run) {
    verdict v = relax(run);
    return v == VERDICT_OPEN ? branch_and_bound(run) : v;
}

void tree_run_discount(tree_run *run, int64_t work) {
    run->method->foreign_work += work;
}

int tree_run_threads(const tree_run *run) {
    return pool_threads(run->method->pool) * (run->leader ? monitor_ranks(run->monitor)->count : 1);
}

double tree_run_bound(const tree_run *run) {
    return (double)run->bound;
}

verdict tree_relax(const tree *tree, pool *pool, stop_signal stop, double *y, double *value) {
    halt h = {.stop = stop};
    proximity *r = proximity_new(tree, pool, &h, &default_parameters, 0, (root_division){0});
    double *in_tree_order = malloc(((size_t)tree->root->total_columns + 1) * sizeof(double));
    convergence goal = {.relative_gap = 1e-13, .absolute_gap = TOLERANCE_BLOCK_GAP / tree->weight};
    relaxed_value e = {.verdict = VERDICT_NO_MEMORY};
    if (r && in_tree_order)
        e = trust_rays(tree, relaxation_converge(r->worker, tree->root, NULL, &goal, in_tree_order));
    double allowed = TOLERANCE_OPTIMAL_GAP * larger(1 / tree->weight, fabs(e.value.lower));
    if (e.verdict == VERDICT_OPTIMAL &&
        !(isfinite(e.value.lower) && e.value.upper - e.value.lower <= allowed))
        e.verdict = VERDICT_NUMERICS;
    if (e.verdict == VERDICT_OPTIMAL) {
        to_problem_order(tree, in_tree_order, y);
        *value = e.value.lower * tree->weight;
    }
    free(in_tree_order);
    proximity_free(r);
    return e.verdict;
}
