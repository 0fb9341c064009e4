#include "core/relaxation/relaxation.h"

#include "core/relaxation/leaf.h"
#include "core/relaxation/means.h"
#include "core/relaxation/sweep.h"

/* A subtree this close to its bound is not visited again at the same state. */
#define SETTLED_GAP 1e-11
/* A feasibility cut that the LP's tolerance lets through would be found again for ever. */
enum {
    IDLE_PASSES = 6,
    STUCK_PASSES = 100,
    PASSES_WITH_MEANS = 500,
    GROUPS_PER_THREAD = 4,
    BRANCHES_FOR_ALL_THREADS = 128
};

static safe_sum column_floor(const program *p) {
    safe_sum sum = {0};
    for (int j = 0; j < p->columns; j++)
        if (p->cost[j] != 0)
            safe_add_product(&sum, p->cost[j], p->cost[j] > 0 ? p->lower[j] : p->upper[j]);
    return sum;
}

/* A group is also a thread's share of a sweep. Where means do most of the cutting, few are best. */
static range groups_allowed(const relaxation *r, const block *b) {
    int threads = b->children >= BRANCHES_FOR_ALL_THREADS ? pool_threads(r->pool) : 1;
    double most = r->parameters->most_groups, fewest = smaller(GROUPS_PER_THREAD * threads, most);
    return (range){fewest, means_cover_all(b, r->parameters) ? smaller(2 * GROUPS_PER_THREAD, most) : most};
}

static bool prepare_block(relaxation *r, const block *b) {
    safe_sum floor = column_floor(&b->own);
    if (b->children > 0) {
        scratch *memory = &r->place[0].lasting;
        block_record *record = &r->record[b->id];
        record->cuts = cut_pool_new(b, r->floor, groups_allowed(r, b), memory);
        record->settled =
            scratch_take(memory, sizeof(settled_answer) + 3 * (size_t)b->states * sizeof(double));
        if (!record->cuts || memory->failed || !means_prepare(record->cuts, b, r->parameters, memory))
            return false;
        record->settled->valid = false;
        for (int g = 0; g < record->cuts->groups; g++)
            safe_add(&floor, record->cuts->group[g].floor);
    }
    /* After recentring, a floor from far bounds is useless and would only spoil the LP's scaling. */
    r->floor[b->id] = fabs(floor.high) > 1e12 ? -INFINITY : safe_below(floor);
    return true;
}

relaxation *relaxation_new(const tree *t, pool *pool, halt *halt, const parameters *parameters) {
    relaxation *r = calloc(1, sizeof *r);
    if (!r)
        return NULL;
    size_t place_bytes = (size_t)pool_threads(pool) * sizeof(workplace);
    *r = (relaxation){.tree = t,
                      .pool = pool,
                      .halt = halt,
                      .parameters = parameters,
                      .floor = malloc((size_t)t->blocks * sizeof(double)),
                      .record = calloc((size_t)t->blocks, sizeof(block_record)),
                      .place = aligned_alloc(_Alignof(workplace), place_bytes)};
    if (r->place)
        memset(r->place, 0, place_bytes);
    bool fits = r->floor && r->record && r->place;
    for (int id = 0; fits && id < t->blocks; id++)
        fits = prepare_block(r, t->block[id]);
    if (fits)
        return r;
    relaxation_free(r);
    return NULL;
}

void relaxation_free(relaxation *r) {
    if (!r)
        return;
    for (int id = 0; r->record && id < r->tree->blocks; id++)
        cut_pool_release(r->record[id].cuts);
    for (int t = 0; r->place && t < pool_threads(r->pool); t++) {
        master_free_spares(&r->place[t]);
        lp_free(r->place[t].leaf_lp);
        scratch_free(&r->place[t].stack);
        scratch_free(&r->place[t].lasting);
    }
    free(r->floor);
    free(r->record);
    free(r->place);
    free(r);
}

static bool same_values(const double *a, const double *b, int count) {
    for (int k = 0; k < count; k++)
        if (fabs(a[k] - b[k]) > ROUNDING * fabs(a[k]))
            return false;
    return true;
}

static bool recall_settled(block_record *record, const block *b, const double *state, const double *y,
                           safe_sum *slope, range *value) {
    spinlock_take(&record->lock);
    const settled_answer *s = record->settled;
    bool found = s->valid && (!y || y == s->written) && same_values(s->numbers, state, b->states);
    safe_sum lower = {s->value.lower, 0, 0};
    for (int k = 0; found && k < b->states; k++) {
        slope[k] = (safe_sum){s->numbers[b->states + k], 0, s->numbers[2 * b->states + k]};
        lower.error += 2 * fabs(slope[k].high * (state[k] - s->numbers[k]));
    }
    *value = (range){safe_below(lower), s->value.upper};
    spinlock_drop(&record->lock);
    return found;
}

