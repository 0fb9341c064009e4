/* Disjoint sets, as an array in which the leader of each set points to itself. */
#ifndef PROXILP_BASE_SETS_H
#define PROXILP_BASE_SETS_H

#include "core/base/array.h"

static inline int *sets_new(int count) {
    int *leader = array_new((size_t)count, sizeof *leader);
    for (int k = 0; leader && k < count; k++)
        leader[k] = k;
    return leader;
}

static inline int sets_find(int *leader, int item) {
    while (leader[item] != item)
        item = leader[item] = leader[leader[item]];
    return item;
}

/* The lesser leader stays, and is returned. */
static inline int sets_join(int *leader, int a, int b) {
    a = sets_find(leader, a);
    b = sets_find(leader, b);
    int least = a < b ? a : b;
    leader[a] = leader[b] = least;
    return least;
}

#endif
