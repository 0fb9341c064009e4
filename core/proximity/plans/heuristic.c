#include "core/proximity/plans/heuristic.h"

static const heuristic *const heuristics[] = {&dive_heuristic, &first_plan_heuristic,
                                              &neighbourhood_heuristic, &local_search_heuristic};

void heuristics_run(search *t) {
    for (unsigned k = 0; k < sizeof heuristics / sizeof *heuristics; k++) {
        if ((!heuristics[k]->repeats && (t->plans.tried >> k & 1)) || !heuristics[k]->is_due(t))
            continue;
        t->plans.tried |= 1U << k;
        if (heuristics[k]->find(t, t->root->y))
            t->root->on_point(t->root->context, t->root->y);
        t->root->share_incumbent(t->root->context, t);
    }
}
