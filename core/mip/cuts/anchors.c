/* The bounds that variables are measured from, among them bounds that move with an integer column. */
#include "core/mip/cuts/separator.h"

#define LARGEST_SLOPE 1e8
#define WIDE_RANGE 100

static void read_point(separator *me) {
    const formulation *form = me->form;
    const double *x = lp_values(me->given.lp), *activity = lp_activities(me->given.lp);
    for (int j = 0; j < form->columns; j++) {
        me->view[j] = (variable_view){x[j], me->given.lower[j], me->given.upper[j],
                                      form->integer[j] ? 0 : form->leeway, .integer = form->integer[j]};
        me->moving[2 * (size_t)j] = me->moving[2 * (size_t)j + 1] = (moving_bound){-1, .gap = INFINITY};
    }
    for (int i = 0; i < form->by_row.count; i++) {
        double leeway = i < form->rows ? form->leeway : me->active.at[i - form->rows].leeway;
        me->view[form->columns + i] =
            (variable_view){activity[i], form->row_lower[i], form->row_upper[i],
                            form->integral[i] ? 0 : leeway, .integer = form->integral[i]};
    }
}

/* `bound` limits sign * column from above. Among equals, the steepest is the most use. */
static void offer(separator *me, int column, double sign, moving_bound bound) {
    moving_bound *best = &me->moving[2 * (size_t)column + (sign > 0)];
    bound.gap = bound.constant + bound.slope * me->view[bound.on].value - sign * me->view[column].value;
    if (!(fabs(bound.slope) > CUT_TIGHT && fabs(bound.slope) < LARGEST_SLOPE) ||
        bound.gap > best->gap + CUT_TIGHT)
        return;
    if (bound.gap > best->gap - CUT_TIGHT) {
        double fraction = fraction_of(&me->view[bound.on]), other = fraction_of(&me->view[best->on]);
        if (fraction < other - CUT_TIGHT ||
            (fraction < other + CUT_TIGHT && fabs(bound.slope) >= fabs(best->slope)))
            return;
    }
    bound.slope *= sign;
    bound.constant *= sign;
    *best = bound;
}

/* sign * column is at most limit[v] where the binary is v. */
static void offer_switched(separator *me, int column, double sign, int binary, const double limit[2],
                           double leeway) {
    double own = sign > 0 ? me->view[column].upper : -me->view[column].lower;
    double at_zero = smaller(limit[0], own), at_one = smaller(limit[1], own);
    if (isfinite(at_zero) && isfinite(at_one))
        offer(me, column, sign,
              (moving_bound){binary, sum_above(at_one, -at_zero), at_zero,
                             larger(leeway, me->view[column].leeway), 0});
}

static double quotient_above(double dividend, double divisor) {
    double quotient = dividend / divisor;
    return divisor == 1 ? quotient : quotient + DBL_EPSILON * fabs(quotient);
}

static bool is_binary(const variable_view *v) {
    return v->integer && v->lower == 0 && v->upper == 1;
}

/* The entry of the row's only binary, or else of its only integer, or -1. */
static int switch_entry(const separator *me, int row) {
    const sparse *rows = &me->form->by_row;
    int binaries = 0, integers = 0, binary = -1, integer = -1;
    for (int e = rows->start[row]; e < rows->start[row + 1] && binaries < 2; e++) {
        const variable_view *v = &me->view[rows->index[e]];
        if (is_binary(v)) {
            binaries++;
            binary = e;
        } else if (v->integer && v->lower < v->upper) {
            integers++;
            integer = e;
        }
    }
    if (binaries > 0)
        return binaries == 1 ? binary : -1;
    return integers == 1 ? integer : -1;
}

/* Bounds each other column of sign * activity <= side by the switch, with the rest at their least. */
static void offer_side(separator *me, int row, int entry, double sign, double side) {
    const sparse *rows = &me->form->by_row;
    int on = rows->index[entry], open = -1;
    double pull = -sign * rows->value[entry], leeway = row_view(me, row)->leeway;
    safe_sum room = {side, 0, 0};
    for (int e = rows->start[row]; e < rows->start[row + 1] && isfinite(side); e++) {
        const variable_view *v = &me->view[rows->index[e]];
        double value = sign * rows->value[e], bound = value > 0 ? v->lower : v->upper;
        if (e == entry)
            continue;
        if (isinf(bound) && open >= 0)
            return;
        if (isinf(bound))
            open = e;
        else
            safe_add_product(&room, -value, bound);
        leeway += fabs(value) * v->leeway;
    }
    for (int e = rows->start[row]; e < rows->start[row + 1] && isfinite(side); e++) {
        int j = rows->index[e];
        const variable_view *v = &me->view[j];
        if (e == entry || v->lower == v->upper || (open >= 0 && e != open))
            continue;
        double value = sign * rows->value[e], rate = fabs(value);
        safe_sum own_room = room;
        if (open < 0)
            safe_add_product(&own_room, value, value > 0 ? v->lower : v->upper);
        double at_zero = safe_above(own_room);
        double limit[2] = {quotient_above(at_zero, rate), quotient_above(sum_above(at_zero, pull), rate)};
        if (is_binary(&me->view[on]))
            offer_switched(me, j, value / rate, on, limit, leeway / rate);
        else if (me->view[on].lower >= 0)
            offer(me, j, value / rate,
                  (moving_bound){on, quotient_above(pull, rate), limit[0], leeway / rate, 0});
    }
}

