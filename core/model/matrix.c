/* Brings entries in any order into sorted rows. */
#include "core/model/data.h"

typedef struct {
    int column;
    double value;
} entry;

enum { SHORT_ROW = 24 };

static proxilp_error *check_entry(const model_data *data, int row, int column, double value) {
    if ((unsigned)row < (unsigned)data->rows && (unsigned)column < (unsigned)data->columns && isfinite(value))
        return NULL;
    proxilp_error *error = require_index("row", row, data->rows);
    if (!error)
        error = require_index("column", column, data->columns);
    if (!error)
        error = proxilp_error_new(PROXILP_ERROR_INVALID_MODEL,
                                  "the coefficient in row %d, column %d is not finite", row, column);
    return error;
}

proxilp_error *proxilp_model_add_entries(proxilp_model *model, int count, const int *row, const int *column,
                                         const double *value) {
    model_data *data = model->data;
    if (data->start || count < 0)
        return proxilp_error_new(PROXILP_ERROR_MISUSE, count < 0 ? "a negative count" : "the matrix is set");
    size_t held = (size_t)data->entries, needed = held + (size_t)count;
    proxilp_error *error = proxilp_limits_check(&data->limits, PROXILP_LIMIT_NONZEROS, (double)needed);
    for (int k = 0; k < count && !error; k++)
        error = check_entry(data, row[k], column[k], value[k]);
    if (error || count == 0)
        return error;
    size_t row_capacity = data->entry_capacity, column_capacity = data->entry_capacity;
    if (!array_reserve(&data->entry_row, &row_capacity, needed, sizeof *row) ||
        !array_reserve(&data->entry_column, &column_capacity, needed, sizeof *column) ||
        !array_reserve(&data->entry_value, &data->entry_capacity, needed, sizeof *value))
        return proxilp_error_no_memory();
    memcpy(data->entry_row + held, row, (size_t)count * sizeof *row);
    memcpy(data->entry_column + held, column, (size_t)count * sizeof *column);
    memcpy(data->entry_value + held, value, (size_t)count * sizeof *value);
    data->entries += count;
    return NULL;
}

/* Allocates the matrix, and leaves start[i + 1] at the beginning of row i, for `place` to advance. */
static bool lay_out_rows(model_data *data, const int *row, int count) {
    data->start = array_zeros((size_t)data->rows + 2, sizeof(int));
    data->index = array_new((size_t)count, sizeof(int));
    data->value = array_new((size_t)count, sizeof(double));
    if (!data->start || !data->index || !data->value)
        return false;
    for (int k = 0; k < count; k++)
        data->start[row[k] + 2]++;
    for (int i = 0; i < data->rows; i++)
        data->start[i + 2] += data->start[i + 1];
    return true;
}

static void place(model_data *data, int row, int column, double value) {
    int k = data->start[row + 1]++;
    data->index[k] = column;
    data->value[k] = value;
}

static proxilp_error *check_compressed(const model_data *data, bool by_rows, const int *start,
                                       const int *index, const double *value) {
    if (data->start || data->entries)
        return proxilp_error_new(PROXILP_ERROR_MISUSE, "the matrix has entries already");
    int lines = by_rows ? data->rows : data->columns;
    for (int line = 0; line < lines; line++)
        if (start[0] != 0 || start[line + 1] < start[line])
            return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "`start` must begin at 0 and never fall");
    proxilp_error *error =
        proxilp_limits_check(&data->limits, PROXILP_LIMIT_NONZEROS, lines ? start[lines] : 0);
    for (int line = 0; line < lines && !error; line++)
        for (int k = start[line]; k < start[line + 1] && !error; k++)
            error = check_entry(data, by_rows ? line : index[k], by_rows ? index[k] : line, value[k]);
    return error;
}

proxilp_error *proxilp_model_set_matrix_by_rows(proxilp_model *model, const int *start, const int *column,
                                                const double *value) {
    model_data *data = model->data;
    proxilp_error *error = check_compressed(data, true, start, column, value);
    if (error || data->rows == 0)
        return error;
    data->start = array_copy(start, (size_t)data->rows + 1, sizeof *start);
    data->index = array_copy(column, (size_t)start[data->rows], sizeof *column);
    data->value = array_copy(value, (size_t)start[data->rows], sizeof *value);
    return data->start && data->index && data->value ? NULL : proxilp_error_no_memory();
}

