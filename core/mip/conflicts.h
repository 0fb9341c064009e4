/* Conflicts: sets of bounds on integer columns that no wanted point meets all at once. */
#ifndef PROXILP_MIP_CONFLICTS_H
#define PROXILP_MIP_CONFLICTS_H

#include "core/base/sort.h"
#include "core/mip/formulation.h"

/* It holds once the end has reached the level. */
typedef struct {
    double level;
    int end;
} literal;

/* Its first two literals are watched, and stay ones that do not hold for as long as there are such. */
typedef struct {
    int first, count;
    int next[2]; /* the next conflict that watches the same end, or -1 */
    bool was_used;
} learnt_conflict;

/* An end in a sum that is too large, with the rate at which the sum rises with its level. */
typedef struct {
    double rate;
    int entry;
} suspect;

typedef struct {
    LIST(learnt_conflict) all;
    LIST(literal) literals;
    LIST(int) watcher; /* the first conflict that watches each end; empty while there are none */
    int tried;         /* the conflicts from here on have not met the bounds of another node yet */

    /* For an analysis. */
    LIST(suspect) suspects;
    LIST(keyed_item) order;
    LIST(literal) found;
} conflict_pool;

void conflict_pool_clear(conflict_pool *pool);
void conflict_pool_release(conflict_pool *pool);
/* The first two literals should be the last that came to hold. False without memory. */
bool conflict_pool_add(conflict_pool *pool, const formulation *form, const literal *literals, int count);
bool conflict_pool_is_full(const conflict_pool *pool);
/* Drops the old conflicts that have not been used. No entry of the trail may have one as its reason. */
void conflict_pool_thin(conflict_pool *pool);

/* Each narrows the bounds by conflicts, and returns one whose literals all hold, or -1. The first follows the
 * trail's new entries, and the second tries the new conflicts. */
int conflict_pool_follow_trail(conflict_pool *pool, formulation *form);
int conflict_pool_try_new(conflict_pool *pool, formulation *form);

#endif
