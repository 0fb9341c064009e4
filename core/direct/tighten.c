#include "core/direct/tighten.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "core/direct/whole.h"

enum { PASSES = 6 };
/* A larger implied bound would only harm the numbers. */
#define LARGEST_IMPLIED_BOUND 1e7

typedef struct {
    editable *copy;
    double *lower, *upper; /* implied; those of continuous columns reach the copy only where needed */
    bool changed;
} tightening;

static void round_sides(editable *s, int row) {
    double unit = 0;
    for (int k = s->start[row]; k < s->start[row + 1]; k++) {
        if (!s->integer[s->index[k]] || s->value[k] != floor(s->value[k]))
            return;
        unit = whole_gcd(unit, s->value[k]);
    }
    unit = unit > 0 ? unit : 1;
    double lower = whole_above(s->row_lower[row] - s->program.leeway),
           upper = whole_below(s->row_upper[row] + s->program.leeway);
    if (fabs(lower) + unit < EXACT_INTEGER_LIMIT)
        s->row_lower[row] = lower - fmod(lower, unit) + (fmod(lower, unit) > 0 ? unit : 0);
    if (fabs(upper) + unit < EXACT_INTEGER_LIMIT)
        s->row_upper[row] = upper - fmod(upper, unit) - (fmod(upper, unit) < 0 ? unit : 0);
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

/* sign * x <= limit */
static void imply(tightening *t, int column, double sign, double limit) {
    double *bound = sign > 0 ? &t->upper[column] : &t->lower[column];
    limit = t->copy->integer[column] ? whole_below(limit) : ceil(limit * 16) / 16;
    if (fabs(limit) <= LARGEST_IMPLIED_BOUND && limit < sign * *bound) {
        *bound = sign * limit;
        t->changed = true;
    }
}

/* sign * row <= side */
static void propagate(tightening *t, int row, double sign, double side) {
    const editable *s = t->copy;
    least_sum least = least_activity(t, row, sign);
    if (isinf(side) || least.infinite > 1)
        return;
    double leeway = s->program.leeway;
    for (int k = s->start[row]; k < s->start[row + 1]; k++)
        leeway += fabs(s->value[k]) * column_leeway(&s->program, s->index[k]);
    long double room =
        side + leeway + TOLERANCE_FEASIBLE + 4 * DBL_EPSILON * fabs(side) + least.error - least.sum;
    for (int k = s->start[row]; k < s->start[row + 1]; k++) {
        long double own = least_term(t, k, sign);
        if (isinf(own) || least.infinite == 0)
            imply(t, s->index[k], copysign(1, sign * s->value[k]),
                  (double)((isinf(own) ? room : room + own) / fabs(s->value[k])));
    }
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

static bool crossed(const double *lower, const double *upper, int count, double leeway) {
    for (int k = 0; k < count; k++)
        if (lower[k] > upper[k] + leeway)
            return true;
    return false;
}

verdict tighten(editable *s) {
    int rows = s->program.rows, columns = s->program.columns;
    tightening t = {s, malloc((2 * (size_t)columns + 1) * sizeof(double)), NULL, true};
    if (!t.lower)
        return VERDICT_NO_MEMORY;
    t.upper = t.lower + columns;
    for (int j = 0; j < columns; j++) {
        t.lower[j] = s->integer[j] ? whole_above(s->lower[j]) : s->lower[j];
        t.upper[j] = s->integer[j] ? whole_below(s->upper[j]) : s->upper[j];
    }
    for (int i = 0; i < rows; i++)
        round_sides(s, i);
    for (int pass = 0; pass < PASSES && t.changed; pass++) {
        t.changed = false;
        for (int i = 0; i < rows; i++) {
            propagate(&t, i, 1, s->row_upper[i]);
            propagate(&t, i, -1, -s->row_lower[i]);
        }
    }
    bool infeasible =
        crossed(t.lower, t.upper, columns, s->program.leeway) || crossed(s->row_lower, s->row_upper, rows, 0);
    for (int i = 0; i < rows && !infeasible; i++)
        shrink_row(&t, i);
    for (int j = 0; j < columns; j++)
        if (s->integer[j])
            state_bounds(&t, j);
    free(t.lower);
    return infeasible ? VERDICT_INFEASIBLE : VERDICT_OPTIMAL;
}
