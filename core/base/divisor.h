/* Common divisors of integers and of doubles. */
#ifndef PROXILP_BASE_DIVISOR_H
#define PROXILP_BASE_DIVISOR_H

#include <float.h>
#include <stdlib.h>

#include "core/base/number.h"

/* A decimal coefficient is off by half a unit in the last place, and a ratio of two by a few. */
#define DECIMAL_ERROR (4 * DBL_EPSILON)
/* Rows and states scaled past this multiple of their unit would harm the numbers. */
#define USUAL_MULTIPLE 1e6

static inline int64_t integer_gcd(int64_t a, int64_t b) {
    while (b != 0 && a != 1) {
        int64_t rest = a % b;
        a = llabs(b);
        b = rest;
    }
    return llabs(a);
}

/* For finite whole numbers of any size. */
static inline double whole_gcd(double a, double b) {
    while (b != 0 && larger(fabs(a), fabs(b)) >= 0x1p63) {
        double rest = fmod(a, b);
        a = b;
        b = rest;
    }
    return b == 0 ? fabs(a) : (double)integer_gcd((int64_t)a, (int64_t)b);
}

/* The greatest common divisor, 0 when all are zero, or -1 when one is not whole. */
double numbers_gcd(const double *values, int count);

/* The largest unit of which every value is a multiple, to the relative `error`. 0 when there is none. */
double numbers_rational_unit(const double *values, int count, double error, double largest_multiple);

#endif
