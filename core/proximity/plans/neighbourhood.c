/* A short search of its own, among the integer columns in which the master's point and the incumbent differ
 * (RINS), or in which the point is fractional, while there is no incumbent. Its cuts stay in the pool. */
#include "core/proximity/plans/heuristic.h"

enum { LONGEST_HEURISTIC_PAUSE = 15 };

static range neighbourhood_of(const search *t, int j) {
    double value = t->master->point[j], near = round_nearest(value);
    bool is_whole = fabs(value - near) <= INTEGER_TOLERANCE;
    range around = is_whole ? exactly(near) : (range){floor(value), ceil(value)};
    if (t->incumbent.value == INFINITY)
        return around;
    double best = round_nearest(t->incumbent.x[j]);
    return (range){smaller(around.lower, best), larger(around.upper, best)};
}

static void ignore_bound(void *context, double bound) {
    (void)context;
    (void)bound;
}

static void enter_neighbourhood(search *near, search *t) {
    const program *own = &t->block->own;
    master_basis *basis = master_save_basis(t->master, 1);
    if (basis)
        master_restore_basis(near->master, basis);
    master_release_basis(t->master, basis);
    memcpy(near->pseudocosts, t->pseudocosts, (size_t)(own->columns + 1) * sizeof(pseudocost));
    search_take_incumbent(near, t->incumbent.value, t->incumbent.x);
    if (!window_enter_next(near))
        return;
    for (int j = 0; j < own->columns; j++) {
        range kept = neighbourhood_of(t, j);
        if (own->integer[j])
            window_narrow(near, j, clamped(kept.lower, own->lower[j], own->upper[j]),
                          clamped(kept.upper, own->lower[j], own->upper[j]));
    }
    window_open(near, near->window.number);
}

static bool is_due(const search *t) {
    const plan_schedule *s = &t->plans;
    double share = t->worker->parameters->neighbourhood_share / (1 + s->failures);
    return t->is_wide && t->nodes > 0 && t->nodes >= s->next_node &&
           (double)s->work < share * (double)(search_work(t) - s->started_at);
}

static bool find(search *t, double *y) {
    (void)y;
    plan_schedule *s = &t->plans;
    root_listener listener = *t->root;
    listener.on_bound = ignore_bound;
    int64_t start = search_work(t);
    double before = t->incumbent.value;
    search *near = search_open(t->worker, t->block, NULL, &listener, t->incumbent.cutoff);
    if (!near)
        return false;
    near->is_heuristic = true;
    near->known = NULL; /* the audit's point may lie outside */
    near->schedule = t->schedule;
    near->work_limit = start + (int64_t)(t->worker->parameters->neighbourhood_share * (double)start);
    enter_neighbourhood(near, t);
    search_run(near);
    search_take_incumbent(t, near->incumbent.value, near->incumbent.x);
    t->schedule = near->schedule;
    search_close(near);
    worker_count(t->worker, COUNT_NEIGHBOURHOODS, 1);
    s->work += search_work(t) - start;
    s->failures = t->incumbent.value < before ? 0 : s->failures + (s->failures < LONGEST_HEURISTIC_PAUSE);
    s->next_node = t->nodes + 5 * s->failures + 1;
    return false;
}

const heuristic neighbourhood_heuristic = {is_due, find, .repeats = true};
