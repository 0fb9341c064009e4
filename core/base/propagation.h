/* Bound propagation through one row, safe against rounding and small misses. */
#ifndef PROXILP_BASE_PROPAGATION_H
#define PROXILP_BASE_PROPAGATION_H

#include "core/base/program.h"

/* Column bounds that rows may narrow. */
typedef struct {
    double *lower, *upper;
    const bool *integer;
    double leeway;     /* as in a program */
    double least_gain; /* a continuous bound moves only by this share of its range, or more */
    /* Called after a bound has moved, with 1 for a lower one and -1 for an upper. May be NULL. */
    void (*on_change)(void *context, int column, double direction);
    void *context;
    /* If above 0, continuous bounds allow for every miss, as integers do, and are multiples of this. */
    double grid;
    double largest; /* of the bounds that are taken; 0 for the usual */
} domain;

typedef struct {
    int count;
    const int *index;
    const double *value;
    double lower, upper;
    bool integral; /* its sides are whole numbers, and so is each term at its bounds */
} linear_row;

/* False when no point within the bounds meets the row. Bounds never cross, and huge ones are not taken. */
bool propagate_row(const domain *d, linear_row row);

#endif
