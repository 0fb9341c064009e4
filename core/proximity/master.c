#include "core/proximity/master.h"

#include "core/base/tolerance.h"
#include "core/proximity/crossing/quantiles.h"
#include "core/proximity/known.h"

/* Mixing cuts converge slowly, and only the sweeps bring new directions for them. */
enum { MIXING_ROUNDS = 3 };
enum { ROUNDS_THAT_DROP = 16, FENCE_GROWTH = 8 };
#define FARTHEST_FENCE 1e15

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
    m->next_group = m->added_rows.count = m->notes.count = m->live.count = m->scans = 0;
    m->skips_old_cuts = false;
    m->most_rows = m->columns + m->family->groups / 2;
    m->fence = 0;
    m->link_row = NULL;
    m->mark = me->stack.top;
    m->lp = m->lp ? m->lp : lp_new();
    if (m->lp && build_columns(m, state) && rows_with_state_columns(b, &me->stack, &m->base) &&
        lp_load(m->lp, &m->base) && master_load_newest(m))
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
        free(m->notes.at);
        free(m->live.at);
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

void master_keep_cut(master *m, int group, const plane *cut, counter kind) {
    worker_count(m->worker, kind, 1);
    /* These hold only for better points. */
    if (kind != COUNT_HULL_CUTS && kind != COUNT_BUNDLE_CUTS && kind != COUNT_JOINT_CUTS)
        known_audit_cut(m->worker, m->block, group, cut);
    if (!cut_pool_add(&m->family->cuts, group, m->variables, cut))
        master_failed(m);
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
    for (int round = 0, mixed = 0;; round++) {
        verdict v = solve_lp(m, cutoff);
        bool unbounded = v == VERDICT_UNBOUNDED;
        if (unbounded) {
            m->fence = m->fence > 0 ? m->fence : FENCE_GROWTH * size_of_sides(&m->base);
            v = m->fence > FARTHEST_FENCE ? VERDICT_NUMERICS : solve_within_fence(m);
        }
        if (v != VERDICT_OPTIMAL)
            return v > VERDICT_CUTOFF ? halt_with(h, v) : v;
        /* Dropping rows in every round could cycle. */
        int added = master_add_violated(m, !unbounded && round < ROUNDS_THAT_DROP);
        if (added == 0 && m->family->quantiles && mixed++ < MIXING_ROUNDS)
            added = quantiles_separate(m);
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

bool master_deepest_point(master *m, double *point) {
    cut_pool *pool = &m->family->cuts;
    memset(point, 0, (size_t)m->variables * sizeof *point);
    spinlock_take(&pool->lock);
    for (const cut *c = pool->cuts.at; c < pool->cuts.at + pool->cuts.count; c++)
        for (int t = c->first; c->group == FEASIBILITY_CUT && t < c->first + c->count; t++)
            if (pool->terms.at[t].variable < m->variables)
                point[pool->terms.at[t].variable] += pool->terms.at[t].slope;
    spinlock_drop(&pool->lock);
    for (int j = 0; j < m->columns; j++)
        lp_set_cost(m->lp, j,
                    j < m->variables && isfinite(point[j] > 0 ? m->lower[j] : m->upper[j]) ? point[j] : 0);
    bool found = lp_solve(m->lp, INFINITY, m->worker->stop) == VERDICT_OPTIMAL;
    if (found)
        memcpy(point, lp_values(m->lp), (size_t)m->variables * sizeof *point);
    if (found && m->family->ceiling != NONE) {
        int j = m->block->link_index[m->block->link_start[m->family->ceiling]];
        point[j] = smaller(larger(point[j], m->point[j]) + fabs(point[j]) + 1, m->upper[j]);
    }
    for (int j = 0; j < m->columns; j++)
        lp_set_cost(m->lp, j, m->base.cost[j]);
    return found;
}
