/* Learns why a node has failed. A row or an lp's proof names the bounds that it needs. Those are traded for
 * their own reasons until one is left since the last branching, and none is on a continuous column. */
#include "core/mip/mip_search.h"

/* Of a sum's terms: an explanation drops bounds only from what a failure exceeds this by. */
#define ROW_MARGIN 1e-6
/* Of its terms: the most that a reduced cost can be off by. */
#define PROOF_NOISE 1e-11
/* The lp trusts its reduced costs on bounds that are further off than this many times the value. */
#define PROOF_REACH 1e4
enum { BLAMED_PER_LITERAL = 10 };

typedef struct {
    mip_search *search;
    conflict_pool *pool;
    bound_trail *trail;
    int last_branching; /* its entry */
    int blamed, recent; /* entries that are blamed, and those of them from the last branching on */
} conflict_analysis;

static bool begin(conflict_analysis *a, mip_search *search) {
    formulation *form = search->form;
    conflict_pool *pool = &search->conflicts;
    if (!search->is_thorough || search->parameters->conflict_length == 0 || !form->trail.is_on ||
        conflict_pool_is_full(pool))
        return false;
    *a = (conflict_analysis){search, pool, &form->trail, form->trail.entries.count - 1, 0, 0};
    while (a->last_branching > 0 && a->trail->entries.at[a->last_branching].reason != REASON_BRANCHING)
        a->last_branching--;
    pool->suspects.count = pool->found.count = 0;
    return LIST_RESERVE(pool->suspects, form->columns) && LIST_RESERVE(pool->order, 2L * form->columns) &&
           LIST_RESERVE(pool->found, 2L * form->columns);
}

static void blame(conflict_analysis *a, int entry) {
    if (entry < 0 || a->trail->entries.at[entry].is_blamed)
        return;
    a->trail->entries.at[entry].is_blamed = true;
    a->blamed++;
    a->recent += entry >= a->last_branching;
}

/* Blames the suspects that the sum needs, given that it may fall by `slack`. */
static void blame_suspects(conflict_analysis *a, double slack) {
    const trail_entry *entries = a->trail->entries.at;
    keyed_item *order = a->pool->order.at;
    int count = a->pool->suspects.count;
    for (int k = 0; k < count; k++) {
        suspect s = a->pool->suspects.at[k];
        float share =
            (float)smaller(s.rate * (entries[s.entry].level - a->trail->start[entries[s.entry].end]), 1e30);
        uint32_t bits;
        memcpy(&bits, &share, sizeof bits);
        order[k] = (keyed_item){bits >> 16, k};
    }
    if (slack > 0)
        items_sort(order, order + count, count);
    for (int k = 0; k < count; k++) {
        suspect s = a->pool->suspects.at[order[k].item];
        for (; s.entry >= 0 && !entries[s.entry].is_blamed; s.entry = entries[s.entry].previous) {
            const trail_entry *e = &entries[s.entry];
            double fall = s.rate * (e->level - trail_level(a->trail, e->end, e->previous));
            if (!(fall < slack))
                break;
            slack -= fall;
        }
        blame(a, s.entry);
    }
    a->pool->suspects.count = 0;
}

/* Lists the ends that hold sign * activity up, as they were before an entry, but for that entry's column.
 * Returns by how much they safely pass the row's side, once that entry's bound is denied. */
static double suspect_row(conflict_analysis *a, int row, double sign, int before) {
    formulation *form = a->search->form;
    const trail_entry *entries = a->trail->entries.at;
    int own = before < a->trail->entries.count ? entries[before].end / 2 : -1;
    double excess = sign > 0 ? -form->row_upper[row] : form->row_lower[row], size = 1 + fabs(excess);
    for (int e = form->by_row.start[row]; e < form->by_row.start[row + 1]; e++) {
        int j = form->by_row.index[e], end = end_of(j, sign * form->by_row.value[e] < 0);
        int entry = a->trail->latest[end];
        while (entry >= before)
            entry = entries[entry].previous;
        double rate = fabs(form->by_row.value[e]);
        double level = j == own ? 1 - entries[before].level : trail_level(a->trail, end, entry);
        excess += rate * level;
        size += rate * (1 + fabs(level));
        if (j != own && entry >= 0)
            a->pool->suspects.at[a->pool->suspects.count++] = (suspect){rate, entry};
    }
    form->work += 10 * (int64_t)sparse_length(&form->by_row, row);
    return own >= 0 && !form->integer[own] ? 0 : excess - (ROW_MARGIN + form->leeway) * size;
}

static void blame_literals(conflict_analysis *a, int number, int except_end) {
    learnt_conflict *c = &a->pool->all.at[number];
    const trail_entry *entries = a->trail->entries.at;
    c->was_used = true;
    for (int k = 0; k < c->count; k++) {
        literal l = a->pool->literals.at[c->first + k];
        int entry = l.end == except_end ? -1 : a->trail->latest[l.end];
        while (entry >= 0 && trail_level(a->trail, l.end, entries[entry].previous) >= l.level)
            entry = entries[entry].previous;
        blame(a, entry);
    }
}

static void blame_reason(conflict_analysis *a, int entry) {
    const sparse *rows = &a->search->form->by_row;
    trail_entry e = a->trail->entries.at[entry];
    if (e.reason <= REASON_CONFLICT) {
        blame_literals(a, REASON_CONFLICT - e.reason, e.end ^ 1);
        return;
    }
    int at = rows->start[e.reason];
    while (rows->index[at] != e.end / 2)
        at++;
    blame_suspects(a, suspect_row(a, e.reason, (rows->value[at] > 0) == e.end % 2 ? 1 : -1, entry));
}

