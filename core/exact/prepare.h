/* Exact changes of variables that make a problem easier before any tree is built. Call lattice_reduce
 * first. Both take time nearly linear in the problem's size, apart from the relaxations. */
#ifndef PROXILP_EXACT_PREPARE_H
#define PROXILP_EXACT_PREPARE_H

#include "core/presolve/problem.h"

/* Finds the remainders that the equality rows demand of each integer column, and substitutes the
 * strides. VERDICT_DONE also after a stop. VERDICT_INFEASIBLE sets `conflict_row` to a
 * row of the problem that no remainder fits. Otherwise VERDICT_NO_MEMORY. */
verdict lattice_reduce(problem *problem, stop_signal stop, int *conflict_row);

/* Solves the relaxation of `problem` in floating point, and writes y at VERDICT_OPTIMAL. It is
 * called for large problems only. */
typedef verdict relax_function(void *context, const problem *problem, double *y);

/* Whether the sides or bounds force values so large that floating point would lose their units. */
bool needs_recentring(const problem *problem);

/* Moves the origin to the rounded optimum of the relaxation. The problem stays equivalent whatever
 * `relax` answers. VERDICT_DONE also when the relaxation has no optimum.
 * VERDICT_NUMERICS means that the optimum lies past 2^63. Otherwise VERDICT_STOPPED or VERDICT_NO_MEMORY. */
verdict recentre(problem *problem, relax_function *relax, void *context, stop_signal stop);

#endif
