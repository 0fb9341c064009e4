#include "core/proximity/relaxation.h"

#include "core/proximity/cuts/benders.h"
#include "core/proximity/cuts/scenario_cuts.h"
#include "core/proximity/cuts/variable_bounds.h"

/* A subtree this close to its bound is not visited again at the same state. */
#define SETTLED_GAP 1e-11
/* A feasibility cut that the LP's tolerance lets through would be found again for ever. */
enum { IDLE_PASSES = 6, STUCK_PASSES = 100, PASSES_WITH_MEANS = 500 };

static bool same_values(const double *a, const double *b, int count) {
    for (int k = 0; k < count; k++)
        if (fabs(a[k] - b[k]) > ROUNDING * fabs(a[k]))
            return false;
    return true;
}

static bool recall_settled(const worker *me, const block *b, const double *state, const double *y,
                           safe_sum *slope, range *value) {
    block_record *record = record_of(me, b);
    const settled_answer *s = &record->family->settled;
    spinlock_take(&record->lock);
    bool found = s->valid && (!y || y == s->written) && same_values(s->state, state, b->states);
    safe_sum lower = {s->value.lower, 0, 0};
    for (int k = 0; found && k < b->states; k++) {
        slope[k] = s->slope[k];
        lower.error += 2 * fabs(slope[k].high * (state[k] - s->state[k]));
    }
    *value = (range){safe_below(lower), s->value.upper};
    spinlock_drop(&record->lock);
    return found;
}

static void keep_settled(const worker *me, const block *b, const double *state, const double *y,
                         const safe_sum *slope, relaxed_value e) {
    block_record *record = record_of(me, b);
    settled_answer *s = &record->family->settled;
    spinlock_take(&record->lock);
    s->valid = e.verdict == VERDICT_OPTIMAL &&
               e.value.upper - e.value.lower <= SETTLED_GAP * larger(1, fabs(e.value.lower));
    s->written = y;
    s->value = e.value;
    for (int k = 0; s->valid && k < b->states; k++) {
        s->state[k] = state[k];
        s->slope[k] = slope[k];
    }
    spinlock_drop(&record->lock);
}

static relaxed_value master_estimate(master *m, verdict v, double upper, safe_sum *slope) {
    if (v != VERDICT_OPTIMAL && v != VERDICT_INFEASIBLE)
        return (relaxed_value){.verdict = v};
    const double *reduced = lp_reduced_costs(m->lp);
    for (int k = 0; k < m->block->states; k++)
        slope[k] = (safe_sum){reduced[m->block->own.columns + k], 0,
                              DBL_EPSILON * fabs(reduced[m->block->own.columns + k])};
    relaxed_value e = {v, {lp_bound(m->lp), upper}, v == VERDICT_INFEASIBLE ? lp_proof_leeway(m->lp) : 0};
    return isfinite(e.value.lower) ? e
                                   : (relaxed_value){.verdict = halt_with(m->worker->halt, VERDICT_NUMERICS)};
}

/* Tells when a master returns to the point that a sweep has just found infeasible. */
typedef struct {
    double signature;
    int repeats;
} rut;

static bool is_in_rut(rut *r, const master *m) {
    double signature = 0;
    for (int v = 0; v < m->variables; v++)
        signature += m->point[v] * sqrt(v + 2);
    r->repeats = signature == r->signature ? r->repeats + 1 : 0;
    r->signature = signature;
    return r->repeats > IDLE_PASSES;
}

static relaxed_value visit_inner(master *m, safe_sum *slope, double *y) {
    halt *h = m->worker->halt;
    const block *b = m->block;
    verdict v = master_solve(m, INFINITY);
    rut repeated = {0};
    for (int round = 0; v == VERDICT_OPTIMAL || v == VERDICT_UNBOUNDED; round++) {
        sweep_result below = sweep(m, (sweep_request){.point = m->point, .enough = INFINITY, .y = y});
        bool endless = is_in_rut(&repeated, m) || round > STUCK_PASSES * (1 + m->variables);
        if ((round > 0 ? worker_poll(m->worker) : halted(h)) || endless)
            return (relaxed_value){.verdict = halt_with(h, VERDICT_NUMERICS)};
        double upper = own_cost(b, m->point) + below.upper;
        if (y)
            memcpy(y, m->point, (size_t)b->own.columns * sizeof(double));
        if (below.infeasible || below.gain > 0 || v == VERDICT_UNBOUNDED)
            v = master_solve(m, INFINITY);
        if (v == VERDICT_OPTIMAL && below.complete)
            return master_estimate(m, v, upper, slope);
    }
    return master_estimate(m, v, INFINITY, slope);
}