static void offer_implications(separator *me, const probe_results *probed) {
    for (int k = 0; k < probed->implications.count; k++) {
        implication implied = probed->implications.at[k];
        double sign = implied.is_upper ? 1 : -1, limit[2] = {INFINITY, INFINITY};
        limit[implied.literal % 2] = sign * implied.bound;
        if (is_binary(&me->view[implied.literal / 2]))
            offer_switched(me, implied.column, sign, implied.literal / 2, limit, 0);
    }
    me->work += 15 * (int64_t)probed->implications.count;
}

static void keep_if_broken(separator *me, int column, bool is_upper) {
    const moving_bound *bound = moving_bound_of(me, column, is_upper);
    double sign = is_upper ? 1 : -1;
    if (bound->gap > -CUT_TIGHT)
        return;
    sum_add(&me->columns, column, sign);
    sum_add(&me->columns, bound->on, -sign * bound->slope);
    selection_offer(me, sign * bound->constant, bound->leeway, COUNT_IMPLIED_BOUND_CUTS);
}

static bool is_gated(const separator *me, int column) {
    const moving_bound *bound = moving_bound_of(me, column, true);
    if (bound->on < 0)
        return false;
    const variable_view *on = &me->view[bound->on];
    double shut = bound->constant + bound->slope * (bound->slope > 0 ? on->lower : on->upper);
    return fabs(shut - me->view[column].lower) < CUT_TIGHT;
}

/* A tie goes to the variable bound where the distance from it has a positive coefficient, since rounding
 * drops such a term. */
static void choose_nearest(separator *me, int column) {
    variable_view *v = &me->view[column];
    double gaps[ANCHOR_KINDS] = {v->value - v->lower, v->upper - v->value,
                                 moving_bound_of(me, column, false)->gap,
                                 moving_bound_of(me, column, true)->gap};
    static const uint8_t preferred[2][ANCHOR_KINDS] = {
        {FROM_VARIABLE_UPPER, FROM_UPPER, FROM_LOWER, FROM_VARIABLE_LOWER},
        {FROM_VARIABLE_LOWER, FROM_LOWER, FROM_UPPER, FROM_VARIABLE_UPPER}};
    double least = larger(0, smaller(smaller(gaps[0], gaps[1]), smaller(gaps[2], gaps[3])));
    if (!v->is_flow && (fraction_of(v) > CUT_TIGHT || least > CUT_TIGHT || nearer_distance(v) < CUT_TIGHT))
        return;
    v->gap = v->is_flow ? least : 0;
    for (int positive = 0; positive < 2; positive++)
        for (int rank = ANCHOR_KINDS - 1; rank >= 0 && isfinite(least); rank--)
            if (gaps[preferred[positive][rank]] <= least + CUT_TIGHT)
                v->nearest[positive] = preferred[positive][rank];
}

void anchors_find(separator *me) {
    const formulation *form = me->form;
    read_point(me);
    for (int i = 0; i < form->by_row.count; i++) {
        int entry = i < form->rows || sparse_length(&form->by_row, i) == 2 ? switch_entry(me, i) : -1;
        if (entry >= 0) {
            offer_side(me, i, entry, 1, form->row_upper[i]);
            offer_side(me, i, entry, -1, -form->row_lower[i]);
        }
    }
    if (me->given.probed)
        offer_implications(me, me->given.probed);
    for (int k = 0; k < form->columns + form->by_row.count; k++)
        me->view[k].nearest[0] = me->view[k].nearest[1] = nearer_bound(&me->view[k]);
    for (int j = 0; j < form->columns; j++) {
        variable_view *v = &me->view[j];
        v->is_flow = !v->integer || (v->upper - v->lower > WIDE_RANGE &&
                                     (isfinite(v->upper) || fabs(v->value) > WIDE_RANGE));
        v->is_gated = is_gated(me, j);
        choose_nearest(me, j);
        keep_if_broken(me, j, false);
        keep_if_broken(me, j, true);
    }
    me->work += 20 * (int64_t)form->by_row.start[form->rows] + 40 * (int64_t)form->columns;
}

void anchors_choose_nearest(separator *me, double sign) {
    for (int p = 0; p < me->sum.count; p++) {
        variable_view *v = &me->view[me->sum.list[p]];
        v->chosen = v->nearest[sign * me->sum.value[me->sum.list[p]] > 0];
    }
}
