#include "core/direct/tighten.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/divisor.h"
#include "core/base/propagation.h"
#include "core/base/tolerance.h"

enum { PASSES = 6 };
/* A larger implied bound would only harm the numbers. */
#define LARGEST_IMPLIED_BOUND 1e7

typedef struct {
    editable *copy;
    double *lower, *upper; /* implied; those of continuous columns reach the copy only where needed */
} tightening;

/* Returns whether the row's activity and its sides are whole. */
static bool round_sides(editable *s, int row) {
    double unit = 0;
    for (int k = s->start[row]; k < s->start[row + 1]; k++) {
        if (!s->integer[s->index[k]] || !is_whole(s->value[k]))
            return false;
        unit = whole_gcd(unit, s->value[k]);
    }
    unit = unit > 0 ? unit : 1;
    double lower = ceil_within_tolerance(s->row_lower[row] - s->program.leeway),
           upper = floor_within_tolerance(s->row_upper[row] + s->program.leeway);
    if (fabs(lower) + unit < EXACT_INTEGER_LIMIT)
        s->row_lower[row] = lower - fmod(lower, unit) + (fmod(lower, unit) > 0 ? unit : 0);
    if (fabs(upper) + unit < EXACT_INTEGER_LIMIT)
        s->row_upper[row] = upper - fmod(upper, unit) - (fmod(upper, unit) < 0 ? unit : 0);
    return is_whole(s->row_lower[row]) && is_whole(s->row_upper[row]);
}

/* The least of sign * a row: the finite terms' sum, and how many are infinite. */
typedef struct {
    long double sum, error;
    int infinite;
} least_sum;

static long double least_term(const tightening *t, int k, double sign) {
    double a = sign * t->copy->value[k];
    return (long double)a * (a > 0 ? t->lower : t->upper)[t->copy->index[k]];
}

static least_sum least_activity(const tightening *t, int row, double sign) {
    least_sum e = {0, 0, 0};
    long double size = 0;
    bool whole = true;
    const int *start = t->copy->start + row;
    for (int k = start[0]; k < start[1]; k++) {
        long double term = least_term(t, k, sign);
        if (isinf(term)) {
            e.infinite++;
        } else {
            e.sum += term;
            size += fabsl(term);
            whole = whole && size < 0x1p52 && term == (int64_t)term;
        }
    }
    e.error = whole ? 0 : size * (4 * DBL_EPSILON + (start[1] - start[0]) * LDBL_EPSILON);
    return e;
}

static void note_change(void *changed, int column, double direction) {
    (void)column, (void)direction;
    *(bool *)changed = true;
}

/* Rounds the sides and narrows the bounds. False when no point is left. */
static bool propagate(const tightening *t) {
    editable *s = t->copy;
    bool changed = true;
    domain bounds = {t->lower,
                     t->upper,
                     s->integer,
                     s->program.leeway,
                     .on_change = note_change,
                     .context = &changed,
                     .grid = 1.0 / 16,
                     .largest = LARGEST_IMPLIED_BOUND};
    for (int pass = 0; pass < PASSES && changed; pass++) {
        changed = false;
        for (int i = 0; i < s->program.rows; i++) {
            bool integral = round_sides(s, i);
            int first = s->start[i];
            linear_row row = {s->start[i + 1] - first, s->index + first, s->value + first,
                              s->row_lower[i],         s->row_upper[i],  integral};
            if (row.lower > row.upper || !propagate_row(&bounds, row))
                return false;
        }
    }
    return true;
}

/* In sign * row <= side, a column that makes the row idle as soon as it leaves 0, or a binary one that does
 * at 0, needs no larger coefficient than that takes. Whole amounts are taken off, so nothing is rounded. */
static bool shrink_coefficients(const tightening *t, int row, double sign, double *side) {
    editable *s = t->copy;
    least_sum most = least_activity(t, row, -sign);
    long double excess = -most.sum + most.error - sign * *side;
    bool shrunk = false;
    for (int k = s->start[row]; most.infinite == 0 && excess > 1e-3 && k < s->start[row + 1]; k++) {
        int j = s->index[k];
        double a = sign * s->value[k], spare = (double)floorl(fabs(a) - excess);
        if (!s->integer[j] || t->lower[j] != 0 || t->upper[j] < 1 || spare < 1 ||
            fabs(a) > EXACT_INTEGER_LIMIT)
            continue;
        if (a > 0 && (t->upper[j] != 1 || (long double)*side - sign * spare != *side - sign * spare))
            continue;
        s->value[k] -= copysign(spare, s->value[k]);
        *side -= a > 0 ? sign * spare : 0;
        shrunk = true;
    }
    return shrunk;
}

static void state_bounds(const tightening *t, int column) {
    t->copy->lower[column] = t->lower[column];
    t->copy->upper[column] = t->upper[column];
}

static void shrink_row(const tightening *t, int row) {
    editable *s = t->copy;
    if (isfinite(s->row_lower[row]) == isfinite(s->row_upper[row]))
        return;
    bool shrunk = isfinite(s->row_upper[row]) ? shrink_coefficients(t, row, 1, &s->row_upper[row])
                                              : shrink_coefficients(t, row, -1, &s->row_lower[row]);
    for (int k = s->start[row]; shrunk && k < s->start[row + 1]; k++)
        state_bounds(t, s->index[k]);
}

verdict tighten(editable *s) {
    int rows = s->program.rows, columns = s->program.columns;
    tightening t = {s, malloc((2 * (size_t)columns + 1) * sizeof(double)), NULL};
    if (!t.lower)
        return VERDICT_NO_MEMORY;
    t.upper = t.lower + columns;
    bool infeasible = false;
    for (int j = 0; j < columns; j++) {
        t.lower[j] = s->integer[j] ? ceil_within_tolerance(s->lower[j]) : s->lower[j];
        t.upper[j] = s->integer[j] ? floor_within_tolerance(s->upper[j]) : s->upper[j];
        infeasible |= t.lower[j] > t.upper[j];
    }
    infeasible = infeasible || !propagate(&t);
    for (int i = 0; i < rows && !infeasible; i++)
        shrink_row(&t, i);
    for (int j = 0; j < columns; j++)
        if (s->integer[j])
            state_bounds(&t, j);
    free(t.lower);
    return infeasible ? VERDICT_INFEASIBLE : VERDICT_DONE;
}
