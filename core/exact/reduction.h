/* Integer forms in which a polyhedron is thin, by lattice basis reduction. */
#ifndef PROXILP_EXACT_REDUCTION_H
#define PROXILP_EXACT_REDUCTION_H

#include "core/base/program.h"

/* `width` has, for each column and then each row, a guess of how far it can vary, or INFINITY to leave
 * it out. With n integer columns, writes to `forms` an n by n matrix of integers with
 * determinant +-1, by rows: the forms are all whole exactly when the integer columns are. The first
 * `*unbounded` can change while all columns and rows of finite width stay constant. The others cannot,
 * and come roughly from the widest to the thinnest.
 * VERDICT_DONE when done; VERDICT_NUMERICS when a coefficient passes 2^53. */
verdict reduce_lattice(const program *program, const double *width, stop_signal stop, double *forms,
                       int *unbounded);

#endif
