/* Solves with the factors. A sparse solve marks the slots that it touches in a bit set, which hands them back
 * in order, so that it needs no search and costs little more than its arithmetic. Where recent solves have
 * touched much of the factors, it sweeps over all slots instead. */
#include "core/base/number.h"
#include "core/lp/lu.h"
#include "core/lp/wide.h"

/* A sweep pays from this many entries read for each slot. */
#define SWEEP_LOAD 1.0
#define LOAD_MEMORY 0.9
enum { WORK_PER_SLOT = 6 };

static inline void mark(uint64_t *marks, int slot) {
    marks[(unsigned)slot / 64] |= UINT64_C(1) << (slot & 63);
}

/* The first marked slot from `slot` on, or one that is not below `end`. */
static inline int marked_from(const uint64_t *marks, int slot, int end) {
    int word = slot >> 6;
    uint64_t bits = marks[word] & (~UINT64_C(0) << (slot & 63));
    while (!bits) {
        if (++word * 64 >= end)
            return end;
        bits = marks[word];
    }
    return word * 64 + __builtin_ctzll(bits);
}

/* Unmarks and returns the last marked slot, which is not above `slot`; or -1. */
static inline int take_last_marked(uint64_t *marks, int slot) {
    int word = slot >> 6;
    while (word >= 0 && !marks[word])
        word--;
    if (word < 0)
        return -1;
    int bit = 63 - __builtin_clzll(marks[word]);
    marks[word] ^= UINT64_C(1) << bit;
    return word * 64 + bit;
}

static void unmark_all(lu *lu) {
    memset(lu->marks, 0, ((size_t)lu->slots / 64 + 1) * sizeof *lu->marks);
}

static inline bool counts(twin value, double negligible) {
    return larger(fabs(value[0]), fabs(value[1])) > negligible;
}

/* Subtracts a multiple of a factor's column, and returns its length. */
SHARED int subtract_column(const lu *lu, const sparse *factor, int slot, twin value, bool marks) {
    const int *index = factor->index;
    const double *entry = factor->value;
    twin *work = lu->work;
    int begin = factor->start[slot], end = factor->start[slot + 1];
    for (int e = begin; e < end; e++) {
        int s = index[e];
        work[s] -= value * entry[e];
        if (marks)
            mark(lu->marks, s);
    }
    return end - begin;
}

SHARED int64_t apply_lower(lu *lu, double negligible, bool marks) {
    int64_t read = 0;
    if (lu->elimination_count == 0)
        return 0;
    int end = lu->eliminations[lu->elimination_count - 1] + 1;
    for (int k = 0, s = lu->eliminations[0] - 1; marks || k < lu->elimination_count; k++) {
        s = marks ? marked_from(lu->marks, s + 1, end) : lu->eliminations[k];
        if (s >= end)
            break;
        if (counts(lu->work[s], negligible))
            read += WORK_PER_SLOT + subtract_column(lu, &lu->lower, s, lu->work[s], marks);
    }
    return read;
}

static void apply_updates(lu *lu) {
    const int *start = lu->lower_rows.start, *index = lu->lower_rows.index;
    const double *entry = lu->lower_rows.value;
    twin *work = lu->work;
    for (int s = lu->rows; s < lu->slots; s++) {
        int e = start[s], end = start[s + 1], retired = index[e];
        twin sum = work[retired], other = {0, 0};
        for (e++; e + 1 < end; e += 2) {
            sum -= work[index[e]] * entry[e];
            other -= work[index[e + 1]] * entry[e + 1];
        }
        if (e < end)
            sum -= work[index[e]] * entry[e];
        sum += other;
        work[retired] = (twin){0, 0};
        work[s] = sum;
        lu->marks[s >> 6] |= (uint64_t)counts(sum, 0) << (s & 63);
    }
    int64_t read = start[lu->slots] - start[lu->rows] + 3 * (int64_t)(lu->slots - lu->rows);
    lu->wear += read;
    lu->effort += read;
}

