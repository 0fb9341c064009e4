/* Rounds of cuts in branch and cut. */
#include "core/mip/mip_search.h"

static void audit_cuts(const mip_search *search) {
    if (!mip_search_holds_known(search))
        return;
    program with_cuts = formulation_program(search->form);
    with_cuts.rows = search->form->by_row.count;
    audit_program(search->task.request.known, &with_cuts, "a cut");
}

verdict mip_search_cut_root(mip_search *search, double *bound) {
    verdict result = mip_search_relax_root(search, bound);
    double first = *bound;
    for (int round = 0, stalled = 0; result == VERDICT_OPTIMAL && round < search->parameters->cut_rounds &&
                                     stalled < search->parameters->stalled_rounds;
         round++) {
        if (stop_requested(search->task.request.stop))
            return VERDICT_STOPPED;
        mip_search_root_heuristics(search, round);
        double before = *bound;
        int added = separator_round(&search->separator, search->form, search->lp, search->trial);
        count_up(search->task.request.stop.counters, COUNT_ROUNDING_CUTS, added > 0 ? added : 0);
        count_up(search->task.request.stop.counters, COUNT_WORK, 100 * (int64_t)search->form->by_row.entries);
        audit_cuts(search);
        if (added <= 0) {
            result = added < 0 ? VERDICT_NO_MEMORY : result;
            break;
        }
        result = mip_search_relax_root(search, bound);
        stalled = *bound - before > 0.02 * (*bound - first) + 1e-9 * fabs(first) ? 0 : stalled + 1;
    }
    /* Cuts that hardly move the bound only slow the nodes down. */
    double gap = isfinite(search->threshold) ? search->threshold - first : 1e-4 * (1 + fabs(first));
    if (result == VERDICT_OPTIMAL || result == VERDICT_NUMERICS)
        separator_drop_cuts(&search->separator, search->form, search->lp,
                            result == VERDICT_NUMERICS || *bound - first < 0.02 * gap);
    return result == VERDICT_NUMERICS ? mip_search_relax_root(search, bound) : result;
}
