/* The cost of all children of an enumerated block, as a remembered function of its links. This is
 * what turns a multistage search into dynamic programming. */
#ifndef PROXILP_PROXIMITY_ENGINES_BELOW_H
#define PROXILP_PROXIMITY_ENGINES_BELOW_H

#include "core/proximity/engines/engine.h"
#include "core/proximity/engines/layout.h"

typedef struct {
    double ends[2 * LAYOUT_MOST_LINKS]; /* each link's least value, then each one's greatest */
    bool is_point;
} link_box;

/* A bound that holds for all values of the links. */
double below_floor(worker *me, const block *b);

/* A lower bound, which tries to reach the cutoff. This and the rest come after below_floor. */
double below_tail(worker *me, const block *b, const link_box *links, double cutoff);

bool below_recall(worker *me, const block *b, const link_box *links, range *cost);

/* Computes the cost and remembers it. Exact at a point; over a box, a lower bound. */
double below_cost(worker *me, const block *b, const link_box *links);

#endif