SHARED void keep_spike(lu *lu, bool marks) {
    int count = 0, end = lu->slots;
    for (int word = 0; word * 64 < end; word++) {
        uint64_t bits = lu->marks[word];
        int last = end < word * 64 + 64 ? end : word * 64 + 64;
        for (int s = word * 64; marks ? bits != 0 : s < last; s++, bits &= bits - 1) {
            if (marks)
                s = word * 64 + __builtin_ctzll(bits);
            double value = lu->work[s][0];
            lu->spike.index[count] = s;
            lu->spike.value[count] = value;
            count += fabs(value) > lu->negligible;
        }
    }
    lu->spike.count = count;
}

/* Empties `work` into the results. */
SHARED int64_t apply_upper(lu *lu, double negligible, packed *solved, double *other, bool marks) {
    int *restrict index = solved->index, count = 0, s = lu->slots;
    double *restrict first = solved->value;
    twin *work = lu->work;
    int64_t read = 0;
    while ((s = marks ? take_last_marked(lu->marks, s) : s - 1) >= lu->slacks) {
        twin value = work[s] * lu->reciprocal[s];
        work[s] = (twin){0, 0};
        if (!counts(value, negligible))
            continue;
        index[count] = lu->home[s];
        first[count] = value[0];
        other[count] = value[1];
        count += fabs(value[0]) > negligible;
        read += WORK_PER_SLOT + subtract_column(lu, &lu->upper, s, value, marks);
    }
    if (marks && s >= 0)
        mark(lu->marks, s);
    for (int word = 0; word * 64 < lu->slacks; word++) {
        uint64_t bits = lu->marks[word];
        int last = lu->slacks < word * 64 + 64 ? lu->slacks : word * 64 + 64;
        for (s = word * 64; marks ? bits != 0 : s < last; s++, bits &= bits - 1) {
            if (marks)
                s = word * 64 + __builtin_ctzll(bits);
            twin value = work[s] * lu->reciprocal[s];
            work[s] = (twin){0, 0};
            index[count] = lu->home[s];
            first[count] = value[0];
            other[count] = value[1];
            count += fabs(value[0]) > negligible;
        }
    }
    solved->count = count;
    return read;
}

/* Puts a solve that read this much on the clock, and charges the updates with their share of it. */
static void account(lu *lu, int64_t read, bool marks) {
    double added = lu->upper.entries - lu->upper.start[lu->rows];
    int64_t effort = 40 + (marks ? 2 * read + lu->slots / 32 : read + 2 * (int64_t)lu->slots);
    lu->effort += effort;
    lu->wear += (int64_t)((double)read * added / (1.0 + lu->upper.entries + lu->lower.entries));
}

SHARED int64_t solve_forward(lu *lu, double negligible, packed *solved, double *other, bool enters,
                             bool marks) {
    int64_t read = apply_lower(lu, negligible, marks);
    apply_updates(lu);
    if (enters)
        keep_spike(lu, marks);
    read += apply_upper(lu, negligible, solved, other, marks);
    unmark_all(lu);
    account(lu, read, marks);
    return read;
}

static int64_t sweep_forward(lu *lu, double negligible, packed *solved, double *other, bool enters) {
    return solve_forward(lu, negligible, solved, other, enters, false);
}

static int64_t follow_forward(lu *lu, packed *solved, double *other, bool enters) {
    if (lu->column_load > SWEEP_LOAD * lu->slots)
        return sweep_forward(lu, lu->negligible, solved, other, enters);
    return solve_forward(lu, lu->negligible, solved, other, enters, true);
}

static void add_vector(lu *lu, packed vector, twin factor) {
    for (int e = 0; e < vector.count; e++) {
        int s = lu->slot_of_row[vector.index[e]];
        lu->work[s] += factor * vector.value[e];
        mark(lu->marks, s);
    }
    lu->effort += 2 * (int64_t)vector.count;
}

void lu_add(lu *lu, packed column, double factor) {
    add_vector(lu, column, (twin){factor, 0});
}

void lu_solve_added(lu *lu, packed *solved) {
    follow_forward(lu, solved, lu->spare.value, false);
}

void lu_solve_entering(lu *lu, packed column, packed other, packed *solved, double *other_solved) {
    add_vector(lu, column, (twin){1, 0});
    add_vector(lu, other, (twin){0, 1});
    double read = (double)follow_forward(lu, solved, other_solved, true);
    lu->column_load = LOAD_MEMORY * lu->column_load + (1 - LOAD_MEMORY) * read;
}

