/* Checks of points, duals and rays against a program, with rounding errors accounted for. */
#ifndef PROXILP_EXACT_VERIFY_H
#define PROXILP_EXACT_VERIFY_H

#include "core/base/program.h"

/* Whether x meets the rows; its bounds are the caller's concern. With `integers`, the integer columns
 * must be whole, and a row of integers is met exactly. */
bool verify_rows(const program *program, const double *x, bool integers);

/* cost.x, exactly while the terms are integers and the sum stays below 2^64. */
long double verified_cost(const program *program, const double *x);

typedef struct {
    long double sum, size; /* a reduced cost, and the magnitudes of its terms added up */
} reduced_cost;

/* The bound that multipliers y prove, or -INFINITY; without `costs`, a positive bound proves that there is
 * no point. A reduced cost that leans on a missing bound proves nothing, unless it is at most `noise`
 * times its terms. Writes one entry of `reduced` for each column. */
long double verify_bound(const program *program, const double *y, bool costs, double noise,
                         reduced_cost *reduced);

/* Whether the ray or its opposite lowers the cost and stays in the program, up to `noise`. */
bool verify_ray(const program *program, const double *ray, double noise);

/* Whether the numbers are so mild that floating-point noise cannot pass for data. */
bool is_benign(const program *program);

#endif
