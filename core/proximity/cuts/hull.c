/* Where a group's cost depends on one integer dimension, its true values over the range that matters are
 * few. Their convex hull is far above the relaxation, and without it the small gaps of many such
 * groups would add up to more candidates than can be evaluated. The hull's cuts may be false outside that
 * range, but only where the bound has ruled out every better point already. */
#include <assert.h>

#include "core/proximity/search.h"

enum { FARTHEST_HULL = 1 << 13 };

/* The true costs of each group that gets a hull, over a range of its dimension. */
typedef struct {
    double first; /* the dimension's value at costs[0] */
    int count;
    double *costs;
} tabulation;

static double value_at_incumbent(const search *t, int dimension) {
    int columns = t->block->own.columns;
    /* An incumbent from elsewhere may be fractional in implied integers. */
    return round(dimension < columns ? t->incumbent.x[dimension]
                                     : link_own_part(t->block, dimension - columns, t->incumbent.x));
}

/* The last value, going this way from the incumbent, that a better point can have; or infinity. */
static double last_hopeful(search *t, int dimension, int way, int farthest) {
    range all = {t->window.lower[dimension], t->window.upper[dimension]};
    double centre = value_at_incumbent(t, dimension), edge = way > 0 ? all.upper : all.lower,
           last = way * INFINITY;
    for (int reach = 1; reach <= farthest && isinf(last) && !halted(t->worker->halt);
         reach += 1 + reach / 2) {
        double from = centre + way * reach;
        if ((from - edge) * way > 0)
            last = edge;
        else if (master_closes_part(t, dimension, way > 0 ? (range){from, edge} : (range){edge, from}))
            last = from - way;
    }
    return last;
}

static void tabulate_group(visit *v) {
    const tabulation *work = (const tabulation *)v->order->details + v->group;
    const block *b = v->evaluation->block;
    bool is_link = family_of(v->worker, b)->group[v->group].dimension >= b->own.columns;
    safe_sum *sums = SCRATCH(&v->worker->stack, safe_sum, work->count);
    if (work->count == 0 || stack_failed(v->worker))
        return;
    memset(sums, 0, (size_t)work->count * sizeof *sums);
    while (visit_next(v))
        for (int k = 0; k < work->count && !halted(v->worker->halt); k++) {
            for (int c = 0; c < v->child->block->states; c++)
                v->state[c] =
                    (is_link ? 1 : b->link_value[b->link_start[v->child->link[c]]]) * (work->first + k);
            question q = {state_point(v->state), .cutoff = INFINITY};
            if (sums[k].high < INFINITY)
                safe_add_product(&sums[k], v->child->weight,
                                 engine_value(v->worker, v->child->block, &q).lower);
        }
    for (int k = 0; k < work->count; k++)
        work->costs[k] = safe_below(sums[k]);
}

/* The line through two costs, lowered to wherever rounding has left another cost under it. */
static void add_edge(const search *t, const tabulation *work, int g, int left, int right, safe_sum *slope) {
    const double *origin = t->incumbent.x;
    int dimension = t->family->group[g].dimension;
    const block *b = t->block;
    double rise = (work->costs[right] - work->costs[left]) / (right - left), at_zero = INFINITY;
    for (int k = 0; k < work->count; k++) {
        safe_sum height = {work->costs[k], 0, 0};
        safe_add_product(&height, -rise, work->first + k);
        at_zero = smaller(at_zero, safe_below(height));
    }
    plane edge = {{at_zero, 0, 0}, slope, origin, 0};
    for (int j = 0; j < b->own.columns; j++)
        slope[j] = (safe_sum){j == dimension ? rise : 0, 0, 0};
    int link = dimension - b->own.columns;
    for (int e = link < 0 ? 0 : b->link_start[link]; link >= 0 && e < b->link_start[link + 1]; e++)
        safe_add_product(&slope[b->link_index[e]], rise, b->link_value[e]);
    for (int j = 0; j < b->own.columns; j++)
        safe_add_scaled(&edge.value, origin[j], slope[j]);
    plane_settle(&edge, b);
    keep_cut_for_better_points(t, g, &edge, COUNT_HULL_CUTS);
}

int lower_hull(const double *costs, int count, int *corner) {
    int corners = 0;
    for (int k = 0; k < count; k++) {
        if (costs[k] == INFINITY)
            continue;
        for (; corners >= 2; corners--) {
            int a = corner[corners - 2], b = corner[corners - 1];
            if ((costs[b] - costs[a]) * (k - a) < (costs[k] - costs[a]) * (b - a))
                break;
        }
        corner[corners++] = k;
    }
    return corners;
}

static void add_hull(search *t, int g, const tabulation *work) {
    int *corner = SCRATCH(&t->worker->stack, int, work->count);
    safe_sum *slope = SCRATCH(&t->worker->stack, safe_sum, t->block->own.columns);
    if (stack_failed(t->worker))
        return;
    for (int k = 1, corners = lower_hull(work->costs, work->count, corner); k < corners; k++)
        add_edge(t, work, g, corner[k - 1], corner[k], slope);
    t->family->group[g].has_hull = true;
}

static bool takes_integers(const block *b, int dimension) {
    return dimension < b->own.columns ? b->own.integer[dimension]
                                      : b->link_kind[dimension - b->own.columns] == STATE_INTEGER;
}

static tabulation plan_hull(search *t, const child_group *group, int farthest) {
    if (!group->has_integer || group->has_hull || group->dimension == NONE ||
        !takes_integers(t->block, group->dimension))
        return (tabulation){0};
    double first = last_hopeful(t, group->dimension, -1, farthest),
           last = last_hopeful(t, group->dimension, 1, farthest);
    if (!isfinite(last - first) || last < first)
        return (tabulation){0};
    assert(is_whole(first) && is_whole(last));
    int count = (int)(last - first) + 1;
    return (tabulation){first, count, SCRATCH(&t->worker->stack, double, count)};
}

static int64_t candidates_so_far(const search *t) {
    return t->candidate.evaluated + t->batch.sifted;
}

static bool is_due(const search *t) {
    return t->root && t->incumbent.value < INFINITY && t->family->pinned_count >= 2 &&
           (double)(candidates_so_far(t) - 2 * t->schedule.hulls_at) >= t->worker->parameters->hulls_after;
}

/* Hulls may cost a few times what the candidates so far have. */
static cut_outcome separate(search *t, double wanted) {
    (void)wanted;
    worker *me = t->worker;
    scratch_mark mark = me->stack.top;
    tabulation *work = SCRATCH(&me->stack, tabulation, t->family->groups);
    t->schedule.hulls_at = candidates_so_far(t);
    if (stack_failed(me) || !window_enter(t, 0))
        return (cut_outcome){0};
    for (int g = 0; g < t->family->groups; g++)
        work[g] =
            plan_hull(t, &t->family->group[g], (int)smaller(2 * (double)candidates_so_far(t), FARTHEST_HULL));
    if (!stack_failed(me) &&
        evaluate(&(evaluation){me, t->block,
                               .order = {tabulate_group, INTEGER_GROUPS, .is_long = true, .details = work}}))
        for (int g = 0; g < t->family->groups; g++)
            if (work[g].count > 0)
                add_hull(t, g, &work[g]);
    scratch_return(&me->stack, mark);
    return (cut_outcome){0};
}

const cut_generator hull_cuts = {BETWEEN_WINDOWS, is_due, separate, 0, 0, false};
