/* The way from the root to the node at hand. A node's chain holds only the changes that propagation would not
 * find again. Going to another node undoes the trail as far as the two chains differ. */
#include "core/mip/mip_search.h"

static int path_end(const mip_search *search) {
    return search->path.count ? search->path.at[search->path.count - 1].change : -1;
}

/* The path keeps its chain alive, so that no other takes its places. */
static void cut_path(mip_search *search, int length) {
    int end = path_end(search);
    if (length >= search->path.count)
        return;
    formulation_undo(search->form, search->path.at[length].mark);
    search->path.count = length;
    node_queue_share(&search->queue, path_end(search));
    node_queue_drop(&search->queue, end);
}

/* There must be room on the path. */
static void extend_path(mip_search *search, int change, int mark) {
    node_queue_share(&search->queue, change);
    node_queue_drop(&search->queue, path_end(search));
    search->path.at[search->path.count++] = (path_step){change, mark};
}

/* CUTOFF when the root's bounds leave no point. */
static verdict start_at_root(mip_search *search) {
    formulation *form = search->form;
    search->root_has_moved = true;
    cut_path(search, 0);
    formulation_undo(form, 0);
    form->trail.is_on = false;
    if (conflict_pool_is_full(&search->conflicts))
        conflict_pool_thin(&search->conflicts);
    for (int j = 0; j < form->columns; j++)
        if (!formulation_narrow(form, j, search->root_lower[j], search->root_upper[j]))
            return VERDICT_CUTOFF;
    if (!mip_search_propagate(search))
        return VERDICT_CUTOFF;
    mip_search_keep_root_bounds(search);
    search->root_has_moved = false;
    search->lp_is_stale = true;
    return formulation_begin_trail(form) ? VERDICT_DONE : VERDICT_NO_MEMORY;
}

/* Propagates before each branching, so that the path can be cut back to there. */
static bool replay(mip_search *search, int length) {
    formulation *form = search->form;
    while (search->path.count < length) {
        int slot = search->path.at[search->path.count].change;
        bound_change change = search->queue.changes.at[slot];
        if (change.is_branching && !mip_search_propagate(search))
            return false;
        int mark = form->trail.entries.count;
        form->trail.reason = change.is_branching ? REASON_BRANCHING : REASON_UNTOLD;
        bool fits = formulation_narrow(form, change.column, change.lower, change.upper);
        form->trail.reason = REASON_UNTOLD;
        if (!fits)
            return false;
        extend_path(search, slot, mark);
    }
    return true;
}

static bool chain_holds_known(const mip_search *search, int chain) {
    known_point known = search->task.request.known;
    const bound_change *changes = search->queue.changes.at;
    bool holds = known_is_wanted(known, search->threshold) &&
                 known_is_within(known, search->form->columns, search->root_lower, search->root_upper);
    for (int c = chain; holds && c >= 0; c = changes[c].previous)
        holds =
            known.x[changes[c].column] >= changes[c].lower && known.x[changes[c].column] <= changes[c].upper;
    return holds;
}

static verdict move_to(mip_search *search, int chain) {
    const bound_change *changes = search->queue.changes.at;
    int length = chain >= 0 ? changes[chain].length : 0, shared = chain;
    while (shared >= 0 && (changes[shared].length > search->path.count ||
                           search->path.at[changes[shared].length - 1].change != shared))
        shared = changes[shared].previous;
    cut_path(search, shared >= 0 ? changes[shared].length : 0);
    if (!LIST_RESERVE(search->path, length))
        return VERDICT_NO_MEMORY;
    for (int c = chain; c != shared; c = changes[c].previous)
        search->path.at[changes[c].length - 1].change = c;
    return replay(search, length) ? VERDICT_DONE : VERDICT_CUTOFF;
}

verdict mip_search_enter(mip_search *search, int chain) {
    bool held = chain_holds_known(search, chain);
    verdict result = VERDICT_DONE;
    if (search->root_has_moved || conflict_pool_is_full(&search->conflicts))
        result = start_at_root(search);
    if (result == VERDICT_DONE)
        result = move_to(search, chain);
    search->recorded = search->form->trail.entries.count;
    mip_search_audit(search, held, result == VERDICT_CUTOFF, "the way to a node");
    return result;
}

bool mip_search_record(mip_search *search, int *chain) {
    const bound_trail *trail = &search->form->trail;
    for (; search->recorded < trail->entries.count; search->recorded++) {
        trail_entry e = trail->entries.at[search->recorded];
        if (e.reason != REASON_UNTOLD)
            continue;
        bound_change change = {e.end % 2 ? -INFINITY : e.level, e.end % 2 ? -e.level : INFINITY,
                               .column = e.end / 2};
        if (!LIST_RESERVE(search->path, 1) || !node_queue_extend(&search->queue, chain, change))
            return false;
        extend_path(search, *chain, search->recorded);
    }
    return !trail->is_out_of_memory;
}
