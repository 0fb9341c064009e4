/* What the bounds say of a row's activity. Shared by the presolve of models and that of blocks. */
#ifndef PROXILP_PRESOLVE_ACTIVITY_H
#define PROXILP_PRESOLVE_ACTIVITY_H

#include "core/base/sparse.h"
#include "core/base/tolerance.h"

/* The least value of sign * activity, without the `open` terms that have no bound. */
typedef struct {
    long double least;
    double size;
    int open;
} extreme;

/* Adds a term, or with a `count` of -1 takes it out. */
static inline void extreme_add(extreme *sum, double value, double bound, int count) {
    if (isinf(bound)) {
        sum->open += count;
    } else if (bound != 0) {
        sum->least += (long double)(count * value) * bound;
        sum->size += fabs(value * bound);
    }
}

static inline extreme row_extreme(const sparse *rows, int row, double sign, const double *lower,
                                  const double *upper) {
    extreme result = {0};
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++) {
        double value = sign * rows->value[e];
        extreme_add(&result, value, (value > 0 ? lower : upper)[rows->index[e]], 1);
    }
    return result;
}

/* Whether sign * activity >= side holds at every point, but for the rounding of decimals. */
static inline bool extreme_reaches(extreme sum, double side, bool integral) {
    double slack = integral ? 0 : smaller(1e-14 * sum.size, TOLERANCE_FEASIBLE);
    return !sum.open && sum.least + slack >= side;
}

typedef struct {
    const double *lower, *upper;
    const bool *integer;
} column_box;

/* In sign * activity >= sign * *side, an integer's coefficient that is larger than the deepest shortfall can
 * be that. Returns whether one was. */
static inline bool tighten_coefficients(sparse *rows, int row, double sign, extreme sum, bool integral,
                                        column_box box, double *side) {
    long double new_side = sign * *side;
    double shortfall = (double)(new_side - sum.least);
    bool tightened = false;
    if (sum.open || shortfall < 1e-4 || sum.size > (integral ? 1e15 : 1e5 * shortfall))
        return false;
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++) {
        int j = rows->index[e];
        double value = sign * rows->value[e], tight = copysign(shortfall, value);
        if (!box.integer[j] || fabs(value) <= shortfall * (1 + 1e-6))
            continue;
        new_side -= ((long double)value - tight) * (value > 0 ? box.lower[j] : box.upper[j]);
        rows->value[e] = sign * tight;
        tightened = true;
    }
    *side = sign * (double)new_side;
    return tightened;
}

#endif
