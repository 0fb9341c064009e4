/* When a block's own point meets its rows at a state. */
#ifndef PROXILP_PROXIMITY_FIT_H
#define PROXILP_PROXIMITY_FIT_H

#include "core/base/tolerance.h"
#include "core/proximity/state.h"

/* How far a side may be missed. Never a whole unit, so integer rows stay exact. */
static inline double side_noise(const block *b, double side) {
    return b->own.leeway + smaller(TOLERANCE_FEASIBLE + ROUNDING * fabs(side), TOLERANCE_CHECK_ABSOLUTE / 4);
}

static inline range loosened(const block *b, range sides) {
    return (range){sides.lower - side_noise(b, sides.lower), sides.upper + side_noise(b, sides.upper)};
}

/* The integers that a row of integers can take between these sides. */
static inline range on_lattice(const block *b, range sides) {
    range loose = loosened(b, sides);
    return (range){round_up(loose.lower), round_down(loose.upper)};
}

/* Whether a row's own part takes only integer values. */
bool row_is_integral(const program *p, int row);

/* Whether own values meet the block's own rows, exactly where these are integral. Rounding must gain
 * nothing from the tolerance. */
bool own_rows_hold(const block *b, const double *x, const double *state, bool was_rounded);

void need_nothing(const block *b, range *need);
void need_of_point(const block *b, const double *x, range *need);

#endif
