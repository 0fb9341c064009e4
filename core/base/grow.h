/* Arrays that only ever grow, so that a warm object allocates nothing. */
#ifndef PROXILP_BASE_GROW_H
#define PROXILP_BASE_GROW_H

#include <limits.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/number.h"

/* `slot` is the address of a pointer. On failure the array stays as it was. */
static inline bool grow_array(void *slot, size_t count, size_t size) {
    void *array;
    memcpy(&array, slot, sizeof array);
    array = count < INT_MAX ? realloc(array, (count + 1) * size) : NULL;
    if (array)
        memcpy(slot, &array, sizeof array);
    return array != NULL;
}

#define GROW(array, count) grow_array((void *)&(array), (size_t)(count), sizeof *(array))

static inline void free_all(void *const *arrays, size_t count) {
    for (size_t k = 0; k < count; k++)
        free(arrays[k]);
}

#define FREE_ALL(arrays) free_all(arrays, sizeof(arrays) / sizeof(void *))

/* The capacity to ask for, when `needed` does not fit in `capacity`. */
static inline int grown(int capacity, size_t needed) {
    if (needed <= (size_t)capacity && capacity > 0)
        return capacity;
    size_t roomy = needed + needed / 2 + 8;
    return roomy < INT_MAX ? (int)roomy : INT_MAX;
}

#endif
