#include "core/proximity/memo.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/hash.h"

/* A slot is the two ends of the value, then the key. It is empty while its lower end is NaN. */
enum { VALUE_WIDTH = 2, FIRST_CAPACITY = 16, LARGEST_CAPACITY = 1 << 28, PROBES = 16 };

bool memo_budget_take(memo_budget *budget, size_t bytes) {
    if (atomic_fetch_sub(&budget->bytes_left, (int64_t)bytes) >= (int64_t)bytes)
        return true;
    atomic_fetch_add(&budget->bytes_left, (int64_t)bytes);
    return false;
}

static size_t hash_key(const double *key, int width) {
    uint64_t hash = 0;
    for (int k = 0; k < width; k++)
        hash = hash_number(hash, key[k] + 0.0); /* one key for both zeros */
    return (size_t)hash;
}

static bool holds_key(const double *slot, const double *key, int width) {
    for (int k = 0; k < width; k++)
        if (slot[VALUE_WIDTH + k] != key[k])
            return false;
    return !isnan(slot[0]);
}

/* The slot with this key, else an empty one, else the one to evict. */
static double *find_slot(const memo *m, const double *key, int width) {
    size_t mask = (size_t)m->capacity - 1, home = hash_key(key, width), stride = VALUE_WIDTH + (size_t)width;
    for (size_t probe = 0; probe < PROBES; probe++) {
        double *slot = m->slots + ((home + probe) & mask) * stride;
        if (isnan(slot[0]) || holds_key(slot, key, width))
            return slot;
    }
    return m->slots + (home & mask) * stride;
}

bool memo_recall(memo *m, const double *key, int width, range *value) {
    spinlock_take(&m->lock);
    const double *slot = m->slots ? find_slot(m, key, width) : NULL;
    bool found = slot && !isnan(slot[0]) && holds_key(slot, key, width);
    if (found)
        *value = (range){slot[0], slot[1]};
    spinlock_drop(&m->lock);
    return found;
}

static void grow(memo *m, memo_budget *budget, int width) {
    size_t stride = VALUE_WIDTH + (size_t)width, slot_bytes = stride * sizeof(double);
    memo old = {.slots = m->slots, .capacity = m->capacity};
    int capacity = old.capacity ? 2 * old.capacity : FIRST_CAPACITY;
    if (capacity > LARGEST_CAPACITY ||
        !memo_budget_take(budget, (size_t)(capacity - old.capacity) * slot_bytes))
        return;
    double *slots = malloc((size_t)capacity * slot_bytes);
    if (!slots)
        return;
    for (size_t k = 0; k < (size_t)capacity; k++)
        slots[k * stride] = NAN;
    m->slots = slots;
    m->capacity = capacity;
    for (size_t k = 0; k < (size_t)old.capacity; k++) {
        const double *slot = old.slots + k * stride;
        if (!isnan(slot[0]))
            memcpy(find_slot(m, slot + VALUE_WIDTH, width), slot, slot_bytes);
    }
    free(old.slots);
}

bool memo_keep(memo *m, memo_budget *budget, const double *key, int width, range value) {
    bool evicts = false;
    spinlock_take(&m->lock);
    if (m->count >= m->capacity / 4 * 3)
        grow(m, budget, width);
    if (m->slots) {
        double *slot = find_slot(m, key, width);
        m->count += isnan(slot[0]) ? 1 : 0;
        evicts = !isnan(slot[0]) && !holds_key(slot, key, width);
        slot[0] = value.lower;
        slot[1] = value.upper;
        memcpy(slot + VALUE_WIDTH, key, (size_t)width * sizeof(double));
    }
    spinlock_drop(&m->lock);
    return evicts;
}

void memo_release(memo *m) {
    free(m->slots);
}
