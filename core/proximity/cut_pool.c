#include "core/proximity/cut_pool.h"

#include <assert.h>

/* A slope within this many times its error is what cancellation left behind. */
enum { CANCELLED = 64 };

void cut_pool_release(cut_pool *cuts) {

    free(cuts->cuts.at);
    free(cuts->terms.at);
}

double plane_settle(plane *p, const block *b) {
    for (int v = 0; v < b->own.columns + b->states; v++) {
        bool is_own = v < b->own.columns;
        double lower = is_own ? b->own.lower[v] : -INFINITY, upper = is_own ? b->own.upper[v] : INFINITY;
        double slope = safe_value(p->slope[v]), error = safe_error(p->slope[v]);
        if (fabs(slope) <= CANCELLED * error) {
            p->value.error += (error + fabs(slope)) * safe_reach(p->point[v], lower, upper);
            slope = 0;
        } else if (p->point[v] == lower) {
            slope = safe_below(p->slope[v]);
        } else if (p->point[v] == upper) {
            slope = safe_above(p->slope[v]);
        } else {
            p->value.error += error * safe_reach(p->point[v], lower, upper);
        }
        p->slope[v] = (safe_sum){slope, 0, 0};
    }
    return safe_below(p->value);
}

bool cut_pool_add(cut_pool *cuts, int group, int variables, const plane *p) {
    spinlock_take(&cuts->lock);
    bool fits = LIST_RESERVE(cuts->cuts, 1) && LIST_RESERVE(cuts->terms, variables);
    if (fits) {
        cut made = {.group = group, .first = cuts->terms.count, .leeway = p->leeway};
        safe_sum constant = p->value;
        for (int v = 0; v < variables; v++) {
            assert(safe_error(p->slope[v]) == 0);
            if (p->slope[v].high == 0)
                continue;
            cuts->terms.at[made.first + made.count++] = (pool_term){v, p->slope[v].high};
            safe_add_product(&constant, -p->slope[v].high, p->point[v]);
        }
        made.constant = safe_below(constant);
        cuts->terms.count += made.count;
        cuts->cuts.at[cuts->cuts.count++] = made;
    }
    spinlock_drop(&cuts->lock);
    return fits;
}

bool cut_pool_add_row(cut_pool *cuts, linear_row row, double leeway) {
    spinlock_take(&cuts->lock);
    bool fits =
        LIST_RESERVE(cuts->terms, row.count) &&
        LIST_PUSH(cuts->cuts, (cut){FEASIBILITY_CUT, cuts->terms.count, row.count, -row.upper, leeway});
    for (int e = 0; fits && e < row.count; e++)
        cuts->terms.at[cuts->terms.count++] = (pool_term){row.index[e], row.value[e]};
    spinlock_drop(&cuts->lock);
    return fits;
}

static double cut_bound(const cut_pool *cuts, const cut *c, const double *point) {
    safe_sum sum = {c->constant, 0, 0};
    for (int t = c->first; t < c->first + c->count; t++)
        safe_add_product(&sum, cuts->terms.at[t].slope, point[cuts->terms.at[t].variable]);
    return safe_below(sum);
}

double cut_pool_raise(cut_pool *cuts, const double *point, double *bounds) {
    double total = -INFINITY;

    spinlock_take(&cuts->lock);
    for (int k = cuts->cuts.count - 1; k >= 0; k--) {
        const cut *c = &cuts->cuts.at[k];
        if (c->group == FEASIBILITY_CUT)
            continue;
        double value = cut_value(cuts, c, point), *bound = c->group == TOTAL_CUT ? &total : &bounds[c->group];
        if (value > *bound)
            *bound = larger(*bound, cut_bound(cuts, c, point));
    }
    spinlock_drop(&cuts->lock);
    return total;
}
