#include "core/proximity/memo.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"

/* An entry is the two ends of the value, then the key. */
enum { VALUE_WIDTH = 2, FIRST_CAPACITY = 8, LARGEST_CAPACITY = 1 << 28 };

bool memo_budget_take(memo_budget *budget, size_t bytes) {
    if (atomic_fetch_sub(&budget->bytes_left, (int64_t)bytes) >= (int64_t)bytes)
        return true;
    atomic_fetch_add(&budget->bytes_left, (int64_t)bytes);
    return false;
}

static uint32_t hash_key(const double *key, int width) {
    uint64_t hash = 0;
    for (int k = 0; k < width; k++)
        hash = hash_number(hash, key[k] + 0.0); /* one key for both zeros */
    return (uint32_t)hash;
}

static double *entry_of(const memo *m, const hash_slot *slot, int width) {
    return m->entries + (size_t)(slot->successor - 1) * (VALUE_WIDTH + (size_t)width);
}

/* The key's slot, or the free one where it belongs. */
static hash_slot *find_slot(const memo *m, const double *key, int width, uint32_t hash) {
    for (hash_slot *slot = NULL;;) {
        slot = hash_probe(&m->index, hash, slot);
        int k = 0;
        while (slot->successor && k < width && entry_of(m, slot, width)[VALUE_WIDTH + k] == key[k])
            k++;
        if (!slot->successor || k == width)
            return slot;
    }
}

bool memo_recall(memo *m, const double *key, int width, range *value) {
    spinlock_take(&m->lock);
    const hash_slot *slot = m->count > 0 ? find_slot(m, key, width, hash_key(key, width)) : NULL;
    bool found = slot && slot->successor;
    if (found)
        memcpy(value, entry_of(m, slot, width), sizeof *value);
    spinlock_drop(&m->lock);
    return found;
}

static void grow(memo *m, memo_budget *budget, int width) {
    size_t entry_bytes = (VALUE_WIDTH + (size_t)width) * sizeof(double);
    int capacity = m->capacity ? 2 * m->capacity : FIRST_CAPACITY;
    if (capacity <= LARGEST_CAPACITY &&
        memo_budget_take(budget, (size_t)(capacity - m->capacity) * (entry_bytes + 2 * sizeof(hash_slot))) &&
        array_resize(&m->entries, (size_t)capacity, entry_bytes) && hash_reserve(&m->index, (size_t)capacity))
        m->capacity = capacity;
}

bool memo_keep(memo *m, memo_budget *budget, const double *key, int width, range value) {
    uint32_t hash = hash_key(key, width);
    spinlock_take(&m->lock);
    if (m->count == m->capacity)
        grow(m, budget, width);
    hash_slot *slot = m->capacity > 0 ? find_slot(m, key, width, hash) : NULL;
    bool evicts = slot && !slot->successor && m->count == m->capacity;
    if (evicts)
        slot = hash_evict(&m->index, hash);
    else if (slot && !slot->successor)
        *slot = (hash_slot){hash, ++m->count};
    if (slot) {
        memcpy(entry_of(m, slot, width), &value, sizeof value);
        for (int k = 0; k < width; k++) /* a root has no key at all */
            entry_of(m, slot, width)[VALUE_WIDTH + k] = key[k];
    }
    spinlock_drop(&m->lock);
    return evicts;
}

void memo_release(memo *m) {
    free(m->entries);
    free(m->index.slot);
}
