/* Solves for columns. A sparse solve follows the slots that it marks. Where that would meet much of the
 * factors, one sweep over all their entries is faster, since it has no branch to mispredict. */
#include "core/base/number.h"
#include "core/lp/lu.h"
#include "core/lp/marks.h"

#if defined(__x86_64__)
#include <emmintrin.h>
#endif

static inline bool counts(twin value, double negligible) {
    return larger(fabs(value[0]), fabs(value[1])) > negligible;
}

static inline int subtract_column(const lu *lu, const sparse *factor, int slot, twin value) {
    packed column = packed_view(factor, slot);
    twin *work = lu->work;
    for (int e = 0; e < column.count; e++) {
        int s = column.index[e];
        work[s] -= value * column.value[e];
        mark(lu->marks, s);
    }
    return column.count;
}

/* Marks the slots from `first` on whose first side is not zero. */
static void mark_nonzeros(lu *lu, int first) {
    for (int word = first / 64; word * 64 < lu->slots; word++) {
        const twin *work = lu->work + (size_t)word * 64;
        uint64_t bits = 0;
#if defined(__x86_64__)
#pragma GCC unroll 16
        for (int k = 0; k < 64; k += 4) {
            __m128d low = _mm_cmpneq_pd(_mm_unpacklo_pd(work[k], work[k + 1]), _mm_setzero_pd());
            __m128d high = _mm_cmpneq_pd(_mm_unpacklo_pd(work[k + 2], work[k + 3]), _mm_setzero_pd());
            bits |= (uint64_t)_mm_movemask_ps(_mm_shuffle_ps((__m128)low, (__m128)high, 0x88)) << k;
        }
#else
        for (int k = 0; k < 64; k++)
            bits |= (uint64_t)(work[k][0] != 0) << k;
#endif
        lu->marks[word] |= bits;
    }
}

static void follow_lower(lu *lu) {
    const triangle *lower = &lu->lower;
    int64_t effort = 0;
    if (lower->by_slot.entries == 0)
        return;
    int end = lower->owner[lower->by_slot.entries - 1] + 1;
    for (int s = lower->owner[0]; (s = marked_from(lu->marks, s, end)) < end; s++)
        if (counts(lu->work[s], lu->negligible))
            effort +=
                LU_WORK_PER_SLOT + LU_WORK_PER_MARK * subtract_column(lu, &lower->by_slot, s, lu->work[s]);
    lu->effort += effort;
}

static void sweep_lower(lu *lu) {
    const int *index = lu->lower.by_slot.index, *owner = lu->lower.owner;
    const double *entry = lu->lower.by_slot.value;
    twin *work = lu->work;
#pragma GCC unroll 4
    for (int e = 0, end = lu->lower.by_slot.entries; e < end; e++)
        work[index[e]] -= work[owner[e]] * entry[e];
}

static void apply_updates(lu *lu) {
    const int *start = lu->lower_rows.by_slot.start, *index = lu->lower_rows.by_slot.index;
    const double *entry = lu->lower_rows.by_slot.value;
    twin *work = lu->work;
    for (int s = lu->rows, last = lu->slots; s < last; s++) {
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
        lu->marks[s >> 6] |= (uint64_t)((sum[0] != 0) | (sum[1] != 0)) << (s & 63);
    }
    int64_t effort = start[lu->slots] - start[lu->rows] + 4 * (int64_t)(lu->slots - lu->rows);
    lu->wear += effort;
    lu->effort += effort;
}

static void keep_spike(lu *lu) {
    int count = 0;
    double negligible = lu->negligible;
    for (int word = 0, end = lu->slots; (word = marked_word_from(lu->marks, word, end)) * 64 < end; word++)
        for (uint64_t bits = lu->marks[word]; bits; bits &= bits - 1) {
            int s = word * 64 + __builtin_ctzll(bits);
            double value = lu->work[s][0];
            lu->spike.index[count] = s;
            lu->spike.value[count] = value;
            count += fabs(value) > negligible;
        }
    lu->spike.count = count;
}

/* Moves the marked slots from `work` to the end of the results. */
static void take_marked(lu *lu, packed *solved, double *other) {
    int *restrict index = solved->index, count = solved->count;
    double *restrict first = solved->value, negligible = lu->negligible;
    for (int word = 0, end = lu->slots; (word = marked_word_from(lu->marks, word, end)) * 64 < end; word++) {
        for (uint64_t bits = lu->marks[word]; bits; bits &= bits - 1) {
            int s = word * 64 + __builtin_ctzll(bits);
            twin value = lu->work[s] * lu->reciprocal[s];
            lu->work[s] = (twin){0, 0};
            index[count] = lu->home[s];
            first[count] = value[0];
            other[count] = value[1];
            count += fabs(value[0]) > negligible;
        }
        lu->marks[word] = 0;
    }
    solved->count = count;
    lu->effort += 3 * (int64_t)count + lu->slots / 64;
}

