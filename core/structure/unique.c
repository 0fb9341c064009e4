#include "core/structure/unique.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>

#include "core/base/list.h"

enum { SHARDS = 64, SHARD_FROM_LOOKUPS = 4096, MOST_RECENT = 4096, SEARCH_IN_ORDER = 8 };

typedef struct {
    uint64_t bytes_and_kind;
    uint64_t hash; /* last, for unique_hash */
} header;

typedef struct unique_slot {
    uint64_t hash;
    const header *copy;
} slot;

typedef struct {
    pthread_mutex_t lock;
    hash_index index;
    LIST(const header *) kept;
    char apart[64]; /* from the next shard's cache line */
} shard;

struct unique_table {
    bool threaded;
    size_t shards, expected;
    shard shard[];
};

unique_table *unique_table_new(int threads, size_t expected) {
    size_t shards = threads > 1 && expected >= SHARD_FROM_LOOKUPS ? SHARDS : 1;
    unique_table *table = calloc(1, sizeof *table + shards * sizeof(shard));
    if (!table)
        return NULL;
    table->threaded = threads > 1;
    table->shards = shards;
    table->expected = expected;
    for (size_t k = 0; k < shards; k++)
        pthread_mutex_init(&table->shard[k].lock, NULL);
    return table;
}

void unique_table_free(unique_table *table) {
    for (size_t k = 0; table && k < table->shards; k++) {
        pthread_mutex_destroy(&table->shard[k].lock);
        free(table->shard[k].index.slot);
        free(table->shard[k].kept.at);
    }
    free(table);
}

bool unique_user_start(unique_user *user, unique_table *table, scratch *arena) {
    size_t recent = 16;
    while (recent < MOST_RECENT && recent < table->expected / 8)
        recent *= 2;
    *user = (unique_user){table, arena, calloc(recent, sizeof(slot)), recent - 1};
    return user->recent != NULL;
}

void unique_user_release(unique_user *user) {
    free(user->recent);
}

static bool nearly_equal(const double *a, const double *b, size_t count) {
    for (size_t k = 0; k < count; k++)
        if (!(fabs(a[k] - b[k]) <= COST_ERROR * fabs(a[k])))
            return false;
    return true;
}

static inline bool holds(const header *copy, header wanted, const void *data) {
    if (!copy || copy->hash != wanted.hash || copy->bytes_and_kind != wanted.bytes_and_kind)
        return false;
    size_t bytes = wanted.bytes_and_kind / 4;
    if (wanted.bytes_and_kind % 4 == UNIQUE_NEARLY_DOUBLES)
        return nearly_equal((const double *)(copy + 1), data, bytes / sizeof(double));
    return memcmp(copy + 1, data, bytes) == 0;
}

static const header *find_or_add(shard *s, scratch *arena, header wanted, const void *data) {
    if (!LIST_RESERVE(s->kept, 1) || !hash_reserve(&s->index, (size_t)s->kept.count + 1))
        return NULL;
    hash_slot *place = hash_probe(&s->index, (uint32_t)wanted.hash, NULL);
    for (; place->successor; place = hash_probe(&s->index, (uint32_t)wanted.hash, place))
        if (holds(s->kept.at[place->successor - 1], wanted, data))
            return s->kept.at[place->successor - 1];
    size_t bytes = wanted.bytes_and_kind / 4;
    header *copy = scratch_array(arena, 1, sizeof *copy + bytes);
    if (copy) {
        *copy = wanted;
        memcpy(copy + 1, data, bytes);
        s->kept.at[s->kept.count++] = copy;
        *place = (hash_slot){(uint32_t)wanted.hash, s->kept.count};
    }
    return copy;
}

const void *unique_copy(unique_user *user, unique_kind kind, uint64_t hash, const void *data, size_t bytes) {
    header wanted = {4 * bytes + kind, hash};
    slot *recent = &user->recent[hash & user->recent_mask];
    if (recent->hash == hash && holds(recent->copy, wanted, data))
        return recent->copy + 1;
    unique_table *table = user->table;
    shard *s = &table->shard[(hash >> 48) & (table->shards - 1)];
    if (table->threaded)
        pthread_mutex_lock(&s->lock);
    *recent = (slot){hash, find_or_add(s, user->arena, wanted, data)};
    if (table->threaded)
        pthread_mutex_unlock(&s->lock);
    user->arena->failed |= !recent->copy;
    return recent->copy ? recent->copy + 1 : NULL;
}

const void *unique_bytes(unique_user *user, const void *data, size_t bytes) {
    uint64_t hash = bytes;
    for (size_t at = 0; at < bytes; at += sizeof hash) {
        uint64_t word;
        memcpy(&word, (const char *)data + at, sizeof word);
        hash = hash_mix(hash, word);
    }
    return unique_copy(user, UNIQUE_BYTES, hash, data, bytes);
}

/* The pair's slot. A free one gets its hash, and stays free. */
static hash_slot *slot_of(const numbering *numbers, pointer_pair pair) {
    uint32_t hash = (uint32_t)hash_mix((uintptr_t)pair.first, (uintptr_t)pair.second);
    hash_slot *found = hash_probe(&numbers->index, hash, NULL);
    while (found->successor && memcmp(&numbers->pair[found->successor - 1], &pair, sizeof pair) != 0)
        found = hash_probe(&numbers->index, hash, found);
    found->hash = hash;
    return found;
}

static bool numbering_grow(numbering *numbers, scratch *arena) {
    if (numbers->capacity >= 1 << 30)
        arena->failed = true;
    int capacity = numbers->capacity && !arena->failed ? 2 * numbers->capacity : SEARCH_IN_ORDER;
    pointer_pair *pair = scratch_array(arena, capacity, sizeof *pair);
    size_t size = 2 * (size_t)capacity;
    hash_slot *slots = capacity > SEARCH_IN_ORDER ? scratch_array(arena, size, sizeof *slots) : NULL;
    if (arena->failed)
        return false;
    if (numbers->count > 0)
        memcpy(pair, numbers->pair, (size_t)numbers->count * sizeof *pair);
    *numbers = (numbering){numbers->count, capacity, pair, {slots, size}};
    if (slots)
        memset(slots, 0, size * sizeof *slots);
    for (int k = 0; slots && k < numbers->count; k++)
        slot_of(numbers, pair[k])->successor = k + 1;
    return true;
}

int numbering_add(numbering *numbers, scratch *arena, const void *first, const void *second) {
    if (numbers->count == numbers->capacity && !numbering_grow(numbers, arena))
        return -1;
    pointer_pair pair = {first, second};
    if (numbers->index.slot) {
        hash_slot *found = slot_of(numbers, pair);
        if (found->successor)
            return found->successor - 1;
        found->successor = numbers->count + 1;
    } else
        for (int k = 0; k < numbers->count; k++)
            if (numbers->pair[k].first == first && numbers->pair[k].second == second)
                return k;
    numbers->pair[numbers->count] = pair;
    return numbers->count++;
}
