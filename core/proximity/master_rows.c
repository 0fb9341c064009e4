/* Which cuts and links are rows of a master's LP. */
#include "core/proximity/master.h"

enum { CUTS_LOADED_AT_ONCE = 8, SPARE_ROWS = 16 };

struct master_basis {
    int users, cuts;
    size_t bytes;
    int cut[]; /* those that bind; the statuses of the columns and the base's rows follow */
};

/* Writes a cut as the row: entries >= *side. Needs the pool's lock. */
static int cut_as_row(const master *m, int number, int *index, double *value, double *side) {
    const cut *c = &m->family->cuts.cuts.at[number];
    double unit = c->group == TOTAL_CUT ? m->family->unit : 1;
    if (c->group >= 0)
        unit = m->family->group[c->group].unit;
    for (int t = 0; t < c->count; t++) {
        index[t] = m->family->cuts.terms.at[c->first + t].variable;
        value[t] = -m->family->cuts.terms.at[c->first + t].slope / unit;
    }
    *side = c->constant / unit;
    int count = c->count, first = c->group < 0 ? 0 : c->group;
    for (int g = first; g < (c->group == TOTAL_CUT ? m->family->groups : c->group + 1); g++) {
        index[count] = m->variables + g;
        value[count++] = m->family->group[g].unit / unit;
    }
    return count;
}

static bool add_cut_rows(master *m, const int *numbers, int count) {
    scratch *stack = &m->worker->stack;
    scratch_mark mark = stack->top;
    int *index = SCRATCH(stack, int, m->columns);
    double *value = SCRATCH(stack, double, m->columns);
    bool fits = !stack->failed;
    for (int k = 0; fits && k < count; k++) {
        cut_note *note = &m->notes.at[numbers[k]];
        if (note->is_row)
            continue;
        double side;
        int entries = cut_as_row(m, numbers[k], index, value, &side);
        fits = LIST_PUSH(m->added_rows, numbers[k]) &&
               lp_add_row(m->lp, entries, index, value, side, INFINITY) &&
               (note->is_live || LIST_PUSH(m->live, numbers[k]));
        if (fits)
            lp_set_row_leeway(m->lp, lp_rows(m->lp) - 1, m->family->cuts.cuts.at[numbers[k]].leeway);
        note->is_row = note->is_live = true;
    }
    scratch_return(stack, mark);
    return fits;
}

static bool notice_new_cuts(master *m) {
    int fresh = m->family->cuts.cuts.count - m->notes.count;
    if (!LIST_RESERVE(m->notes, fresh) || !LIST_RESERVE(m->live, fresh))
        return false;
    while (fresh-- > 0) {
        m->live.at[m->live.count++] = m->notes.count;
        m->notes.at[m->notes.count++] = (cut_note){m->scans, .is_live = true};
    }
    return true;
}

bool master_load_newest(master *m) {
    int newest[CUTS_LOADED_AT_ONCE], count = 0;
    spinlock_take(&m->family->cuts.lock);
    for (int k = m->family->cuts.cuts.count - 1; k >= 0 && count < CUTS_LOADED_AT_ONCE; k--)
        newest[count++] = k;
    bool fits = notice_new_cuts(m) && add_cut_rows(m, newest, count);
    spinlock_drop(&m->family->cuts.lock);
    return fits;
}

static bool add_link_row(master *m, int link) {
    const block *b = m->block;
    scratch *stack = &m->worker->stack;
    scratch_mark mark = stack->top;
    int *index = SCRATCH(stack, int, m->variables), count = 0;
    double *value = SCRATCH(stack, double, m->variables);
    if (stack->failed)
        return false;
    for (int e = b->link_start[link]; e < b->link_start[link + 1]; e++) {
        index[count] = b->link_index[e];
        value[count++] = b->link_value[e];
    }
    if (b->link_tie[link].coordinate >= 0) {
        index[count] = b->own.columns + b->link_tie[link].coordinate;
        value[count++] = b->link_tie[link].factor;
    }
    m->link_row[link] = lp_rows(m->lp);
    bool fits =
        LIST_PUSH(m->added_rows, -1 - link) && lp_add_row(m->lp, count, index, value, -INFINITY, INFINITY);
    scratch_return(stack, mark);
    return fits;
}

bool master_set_link_bounds(master *m, int link, double lower, double upper) {
    if (!m->link_row) {
        m->link_row = malloc((size_t)m->block->links * sizeof(int));
        if (!m->link_row)
            return master_failed(m);
        memset(m->link_row, -1, (size_t)m->block->links * sizeof(int));
    }
    if (m->link_row[link] < 0 && lower == -INFINITY && upper == INFINITY)
        return true;
    if (m->link_row[link] < 0 && !add_link_row(m, link))
        return master_failed(m);
    lp_set_row_bounds(m->lp, m->link_row[link], lower, upper);
    return true;
}