proxilp_error *proxilp_model_set_matrix_by_columns(proxilp_model *model, const int *start, const int *row,
                                                   const double *value) {
    model_data *data = model->data;
    proxilp_error *error = check_compressed(data, false, start, row, value);
    if (error || data->columns == 0)
        return error;
    if (!lay_out_rows(data, row, start[data->columns]))
        return proxilp_error_no_memory();
    for (int j = 0; j < data->columns; j++)
        for (int k = start[j]; k < start[j + 1]; k++)
            place(data, row[k], j, value[k]);
    return NULL;
}

static int by_column(const void *a, const void *b) {
    return ((const entry *)a)->column - ((const entry *)b)->column;
}

static void sort_short_row(int *index, double *value, int count) {
    for (int next = 1; next < count; next++) {
        entry moved = {index[next], value[next]};
        int k = next;
        for (; k > 0 && index[k - 1] > moved.column; k--) {
            index[k] = index[k - 1];
            value[k] = value[k - 1];
        }
        index[k] = moved.column;
        value[k] = moved.value;
    }
}

static bool sort_row(int *index, double *value, int count) {
    int sorted = 1;
    while (sorted < count && index[sorted - 1] <= index[sorted])
        sorted++;
    if (sorted >= count)
        return true;
    if (count <= SHORT_ROW) {
        sort_short_row(index, value, count);
        return true;
    }
    entry *entries = array_new((size_t)count, sizeof *entries);
    if (!entries)
        return false;
    for (int k = 0; k < count; k++)
        entries[k] = (entry){index[k], value[k]};
    qsort(entries, (size_t)count, sizeof *entries, by_column);
    for (int k = 0; k < count; k++) {
        index[k] = entries[k].column;
        value[k] = entries[k].value;
    }
    free(entries);
    return true;
}

/* Adds up entry *k and those after it, up to `end`, that have its column. False when the sum overflows, or
 * is an integer that would be rounded. */
static bool add_repeats(const model_data *data, int *k, int end, double *sum) {
    int column = data->index[*k];
    *sum = data->value[(*k)++];
    if (*k == end || data->index[*k] != column)
        return true;
    long double exact = *sum;
    bool whole = is_whole(*sum);
    for (; *k < end && data->index[*k] == column; ++*k) {
        exact += data->value[*k];
        whole = whole && is_whole(data->value[*k]);
    }
    *sum = (double)exact;
    return isfinite(*sum) && (!whole || *sum == exact || fabs(*sum) >= NO_BOUND_FROM);
}

proxilp_error *matrix_tidy(proxilp_model *model, bool keep_zeros) {
    model_data *data = model->data;
    int kept = 0;
    for (int i = 0, k = 0; i < data->rows; i++) {
        int end = data->start[i + 1];
        if (!sort_row(data->index + k, data->value + k, end - k))
            return proxilp_error_no_memory();
        while (k < end) {
            int column = data->index[k];
            double sum;
            if (!add_repeats(data, &k, end, &sum))
                return proxilp_error_new(PROXILP_ERROR_INEXACT_NUMBER,
                                         "the entries in row %d, column %d add up to a number that no "
                                         "double holds exactly",
                                         i, column);
            if (sum != 0 || keep_zeros) {
                data->index[kept] = column;
                data->value[kept++] = sum;
            }
        }
        data->start[i + 1] = kept;
    }
    return NULL;
}

bool matrix_assemble(model_data *data, const int *row, const int *column, const double *value, int count) {
    if (!lay_out_rows(data, row, count))
        return false;
    for (int k = 0; k < count; k++)
        place(data, row[k], column[k], value[k]);
    return true;
}

proxilp_error *matrix_finish(proxilp_model *model) {
    model_data *data = model->data;
    if (!data->start &&
        !matrix_assemble(data, data->entry_row, data->entry_column, data->entry_value, data->entries))
        return proxilp_error_no_memory();
    free(data->entry_row);
    free(data->entry_column);
    free(data->entry_value);
    data->entry_row = data->entry_column = NULL;
    data->entry_value = NULL;
    return matrix_tidy(model, false);
}
