/* A run in time slices lives on a thread of its own, which keeps its search tree between them. That thread
 * runs only while the caller waits, and hands over what it finds, so the monitor sees one thread. */
#include "core/solve/strategy_direct.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/tolerance.h"
#include "core/direct/direct.h"

#define WORK_BETWEEN_REPORTS (0.1 * WORK_PER_SECOND)
enum { STACK_BYTES = 16 << 20 };

struct direct_run {
    const problem *problem;
    monitor *monitor;
    program *flat;
    double *x, *start;
    direct_request request;
    direct_answer answer;
    double bound;

    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t turn_changed;
    bool threaded, its_turn, ended, abandoned;
    double pause_at;
    const double *new_point;
    counters *clock; /* of the solve, which must not see the work that is done between its slices */
    int64_t passed_on[COUNTER_KINDS];
    bool has_news;     /* `start` holds a point that the other method has found */
    double known_cost; /* of the incumbent, when the last slice ended */
};

static void pass_turn(direct_run *run, bool to_thread) {
    pthread_mutex_lock(&run->lock);
    run->its_turn = to_thread;
    pthread_cond_signal(&run->turn_changed);
    while (run->its_turn == to_thread && !run->ended)
        pthread_cond_wait(&run->turn_changed, &run->lock);
    pthread_mutex_unlock(&run->lock);
}

static void pass_counts_on(direct_run *run) {
    counters *shared = monitor_stop_signal(run->monitor).counters;
    for (counter kind = 0; kind < COUNTER_KINDS; kind++) {
        count_up(shared, kind, counted(run->clock, kind) - run->passed_on[kind]);
        run->passed_on[kind] = counted(run->clock, kind);
    }
}

static bool must_stop(void *context) {
    direct_run *run = context;
    pass_counts_on(run);
    if (run->threaded && !run->abandoned && monitor_work(run->monitor) >= run->pause_at)
        pass_turn(run, false);
    return run->abandoned || stop_requested(monitor_stop_signal(run->monitor));
}

static void take_point(void *context, const double *x) {
    direct_run *run = context;
    if (!run->threaded) {
        monitor_offer(run->monitor, run->problem, x);
    } else if (!run->abandoned) {
        run->new_point = x;
        pass_turn(run, false);
    }
}

static void take_bound(void *context, double bound) {
    direct_run *run = context;
    run->bound = fmax(run->bound, bound);
    if (!run->threaded)
        monitor_bound(run->monitor, run->problem, run->bound);
}

static void take_relaxation(void *context, double value, const double *x, bool is_tightened) {
    direct_run *run = context;
    monitor_relaxation(run->monitor, run->problem, value, x, is_tightened);
}

static const double *give_news(void *context) {
    direct_run *run = context;
    bool has_news = run->has_news;
    run->has_news = false;
    return has_news ? run->start : NULL;
}

direct_run *direct_run_new(const problem *problem, monitor *monitor) {
    direct_run *run = calloc(1, sizeof *run);
    if (!run)
        return NULL;
    pthread_mutex_init(&run->lock, NULL);
    pthread_cond_init(&run->turn_changed, NULL);
    run->problem = problem;
    run->monitor = monitor;
    run->bound = -INFINITY;
    run->flat = problem_flatten(problem);
    run->x = calloc(3 * (size_t)problem->columns + 1, sizeof(double));
    if (!run->flat || !run->x) {
        direct_run_free(run);
        return NULL;
    }
    run->start = run->x + problem->columns;
    run->known_cost = monitor_incumbent(monitor, problem, run->start);
    run->request = (direct_request){.cutoff = INFINITY,
                                    .gap = TOLERANCE_OPTIMAL_GAP / 4,
                                    .offset = (double)monitor_offset(monitor, problem),
                                    .parameters = monitor_parameters(monitor),
                                    .known = monitor_known(monitor, problem, run->start + problem->columns),
                                    .start = run->known_cost < INFINITY ? run->start : NULL,
                                    .stop = {must_stop, run, NULL},
                                    .on_point = take_point,
                                    .on_bound = take_bound,
                                    .news = give_news,
                                    .context = run};
    return run;
}

static direct_answer solve_on_own_clock(direct_run *run) {
    counters clock = {0};
    direct_request request = run->request;
    request.stop.counters = run->clock = &clock;
    request.on_relaxation = run->threaded ? NULL : take_relaxation;
    direct_answer answer = direct_solve(run->flat, &request, run->x);
    pass_counts_on(run);
    run->clock = NULL;
    return answer;
}

static void *solve_in_slices(void *context) {
    direct_run *run = context;
    pthread_mutex_lock(&run->lock);
    while (!run->its_turn)
        pthread_cond_wait(&run->turn_changed, &run->lock);
    pthread_mutex_unlock(&run->lock);
    direct_answer answer = solve_on_own_clock(run);
    pthread_mutex_lock(&run->lock);
    run->answer = answer;
    run->ended = true;
    pthread_cond_signal(&run->turn_changed);
    pthread_mutex_unlock(&run->lock);
    return NULL;
}

static bool start_thread(direct_run *run) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    run->threaded = true;
    bool started = pthread_create(&run->thread, &attributes, solve_in_slices, run) == 0;
    pthread_attr_destroy(&attributes);
    if (!started)
        run->threaded = false;
    return started;
}

static verdict conclude(direct_run *run) {
    direct_answer a = run->answer;
    bool checked = a.value < INFINITY && monitor_offer(run->monitor, run->problem, run->x);
    if (a.verdict != VERDICT_INFEASIBLE && a.verdict != VERDICT_UNBOUNDED)
        monitor_bound(run->monitor, run->problem, fmaxl(run->bound, a.bound));
    bool is_proven = checked && monitor_gap_is_closed(run->monitor);
    return a.verdict == VERDICT_CUTOFF || (a.verdict == VERDICT_OPTIMAL && !is_proven) ? VERDICT_NUMERICS
                                                                                       : a.verdict;
}

verdict direct_run_continue(direct_run *run, double work) {
    if (monitor_incumbent(run->monitor, run->problem, NULL) < run->known_cost) {
        monitor_incumbent(run->monitor, run->problem, run->start);
        run->has_news = true;
    }
    if (!run->threaded && !run->ended && work == INFINITY) {
        run->answer = solve_on_own_clock(run);
        run->ended = true;
    }
    if (!run->threaded && !run->ended && !start_thread(run))
        return VERDICT_NO_MEMORY;
    double end = monitor_work(run->monitor) + work;
    while (!run->ended && monitor_work(run->monitor) < end) {
        run->pause_at = fmin(end, monitor_work(run->monitor) + WORK_BETWEEN_REPORTS);
        pass_turn(run, true);
        if (run->new_point)
            monitor_offer(run->monitor, run->problem, run->new_point);
        run->new_point = NULL;
        monitor_bound(run->monitor, run->problem, run->bound);
    }
    run->known_cost = monitor_incumbent(run->monitor, run->problem, NULL);
    return run->ended ? conclude(run) : VERDICT_STOPPED;
}

double direct_run_bound(const direct_run *run) {
    return run->bound;
}

void direct_run_free(direct_run *run) {
    if (!run)
        return;
    if (run->threaded) {
        run->abandoned = true;
        pass_turn(run, true);
        pthread_join(run->thread, NULL);
    }
    pthread_cond_destroy(&run->turn_changed);
    pthread_mutex_destroy(&run->lock);
    free(run->flat);
    free(run->x);
    free(run);
}
