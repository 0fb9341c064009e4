/* The Lagrangian relaxation that breaks a leaf into knapsacks. A switch sets some columns' bounds, and the
 * sides of rows over those columns alone. All other rows are priced. Each knapsack is then solved in integers
 * at both ends of its switch, so the bound is linear in the switches, and at the best prices as strong as all
 * cuts on single knapsacks together. */
#ifndef PROXILP_PROXIMITY_CUTS_KNAPSACK_DUAL_H
#define PROXILP_PROXIMITY_CUTS_KNAPSACK_DUAL_H

#include "core/proximity/cuts/knapsack.h"
#include "core/proximity/cuts/switches.h"

typedef struct {
    int row;
    range allowed; /* prices at which the row's own slack columns stay bounded */
    double scale;  /* of its steps, so that rows of large entries do not swamp the others */
} priced_row;

typedef struct {
    const child *child;
    const link_switch *switches;
    const double *state;
    /* By coordinate, and one more for what follows no switch. */
    double *share;        /* how far the switch is towards its upper end */
    safe_sum *cost_at[2]; /* of the columns that follow it */
    state_box end[2];
    /* By column. */
    int *follows; /* a coordinate, or the number of them */
    double *lower[2], *upper[2], *reduced, *x;
    int *loose, loose_count; /* columns in no knapsack */
    int *kept, knapsacks;    /* rows */
    priced_row *priced;
    int prices;
    knapsack_item *items;
} knapsack_dual;

/* Starts at no state. It lives on the worker's stack. False when the child has no knapsack, or cannot meet
 * one at some end. */
bool knapsack_dual_open(worker *me, const child *kid, const link_switch *switches, knapsack_dual *dual);
/* Moves to this point of the root, at which the child has this state. */
void knapsack_dual_move(knapsack_dual *dual, const block *root, const double *point, const double *state);
/* Improves the prices, which are by row, by subgradient steps. The first aims this much higher. */
void knapsack_dual_ascend(worker *me, knapsack_dual *dual, double *price, double aim, int steps);
/* The bound at the point; and by coordinate, its slopes in the state and in the switch. It is not finite when
 * the prices prove nothing. */
double knapsack_dual_cut(worker *me, knapsack_dual *dual, const double *price, safe_sum *slope,
                         safe_sum *switch_slope);

#endif
