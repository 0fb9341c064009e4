/* The tree method runs without a break, so it never loses work. Now and then a poll of its stop signal waits
 * while the direct method, on a thread of its own, has a time slice. */
#include "core/solve/scheduler.h"

#include <math.h>
#include <pthread.h>

#include "core/base/number.h"
#include "core/solve/strategy_direct.h"
#include "core/solve/strategy_tree.h"

/* A plan that closes this much of the gap earns its method this share of the next round. */
#define TELLING_GAIN 0.05
#define FINDER_SHARE 0.33

typedef struct {
    double work, bound;
} milestone;

/* `earlier` lies at least half of the work back. */
typedef struct {
    milestone earlier, later, now;
    bool found_plan; /* in its last slice */
} progress;

typedef struct {
    const problem *problem;
    monitor *monitor;
    const parameters *parameters;
    pthread_t home;
    tree_run *tree;
    direct_run *direct;
    progress of_tree, of_direct;
    double turned_at, next_turn, incumbent; /* the first and the last are of the last change of method */
    int excuses;
    bool direct_failed;
    _Atomic verdict direct_verdict; /* VERDICT_STOPPED until it has one */
} scheduler;

static verdict continue_direct(scheduler *s, double work) {
    monitor_enter_phase(s->monitor, PHASE_DIRECT);
    s->direct = s->direct ? s->direct : direct_run_new(s->problem, s->monitor);
    verdict v = s->direct ? direct_run_continue(s->direct, work) : VERDICT_NO_MEMORY;
    s->direct_failed = v > VERDICT_STOPPED;
    return v;
}

static void end_slice(scheduler *s, progress *p, double bound) {
    double work = monitor_work(s->monitor), incumbent = monitor_incumbent(s->monitor, s->problem, NULL);
    p->now = (milestone){p->now.work + work - s->turned_at, bound};
    if (p->now.work >= 2 * p->later.work) {
        p->earlier = p->later;
        p->later = p->now;
    }
    double gap = incumbent - larger(s->of_tree.now.bound, s->of_direct.now.bound);
    p->found_plan = s->incumbent - incumbent > TELLING_GAIN * gap;
    s->turned_at = work;
    s->incumbent = incumbent;
}

/* A gap is taken to fall as a power of the work: this one. A first bound says nothing of it. */
static double pace(const progress *p, double incumbent) {
    double before = incumbent - p->earlier.bound, gap = incumbent - p->now.bound;
    return isfinite(before) && gap > 0 ? log(before / gap) / log(p->now.work / p->earlier.work) : 0.5;
}

static double gap_after(const progress *p, double incumbent, double more_work) {
    double gap = larger(incumbent - p->now.bound, 0);
    return isfinite(gap) ? gap * pow(p->now.work / (p->now.work + more_work), smaller(pace(p, incumbent), 1))
                         : INFINITY;
}

/* By the gap that each method would leave if it had the next round of equal length to itself. */
static double direct_share(const scheduler *s) {
    const parameters *set = s->parameters;
    if (s->incumbent == INFINITY || s->of_tree.now.bound == -INFINITY)
        return FINDER_SHARE;
    double so_far = s->of_tree.now.work + s->of_direct.now.work;
    double ratio = set->tree_advantage * gap_after(&s->of_direct, s->incumbent, so_far) /
                   gap_after(&s->of_tree, s->incumbent, so_far * tree_run_threads(s->tree));
    double least = s->of_direct.found_plan ? FINDER_SHARE : set->trailing_share;
    double most = 1 - (s->of_tree.found_plan && s->direct ? FINDER_SHARE : set->trailing_share);
    return clamped(isnan(ratio) ? 0 : 1 / (1 + pow(ratio, 3)), least, most);
}

/* The flat program is not even built while the tree method's gap falls fast. */
static bool is_excused(scheduler *s) {
    return !s->direct && pace(&s->of_tree, s->incumbent) > 1 && s->excuses++ < s->parameters->most_excuses;
}

static double first_slice(const scheduler *s) {
    return larger(s->parameters->first_slice,
                  s->parameters->slice_per_nonzero * (double)s->problem->nonzeros);
}

static void take_turn(scheduler *s) {
    end_slice(s, &s->of_tree, tree_run_bound(s->tree));
    double so_far = s->of_tree.now.work + s->of_direct.now.work;
    double round = (s->parameters->slice_growth - 1) * so_far;
    bool is_early = so_far < first_slice(s);
    double share = is_early || is_excused(s) ? 0 : direct_share(s);
    if (share > 0) {
        solve_phase phase = monitor_phase(s->monitor);
        /* It has one thread, and the shares are of the time. */
        verdict v = continue_direct(s, share * round / (share + (1 - share) * tree_run_threads(s->tree)));
        s->direct_verdict = v < VERDICT_STOPPED ? v : VERDICT_STOPPED;
        end_slice(s, &s->of_direct, s->direct ? direct_run_bound(s->direct) : -INFINITY);
        monitor_enter_phase(s->monitor, phase);
    }
    s->next_turn = s->direct_failed ? INFINITY : s->turned_at + (1 - share) * round;
}

static bool must_stop(void *context) {
    scheduler *s = context;
    if (pthread_equal(pthread_self(), s->home) && s->direct_verdict == VERDICT_STOPPED &&
        monitor_work(s->monitor) >= s->next_turn) {
        counters *own = monitor_stop_signal(s->monitor).counters;
        int64_t before = counted(own, COUNT_WORK);
        take_turn(s);
        tree_run_discount(s->tree, counted(own, COUNT_WORK) - before);
    }
    return s->direct_verdict != VERDICT_STOPPED || stop_requested(monitor_stop_signal(s->monitor));
}

strategy_outcome scheduler_run(const problem *problem, const tree *tree, pool *pool, monitor *monitor,
                               size_t table_bytes) {
    const milestone start = {0, -INFINITY};
    scheduler s = {.problem = problem,
                   .monitor = monitor,
                   .parameters = monitor_parameters(monitor),
                   .home = pthread_self(),
                   .of_tree = {start, start, start, false},
                   .of_direct = {start, start, start, false},
                   .turned_at = monitor_work(monitor),
                   .incumbent = INFINITY,
                   .direct_verdict = VERDICT_STOPPED};
    solve_method method = tree ? monitor_method(monitor) : METHOD_DIRECT;
    s.next_turn = method == METHOD_AUTO ? s.turned_at + first_slice(&s) / 2 : INFINITY;
    stop_signal stop = {must_stop, &s, monitor_stop_signal(monitor).counters};
    strategy_outcome outcome = {VERDICT_NO_MEMORY, true};
    if (method != METHOD_DIRECT && (s.tree = tree_run_new(problem, tree, pool, monitor, stop, table_bytes)))
        outcome.verdict = tree_run_solve(s.tree);
    tree_run_free(s.tree);
    if (s.direct_verdict != VERDICT_STOPPED)
        outcome = (strategy_outcome){s.direct_verdict, false};
    /* Only the direct method has exact arithmetic to fall back on. */
    if (method == METHOD_DIRECT || (outcome.verdict == VERDICT_NUMERICS && !s.direct_failed))
        outcome = (strategy_outcome){continue_direct(&s, INFINITY), false};
    direct_run_free(s.direct);
    return outcome;
}
