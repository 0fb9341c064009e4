/* The sums of rows that are rounded: short paths through continuous columns, and rows of the tableau. */
#include "core/mip/cuts/separator.h"

#define WIDEST_WEIGHT 1e4
enum { LONG_CUT = 40, LONG_TABLEAU_ROW = 500 };

static bool round_sum(separator *me, double sign, double divisor, counter family) {
    if (!aggregate_measure(me, sign))
        return false;
    me->work += 30 * (int64_t)me->base.integers;
    return cut_by_rounding(&me->base, divisor) && aggregate_keep_cut(me, family);
}

static bool cut_sum(separator *me, double sign, bool is_one_row) {
    anchors_choose_nearest(me, sign);
    bool found = round_sum(me, sign, 0, COUNT_ROUNDING_CUTS);
    if (is_one_row && isfinite(me->base.side) && cut_by_cover(&me->base))
        found |= aggregate_keep_cut(me, COUNT_COVER_CUTS);
    double divisor = me->given.parameters->flow_covers > 0 ? flow_cover_choose(me, sign) : 0;
    return (divisor > 0 && round_sum(me, sign, divisor, COUNT_FLOW_COVER_CUTS)) || found;
}

static bool is_tight(const separator *me, int row) {
    return nearer_distance(row_view(me, row)) <= CUT_TIGHT;
}

static bool can_join_path(const separator *me, int row) {
    return is_tight(me, row) && (row < me->form->rows || sparse_length(&me->form->by_row, row) <= LONG_CUT);
}

/* Rounding gains nothing where every integer is whole, those behind the variable bounds too. */
static bool holds_fraction(separator *me) {
    for (int p = 0; p < me->sum.count; p++) {
        int j = me->sum.list[p];
        if (j >= me->form->columns || me->sum.value[j] == 0)
            continue;
        int below = moving_bound_of(me, j, false)->on, above = moving_bound_of(me, j, true)->on;
        if (fraction_of(&me->view[j]) > CUT_TIGHT ||
            (below >= 0 && fraction_of(&me->view[below]) > CUT_TIGHT) ||
            (above >= 0 && fraction_of(&me->view[above]) > CUT_TIGHT))
            return true;
    }
    return false;
}

/* Adds a tight row that cancels the continuous column furthest from its bounds. Chance picks among the rows,
 * so that each round follows other paths. */
static bool extend_path(separator *me) {
    const formulation *form = me->form;
    const sparse *columns = &me->tight_by_column;
    double furthest = CUT_TIGHT, weight = 0;
    int chosen = -1;
    for (int p = 0; p < me->sum.count; p++) {
        int j = me->sum.list[p];
        if (j >= form->columns || me->sum.value[j] == 0 || me->view[j].gap <= furthest)
            continue;
        int length = sparse_length(columns, j), first = separator_draw(me, length);
        for (int step = 0; step < length; step++, me->work += 5) {
            int e = columns->start[j] + (first + step) % length, i = columns->index[e];
            double needed = -me->sum.value[j] / columns->value[e];
            if (!me->sum.listed[form->columns + i] && fabs(needed) < WIDEST_WEIGHT &&
                fabs(needed) > 1 / WIDEST_WEIGHT) {
                furthest = me->view[j].gap;
                chosen = i;
                weight = needed;
                break;
            }
        }
    }
    if (chosen >= 0)
        aggregate_row(me, chosen, weight);
    return chosen >= 0;
}

/* A row of ones over integers has no cut of its own, and a variable bound enters other sums as an anchor. */
static bool is_worth_starting(const separator *me, int row) {
    const formulation *form = me->form;
    const sparse *rows = &form->by_row;
    int integers = 0, units = 0, length = sparse_length(rows, row);

    for (int e = rows->start[row]; e < rows->start[row + 1]; e++) {
        integers += !me->view[rows->index[e]].is_flow;
        units += fabs(rows->value[e]) == 1;
    }
    if (integers == length)
        return units < length;
    return length > 2 || integers == 0 || form->row_lower[row] == form->row_upper[row];
}

