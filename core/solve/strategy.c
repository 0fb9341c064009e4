#include "core/solve/strategy.h"

#include <math.h>
#include <stdlib.h>

#include "core/direct/direct.h"
#include "core/exact/prepare.h"
#include "core/solve/strategy_direct.h"
#include "core/solve/strategy_tree.h"

#define TURNS_IN_SIGHT 4
#define FAR_AHEAD 4
#define MOST_EXCUSES 2

/* VERDICT_OPTIMAL sets *made, to NULL when there is no useful structure. */
static verdict find_tree(const problem *problem, pool *pool, stop_signal stop, tree **made) {
    partition parts;
    *made = NULL;
    if (!partition_find(problem, pool, stop, &parts))
        return stop_requested(stop) ? VERDICT_STOPPED : VERDICT_NO_MEMORY;
    bool useful = parts.nodes > 1;
    *made = useful ? tree_build(problem, &parts, pool, stop) : NULL;
    partition_release(&parts);
    return *made || !useful ? VERDICT_OPTIMAL : stop_requested(stop) ? VERDICT_STOPPED : VERDICT_NO_MEMORY;
}

static verdict relax_flat(const problem *problem, stop_signal stop, double *y, double *value) {
    program *flat = problem_flatten(problem);
    direct_answer a = flat ? direct_relax(flat, stop, y) : (direct_answer){.verdict = VERDICT_NO_MEMORY};
    free(flat);
    *value = (double)a.bound;
    return a.verdict;
}

verdict strategy_relax(const problem *problem, stop_signal stop, int threads, double *y, double *value) {
    pool *pool = pool_new(threads);
    tree *t = NULL;
    verdict v = pool ? find_tree(problem, pool, stop, &t) : VERDICT_NO_MEMORY;
    if (t)
        v = tree_relax(t, pool, stop, y, value);
    if (t ? v == VERDICT_NUMERICS : v == VERDICT_OPTIMAL)
        v = relax_flat(problem, stop, y, value);
    tree_free(t);
    pool_free(pool);
    return v;
}

typedef struct {
    stop_signal stop;
    int threads;
} relax_setting;

static verdict relax_for_centre(void *context, const problem *problem, double *y) {
    const relax_setting *setting = context;
    double value;
    return strategy_relax(problem, setting->stop, setting->threads, y, &value);
}

