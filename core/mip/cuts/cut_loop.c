/* Probing and rounds of cuts in branch and cut. */
#include "core/mip/mip_search.h"

enum { SPARE_ENTRIES = 1000, LONGEST_PAUSE = 1024 };
/* Of what the root's rounds have gained so far, or of the gap where that is less, over the number of
 * fractional columns. */
#define LEAST_ROUND_GAIN 0.1
/* Of a node's way to the threshold; cuts that gain less are not worth their price. */
#define LEAST_NODE_GAIN 0.1

static void audit_cuts(const mip_search *search) {
    known_point known = search->task.request.known;
    program with_cuts = formulation_program(search->form);
    with_cuts.rows = search->form->by_row.count;
    with_cuts.lower = search->root_lower;
    with_cuts.upper = search->root_upper;
    if (known_is_wanted(known, search->threshold) &&
        known_is_within(known, with_cuts.columns, with_cuts.lower, with_cuts.upper))
        audit_program(known, &with_cuts, "a cut");
}

/* Ends as mip_search_relax_root does. */
static verdict probe_root(mip_search *search, double *bound) {
    formulation *form = search->form;
    probe_results *probed = &search->cuts.probed;
    program p = formulation_program(form);
    double most_work = search->parameters->probing_work * (form->by_row.entries + SPARE_ENTRIES);
    bool held = mip_search_holds_known(search);
    verdict result = probing_run(probed, &p, search->x, (int64_t)most_work, search->task.request.stop);
    for (int j = 0; j < form->columns && result == VERDICT_DONE; j++) {
        formulation_raise(form, j, probed->lower[j]);
        formulation_lower(form, j, probed->upper[j]);
    }
    mip_search_audit(search, held, result == VERDICT_INFEASIBLE, "probing");
    if (result != VERDICT_DONE)
        return result == VERDICT_INFEASIBLE ? VERDICT_CUTOFF : result;
    count_up(search->task.request.stop.counters, COUNT_PROBED_BOUNDS, probed->tightened);
    return probed->tightened ? mip_search_relax_root(search, bound) : VERDICT_OPTIMAL;
}

/* The more columns are fractional, the less a branching would gain, and the less a round must. */
static bool has_stalled(const mip_search *search, double first, double before, double after) {
    double share = smaller(0.02, LEAST_ROUND_GAIN / search->candidate_count);
    return after - before <= share * smaller(after - first, search->threshold - after) + 1e-9 * fabs(first);
}

static verdict run_rounds(mip_search *search, double *bound) {
    const parameters *tuned = search->parameters;
    double first = *bound;
    for (int round = 0, stalled = 0; round < tuned->cut_rounds && stalled < tuned->stalled_rounds; round++) {
        if (stop_requested(search->task.request.stop))
            return VERDICT_STOPPED;
        mip_search_root_heuristics(search, round);
        if (mip_search_is_close(search, *bound))
            break;
        double before = *bound;
        int added = separator_round(search->cuts.separator, CUTS_FROM_ALL);
        if (added < 0)
            return VERDICT_NO_MEMORY;
        audit_cuts(search);
        verdict result = added > 0 ? mip_search_relax_root(search, bound) : VERDICT_OPTIMAL;
        if (result != VERDICT_OPTIMAL)
            return result;
        mip_search_report(search, *bound);
        stalled = has_stalled(search, first, before, *bound) ? stalled + 1 + (added == 0) : 0;
    }
    return VERDICT_OPTIMAL;
}

verdict mip_search_cut_root(mip_search *search, double *bound) {
    const mip_request *request = &search->task.request;
    search_cuts *cuts = &search->cuts;
    cuts->pause = cuts->wait = 0;
    cuts->node_work = 0;
    cuts->is_of_use = false;
    verdict result = mip_search_relax_root(search, bound);
    double first = *bound;
    if (result == VERDICT_OPTIMAL)
        result = probe_root(search, bound);
    if (result != VERDICT_OPTIMAL)
        return result;
    if (!separator_start(&cuts->separator,
                         (cut_setting){search->form, search->lp, search->root_lower, search->root_upper,
                                       &cuts->probed, search->parameters, request->stop}))
        return VERDICT_NO_MEMORY;
    result = run_rounds(search, bound);
    /* Cuts that hardly move the bound only slow the nodes down. */
    double gap = isfinite(search->threshold) ? search->threshold - first : 1e-4 * (1 + fabs(first));
    cuts->is_of_use = result == VERDICT_OPTIMAL && *bound - first >= 0.02 * gap;
    cuts->root_end = mip_search_work(search);
    if (result == VERDICT_OPTIMAL || result == VERDICT_NUMERICS)
        separator_drop_cuts(cuts->separator, !cuts->is_of_use);
    return result == VERDICT_NUMERICS ? mip_search_relax_root(search, bound) : result;
}

static bool node_is_due(mip_search *search) {
    search_cuts *cuts = &search->cuts;
    if (!search->is_thorough || !cuts->is_of_use || search->candidate_count == 0 || cuts->wait-- > 0)
        return false;
    cuts->wait = 0;
    return (double)cuts->node_work <
           search->parameters->node_cut_share * (double)(mip_search_work(search) - cuts->root_end + 1);
}

verdict mip_search_cut_node(mip_search *search, double *bound) {
    search_cuts *cuts = &search->cuts;
    if (!node_is_due(search))
        return VERDICT_OPTIMAL;
    int64_t started = mip_search_work(search);
    double before = *bound;
    int added = separator_round(cuts->separator, CUTS_FROM_ROWS);
    if (added < 0)
        return VERDICT_NO_MEMORY;
    count_up(search->task.request.stop.counters, COUNT_NODE_CUTS, added);
    audit_cuts(search);
    verdict result = added > 0 ? mip_search_relax(search, bound) : VERDICT_OPTIMAL;
    double way = isfinite(search->threshold) ? search->threshold - before : 0;
    bool paid = result == VERDICT_CUTOFF || *bound - before > LEAST_NODE_GAIN * way;
    cuts->pause = paid ? cuts->pause / 2 : (int)smaller(2 * cuts->pause + 1, LONGEST_PAUSE);
    cuts->wait = cuts->pause;
    cuts->node_work += mip_search_work(search) - started;
    return result;
}

void mip_search_release_cuts(mip_search *search) {
    separator_free(search->cuts.separator);
    probing_release(&search->cuts.probed);
}
