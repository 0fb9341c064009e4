#include "core/proximity/plans/heuristic.h"

static const heuristic *const heuristics[] = {&dive_heuristic, &neighbourhood_heuristic,
                                              &local_search_heuristic};

void heuristics_run(search *t) {
    for (unsigned k = 0; k < sizeof heuristics / sizeof *heuristics; k++) {
        if ((!heuristics[k]->repeats && (t->plans.tried >> k & 1)) || !heuristics[k]->is_due(t))
            continue;
        t->plans.tried |= 1U << k;
        t->worker->shared->keeps_slice = !heuristics[k]->repeats;
        if (heuristics[k]->find(t, t->root->y))
            search_take_incumbent(t, t->root->on_point(t->root->context, t->root->y), t->root->y);
        t->worker->shared->keeps_slice = false;
    }
}