static verdict prepare(problem *problem, stop_signal stop, int threads) {
    int conflict_row;
    /* Asked first, while rows are cheap to read: strides make no number larger. */
    bool large = needs_recentring(problem);
    verdict v = lattice_reduce(problem, stop, &conflict_row);
    if (v == VERDICT_OPTIMAL && large)
        v = recentre(problem, relax_for_centre, &(relax_setting){stop, threads}, stop);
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

static void describe_tree(const tree *t, const problem *problem, monitor *monitor) {
    int *leaves = malloc((size_t)t->blocks * sizeof(int));
    for (int id = 0; leaves && id < t->blocks; id++) {
        const block *b = t->block[id];
        leaves[id] = b->copies == 0;
        for (int c = 0; c < b->copies; c++)
            leaves[id] += leaves[b->child[b->copy_of[c]].block->id];
    }
    monitor_first_stage(monitor, problem, t->column, t->root->own.columns);
    if (leaves)
        monitor_tree_shape(monitor, t->root->height + 1, leaves[t->root->id]);
    free(leaves);
}

typedef struct {
    const problem *problem;
    monitor *monitor;
    tree_run *tree;
    direct_run *direct;
    bool direct_failed;
} contest;

static bool is_over(const contest *c, verdict v) {
    return v != VERDICT_STOPPED || stop_requested(monitor_stop_signal(c->monitor));
}

static verdict give_direct_a_turn(contest *c, double work) {
    c->direct = c->direct ? c->direct : direct_run_new(c->problem, c->monitor);
    verdict v = c->direct ? direct_run_continue(c->direct, work) : VERDICT_NO_MEMORY;
    c->direct_failed = v > VERDICT_STOPPED;
    return v;
}

static double gap_of(const contest *c, bool direct) {
    double bound = !direct ? tree_run_bound(c->tree) : c->direct ? direct_run_bound(c->direct) : -INFINITY;
    return monitor_incumbent(c->monitor, c->problem, NULL) - bound;
}

/* Gives a method its turn. `*outlook` becomes the time that it would still need at the pace of the
 * turn's second half: the first often holds a start that says nothing of the rest. */
static verdict play_turn(contest *c, bool direct, double work, double *outlook) {
    verdict v = VERDICT_STOPPED;
    double gap = INFINITY;
    for (int half = 0; half < 2 && !is_over(c, v); half++) {
        gap = gap_of(c, direct);
        v = direct ? give_direct_a_turn(c, work / 2) : tree_run_continue(c->tree, work / 2);
    }
    double left = gap_of(c, direct);
    *outlook = isfinite(gap) && left < gap ? work / 2 * left / (gap - left) : INFINITY;
    return v;
}

/* Turns double in length. The direct method joins while the tree method's end is not in sight, and gets
 * most of the time while it is clearly the better. */
static strategy_outcome take_turns(contest *c) {
    const parameters *parameters = monitor_parameters(c->monitor);
    double first_turn =
        fmax(parameters->first_slice, parameters->slice_per_nonzero * (double)c->problem->nonzeros);
    double tree_outlook = INFINITY, direct_outlook = INFINITY;
    verdict v = VERDICT_STOPPED;
    int excuses = 0;
    bool direct_leads = false;
    for (int round = 0; !is_over(c, v); round++) {
        double turn = first_turn * pow(parameters->slice_growth, round);
        v = play_turn(c, false, direct_leads ? parameters->trailing_share * turn : turn, &tree_outlook);
        /* A gap that falls like 1/t keeps its end in sight for ever, so that excuse runs out. */
        bool excused = !direct_leads && tree_outlook < TURNS_IN_SIGHT * turn && excuses++ < MOST_EXCUSES;
        if (is_over(c, v) || c->direct_failed || excused)
            continue;
        verdict other =
            play_turn(c, true, direct_leads ? turn : parameters->trailing_share * turn, &direct_outlook);
        if (other < VERDICT_STOPPED)
            return (strategy_outcome){other, false};
        /* Its bound starts well and then tails off, so it leads only when it is far ahead. */
        bool far_ahead = gap_of(c, true) < gap_of(c, false) / FAR_AHEAD;
        direct_leads =
            !c->direct_failed && far_ahead && !(tree_outlook < fmin(direct_outlook, TURNS_IN_SIGHT * turn));
    }
    if (v != VERDICT_NUMERICS || c->direct_failed)
        return (strategy_outcome){v, true};
    tree_run_free(c->tree);
    c->tree = NULL;
    return (strategy_outcome){give_direct_a_turn(c, INFINITY), false};
}

strategy_outcome strategy_solve(problem *problem, monitor *monitor, strategy_limits limits) {
    stop_signal stop = monitor_stop_signal(monitor);
    pool *pool = pool_new(limits.threads);
    tree *t = NULL;
    contest c = {.problem = problem, .monitor = monitor};
    strategy_outcome outcome = {pool ? prepare(problem, stop, limits.threads) : VERDICT_NO_MEMORY, false};
    if (outcome.verdict == VERDICT_OPTIMAL)
        audit_preparation(problem, monitor);
    if (outcome.verdict == VERDICT_OPTIMAL)
        outcome.verdict = find_tree(problem, pool, stop, &t);
    if (t) {
        describe_tree(t, problem, monitor);
        c.tree = tree_run_new(problem, t, pool, monitor, limits.table_bytes);
        outcome = c.tree ? take_turns(&c) : (strategy_outcome){VERDICT_NO_MEMORY, true};
    } else if (outcome.verdict == VERDICT_OPTIMAL) {
        outcome.verdict = give_direct_a_turn(&c, INFINITY);
    }
    direct_run_free(c.direct);
    tree_run_free(c.tree);
    tree_free(t);
    pool_free(pool);
    return outcome;
}
