/* The evaluator on rank 0, which spreads the work on the root's children over all ranks. */
#ifndef PROXILP_PROXIMITY_REMOTE_LEADER_H
#define PROXILP_PROXIMITY_REMOTE_LEADER_H

#include "core/base/ranks.h"
#include "core/proximity/context.h"

typedef struct leader leader;

/* Whether the root's children are enough work for the ranks, which may be NULL. */
bool ranks_pay(const ranks *all, const tree *t, const parameters *parameters);
/* Enough groups for all their threads, if each has as many as rank 0. */
root_division ranks_division(const ranks *all, int threads, const parameters *parameters);

/* Becomes the method's evaluator. The ranks get their shares with its first order. NULL without memory. */
leader *leader_new(ranks *all, proximity *method, size_t table_bytes);
/* Lets the ranks go. The method must not work after that. */
void leader_free(leader *l);

#endif
