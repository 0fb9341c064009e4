/* The general solver, for programs without useful structure and for blocks that branch and cut gives up. */
#ifndef PROXILP_DIRECT_DIRECT_H
#define PROXILP_DIRECT_DIRECT_H

#include "core/exact/flat_request.h"

/* Ends on every program, given time, even with unbounded integer columns. Callable from any thread. */
direct_answer direct_solve(const program *program, const direct_request *request, double *x);

/* The same without integrality. */
direct_answer direct_relax(const program *program, stop_signal stop, double *x);

#endif
