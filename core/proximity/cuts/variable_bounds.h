/* The rows "flow <= demand * open" that a weak formulation lacks. A leaf's LP takes them as column bounds
 * that move with the state, so it grows by no row. They change no value at an integer state. */
#ifndef PROXILP_PROXIMITY_CUTS_VARIABLE_BOUNDS_H
#define PROXILP_PROXIMITY_CUTS_VARIABLE_BOUNDS_H

#include "core/proximity/cuts/gates.h"

/* Where the coordinate is at `end`, the rows force the column to its lower bound. A coordinate that is not
 * integer counts through its gate. */
typedef struct {
    int column, coordinate;
    double end, direction; /* 1 from the lower end of its range, and -1 from the upper */
} column_switch;

typedef struct variable_bounds {
    int count;
    const column_switch *switches; /* shared between leaves, where equal */
    double *span;                  /* by column: how far it need rise above its lower bound */
} variable_bounds;

/* Looks at a few leaves under `y`, a point of the tree's relaxation. If their bounds cut it off, gives all
 * leaves theirs, and returns true. */
bool variable_bounds_install(worker *me, const double *y);
/* Gives all leaves theirs. False raises the halt. */
bool variable_bounds_derive(worker *me);

/* Narrows `upper` for this state; `gates` may be NULL. `active` gets for each column the switch that bounds
 * it, or NONE. */
void variable_bounds_apply(const variable_bounds *bounds, const block *leaf, const double *state,
                           const gate_reading *gates, double *upper, int *active);
/* Adds the share of the active switches to the slope of a proof with these reduced costs; that of the gates
 * follows the state's. Returns the error of its bound. */
double variable_bounds_slope(const variable_bounds *bounds, const block *leaf, const program *at_state,
                             const int *active, const double *reduced, safe_sum *slope);

/* The weighted mean of these children's bounds, in lasting memory. NULL if their switches differ. */
const variable_bounds *variable_bounds_mean(worker *me, const block *b, const int *member, int count,
                                            double weight);

/* Bounds that some optimum of the leaf keeps, at each of these states. False for a leaf without rows, and
 * without memory. */
bool leaf_needed_bounds(worker *me, const block *leaf, const range *states, double *lower, double *upper);

#endif
