/* Exact sums and common divisors of doubles. */
#ifndef PROXILP_PRESOLVE_NUMBERS_H
#define PROXILP_PRESOLVE_NUMBERS_H

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>

/* A decimal coefficient is off by half a unit in the last place, and a ratio of two by a few. */
#define DECIMAL_ERROR (4 * DBL_EPSILON)

typedef __int128 wide_integer;

/* An integer that int64_t holds. */
static inline bool number_is_whole(double x) {
    return fabs(x) < 0x1p63 && x == (double)(int64_t)x;
}

/* floor() without the call into libm, and never -0. */
static inline double number_floor(double x) {
    if (!(fabs(x) < 0x1p52))
        return x;
    double cut = (double)(int64_t)x;
    return cut > x ? cut - 1 : cut;
}

static inline double number_ceil(double x) {
    return 0 - number_floor(-x);
}

static inline double number_nearest(double x) {
    return fabs(x) < 0x1p52 ? number_floor(x + 0.5) : x;
}

/* The greatest common divisor, 0 when all are zero, or -1 when one is not whole. */
double numbers_gcd(const double *values, int count);

/* The largest unit of which every value is a multiple, to the relative `error`, with no multiple past a
 * million. 0 when there is none. */
double numbers_rational_unit(const double *values, int count, double error);

wide_integer wide_floor_divide(wide_integer dividend, int64_t divisor);
/* The least double that is not below the integer. */
double wide_round_up(wide_integer x);

/* A sum of products, whole + rest, in which the products of integers are kept apart and exact. */
typedef struct {
    wide_integer whole;
    long double rest;
    double rest_magnitude; /* of the terms of `rest`; 0 means that the sum is exact */
} split_sum;

void split_sum_add_whole(split_sum *sum, double factor, int64_t value);
void split_sum_add(split_sum *sum, double factor, double value);

static inline long double split_sum_value(split_sum sum) {
    return (sum.whole == (int64_t)sum.whole ? (long double)(int64_t)sum.whole : (long double)sum.whole) +
           sum.rest;
}

#endif
