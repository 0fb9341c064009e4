/* Allocation of arrays. A count of 0 is allowed, so NULL always means that memory is short. */
#ifndef PROXILP_BASE_ARRAY_H
#define PROXILP_BASE_ARRAY_H

#include <limits.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

void array_advise_huge_pages(void *items, size_t bytes);

/* Small pages cost a large array a fault each, and random reads a miss of the address cache at every step. */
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

/* For arrays that share an int as their capacity: the one that holds `needed`. */
static inline int array_capacity_for(int capacity, size_t needed) {
    if (needed <= (size_t)capacity && capacity > 0)
        return capacity;
    size_t next = array_next_capacity((size_t)capacity, needed);
    return next < INT_MAX ? (int)next : INT_MAX;
}

/* Resizes to such a capacity, and one item for an end mark. ARRAY_RELEASE frees instead, so that an object
 * lists its arrays once. */
#define GROW(array, capacity) array_grow((void *)&(array), (size_t)(capacity), sizeof *(array))
enum { ARRAY_RELEASE = -1 };

static inline bool array_grow(void *address, size_t capacity, size_t size) {
    if (capacity != (size_t)ARRAY_RELEASE)
        return capacity < INT_MAX && array_resize(address, capacity + 1, size);
    void *items;
    memcpy(&items, address, sizeof items);
    free(items);
    return true;
}

static inline void arrays_free(void *const *arrays, size_t count) {
    for (size_t k = 0; k < count; k++)
        free(arrays[k]);
}

#define FREE_ALL(arrays) arrays_free(arrays, sizeof(arrays) / sizeof(void *))

#endif