static void keep_settled(block_record *record, const block *b, const double *state, const double *y,
                         const safe_sum *slope, estimate e) {
    spinlock_take(&record->lock);
    settled_answer *s = record->settled;
    s->valid = e.verdict == VERDICT_OPTIMAL &&
               e.value.upper - e.value.lower <= SETTLED_GAP * larger(1, fabs(e.value.lower));
    s->written = y;
    s->value = e.value;
    for (int k = 0; s->valid && k < b->states; k++) {
        s->numbers[k] = state[k];
        s->numbers[b->states + k] = safe_value(slope[k]);
        s->numbers[2 * b->states + k] = safe_error(slope[k]);
    }
    spinlock_drop(&record->lock);
}

static estimate master_estimate(master *m, verdict v, double upper, safe_sum *slope) {
    if (v != VERDICT_OPTIMAL && v != VERDICT_INFEASIBLE)
        return (estimate){.verdict = v};
    const double *reduced = lp_reduced_costs(m->lp);
    for (int k = 0; k < m->block->states; k++)
        slope[k] = (safe_sum){reduced[m->block->own.columns + k], 0,
                              DBL_EPSILON * fabs(reduced[m->block->own.columns + k])};
    estimate e = {v, {lp_bound(m->lp), upper}, v == VERDICT_INFEASIBLE ? lp_proof_leeway(m->lp) : 0};
    return isfinite(e.value.lower) ? e
                                   : (estimate){.verdict = halt_with(m->relaxation->halt, VERDICT_NUMERICS)};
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

static estimate visit_inner(master *m, safe_sum *slope, double *y) {
    halt *h = m->relaxation->halt;
    const block *b = m->block;
    verdict v = master_solve(m, INFINITY);
    rut repeated = {0};
    for (int round = 0; v == VERDICT_OPTIMAL || v == VERDICT_UNBOUNDED; round++) {
        sweep_result below = sweep(m, &(sweep_request){.point = m->point, .enough = INFINITY, .y = y});
        bool endless = is_in_rut(&repeated, m) || round > STUCK_PASSES * (1 + m->variables);
        if ((round > 0 ? halt_poll(h, m->thread) : halted(h)) || endless)
            return (estimate){.verdict = halt_with(h, VERDICT_NUMERICS)};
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

estimate relaxation_visit(relaxation *r, int thread, const block *b, const double *state, safe_sum *slope,
                          double *y) {
    if (b->children == 0)
        return leaf_relax(r, thread, b, state, slope, y);
    estimate e = {.verdict = VERDICT_OPTIMAL};
    if (recall_settled(&r->record[b->id], b, state, y, slope, &e.value))
        return e;
    master *m = master_open(r, thread, b, state);
    e = m ? visit_inner(m, slope, y) : (estimate){.verdict = halt_reason(r->halt)};
    master_close(m);
    keep_settled(&r->record[b->id], b, state, y, slope, e);
    return e;
}

void relaxation_copy_to_twins(const relaxation *r, const block *b, double *y) {
    const int *offset = r->record[b->id].cuts->offset;
    for (int c = 0, position = b->own.columns; c < b->copies; c++) {
        int k = b->copy_of[c], columns = b->child[k].block->total_columns;
        if (position != offset[k])
            memcpy(y + position, y + offset[k], (size_t)columns * sizeof(double));
        position += columns;
    }
}

void relaxation_copy_to_all_twins(const relaxation *r, const block *b, double *y) {
    for (int k = 0; k < b->children; k++)
        if (b->child[k].block->children > 0)
            relaxation_copy_to_all_twins(r, b->child[k].block, y + r->record[b->id].cuts->offset[k]);
    relaxation_copy_to_twins(r, b, y);
}

/* A settled answer may stand for a point only while the array that holds the point is alive. */
static void forget_written(relaxation *r, const block *b) {
    for (int k = 0; k < b->children; k++) {
        const block *child = b->child[k].block;
        if (child->children == 0)
            continue;
        block_record *record = &r->record[child->id];
        spinlock_take(&record->lock);
        record->settled->written = NULL;
        spinlock_drop(&record->lock);
        forget_written(r, child);
    }
}

static bool is_close_enough(range value, const convergence *goal, int64_t swept) {
    double relative = larger(goal->relative_gap, swept > goal->patience ? goal->rough_gap : 0);
    return isfinite(value.upper - value.lower) &&
           value.upper - value.lower <= larger(goal->absolute_gap, relative * fabs(value.upper));
}

typedef struct {
    double *query, *trial, *best;
    range value;
    int64_t swept;
    rut repeated;
} approach;

/* A damped sweep is made halfway between the master's point and the best one, against the zigzag of
 * cutting planes. Returns whether it taught anything. */
static bool sweep_towards(master *m, bool damped, approach *a) {
    const block *b = m->block;
    for (int j = 0; j < m->variables; j++)
        a->query[j] = damped && j < b->own.columns ? (m->point[j] + a->best[j]) / 2 : m->point[j];
    sweep_result below = sweep(m, &(sweep_request){.point = a->query, .enough = INFINITY, .y = a->trial});
    if (below.infeasible && is_in_rut(&a->repeated, m))
        halt_with(m->relaxation->halt, VERDICT_NUMERICS);
    a->swept += b->total_nonzeros;
    double upper = below.complete ? own_cost(b, a->query) + below.upper : INFINITY;
    if (!(upper < a->value.upper))
        return below.infeasible || below.gain > 0;
    a->value.upper = upper;
    memcpy(a->trial, a->query, (size_t)b->own.columns * sizeof(double));
    memcpy(a->best, a->trial, (size_t)b->total_columns * sizeof(double));
    return true;
}

static verdict converge_inner(master *m, const convergence *goal, approach *a) {
    halt *h = m->relaxation->halt;
    range *value = &a->value;
    double gap = INFINITY;
    /* In a deep tree, a pass that teaches the root nothing may still teach its descendants. */
    int idle_step = m->block->height == 1 ? 3 : 1, most_stuck = STUCK_PASSES + 10 * m->variables;
    for (int pass = 1, idle = 0, stuck = 0; idle <= IDLE_PASSES && stuck <= most_stuck; pass++) {
        verdict v = halt_poll(h, m->thread) ? halt_reason(h) : master_solve(m, INFINITY);
        if (v != VERDICT_OPTIMAL && v != VERDICT_UNBOUNDED)
            return v;
        double bound = v == VERDICT_OPTIMAL ? lp_bound(m->lp) : -INFINITY;
        bool rose = bound > value->lower + 1e-12 * fabs(bound);
        value->lower = larger(value->lower, bound);
        if (rose && goal->on_bound)
            goal->on_bound(goal->context, bound);
        if (is_close_enough(*value, goal, a->swept))
            break;
        /* A gap of the size of rounding errors gets only a few more passes. */
        bool is_noise = isfinite(gap) && gap <= SETTLED_GAP * fabs(value->upper);
        bool moved = rose || value->upper - value->lower < gap;
        stuck = is_noise ? stuck + most_stuck / 4 : moved ? 0 : stuck + 1;
        gap = value->upper - value->lower;
        double wanted = larger(isfinite(gap) ? gap / 10 : 0, 1e-5 * (1 + fabs(bound)));
        if (v == VERDICT_OPTIMAL && pass < PASSES_WITH_MEANS && means_lift(m, m->point, wanted))
            continue;
        bool damped = m->block->height == 1 && rose && isfinite(gap) && gap >= 1e-3 * fabs(value->upper);
        idle = sweep_towards(m, damped, a) || v == VERDICT_UNBOUNDED ? 0 : idle + idle_step;
    }
    return halt_reason(h);
}

estimate relaxation_converge(relaxation *r, int thread, const block *b, const double *state,
                             const convergence *goal, double *y) {
    scratch *stack = &r->place[thread].stack;
    scratch_mark mark = stack->top;
    double *query = SCRATCH(stack, double, b->own.columns + b->states);
    safe_sum *slope = SCRATCH(stack, safe_sum, b->states);
    double *trial = b->children > 0 ? calloc((size_t)b->total_columns + 1, sizeof(double)) : NULL;
    estimate e = {VERDICT_NO_MEMORY, {-INFINITY, INFINITY}, 0};
    if (stack->failed || (b->children > 0 && !trial)) {
        halt_with(r->halt, VERDICT_NO_MEMORY);
    } else if (b->children == 0) {
        e = leaf_relax(r, thread, b, state, slope, y);
    } else {
        master *m = master_open(r, thread, b, state);
        approach a = {.query = query, .trial = trial, .best = y, .value = {r->floor[b->id], INFINITY}};
        e.verdict = m ? converge_inner(m, goal, &a) : halt_reason(r->halt);
        e.value = a.value;
        master_close(m);
        forget_written(r, b);
        if (e.value.upper < INFINITY)
            relaxation_copy_to_all_twins(r, b, y);
    }
    free(trial);
    scratch_return(stack, mark);
    return e;
}
