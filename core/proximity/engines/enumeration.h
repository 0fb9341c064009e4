/* Depth-first enumeration of a small block along its layout, with no LP. */
#ifndef PROXILP_PROXIMITY_ENGINES_ENUMERATION_H
#define PROXILP_PROXIMITY_ENGINES_ENUMERATION_H

#include "core/proximity/engines/engine.h"
#include "core/proximity/engines/layout.h"

/* Lowers *value to the least over the box, each row and link taking the state that suits it. If it does,
 * `x` gets the block's own columns, unless it is NULL. False when the steps allowed were too few. */
bool enumerate_best(worker *me, const block *b, const layout *p, state_box state, int allowed, double *value,
                    double *x);

/* Calls `visitor` with every point that fits some state, until it returns false. The layout has only levels.
 * False when the walk was cut short. */
typedef bool point_visitor(void *context, const double *x);
bool enumerate_all(const block *b, const layout *p, int most_steps, point_visitor *visitor, void *context);

/* point_list.c: lists the leaf's points, and hands it to the list engine, if they are few. */
void point_list_try(worker *me, const block *b);

#endif