relaxed_value relaxation_visit(worker *me, const block *b, const double *state, safe_sum *slope, double *y) {
    if (b->children == 0)
        return leaf_relax(me, b, state, slope, y);
    relaxed_value e = {.verdict = VERDICT_OPTIMAL};
    if (recall_settled(me, b, state, y, slope, &e.value))
        return e;
    master *m = master_open(me, b, state);
    e = m ? visit_inner(m, slope, y) : (relaxed_value){.verdict = halt_reason(me->halt)};
    master_close(m);
    keep_settled(me, b, state, y, slope, e);
    return e;
}

/* A settled answer may stand for a point only while the array that holds the point is alive. */
static void forget_written(const worker *me, const block *b) {
    for (int k = 0; k < b->children; k++) {
        const block *below = b->child[k].block;
        if (below->children == 0)
            continue;
        block_record *record = record_of(me, below);
        spinlock_take(&record->lock);
        record->family->settled.written = NULL;
        spinlock_drop(&record->lock);
        forget_written(me, below);
    }
}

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
    int centre_tries, points, next_look;
    bool was_infeasible, has_centre;
} approach;

/* A damped sweep is made halfway between the master's point and the best one, against the zigzag of
 * cutting planes. Returns whether it taught anything. */
static bool sweep_towards(master *m, bool damped, approach *a) {
    const block *b = m->block;
    for (int j = 0; j < m->variables; j++)
        a->query[j] = damped && j < b->own.columns ? (m->point[j] + a->best[j]) / 2 : m->point[j];
    /* Until some point is feasible there is nothing to damp towards. */
    bool seeks_centre = a->was_infeasible && !a->has_centre && b->states == 0 &&
                        a->centre_tries++ < m->worker->parameters->centre_tries;
    if (seeks_centre && !master_deepest_point(m, a->query))
        memcpy(a->query, m->point, (size_t)m->variables * sizeof(double));
    sweep_result below = sweep(m, (sweep_request){.point = a->query, .enough = INFINITY, .y = a->trial});
    a->was_infeasible = below.infeasible;
    if (below.infeasible && !seeks_centre && is_in_rut(&a->repeated, m))
        halt_with(m->worker->halt, VERDICT_NUMERICS);
    a->swept += b->total_nonzeros;
    a->swept_at = counted(m->worker->stop.counters, COUNT_WORK);
    double upper = below.complete ? own_cost(b, a->query) + below.upper : INFINITY;
    if (!(upper < a->value.upper))
        return below.infeasible || below.gain > 0;
    a->value.upper = upper;
    a->has_centre = true;
    a->points++;
    memcpy(a->trial, a->query, (size_t)b->own.columns * sizeof(double));
    memcpy(a->best, a->trial, (size_t)b->total_columns * sizeof(double));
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
        bool damped = m->block->height == 1 && rose && a->has_centre && !(gap < 1e-3 * fabs(value->upper));
        idle = sweep_towards(m, damped, a) || v == VERDICT_UNBOUNDED ? 0 : idle + idle_step;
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
                      .best = y,
                      .swept_at = counted(me->stop.counters, COUNT_WORK),
                      .value = {record_of(me, b)->floor, INFINITY}};
        e.verdict = m ? converge_inner(m, goal, &a) : halt_reason(me->halt);
        e.value = a.value;
        master_close(m);
        forget_written(me, b);
        if (e.value.upper < INFINITY)
            family_fill_all_copies(me, b, y);
    }
    free(trial);
    scratch_return(stack, mark);
    return e;
}
