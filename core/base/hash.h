/* The mixers behind every hash, whose low bits are as good as the high ones; and the hash index. */
#ifndef PROXILP_BASE_HASH_H
#define PROXILP_BASE_HASH_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

static inline uint64_t hash_mix(uint64_t hash, uint64_t word) {
    unsigned __int128 product =
        (unsigned __int128)((hash ^ 0x2d358dccaa6c78a5U) + word * 0x9e3779b97f4a7c15U) * 0xd6e8feb86659fd93U;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

static inline uint64_t hash_number(uint64_t hash, double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return hash_mix(hash, bits ^ (bits >> 32));
}

/* The hash is kept, so that probing and growing need not touch the items. */
typedef struct {
    uint32_t hash;
    int successor; /* the item's number plus one; 0 in a free slot */
} hash_slot;

/* Finds items that their owner keeps and numbers. All zero is an empty index; free(slot) releases it. */
typedef struct {
    hash_slot *slot;
    size_t size; /* 0, or a power of two */
} hash_index;

/* Makes room for this many items in all. False without memory. */
bool hash_reserve(hash_index *index, size_t count);
/* Forgets some item of an index that is not empty, and returns a slot for this hash with that item's number.
 */
hash_slot *hash_evict(hash_index *index, uint32_t hash);

static inline hash_slot *hash_home(const hash_index *index, uint32_t hash) {
    return &index->slot[hash & (index->size - 1)];
}

/* The first slot that has this hash or is free, from its home or else past `after`. */
static inline hash_slot *hash_probe(const hash_index *index, uint32_t hash, const hash_slot *after) {
    for (size_t at = after ? (size_t)(after - index->slot) + 1 : hash;; at++) {
        hash_slot *slot = &index->slot[at & (index->size - 1)];
        if (!slot->successor || slot->hash == hash)
            return slot;
    }
}

#endif
