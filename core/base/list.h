/* A growing array. All zero is an empty one; free(list.at) releases it. */
#ifndef PROXILP_BASE_LIST_H
#define PROXILP_BASE_LIST_H

#include <limits.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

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

static inline bool list_grow(void *items_pointer, int *capacity, long needed, size_t size) {
    long wanted = needed < 4 ? 4 : needed > 2L * *capacity ? needed : 2L * *capacity;
    void *items;
    memcpy(&items, items_pointer, sizeof items);
    items = wanted <= INT_MAX ? realloc(items, (size_t)wanted * size) : NULL;
    if (!items)
        return false;
    memcpy(items_pointer, &items, sizeof items);
    *capacity = (int)wanted;
    return true;
}

#endif
