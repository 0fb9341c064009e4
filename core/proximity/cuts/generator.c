#include "core/proximity/search.h"

#define FIRST_WINDOW_PATIENCE 0.125

#define GENERATOR_ADDRESS(name) &(name),
static const cut_generator *const generators[] = {CUT_GENERATORS(GENERATOR_ADDRESS)};

/* In the first window of a wide root, sweeps and rounding cuts feed each other. */
bool cuts_sweep_is_earned(const search *t) {
    double patience = t->worker->parameters->sweep_patience;
    if (t->is_wide && t->queue.all.count == 1)
        patience *= FIRST_WINDOW_PATIENCE;
    return (double)(search_work(t) - t->schedule.swept_at) >= patience * sweep_work(t->block);
}

void cuts_note_sweep(search *t) {
    t->schedule.swept_at = search_work(t);
}

bool cuts_separate(search *t, moment moment) {
    for (int k = 0; k < GENERATORS; k++) {
        const cut_generator *g = generators[k];
        back_off *record = &t->schedule.generator[k];
        if (g->moment != moment || (g->applies && !g->applies(t)) ||
            (g->is_dear && !cuts_sweep_is_earned(t)) || !back_off_is_due(record))
            continue;
        cut_outcome outcome = g->separate(t, search_share_of_way(t, g->share));
        back_off_learn(record, outcome.paid, g->longest_pause);
        if (g->is_dear)
            cuts_note_sweep(t);
        if (outcome.paid || outcome.moved || halted(t->worker->halt))
            return true;
    }
    return false;
}