static void follow_path(separator *me, int row) {
    const variable_view *v = row_view(me, row);
    bool both_ways = is_tight(me, row) && (!v->integer || v->lower == v->upper);
    aggregate_row(me, row, nearer_bound(v) == FROM_UPPER ? 1 : -1);
    for (int rows = 1;; rows++) {
        bool is_promising = holds_fraction(me), found = is_promising && cut_sum(me, 1, rows == 1);
        found |= is_promising && both_ways && cut_sum(me, -1, rows == 1);
        if (found || rows >= me->given.parameters->aggregated_rows || !is_tight(me, row) || !extend_path(me))
            break;
    }
    sum_clear(&me->sum);
}

/* Lists, for each flow inside its bounds, the tight rows and cuts that could cancel it. */
static bool list_tight_rows(separator *me) {
    const sparse *rows = &me->form->by_row;
    sparse *tight = &me->tight;
    sparse_clear(tight);
    if (!sparse_reserve(tight, rows->count, rows->entries))
        return false;
    for (int i = 0; i < rows->count; i++) {
        bool is_usable = can_join_path(me, i);
        for (int e = rows->start[i]; e < rows->start[i + 1] && is_usable; e++)
            if (me->view[rows->index[e]].gap > CUT_TIGHT)
                sparse_push(tight, rows->index[e], rows->value[e]);
        sparse_close(tight);
    }
    me->work += 5 * (int64_t)rows->entries;
    return sparse_transpose(&me->tight_by_column, tight, me->form->columns);
}

void separate_aggregations(separator *me, int64_t most_work) {
    if (!separator_fits(me, list_tight_rows(me)))
        return;
    int rows = me->form->by_row.count, first = separator_draw(me, rows);
    for (int step = 0; step < rows && me->work < most_work; step++) {
        int i = (first + step) % rows;
        if ((i < me->form->rows || can_join_path(me, i)) && is_worth_starting(me, i))
            follow_path(me, i);
    }
}

/* False if the sum is too long to give a cut that the lp can afford. */
static bool add_tableau_row(separator *me, int column) {
    const formulation *form = me->form;
    const double *multipliers = lp_tableau_multipliers(me->given.lp, column);
    int longest = LONG_TABLEAU_ROW + form->columns / 10;
    me->work += 6 * (int64_t)form->by_row.count;
    for (int i = 0; multipliers && i < form->by_row.count && me->sum.count < 4 * longest; i++)
        if (multipliers[i] != 0 && !lp_row_is_basic(me->given.lp, i))
            aggregate_row(me, i, multipliers[i]);
    int length = 0;
    for (int p = 0; p < me->sum.count; p++)
        length += me->sum.value[me->sum.list[p]] != 0;
    return multipliers && length < longest && me->sum.count < 4 * longest;
}

/* Gomory's mixed-integer cuts, the most fractional columns first, give or take some chance, and the wide ones
 * last. */
void separate_tableau(separator *me, int64_t most_work) {
    me->order.count = 0;
    for (int j = 0; j < me->form->columns; j++) {
        double fraction = fraction_of(&me->view[j]);
        if (fraction > 0.005) {
            double key = -fraction * (64 + separator_draw(me, 128)) / (me->view[j].is_flow ? 1000 : 1);
            separator_fits(me, heap_push(&me->order, (heap_entry){key, j, j}));
        }
    }
    while (me->order.count && me->work < most_work) {
        bool is_short = add_tableau_row(me, heap_pop(&me->order));
        for (int sign = 1; is_short && sign >= -1; sign -= 2) {
            anchors_choose_nearest(me, sign);
            round_sum(me, sign, 1, COUNT_TABLEAU_CUTS);
        }
        sum_clear(&me->sum);
    }
}
