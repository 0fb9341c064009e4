#include "core/proximity/cuts/one_row.h"

#include <string.h>

#include "core/base/divisor.h"

enum { MOST_CELLS = 256, BUNDLES_OF_A_COLUMN = 9 };

static double steps_of(const program *columns, int j) {
    return columns->upper[j] - columns->lower[j];
}

static bool may_have_cells(linear_row row, const program *columns, int e) {
    int j = row.index[e];
    return columns->integer[j] && is_whole(row.value[e]) && steps_of(columns, j) > 0 &&
           steps_of(columns, j) < MOST_CELLS;
}

/* Leaves one cell where the integer columns would need too many. */
static void count_cells(one_row *r, linear_row row, const program *columns) {
    double width = 0;
    for (int e = 0; e < row.count; e++)
        if (may_have_cells(row, columns, e)) {
            r->unit = r->unit == 1 ? 1 : whole_gcd(r->unit, row.value[e]);
            width += fabs(row.value[e]) * steps_of(columns, row.index[e]);
        }
    r->cells = width > 0 && width < MOST_CELLS * r->unit ? 1 + (int)(width / r->unit) : 1;
}

/* Bundles of 1, 2, 4, ... steps make up any number of them. */
static void add_bundles(one_row *r, int e, double value, double price, double steps) {
    double direction = value > 0 ? 1 : -1;
    for (int size = 1, left = (int)steps; left > 0; left -= size, size *= 2) {
        double move = direction * (size < left ? size : left);
        r->bundle[r->bundles++] = (row_move){move * value, move * price, move, 0, e};
    }
}

static void add_ramp(one_row *r, int e, double value, double price, double direction, double steps) {
    row_move made = {1, fabs(price / value), direction / fabs(value), steps * fabs(value), e};
    int lowers = direction * value < 0, at = r->ramps[lowers]++;
    for (; at > 0 && r->ramp[lowers][at - 1].cost > made.cost; at--)
        r->ramp[lowers][at] = r->ramp[lowers][at - 1];
    r->ramp[lowers][at] = made;
}

static void fill_cells(one_row *r) {
    r->least[0] = 0;
    for (int cell = 1; cell < r->cells; cell++)
        r->least[cell] = INFINITY;
    memset(r->is_taken, 0, (size_t)r->bundles * (size_t)r->cells);
    for (int k = 0, reach = 0; k < r->bundles; k++) {
        int width = (int)(r->bundle[k].activity / r->unit);
        bool *is_taken = r->is_taken + (ptrdiff_t)k * r->cells;
        reach += width;
        for (int cell = reach; cell >= width; cell--) {
            double cost = r->least[cell - width] + r->bundle[k].cost;
            is_taken[cell] = cost < r->least[cell];
            r->least[cell] = smaller(cost, r->least[cell]);
        }
    }
}

bool one_row_prepare(one_row *r, linear_row row, const double *prices, const program *columns,
                     scratch *stack) {
    *r = (one_row){row.count, SCRATCH(stack, double, row.count),
                   .bundle = SCRATCH(stack, row_move, (size_t)row.count * BUNDLES_OF_A_COLUMN),
                   .ramp = {SCRATCH(stack, row_move, row.count), SCRATCH(stack, row_move, row.count)}};
    count_cells(r, row, columns);
    for (int e = 0; e < row.count && !stack->failed; e++) {
        int j = row.index[e];
        double lower = columns->lower[j], upper = columns->upper[j], price = prices[e];
        bool has_cells = r->cells > 1 && may_have_cells(row, columns, e);
        bool rises = has_cells ? row.value[e] > 0 : price > 0 || (price == 0 && isfinite(lower));
        r->start[e] = rises ? lower : upper;
        if (!isfinite(r->start[e]))
            return false;
        r->start_activity += row.value[e] * r->start[e];
        r->start_cost += price * r->start[e];
        r->size += fabs(price) * (fabs(r->start[e]) + (isfinite(upper - lower) ? upper - lower : 0));
        if (has_cells)
            add_bundles(r, e, row.value[e], price, upper - lower);
        else if (lower < upper)
            add_ramp(r, e, row.value[e], price, rises ? 1 : -1, upper - lower);
    }
    r->least = SCRATCH(stack, double, r->cells);
    r->is_taken = SCRATCH(stack, bool, (size_t)r->bundles *(size_t)r->cells);
    if (!stack->failed)
        fill_cells(r);
    return !stack->failed;
}

static inline double climb(const one_row *r, bool lowers, double way, double *x) {
    double cost = 0;
    for (const row_move *ramp = r->ramp[lowers]; way > 0 && ramp < r->ramp[lowers] + r->ramps[lowers];
         ramp++) {
        double used = smaller(way, ramp->room);
        cost += used * ramp->cost;
        way -= used;
        if (x)
            x[ramp->entry] += used * ramp->move;
    }
    return way > 0 ? INFINITY : cost;
}

static inline double cost_of_ramps(const one_row *r, int cell, range sides, double *x) {
    double activity = r->start_activity + cell * r->unit;
    if (activity < sides.lower)
        return climb(r, false, sides.lower - activity, x);
    return activity > sides.upper ? climb(r, true, activity - sides.upper, x) : 0;
}

/* The best of these cells, or -1. */
static int best_cell(const one_row *r, int first, int last, range sides, double *cost) {
    int chosen = -1;
    double best = INFINITY;
    for (int cell = first; cell <= last; cell++) {
        double here = r->least[cell] < best ? r->least[cell] + cost_of_ramps(r, cell, sides, NULL) : INFINITY;
        chosen = here < best ? cell : chosen;
        best = smaller(best, here);
    }
    *cost = r->start_cost + best;
    return chosen;
}

double one_row_solve(const one_row *r, range sides, double *x) {
    double cost;
    int cell = best_cell(r, 0, r->cells - 1, sides, &cost);
    if (cell < 0)
        return INFINITY;
    memcpy(x, r->start, (size_t)r->count * sizeof *x);
    cost_of_ramps(r, cell, sides, x);
    for (int k = r->bundles - 1; k >= 0; k--)
        if (r->is_taken[k * r->cells + cell]) {
            x[r->bundle[k].entry] += r->bundle[k].move;
            cell -= (int)(r->bundle[k].activity / r->unit);
        }
    return cost;
}

typedef struct {
    const one_row *row;
    range sides;
    double shift, *costs;
} series;

/* The ramps' cost is convex, so the best cell moves with the sides, and each one found halves the search. */
static void solve_between(const series *s, int first, int last, int first_cell, int last_cell) {
    while (first <= last) {
        int k = (first + last) / 2;
        range sides = {s->sides.lower + k * s->shift, s->sides.upper + k * s->shift};
        int cell = best_cell(s->row, first_cell, last_cell, sides, &s->costs[k]);
        bool rises = cell >= 0 && s->shift > 0, falls = cell >= 0 && s->shift < 0;
        solve_between(s, first, k - 1, falls ? cell : first_cell, rises ? cell : last_cell);
        first = k + 1;
        first_cell = rises ? cell : first_cell;
        last_cell = falls ? cell : last_cell;
    }
}

void one_row_solve_series(const one_row *r, range sides, double shift, int count, double *costs) {
    solve_between(&(series){r, sides, shift, costs}, 0, count - 1, 0, r->cells - 1);
}
