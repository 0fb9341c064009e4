/* Rows across scenarios, such as a service level or the limit of a chance constraint. The tree is found
 * without them, and they then become the root's concern. */
#ifndef PROXILP_STRUCTURE_CROSSING_ROWS_H
#define PROXILP_STRUCTURE_CROSSING_ROWS_H

#include "core/base/scratch.h"
#include "core/structure/nesting.h"

/* Fills an empty partition, and lists the rows that cross it. False without memory, or when stopped. */
bool partition_with_crossings(const pattern *matrix, partition *found);

/* Readies a partition for the search. A row with about one integer column to a node moves to the root with
 * these columns. The others stay listed, to be priced, and each child of the root then becomes a leaf.
 * False when that leaves no tree that the search can take, and without memory. */
bool crossing_rows_settle(const problem *problem, partition *nodes);

/* The listed rows, over the columns of a tree in this order. False without memory. */
bool crossing_rows_write(const problem *problem, const partition *nodes, const int *column, scratch *memory,
                         priced_rows *written);

#endif
