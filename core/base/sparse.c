#include "core/base/sparse.h"

bool sparse_grow(sparse *list, size_t count, size_t entries) {
    int count_capacity = array_capacity_for(list->count_capacity, count);
    int entry_capacity = array_capacity_for(list->entry_capacity, entries);
    if (!GROW(list->start, count_capacity) || !GROW(list->index, entry_capacity) ||
        !GROW(list->value, entry_capacity))
        return false;
    list->start[0] = 0;
    list->count_capacity = count_capacity;
    list->entry_capacity = entry_capacity;
    return true;
}

void sparse_release(sparse *list) {
    free(list->start);
    free(list->index);
    free(list->value);
}

bool sparse_assign(sparse *list, int count, const int *start, const int *index, const double *value) {
    int first = count ? start[0] : 0, entries = count ? start[count] - first : 0;
    sparse_clear(list);
    if (!sparse_reserve(list, count, entries))
        return false;
    for (int k = 1; k <= count; k++)
        list->start[k] = start[k] - first;
    if (entries) {
        memcpy(list->index, index + first, (size_t)entries * sizeof *index);
        memcpy(list->value, value + first, (size_t)entries * sizeof *value);
    }
    list->count = count;
    list->entries = entries;
    return true;
}

bool sparse_transpose(sparse *to, const sparse *from, int width) {
    sparse_clear(to);
    if (!sparse_reserve(to, width + 1, from->entries))
        return false;
    int *next = to->start + 1;
    memset(next, 0, ((size_t)width + 1) * sizeof *next);
    for (int e = 0; e < from->entries; e++)
        next[from->index[e] + 1]++;
    for (int j = 1; j < width; j++)
        next[j] += next[j - 1];
    for (int k = 0; k < from->count; k++)
        for (int e = from->start[k], end = from->start[k + 1]; e < end; e++) {
            int place = next[from->index[e]]++;
            to->index[place] = k;
            to->value[place] = from->value[e];
        }
    to->count = width;
    to->entries = from->entries;
    return true;
}

void sparse_remove(sparse *list, const bool *remove) {
    int count = list->count, begin = 0;
    sparse_clear(list);
    for (int k = 0; k < count; k++) {
        int end = list->start[k + 1];
        if (!remove[k]) {
            for (int e = begin; e < end; e++)
                sparse_push(list, list->index[e], list->value[e]);
            sparse_close(list);
        }
        begin = end;
    }
}
