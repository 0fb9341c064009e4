#include "core/base/hash.h"

#include "core/base/array.h"

bool hash_reserve(hash_index *index, size_t count) {
    if (index->size > 0 && 3 * count <= 2 * index->size)
        return true;
    hash_index grown = {.size = 16};
    while (3 * count > 2 * grown.size)
        grown.size *= 2;
    if (!(grown.slot = array_zeros(grown.size, sizeof *grown.slot)))
        return false;
    for (size_t old = 0; old < index->size; old++) {
        if (!index->slot[old].successor)
            continue;
        size_t at = index->slot[old].hash & (grown.size - 1);
        while (grown.slot[at].successor)
            at = (at + 1) & (grown.size - 1);
        grown.slot[at] = index->slot[old];
    }
    free(index->slot);
    *index = grown;
    return true;
}

/* No other item is cut off from its home when a slot stays taken, or when the last of a run is freed. */
hash_slot *hash_evict(hash_index *index, uint32_t hash) {
    hash_slot *home = hash_home(index, hash);
    if (!home->successor) {
        uint32_t last = hash;
        while (!hash_home(index, last)->successor || hash_home(index, last + 1)->successor)
            last++;
        home->successor = hash_home(index, last)->successor;
        hash_home(index, last)->successor = 0;
    }
    home->hash = hash;
    return home;
}
