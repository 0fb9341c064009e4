/* What one row says with the bounds. These rules keep every point. */
#include "core/base/divisor.h"
#include "core/presolve/rules/presolver.h"

/* A continuous bound moves only by this share of its range, and only a modest one is new. */
#define WORTHWHILE_SHARE 0.05
#define LARGEST_NEW_BOUND 1e6

/* By how much the row may miss at a point that the search accepts. */
static double allowance(const presolver *p, int row, extreme sum) {
    const row_facts *facts = &p->facts[row];
    return facts->integral ? 0 : row_allowance(sum.size) + facts->yielding * p->leeway;
}

/* Rounds the sides of a row of integers to multiples of the coefficients' divisor, which it returns. */
static double round_sides(presolver *p, int row) {
    const sparse *rows = &p->by_row;
    double divisor = numbers_gcd(rows->value + rows->start[row], sparse_length(rows, row));
    double slack = TOLERANCE_FEASIBLE + p->leeway * larger(p->row_misses[row], 1) / MOST_MISSES;
    double *sides[] = {&p->row_upper[row], &p->row_lower[row]};
    for (int s = 0; s < 2; s++) {
        double sign = s ? -1 : 1, side = sign * *sides[s];
        if (isfinite(side))
            *sides[s] =
                sign * divisor *
                round_down(round_down(side + slack + decimal_error(side) * !is_whole(side)) / divisor);
    }
    return divisor;
}

static void divide_row(presolver *p, int row, double divisor) {
    for (int e = p->by_row.start[row]; e < p->by_row.start[row + 1]; e++)
        p->by_row.value[e] /= divisor;
    p->row_lower[row] /= divisor;
    p->row_upper[row] /= divisor;
    p->changed = true;
}

static bool make_bounds(presolver *p, int row) {
    int j = p->by_row.index[p->by_row.start[row]];
    double value = p->by_row.value[p->by_row.start[row]], rate = fabs(value);
    double lower = -far_side(p, row, -value) / rate, upper = far_side(p, row, value) / rate;
    if (p->integer[j]) {
        double slack = p->facts[row].integral ? 0
                                              : TOLERANCE_FEASIBLE / larger(1, rate) +
                                                    p->leeway * larger(p->row_misses[row], smaller(rate, 1)) /
                                                        (MOST_MISSES * rate);
        lower = round_up(lower - slack - decimal_error(lower) * 4 * !p->facts[row].integral);
        upper = round_down(upper + slack + decimal_error(upper) * 4 * !p->facts[row].integral);
    }
    lower = larger(lower, p->lower[j]);
    upper = smaller(upper, p->upper[j]);
    if (use_of(p, j) == USE_PARAMETER || lower > upper || lower > LARGEST_SUM || upper < -LARGEST_SUM ||
        (lower == upper && looks_rounded(p, lower)) ||
        (!p->integer[j] && p->row_misses[row] > MOST_MISSES * rate))
        return false;
    if (!p->integer[j])
        p->bound_misses[j] = larger(p->bound_misses[j], p->row_misses[row] / rate);
    presolver_set_bounds(p, j, lower, upper);
    drop_row(p, row);
    note_rule(p, RULE_BOUND);
    return true;
}

/* The side holds only with every column at one bound. */
static bool force_columns(presolver *p, int row, double sign) {
    const sparse *rows = &p->by_row;
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++)
        if (use_of(p, rows->index[e]) == USE_PARAMETER || fabs(rows->value[e]) < 1e-4 ||
            !may_fix_at(p, far_bound(p, rows->index[e], -sign * rows->value[e])))
            return false;
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++) {
        double direction = sign * rows->value[e] > 0 ? 1 : -1;
        presolver_limit(p, rows->index[e], direction, -far_bound(p, rows->index[e], -direction));
    }
    drop_row(p, row);
    note_rule(p, RULE_FORCING_ROW);
    return true;
}

/* A short decimal at or above the limit, or INFINITY where that gains little. */
static double continuous_limit(double limit, double near, double far) {
    double decimal = nearest_decimal(limit);
    if (fabs(decimal - limit) > 1e-14 * (1 + fabs(limit)))
        decimal = nearest_decimal(limit + 1 / SHORT_DECIMALS);
    double wanted = isinf(far) ? 0 : WORTHWHILE_SHARE * (isinf(near) ? fabs(far) : far - near);
    return fabs(decimal) <= LARGEST_NEW_BOUND && far - decimal > wanted + 1e-3 ? decimal : INFINITY;
}

