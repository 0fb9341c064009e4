/* Which rank works on which group of the root's children. */
#ifndef PROXILP_PROXIMITY_REMOTE_ALLOTMENT_H
#define PROXILP_PROXIMITY_REMOTE_ALLOTMENT_H

#include "core/proximity/remote/portion.h"

/* Rank 0's own groups count as this portion, which is never packed. */
enum { HOME_PORTION = 0 };

typedef struct {
    int portion, number; /* of the group in it */
} group_place;

typedef struct {
    double seconds, size; /* of its work since the last look at the balance, and of its groups */
    int portions;
} rank_load;

/* A rank keeps a portion when groups move away from it, so that they can come back warm. */
typedef struct {
    int ranks, groups;
    group_place *place; /* by group */
    double *size;       /* by group: an estimate of its work */
    rank_load *load;    /* by rank */
    LIST(portion_label) portions;
    int packed;      /* portions before this have been sent */
    double patience; /* seconds of work before the next look */
    double first_patience;
} allotment;

/* Deals the groups out evenly. False without memory. */
bool allotment_deal(allotment *p, const worker *me, int ranks);
/* Now and then moves groups from slow ranks to fast ones. Returns their number, or -1 without memory. */
int allotment_balance(allotment *p);
void allotment_release(allotment *p);

#endif
