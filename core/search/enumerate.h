/* Depth-first enumeration of a small block along its plan, with no LP. */
#ifndef PROXILP_SEARCH_ENUMERATE_H
#define PROXILP_SEARCH_ENUMERATE_H

#include "core/search/plan.h"
#include "core/search/search.h"

/* Lowers *value to the least over the box, each row and link taking the state that suits it. If it does,
 * `x` gets the block's own columns, unless it is NULL. False when the steps allowed were too few. */
bool enumerate_best(search *s, int thread, const block *b, const plan *p, state_box state, int allowed,
                    double *value, double *x);

/* Calls `visit` with every point that fits some state, until it returns false. The plan has only levels.
 * False when the walk was cut short. */
typedef bool point_visitor(void *context, const double *x);
bool enumerate_all(const block *b, const plan *p, int most_steps, point_visitor *visit, void *context);

#endif
