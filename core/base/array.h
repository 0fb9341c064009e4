/* Allocation of arrays. A count of 0 is allowed, so NULL always means that memory is short. */
#ifndef PROXILP_BASE_ARRAY_H
#define PROXILP_BASE_ARRAY_H

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

void array_advise_huge_pages(void *items, size_t bytes);

/* Filling a large array in small pages spends much of its time on page faults. */
static inline void *array_on_huge_pages(void *items, size_t bytes) {
    if (items && bytes >= 4 << 20)
        array_advise_huge_pages(items, bytes);
    return items;
}

static inline void *array_new(size_t count, size_t size) {
    return array_on_huge_pages(reallocarray(NULL, count ? count : 1, size), count * size);
}

static inline void *array_zeros(size_t count, size_t size) {
    return array_on_huge_pages(calloc(count ? count : 1, size), count * size);
}

static inline void *array_copy(const void *items, size_t count, size_t size) {
    void *copy = array_new(count, size);
    return copy && count ? memcpy(copy, items, count * size) : copy;
}

/* `address` is that of the array's pointer, which stays as it is on failure. */
static inline bool array_resize(void *address, size_t count, size_t size) {
    void *items;
    memcpy(&items, address, sizeof items);
    items = array_on_huge_pages(reallocarray(items, count ? count : 1, size), count * size);
    if (items)
        memcpy(address, &items, sizeof items);
    return items != NULL;
}

static inline size_t array_next_capacity(size_t capacity, size_t needed) {
    size_t doubled = 2 * capacity + 8;
    return doubled > needed ? doubled : needed;
}

static inline bool array_reserve(void *address, size_t *capacity, size_t needed, size_t size) {
    if (needed <= *capacity && *capacity > 0)
        return true;
    size_t next = array_next_capacity(*capacity, needed);
    if (!array_resize(address, next, size))
        return false;
    *capacity = next;
    return true;
}

#endif
