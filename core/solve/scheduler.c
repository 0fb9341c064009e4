#include "core/solve/scheduler.h"

#include <math.h>

#include "core/solve/strategy_direct.h"
#include "core/solve/strategy_tree.h"

typedef struct {
    const problem *problem;
    monitor *monitor;
    tree_run *tree;
    direct_run *direct;
    bool direct_failed;
} scheduler;

static bool is_over(const scheduler *s, verdict v) {
    return v != VERDICT_STOPPED || stop_requested(monitor_stop_signal(s->monitor));
}

static verdict continue_direct(scheduler *s, double work) {
    monitor_enter_phase(s->monitor, PHASE_DIRECT);
    s->direct = s->direct ? s->direct : direct_run_new(s->problem, s->monitor);
    verdict v = s->direct ? direct_run_continue(s->direct, work) : VERDICT_NO_MEMORY;
    s->direct_failed = v > VERDICT_STOPPED;
    return v;
}

static double gap_of(const scheduler *s, solve_method method) {
    double bound = -INFINITY;
    if (method == METHOD_PROXIMITY)
        bound = tree_run_bound(s->tree);
    else if (s->direct)
        bound = direct_run_bound(s->direct);
    return monitor_incumbent(s->monitor, s->problem, NULL) - bound;
}

/* `*work_left` is estimated from the pace of the slice's second half: the first often holds a start that says
 * nothing of the rest. */
static verdict run_slice(scheduler *s, solve_method method, double work, double *work_left) {
    verdict v = VERDICT_STOPPED;
    double gap = INFINITY;
    for (int half = 0; half < 2 && !is_over(s, v); half++) {
        gap = gap_of(s, method);
        v = method == METHOD_DIRECT ? continue_direct(s, work / 2) : tree_run_continue(s->tree, work / 2);
    }
    double left = gap_of(s, method);
    *work_left = isfinite(gap) && left < gap ? work / 2 * left / (gap - left) : INFINITY;
    return v;
}

/* Time slices grow. The direct method joins while the tree method's end is not in sight, and gets most of the
 * time while it is clearly the better. */
static strategy_outcome alternate(scheduler *s) {
    const parameters *set = monitor_parameters(s->monitor);
    double first_slice = fmax(set->first_slice, set->slice_per_nonzero * (double)s->problem->nonzeros);
    double tree_left = INFINITY, direct_left = INFINITY;
    verdict v = VERDICT_STOPPED;
    int excuses = 0;
    bool direct_leads = false;
    for (int round = 0; !is_over(s, v); round++) {
        double slice = first_slice * pow(set->slice_growth, round), in_sight = set->slices_in_sight * slice;
        v = run_slice(s, METHOD_PROXIMITY, direct_leads ? set->trailing_share * slice : slice, &tree_left);
        bool excused = !direct_leads && tree_left < in_sight && excuses++ < set->most_excuses;
        if (is_over(s, v) || s->direct_failed || excused)
            continue;
        verdict other =
            run_slice(s, METHOD_DIRECT, direct_leads ? slice : set->trailing_share * slice, &direct_left);
        if (other < VERDICT_STOPPED)
            return (strategy_outcome){other, false};
        bool far_ahead = gap_of(s, METHOD_DIRECT) < gap_of(s, METHOD_PROXIMITY) / set->far_ahead;
        direct_leads = !s->direct_failed && far_ahead && !(tree_left < fmin(direct_left, in_sight));
    }
    return (strategy_outcome){v, true};
}

strategy_outcome scheduler_run(const problem *problem, const tree *tree, pool *pool, monitor *monitor,
                               size_t table_bytes) {
    scheduler s = {.problem = problem, .monitor = monitor};
    solve_method method = tree ? monitor_method(monitor) : METHOD_DIRECT;
    strategy_outcome outcome = {VERDICT_NO_MEMORY, true};
    if (method != METHOD_DIRECT && (s.tree = tree_run_new(problem, tree, pool, monitor, table_bytes)))
        outcome = method == METHOD_AUTO ? alternate(&s)
                                        : (strategy_outcome){tree_run_continue(s.tree, INFINITY), true};
    tree_run_free(s.tree);
    /* Only the direct method has exact arithmetic to fall back on. */
    if (method == METHOD_DIRECT || (outcome.verdict == VERDICT_NUMERICS && !s.direct_failed))
        outcome = (strategy_outcome){continue_direct(&s, INFINITY), false};
    direct_run_free(s.direct);
    return outcome;
}
