#include "core/solve/strategy.h"

#include <math.h>
#include <stdlib.h>

#include "core/direct/direct.h"
#include "core/exact/remainders.h"
#include "core/solve/recentre.h"
#include "core/solve/scheduler.h"
#include "core/solve/strategy_tree.h"
#include "core/structure/crossing_rows.h"

static void note_first_stage(const partition *parts, const problem *problem, monitor *monitor) {
    int *columns = array_new(problem->columns, sizeof *columns), count = 0;
    for (int j = 0; columns && j < problem->columns; j++)
        if (parts->owner[j] == 0)
            columns[count++] = j;
    if (columns)
        monitor_first_stage(monitor, problem, columns, count);
    free(columns);
}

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

/* VERDICT_DONE sets *made, to NULL when there is no useful structure. */
static verdict find_tree(const problem *problem, monitor *monitor, pool *pool, tree **made) {
    stop_signal stop = monitor_stop_signal(monitor);
    monitor_enter_phase(monitor, PHASE_STRUCTURE);
    partition parts;
    *made = NULL;
    if (partition_find(problem, pool, stop, &parts)) {
        if (parts.nodes > 1)
            note_first_stage(&parts, problem, monitor);
        bool useful = crossing_rows_settle(problem, &parts);
        *made = useful ? tree_build(problem, &parts, pool, stop) : NULL;
        partition_release(&parts);
        if (*made)
            describe_tree(*made, monitor);
        if (*made || !useful)
            return VERDICT_DONE;
    }
    return stop_requested(stop) ? VERDICT_STOPPED : VERDICT_NO_MEMORY;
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
    verdict v = pool ? find_tree(problem, monitor, pool, &t) : VERDICT_NO_MEMORY;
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

/* Presolve and strides keep every point. */
static void audit_preparation(const problem *problem, const monitor *monitor) {
    double *y = monitor_is_audited(monitor) ? calloc((size_t)problem->columns + 1, sizeof *y) : NULL;
    program *flat = y ? problem_flatten(problem) : NULL;
    if (flat)
        audit_program(monitor_known(monitor, problem, y), flat, "presolve");
    free(flat);
    free(y);
}

strategy_outcome strategy_solve(problem *problem, monitor *monitor, strategy_limits limits) {
    pool *pool = pool_new(limits.threads);
    tree *t = NULL;
    verdict v = pool ? prepare(problem, monitor, limits.threads) : VERDICT_NO_MEMORY;
    if (v == VERDICT_DONE) {
        audit_preparation(problem, monitor);
        v = find_tree(problem, monitor, pool, &t);
    }
    strategy_outcome outcome = {v, monitor_has_tree(monitor) && monitor_method(monitor) != METHOD_DIRECT};
    if (v == VERDICT_DONE)
        outcome = scheduler_run(problem, t, pool, monitor, limits.table_bytes);
    tree_free(t);
    pool_free(pool);
    return outcome;
}
