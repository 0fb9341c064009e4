#include "core/proximity/crossing/blend.h"

#include "core/base/editable.h"
#include "core/base/tolerance.h"

static const family *root_family(const worker *me) {
    return family_of(me, me->shared->tree->root);
}

void blend_release(blend *b) {
    for (int k = 0; k < MOST_PROPOSALS; k++)
        free(b->at[k].y);
    lp_free(b->lp);
}

static void measure(worker *me, const proposal *p) {
    const tree *t = me->shared->tree;
    const priced_rows *rows = &t->priced;
    const family *f = root_family(me);
    double *usage = memset(p->usage, 0, (size_t)f->groups * (size_t)(rows->count + 1) * sizeof *usage);
    for (const child_group *group = f->group; group < f->group + f->groups; group++, usage += rows->count + 1)
        for (int m = group->first; m < group->end; m++) {
            const child *kid = &t->root->child[f->member[m]];
            int first = f->offset[f->member[m]];
            for (int j = first; j < first + kid->block->own.columns; j++) {
                usage[rows->count] += kid->weight * kid->block->own.cost[j - first] * p->y[j];
                for (int e = rows->start[j]; e < rows->start[j + 1]; e++)
                    usage[rows->row[e]] += rows->value[e] * p->y[j];
            }
        }
    worker_spend(me, 3 * (int64_t)t->root->total_columns);
}

static void blend_columns(const blend *b, int group, int first, int end, double *y) {
    int used[MOST_PROPOSALS], count = 0;
    for (int k = 0; k < b->count; k++)
        if (b->at[k].share[group] > 0)
            used[count++] = k;
    for (int j = first; j < end; j++) {
        double base = b->at[used[0]].y[j], value = base;
        for (int k = 1; k < count; k++)
            value += b->at[used[k]].share[group] * (b->at[used[k]].y[j] - base);
        y[j] = value;
    }
}

void blend_write(const worker *me, const blend *b, double *y) {
    const family *f = root_family(me);
    for (int g = 0; g < f->groups; g++)
        for (const int *k = f->member + f->group[g].first; k < f->member + f->group[g].end; k++)
            blend_columns(b, g, f->offset[*k],
                          f->offset[*k] + me->shared->tree->root->child[*k].block->own.columns, y);
}

/* The last blend stands for the older half. */
static void merge_proposals(worker *me, blend *b) {
    blend_write(me, b, b->at[0].y);
    measure(me, &b->at[0]);
    b->count = 1 + MOST_PROPOSALS / 2;
    for (int k = 1; k < b->count; k++) {
        proposal old = b->at[k];
        b->at[k] = b->at[k + MOST_PROPOSALS / 2 - 1];
        b->at[k + MOST_PROPOSALS / 2 - 1] = old;
    }
}

double *blend_next_point(worker *me, blend *b) {
    const tree *t = me->shared->tree;
    if (b->count == MOST_PROPOSALS)
        merge_proposals(me, b);
    proposal *next = &b->at[b->count];
    size_t columns = (size_t)t->root->total_columns, groups = (size_t)root_family(me)->groups;
    if (!next->y &&
        !(next->y = array_zeros(columns + groups * (size_t)(t->priced.count + 2), sizeof(double)))) {
        out_of_memory(me);
        return NULL;
    }
    next->share = next->y + columns;
    next->usage = next->share + groups;
    return next->y;
}

void blend_take_next(worker *me, blend *b) {
    measure(me, &b->at[b->count++]);
}

/* Of a row, or of the cost after the last. */
static double usage_of(const worker *me, const proposal *p, int group, int row) {
    return p->usage[(size_t)group * (size_t)(me->shared->tree->priced.count + 1) + (size_t)row];
}

static double first_usage(const worker *me, const blend *b, int row) {
    double sum = 0;
    for (int g = 0; g < root_family(me)->groups; g++)
        sum += usage_of(me, &b->at[0], g, row);
    return sum;
}

/* What a later proposal changes against the first; rounding alone changes nothing. */
static double change(const worker *me, const blend *b, int column, int row) {
    int groups = root_family(me)->groups;
    double from = usage_of(me, &b->at[0], column % groups, row),
           to = usage_of(me, &b->at[1 + column / groups], column % groups, row);
    return fabs(to - from) > 8 * DBL_EPSILON * fabs(from) ? to - from : 0;
}

