/* Passes over the tree until its relaxation is solved, stabilised at the top. */
#include "core/proximity/cuts/benders.h"
#include "core/proximity/cuts/scenario_cuts.h"
#include "core/proximity/cuts/variable_bounds.h"
#include "core/proximity/relaxation.h"

enum { PASSES_WITH_MEANS = 500, DAMPED_WHILE_STUCK = 5 };
#define LONGEST_STEP 0.5
#define STEP_GROWTH 1.35
/* Within this gap, only the master's own point ends the passes. */
#define UNDAMPED_GAP 1e-5

static bool is_close_enough(range value, const convergence *goal, int64_t swept) {
    double relative = larger(goal->relative_gap, swept > goal->patience ? goal->rough_gap : 0);
    return isfinite(value.upper - value.lower) &&
           value.upper - value.lower <= larger(goal->absolute_gap, relative * fabs(value.upper));
}

typedef struct {
    double *query, *average, *trial, *best;
    range value;
    int64_t swept, swept_at; /* in nonzeros; on the work clock */
    rut repeated;
    double step; /* from the best point towards the master's */
    int centre_tries, points, next_look;
    bool was_infeasible, has_centre;
} approach;

/* A damped sweep is made between the master's point and the best one, against the zigzag of
 * cutting planes. Returns whether it taught anything. */
static bool sweep_towards(master *m, bool damped, approach *a) {
    const block *b = m->block;
    for (int j = 0; j < m->variables; j++)
        a->query[j] =
            damped && j < b->own.columns ? a->best[j] + a->step * (m->point[j] - a->best[j]) : m->point[j];

    /* Until some point is feasible there is nothing to damp towards. */
    bool seeks_centre = a->was_infeasible && !a->has_centre && b->states == 0 &&
                        a->centre_tries++ < m->worker->parameters->centre_tries;
    if (seeks_centre && !master_deepest_point(m, a->query))
        memcpy(a->query, m->point, (size_t)m->variables * sizeof(double));
    sweep_result below =
        sweep(m, (sweep_request){.point = a->query, .enough = INFINITY, .y = a->trial, .y_may_stay = true});
    a->was_infeasible = below.infeasible;
    if (below.infeasible && !seeks_centre && is_in_rut(&a->repeated, m))
        halt_with(m->worker->halt, VERDICT_NUMERICS);
    a->swept += b->total_nonzeros;
    a->swept_at = counted(m->worker->stop.counters, COUNT_WORK);
    double upper = below.complete ? own_cost(b, a->query) + below.upper : INFINITY;
    if (damped)
        a->step = clamped(a->step * (upper < a->value.upper ? STEP_GROWTH : 1 / STEP_GROWTH),
                          m->worker->parameters->least_step, LONGEST_STEP);
    if (!(upper < a->value.upper))
        return below.infeasible || below.gain > 0;
    a->value.upper = upper;
    a->has_centre = true;
    a->points++;
    memcpy(a->trial, a->query, (size_t)b->own.columns * sizeof(double));
    memcpy(a->best, a->trial, (size_t)b->total_columns * sizeof(double));
    points_keep(m->worker, b);
    return true;
}

/* The mean's cuts zigzag too, so they are first tried at a running average of the master's points. */
static bool lift_by_means(master *m, approach *a, int pass, double wanted) {
    /* They run on one thread, and past the work of a sweep they spare none. */
    double spent = (double)(counted(m->worker->stop.counters, COUNT_WORK) - a->swept_at);
    if (pass >= PASSES_WITH_MEANS || spent > m->worker->parameters->mean_patience * sweep_work(m->block))
        return false;
    double share = pass > 1 ? m->worker->parameters->mean_step : 1;
    for (int j = 0; j < m->variables; j++)
        a->average[j] = share < 1 && j < m->block->own.columns
                            ? a->average[j] + share * (m->point[j] - a->average[j])
                            : m->point[j];
    return (share < 1 && means_lift(m, a->average, wanted)) || means_lift(m, m->point, wanted);
}

/* Looks ever more seldom, and at the end, whether cuts inside the scenarios would remove the best point. */
static bool tighten(master *m, approach *a, bool is_last) {
    if (a->value.upper == INFINITY || (a->points < a->next_look && !is_last))
        return false;
    a->next_look = 2 * a->points;
    if (!m->worker->shared->has_variable_bounds)
        points_fetch(m->worker, m->block, a->best);
    if (!variable_bounds_install(m->worker, a->best))
        return false;
    a->value.upper = INFINITY;
    a->has_centre = false;
    a->centre_tries = 0;
    return true;
}

