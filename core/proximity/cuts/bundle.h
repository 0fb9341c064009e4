/* A bundle method for the Lagrangian dual of a leaf whose state is free within a box. For multipliers m, the
 * least of cost - m.state over the leaf's points is the constant of a cut with slope m. The points found so
 * far bound that least from above, and so propose the next multipliers. */
#ifndef PROXILP_PROXIMITY_CUTS_BUNDLE_H
#define PROXILP_PROXIMITY_CUTS_BUNDLE_H

#include "core/proximity/context.h"

typedef struct bundle {
    double constant, *slope; /* the best cut of late; its constant is -INFINITY at first */
    double radius;           /* how far a proposal may tilt it across the box, in cost */
    int count, capacity;
    double *points; /* each is its cost, then its state */
} bundle;

/* False without memory. */
bool bundle_start(bundle *b, int states, scratch *memory);
/* The cut's height at a state. */
safe_sum bundle_height(const bundle *b, int states, const double *state);
/* Solves the leaf for these multipliers, and takes their cut if it is higher at the state. */
void bundle_try(worker *me, bundle *b, const block *leaf, const range *box, const double *state,
                const double *multipliers);
/* Writes the multipliers near the cut's that the points favour at the state. Returns the most that these can
 * gain, which is 0 when the LP fails. */
double bundle_propose(worker *me, bundle *b, int states, const range *box, const double *state,
                      double *multipliers);

#endif
