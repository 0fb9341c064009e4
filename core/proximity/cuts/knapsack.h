/* A lower bound on a program of one row, with integer and continuous columns. */
#ifndef PROXILP_PROXIMITY_CUTS_KNAPSACK_H
#define PROXILP_PROXIMITY_CUTS_KNAPSACK_H

#include "core/base/number.h"
#include "core/base/propagation.h"

/* A column's way from its cheapest bound towards meeting the row. */
typedef struct {
    double ratio, weight, cost; /* cost per weight; both for one step */
    double least, most;         /* steps allowed at the node */
    double best;                /* steps in the best cover */
    int entry;
    bool integer;
} knapsack_item;

typedef struct {
    linear_row row;
    const double *cost, *lower, *upper; /* by column */
    const bool *integer;
    knapsack_item *items; /* room for each entry */
    int64_t work;         /* counts up */
} knapsack;

/* The column's best value without the row. One that costs nothing rests on a bound, if it has one. */
static inline double knapsack_cheapest(const knapsack *k, int j) {
    if (k->cost[j] > 0 || (k->cost[j] == 0 && k->lower[j] > -INFINITY))
        return k->lower[j];
    return k->cost[j] == 0 && k->upper[j] == INFINITY ? 0 : k->upper[j];
}

/* Safe against rounding, and exact but for that unless the search is cut short. Infinite when the program is
 * infeasible or unbounded. Adds `share` times its best point to `x`, by column. */
double knapsack_bound(knapsack *k, double share, double *x);

#endif
