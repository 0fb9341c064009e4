/* The explicit inverse of a small basis. Its rows give exact steepest-edge weights for nothing. */
#include "core/base/number.h"
#include "core/lp/factor.h"
#include "core/lp/wide.h"

#include <math.h>

static inline double *row_of(const inverse *inverse, int position) {
    return inverse->entry + (size_t)position * (size_t)inverse->stride;
}

SHARED double dot(const double *a, const double *b, int length) {
    lanes sum = {0};
    for (int k = 0; k < length; k += 4)
        sum += *(const lanes *)(a + k) * *(const lanes *)(b + k);
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

SHARED void eliminate(inverse *inverse, int position, const double *solved, const int *pattern, int count) {
    double *pivot_row = row_of(inverse, position), reciprocal = 1 / solved[position];
    int stride = inverse->stride;
    for (int k = 0; k < stride; k += 4)
        *(lanes *)(pivot_row + k) *= reciprocal;
    for (int k = 0; k < count; k++) {
        int i = pattern[k];
        inverse->norm[i] = 0;
        if (i != position)
            add_multiple(row_of(inverse, i), -solved[i], pivot_row, stride);
    }
}

SHARED void multiply(const inverse *inverse, double *result) {
    for (int i = 0; i < inverse->rows; i++)
        result[i] = dot(row_of(inverse, i), inverse->buffer, inverse->stride);
}

SHARED void multiply_transposed(inverse *inverse, const double *vector) {
    for (int i = 0; i < inverse->rows; i++)
        if (vector[i] != 0)
            add_multiple(inverse->buffer, vector[i], row_of(inverse, i), inverse->stride);
}

WIDE static void eliminate_wide(inverse *inverse, int position, const double *solved, const int *pattern,
                                int count) {
    eliminate(inverse, position, solved, pattern, count);
}

WIDE static void multiply_wide(const inverse *inverse, double *result) {
    multiply(inverse, result);
}

WIDE static void multiply_transposed_wide(inverse *inverse, const double *vector) {
    multiply_transposed(inverse, vector);
}

void inverse_update(inverse *inverse, int position, const double *solved, const int *pattern, int count) {
    if (HAS_WIDE)
        eliminate_wide(inverse, position, solved, pattern, count);
    else
        eliminate(inverse, position, solved, pattern, count);
}

void inverse_solve(inverse *inverse, double *vector) {
    for (int i = 0; i < inverse->stride; i++)
        inverse->buffer[i] = i < inverse->rows ? vector[i] : 0;
    if (HAS_WIDE)
        multiply_wide(inverse, vector);
    else
        multiply(inverse, vector);
}

void inverse_solve_transposed(inverse *inverse, double *vector) {
    memset(inverse->buffer, 0, (size_t)inverse->stride * sizeof(double));
    if (HAS_WIDE)
        multiply_transposed_wide(inverse, vector);
    else
        multiply_transposed(inverse, vector);
    memcpy(vector, inverse->buffer, (size_t)inverse->rows * sizeof(double));
}

void inverse_solve_unit(const inverse *inverse, int row, double *result) {
    for (int i = 0; i < inverse->rows; i++)
        result[i] = row_of(inverse, i)[row];
}

void inverse_solve_column(const inverse *inverse, const sparse *columns, int column, double *result) {
    int rows = inverse->rows, stride = inverse->stride;
    memset(result, 0, (size_t)rows * sizeof *result);
    for (int e = columns->start[column], end = columns->start[column + 1]; e < end; e++) {
        const double *entry = inverse->entry + columns->index[e];
        double value = columns->value[e];
        for (int i = 0; i < rows; i++, entry += stride)
            result[i] += value * *entry;
    }
}

double inverse_measure_row(inverse *inverse, int position) {
    const double *row = row_of(inverse, position);
    return inverse->norm[position] = dot(row, row, inverse->stride);
}

static bool resize(inverse *inverse, int rows) {
    int stride = (rows + 3) & ~3;
    if (stride > inverse->capacity || !inverse->capacity) {
        int capacity = stride + 8;
        if (!GROW(inverse->entry, capacity * capacity) || !GROW(inverse->norm, capacity) ||
            !GROW(inverse->buffer, capacity))
            return false;
        inverse->capacity = capacity;
    }
    inverse->rows = rows;
    inverse->stride = stride;
    return true;
}

static void place_column(inverse *inverse, const sparse *columns, int column, int *head) {
    int pattern[INVERSE_MOST_ROWS], count = 0, position = -1;
    double *solved = inverse->buffer, best = 0;
    for (int e = columns->start[column]; e < columns->start[column + 1]; e++)
        if (head[columns->index[e]] < columns->count)
            best = larger(best, FACTOR_SINGULAR * fabs(columns->value[e]));
    inverse_solve_column(inverse, columns, column, solved);
    for (int i = 0; i < inverse->rows; i++) {
        pattern[count] = i;
        count += solved[i] != 0;
    }
    for (int k = 0; k < count; k++)
        if (head[pattern[k]] < 0 && fabs(solved[pattern[k]]) > best) {
            position = pattern[k];
            best = fabs(solved[position]);
        }
    if (position < 0)
        return;
    inverse_update(inverse, position, solved, pattern, count);
    head[position] = column;
}

bool inverse_build(inverse *inverse, const sparse *columns, int rows, const int *basic, int count,
                   int *head) {
    if (!resize(inverse, rows))
        return false;
    memset(inverse->entry, 0, (size_t)rows * (size_t)inverse->stride * sizeof(double));
    for (int i = 0; i < rows; i++)
        row_of(inverse, i)[i] = inverse->norm[i] = 1;
    for (int k = 0; k < count; k++)
        place_column(inverse, columns, basic[k], head);
    return true;
}

bool inverse_copy(inverse *to, const inverse *from) {
    if (!resize(to, from->rows))
        return false;
    memcpy(to->entry, from->entry, (size_t)from->rows * (size_t)from->stride * sizeof(double));
    memcpy(to->norm, from->norm, (size_t)from->rows * sizeof(double));
    return true;
}

void inverse_release(inverse *inverse) {
    free(inverse->entry);
    free(inverse->norm);
    free(inverse->buffer);
}
