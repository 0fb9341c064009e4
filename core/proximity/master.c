#include "core/proximity/master.h"

#include "core/base/tolerance.h"
#include "core/proximity/known.h"

enum { CUTS_LOADED_AT_ONCE = 8, SPARE_ROWS = 16, FENCE_GROWTH = 8 };
#define FARTHEST_FENCE 1e15

static bool master_failed(const master *m) {
    out_of_memory(m->worker);
    return false;
}

static bool build_columns(master *m, const double *state) {
    const program *own = &m->block->own;
    scratch *stack = &m->worker->stack;
    double *cost = SCRATCH(stack, double, 4 * (size_t)m->columns);
    bool *integer = SCRATCH(stack, bool, m->columns);
    if (stack->failed)
        return false;
    m->lower = cost + m->columns;
    m->upper = m->lower + m->columns;
    m->point = m->upper + m->columns;
    for (int j = 0; j < m->columns; j++) {
        integer[j] = j < own->columns && own->integer[j];
        if (j < own->columns) {
            cost[j] = own->cost[j];
            m->lower[j] = own->lower[j];
            m->upper[j] = own->upper[j];
        } else if (j < m->variables) {
            cost[j] = 0;
            m->lower[j] = m->upper[j] = state[j - own->columns];
        } else {
            const child_group *group = &m->family->group[j - m->variables];
            cost[j] = group->unit;
            m->lower[j] = group->floor / group->unit;
            m->upper[j] = INFINITY;
        }
    }
    m->base = *own;
    m->base.columns = m->columns;
    m->base.cost = cost;
    m->base.lower = m->lower;
    m->base.upper = m->upper;
    m->base.integer = integer;
    return true;
}

bool rows_with_state_columns(const block *b, scratch *stack, program *rows) {
    if (b->states == 0 || b->own.rows == 0)
        return true;
    int most = b->own.start[b->own.rows] - b->own.start[0] + b->own.rows, count = 0;
    int *start = SCRATCH(stack, int, b->own.rows + 1), *index = SCRATCH(stack, int, most);
    double *value = SCRATCH(stack, double, most);
    if (stack->failed)
        return false;
    for (int i = 0; i < b->own.rows; i++) {
        start[i] = count;
        for (int e = b->own.start[i]; e < b->own.start[i + 1]; e++) {
            index[count] = b->own.index[e];
            value[count++] = b->own.value[e];
        }
        if (b->row_tie[i].coordinate >= 0) {
            index[count] = b->own.columns + b->row_tie[i].coordinate;
            value[count++] = b->row_tie[i].factor;
        }
    }
    start[b->own.rows] = count;
    rows->start = start;
    rows->index = index;
    rows->value = value;
    return true;
}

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
        double side;
        int entries = cut_as_row(m, numbers[k], index, value, &side);
        fits =
            LIST_PUSH(m->added_rows, numbers[k]) && lp_add_row(m->lp, entries, index, value, side, INFINITY);
        if (fits)
            lp_set_row_leeway(m->lp, lp_rows(m->lp) - 1, m->family->cuts.cuts.at[numbers[k]].leeway);
        m->cut_is_row.at[numbers[k]] = true;
    }
    scratch_return(stack, mark);
    return fits;
}

static bool notice_new_cuts(master *m) {
    if (!LIST_RESERVE(m->cut_is_row, m->family->cuts.cuts.count - m->cut_is_row.count))
        return false;
    while (m->cut_is_row.count < m->family->cuts.cuts.count)
        m->cut_is_row.at[m->cut_is_row.count++] = false;
    return true;
}

/* The newest cuts are the likeliest to bind. */
static bool load_newest_cuts(master *m) {
    int newest[CUTS_LOADED_AT_ONCE], count = 0;
    spinlock_take(&m->family->cuts.lock);
    for (int k = m->family->cuts.cuts.count - 1; k >= 0 && count < CUTS_LOADED_AT_ONCE; k--)
        newest[count++] = k;
    bool fits = notice_new_cuts(m) && add_cut_rows(m, newest, count);
    spinlock_drop(&m->family->cuts.lock);
    return fits;
}

master *master_open(worker *me, const block *b, const double *state) {

    master *m = me->spare_masters ? me->spare_masters : calloc(1, sizeof *m);
    if (!m) {
        halt_with(me->halt, VERDICT_NO_MEMORY);
        return NULL;
    }
    me->spare_masters = m->next_spare;
    m->worker = me;
    m->block = b;
    m->family = family_of(me, b);
    m->variables = b->own.columns + b->states;
    m->columns = m->variables + m->family->groups;
    m->next_group = m->added_rows.count = m->cut_is_row.count = 0;
    m->fence = 0;
    m->link_row = NULL;
    m->mark = me->stack.top;
    m->lp = m->lp ? m->lp : lp_new();
    if (m->lp && build_columns(m, state) && rows_with_state_columns(b, &me->stack, &m->base) &&
        lp_load(m->lp, &m->base) && load_newest_cuts(m))
        return m;
    master_failed(m);
    master_close(m);
    return NULL;
}

