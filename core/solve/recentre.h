/* An exact change of origin before the search. It comes after lattice_reduce, and takes time nearly linear in
 * the problem's size, apart from the relaxations. */
#ifndef PROXILP_SOLVE_RECENTRE_H
#define PROXILP_SOLVE_RECENTRE_H

#include "core/presolve/problem.h"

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
