/* When the full presolve is worth its time, and how far it may go without harm to the tree. Each function
 * returns a smaller problem for the same request, or NULL. */
#ifndef PROXILP_STRUCTURE_SIMPLIFY_H
#define PROXILP_STRUCTURE_SIMPLIFY_H

#include "core/structure/tree.h"

/* Before structure is looked for: a template, or a flat model whose way of writing may hide it. */
problem *simplify_early(const problem *first, const presolve_request *request, const parameters *set,
                        stop_signal stop);
/* For a flat model that has no tree, or large blocks. */
problem *simplify_late(const problem *first, const partition *parts, const presolve_request *request,
                       const parameters *set, stop_signal stop);

#endif
