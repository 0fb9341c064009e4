/* Branching never ends while a ray lets every fractional point move on at no cost. This takes the rays out,
 * at a price that suits large programs too. docs/exactness.md has the argument. */
#ifndef PROXILP_DIRECT_QUOTIENT_H
#define PROXILP_DIRECT_QUOTIENT_H

#include "core/exact/flat_incumbent.h"

/* The program has the incumbent's columns and points, and a bounded relaxation. Solves it without its rays of
 * zero cost, or with `any_point` looks for one point without any of its rays. VERDICT_OPTIMAL when nothing
 * within the incumbent's target is left; VERDICT_OPEN when the search must go on. */
verdict quotient_search(const program *program, flat_incumbent *incumbent, bool any_point);

#endif
