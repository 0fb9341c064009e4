#include "core/proximity/crossing/pricing.h"

#include "core/proximity/crossing/blend.h"
#include "core/proximity/crossing/leaf_variant.h"

enum { MOST_ROUNDS = 300, PATIENCE = 5, STEEPEST_SLOPE = 1024 };
/* A sweep may end with this much of what its cut gains still open. */
#define ROUGH_SHARE 0.2
/* Of its height. */
#define CLEAR_GAIN 1e-3
#define SMOOTHING 0.6

/* The first rounds stay within these factors of the best prices, which change little from sweep to sweep. */
static const double trusted_factor[] = {1.1, 1.5, 8};
enum { TRUSTED_ROUNDS = sizeof trusted_factor / sizeof *trusted_factor };

typedef struct pricing {
    blend blend;
    double *best_prices; /* with the costs' share of 1 after them */
    double *blended_at;  /* the root's columns, while the blend meets the rows there; else NaN first */
    bool has_equal_usage;
} pricing;

/* One sweep's search for prices. */
typedef struct {
    master *master;
    pricing *pricing;
    sweep_request request;
    bool needs_blend;
    range *sides; /* less the root's part */
    double *prices, known;
    plane cut, best_cut;
    range value;
} price_search;

static bool uses_rows_alike(const priced_rows *rows, const family *f, const block *root, int k) {
    const int *first = rows->start + f->offset[f->member[0]], *other = rows->start + f->offset[k];
    int columns = root->child[k].block->own.columns;
    for (int j = 1; j <= columns; j++)
        if (first[j] - first[0] != other[j] - other[0])
            return false;
    for (int e = 0; e < first[columns] - first[0]; e++) {
        double a = rows->value[first[0] + e] / root->child[f->member[0]].weight,
               b = rows->value[other[0] + e] / root->child[k].weight;
        if (rows->row[first[0] + e] != rows->row[other[0] + e] || fabs(a - b) > EQUAL_USAGE / 2 * fabs(a))
            return false;
    }
    return true;
}

/* Dominance lowers columns whose cost allows it, and does not see the priced rows that hold some up. */
static bool note_held_columns(worker *me, const family *f, const block *root, int k) {
    const priced_rows *rows = &me->shared->tree->priced;
    const block *leaf = root->child[k].block;
    bool **is_held = &record_of(me, leaf)->is_held;
    for (int j = 0; j < leaf->own.columns; j++)
        for (int e = rows->start[f->offset[k] + j]; e < rows->start[f->offset[k] + j + 1]; e++) {
            if (!isfinite((rows->value[e] > 0 ? rows->lower : rows->upper)[rows->row[e]]))
                continue;
            if (!*is_held && (*is_held = SCRATCH(&me->lasting, bool, leaf->own.columns)))
                memset(*is_held, 0, (size_t)leaf->own.columns);
            if (!*is_held)
                return false;
            (*is_held)[j] = true;
        }
    return true;
}

bool pricing_prepare(worker *me, family *f, const block *root) {
    const priced_rows *rows = &me->shared->tree->priced;
    if (rows->count == 0)
        return true;
    pricing *p = SCRATCH(&me->lasting, pricing, 1);
    double *prices = SCRATCH(&me->lasting, double, rows->count + 1),
           *at = SCRATCH(&me->lasting, double, root->own.columns + 1);
    if (me->lasting.failed)
        return false;
    *p = (pricing){.best_prices = prices, .blended_at = at, .has_equal_usage = f->mean != NULL};
    f->pricing = p;
    for (int i = 0; i <= rows->count; i++)
        prices[i] = i == rows->count;
    at[0] = NAN;
    for (int k = 0; k < root->children; k++) {
        p->has_equal_usage = p->has_equal_usage && uses_rows_alike(rows, f, root, k);
        if (!note_held_columns(me, f, root, k))
            return false;
    }
    return true;
}

void pricing_release(pricing *p) {
    if (p)
        blend_release(&p->blend);
}

static bool start_search(price_search *s) {
    master *m = s->master;
    const priced_rows *rows = &m->worker->shared->tree->priced;
    scratch *stack = &m->worker->stack;
    double *bounds = SCRATCH(stack, double, m->family->groups);
    s->sides = SCRATCH(stack, range, rows->count);
    s->prices = SCRATCH(stack, double, rows->count + 1);
    s->cut = (plane){.slope = SCRATCH(stack, safe_sum, m->variables), .point = s->request.point};
    s->best_cut = (plane){.slope = SCRATCH(stack, safe_sum, m->variables), .point = s->request.point};
    if (stack_failed(m->worker))
        return false;
    s->known = family_bounds(m->family, s->request.point, bounds).upper;
    s->value = (range){-INFINITY, INFINITY};
    memcpy(s->prices, s->pricing->best_prices, (size_t)(rows->count + 1) * sizeof(double));
    for (int i = 0; i < rows->count; i++)
        s->sides[i] = (range){rows->lower[i], rows->upper[i]};
    for (int j = 0; j < m->variables; j++)
        for (int e = rows->start[j]; e < rows->start[j + 1]; e++) {
            s->sides[rows->row[e]].lower -= rows->value[e] * s->request.point[j];
            s->sides[rows->row[e]].upper -= rows->value[e] * s->request.point[j];
        }
    return true;
}

