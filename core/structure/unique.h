/* Keeps one copy of each distinct array, so that equal pointers mean equal contents. Threads share it. */
#ifndef PROXILP_STRUCTURE_UNIQUE_H
#define PROXILP_STRUCTURE_UNIQUE_H

#include <stdint.h>

#include "core/base/hash.h"
#include "core/base/scratch.h"

typedef enum {
    UNIQUE_BYTES,
    UNIQUE_BLOCK,         /* apart from the others, since a block gets its id later */
    UNIQUE_NEARLY_DOUBLES /* doubles, taken as equal within COST_ERROR */
} unique_kind;

/* The relative error that a product with an inexact probability leaves in a cost. */
#define COST_ERROR 1e-14

typedef struct unique_table unique_table;

/* What one thread needs to use the table. The copies that it adds live in its arena. */
typedef struct {
    unique_table *table;
    scratch *arena;
    struct unique_slot *recent;
    uint64_t recent_mask;
} unique_user;

/* `expected` is a guess at the number of lookups. Each returns NULL, or false, without memory. */
unique_table *unique_table_new(int threads, size_t expected);
void unique_table_free(unique_table *table);
bool unique_user_start(unique_user *user, unique_table *table, scratch *arena);
void unique_user_release(unique_user *user);

/* The kept copy. Equal contents must come with equal hashes. On failure the arena is marked as failed. */
const void *unique_copy(unique_user *user, unique_kind kind, uint64_t hash, const void *data, size_t bytes);
/* For plain data, of a size that is a multiple of 8. */
const void *unique_bytes(unique_user *user, const void *data, size_t bytes);

/* The hash that a copy was kept under. */
static inline uint64_t unique_hash(const void *copy) {
    return ((const uint64_t *)copy)[-1];
}

/* Numbers pairs of pointers 0, 1, ... as they first come. It lives in an arena, and starts as zeros. */
typedef struct {
    const void *first, *second;
} pointer_pair;

typedef struct {
    int count, capacity;
    pointer_pair *pair;
    hash_index index; /* of twice the capacity; without slots while a search in order is as fast */
} numbering;

/* -1 without memory. */
int numbering_add(numbering *numbers, scratch *arena, const void *first, const void *second);

#endif
