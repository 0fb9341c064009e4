/* The lattice tests across blocks, in time nearly linear in the problem's size. */
#ifndef PROXILP_EXACT_REMAINDERS_H
#define PROXILP_EXACT_REMAINDERS_H

#include "core/presolve/problem.h"

/* Finds the remainders that the equality rows demand of each integer column, and substitutes the
 * strides. VERDICT_DONE also after a stop. VERDICT_INFEASIBLE sets `conflict_row` to a
 * row of the problem that no remainder fits. Otherwise VERDICT_NO_MEMORY. */
verdict lattice_reduce(problem *problem, stop_signal stop, int *conflict_row);

#endif
