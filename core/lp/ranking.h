/* Finds the greatest of many merits, of which few change between two questions. Each block of merits keeps
 * its greatest, and so does each group of blocks. A change makes both infinite until they are read again. */
#ifndef PROXILP_LP_RANKING_H
#define PROXILP_LP_RANKING_H

#include "core/base/array.h"

#include <math.h>

enum { RANKING_BLOCK = 32 };

typedef struct {
    double *merit, *of_block, *of_group;
    int blocks, groups;
} ranking;

bool ranking_resize(ranking *ranking, int size);
/* Gives this many items a merit of 0. */
void ranking_clear(ranking *ranking, int count);
/* -1 when no merit is positive. */
int ranking_best(ranking *ranking);

static inline void ranking_set(const ranking *ranking, int item, double merit) {
    ranking->merit[item] = merit;
    ranking->of_block[(unsigned)item / RANKING_BLOCK] = INFINITY;
    ranking->of_group[(unsigned)item / (RANKING_BLOCK * RANKING_BLOCK)] = INFINITY;
}

#endif
