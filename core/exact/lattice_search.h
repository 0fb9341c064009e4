/* A search that ends on every program. It branches on integer forms that are bounded on the points still
 * wanted, thinnest first, rather than on columns. docs/exactness.md has the argument. */
#ifndef PROXILP_EXACT_LATTICE_SEARCH_H
#define PROXILP_EXACT_LATTICE_SEARCH_H

#include "core/exact/flat_incumbent.h"
#include "core/glpk/glpk_model.h"

/* Roughly what setting up costs, counted in nodes of an ordinary search. */
double lattice_search_cost(const program *program);

/* The program has the incumbent's columns and points, and a bounded relaxation. Verdicts are those of
 * exact_search_run. */
verdict lattice_search(glpk_session *session, const program *program, flat_incumbent *incumbent,
                       int64_t nodes);

#endif