static void narrow_columns(presolver *p, int row, double sign) {
    const sparse *rows = &p->by_row;
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++) {
        int j = rows->index[e];
        double value = rows->value[e], direction = sign * value > 0 ? 1 : -1;
        if (use_of(p, j) == USE_PARAMETER || !(p->integer[j] || p->narrows_continuous))
            continue;
        double limit = presolver_row_limit(p, row, j, value, direction);
        double near = -far_bound(p, j, -direction), far = far_bound(p, j, direction);
        if (!(limit < far))
            continue;
        if (p->integer[j])
            limit = round_down(limit + allowance(p, row, p->facts[row].from[sign < 0]) / fabs(value));
        else
            limit = continuous_limit(limit, near, far);
        if (limit < far && limit >= near && may_fix_at(p, limit)) {
            presolver_limit(p, j, direction, limit);
            note_rule(p, RULE_BOUND);
        }
    }
}

/* Works on sign * activity <= side. False when the row is gone. */
static bool propagate_side(presolver *p, int row, double sign) {
    const row_facts *facts = &p->facts[row];
    extreme sum = facts->from[sign < 0];
    double side = far_side(p, row, sign);
    if (side == INFINITY || sum.open > 1 || sum.size > (facts->integral ? LARGEST_SUM : LARGEST_TAME))
        return true;
    if (extreme_reaches(sum, side, facts->integral)) {
        p->gave_up |= sum.least > side + (facts->integral ? 0 : TOLERANCE_FEASIBLE);
        return !p->gave_up && !force_columns(p, row, sign);
    }
    narrow_columns(p, row, sign);
    return true;
}

/* The row comes to hold the bounds of its continuous columns, and their misses. */
static void tighten_side(presolver *p, int row, bool is_upper, double *side) {
    sparse *rows = &p->by_row;
    const row_facts *facts = &p->facts[row];
    double misses = p->row_misses[row];
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++)
        misses += fabs(rows->value[e]) * p->bound_misses[rows->index[e]] *
                  (use_of(p, rows->index[e]) != USE_PARAMETER);
    if (misses <= MOST_MISSES &&
        tighten_coefficients(rows, row, is_upper ? -1 : 1, facts->from[is_upper], facts->integral,
                             (column_box){p->lower, p->upper, p->integer}, side)) {
        p->row_misses[row] = misses;
        note_rule(p, RULE_COEFFICIENT);
    }
}

/* An equality stays whole, since it says more about integrality. The changes of coefficients come last, as
 * they leave the row's facts behind. */
static void drop_idle_sides(presolver *p, int row) {
    const row_facts *facts = &p->facts[row];
    double *sides[] = {&p->row_lower[row], &p->row_upper[row]}, signs[] = {1, -1};
    bool is_idle[2];
    for (int s = 0; s < 2; s++)
        is_idle[s] =
            isinf(*sides[s]) || (facts->from[s].size <= (facts->integral ? LARGEST_SUM : LARGEST_TAME) &&
                                 extreme_reaches(facts->from[s], signs[s] * *sides[s], facts->integral));
    if (*sides[0] == *sides[1] && is_idle[0] != is_idle[1])
        return;

    for (int s = 0; s < 2; s++)
        if (is_idle[s] && isfinite(*sides[s])) {
            *sides[s] = -signs[s] * INFINITY;
            note_rule(p, RULE_IDLE_SIDE);
        } else if (!is_idle[s] && is_idle[1 - s])
            tighten_side(p, row, s, sides[s]);
}

static void simplify_row(presolver *p, int row) {
    int length = sparse_length(&p->by_row, row);
    double divisor = p->facts[row].integral && length > 0 ? round_sides(p, row) : 1;
    if (length == 0) {
        p->gave_up |= p->row_lower[row] > TOLERANCE_FEASIBLE || p->row_upper[row] < -TOLERANCE_FEASIBLE;
        drop_row(p, row);
    } else if (p->row_lower[row] > p->row_upper[row])
        p->gave_up = true;
    else if ((length == 1 && make_bounds(p, row)) || p->request->is_gentle)
        return;
    else if (divisor > 1)
        divide_row(p, row, divisor);
    else if (propagate_side(p, row, 1) && propagate_side(p, row, -1))
        drop_idle_sides(p, row);
}

void simplify_rows(presolver *p) {
    for (int i = 0; i < p->rows && !p->gave_up; i++)
        if (!row_is_gone(p, i))
            simplify_row(p, i);
}
