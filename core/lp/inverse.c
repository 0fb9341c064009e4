#include "core/lp/inverse.h"

#include "core/base/number.h"
#include "core/lp/wide.h"

#define NEGLIGIBLE 1e-18

static inline double *row_of(const inverse *inverse, int position) {
    return inverse->entry + (size_t)position * (size_t)inverse->stride;
}

SHARED double dot(const double *a, const double *b, int length) {
    lanes sum = {0};
    for (int k = 0; k < length; k += 4)
        sum += *(const lanes *)(a + k) * *(const lanes *)(b + k);
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

SHARED void eliminate(inverse *inverse, int position, const packed *solved, double pivot) {
    double *pivot_row = row_of(inverse, position), reciprocal = 1 / pivot;
    int stride = inverse->stride;
    for (int k = 0; k < stride; k += 4)
        *(lanes *)(pivot_row + k) *= reciprocal;
    for (int k = 0; k < solved->count; k++) {
        int i = solved->index[k];
        inverse->norm[i] = 0;
        if (i != position)
            add_multiple(row_of(inverse, i), -solved->value[k], pivot_row, stride);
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

WIDE static void eliminate_wide(inverse *inverse, int position, const packed *solved, double pivot) {
    eliminate(inverse, position, solved, pivot);
}

WIDE static void multiply_wide(const inverse *inverse, double *result) {
    multiply(inverse, result);
}

WIDE static void multiply_transposed_wide(inverse *inverse, const double *vector) {
    multiply_transposed(inverse, vector);
}

void inverse_update(inverse *inverse, int position, const packed *solved, double pivot) {
    if (HAS_WIDE)
        eliminate_wide(inverse, position, solved, pivot);
    else
        eliminate(inverse, position, solved, pivot);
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

static void pack(const double *dense, int length, packed *vector) {
    int count = 0;
    for (int i = 0; i < length; i++) {
        double value = dense[i];
        vector->index[count] = i;
        vector->value[count] = value;
        count += fabs(value) > NEGLIGIBLE;
    }
    vector->count = count;
}

void inverse_solve_column(inverse *inverse, packed column, packed *solved) {
    int rows = inverse->rows, stride = inverse->stride;
    double *result = inverse->buffer;
    memset(result, 0, (size_t)rows * sizeof *result);
    for (int e = 0; e < column.count; e++) {
        const double *entry = inverse->entry + column.index[e];
        double value = column.value[e];
        for (int i = 0; i < rows; i++, entry += stride)
            result[i] += value * *entry;
    }
    pack(result, rows, solved);
}

void inverse_row(const inverse *inverse, int position, packed *row) {
    pack(row_of(inverse, position), inverse->rows, row);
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

static void place_column(inverse *inverse, const basis_matrix *basis, int j) {
    int index[INVERSE_MOST_ROWS], position = -1, *head = basis->head;
    double value[INVERSE_MOST_ROWS], pivot = 0;
    packed column = packed_view(basis->columns, j), solved = {0, index, value};
    for (int e = 0; e < column.count; e++)
        if (head[column.index[e]] < basis->columns->count)
            pivot = larger(pivot, FACTOR_SINGULAR * fabs(column.value[e]));
    inverse_solve_column(inverse, column, &solved);
    for (int k = 0; k < solved.count; k++)
        if (head[index[k]] < 0 && fabs(value[k]) > fabs(pivot)) {
            position = index[k];
            pivot = value[k];
        }
    if (position < 0)
        return;
    inverse_update(inverse, position, &solved, pivot);
    head[position] = j;
}

bool inverse_build(inverse *inverse, const basis_matrix *basis) {
    if (!resize(inverse, basis->rows))
        return false;
    memset(inverse->entry, 0, (size_t)basis->rows * (size_t)inverse->stride * sizeof(double));
    for (int i = 0; i < basis->rows; i++)
        row_of(inverse, i)[i] = inverse->norm[i] = 1;
    for (int k = 0; k < basis->count; k++)
        place_column(inverse, basis, basis->basic[k]);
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
