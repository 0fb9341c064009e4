#include "core/relaxation/relaxation.h"

#include "core/relaxation/leaf.h"
#include "core/relaxation/means.h"
#include "core/relaxation/sweep.h"

/* A subtree this close to its bound is not visited again at the same state. */
#define SETTLED_GAP 1e-11
/* A feasibility cut that the LP's tolerance lets through would be found again for ever. */
enum { IDLE_PASSES = 6, PASSES_WITH_MEANS = 500, GROUPS_PER_THREAD = 4, BRANCHES_FOR_ALL_THREADS = 128 };

static double column_floor(const program *p) {
    double sum = 0;
    for (int j = 0; j < p->columns; j++)
        sum += p->cost[j] == 0 ? 0 : p->cost[j] * (p->cost[j] > 0 ? p->lower[j] : p->upper[j]);
    return sum;
}

/* A group is also a thread's share of a sweep. Where means do most of the cutting, few are best. */
static range groups_allowed(const relaxation *r, const block *b) {
    int threads = b->branches >= BRANCHES_FOR_ALL_THREADS ? pool_threads(r->pool) : 1;
    double fewest = GROUPS_PER_THREAD * threads;
    return (range){fewest, means_cover_all(b) ? 2 * GROUPS_PER_THREAD : INFINITY};
}

static bool prepare_block(relaxation *r, const block *b) {
    double floor = column_floor(&b->own);
    if (b->branches > 0) {
        scratch *memory = &r->place[0].lasting;
        block_record *record = &r->record[b->id];
        record->cuts = cut_pool_new(b, r->floor, groups_allowed(r, b), memory);
        record->settled =
            scratch_take(memory, sizeof(settled_answer) + 2 * (size_t)b->states * sizeof(double));
        if (memory->failed || !means_prepare(record->cuts, b, memory))
            return false;
        record->settled->valid = false;
        for (int g = 0; g < record->cuts->groups; g++)
            floor += record->cuts->group[g].floor;
    }
    /* After recentring, a floor from far bounds is useless and would only spoil the LP's scaling. */
    r->floor[b->id] = fabs(floor) > 1e12 ? -INFINITY : floor;
    return true;
}

