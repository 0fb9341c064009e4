/* The states that a block can ever be asked for, from its ancestors' column bounds. A cut inside a leaf that
 * rests on these holds in every window. */
#ifndef PROXILP_PROXIMITY_STATE_RANGE_H
#define PROXILP_PROXIMITY_STATE_RANGE_H

#include "core/proximity/context.h"

range link_range(const block *b, int link, const range *states);
/* Fills in the records' state ranges, unless they have them. False raises the halt. */
bool state_ranges_note(worker *me);
/* The leaf with a column for each coordinate of its state, on the stack. False without memory. */
bool leaf_with_free_state(const block *leaf, const range *states, scratch *stack, program *made);
/* In a coordinate that is whole at every point of the tree. */
bool has_fractional_state(const block *b, const double *state);

#endif
