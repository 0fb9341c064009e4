#include "core/base/sort.h"

#include <string.h>

enum { SHORT_RUN = 12, RADIX_FROM = 1024, LOOK_AHEAD = 32 };

int compare_ints(const void *a, const void *b) {
    return (*(const int *)a > *(const int *)b) - (*(const int *)a < *(const int *)b);
}

static void insertion_sort(keyed_item *items, int count) {
    for (int k = 1; k < count; k++) {
        keyed_item moving = items[k];
        int place = k;
        for (; place > 0 && items[place - 1].key > moving.key; place--)
            items[place] = items[place - 1];
        items[place] = moving;
    }
}

static void merge_sort(keyed_item *items, keyed_item *spare, int count) {
    int half = count / 2;
    items_sort(items, spare, half);
    items_sort(items + half, spare, count - half);
    memcpy(spare, items, (size_t)half * sizeof *items);
    for (int left = 0, right = half, place = 0; left < half; place++)
        items[place] = right < count && items[right].key < spare[left].key ? items[right++] : spare[left++];
}

/* Deals the items by the highest eight bits in which keys differ, and sorts each heap. */
static void radix_sort(keyed_item *items, keyed_item *spare, int count) {
    uint64_t differing = 0;
    for (int k = 1; k < count; k++)
        differing |= items[k].key ^ items[0].key;
    if (!differing)
        return;
    int shift = differing < 256 ? 0 : 56 - __builtin_clzll(differing);
    int next[257] = {0};
    for (int k = 0; k < count; k++)
        next[((items[k].key >> shift) & 255) + 1]++;
    for (int digit = 0; digit < 256; digit++)
        next[digit + 1] += next[digit];
    for (int k = 0; k < count; k++)
        spare[next[(items[k].key >> shift) & 255]++] = items[k];
    memcpy(items, spare, (size_t)count * sizeof *items);
    for (int digit = 0, first = 0; digit < 256; first = next[digit++])
        items_sort(items + first, spare, next[digit] - first);
}

void items_sort(keyed_item *items, keyed_item *spare, int count) {
    if (count <= SHORT_RUN)
        insertion_sort(items, count);
    else if (count < RADIX_FROM)
        merge_sort(items, spare, count);
    else
        radix_sort(items, spare, count);
}

void items_group(const int *group, int count, int groups, int *start, int *member) {
    memset(start, 0, ((size_t)groups + 1) * sizeof *start);
    for (int k = 0; k < count; k++)
        if (group[k] >= 0)
            start[group[k]]++;
    for (int g = 0; g < groups; g++)
        start[g + 1] += start[g];
    for (int k = count - 1; k >= 0; k--) {
        if (k >= LOOK_AHEAD && group[k - LOOK_AHEAD] >= 0)
            __builtin_prefetch(start + group[k - LOOK_AHEAD]);
        if (k >= LOOK_AHEAD && group[k - LOOK_AHEAD / 2] >= 0)
            __builtin_prefetch(member + start[group[k - LOOK_AHEAD / 2]], 1);
        if (group[k] >= 0)
            member[--start[group[k]]] = k;
    }
}