relaxation *relaxation_new(const tree *t, pool *pool, halt *halt) {
    relaxation *r = calloc(1, sizeof *r);
    if (!r)
        return NULL;
    size_t place_bytes = (size_t)pool_threads(pool) * sizeof(workplace);
    *r = (relaxation){.tree = t,
                      .pool = pool,
                      .halt = halt,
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
                           double *slope, range *value) {
    spinlock_take(&record->lock);
    const settled_answer *s = record->settled;
    bool found = s->valid && (!y || y == s->written) && same_values(s->numbers, state, b->states);
    for (int k = 0; found && k < b->states; k++)
        slope[k] = s->numbers[b->states + k];
    *value = s->value;
    spinlock_drop(&record->lock);
    return found;
}

static void keep_settled(block_record *record, const block *b, const double *state, const double *y,
                         const double *slope, estimate e) {
    spinlock_take(&record->lock);
    settled_answer *s = record->settled;
    s->valid = e.verdict == VERDICT_OPTIMAL &&
               e.value.upper - e.value.lower <= SETTLED_GAP * larger(1, fabs(e.value.lower));
    s->written = y;
    s->value = e.value;
    for (int k = 0; s->valid && k < b->states; k++) {
        s->numbers[k] = state[k];
        s->numbers[b->states + k] = slope[k];
    }
    spinlock_drop(&record->lock);
}

static estimate master_estimate(master *m, verdict v, double upper, double *slope) {
    if (v != VERDICT_OPTIMAL && v != VERDICT_INFEASIBLE)
        return (estimate){.verdict = v};
    const double *reduced = lp_reduced_costs(m->lp);
    for (int k = 0; k < m->block->states; k++)
        slope[k] = reduced[m->block->own.columns + k];
    estimate e = {v, {lp_bound(m->lp), upper}};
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

static estimate visit_inner(master *m, double *slope, double *y) {
    halt *h = m->relaxation->halt;
    const block *b = m->block;
    verdict v = master_solve(m, INFINITY);
    for (rut repeated = {0}; v == VERDICT_OPTIMAL || v == VERDICT_UNBOUNDED;) {
        sweep_result below = sweep(m, &(sweep_request){.point = m->point, .enough = INFINITY, .y = y});
        if (halted(h) || is_in_rut(&repeated, m))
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

estimate relaxation_visit(relaxation *r, int thread, const block *b, const double *state, double *slope,
                          double *y) {
    if (b->branches == 0)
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
    for (int c = 0, position = b->own.columns; c < b->children; c++) {
        int k = b->child_branch[c], columns = b->branch[k].child->total_columns;
        if (position != offset[k])
            memcpy(y + position, y + offset[k], (size_t)columns * sizeof(double));
        position += columns;
    }
}

void relaxation_copy_to_all_twins(const relaxation *r, const block *b, double *y) {
    for (int k = 0; k < b->branches; k++)
        if (b->branch[k].child->branches > 0)
            relaxation_copy_to_all_twins(r, b->branch[k].child, y + r->record[b->id].cuts->offset[k]);
    relaxation_copy_to_twins(r, b, y);
}

/* A settled answer may stand for a point only while the array that holds the point is alive. */
static void forget_written(relaxation *r, const block *b) {
    for (int k = 0; k < b->branches; k++) {
        const block *child = b->branch[k].child;
        if (child->branches == 0)
            continue;
        block_record *record = &r->record[child->id];
        spinlock_take(&record->lock);
        record->settled->written = NULL;
        spinlock_drop(&record->lock);
        forget_written(r, child);
    }
}

static bool is_closed(range value, const convergence *goal) {
    return value.upper < INFINITY &&
           value.upper - value.lower <= larger(goal->absolute_gap, goal->relative_gap * fabs(value.upper));
}

/* Sweeps halfway between the master's point and the best one, which damps the master's zigzag, and at
 * the master's own point when halfway did not move it. */
static estimate converge_inner(master *m, const convergence *goal, double *query, double *trial,
                               double *best) {
    const block *b = m->block;
    halt *h = m->relaxation->halt;
    range value = {m->relaxation->floor[b->id], INFINITY};
    rut repeated = {0};
    int64_t swept = 0;
    for (int pass = 1, idle = 0; idle <= IDLE_PASSES; pass++) {
        verdict v = master_solve(m, INFINITY);
        if (v != VERDICT_OPTIMAL && v != VERDICT_UNBOUNDED)
            return (estimate){v, value};
        double bound = v == VERDICT_OPTIMAL ? lp_bound(m->lp) : -INFINITY;
        bool rose = bound > value.lower + 1e-12 * fabs(bound);
        value.lower = larger(value.lower, bound);
        if (rose && goal->on_bound)
            goal->on_bound(goal->context, bound);
        if (halted(h))
            return (estimate){halt_reason(h), value};
        bool rough_will_do =
            swept > goal->patience && value.upper - value.lower <= goal->rough_gap * fabs(value.lower);
        if (is_closed(value, goal) || (rough_will_do && isfinite(value.lower)))
            break;
        double open_gap = value.upper < INFINITY ? value.upper - value.lower : 0;
        if (v == VERDICT_OPTIMAL && pass < PASSES_WITH_MEANS &&
            means_lift(m, m->point, larger(open_gap / 10, 1e-5 * (1 + fabs(bound)))))
            continue;
        bool near = value.upper - value.lower < 1e-3 * fabs(value.upper);
        bool damped = b->height == 1 && v == VERDICT_OPTIMAL && value.upper < INFINITY && rose && !near;
        for (int j = 0; j < m->variables; j++)
            query[j] = damped && j < b->own.columns ? (m->point[j] + best[j]) / 2 : m->point[j];
        sweep_result below = sweep(m, &(sweep_request){.point = query, .enough = INFINITY, .y = trial});
        if (halted(h) || (below.infeasible && is_in_rut(&repeated, m)))
            return (estimate){halt_with(h, VERDICT_NUMERICS), value};
        swept += b->total_nonzeros;
        double upper = below.complete ? own_cost(b, query) + below.upper : INFINITY;
        bool learnt = below.infeasible || below.gain > 0 || upper < value.upper || v == VERDICT_UNBOUNDED;
        idle = learnt ? 0 : idle + (b->height == 1 ? 3 : 1);
        if (upper < value.upper) {
            value.upper = upper;
            memcpy(trial, query, (size_t)b->own.columns * sizeof(double));
            memcpy(best, trial, (size_t)b->total_columns * sizeof(double));
        }
    }
    return (estimate){VERDICT_OPTIMAL, value};
}

estimate relaxation_converge(relaxation *r, int thread, const block *b, const double *state,
                             const convergence *goal, double *y) {
    scratch *stack = &r->place[thread].stack;
    scratch_mark mark = stack->top;
    double *query = SCRATCH(stack, double, b->own.columns + b->states);
    double *trial = b->branches > 0 ? calloc((size_t)b->total_columns + 1, sizeof(double)) : NULL;
    estimate e = {VERDICT_NO_MEMORY, {-INFINITY, INFINITY}};
    if (!query || (b->branches > 0 && !trial)) {
        halt_with(r->halt, VERDICT_NO_MEMORY);
    } else if (b->branches == 0) {
        e = leaf_relax(r, thread, b, state, query, y);
    } else {
        master *m = master_open(r, thread, b, state);
        if (m)
            e = converge_inner(m, goal, query, trial, y);
        master_close(m);
        forget_written(r, b);
        if (e.value.upper < INFINITY)
            relaxation_copy_to_all_twins(r, b, y);
    }
    free(trial);
    scratch_return(stack, mark);
    return e;
}
