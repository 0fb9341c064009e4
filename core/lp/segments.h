/* Sparse vectors that grow in place. One that outgrows its room moves to the end of the pool. */
#ifndef PROXILP_LP_SEGMENTS_H
#define PROXILP_LP_SEGMENTS_H

#include "core/base/array.h"

typedef struct {
    int start, end, limit;
} segment_place;

typedef struct {
    segment_place *of;
    int *index;
    double *value;
    int used, capacity;
} segments;

/* These three return false without memory. The first makes room for this many more entries in the pool. */
bool segments_reserve(segments *pool, size_t entries);
bool segments_move(segments *pool, int k, int more);

static inline bool segments_make_room(segments *pool, int k, int more) {
    return pool->of[k].end + more <= pool->of[k].limit || segments_move(pool, k, more);
}

/* Starts vector k, empty, in room that is reserved. */
static inline void segments_open(segments *pool, int k, int room) {
    pool->of[k] = (segment_place){pool->used, pool->used, pool->used + room};
    pool->used += room;
}

static inline void segments_push(segments *pool, int k, int index, double value) {
    int e = pool->of[k].end++;
    pool->index[e] = index;
    pool->value[e] = value;
}

static inline int segments_length(const segments *pool, int k) {
    return pool->of[k].end - pool->of[k].start;
}

void segments_release(segments *pool);

#endif
