#include "core/solve/strategy.h"

#include <math.h>
#include <stdlib.h>

#include "core/direct/direct.h"
#include "core/exact/remainders.h"
#include "core/solve/attempt.h"
#include "core/solve/recentre.h"
#include "core/solve/scheduler.h"
#include "core/solve/strategy_tree.h"
#include "core/structure/crossing_rows.h"
#include "core/structure/simplify.h"

static void describe_tree(const tree *t, monitor *monitor) {
    int *leaves = malloc((size_t)t->blocks * sizeof(int));
    for (int id = 0; leaves && id < t->blocks; id++) {
        const block *b = t->block[id];
        leaves[id] = b->copies == 0;
        for (int c = 0; c < b->copies; c++)
            leaves[id] += leaves[b->child[b->copy_of[c]].block->id];
    }
    if (leaves)
        monitor_tree_shape(monitor, t->root->height + 1, leaves[t->root->id]);
    free(leaves);
}

static verdict failure(stop_signal stop) {
    return stop_requested(stop) ? VERDICT_STOPPED : VERDICT_NO_MEMORY;
}

static verdict find_partition(const problem *problem, monitor *monitor, pool *pool, partition *parts) {
    stop_signal stop = monitor_stop_signal(monitor);
    monitor_enter_phase(monitor, PHASE_STRUCTURE);
    if (!partition_find(problem, pool, stop, parts))
        return failure(stop);
    if (parts->nodes > 1)
        monitor_first_stage(monitor, problem, parts->owner);
    return VERDICT_DONE;
}

/* Releases the partition. VERDICT_DONE sets *made, to NULL when there is no useful structure. */
static verdict build_tree(const problem *problem, partition *parts, monitor *monitor, pool *pool,
                          tree **made) {
    stop_signal stop = monitor_stop_signal(monitor);
    bool useful = crossing_rows_settle(problem, parts);
    monitor_enter_phase(monitor, PHASE_STRUCTURE);
    *made = useful ? tree_build(problem, parts, pool, stop) : NULL;
    partition_release(parts);
    if (*made)
        describe_tree(*made, monitor);
    return *made || !useful ? VERDICT_DONE : failure(stop);
}

static verdict relax_flat(const problem *problem, stop_signal stop, double *y, double *value) {
    program *flat = problem_flatten(problem);
    direct_answer a = flat ? direct_relax(flat, stop, y) : (direct_answer){.verdict = VERDICT_NO_MEMORY};
    free(flat);
    *value = (double)a.bound;
    return a.verdict;
}

static verdict relax_in_phase(const problem *problem, monitor *monitor, int threads, solve_phase phase,
                              double *y, double *value) {
    stop_signal stop = monitor_stop_signal(monitor);
    pool *pool = pool_new(threads);
    tree *t = NULL;
    partition parts;
    verdict v = pool ? find_partition(problem, monitor, pool, &parts) : VERDICT_NO_MEMORY;
    if (v == VERDICT_DONE)
        v = build_tree(problem, &parts, monitor, pool, &t);
    monitor_enter_phase(monitor, phase);
    if (v == VERDICT_DONE) {
        bool on_tree = t && monitor_method(monitor) != METHOD_DIRECT;
        v = on_tree ? tree_relax(t, pool, stop, y, value) : v;
        if (!on_tree || v == VERDICT_NUMERICS)
            v = relax_flat(problem, stop, y, value);
    }
    tree_free(t);
    pool_free(pool);
    return v;
}

verdict strategy_relax(const problem *problem, monitor *monitor, int threads, double *y, double *value) {
    return relax_in_phase(problem, monitor, threads, PHASE_RELAXATION, y, value);
}

typedef struct {
    monitor *monitor;
    int threads;
} relax_setting;

static verdict relax_for_centre(void *context, const problem *problem, double *y) {
    const relax_setting *setting = context;
    double value;
    return relax_in_phase(problem, setting->monitor, setting->threads, PHASE_RECENTRING, y, &value);
}

