/* A round of cuts that are dearer and stronger than Benders cuts, at the root's point. */
#ifndef PROXILP_PROXIMITY_CUTS_ROUND_H
#define PROXILP_PROXIMITY_CUTS_ROUND_H

#include "core/proximity/search.h"

/* Adds the cut of the child at hand to the report. False leaves it to the child's relaxation. It may use the
 * worker's stack, and `slope`, which has room for the state. */
typedef bool child_cutter(visit *v, const void *details, safe_sum *slope);

/* The work of a round's task. */
void cut_round_visit(visit *v, child_cutter *cutter);

typedef struct {
    group_task *task;
    const void *details;
    scope scope;
    counter kind;
    bool needs_better_point; /* its cuts hold only for points that beat the incumbent */
} cut_round;

/* Keeps the cuts that lift the master's point. A round that does not pay adds its work to `wasted`. */
cut_outcome cut_round_run(search *t, cut_round round, double wanted, double *wasted);
/* Whether the search has had enough work to make up for this much in rounds that do not pay. */
bool cut_round_is_earned(const search *t, double wasted);

double children_cost_in_master(const search *t);
/* What a child costs at the master's point, on average. */
double mean_child_cost(const search *t);

#endif
