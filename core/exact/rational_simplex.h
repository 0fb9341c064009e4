/* The simplex method in rational numbers. It is meant to finish what floating point began. */
#ifndef PROXILP_EXACT_RATIONAL_SIMPLEX_H
#define PROXILP_EXACT_RATIONAL_SIMPLEX_H

#include "core/exact/rational.h"

typedef struct rational_simplex rational_simplex;

/* The program must outlive the solver. Its costs and column bounds are read again by each solve. */
rational_simplex *rational_simplex_new(const program *program, side_reading reading);
void rational_simplex_free(rational_simplex *simplex);

/* Starts from `basis`, any statuses of core/lp/lp.h, and leaves the last one there.
 * VERDICT_UNBOUNDED has a point as well as a ray. Never VERDICT_NUMERICS. */
verdict rational_simplex_solve(rational_simplex *simplex, uint8_t *basis, stop_signal stop);

/* After VERDICT_OPTIMAL or VERDICT_UNBOUNDED. */
mpq_srcptr rational_simplex_value(const rational_simplex *simplex, int column);
mpq_srcptr rational_simplex_objective(rational_simplex *simplex);

#endif