/* A later entry of the same end says more. */
static void add_literal(conflict_pool *pool, trail_entry e) {
    for (int k = 0; k < pool->found.count; k++)
        if (pool->found.at[k].end == e.end)
            return;
    pool->found.at[pool->found.count++] = (literal){e.level, e.end};
}

/* Leaves the conflict in `found`, latest first, and no entry blamed. False when it is of no use. */
static bool resolve(conflict_analysis *a) {
    double longest = a->search->parameters->conflict_length;
    bool is_useful = true;
    for (int entry = a->trail->entries.count - 1; a->blamed > 0; entry--) {
        trail_entry *e = &a->trail->entries.at[entry];
        if (!e->is_blamed)
            continue;
        e->is_blamed = false;
        a->blamed--;
        a->recent -= entry >= a->last_branching;
        bool has_reason = e->reason >= 0 || e->reason <= REASON_CONFLICT;
        bool is_literal = a->search->form->integer[e->end / 2] && fabs(e->level) < EXACT_INTEGER_LIMIT;
        is_useful &= a->blamed <= BLAMED_PER_LITERAL * longest && (has_reason || is_literal);
        if (is_useful && has_reason && (a->recent > 0 || !is_literal))
            blame_reason(a, entry);
        else if (is_useful)
            add_literal(a->pool, *e);
        is_useful &= a->pool->found.count <= longest;
    }
    return is_useful && a->pool->found.count > 0;
}

static void audit_conflict(const mip_search *search) {
    known_point known = search->task.request.known;
    if (!known_is_wanted(known, search->threshold))
        return;
    bool escapes = false;
    for (int k = 0; k < search->conflicts.found.count; k++) {
        literal l = search->conflicts.found.at[k];
        escapes |= (l.end % 2 ? -known.x[l.end / 2] : known.x[l.end / 2]) < l.level - 0.5;
    }
    audit_require(known.audit, escapes, "a conflict");
}

static void deny_at_root(mip_search *search, literal l) {
    int j = l.end / 2;
    if (l.end % 2)
        search->root_lower[j] = clamped(1 - l.level, search->root_lower[j], search->root_upper[j]);
    else
        search->root_upper[j] = clamped(l.level - 1, search->root_lower[j], search->root_upper[j]);
    search->root_has_moved = true;
}

static void learn(conflict_analysis *a) {
    mip_search *search = a->search;
    if (!resolve(a))
        return;
    audit_conflict(search);
    count_up(search->task.request.stop.counters, COUNT_CONFLICTS, 1);
    /* The bounds behind it may hold only for the points that are still wanted. */
    mip_search_close(search, search->threshold);
    if (a->pool->found.count == 1)
        deny_at_root(search, a->pool->found.at[0]);
    else
        conflict_pool_add(a->pool, search->form, a->pool->found.at, a->pool->found.count);
}

static void learn_from_row(mip_search *search, int row) {
    conflict_analysis a;
    if (!begin(&a, search))
        return;
    for (int sign = -1; sign <= 1; sign += 2) {
        double slack = suspect_row(&a, row, sign, INT_MAX);
        if (slack > 0) {
            blame_suspects(&a, slack);
            learn(&a);
            return;
        }
        a.pool->suspects.count = 0;
    }
}

static void learn_from_conflict(mip_search *search, int number) {
    conflict_analysis a;
    if (!begin(&a, search))
        return;
    blame_literals(&a, number, -1);
    learn(&a);
}

/* The size of the terms behind the proof's reduced costs. */
static double proof_size(mip_search *search) {
    const sparse *rows = &search->form->by_row;
    const double *duals = lp_duals(search->lp);
    double size = 0;
    for (int i = 0; i < rows->count; i++)
        for (int e = rows->start[i]; duals[i] != 0 && e < rows->start[i + 1]; e++)
            size = larger(size, fabs(duals[i] * rows->value[e]));
    return size;
}

void mip_search_learn_from_proof(mip_search *search, double excess) {
    conflict_analysis a;
    if (!begin(&a, search))
        return;
    const double *reduced = lp_reduced_costs(search->lp);
    double size = proof_size(search), doubt = 0;
    for (int entry = 0; entry < a.trail->entries.count; entry++) {
        trail_entry e = a.trail->entries.at[entry];
        double rate = e.end % 2 ? -reduced[e.end / 2] : reduced[e.end / 2];
        if (a.trail->latest[e.end] != entry)
            continue;
        doubt +=
            (size + fabs(rate)) * smaller(e.level - a.trail->start[e.end], PROOF_REACH * (1 + fabs(e.level)));
        if (rate > 0)
            a.pool->suspects.at[a.pool->suspects.count++] = (suspect){rate, entry};
    }
    search->form->work += search->form->by_row.entries + 20 * (int64_t)a.trail->entries.count;
    if (!(excess > PROOF_NOISE * doubt))
        return;
    blame_suspects(&a, (1 - ROW_MARGIN) * (excess - PROOF_NOISE * doubt));
    learn(&a);
}

bool mip_search_propagate(mip_search *search) {
    formulation *form = search->form;
    conflict_pool *pool = &search->conflicts;
    bool has_conflicts = form->trail.is_on && pool->all.count > 0;
    int broken = has_conflicts ? conflict_pool_try_new(pool, form) : -1;
    bool is_feasible = broken < 0;
    while (is_feasible) {
        is_feasible = formulation_propagate(form);
        if (!is_feasible)
            learn_from_row(search, form->failed_row);
        else if (!has_conflicts || form->trail.watched == form->trail.entries.count)
            break;
        else
            is_feasible = (broken = conflict_pool_follow_trail(pool, form)) < 0;
    }
    if (broken >= 0)
        learn_from_conflict(search, broken);
    formulation_clear_queue(form);
    count_up(search->task.request.stop.counters, COUNT_WORK, form->work);
    form->work = 0;
    return is_feasible;
}
