/* Arithmetic that carries its own rounding error. Every cut and bound is summed here, and read off on the
 * side that keeps it true. Sums of exact terms stay exact. */
#ifndef PROXILP_BASE_SAFE_H
#define PROXILP_BASE_SAFE_H

#include <float.h>
#include <math.h>
#include <stdbool.h>

/* The true value lies within `error` of high + low. All zero is an empty sum. */
typedef struct {
    double high, low, error;
} safe_sum;

static inline void safe_add(safe_sum *sum, double term) {
    double total = sum->high + term, taken = total - sum->high;
    double lost = (sum->high - (total - taken)) + (term - taken); /* exact, after Knuth */
    sum->high = total;
    if (lost != 0 && isfinite(lost)) {
        sum->low += lost;
        sum->error += DBL_EPSILON * fabs(sum->low);
    }
}

/* What rounding took from a * b, after Dekker. */
static inline double product_remainder(double a, double b) {
    const double splitter = 0x1p27 + 1;
    double a_high = splitter * a - (splitter * a - a), a_low = a - a_high;
    double b_high = splitter * b - (splitter * b - b), b_low = b - b_high;
    return ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low;
}

static inline void safe_add_product(safe_sum *sum, double a, double b) {
    double remainder = product_remainder(a, b);
    safe_add(sum, a * b);
    if (isfinite(remainder)) {
        sum->low += remainder;
        sum->error += DBL_EPSILON * fabs(sum->low);
    } else if (isfinite(a * b)) {
        sum->error += DBL_EPSILON * fabs(a * b);
    }
}

static inline double safe_value(safe_sum sum) {
    return sum.high + sum.low;
}

/* How far safe_value may lie from the true value. */
static inline double safe_error(safe_sum sum) {
    return isfinite(sum.high) ? sum.error + fabs((sum.high - safe_value(sum)) + sum.low) : 0;
}

static inline void safe_add_scaled(safe_sum *sum, double factor, safe_sum other) {
    safe_add_product(sum, factor, safe_value(other));
    sum->error += fabs(factor) * safe_error(other);
}

static inline double safe_below(safe_sum sum) {
    double value = safe_value(sum), error = safe_error(sum);
    return error == 0 ? value : value - (error + DBL_EPSILON * (fabs(value) + error));
}

static inline double safe_above(safe_sum sum) {
    return -safe_below((safe_sum){-sum.high, -sum.low, sum.error});
}

static inline double sum_below(double a, double b) {
    safe_sum sum = {a, 0, 0};
    safe_add(&sum, b);
    return safe_below(sum);
}

static inline double sum_above(double a, double b) {
    return -sum_below(-a, -b);
}

/* The error of a cut's coefficient is charged over this distance from where the cut was made: all of the
 * column's range, or a few times its value where that is less. docs/exactness.md lists this as trusted. */
static inline double safe_reach(double value, double lower, double upper) {
    double range = upper - value > value - lower ? upper - value : value - lower;
    double near = 64 * (1 + fabs(value));
    return range < near ? range : near;
}

/* A power of two in (size / 2, size]. Scaling by it loses no digit. */
static inline double power_of_two_below(double size) {
    return ldexp(1, ilogb(size));
}

#endif
