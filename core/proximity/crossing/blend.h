/* The master of Dantzig and Wolfe at one point of the root. Each round of prices proposes a point for every
 * child, and an LP blends the proposals group by group, so as to meet the priced rows at the least cost. */
#ifndef PROXILP_PROXIMITY_CROSSING_BLEND_H
#define PROXILP_PROXIMITY_CROSSING_BLEND_H

#include "core/proximity/context.h"

enum { MOST_PROPOSALS = 16 };

typedef struct {
    double *y;     /* placed as in the tree */
    double *usage; /* for each group, its part of each row, and then its cost */
    double *share; /* by group, in the last blend */
} proposal;

/* All zero is an empty one. */
typedef struct {
    int count;
    proposal at[MOST_PROPOSALS];
    lp *lp;
} blend;

void blend_release(blend *b);

/* Where the next round writes the children's points; it may merge old proposals. NULL raises the halt. */
double *blend_next_point(worker *me, blend *b);
void blend_take_next(worker *me, blend *b);

/* For the rows' sides less the root's part. Returns the least cost, or INFINITY when no blend meets them.
 * `prices` gets the next to try, as leaf_relax_priced takes them. */
double blend_solve(worker *me, blend *b, const range *sides, double *prices);
/* The children's part of the last blend. `y` may be a proposal's. */
void blend_write(const worker *me, const blend *b, double *y);

#endif
