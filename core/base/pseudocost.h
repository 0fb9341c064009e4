/* Pseudocosts: how much a bound has gained for each unit by which a column was pushed down or up. A table
 * starts as zeros, and has one entry for each column and a last one for them all. */
#ifndef PROXILP_BASE_PSEUDOCOST_H
#define PROXILP_BASE_PSEUDOCOST_H

#include "core/base/number.h"

typedef struct {
    double gain[2];
    int count[2];
} pseudocost;

/* `distance` is negative for a push down. */
static inline void pseudocost_learn(pseudocost *table, int columns, int column, double distance,
                                    double gain) {
    if (fabs(distance) < 1e-6 || !isfinite(gain))
        return;
    pseudocost *both[] = {&table[column], &table[columns]};
    for (int k = 0; k < 2; k++) {
        both[k]->gain[distance > 0] += larger(gain, 0) / fabs(distance);
        both[k]->count[distance > 0]++;
    }
}

static inline double pseudocost_estimate(const pseudocost *table, int columns, int column, double distance) {
    bool up = distance > 0;
    const pseudocost *known = &table[table[column].count[up] > 0 ? column : columns];
    return fabs(distance) * (known->count[up] > 0 ? known->gain[up] / known->count[up] : 1);
}

/* The product rule, for the gains of a column's two children. */
static inline double branching_score(double down, double up) {
    double least = 1e-9 + 1e-4 * (down + up);
    return larger(down, least) * larger(up, least);
}

/* For a column that lies `fraction` above a whole number. */
static inline double pseudocost_score(const pseudocost *table, int columns, int column, double fraction) {
    return branching_score(pseudocost_estimate(table, columns, column, -fraction),
                           pseudocost_estimate(table, columns, column, 1 - fraction));
}

#endif
