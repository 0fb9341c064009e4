/* Solves for rows, with the factors transposed. A row of the inverse stays very sparse through the upper
 * factor, and may fill in the lower one, which is then swept as in lu_columns.c. */
#include "core/base/number.h"
#include "core/lp/lu.h"
#include "core/lp/marks.h"

static inline int subtract_row(const lu *lu, packed row, double value) {
    double *work = lu->row_work;
    for (int e = 0; e < row.count; e++) {
        int s = row.index[e];
        work[s] -= value * row.value[e];
        mark(lu->marks, s);
    }
    return LU_WORK_PER_SLOT + LU_WORK_PER_MARK * row.count;
}

/* Lists what it leaves in `eta`. */
static void follow_upper(lu *lu, int first, double negligible) {
    const segments *rows = &lu->upper_rows;
    double *work = lu->row_work;
    int64_t effort = 0;
    lu->eta.count = 0;
    for (int s = first, end = lu->slots; (s = marked_from(lu->marks, s, end)) < end; s++) {
        double value = work[s] * lu->reciprocal[s];
        work[s] = 0;
        if (!(fabs(value) > negligible))
            continue;
        work[s] = value;
        packed_push(&lu->eta, s, value);
        int start = rows->of[s].start;
        effort += subtract_row(
            lu, (packed){rows->of[s].end - start, rows->index + start, rows->value + start}, value);
    }
    lu->effort += effort + lu->slots / 128;
}

/* Moves the slots from `first` on out of `row_work`, and those that are rows into the result. */
static void follow_lower(lu *lu, int first, double negligible, packed *row) {
    double *work = lu->row_work;
    int64_t effort = 0;
    int count = 0;
    for (int s = lu->slots; (s = take_last_marked(lu->marks, s, first)) >= first;) {
        double value = work[s];
        work[s] = 0;
        if (!(fabs(value) > negligible))
            continue;
        row->index[count] = lu->home[s];
        row->value[count] = value;
        count += s < lu->rows;
        effort += subtract_row(lu, packed_view(&lu->lower_rows.by_slot, s), value);
    }
    row->count = count;
    lu->effort += effort;
}

/* Through the rows that were built, not those of updates. */
static void sweep_lower(lu *lu) {
    const int *index = lu->lower_rows.by_slot.index, *owner = lu->lower_rows.owner;
    const double *entry = lu->lower_rows.by_slot.value;
    double *work = lu->row_work;
#pragma GCC unroll 4
    for (int e = lu->lower.by_slot.entries - 1; e >= 0; e--)
        work[index[e]] -= work[owner[e]] * entry[e];
    lu->effort += lu->lower.by_slot.entries;
}

/* Moves what a sweep left into the result. It changes no slack, so those are still marked. */
static void take_swept(lu *lu, double negligible, packed *row) {
    double *work = lu->row_work;
    int count = 0;
    for (int s = 0, end = lu->slacks; (s = marked_from(lu->marks, s, end)) < end; s++) {
        row->index[count] = lu->home[s];
        row->value[count] = work[s];
        count += fabs(work[s]) > negligible;
        work[s] = 0;
    }
    for (int s = lu->slacks, end = lu->rows; s < end; s++) {
        double value = work[s];
        work[s] = 0;
        row->index[count] = lu->home[s];
        row->value[count] = value;
        count += fabs(value) > negligible;
    }
    row->count = count;
    memset(lu->marks, 0, ((size_t)lu->slots / 64 + 1) * sizeof *lu->marks);
    lu->effort += lu->rows - lu->slacks;
}

void lu_solve_leaving(lu *lu, int position, packed *row) {
    int slot = lu->slot_of_position[position], pivots = lu->rows - lu->slacks;
    /* A large pivot makes the whole row small. */
    double negligible = lu->negligible * smaller(1, fabs(lu->reciprocal[slot]));
    lu->row_work[slot] = 1;
    mark(lu->marks, slot);
    follow_upper(lu, slot, negligible);
    double entries = lu->lower.by_slot.entries,
           per_slot = LU_WORK_PER_SLOT + LU_WORK_PER_MARK * entries / (1 + pivots);
    if (per_slot * spread_expected(&lu->leaving_spread, lu->eta.count) > entries + pivots) {
        follow_lower(lu, lu->rows, negligible, row);
        sweep_lower(lu);
        take_swept(lu, negligible, row);
    } else {
        follow_lower(lu, 0, negligible, row);
    }
    spread_record(&lu->leaving_spread, lu->eta.count, row->count);
    lu->effort += 40;
}

void lu_solve_transposed(lu *lu, double *vector) {
    const segments *upper = &lu->upper_rows;
    double *work = lu->row_work;
    int *listed = lu->queue, count = 0;
    for (int i = 0; i < lu->rows; i++)
        work[lu->slot_of_position[i]] = vector[i];
    for (int s = 0; s < lu->slacks; s++) {
        listed[count] = s;
        count += work[s] != 0;
    }
    for (int s = lu->slacks; s < lu->slots; s++)
        listed[count++] = s;
    for (int k = 0; k < count; k++) {
        int s = listed[k];
        double value = work[s] *= lu->reciprocal[s];
        for (int e = upper->of[s].start, end = value != 0 ? upper->of[s].end : e; e < end; e++)
            work[upper->index[e]] -= value * upper->value[e];
    }
    for (int s = lu->slots - 1; s >= lu->rows; s--)
        if (work[s] != 0)
            sparse_add(&lu->lower_rows.by_slot, s, -work[s], work);
    sweep_lower(lu);
    for (int i = 0; i < lu->rows; i++)
        vector[i] = work[lu->slot_of_row[i]];
    memset(work, 0, (size_t)lu->slots * sizeof *work);
    lu->effort += 3 * (int64_t)lu->rows + 4 * (int64_t)count + lu->upper.by_slot.entries / 2;
}
