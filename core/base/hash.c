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