static bool cut_scenarios(master *m, approach *a, bool is_close) {
    proximity *p = m->worker->shared;
    double gap = a->value.upper - a->value.lower;
    if (p->cut_gain == 0 || !isfinite(gap) || !(is_close || gap < p->cut_gain))
        return false;
    if (scenario_cuts_separate(m->worker, a->best, fabs(a->value.upper)))
        a->value.upper = INFINITY;
    return a->value.upper == INFINITY;
}

static verdict converge_inner(master *m, const convergence *goal, approach *a) {
    halt *h = m->worker->halt;
    range *value = &a->value;
    double gap = INFINITY;
    /* In a deep tree, a pass that teaches the root nothing may still teach its descendants. */
    int idle_step = m->block->height == 1 ? 3 : 1, most_stuck = STUCK_PASSES + 10 * m->variables;
    for (int pass = 1, idle = 0, stuck = 0; idle <= IDLE_PASSES && stuck <= most_stuck; pass++) {
        verdict v = worker_poll(m->worker) ? halt_reason(h) : master_solve(m, INFINITY);
        if (v != VERDICT_OPTIMAL && v != VERDICT_UNBOUNDED)
            return v;
        double bound = v == VERDICT_OPTIMAL ? lp_bound(m->lp) : -INFINITY;
        bool rose = bound > value->lower + 1e-12 * fabs(bound);
        value->lower = larger(value->lower, bound);
        if (rose && goal->on_bound)
            goal->on_bound(goal->context, bound);
        bool is_close = is_close_enough(*value, goal, a->swept);
        if (goal->tightens && tighten(m, a, is_close))
            pass = 0;
        else if (goal->tightens && cut_scenarios(m, a, is_close))
            idle = stuck = 0;
        else if (is_close)
            break;
        /* A gap of the size of rounding errors gets only a few more passes. */
        bool is_noise = isfinite(gap) && gap <= SETTLED_GAP * fabs(value->upper);
        bool moved = rose || value->upper - value->lower < gap;
        stuck = moved && !is_noise ? 0 : stuck + (is_noise ? most_stuck / 4 : 1);
        gap = value->upper - value->lower;
        double wanted = larger(isfinite(gap) ? gap / 10 : 0, 1e-5 * (1 + fabs(bound)));
        if (v == VERDICT_OPTIMAL && lift_by_means(m, a, pass, wanted))
            continue;
        bool damped = m->block->height == 1 && a->has_centre && idle == 0 && stuck < DAMPED_WHILE_STUCK &&
                      !(gap < UNDAMPED_GAP * fabs(value->upper));
        idle = sweep_towards(m, damped, a) || v == VERDICT_UNBOUNDED ? 0 : idle + idle_step;
        if (goal->on_sweep && !halted(h))
            goal->on_sweep(goal->context, m, value->upper < INFINITY ? a->best : m->point, *value);
    }
    return halt_reason(h);
}

relaxed_value relaxation_converge(worker *me, const block *b, const double *state, const convergence *goal,
                                  double *y) {
    scratch *stack = &me->stack;
    scratch_mark mark = stack->top;
    double *query = SCRATCH(stack, double, b->own.columns + b->states);
    double *average = SCRATCH(stack, double, b->own.columns + b->states);
    safe_sum *slope = SCRATCH(stack, safe_sum, b->states);
    double *trial = b->children > 0 ? calloc((size_t)b->total_columns + 1, sizeof(double)) : NULL;
    relaxed_value e = {VERDICT_NO_MEMORY, {-INFINITY, INFINITY}, 0};
    if (stack->failed || (b->children > 0 && !trial)) {
        halt_with(me->halt, VERDICT_NO_MEMORY);
    } else if (b->children == 0) {
        e = leaf_relax(me, b, state, slope, y);
    } else {
        master *m = master_open(me, b, state);
        approach a = {.query = query,
                      .average = memset(average, 0, (size_t)(b->own.columns + b->states) * sizeof *average),
                      .trial = trial,
                      .step = LONGEST_STEP,
                      .best = y,
                      .swept_at = counted(me->stop.counters, COUNT_WORK),
                      .value = {record_of(me, b)->floor, INFINITY}};
        e.verdict = m ? converge_inner(m, goal, &a) : halt_reason(me->halt);
        e.value = a.value;
        master_close(m);
        relaxation_forget_points(me, b);
        if (e.value.upper < INFINITY) {
            points_fetch(me, b, y);
            family_fill_all_copies(me, b, y);
        }
    }
    free(trial);
    scratch_return(stack, mark);
    return e;
}