static void unpack(packed from, double *vector, int length) {
    memset(vector, 0, (size_t)length * sizeof *vector);
    for (int e = 0; e < from.count; e++)
        vector[from.index[e]] = from.value[e];
}

void lu_solve(lu *lu, double *vector) {
    for (int s = 0; s < lu->rows; s++)
        lu->work[s] = (twin){vector[lu->home[s]], 0};
    sweep_forward(lu, 0, &lu->spare, vector, false);
    unpack(lu->spare, vector, lu->rows);
}

SHARED int subtract_row(const lu *lu, const int *index, const double *entry, int begin, int end, double value,
                        bool marks) {
    double *work = lu->row_work;
    for (int e = begin; e < end; e++) {
        int s = index[e];
        work[s] -= value * entry[e];
        if (marks)
            mark(lu->marks, s);
    }
    return end - begin;
}

/* Solves with the upper factor from a slot on, and lists the result in `halfway`. */
SHARED int64_t apply_upper_rows(lu *lu, int first, double negligible, packed *halfway, bool marks) {
    const segments *rows = &lu->upper_rows;
    double *work = lu->row_work;
    int64_t read = 0;
    int count = 0, end = lu->slots;
    for (int s = first; (s = marks ? marked_from(lu->marks, s, end) : s) < end; s++) {
        double value = work[s] * lu->reciprocal[s];
        if (!(fabs(value) > negligible)) {
            work[s] = 0;
            continue;
        }
        work[s] = halfway->value[count] = value;
        halfway->index[count++] = s;
        read += WORK_PER_SLOT +
                subtract_row(lu, rows->index, rows->value, rows->of[s].start, rows->of[s].end, value, marks);
    }
    halfway->count = count;
    return read;
}

/* Empties `row_work` into the result. */
SHARED int64_t apply_lower_rows(lu *lu, double negligible, packed *row, bool marks) {
    const sparse *rows = &lu->lower_rows;
    double *work = lu->row_work;
    int64_t read = 0;
    int count = 0;
    for (int s = lu->slots; (s = marks ? take_last_marked(lu->marks, s) : s - 1) >= 0;) {
        double value = work[s];
        work[s] = 0;
        if (!(fabs(value) > negligible))
            continue;
        row->index[count] = lu->home[s];
        row->value[count] = value;
        count += s < lu->rows;
        read += WORK_PER_SLOT +
                subtract_row(lu, rows->index, rows->value, rows->start[s], rows->start[s + 1], value, marks);
    }
    row->count = count;
    return read;
}

SHARED int64_t solve_backward(lu *lu, int first, double negligible, packed *halfway, packed *row,
                              bool marks) {
    int64_t read = apply_upper_rows(lu, first, negligible, halfway, marks);
    read += apply_lower_rows(lu, negligible, row, marks);
    account(lu, read, marks);
    return read;
}

static int64_t sweep_backward(lu *lu, int first, double negligible, packed *halfway, packed *row) {
    return solve_backward(lu, first, negligible, halfway, row, false);
}

void lu_solve_leaving(lu *lu, int position, packed *row) {
    int slot = lu->slot_of_position[position];
    /* A large pivot makes the whole row small. */
    double negligible = lu->negligible * smaller(1, fabs(lu->reciprocal[slot]));
    int64_t read;
    lu->row_work[slot] = 1;
    if (lu->row_load > 2 * SWEEP_LOAD * lu->slots) {
        read = sweep_backward(lu, slot, negligible, &lu->eta, row);
    } else {
        mark(lu->marks, slot);
        read = solve_backward(lu, slot, negligible, &lu->eta, row, true);
    }
    lu->row_load = LOAD_MEMORY * lu->row_load + (1 - LOAD_MEMORY) * (double)read;
}

void lu_solve_transposed(lu *lu, double *vector) {
    for (int i = 0; i < lu->rows; i++)
        lu->row_work[lu->slot_of_position[i]] = vector[i];
    sweep_backward(lu, 0, 0, &lu->spare, &lu->spare);
    unpack(lu->spare, vector, lu->rows);
}
