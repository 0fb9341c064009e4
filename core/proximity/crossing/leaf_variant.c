#include "core/proximity/crossing/leaf_variant.h"

double optimum_leeway(lp *lp, const program *p) {
    const double *duals = lp_duals(lp), *reduced = lp_reduced_costs(lp);
    double leeway = 0;
    for (int i = 0; i < p->rows; i++)
        leeway += fabs(duals[i]) * p->leeway;
    for (int j = 0; j < p->columns; j++)
        leeway += fabs(reduced[j]) * column_leeway(p, j);
    return leeway;
}

/* The variant has the leaf's matrix. */
static relaxed_value relax_variant(visit *v, const program *variant, const gate_reading *gates,
                                   safe_sum *slope, double *y) {
    worker *me = v->worker;
    block copy = *v->child->block;
    copy.own = *variant;
    relaxed_value e = leaf_relax_gated(me, &copy, v->state, gates, slope, y);
    if (me->leaf_loaded == &copy.own)
        me->leaf_loaded = &v->child->block->own;
    if (e.verdict == VERDICT_OPTIMAL)
        e.leeway = optimum_leeway(me->leaf_lp, variant);
    return e;
}

relaxed_value leaf_relax_priced(visit *v, const double *prices, const gate_reading *gates, safe_sum *slope) {
    worker *me = v->worker;
    const priced_rows *rows = &me->shared->tree->priced;
    const block *root = v->evaluation->block;
    const int *start = rows->start + family_of(me, root)->offset[v->k];
    program priced = v->child->block->own;
    scratch_mark mark = me->stack.top;
    double *cost = SCRATCH(&me->stack, double, priced.columns),
           *error = SCRATCH(&me->stack, double, priced.columns);
    double *y = v->y ? v->y : SCRATCH(&me->stack, double, priced.columns);
    if (stack_failed(me))
        return (relaxed_value){.verdict = VERDICT_NO_MEMORY};
    double noise = (rows->count + 2) * DBL_EPSILON + (v->order->scope == MEAN_OF_ALL ? EQUAL_USAGE : 0);
    for (int j = 0; j < priced.columns; j++) {
        cost[j] = prices[rows->count] * priced.cost[j];
        error[j] = start[j] < start[j + 1] ? DBL_EPSILON * rows->count * fabs(cost[j]) : 0;
        for (int e = start[j]; e < start[j + 1]; e++) {
            double term = prices[rows->row[e]] * rows->value[e] / root->child[v->k].weight;
            cost[j] += term;
            error[j] += noise * fabs(term);
        }
    }
    priced.cost = cost;
    relaxed_value e = relax_variant(v, &priced, gates, slope, y);
    double lost = 0;
    for (int j = 0; e.verdict == VERDICT_OPTIMAL && j < priced.columns; j++)
        if (error[j] > 0)
            lost += error[j] * (fabs(y[j]) + safe_reach(y[j], priced.lower[j], priced.upper[j]));
    e.value.lower = sum_below(e.value.lower, -lost);
    scratch_return(&me->stack, mark);
    return e;
}

/* The only row of the child that sees the link, if a rise of the link only loosens it. */
static int row_under(const child *kid, int link) {
    const block *leaf = kid->block;
    int row = NONE;
    for (int i = 0; leaf->children == 0 && i < leaf->own.rows; i++) {
        tie t = leaf->row_tie[i];
        if (t.coordinate < 0 || kid->link[t.coordinate] != link)
            continue;
        if (row != NONE || isfinite(t.factor < 0 ? leaf->own.row_lower[i] : leaf->own.row_upper[i]))
            return NONE;
        row = i;
    }
    return row;
}

static bool is_free_to_rise(const program *own, int column) {
    for (int e = own->rows > 0 ? own->start[0] : 0; own->rows > 0 && e < own->start[own->rows]; e++)
        if (own->index[e] == column)
            return false;
    return true;
}

/* It is about as long as the leaf's objective, or as the leaf where that has none. */
static bool is_cost_row(const program *p, int row) {
    int costs = 0;
    for (int j = 0; j < p->columns; j++)
        costs += p->cost[j] != 0;
    return 2 * (p->start[row + 1] - p->start[row]) > (costs > 0 ? costs : p->columns);
}

