/* A gate is an integer column that shuts a link which is not integer itself, through a row of its own block
 * such as capacity <= most * open. The children never see it, but their variable bounds can still move with
 * it. */
#ifndef PROXILP_PROXIMITY_CUTS_GATES_H
#define PROXILP_PROXIMITY_CUTS_GATES_H

#include "core/proximity/context.h"

typedef struct gate {
    int column;            /* NONE for a link without a gate */
    double end, direction; /* the column's value that shuts the link, and the way from there */
    double shut_at;        /* the link's value then */
} gate;

/* The gate of one coordinate of a leaf's state, at a point of the parent. */
typedef struct {
    double shut_at, opened; /* NaN without a gate */
} gate_reading;

/* By link, in lasting memory. NULL where there is none. */
const gate *gates_find(worker *me, const block *b);
void gates_read(const gate *gates, const child *kid, const double *point, gate_reading *readings);
/* Adds the slopes in `opened`, by coordinate, to a cut of the parent. */
void gates_add_slope(const gate *gates, const child *kid, double weight, const safe_sum *slope, plane *cut);

#endif
