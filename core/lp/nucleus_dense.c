/* The end of an elimination, once it has filled in: partial pivoting on a full matrix, stored by columns. The
 * open rows are the first ones, and each pivot's row moves behind them. */
#include "core/base/number.h"
#include "core/lp/nucleus.h"
#include "core/lp/wide.h"

typedef struct {
    int rows, open, columns, stride;
    int *row, *column; /* their names in the basis, and their numbers in the nucleus */
    double *entry, *multiplier;
} full_matrix;

static inline double *column_of(const full_matrix *matrix, int k) {
    return matrix->entry + (size_t)k * (size_t)matrix->stride;
}

static bool fill(nucleus *n, full_matrix *matrix) {
    int stride = (n->rows_left + 3) & ~3, *place = n->visit;
    size_t size = (size_t)stride * ((size_t)n->columns_left + 1);
    if (!array_reserve((void *)&n->dense, &n->dense_capacity, size, sizeof(double)))
        return false;
    memset(n->dense, 0, size * sizeof(double));
    *matrix =
        (full_matrix){0, n->rows_left, 0, stride, n->row_number, n->lu->queue, n->dense + stride, n->dense};
    for (int r = 0; r < n->rows; r++)
        if (n->lu->slot_of_row[n->row_name[r]] == OPEN_ROW) {
            place[r] = matrix->rows;
            matrix->row[matrix->rows++] = n->row_name[r];
        }
    const count_lists *lists = &n->column_lists;
    for (int count = 1; count <= n->rows_left; count++)
        for (int c = lists->next[n->columns + count]; c < n->columns; c = lists->next[c]) {
            double *column = column_of(matrix, matrix->columns);
            matrix->column[matrix->columns++] = c;
            for (int e = n->by_column.of[c].end - count; e < n->by_column.of[c].end; e++)
                column[place[n->by_column.index[e]]] = n->by_column.value[e];
        }
    return true;
}

/* Swaps a row with the one just behind the open ones, and eliminates it from the columns after k. */
SHARED void update(const full_matrix *matrix, int k, int row) {
    int last = matrix->open, length = (last + 3) & ~3;
    for (int later = k + 1; later < matrix->columns; later++) {
        double *column = column_of(matrix, later), factor = column[row];
        column[row] = column[last];
        column[last] = factor;
        if (factor != 0)
            add_multiple(column, -factor, matrix->multiplier, length);
    }
}

WIDE static void update_wide(const full_matrix *matrix, int k, int row) {
    update(matrix, k, row);
}

static bool eliminate(nucleus *n, full_matrix *matrix, int k) {
    double *column = column_of(matrix, k);
    int row = 0, c = matrix->column[k];
    for (int i = 1; i < matrix->open; i++)
        row = fabs(column[i]) > fabs(column[row]) ? i : row;
    double pivot = column[row], reciprocal = 1 / pivot, noise = NUCLEUS_CANCELLED * smaller(1, fabs(pivot));
    if (!(fabs(pivot) > n->zero[c]))
        return true;
    if (!nucleus_open_pivot(n, c))
        return false;
    int last = --matrix->open, name = matrix->row[row];
    column[row] = column[last];
    matrix->row[row] = matrix->row[last];
    matrix->row[last] = name;
    matrix->multiplier[last] = 0;
    for (int i = 0; i < last; i++) {
        matrix->multiplier[i] = fabs(column[i]) > noise ? column[i] * reciprocal : 0;
        if (fabs(column[i]) > noise)
            sparse_push(&n->lu->lower.by_slot, matrix->row[i], column[i]);
    }
    for (int i = last + 1; i < matrix->rows; i++)
        if (fabs(column[i]) > noise)
            sparse_push(&n->lu->upper.by_slot, matrix->row[i], column[i]);
    lu_close_pivot(n->lu, n->basis, n->column_name[c], name, pivot);
    if (HAS_WIDE)
        update_wide(matrix, k, row);
    else
        update(matrix, k, row);
    n->lu->effort += 3 * (int64_t)matrix->rows + (int64_t)(matrix->columns - k) * (4 + last / 8);
    return true;
}

bool nucleus_finish_densely(nucleus *n) {
    full_matrix matrix;
    if (!fill(n, &matrix))
        return false;
    for (int k = 0; k < matrix.columns && matrix.open > 0; k++)
        if (!eliminate(n, &matrix, k))
            return false;
    return true;
}