/* Whether the row has a least height. One with an excess column, as under CVaR, has none. */
static bool is_bounded_below(const block *leaf, int row) {
    const program *p = &leaf->own;
    for (int e = p->start[row]; e < p->start[row + 1]; e++)
        if (!isfinite((leaf->row_tie[row].factor * p->value[e] < 0 ? p->lower : p->upper)[p->index[e]]))
            return false;
    return true;
}

int ceiling_link(const block *root) {
    const child *first = &root->child[0];
    for (int c = 0; c < first->block->states; c++) {
        int l = first->link[c], e = root->link_start[l];
        if (root->link_kind[l] != STATE_CONTINUOUS || root->link_start[l + 1] != e + 1 ||
            root->link_value[e] < 0 || !(root->own.cost[root->link_index[e]] > 0))
            continue;
        int row = row_under(first, l);
        if (row != NONE && is_cost_row(&first->block->own, row) && is_bounded_below(first->block, row) &&
            is_free_to_rise(&root->own, root->link_index[e]))
            return l;
    }
    return NONE;
}

/* With an optimum, its value is by how much the row must pass its side at the least. */
static relaxed_value least_excess(visit *v, int row, const gate_reading *gates, safe_sum *slope) {
    const block *leaf = v->child->block;
    scratch *stack = &v->worker->stack;
    program p = leaf->own;
    double *cost = SCRATCH(stack, double, p.columns);
    double *lower = SCRATCH(stack, double, p.rows), *upper = SCRATCH(stack, double, p.rows);
    if (stack_failed(v->worker))
        return (relaxed_value){.verdict = VERDICT_NO_MEMORY};
    tie t = leaf->row_tie[row];
    double sign = t.factor < 0 ? 1 : -1;
    safe_sum rest = {sign > 0 ? -p.row_upper[row] : p.row_lower[row], 0, 0};
    safe_add_product(&rest, sign * t.factor, v->state[t.coordinate]);
    p.cost = memset(cost, 0, (size_t)p.columns * sizeof *cost);
    for (int e = p.start[row]; e < p.start[row + 1]; e++)
        cost[p.index[e]] = sign * p.value[e];
    p.row_lower = memcpy(lower, p.row_lower, (size_t)p.rows * sizeof *lower);
    p.row_upper = memcpy(upper, p.row_upper, (size_t)p.rows * sizeof *upper);
    lower[row] = -(upper[row] = INFINITY);
    relaxed_value e = relax_variant(v, &p, gates, slope, v->y);
    if (e.verdict != VERDICT_OPTIMAL)
        return e;
    safe_add(&slope[t.coordinate], sign * t.factor);
    e.value = (range){sum_below(e.value.lower, safe_below(rest)), e.value.upper + safe_value(rest)};
    e.leeway += p.leeway;
    return e;
}

static bool costs_nothing(const program *p) {
    for (int j = 0; j < p->columns; j++)
        if (p->cost[j] != 0)
            return false;
    return true;
}

relaxed_value leaf_relax_under_ceiling(visit *v, int link, const gate_reading *gates, safe_sum *slope) {
    worker *me = v->worker;
    const block *leaf = v->child->block;
    int row = record_of(me, leaf)->cuts ? NONE : row_under(v->child, link);
    if (row == NONE || !is_bounded_below(leaf, row))
        return leaf_relax_gated(me, leaf, v->state, gates, slope, v->y);
    scratch_mark mark = me->stack.top;
    relaxed_value e = least_excess(v, row, gates, slope);
    scratch_return(&me->stack, mark);
    if (e.verdict != VERDICT_OPTIMAL)
        return e;
    if (e.value.lower > larger(2 * e.leeway, TOLERANCE_CHECK_ABSOLUTE)) {
        worker_count(me, COUNT_CEILING_CUTS, 1);
        return (relaxed_value){VERDICT_INFEASIBLE, {e.value.lower, INFINITY}, e.leeway};
    }
    if (e.value.upper > TOLERANCE_FEASIBLE || !costs_nothing(&leaf->own))
        return leaf_relax_gated(me, leaf, v->state, gates, slope, v->y);
    memset(slope, 0, (gates ? 2 : 1) * (size_t)leaf->states * sizeof *slope);
    return (relaxed_value){VERDICT_OPTIMAL, {0, 0}, 0};
}
