/* Where a group's cost depends on one integer dimension, its true values over the range that matters are
 * few. Their convex hull is far above the relaxation, and without it the small gaps of many such
 * groups would add up to more candidates than can be priced. The hull's cuts may be false outside that
 * range, but only where the bound has ruled out every better point already. */
#include <assert.h>

#include "core/search/node.h"

typedef struct {
    boxes *node;
    const branch_group *group;
    double first; /* the dimension's value at costs[0] */
    double *costs;
} tabulation;

static double value_at_incumbent(const boxes *t, int dimension) {
    int columns = t->block->own.columns;
    /* An incumbent from elsewhere may be fractional in implied integers. */
    return round(dimension < columns ? t->best_x[dimension]
                                     : link_own_part(t->block, dimension - columns, t->best_x));
}

static bool set_range(boxes *t, int dimension, range within) {
    int columns = t->block->own.columns;
    if (dimension >= columns)
        return master_set_link_bounds(t->master, dimension - columns, within.lower, within.upper);
    master_set_bounds(t->master, dimension, within.lower, within.upper);
    return true;
}

/* The last value, going this way from the incumbent, that a better point can have; or infinity. */
static double last_hopeful(boxes *t, int dimension, int way, int farthest) {
    range all = t->within[dimension];
    double centre = value_at_incumbent(t, dimension), edge = way > 0 ? all.upper : all.lower,
           last = way * INFINITY;
    for (int reach = 1; reach <= farthest && isinf(last) && !halted(t->search->halt);
         reach += 1 + reach / 2) {
        double from = centre + way * reach;
        if ((from - edge) * way > 0)
            last = edge;
        else if (set_range(t, dimension, way > 0 ? (range){from, edge} : (range){edge, from})) {
            verdict v = master_solve(t->master, nextafter(t->threshold, INFINITY));
            if (v == VERDICT_INFEASIBLE || (v == VERDICT_CUTOFF && node_closes(t, lp_bound(t->master->lp))))
                last = from - way;
        }
    }
    set_range(t, dimension, all);
    return last;
}

static void price_value(void *context, int item, int thread) {
    const tabulation *work = context;
    const boxes *t = work->node;
    const block *b = t->block;
    scratch *stack = search_stack(t->search, thread);
    scratch_mark mark = stack->top;
    double *state = SCRATCH(stack, double, t->master->cuts->widest_state);
    safe_sum sum = {0};
    if (!state)
        search_out_of_memory(t->search);
    for (int at = work->group->first;
         at < work->group->end && sum.high < INFINITY && !halted(t->search->halt); at++) {
        const child *br = &b->child[t->master->cuts->member[at]];
        for (int k = 0; state && k < br->block->states; k++) {
            double factor =
                work->group->dimension < b->own.columns ? b->link_value[b->link_start[br->link[k]]] : 1;
            state[k] = factor * (work->first + item);
        }
        question q = {.state = state_point(state), .cutoff = INFINITY};
        safe_add_product(&sum, br->weight, search_value(t->search, thread, br->block, &q).lower);
    }
    work->costs[item] = safe_below(sum);
    scratch_return(stack, mark);
}

/* The line through two costs, lowered to wherever rounding has left another cost under it. */
static void add_edge(const tabulation *work, int g, int count, int left, int right, safe_sum *slope,
                     double *origin) {
    const boxes *t = work->node;
    const block *b = t->block;
    double rise = (work->costs[right] - work->costs[left]) / (right - left), at_zero = INFINITY;
    for (int k = 0; k < count; k++) {
        safe_sum height = {work->costs[k], 0, 0};
        safe_add_product(&height, -rise, work->first + k);
        at_zero = smaller(at_zero, safe_below(height));
    }
    plane edge = {{at_zero, 0, 0}, slope, origin, 0};
    for (int j = 0; j < b->own.columns; j++) {
        origin[j] = t->best_x[j];
        slope[j] = (safe_sum){j == work->group->dimension ? rise : 0, 0, 0};
    }
    int link = work->group->dimension - b->own.columns;
    for (int e = link < 0 ? 0 : b->link_start[link]; link >= 0 && e < b->link_start[link + 1]; e++)
        safe_add_product(&slope[b->link_index[e]], rise, b->link_value[e]);
    for (int j = 0; j < b->own.columns; j++)
        safe_add_scaled(&edge.value, origin[j], slope[j]);
    plane_settle(&edge, b);
    if (t->known && known_is_wanted(t->known->point, t->threshold))
        known_audit_cut(t->search->relaxation, b, g, &edge);
    master_keep_cut(t->master, g, &edge, COUNT_HULL_CUTS);
}

static bool add_hull(boxes *t, int g, range values) {
    scratch *stack = search_stack(t->search, t->thread);
    assert(values.lower == round(values.lower) && values.upper == round(values.upper));
    int count = (int)(values.upper - values.lower) + 1, corners = 0, *corner = SCRATCH(stack, int, count);
    double *origin = SCRATCH(stack, double, t->block->own.columns), *costs = SCRATCH(stack, double, count);
    safe_sum *slope = SCRATCH(stack, safe_sum, t->block->own.columns);
    if (stack->failed)
        return false;
    tabulation work = {t, &t->master->cuts->group[g], values.lower, costs};
    pool_for(t->search->relaxation->pool, t->thread, count, price_value, &work);
    for (int k = 0; k < count && !halted(t->search->halt); k++) {
        if (costs[k] == INFINITY)
            continue;
        for (; corners >= 2; corners--) {
            int a = corner[corners - 2], b = corner[corners - 1];
            if ((costs[b] - costs[a]) * (k - a) < (costs[k] - costs[a]) * (b - a))
                break;
        }
        corner[corners++] = k;
    }
    for (int k = 1; k < corners; k++)
        add_edge(&work, g, count, corner[k - 1], corner[k], slope, origin);
    return true;
}

static bool takes_integers(const block *b, int dimension) {
    return dimension < b->own.columns ? b->own.integer[dimension]
                                      : b->link_kind[dimension - b->own.columns] == STATE_INTEGER;
}

void hulls_add(boxes *t, int farthest) {
    cut_pool *cuts = t->master->cuts;
    scratch *stack = search_stack(t->search, t->thread);
    for (int g = 0; g < cuts->groups && !halted(t->search->halt); g++) {
        branch_group *group = &cuts->group[g];
        if (!group->has_integer || group->has_hull || group->dimension == SEVERAL_DIMENSIONS ||
            !takes_integers(t->block, group->dimension))
            continue;
        range values = {last_hopeful(t, group->dimension, -1, farthest),
                        last_hopeful(t, group->dimension, 1, farthest)};
        if (!isfinite(values.upper - values.lower))
            continue;
        scratch_mark mark = stack->top;
        if (!add_hull(t, g, values))
            search_out_of_memory(t->search);
        group->has_hull = !halted(t->search->halt);
        scratch_return(stack, mark);
    }
}