void master_close(master *m) {
    if (!m)
        return;
    worker *me = m->worker;
    free(m->link_row);
    scratch_return(&me->stack, m->mark);
    m->next_spare = me->spare_masters;
    me->spare_masters = m;
}

void master_free_spares(worker *me) {
    for (master *m = me->spare_masters, *next; m; m = next) {
        next = m->next_spare;
        lp_free(m->lp);
        free(m->added_rows.at);
        free(m->cut_is_row.at);
        free(m);
    }
}

void master_set_bounds(master *m, int column, double lower, double upper) {
    if (m->lower[column] == lower && m->upper[column] == upper)
        return;
    m->lower[column] = lower;
    m->upper[column] = upper;
    lp_set_column_bounds(m->lp, column, lower, upper);
}

void master_set_group_floor(master *m, int group, double cost) {
    const child_group *g = &m->family->group[group];
    master_set_bounds(m, m->variables + group, larger(cost, g->floor) / g->unit, INFINITY);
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

/* Drops the added rows that bind nothing: slack cuts, and never a link's. */
static void drop_slack_cuts(master *m) {
    scratch *stack = &m->worker->stack;
    scratch_mark mark = stack->top;
    int rows = lp_rows(m->lp), first = m->base.rows, kept = 0;
    uint8_t *basis = SCRATCH(stack, uint8_t, m->columns + rows);
    bool *drop = SCRATCH(stack, bool, rows);
    if (stack->failed)
        return;
    lp_get_basis(m->lp, basis);
    memset(drop, 0, (size_t)rows);
    for (int i = first; i < rows; i++) {
        int tag = m->added_rows.at[i - first];
        drop[i] = tag >= 0 && basis[m->columns + i] == LP_BASIC;
        if (tag < 0)
            m->link_row[-1 - tag] = first + kept;
        if (drop[i])
            m->cut_is_row.at[tag] = false;
        else
            m->added_rows.at[kept++] = tag;
    }
    m->added_rows.count = kept;
    lp_remove_rows(m->lp, drop);
    scratch_return(stack, mark);
}

/* Finds the most violated cut of each kind that is no row; kinds are counted from TOTAL_CUT. Needs the lock.
 */
static int find_violated(const master *m, int *worst, double *above) {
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
    for (int k = 0; k < cuts->cuts.count; k++) {
        const cut *c = &cuts->cuts.at[k];
        double value = cut_value(cuts, c, m->point);
        if (value > above[c->group - TOTAL_CUT] && !m->cut_is_row.at[k]) {
            above[c->group - TOTAL_CUT] = value;
            worst[c->group - TOTAL_CUT] = k;
        }
    }
    for (int kind = 0; kind < kinds; kind++)
        if (worst[kind] >= 0)
            worst[count++] = worst[kind];
    return count;
}

/* Returns how many cuts became rows, or -1 without memory. */
static int add_violated_cuts(master *m, bool may_drop) {
    scratch *stack = &m->worker->stack;
    scratch_mark mark = stack->top;
    int *worst = SCRATCH(stack, int, m->family->groups - TOTAL_CUT), count = -1;
    double *violation = SCRATCH(stack, double, m->family->groups - TOTAL_CUT);
    spinlock_take(&m->family->cuts.lock);
    if (!stack->failed && notice_new_cuts(m))
        count = find_violated(m, worst, violation);
    worker_count(m->worker, COUNT_WORK,
                 m->family->cuts.terms.count + 4 * (int64_t)m->family->cuts.cuts.count);
    if (count > 0 && may_drop && m->added_rows.count > m->columns + m->family->groups / 2 + SPARE_ROWS)
        drop_slack_cuts(m);
    if (count > 0 && !add_cut_rows(m, worst, count))
        count = -1;
    spinlock_drop(&m->family->cuts.lock);
    scratch_return(stack, mark);
    return count;
}

void master_keep_cut(master *m, int group, const plane *cut, counter kind) {
    worker_count(m->worker, kind, 1);
    if (kind != COUNT_HULL_CUTS) /* a hull holds only for points that beat the incumbent */
        known_audit_cut(m->worker, m->block, group, cut);
    if (!cut_pool_add(&m->family->cuts, group, m->variables, cut))
        master_failed(m);
}

int master_separate(master *m) {
    int added = add_violated_cuts(m, false);
    if (added < 0)
        master_failed(m);
    return added;
}

static verdict solve_lp(master *m, double cutoff) {
    verdict v = lp_solve(m->lp, cutoff, m->worker->stop);
    if (v == VERDICT_OPTIMAL)
        memcpy(m->point, lp_values(m->lp), (size_t)m->columns * sizeof(double));
    return v;
}

static double size_of_sides(const program *p) {
    double size = 1;
    for (int i = 0; i < p->rows; i++) {
        double side = smaller(fabs(p->row_lower[i]), fabs(p->row_upper[i]));
        size = isfinite(side) ? larger(size, side) : size;
    }
    return size;
}

/* Finds any point, then the best one within the fence around it. Only the variables are fenced in
 * earnest: a group's cost is held up merely so that the LP has an optimum before the group has a cut. */
static verdict solve_within_fence(master *m) {
    for (int j = 0; j < m->columns; j++)
        lp_set_cost(m->lp, j, 0);
    verdict v = solve_lp(m, INFINITY);
    if (v == VERDICT_INFEASIBLE)
        lp_bound(m->lp);
    for (int j = 0; v == VERDICT_OPTIMAL && j < m->columns; j++) {
        double reach = j < m->variables ? m->fence : m->fence * m->fence;
        lp_set_cost(m->lp, j, m->base.cost[j]);
        lp_set_column_bounds(m->lp, j, larger(m->lower[j], m->point[j] - reach),
                             j < m->variables ? smaller(m->upper[j], m->point[j] + reach) : INFINITY);
    }
    if (v != VERDICT_OPTIMAL)
        return v;
    v = solve_lp(m, INFINITY);
    for (int j = 0; j < m->columns; j++)
        lp_set_column_bounds(m->lp, j, m->lower[j], m->upper[j]);
    return v == VERDICT_OPTIMAL || v > VERDICT_CUTOFF ? v : VERDICT_NUMERICS;
}

verdict master_solve(master *m, double cutoff) {
    halt *h = m->worker->halt;
    if (m->fence > 0) /* an infeasible fenced solve leaves the costs at zero, to keep its ray */
        for (int j = 0; j < m->columns; j++)
            lp_set_cost(m->lp, j, m->base.cost[j]);
    for (int round = 0;; round++) {
        verdict v = solve_lp(m, cutoff);
        bool unbounded = v == VERDICT_UNBOUNDED;
        if (unbounded) {
            m->fence = m->fence > 0 ? m->fence : FENCE_GROWTH * size_of_sides(&m->base);
            v = m->fence > FARTHEST_FENCE ? VERDICT_NUMERICS : solve_within_fence(m);
        }
        if (v != VERDICT_OPTIMAL)
            return v > VERDICT_CUTOFF ? halt_with(h, v) : v;
        /* Dropping rows in every round could cycle. */
        int added = add_violated_cuts(m, !unbounded && round < SPARE_ROWS);
        if (added < 0)
            return halt_with(h, VERDICT_NO_MEMORY);
        if (added == 0 && unbounded)
            m->fence *= 2;
        if (added == 0)
            return unbounded ? VERDICT_UNBOUNDED : VERDICT_OPTIMAL;
    }
}

double master_bound_with(master *m, group_report *reports, double cutoff) {
    scratch *stack = &m->worker->stack;
    int *index = SCRATCH(stack, int, m->variables + 1), first = lp_rows(m->lp);
    double *entry = SCRATCH(stack, double, m->variables + 1);
    bool *added = SCRATCH(stack, bool, first + m->family->groups), fits = !stack->failed;
    uint8_t *basis = SCRATCH(stack, uint8_t, m->columns + first);
    if (!fits || !basis)
        return -INFINITY;
    lp_get_basis(m->lp, basis);
    for (int g = 0; fits && g < m->family->groups; g++) {
        double unit = m->family->group[g].unit;
        safe_sum side = {plane_settle(&reports[g].cut, m->block), 0, 0};
        int count = 0;
        for (int v = 0; v < m->variables; v++) {
            double slope = reports[g].cut.slope[v].high;
            index[count] = v;
            entry[count] = -slope / unit;
            count += slope != 0;
            safe_add_product(&side, -slope, reports[g].cut.point[v]);
        }
        index[count] = m->variables + g;
        entry[count++] = 1;
        fits = !m->family->group[g].has_integer ||
               lp_add_row(m->lp, count, index, entry, safe_below(side) / unit, INFINITY);
    }
    verdict v = fits ? lp_solve(m->lp, cutoff, m->worker->stop) : VERDICT_NO_MEMORY;
    double bound = v == VERDICT_OPTIMAL || v == VERDICT_CUTOFF ? lp_bound(m->lp) : -INFINITY;
    for (int i = 0; i < lp_rows(m->lp); i++)
        added[i] = i >= first;
    lp_remove_rows(m->lp, added);
    lp_set_basis(m->lp, basis);
    return bound;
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
