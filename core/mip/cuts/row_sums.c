/* The sums of rows that are rounded: short paths through continuous columns, and rows of the tableau. */
#include "core/base/random.h"
#include "core/mip/cuts/separator.h"

#define WIDEST_WEIGHT 1e4
enum { LONG_TABLEAU_ROW = 500 };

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
    const sparse *columns = &form->by_column;
    double furthest = CUT_TIGHT, weight = 0;
    int chosen = -1;
    for (int p = 0; p < me->sum.count; p++) {
        int j = me->sum.list[p];
        if (j >= form->columns || me->sum.value[j] == 0 || me->view[j].gap <= furthest)
            continue;
        int length = sparse_length(columns, j),
            first = (int)(random_next(&me->random) % (uint64_t)(length + 1));
        for (int step = 0; step < length; step++, me->work += 5) {
            int e = columns->start[j] + (first + step) % length, i = columns->index[e];
            double needed = -me->sum.value[j] / columns->value[e];
            if (!me->sum.listed[form->columns + i] && is_tight(me, i) && fabs(needed) < WIDEST_WEIGHT &&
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
        integers += form->integer[rows->index[e]];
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

void separate_aggregations(separator *me, int64_t most_work) {
    int rows = me->form->by_row.count, first = (int)(random_next(&me->random) % (uint64_t)(rows + 1));
    for (int step = 0; step < rows && me->work < most_work; step++) {
        int i = (first + step) % rows;
        if ((i < me->form->rows || is_tight(me, i)) && is_worth_starting(me, i))
            follow_path(me, i);
    }
}

/* False if the sum is too long to give a cut that the lp can afford. */
static bool add_tableau_row(separator *me, int column) {
    const formulation *form = me->form;
    const double *multipliers = lp_tableau_multipliers(me->given.lp, column);
    int longest = LONG_TABLEAU_ROW + form->columns / 10;
    me->work += 4 * (int64_t)form->by_row.count;
    for (int i = 0; multipliers && i < form->by_row.count && me->sum.count < 4 * longest; i++)
        if (multipliers[i] != 0 && !lp_row_is_basic(me->given.lp, i))
            aggregate_row(me, i, multipliers[i]);
    int length = 0;
    for (int p = 0; p < me->sum.count; p++)
        length += me->sum.value[me->sum.list[p]] != 0;
    return multipliers && length < longest && me->sum.count < 4 * longest;
}

/* Gomory's mixed-integer cuts, the most fractional columns first, give or take some chance. */
void separate_tableau(separator *me, int64_t most_work) {
    me->order.count = 0;
    for (int j = 0; j < me->form->columns; j++) {
        double fraction = fraction_of(&me->view[j]);
        if (fraction > 0.005) {
            double key = -fraction * (double)(64 + random_next(&me->random) % 128);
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
