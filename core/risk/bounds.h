/* Bounds for the columns of a scenario model, from which big-Ms follow. They may cut off points, but moving
 * any feasible point into them breaks no row that held and makes no scenario's cost worse. */
#ifndef PROXILP_RISK_BOUNDS_H
#define PROXILP_RISK_BOUNDS_H

#include "core/solve/options.h"

typedef struct {
    double *lower, *upper;
} column_bounds;

/* False without memory. Release them in either case. */
bool bounds_derive(const solve_settings *settings, column_bounds *bounds);
void bounds_release(column_bounds *bounds);

/* The least value of `sign` times a row. */
typedef struct {
    long double sum; /* of the terms that have a least value */
    int unbounded;   /* how many have none */
    int culprit;     /* the first of those, as an entry of the row */
} least_activity;

least_activity bounds_least_activity(const column_bounds *bounds, model_row row, int sign);

/* The side that `sign` times the row must reach: -INFINITY when there is none. */
static inline double side_of(model_row row, int sign) {
    return sign > 0 ? row.lower : -row.upper;
}

#endif
