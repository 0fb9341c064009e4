/* Sparse LU factors with product-form updates. Singletons go first, which leaves little of a typical
 * basis; the rest is eliminated column by column, shortest first, with threshold pivoting. */
#include "core/base/number.h"
#include "core/lp/factor.h"

#include <math.h>

#define PIVOT_THRESHOLD 0.1
#define CANCELLED 1e-15
enum { PLACED = -1 };

typedef struct {
    lu *lu;
    const sparse *columns;
    const int *basic;
    int count;
    int *head;
} factoring;

static bool reserve(lu *lu, int rows, int count) {
    if (rows > lu->capacity || count > lu->capacity || !lu->capacity) {
        int size = array_capacity_for(lu->capacity, (size_t)(rows > count ? rows : count));
        if (!GROW(lu->lower_row, size) || !GROW(lu->upper_row, size) || !GROW(lu->step, size) ||
            !GROW(lu->reciprocal, size) || !GROW(lu->row_count, size) || !GROW(lu->column_count, size) ||
            !GROW(lu->queue, size) || !GROW(lu->pattern, size) || !GROW(lu->seen, size) ||
            !GROW(lu->work, size) || !GROW(lu->update_row, LU_MOST_UPDATES) ||
            !GROW(lu->update_reciprocal, LU_MOST_UPDATES))
            return false;
        memset(lu->seen, 0, (size_t)size * sizeof *lu->seen);
        memset(lu->work, 0, (size_t)size * sizeof *lu->work);
        lu->capacity = size;
    }
    lu->rows = rows;
    sparse_clear(&lu->lower);
    sparse_clear(&lu->upper);
    sparse_clear(&lu->updates);
    sparse_clear(&lu->basis_rows);
    return true;
}

/* Lists, for each open row, the basic columns that meet it. Only the pattern is filled in. */
static bool index_rows(const factoring *job) {
    lu *lu = job->lu;
    const sparse *columns = job->columns;
    int entries = 0;
    memset(lu->row_count, 0, (size_t)lu->rows * sizeof(int));
    for (int k = 0; k < job->count; k++) {
        int j = job->basic[k], open = 0;
        for (int e = columns->start[j], end = columns->start[j + 1]; e < end; e++) {
            int is_open = job->head[columns->index[e]] < 0;
            lu->row_count[columns->index[e]] += is_open;
            open += is_open;
        }
        lu->column_count[k] = open;
        entries += sparse_length(columns, j);
    }
    if (!sparse_reserve(&lu->basis_rows, lu->rows, entries) ||
        !sparse_reserve(&lu->lower, job->count, entries) || !sparse_reserve(&lu->upper, job->count, entries))
        return false;
    int *next = lu->basis_rows.start + 1;
    for (int i = 0, sum = 0; i < lu->rows; sum += lu->row_count[i++]) {
        next[i] = sum;
        lu->step[i] = -1;
    }
    for (int k = 0; k < job->count; k++)
        for (int e = columns->start[job->basic[k]], end = columns->start[job->basic[k] + 1]; e < end; e++)
            if (job->head[columns->index[e]] < 0)
                lu->basis_rows.index[next[columns->index[e]]++] = k;
    return true;
}

static void finish_pivot(const factoring *job, int k, int row, double pivot) {
    lu *lu = job->lu;
    int first = lu->lower.start[lu->lower.count];
    double reciprocal = 1 / pivot;
    if (lu->lower.entries > first) {
        for (int e = first; e < lu->lower.entries; e++)
            lu->lower.value[e] *= reciprocal;
        lu->lower_row[lu->lower.count] = row;
        sparse_close(&lu->lower);
    }
    lu->step[row] = lu->upper.count;
    lu->upper_row[lu->upper.count] = row;
    lu->reciprocal[lu->upper.count] = reciprocal;
    sparse_close(&lu->upper);
    job->head[row] = job->basic[k];
    lu->column_count[k] = PLACED;
}

/* Pivots on a column that no earlier elimination has changed. */
static void pivot_singleton(const factoring *job, int k, int row) {
    const sparse *columns = job->columns;
    double pivot = 1;
    for (int e = columns->start[job->basic[k]], end = columns->start[job->basic[k] + 1]; e < end; e++) {
        int i = columns->index[e];
        if (i == row)
            pivot = columns->value[e];
        else
            sparse_push(job->head[i] < 0 ? &job->lu->lower : &job->lu->upper, i, columns->value[e]);
    }
    finish_pivot(job, k, row, pivot);
}

