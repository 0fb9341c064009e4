/* The tolerances that decide what an answer means. docs/exactness.md states them. */
#ifndef PROXILP_BASE_TOLERANCE_H
#define PROXILP_BASE_TOLERANCE_H

#include <float.h>
#include <math.h>

#include "core/base/number.h"

/* Outside pure integer models, the check lets a row or bound miss by ABSOLUTE plus RELATIVE times the
 * row's summed magnitudes. */
#define TOLERANCE_CHECK_ABSOLUTE 1e-6
#define TOLERANCE_CHECK_RELATIVE 1e-12
/* Outside pure integer models, `optimal` means a gap of at most this. */
#define TOLERANCE_OPTIMAL_GAP 1e-7
/* The solvers aim well inside the check, so that their errors can add up. */
#define TOLERANCE_FEASIBLE 1e-9
#define TOLERANCE_BLOCK_GAP 1e-9
/* By how much the solvers let a row miss, given the summed magnitudes of its terms. */
static inline double row_allowance(double magnitude) {
    return TOLERANCE_FEASIBLE * clamped(magnitude, 2, 100) + 0.1 * TOLERANCE_CHECK_RELATIVE * magnitude;
}

/* The whole numbers just inside a lower and an upper bound, which may carry a rounding error. */
static inline double ceil_within_tolerance(double lower) {
    return ceil(lower - TOLERANCE_FEASIBLE);
}

static inline double floor_within_tolerance(double upper) {
    return floor(upper + TOLERANCE_FEASIBLE);
}

/* Rounded data miss by up to this, times a row's largest coefficient where that is under 1. Outside pure
 * integer models, such a miss rules nothing out. */
#define TOLERANCE_SMALL_MISS 1e-7

/* A point is clean when it misses nothing by more than this, and this share of the terms' magnitudes. */
#define TOLERANCE_CLEAN 2e-10
#define TOLERANCE_CLEAN_RELATIVE 1e-14

/* People's own numbers are seldom finer than one part in this. */
#define SHORT_DECIMALS 1e4

/* A double is off from the decimal that it stands for. From this size on, that nears a small miss. */
#define LARGE_DECIMAL 4e7

static inline double decimal_error(double magnitude) {
    return isfinite(magnitude) ? DBL_EPSILON * fabs(magnitude) : 0;
}

/* A magnitude from here on is no bound. */
#define NO_BOUND_FROM 1e20
/* Doubles hold every integer up to here. */
#define EXACT_INTEGER_LIMIT 9007199254740992.0

#endif
