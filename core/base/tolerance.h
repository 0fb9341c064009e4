/* The tolerances that decide what an answer means. docs/exactness.md states them. */
#ifndef PROXILP_BASE_TOLERANCE_H
#define PROXILP_BASE_TOLERANCE_H

/* Outside pure integer models, the check lets a row or bound miss by ABSOLUTE plus RELATIVE times the
 * row's summed magnitudes. */
#define TOLERANCE_CHECK_ABSOLUTE 1e-6
#define TOLERANCE_CHECK_RELATIVE 1e-12
/* Outside pure integer models, `optimal` means a gap of at most this. */
#define TOLERANCE_OPTIMAL_GAP 1e-7
/* The solvers aim well inside the check, so that their errors can add up. */
#define TOLERANCE_FEASIBLE 1e-9
#define TOLERANCE_BLOCK_GAP 1e-9
/* A magnitude from here on is no bound. */
#define NO_BOUND_FROM 1e20
/* Doubles hold every integer up to here. */
#define EXACT_INTEGER_LIMIT 9007199254740992.0

#endif