/* Its columns are the shares of the later proposals, and then each row's misses on either side. These cost
 * 1. */
static editable *pose(const worker *me, const blend *b, const range *sides) {
    int rows = me->shared->tree->priced.count, groups = root_family(me)->groups;
    int shares = (b->count - 1) * groups;
    size_t columns = (size_t)shares + 2 * (size_t)rows;
    editable *p =
        editable_new(&(program){0}, false,
                     (editable_room){(size_t)(rows + groups), columns, columns * (size_t)(rows + 1)});
    for (int j = 0; p && j < (int)columns; j++)
        editable_add_column(p, j >= shares, 0, j < shares ? 1 : INFINITY, false);
    for (int i = 0; p && i < rows; i++) {
        double used = first_usage(me, b, i);
        editable_add_row(p, sides[i].lower - used, sides[i].upper - used);
        for (int j = 0; j < shares; j++)
            editable_add_entry(p, j, change(me, b, j, i));
        editable_add_entry(p, shares + 2 * i, 1);
        editable_add_entry(p, shares + 2 * i + 1, -1);
    }
    for (int g = 0; p && b->count > 2 && g < groups; g++) {
        editable_add_row(p, -INFINITY, 1);
        for (int j = g; j < shares; j += groups)
            editable_add_entry(p, j, 1);
    }
    return p;
}

static bool solve_and_read(worker *me, blend *b, const range *sides, double *prices) {
    verdict v = lp_solve(b->lp, INFINITY, me->stop);
    if (v != VERDICT_OPTIMAL) {
        halt_with(me->halt, v > VERDICT_CUTOFF ? v : VERDICT_NUMERICS);
        return false;
    }
    int groups = root_family(me)->groups;
    for (int g = 0; g < groups; g++) {
        b->at[0].share[g] = 1;
        for (int k = 1; k < b->count; k++)
            b->at[0].share[g] -= b->at[k].share[g] = clamped(lp_values(b->lp)[(k - 1) * groups + g], 0, 1);
    }
    for (int i = 0; i < me->shared->tree->priced.count; i++) {
        double price = -lp_duals(b->lp)[i];
        prices[i] = isfinite(price > 0 ? sides[i].upper : sides[i].lower) ? price : 0;
    }
    return true;
}

/* Turns to the costs, if no row misses by more than rounding. Those misses stay allowed. */
static bool admit_misses(const worker *me, blend *b, double *misses) {
    const priced_rows *rows = &me->shared->tree->priced;
    int shares = (b->count - 1) * root_family(me)->groups;
    memcpy(misses, lp_values(b->lp) + shares, 2 * (size_t)rows->count * sizeof *misses);
    for (int k = 0; k < 2 * rows->count; k++)
        if (misses[k] > row_allowance(fabs(first_usage(me, b, k / 2))))
            return false;
    for (int j = 0; j < shares; j++)
        lp_set_cost(b->lp, j, change(me, b, j, rows->count));
    for (int k = 0; k < 2 * rows->count; k++) {
        lp_set_cost(b->lp, shares + k, 0);
        lp_set_column_bounds(b->lp, shares + k, 0, larger(misses[k], 0));
    }
    return true;
}

double blend_solve(worker *me, blend *b, const range *sides, double *prices) {
    int rows = me->shared->tree->priced.count;
    scratch_mark mark = me->stack.top;
    double *misses = SCRATCH(&me->stack, double, 2 * rows);
    editable *p = pose(me, b, sides);
    b->lp = b->lp ? b->lp : lp_new();
    bool is_loaded = misses && p && b->lp && lp_load(b->lp, &p->program);
    if (!is_loaded)
        out_of_memory(me);
    bool is_met = is_loaded && solve_and_read(me, b, sides, prices) && admit_misses(me, b, misses) &&
                  solve_and_read(me, b, sides, prices);
    prices[rows] = is_met;
    free(p);
    scratch_return(&me->stack, mark);
    return is_met ? first_usage(me, b, rows) + lp_objective(b->lp) : INFINITY;
}
