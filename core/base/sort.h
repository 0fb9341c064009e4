/* Sorting and grouping of numbered items. */
#ifndef PROXILP_BASE_SORT_H
#define PROXILP_BASE_SORT_H

#include <stdint.h>

typedef struct {
    uint64_t key;
    int item;
} keyed_item;

/* For qsort and bsearch. */
int compare_ints(const void *a, const void *b);

/* Stable, by rising key. `spare` has as many items. */
void items_sort(keyed_item *items, keyed_item *spare, int count);

/* Lists the items of each group in rising order: group g gets member[start[g] .. start[g + 1] - 1]. An item
 * of group -1 is left out. */
void items_group(const int *group, int count, int groups, int *start, int *member);

#endif
