/* A flat program held in plain arrays: what the block solvers and the direct method take. */
#ifndef PROXILP_BASE_PROGRAM_H
#define PROXILP_BASE_PROGRAM_H

#include <stdbool.h>
#include <stdint.h>

#include "core/base/work.h"

/* Minimise cost.x with row_lower <= Ax <= row_upper and lower <= x <= upper. A missing bound is
 * +-INFINITY. Row i holds the entries start[i] .. start[i + 1] - 1, with no zero and no column twice.
 * The struct is a view: copy it and repoint an array to solve a variant. */
typedef struct {
    int rows, columns;
    const int *start, *index;
    const double *value;
    const double *row_lower, *row_upper;
    const double *cost, *lower, *upper;
    const bool *integer;
    /* Where no point meets them exactly, each row, and each bound of a continuous column that is not fixed,
     * gives way by up to this. */
    double leeway;
} program;

static inline double column_leeway(const program *p, int column) {
    return p->integer[column] || p->lower[column] == p->upper[column] ? 0 : p->leeway;
}

/* Moves a value into the bounds, unless it lies just past one: a solver leaves a bound only where it must. */
static inline double column_value(const program *p, int column, double value, double lower, double upper) {
    double inside = value < lower ? lower : value, leeway = column_leeway(p, column);
    inside = inside > upper ? upper : inside;
    return leeway > 0 && inside - value <= 1.01 * leeway && value - inside <= 1.01 * leeway ? value : inside;
}

typedef enum {
    VERDICT_OPTIMAL,
    VERDICT_INFEASIBLE,
    VERDICT_UNBOUNDED,
    VERDICT_CUTOFF,   /* proven: no point is better than the cutoff (there may be none at all) */
    VERDICT_STOPPED,  /* asked to stop, or out of the work allowed */
    VERDICT_NUMERICS, /* floating point could not decide */
    VERDICT_NO_MEMORY,
    VERDICT_OPEN, /* within the direct method: this step decided nothing, and the search goes on */
    VERDICT_DONE = VERDICT_OPTIMAL /* of a step that optimises nothing, and went well */
} verdict;

#endif
