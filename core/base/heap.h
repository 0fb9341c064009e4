/* A binary heap of numbered items. All zero is an empty one; free(at) releases it. */
#ifndef PROXILP_BASE_HEAP_H
#define PROXILP_BASE_HEAP_H

#include <math.h>
#include <stdint.h>

#include "core/base/list.h"

/* The least key comes first, and among equal keys the least rank. */
typedef struct {
    double key;
    int rank, item;
} heap_entry;

typedef LIST(heap_entry) heap;

static inline bool heap_precedes(heap_entry a, heap_entry b) {
    return a.key < b.key || (a.key == b.key && a.rank < b.rank);
}

/* False without memory. */
static inline bool heap_push(heap *h, heap_entry entry) {
    if (!LIST_RESERVE(*h, 1))
        return false;
    int at = h->count++;
    for (; at > 0 && heap_precedes(entry, h->at[(at - 1) / 2]); at = (at - 1) / 2)
        h->at[at] = h->at[(at - 1) / 2];
    h->at[at] = entry;
    return true;
}

static inline int heap_pop(heap *h) {
    heap_entry first = h->at[0], last = h->at[--h->count];
    int at = 0;
    for (int next; (next = 2 * at + 1) < h->count; at = next) {
        next += next + 1 < h->count && heap_precedes(h->at[next + 1], h->at[next]);
        if (!heap_precedes(h->at[next], last))
            break;
        h->at[at] = h->at[next];
    }
    h->at[at] = last;
    return first.item;
}

static inline double heap_least(const heap *h) {
    return h->count > 0 ? h->at[0].key : INFINITY;
}

#endif
