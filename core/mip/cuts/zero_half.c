/* Zero-half cuts. Elimination modulo 2 looks for sums of integral rows with an odd side, whose odd
 * coefficients fall on columns near their bounds. Half of such a sum is rounded. */
#include "core/mip/cuts/separator.h"

enum { MOST_PARITY_ROWS = 512, MOST_PARITY_COLUMNS = 512, WORD_BITS = 64 };
#define MOST_SLACK 0.9

/* A sum of rows modulo 2. */
typedef struct {
    uint64_t columns[MOST_PARITY_COLUMNS / WORD_BITS], rows[MOST_PARITY_ROWS / WORD_BITS];
    double slack; /* at most */
    bool is_odd, is_pivot;
} parity_row;

typedef struct {
    separator *separator;
    parity_row sums[MOST_PARITY_ROWS];
    int row[MOST_PARITY_ROWS], column[MOST_PARITY_COLUMNS];
    int rows, columns;
} parity_system;

static bool has_bit(const uint64_t *bits, int place) {
    return bits[place / WORD_BITS] >> place % WORD_BITS & 1;
}

static void set_bit(uint64_t *bits, int place) {
    bits[place / WORD_BITS] |= UINT64_C(1) << place % WORD_BITS;
}

static bool is_odd(double whole) {
    return !is_whole(whole / 2);
}

static bool has_odd_bound(const variable_view *v) {
    return is_odd(nearer_bound(v) == FROM_UPPER ? v->upper : v->lower);
}

/* Leaves out a row that no longer fits, or that has no odd coefficient inside the bounds and an even side. */
static void add_row(parity_system *system, int row) {
    separator *me = system->separator;
    const sparse *rows = &me->form->by_row;
    parity_row sum = {.slack = larger(0, nearer_distance(row_view(me, row))),
                      .is_odd = has_odd_bound(row_view(me, row))};
    bool is_empty = true;
    me->work += 8 * (int64_t)sparse_length(rows, row);
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++) {
        int j = rows->index[e];
        if (!is_odd(rows->value[e]))
            continue;
        sum.is_odd ^= has_odd_bound(&me->view[j]);
        if (nearer_distance(&me->view[j]) < CUT_TIGHT)
            continue;
        if (me->slots[j] < 0 && system->columns == MOST_PARITY_COLUMNS)
            return;
        if (me->slots[j] < 0) {
            system->column[system->columns] = j;
            me->slots[j] = system->columns++;
        }
        set_bit(sum.columns, me->slots[j]);
        is_empty = false;
    }
    if (is_empty && !sum.is_odd)
        return;
    set_bit(sum.rows, system->rows);
    system->row[system->rows] = row;
    system->sums[system->rows++] = sum;
}

static void eliminate(parity_system *system, int column) {
    parity_row *pivot = NULL, *end = system->sums + system->rows;
    for (parity_row *sum = system->sums; sum < end; sum++)
        if (!sum->is_pivot && has_bit(sum->columns, column) && (!pivot || sum->slack < pivot->slack))
            pivot = sum;
    system->separator->work += 4 * (int64_t)system->rows;
    if (!pivot)
        return;
    pivot->is_pivot = true;
    for (parity_row *sum = system->sums; sum < end; sum++) {
        if (sum == pivot || !has_bit(sum->columns, column) || (sum->is_pivot && pivot->slack > CUT_TIGHT))
            continue;
        for (int w = 0; w < MOST_PARITY_COLUMNS / WORD_BITS; w++)
            sum->columns[w] ^= pivot->columns[w];
        for (int w = 0; w < MOST_PARITY_ROWS / WORD_BITS; w++)
            sum->rows[w] ^= pivot->rows[w];
        sum->is_odd ^= pivot->is_odd;
        sum->slack += pivot->slack;
        system->separator->work += 10;
    }
}

/* The cut is broken by half of what its slacks and its odd columns' distances leave of 1. */
static void try_sum(const parity_system *system, const parity_row *sum) {
    separator *me = system->separator;
    double loss = 0;
    for (int c = 0; c < system->columns && loss < MOST_SLACK; c++)
        loss += has_bit(sum->columns, c) ? nearer_distance(&me->view[system->column[c]]) : 0;
    for (int r = 0; r < system->rows && loss < MOST_SLACK; r++)
        loss += has_bit(sum->rows, r) ? nearer_distance(row_view(me, system->row[r])) : 0;
    me->work += system->rows + system->columns;
    if (loss >= MOST_SLACK)
        return;
    for (int r = 0; r < system->rows; r++)
        if (has_bit(sum->rows, r))
            aggregate_row(me, system->row[r],
                          nearer_bound(row_view(me, system->row[r])) == FROM_UPPER ? 0.5 : -0.5);
    for (int p = 0; p < me->sum.count; p++)
        me->view[me->sum.list[p]].chosen = nearer_bound(&me->view[me->sum.list[p]]);
    if (aggregate_measure(me, 1) && cut_by_rounding(&me->base, 1))
        aggregate_keep_cut(me, COUNT_ZERO_HALF_CUTS);
    sum_clear(&me->sum);
}

static void solve(parity_system *system, int64_t most_work) {
    separator *me = system->separator;
    me->order.count = 0;
    for (int c = 0; c < system->columns; c++) {
        me->slots[system->column[c]] = -1;
        separator_fits(
            me, heap_push(&me->order, (heap_entry){-nearer_distance(&me->view[system->column[c]]), c, c}));
    }
    while (me->order.count)
        eliminate(system, heap_pop(&me->order));
    for (int r = 0; r < system->rows && me->work < most_work; r++)
        if (system->sums[r].is_odd)
            try_sum(system, &system->sums[r]);
    system->rows = system->columns = 0;
}

static bool is_usable(const separator *me, int row) {
    return me->form->integral[row] && nearer_distance(row_view(me, row)) < MOST_SLACK;
}

/* A large program is taken in runs of rows, since neighbours tend to share their columns. */
void separate_zero_half(separator *me, int64_t most_work) {
    int usable = 0;
    for (int i = 0; i < me->form->by_row.count; i++)
        usable += is_usable(me, i);
    parity_system *system = usable > 1 ? malloc(sizeof *system) : NULL;
    if (usable <= 1 || !separator_fits(me, system != NULL))
        return;
    system->separator = me;
    system->rows = system->columns = 0;
    int rows = me->form->by_row.count, first = separator_draw(me, rows);
    for (int step = 0; step < rows && me->work < most_work; step++) {
        int i = (first + step) % rows;
        if (is_usable(me, i))
            add_row(system, i);
        if (system->rows == MOST_PARITY_ROWS || system->columns == MOST_PARITY_COLUMNS)
            solve(system, most_work);
    }
    solve(system, most_work);
    free(system);
}
