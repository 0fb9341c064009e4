#include "core/lp/segments.h"

bool segments_reserve(segments *pool, size_t entries) {
    int capacity = array_capacity_for(pool->capacity, (size_t)pool->used + entries);
    if (capacity != pool->capacity && !(GROW(pool->index, capacity) && GROW(pool->value, capacity)))
        return false;
    pool->capacity = capacity;
    return true;
}

bool segments_move(segments *pool, int k, int more) {
    int from = pool->of[k].start, length = segments_length(pool, k);
    size_t room = (size_t)length + (size_t)length / 2 + (size_t)more + 4;
    if (!segments_reserve(pool, room))
        return false;
    segments_open(pool, k, (int)room);
    for (int e = from; e < from + length; e++)
        segments_push(pool, k, pool->index[e], pool->value[e]);
    return true;
}

void segments_release(segments *pool) {
    free(pool->of);
    free(pool->index);
    free(pool->value);
}