bool master_set_link_leeway(master *m, int link, double leeway) {
    if (!master_set_link_bounds(m, link, -DBL_MAX, DBL_MAX))
        return false;
    lp_set_row_leeway(m->lp, m->link_row[link], leeway);
    return true;
}

/* Drops the rows of cuts that are slack in the basis, and never a link's. */
static void drop_slack_cuts(master *m, const uint8_t *basis) {
    scratch *stack = &m->worker->stack;
    int rows = lp_rows(m->lp), first = m->base.rows, kept = 0;
    bool *drop = SCRATCH(stack, bool, rows);
    if (stack->failed)
        return;
    memset(drop, 0, (size_t)rows);
    for (int i = first; i < rows; i++) {
        int tag = m->added_rows.at[i - first];
        drop[i] = tag >= 0 && basis[m->columns + i] == LP_BASIC;
        if (tag < 0)
            m->link_row[-1 - tag] = first + kept;
        if (drop[i])
            m->notes.at[tag] = (cut_note){m->scans, .is_live = true};
        else
            m->added_rows.at[kept++] = tag;
    }
    m->added_rows.count = kept;
    m->most_rows = (int)smaller(m->columns + m->family->groups / 2.0, 1.5 * kept + m->family->groups);
    lp_remove_rows(m->lp, drop);
}

/* On the stack, with room for more rows; NULL without memory. */
static uint8_t *present_basis(master *m, int more_rows) {
    uint8_t *basis = SCRATCH(&m->worker->stack, uint8_t, m->columns + lp_rows(m->lp) + more_rows);
    if (basis)
        lp_get_basis(m->lp, basis);
    return basis;
}

static void retire_old_cuts(master *m) {
    int kept = 0, since = m->scans - (int)m->worker->parameters->cut_age;
    for (int k = 0; k < m->live.count; k++) {
        cut_note *note = &m->notes.at[m->live.at[k]];
        note->is_live = note->is_row || note->used_at >= since;
        m->live.at[kept] = m->live.at[k];
        kept += note->is_live;
    }
    m->live.count = kept;
}

/* Finds the most violated cut of each kind that is no row; kinds are counted from TOTAL_CUT. Needs the lock.
 */
static int find_violated(master *m, int *worst, double *above) {
    const cut_pool *cuts = &m->family->cuts;
    int kinds = m->family->groups - TOTAL_CUT, count = 0;
    above[0] = 0;
    above[FEASIBILITY_CUT - TOTAL_CUT] = TOLERANCE_FEASIBLE;
    for (int g = 0; g < m->family->groups; g++) {
        double cost = m->family->group[g].unit * m->point[m->variables + g];
        above[g - TOTAL_CUT] = cost + 1e-12 * (fabs(cost) + m->family->group[g].unit);
        above[0] += above[g - TOTAL_CUT];
    }
    memset(worst, -1, (size_t)kinds * sizeof(int));
    bool reads_all = !m->skips_old_cuts || ++m->scans % (int)m->worker->parameters->full_scan_every == 0;
    int64_t work = 0;
    for (int at = 0, end = reads_all ? cuts->cuts.count : m->live.count; at < end; at++) {
        int k = reads_all ? at : m->live.at[at];
        const cut *c = &cuts->cuts.at[k];
        double value = m->notes.at[k].is_row ? -INFINITY : cut_value(cuts, c, m->point);
        work += c->count + 4;
        if (value > above[c->group - TOTAL_CUT]) {
            above[c->group - TOTAL_CUT] = value;
            worst[c->group - TOTAL_CUT] = k;
        }
    }
    worker_count(m->worker, COUNT_WORK, work);
    if (reads_all && m->skips_old_cuts)
        retire_old_cuts(m);
    for (int kind = 0; kind < kinds; kind++)
        if (worst[kind] >= 0)
            worst[count++] = worst[kind];
    return count;
}

int master_add_violated(master *m, bool may_drop) {
    scratch *stack = &m->worker->stack;
    scratch_mark mark = stack->top;
    int *worst = SCRATCH(stack, int, m->family->groups - TOTAL_CUT), count = -1;
    double *violation = SCRATCH(stack, double, m->family->groups - TOTAL_CUT);
    spinlock_take(&m->family->cuts.lock);
    if (!stack->failed && notice_new_cuts(m))
        count = find_violated(m, worst, violation);
    if (count > 0 && may_drop && m->added_rows.count > m->most_rows + SPARE_ROWS)
        drop_slack_cuts(m, present_basis(m, 0));
    if (count > 0 && !add_cut_rows(m, worst, count))
        count = -1;
    spinlock_drop(&m->family->cuts.lock);
    scratch_return(stack, mark);
    return count;
}

