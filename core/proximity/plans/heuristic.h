/* Ways to a plan that prove nothing. They run at the root, between windows. */
#ifndef PROXILP_PROXIMITY_PLANS_HEURISTIC_H
#define PROXILP_PROXIMITY_PLANS_HEURISTIC_H

#include "core/proximity/search.h"

typedef struct {
    bool (*is_due)(const search *t);
    /* Writes a point of the whole tree. False when it finds none, or has told the search itself. */
    bool (*find)(search *t, double *y);
    bool repeats;
} heuristic;

extern const heuristic dive_heuristic, first_plan_heuristic, neighbourhood_heuristic, local_search_heuristic;

/* dive.c: completes a point below the block's own columns. `failed` gets a child that found none, or NONE. */
bool dive_below(worker *me, const block *b, const double *state, double *y, int *failed);

/* Runs the heuristics that are due. */
void heuristics_run(search *t);

#endif
