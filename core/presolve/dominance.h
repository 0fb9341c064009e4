/* Upper bounds that no row implies, but that cost nothing: every point can be lowered to one that keeps them,
 * and is no dearer. */
#ifndef PROXILP_PRESOLVE_DOMINANCE_H
#define PROXILP_PRESOLVE_DOMINANCE_H

#include "core/base/program.h"
#include "core/base/scratch.h"
#include "core/base/sparse.h"

/* Narrows `upper`, which starts as the program's. Only the first `movable` columns may be lowered, and the
 * program must hold every row that they are in. False without memory. */
bool dominance_bounds(const program *p, const sparse *columns, int movable, scratch *stack, double *upper);

#endif