static bool are_all_zero(const double *prices, int count) {
    for (int i = 0; i < count; i++)
        if (prices[i] != 0)
            return false;
    return true;
}

/* Starts the cut with the prices times the root's part of the rows, less their sides. */
static void start_cut(price_search *s) {
    const master *m = s->master;
    const priced_rows *rows = &m->worker->shared->tree->priced;
    plane *cut = &s->cut;
    cut->value = (safe_sum){0};
    cut->leeway = 0;
    for (int i = 0; i < rows->count; i++)
        if (s->prices[i] != 0) {
            safe_add_product(&cut->value, -s->prices[i], s->prices[i] > 0 ? rows->upper[i] : rows->lower[i]);
            cut->leeway += fabs(s->prices[i]) * m->block->own.leeway;
        }
    for (int j = 0; j < m->variables; j++) {
        cut->slope[j] = (safe_sum){0};
        for (int e = rows->start[j]; e < rows->start[j + 1]; e++)
            safe_add_product(&cut->slope[j], s->prices[rows->row[e]], rows->value[e]);
        safe_add_scaled(&cut->value, cut->point[j], cut->slope[j]);
    }
}

static sweep_result sweep_at_prices(price_search *s, scope scope, double *y) {
    start_cut(s);
    worker_count(s->master->worker, COUNT_PRICINGS, 1);
    return sweep_children(s->master, (sweep_request){s->request.point, scope, INFINITY, .y = y,
                                                     .prices = s->prices, .sum = &s->cut});
}

static void keep_feasibility_cut(price_search *s) {
    master *m = s->master;
    double steepest = 0;
    for (int j = 0; j < m->variables; j++)
        steepest = larger(steepest, fabs(s->cut.slope[j].high));
    /* The master's tolerance must not hide a miss that the blend sees. */
    double scale = steepest > 0 ? power_of_two_below(clamped(steepest, 1, STEEPEST_SLOPE) / steepest) : 1;
    for (int j = 0; j < m->variables; j++)
        s->cut.slope[j].high *= scale;
    s->cut.value = (safe_sum){scale * safe_below(s->cut.value), 0, 0};
    s->cut.leeway *= scale;
    master_keep_cut(m, FEASIBILITY_CUT, &s->cut, COUNT_FEASIBILITY_CUTS);
}

/* Without prices the cuts hold for each group, and are kept at once. */
static sweep_result propose(price_search *s, double *y) {
    master *m = s->master;
    int rows = m->worker->shared->tree->priced.count;
    bool is_plain = are_all_zero(s->prices, rows) && s->prices[rows] > 0;
    sweep_result r =
        is_plain ? sweep_children(m, (sweep_request){s->request.point, ALL_GROUPS, s->request.enough, .y = y})
                 : sweep_at_prices(s, ALL_GROUPS, y);
    if (!r.complete)
        return r;
    double lower = is_plain ? r.continuous.lower : plane_settle(&s->cut, m->block);
    if (s->prices[rows] == 0 && lower > TOLERANCE_FEASIBLE) {
        keep_feasibility_cut(s);
        return (sweep_result){.infeasible = true};
    }
    if (s->prices[rows] > 0 && lower > s->value.lower) {
        plane spare = s->best_cut;
        s->value.lower = lower;
        s->best_cut = s->cut;
        s->cut = spare;
        memcpy(s->pricing->best_prices, s->prices, (size_t)rows * sizeof(double));
    }
    return r;
}

/* The blend's prices jump about while it has few proposals, and have no scale until it meets the rows. */
static void stay_near_best(price_search *s, double factor) {
    int rows = s->master->worker->shared->tree->priced.count;
    const double *best = s->pricing->best_prices;
    bool is_met = s->prices[rows] > 0;
    for (int i = 0; !is_met && i < rows; i++)
        if (s->prices[i] != 0 && s->prices[i] * best[i] <= 0)
            return;
    for (int i = 0; i < rows; i++)
        if (!is_met)
            s->prices[i] = best[i] * (s->prices[i] != 0 ? factor : 1);
        else if (best[i] != 0)
            s->prices[i] = best[i] * clamped(s->prices[i] / best[i], 1 / factor, factor);
    s->prices[rows] = 1;
}

/* With several rows they go on jumping, so they are drawn towards the best (Wentges). */
static void smooth(price_search *s) {
    int rows = s->master->worker->shared->tree->priced.count;
    for (int i = 0; rows > 1 && s->prices[rows] > 0 && i < rows; i++)
        s->prices[i] += SMOOTHING * (s->pricing->best_prices[i] - s->prices[i]);
}