static void take_column_singletons(const factoring *job) {
    lu *lu = job->lu;
    int waiting = 0;
    for (int k = 0; k < job->count; k++)
        if (lu->column_count[k] == 1)
            lu->queue[waiting++] = k;
    while (waiting) {
        int k = lu->queue[--waiting];
        if (lu->column_count[k] != 1)
            continue;
        const int *row = job->columns->index + job->columns->start[job->basic[k]];
        while (job->head[*row] >= 0)
            row++;
        pivot_singleton(job, k, *row);
        for (int e = lu->basis_rows.start[*row]; e < lu->basis_rows.start[*row + 1]; e++) {
            int other = lu->basis_rows.index[e];
            if (other != k && --lu->column_count[other] == 1)
                lu->queue[waiting++] = other;
        }
    }
}

static void take_row_singletons(const factoring *job) {
    lu *lu = job->lu;
    int waiting = 0;
    for (int i = 0; i < lu->rows; i++)
        if (job->head[i] < 0 && lu->row_count[i] == 1)
            lu->queue[waiting++] = i;
    while (waiting) {
        int row = lu->queue[--waiting], first = lu->lower.entries;
        if (lu->row_count[row] != 1)
            continue;
        const int *k = lu->basis_rows.index + lu->basis_rows.start[row];
        while (lu->column_count[*k] == PLACED)
            k++;
        pivot_singleton(job, *k, row);
        for (int e = first; e < lu->lower.entries; e++)
            if (--lu->row_count[lu->lower.index[e]] == 1)
                lu->queue[waiting++] = lu->lower.index[e];
    }
}

static int spread(lu *lu, const sparse *list, int k, double factor, int count) {
    for (int e = list->start[k], end = list->start[k + 1]; e < end; e++) {
        int i = list->index[e];
        lu->pattern[count] = i;
        count += !lu->seen[i];
        lu->seen[i] = true;
        lu->work[i] += factor * list->value[e];
    }
    return count;
}

/* Among the entries that are large enough, the one in the row with the fewest columns still to come. */
static int choose_pivot(const factoring *job, int count, double zero) {
    const lu *lu = job->lu;
    double largest = 0;
    int best = -1;
    for (int p = 0; p < count; p++)
        if (job->head[lu->pattern[p]] < 0)
            largest = larger(largest, fabs(lu->work[lu->pattern[p]]));
    for (int p = 0; p < count && largest > zero; p++) {
        int i = lu->pattern[p];
        if (job->head[i] >= 0 || fabs(lu->work[i]) < PIVOT_THRESHOLD * largest)
            continue;
        if (best < 0 || lu->row_count[i] < lu->row_count[best] ||
            (lu->row_count[i] == lu->row_count[best] && fabs(lu->work[i]) > fabs(lu->work[best])))
            best = i;
    }
    return best;
}

static bool eliminate_column(const factoring *job, int k, int first_lower) {
    lu *lu = job->lu;
    if (!sparse_reserve(&lu->lower, 1, lu->rows) || !sparse_reserve(&lu->upper, 1, lu->rows))
        return false;
    int count = spread(lu, job->columns, job->basic[k], 1, 0);
    double size = 0;
    for (int p = 0; p < count; p++) {
        int i = lu->pattern[p];
        lu->row_count[i]--;
        if (job->head[i] < job->columns->count)
            size = larger(size, fabs(lu->work[i]));
    }
    for (int l = first_lower; l < lu->lower.count; l++)
        if (lu->work[lu->lower_row[l]] != 0)
            count = spread(lu, &lu->lower, l, -lu->work[lu->lower_row[l]], count);
    int row = choose_pivot(job, count, FACTOR_SINGULAR * size);
    double pivot = row < 0 ? 0 : lu->work[row];
    for (int p = 0; p < count; p++) {
        int i = lu->pattern[p];
        if (row >= 0 && i != row && fabs(lu->work[i]) > CANCELLED * smaller(1, fabs(pivot)))
            sparse_push(job->head[i] < 0 ? &lu->lower : &lu->upper, i, lu->work[i]);
        lu->work[i] = 0;
        lu->seen[i] = false;
    }
    if (row >= 0)
        finish_pivot(job, k, row, pivot);
    return true;
}

