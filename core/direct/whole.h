/* Whole numbers held in doubles. */
#ifndef PROXILP_DIRECT_WHOLE_H
#define PROXILP_DIRECT_WHOLE_H

#include <math.h>

#include "core/base/tolerance.h"

static inline double whole_gcd(double a, double b) {
    while (b != 0 && a != 1) {
        double rest = fmod(a, b);
        a = fabs(b);
        b = rest;
    }
    return a;
}

/* The whole numbers just inside a lower and an upper bound, which may carry a rounding error. */
static inline double whole_above(double lower) {
    return ceil(lower - TOLERANCE_FEASIBLE);
}

static inline double whole_below(double upper) {
    return floor(upper + TOLERANCE_FEASIBLE);
}

#endif
