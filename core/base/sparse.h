/* A growing list of sparse vectors: the rows or the columns of a matrix. */
#ifndef PROXILP_BASE_SPARSE_H
#define PROXILP_BASE_SPARSE_H

#include "core/base/array.h"

/* Vector k holds the entries start[k] .. start[k + 1] - 1. `entries` also counts an open last vector. */
typedef struct {
    int count, entries;
    int *start, *index;
    double *value;
    int count_capacity, entry_capacity;
} sparse;

bool sparse_grow(sparse *list, size_t count, size_t entries);
void sparse_release(sparse *list);
/* Replaces the list by `count` vectors held in plain arrays. */
bool sparse_assign(sparse *list, int count, const int *start, const int *index, const double *value);
bool sparse_transpose(sparse *to, const sparse *from, int width);
/* Drops the marked vectors and keeps the order of the others. */
void sparse_remove(sparse *list, const bool *remove);

/* Makes room for this many more vectors and entries. */
static inline bool sparse_reserve(sparse *list, int count, int entries) {
    size_t all = (size_t)list->count + (size_t)count, all_entries = (size_t)list->entries + (size_t)entries;
    return (all < (size_t)list->count_capacity && all_entries <= (size_t)list->entry_capacity) ||
           sparse_grow(list, all + 1, all_entries);
}

static inline void sparse_clear(sparse *list) {
    list->count = list->entries = 0;
}

static inline void sparse_push(sparse *list, int index, double value) {
    list->index[list->entries] = index;
    list->value[list->entries++] = value;
}

static inline void sparse_close(sparse *list) {
    list->start[++list->count] = list->entries;
}

static inline int sparse_length(const sparse *list, int k) {
    return list->start[k + 1] - list->start[k];
}

static inline double sparse_dot(const sparse *list, int k, const double *dense) {
    double sum = 0;
    for (int e = list->start[k], end = list->start[k + 1]; e < end; e++)
        sum += list->value[e] * dense[list->index[e]];
    return sum;
}

/* dense += factor * vector k */
static inline void sparse_add(const sparse *list, int k, double factor, double *dense) {
    for (int e = list->start[k], end = list->start[k + 1]; e < end; e++)
        dense[list->index[e]] += factor * list->value[e];
}

#endif