/* This and the next return how many slots past the slacks were not zero. */
static int follow_upper(lu *lu, packed *solved, double *other) {
    int count = 0, reached = 0, slacks = lu->slacks;
    double negligible = lu->negligible;
    int64_t effort = 0, wear = 0;
    for (int s = lu->slots; (s = take_last_marked(lu->marks, s, slacks)) >= slacks;) {
        twin unscaled = lu->work[s], value = unscaled * lu->reciprocal[s];
        lu->work[s] = (twin){0, 0};
        if (!counts(value, negligible))
            continue;
        solved->index[count] = lu->home[s];
        solved->value[count] = value[0];
        other[count] = value[1];
        count += fabs(value[0]) > negligible;
        reached++;
        int length = subtract_column(lu, &lu->upper.by_slot, s, unscaled);
        effort += LU_WORK_PER_SLOT + LU_WORK_PER_MARK * length;
        wear += s < lu->rows ? 0 : length;
    }
    lu->effort += effort;
    lu->wear += wear;
    solved->count = count;
    take_marked(lu, solved, other);
    return reached;
}

static void sweep_upper(lu *lu) {
    const int *index = lu->upper.by_slot.index, *owner = lu->upper.owner;
    const double *entry = lu->upper.by_slot.value;
    twin *work = lu->work;
#pragma GCC unroll 4
    for (int e = lu->upper.by_slot.entries - 1; e >= 0; e--)
        work[index[e]] -= work[owner[e]] * entry[e];
    lu->wear += lu->upper.by_slot.entries - lu->upper.by_slot.start[lu->rows];
}

static int64_t sweep_effort(const lu *lu) {
    return (int64_t)lu->lower.by_slot.entries + lu->upper.by_slot.entries + 2 * (int64_t)lu->slots -
           lu->slacks;
}

static int sweep(lu *lu, packed *solved, double *other, bool enters) {
    sweep_lower(lu);
    apply_updates(lu);
    if (enters) {
        mark_nonzeros(lu, lu->slacks);
        keep_spike(lu);
    }
    sweep_upper(lu);
    int reached = 0;
    for (int s = lu->slacks; s < lu->slots; s++)
        reached += counts(lu->work[s], lu->negligible);
    memset(lu->marks, 0, ((size_t)lu->slots / 64 + 1) * sizeof *lu->marks);
    mark_nonzeros(lu, 0);
    solved->count = 0;
    take_marked(lu, solved, other);
    memset(lu->work, 0, (size_t)lu->slots * sizeof *lu->work);
    lu->effort += sweep_effort(lu);
    return reached;
}

static int follow(lu *lu, packed *solved, double *other, bool enters) {
    follow_lower(lu);
    apply_updates(lu);
    if (enters)
        keep_spike(lu);
    return follow_upper(lu, solved, other);
}

static void solve_added(lu *lu, spread *history, packed *solved, double *other, bool enters) {
    double entries = (double)lu->lower.by_slot.entries + lu->upper.by_slot.entries;
    double per_slot = 1.5 * LU_WORK_PER_SLOT + LU_WORK_PER_MARK * entries / (1 + lu->slots - lu->slacks);
    bool sweeps = per_slot * spread_expected(history, lu->added) > (double)sweep_effort(lu);
    spread_record(history, lu->added, (sweeps ? sweep : follow)(lu, solved, other, enters));
    lu->effort += 100 + 4 * (int64_t)lu->added;
    lu->added = 0;
}

static void add_vector(lu *lu, packed vector, twin factor) {
    for (int e = 0; e < vector.count; e++) {
        int s = lu->slot_of_row[vector.index[e]];
        lu->work[s] += factor * vector.value[e];
        mark(lu->marks, s);
    }
    lu->added += vector.count;
}

void lu_add(lu *lu, packed column, double factor) {
    add_vector(lu, column, (twin){factor, 0});
}

void lu_solve_added(lu *lu, packed *solved) {
    solve_added(lu, &lu->added_spread, solved, lu->spare, false);
}

void lu_solve_entering(lu *lu, packed column, packed other, packed *solved, double *other_solved) {
    add_vector(lu, column, (twin){1, 0});
    add_vector(lu, other, (twin){0, 1});
    solve_added(lu, &lu->entering_spread, solved, other_solved, true);
}

void lu_solve(lu *lu, double *vector) {
    for (int s = 0; s < lu->rows; s++)
        lu->work[s] = (twin){vector[lu->home[s]], 0};
    sweep_lower(lu);
    apply_updates(lu);
    sweep_upper(lu);
    for (int i = 0; i < lu->rows; i++)
        vector[i] = lu->work[lu->slot_of_position[i]][0] * lu->reciprocal[lu->slot_of_position[i]];
    memset(lu->work, 0, (size_t)lu->slots * sizeof *lu->work);
    memset(lu->marks, 0, ((size_t)lu->slots / 64 + 1) * sizeof *lu->marks);
    lu->effort += sweep_effort(lu) + lu->rows;
}