static bool eliminate_nucleus(const factoring *job) {
    lu *lu = job->lu;
    int first_lower = lu->lower.count, waiting = 0;
    for (int k = 0; k < job->count; k++)
        if (lu->column_count[k] > 0)
            lu->queue[waiting++] = k;
    for (int longest = 2; waiting; longest += 1 + longest / 4) {
        int left = 0;
        for (int p = 0; p < waiting; p++) {
            int k = lu->queue[p];
            if (lu->column_count[k] > longest)
                lu->queue[left++] = k;
            else if (!eliminate_column(job, k, first_lower))
                return false;
        }
        waiting = left;
    }
    return true;
}

bool lu_build(lu *lu, const sparse *columns, int rows, const int *basic, int count, int *head) {
    factoring job = {lu, columns, basic, count, head};
    if (!reserve(lu, rows, count) || !index_rows(&job))
        return false;
    take_column_singletons(&job);
    take_row_singletons(&job);
    if (!eliminate_nucleus(&job))
        return false;
    if (!sparse_transpose(&lu->upper_rows, &lu->upper, rows))
        return false;
    for (int e = 0; e < lu->upper_rows.entries; e++)
        lu->upper_rows.index[e] = lu->upper_row[lu->upper_rows.index[e]];
    return true;
}

void lu_solve(const lu *lu, double *vector) {
    for (int l = 0; l < lu->lower.count; l++)
        if (vector[lu->lower_row[l]] != 0)
            sparse_add(&lu->lower, l, -vector[lu->lower_row[l]], vector);
    for (int u = lu->upper.count - 1; u >= 0; u--)
        if (vector[lu->upper_row[u]] != 0)
            sparse_add(&lu->upper, u, -(vector[lu->upper_row[u]] *= lu->reciprocal[u]), vector);
    for (int u = 0; u < lu->updates.count; u++)
        if (vector[lu->update_row[u]] != 0)
            sparse_add(&lu->updates, u, -(vector[lu->update_row[u]] *= lu->update_reciprocal[u]), vector);
}

void lu_solve_transposed(const lu *lu, double *vector) {
    for (int u = lu->updates.count - 1; u >= 0; u--) {
        int row = lu->update_row[u];
        vector[row] = (vector[row] - sparse_dot(&lu->updates, u, vector)) * lu->update_reciprocal[u];
    }
    for (int i = 0; i < lu->rows; i++)
        if (vector[i] != 0 && lu->step[i] < 0)
            sparse_add(&lu->upper_rows, i, -vector[i], vector);
    for (int u = 0; u < lu->upper.count; u++) {
        int row = lu->upper_row[u];
        if (vector[row] != 0)
            sparse_add(&lu->upper_rows, row, -(vector[row] *= lu->reciprocal[u]), vector);
    }
    for (int l = lu->lower.count - 1; l >= 0; l--)
        vector[lu->lower_row[l]] -= sparse_dot(&lu->lower, l, vector);
}

bool lu_update(lu *lu, int position, const double *solved, const int *pattern, int count) {
    if (!sparse_reserve(&lu->updates, 1, count))
        return false;
    for (int k = 0; k < count; k++)
        if (pattern[k] != position)
            sparse_push(&lu->updates, pattern[k], solved[pattern[k]]);
    lu->update_row[lu->updates.count] = position;
    lu->update_reciprocal[lu->updates.count] = 1 / solved[position];
    sparse_close(&lu->updates);
    return true;
}

void lu_rewind(lu *lu, int count) {
    if (count < lu->updates.count) {
        lu->updates.count = count;
        lu->updates.entries = lu->updates.start[count];
    }
}

bool lu_is_worn(const lu *lu) {
    /* The updates so far have cost about half of their count times their entries. */
    double building = 30.0 * (lu->lower.entries + lu->upper.entries + lu->rows);
    return lu->updates.count >= LU_MOST_UPDATES || (double)lu->updates.count * lu->updates.entries > building;
}

void lu_release(lu *lu) {
    sparse *lists[] = {&lu->lower, &lu->upper, &lu->upper_rows, &lu->updates, &lu->basis_rows};
    for (size_t k = 0; k < sizeof lists / sizeof lists[0]; k++)
        sparse_release(lists[k]);
    void *arrays[] = {lu->lower_row,  lu->upper_row, lu->update_row,        lu->step,
                      lu->reciprocal, lu->seen,      lu->row_count,         lu->column_count,
                      lu->queue,      lu->pattern,   lu->update_reciprocal, lu->work};
    FREE_ALL(arrays);
}
