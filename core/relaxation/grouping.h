/* Which branches of a block share a cost column in its master. */
#ifndef PROXILP_RELAXATION_GROUPING_H
#define PROXILP_RELAXATION_GROUPING_H

#include "core/relaxation/cuts.h"

/* Sets the pool's groups and members. `allowed` bounds their number, unless the branches separate.
 * False without memory. */
bool group_branches(cut_pool *cuts, const block *b, const double *floors, range allowed, scratch *memory);

#endif
