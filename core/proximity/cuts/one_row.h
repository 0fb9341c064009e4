/* An integer program of one row, solved for any sides: by dynamic programming over the activity of its
 * integer columns, and greedily in the rest. */
#ifndef PROXILP_PROXIMITY_CUTS_ONE_ROW_H
#define PROXILP_PROXIMITY_CUTS_ONE_ROW_H

#include "core/base/number.h"
#include "core/base/program.h"
#include "core/base/propagation.h"
#include "core/base/scratch.h"

/* Some steps of one column, away from where it starts. */
typedef struct {
    double activity, cost; /* of all of them for a bundle, and for one unit of activity for a ramp */
    double move;           /* of the column, for the same */
    double room;           /* of a ramp, in activity */
    int entry;
} row_move;

typedef struct {
    int count;
    double *start; /* by entry */
    double start_activity, start_cost;
    double size; /* of the terms of any cost, apart from those on ramps without end */
    double unit; /* of the activity of a cell */
    int cells, bundles, ramps[2];
    double *least;              /* the cost by cell */
    bool *is_taken;             /* by bundle, then cell */
    row_move *bundle, *ramp[2]; /* ramps that raise the activity, and that lower it; the cheapest first */
} one_row;

/* `prices` is by entry, and the program gives the columns' bounds and kinds. Integer columns that would need
 * too many cells count as continuous. False when a cost falls without end, and without memory. */
bool one_row_prepare(one_row *r, linear_row row, const double *prices, const program *columns,
                     scratch *stack);
/* The least cost of an activity within these sides, or INFINITY. Unless it is that, `x` gets the point, by
 * entry. */
double one_row_solve(const one_row *r, range sides, double *x);
/* The costs alone, at sides that move by `shift` from one to the next. */
void one_row_solve_series(const one_row *r, range sides, double shift, int count, double *costs);

#endif
