/* Exact sums of products of doubles. */
#ifndef PROXILP_PRESOLVE_SPLIT_SUM_H
#define PROXILP_PRESOLVE_SPLIT_SUM_H

#include "core/base/number.h"

typedef __int128 wide_integer;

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
