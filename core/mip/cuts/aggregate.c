/* From a sum of rows to the base of a cut, and from the cut back to the columns. */
#include "core/mip/cuts/separator.h"

#define LARGEST_BOUND 1e7

/* The largest magnitude at which a column is charged for the error of its coefficient. */
static double extent_of(const variable_view *v) {
    return fabs(v->value) + safe_reach(v->value, v->lower, v->upper);
}

static inline void add_product(const separator *me, variable_sum *sum, int column, double product) {
    sum_add(sum, column, product);
    double error = DBL_EPSILON * (fabs(product) + fabs(sum->value[column]));
    if (fabs(sum->value[column]) <= 1e-13 * fabs(product)) {
        error += fabs(sum->value[column]);
        sum->value[column] = 0;
    }
    sum->error += error * extent_of(&me->view[column]);
}

static void add_columns_of(separator *me, variable_sum *sum, int row, double weight) {
    const sparse *rows = &me->form->by_row;
    for (int e = rows->start[row], end = rows->start[row + 1]; e < end; e++)
        add_product(me, sum, rows->index[e], weight * rows->value[e]);
    me->work += 6 * (int64_t)sparse_length(rows, row);
}

void aggregate_row(separator *me, int row, double weight) {
    add_columns_of(me, &me->sum, row, weight);
    sum_add(&me->sum, me->form->columns + row, -weight);
}

/* The term of a variable from one of its own bounds, which moves to the side. */
static inline cut_term measure_from_bound(separator *me, int variable, double coefficient, anchor from,
                                          safe_sum *side) {
    const variable_view *v = &me->view[variable];
    double bound = from == FROM_UPPER ? v->upper : v->lower, range = v->upper - v->lower;
    if (fabs(bound) > LARGEST_BOUND || fabs(v->value) > LARGEST_BOUND)
        side->error = INFINITY;
    else if (bound != 0)
        safe_add_product(side, -coefficient, bound);
    me->base.leeway += fabs(coefficient) * v->leeway;
    if (isfinite(range)) /* measuring from the other bound rounds once more */
        side->error += 2 * DBL_EPSILON * fabs(coefficient) * smaller(range, 1e3);
    return (cut_term){from == FROM_UPPER ? -coefficient : coefficient,
                      fabs(v->value - bound),
                      range,
                      0,
                      variable,
                      from,
                      v->integer};
}

/* The term of a column from a variable bound, whose integer joins the others in `columns`. */
static cut_term measure_from_moving_bound(separator *me, int column, double coefficient, anchor from,
                                          safe_sum *side) {
    const moving_bound *bound = moving_bound_of(me, column, from == FROM_VARIABLE_UPPER);
    add_product(me, &me->columns, bound->on, coefficient * bound->slope);
    if (bound->constant != 0)
        safe_add_product(side, -coefficient, bound->constant);
    if (!me->sum.listed[bound->on] || me->view[bound->on].chosen > FROM_UPPER)
        me->marks[bound->on] = nearer_bound(&me->view[bound->on]) == FROM_UPPER;
    me->base.leeway += fabs(coefficient) * bound->leeway;
    return (cut_term){from == FROM_VARIABLE_UPPER ? -coefficient : coefficient,
                      larger(0, bound->gap),
                      INFINITY,
                      0,
                      column,
                      from,
                      false};
}

bool aggregate_measure(separator *me, double sign) {
    cut_base *base = &me->base;
    variable_sum *integers = &me->columns;
    cut_term *end = base->terms + 2 * (size_t)me->capacity, *continuous = end;
    safe_sum side = {.error = me->sum.error};
    base->count = 0;
    base->leeway = 0;
    for (int p = 0; p < me->sum.count; p++) {
        int k = me->sum.list[p];
        const variable_view *v = &me->view[k];
        double coefficient = sign * me->sum.value[k];
        if (v->integer && v->chosen <= FROM_UPPER) {
            add_product(me, integers, k, coefficient);
            me->marks[k] = v->chosen == FROM_UPPER;
        } else if (coefficient != 0) {
            cut_term term = v->chosen <= FROM_UPPER
                                ? measure_from_bound(me, k, coefficient, v->chosen, &side)
                                : measure_from_moving_bound(me, k, coefficient, v->chosen, &side);
            if (term.coefficient < 0 && term.range > 0)
                *--continuous = term;
        }
    }
    for (int p = 0; p < integers->count; p++) {
        int k = integers->list[p];
        if (integers->value[k] == 0)
            continue;
        base->terms[base->count] = measure_from_bound(me, k, integers->value[k], me->marks[k], &side);
        base->count += base->terms[base->count].range > 0;
    }
    base->integers = base->count;
    while (continuous < end)
        base->terms[base->count++] = *continuous++;
    side.error += integers->error;
    sum_clear(integers);
    base->side = safe_above(side);
    me->work += 25 * (int64_t)me->sum.count;
    return isfinite(base->side);
}

static void expand_term(separator *me, const cut_term *term, safe_sum *side) {
    bool from_above = term->anchor == FROM_UPPER || term->anchor == FROM_VARIABLE_UPPER;
    double value = from_above ? -term->cut : term->cut;
    const variable_view *v = &me->view[term->variable];
    if (term->anchor > FROM_UPPER) {
        const moving_bound *bound = moving_bound_of(me, term->variable, from_above);
        safe_add_product(side, value, bound->constant);
        add_product(me, &me->columns, bound->on, -value * bound->slope);
    } else {
        safe_add_product(side, value, from_above ? v->upper : v->lower);
    }
    if (term->variable < me->form->columns)
        add_product(me, &me->columns, term->variable, value);
    else
        add_columns_of(me, &me->columns, term->variable - me->form->columns, value);
}

bool aggregate_keep_cut(separator *me, counter family) {
    const cut_base *base = &me->base;
    safe_sum side = {base->cut_side, 0, 4 * DBL_EPSILON * base->gain * fabs(base->side)};
    bool is_exact = is_whole(base->cut_side);
    for (const cut_term *term = base->terms; term < base->terms + base->count; term++) {
        double reach = term->distance + safe_reach(term->distance, 0, term->range);
        side.error += 4 * DBL_EPSILON * (base->gain * fabs(term->coefficient) + fabs(term->cut)) * reach;
        if (term->cut == 0)
            continue;
        is_exact &= term->integer && is_whole(term->cut);
        expand_term(me, term, &side);
    }
    side.error += me->columns.error;
    me->work += 20 * (int64_t)base->count;
    double leeway = base->gain * base->leeway;
    /* A whole activity that misses by less than 1 does not miss. */
    if (is_exact && side.error + leeway < 0.5)
        return selection_offer(me, safe_value(side), 0, family);
    return selection_offer(me, safe_above(side), leeway, family);
}
