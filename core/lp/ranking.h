/* Finds the greatest of many merits, of which few change between two questions. Each block of them keeps its
 * greatest, and a change makes that infinite until the block is read again. */
#ifndef PROXILP_LP_RANKING_H
#define PROXILP_LP_RANKING_H

#include "core/base/array.h"

#include <math.h>

enum { RANKING_BLOCK = 64 };

typedef struct {
    double *merit, *greatest;
    int blocks;
} ranking;

bool ranking_resize(ranking *ranking, int size);
/* Gives this many items a merit of 0. */
void ranking_clear(ranking *ranking, int count);
/* -1 when no merit is positive. */
int ranking_best(ranking *ranking);

static inline void ranking_set(const ranking *ranking, int item, double merit) {
    ranking->merit[item] = merit;
    ranking->greatest[(unsigned)item / RANKING_BLOCK] = INFINITY;
}

#endif
