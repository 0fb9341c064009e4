/* A growing array. All zero is an empty one; free(list.at) releases it. */
#ifndef PROXILP_BASE_LIST_H
#define PROXILP_BASE_LIST_H

#include "core/base/array.h"

#define LIST(type)                                                                                           \
    struct {                                                                                                 \
        type *at; /* NOLINT(bugprone-macro-parentheses) */                                                   \
        int count, capacity;                                                                                 \
    }

/* Makes room for `extra` more items. False without memory, and the list is then unchanged. */
#define LIST_RESERVE(list, extra)                                                                            \
    ((long)(list).count + (extra) <= (list).capacity ||                                                      \
     list_grow((void *)&(list).at, &(list).capacity, (long)(list).count + (extra), sizeof *(list).at))

#define LIST_PUSH(list, ...) (LIST_RESERVE(list, 1) && ((list).at[(list).count++] = (__VA_ARGS__), true))

static inline bool list_grow(void *address, int *capacity, long needed, size_t size) {
    int next = array_capacity_for(*capacity, (size_t)needed);
    if (needed > next || !array_resize(address, (size_t)next, size))
        return false;
    *capacity = next;
    return true;
}

#endif
