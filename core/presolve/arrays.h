/* Large arrays, and the few operations on them that presolve and structure share. */
#ifndef PROXILP_PRESOLVE_ARRAYS_H
#define PROXILP_PRESOLVE_ARRAYS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Like malloc and calloc, but never NULL for an empty array, and on huge pages when large: shuffled
 * input is read in random order, and would otherwise miss the address cache at every step. */
void *items_new(size_t count, size_t size);
void *items_zeroed(size_t count, size_t size);
void items_free_all(void *const *arrays, size_t count);

/* Makes room for `count` items in the array that `place` points to. False, with no change, without memory. */
bool items_reserve(void *place, size_t *capacity, size_t count, size_t size);

typedef struct {
    uint64_t key;
    int item;
} keyed_item;

/* Stable, by rising key. `spare` has as many items. */
void items_sort(keyed_item *items, keyed_item *spare, int count);

/* Lists the items of each group in rising order: group g gets member[start[g] .. start[g + 1] - 1]. An item
 * of group -1 is left out. */
void items_group(const int *group, int count, int groups, int *start, int *member);

/* Loops hand out their items in chunks. */
static inline int chunk_count(int items, int chunk) {
    return items / chunk + (items % chunk > 0);
}

static inline int chunk_end(int items, int chunk, int first) {
    return items - first < chunk ? items : first + chunk;
}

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

/* Disjoint sets, as an array in which the least item of each set leads it and points to itself. */
int *sets_new(int count);

static inline int sets_find(int *leader, int item) {
    while (leader[item] != item)
        item = leader[item] = leader[leader[item]];
    return item;
}

static inline int sets_join(int *leader, int a, int b) {
    a = sets_find(leader, a);
    b = sets_find(leader, b);
    int least = a < b ? a : b;
    leader[a] = leader[b] = least;
    return least;
}

#endif
