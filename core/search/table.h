/* The value function of a leaf with a few rows of small integers, tabulated by dynamic programming.
 * One table answers hundreds of states for the price of a few enumerations. */
#ifndef PROXILP_SEARCH_TABLE_H
#define PROXILP_SEARCH_TABLE_H

#include "core/search/plan.h"

enum { TABLE_MOST_ROWS = 3 };

/* Many states of one leaf, by coordinate. */
typedef struct {
    int count;
    const double *values[TABLE_MOST_ROWS];
    range spread[TABLE_MOST_ROWS]; /* holds each coordinate's values */
} state_batch;

/* Adds weight * value to each state's sum. Returns the work done, or 0, with nothing added, when the
 * leaf has no table or enumeration would be cheaper. */
int64_t table_add_values(const block *b, const plan *p, const state_batch *states, double weight,
                         double *sums, scratch *stack);

#endif
