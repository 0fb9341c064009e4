/* Chance constraints as the root shows them: a knapsack row over binaries, each of which one leaf alone sees.
 * A leaf is excused where its binary takes up room in that row. */
#ifndef PROXILP_PROXIMITY_CROSSING_CHANCES_H
#define PROXILP_PROXIMITY_CROSSING_CHANCES_H

#include "core/proximity/context.h"

typedef struct {
    int column;    /* NONE for a child without one */
    double held;   /* its value where the child is not excused: 0 or 1 */
    double weight; /* the room that the other value takes */
} excuse;

typedef struct {
    excuse *of_child;
    double room;
} chance_row;

typedef struct chances {
    int count;
    chance_row *row;
    int *row_of_column; /* for an excuse, the first row that has it; otherwise NONE */
} chances;

/* Sets the family's, if the root has any. False without memory. */
bool chances_find(worker *me, family *f, const block *root);

/* For each child, the least of direction.x over the root's columns x that leave it a point without its
 * excuse. The upper end is that bound, and the lower one also holds under small misses. False after a halt.
 */
bool chances_least_heights(worker *me, int row, const double *direction, range *heights);

static inline double excused_at(const excuse *e, const double *point) {
    return fabs(point[e->column] - e->held);
}

#endif