static verdict prepare(problem *problem, monitor *monitor, int threads) {
    stop_signal stop = monitor_stop_signal(monitor);
    int conflict_row;
    /* Asked first, while rows are cheap to read: strides make no number larger. */
    bool large = needs_recentring(problem);
    verdict v = lattice_reduce(problem, stop, &conflict_row);
    if (v == VERDICT_DONE && large)
        v = recentre(problem, relax_for_centre, &(relax_setting){monitor, threads}, stop);
    return v;
}

/* Presolve and strides keep the known point, or one as good. */
static void audit_preparation(const problem *problem, const monitor *monitor) {
    double *y = monitor_is_audited(monitor) ? calloc((size_t)problem->columns + 1, sizeof *y) : NULL;
    program *flat = y ? problem_flatten(problem) : NULL;
    if (flat)
        audit_program(monitor_known(monitor, problem, y), flat, "presolve");
    free(flat);
    free(y);
}

/* Takes the reduced problem, which may be NULL. Returns whether its search has settled the matter. Trouble
 * and rays may come from the rounding of its numbers, so those are left to the problem as it was. */
static bool solve_reduced(problem *reduced, const problem *first, monitor *monitor, strategy_setting setting,
                          strategy_outcome *outcome) {
    if (!reduced)
        return false;
    count_up(monitor_stop_signal(monitor).counters, COUNT_REDUCTIONS,
             first->rows + first->columns - reduced->rows - reduced->columns);
    long double bound = monitor->bound;
    *outcome = strategy_solve(reduced, monitor, setting);
    problem_free(reduced);
    bool is_refuted =
        outcome->verdict == VERDICT_INFEASIBLE && monitor_incumbent(monitor, first, NULL) < INFINITY;
    if (outcome->verdict != VERDICT_NUMERICS && outcome->verdict != VERDICT_UNBOUNDED && !is_refuted)
        return true;
    monitor->bound = bound;
    return false;
}

static strategy_outcome cut_short(const monitor *monitor, verdict v) {
    return (strategy_outcome){v, monitor_has_tree(monitor) && monitor_method(monitor) != METHOD_DIRECT};
}

static strategy_outcome solve_on_partition(const problem *first, partition *parts, monitor *monitor,
                                           pool *pool, strategy_setting setting) {
    strategy_outcome outcome;
    monitor_enter_phase(monitor, PHASE_PRESOLVE);
    problem *reduced = simplify_late(first, parts, setting.request, monitor_parameters(monitor),
                                     monitor_stop_signal(monitor));
    if (reduced && parts->nodes > 1)
        monitor->first_stage_is_given = true; /* it still has the columns that the reduction fixes */
    if (solve_reduced(reduced, first, monitor, setting, &outcome)) {
        partition_release(parts);
        return outcome;
    }
    tree *t = NULL;
    verdict v = build_tree(first, parts, monitor, pool, &t);
    outcome = v == VERDICT_DONE ? scheduler_run(first, t, pool, monitor, setting.table_bytes)
                                : cut_short(monitor, v);
    tree_free(t);
    return outcome;
}

strategy_outcome strategy_solve(problem *first, monitor *monitor, strategy_setting setting) {
    strategy_outcome outcome;
    problem *reduced =
        simplify_early(first, setting.request, monitor_parameters(monitor), monitor_stop_signal(monitor));
    if (solve_reduced(reduced, first, monitor, setting, &outcome))
        return outcome;
    pool *pool = pool_new(setting.request->threads);
    partition parts;
    verdict v = pool ? prepare(first, monitor, setting.request->threads) : VERDICT_NO_MEMORY;
    if (v == VERDICT_DONE) {
        audit_preparation(first, monitor);
        v = find_partition(first, monitor, pool, &parts);
    }
    outcome =
        v == VERDICT_DONE ? solve_on_partition(first, &parts, monitor, pool, setting) : cut_short(monitor, v);
    pool_free(pool);
    return outcome;
}