/* Far from the optimum, a cut that has stopped rising serves better than the wait for a blend. */
static bool has_gained_enough(const price_search *s, double before) {
    double gain = s->value.lower - s->known;
    return gain > s->request.enough || (!s->needs_blend && gain > CLEAR_GAIN * fabs(s->value.lower) &&
                                        s->value.lower - before < ROUGH_SHARE * gain);
}

static bool is_close(const price_search *s) {
    double gap = s->value.upper - s->value.lower, gain = s->value.lower - s->known;
    return gap <= s->master->worker->shared->tolerance / 8 * larger(1, fabs(s->value.lower)) ||
           (isfinite(gap) && isfinite(gain) && gap <= ROUGH_SHARE * gain);
}

static sweep_result seek_prices(price_search *s) {
    worker *me = s->master->worker;
    blend *b = &s->pricing->blend;
    double before = -INFINITY; /* the best cut a few rounds ago */
    b->count = 0;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        double *y = blend_next_point(me, b);
        sweep_result r = y ? propose(s, y) : (sweep_result){0};
        if (!r.complete)
            return r;
        blend_take_next(me, b);
        s->value.upper = blend_solve(me, b, s->sides, s->prices);
        bool looks_back = round % PATIENCE == PATIENCE - 1;
        if (halted(me->halt) || is_close(s) || has_gained_enough(s, looks_back ? before : -INFINITY))
            return (sweep_result){.complete = s->value.upper < INFINITY && !halted(me->halt)};
        if (round < TRUSTED_ROUNDS)
            stay_near_best(s, trusted_factor[round]);
        else if (!looks_back)
            smooth(s);
        before = looks_back || round == 0 ? s->value.lower : before;
    }
    if (s->value.upper == INFINITY)
        halt_with(me->halt, VERDICT_NUMERICS);
    return (sweep_result){.complete = !halted(me->halt)};
}

static void keep_best_cut(price_search *s, double wanted, counter kind, sweep_result *r) {
    master *m = s->master;
    double gain = s->value.lower - s->known;
    if (halted(m->worker->halt) || !(gain > larger(wanted, 1e-12 * (fabs(s->value.lower) + m->family->unit))))
        return;
    r->continuous_gain = r->gain = larger(r->gain, gain);
    s->best_cut.leeway = 0;
    if (!are_all_zero(s->pricing->best_prices, m->worker->shared->tree->priced.count))
        master_keep_cut(m, TOTAL_CUT, &s->best_cut, kind);
}

static sweep_result sweep_all(price_search *s) {
    pricing *p = s->pricing;
    p->blended_at[0] = NAN;
    sweep_result r = seek_prices(s);
    keep_best_cut(s, 0, COUNT_BENDERS_CUTS, &r);
    if (!r.complete)
        return r;
    p->blended_at[0] = 0;
    memcpy(p->blended_at, s->request.point, (size_t)s->master->variables * sizeof(double));
    r.upper = s->value.upper;
    r.continuous = (range){smaller(s->value.lower, r.upper), r.upper};
    if (s->request.y)
        blend_write(s->master->worker, &p->blend, s->request.y);
    return r;
}

static sweep_result sweep_mean(price_search *s) {
    sweep_result r = sweep_at_prices(s, MEAN_OF_ALL, NULL);
    if (r.complete) {
        s->value.lower = plane_settle(&s->cut, s->master->block);
        s->best_cut = s->cut;
        keep_best_cut(s, s->request.wanted, COUNT_MEAN_CUTS, &r);
    }
    return r;
}

sweep_result pricing_sweep(master *m, sweep_request request) {
    pricing *p = m->family->pricing;
    bool prices_mean = request.scope == MEAN_OF_ALL && p->has_equal_usage &&
                       !are_all_zero(p->best_prices, m->worker->shared->tree->priced.count);
    if (request.scope >= MEAN_OF_EACH_GROUP && !prices_mean)
        return sweep_children(m, request);
    scratch_mark mark = m->worker->stack.top;
    price_search s = {m, p, request, .needs_blend = request.point == request.y};
    sweep_result r = {0};
    if (start_search(&s))
        r = prices_mean ? sweep_mean(&s) : sweep_all(&s);
    scratch_return(&m->worker->stack, mark);
    return r;
}

bool pricing_complete(worker *me, double *y) {
    const block *root = me->shared->tree->root;
    pricing *p = family_of(me, root)->pricing;
    if (!isnan(p->blended_at[0]) && memcmp(p->blended_at, y, (size_t)root->own.columns * sizeof *y) == 0) {
        blend_write(me, &p->blend, y);
        return true;
    }
    master *m = master_open(me, root, NULL);
    bool found = m && pricing_sweep(m, (sweep_request){y, .enough = INFINITY, .y = y}).complete;
    master_close(m);
    return found;
}
