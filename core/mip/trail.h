/* The changes of bounds since some start, in order, each with its reason. They can be undone, and explained.
 */
#ifndef PROXILP_MIP_TRAIL_H
#define PROXILP_MIP_TRAIL_H

#include "core/base/list.h"

/* A column has two ends, each with a level that only rises: its lower bound, and its negated upper bound. */
static inline int end_of(int column, bool is_upper) {
    return 2 * column + is_upper;
}

/* A reason is a row, or one of these, or REASON_CONFLICT less the number of a conflict. */
enum { REASON_UNTOLD = -1, REASON_BRANCHING = -2, REASON_CONFLICT = -3 };

typedef struct {
    double level;
    int end;
    int previous; /* the entry that moved this end before, or -1 */
    int reason;
    bool is_blamed; /* during an analysis */
} trail_entry;

typedef struct {
    bool is_on;
    bool is_out_of_memory; /* some change was not made */
    int reason;            /* of the changes being made */
    LIST(trail_entry) entries;
    int watched; /* the entries before this have been shown to the conflicts */
    int capacity;
    double *start; /* each end's level before all entries */
    int *latest;   /* each end's last entry, or -1 */
    /* The columns whose bounds have moved, either way, since the lp last took them. */
    int *moved, moved_count;
    bool *has_moved;
} bound_trail;

/* The level after an entry of this end, or before them all for -1. */
static inline double trail_level(const bound_trail *trail, int end, int entry) {
    return entry < 0 ? trail->start[end] : trail->entries.at[entry].level;
}

#endif