int master_separate(master *m) {
    int added = master_add_violated(m, false);
    if (added < 0)
        master_failed(m);
    return added;
}

bool master_load_last(master *m) {
    cut_pool *pool = &m->family->cuts;
    spinlock_take(&pool->lock);
    bool fits = notice_new_cuts(m) && add_cut_rows(m, &(int){pool->cuts.count - 1}, 1);
    spinlock_drop(&pool->lock);
    return fits;
}

bool master_keep_row(master *m, linear_row row, double leeway) {
    return (cut_pool_add_row(&m->family->cuts, row, leeway) && master_load_last(m)) || master_failed(m);
}

master_basis *master_save_basis(master *m, int users) {
    scratch_mark mark = m->worker->stack.top;
    size_t statuses = (size_t)m->columns + (size_t)m->base.rows, bytes = sizeof(master_basis) + statuses;
    const uint8_t *basis = present_basis(m, 0);
    for (int k = 0; basis && k < m->added_rows.count; k++)
        bytes += basis[statuses + k] == LP_BASIC ? 0 : sizeof(int);
    master_basis *saved = basis && memo_budget_take(&m->worker->shared->budget, bytes) ? malloc(bytes) : NULL;
    if (saved) {
        *saved = (master_basis){users, 0, bytes};
        for (int k = 0; k < m->added_rows.count; k++)
            if (basis[statuses + k] != LP_BASIC && m->added_rows.at[k] >= 0)
                saved->cut[saved->cuts++] = m->added_rows.at[k];
        memcpy(saved->cut + saved->cuts, basis, statuses);
    }
    scratch_return(&m->worker->stack, mark);
    return saved;
}

static void set_statuses(master *m, const master_basis *saved, uint8_t *basis) {
    size_t statuses = (size_t)m->columns + (size_t)m->base.rows;
    memcpy(basis, saved->cut + saved->cuts, statuses);
    for (int k = 0; k < m->added_rows.count; k++) {
        int tag = m->added_rows.at[k];
        basis[statuses + k] = tag >= 0 && m->notes.at[tag].binds ? LP_AT_LOWER : LP_BASIC;
    }
}

void master_restore_basis(master *m, const master_basis *saved) {
    scratch_mark mark = m->worker->stack.top;
    uint8_t *basis = present_basis(m, saved->cuts);
    if (!basis) {
        master_failed(m);
        return;
    }
    for (int k = 0; k < saved->cuts; k++)
        m->notes.at[saved->cut[k]].binds = true;
    set_statuses(m, saved, basis);
    drop_slack_cuts(m, basis);
    spinlock_take(&m->family->cuts.lock);
    if (!add_cut_rows(m, saved->cut, saved->cuts))
        master_failed(m);
    spinlock_drop(&m->family->cuts.lock);
    set_statuses(m, saved, basis);
    lp_set_basis(m->lp, basis);
    for (int k = 0; k < saved->cuts; k++)
        m->notes.at[saved->cut[k]].binds = false;
    scratch_return(&m->worker->stack, mark);
}

void master_release_basis(master *m, master_basis *saved) {
    if (!saved || --saved->users > 0)
        return;
    atomic_fetch_add(&m->worker->shared->budget.bytes_left, (int64_t)saved->bytes);
    free(saved);
}

bool master_as_program(master *m, program *made) {
    scratch *stack = &m->worker->stack;
    const program *base = &m->base;
    int rows = base->rows, count = rows ? base->start[rows] : 0, most_rows = rows + m->added_rows.count;
    size_t most = (size_t)count + (size_t)m->added_rows.count * (size_t)m->columns;
    int *start = SCRATCH(stack, int, most_rows + 1), *index = SCRATCH(stack, int, most);
    double *value = SCRATCH(stack, double, most);
    double *lower = SCRATCH(stack, double, most_rows), *upper = SCRATCH(stack, double, most_rows);
    if (stack->failed)
        return master_failed(m);
    for (int e = 0; e < count; e++) {
        index[e] = base->index[e];
        value[e] = base->value[e];
    }
    for (int i = 0; i < rows; i++) {
        start[i] = base->start[i];
        lower[i] = base->row_lower[i];
        upper[i] = base->row_upper[i];
    }
    spinlock_take(&m->family->cuts.lock);
    for (int k = 0; k < m->added_rows.count; k++) {
        if (m->added_rows.at[k] < 0)
            continue;
        start[rows] = count;
        count += cut_as_row(m, m->added_rows.at[k], index + count, value + count, &lower[rows]);
        upper[rows++] = INFINITY;
    }
    spinlock_drop(&m->family->cuts.lock);
    start[rows] = count;
    *made = (program){rows,  m->columns, start,    index,    value,         lower,
                      upper, base->cost, m->lower, m->upper, base->integer, base->leeway};
    return true;
}
