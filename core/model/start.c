/* The known solution that a model may carry. */
#include "core/model/data.h"

static proxilp_error *check_start(const proxilp_model *model, int count, const double *values) {
    if (!model->data->finished || count < 0)
        return proxilp_error_new(PROXILP_ERROR_MISUSE, "a start needs a finished model and a count");
    for (int k = 0; k < count; k++)
        if (!isfinite(values[k]))
            return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "value %d is not finite", k);
    return NULL;
}

/* Takes `columns`. */
static proxilp_error *replace_start(model_data *data, int count, int *columns, const double *x,
                                    const int64_t *whole) {
    free(data->start_column);
    free(data->start_x);
    free(data->start_whole);
    data->start_column = columns;
    data->start_x = array_copy(x, (size_t)count, sizeof *x);
    data->start_whole = whole ? array_copy(whole, (size_t)count, sizeof *whole) : NULL;
    bool copied = data->start_x && (!whole || data->start_whole);
    data->start_count = copied ? count : 0;
    return copied ? NULL : proxilp_error_no_memory();
}

proxilp_error *proxilp_model_set_start(proxilp_model *model, int count, const double *x,
                                       const int64_t *whole) {
    proxilp_error *error = check_start(model, count, x);
    if (!error && count != model->columns)
        error =
            proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "%d values for %d columns", count, model->columns);
    return error ? error : replace_start(model->data, count, NULL, x, whole);
}

proxilp_error *proxilp_model_set_start_by_name(proxilp_model *model, int count, const char *const *names,
                                               const double *values) {
    proxilp_error *error = check_start(model, count, values);
    if (error)
        return error;
    int *columns = array_new((size_t)count, sizeof *columns);
    error = columns ? proxilp_model_find_columns(model, count, names, columns) : proxilp_error_no_memory();
    if (error) {
        free(columns);
        return error;
    }
    return replace_start(model->data, count, columns, values, NULL);
}

proxilp_error *model_set_partial_start(proxilp_model *model, int count, const int *columns,
                                       const double *values) {
    int *copy = array_copy(columns, (size_t)count, sizeof *columns);
    return copy ? replace_start(model->data, count, copy, values, NULL) : proxilp_error_no_memory();
}

int proxilp_model_start_count(const proxilp_model *model) {
    return model->data->start_count;
}

int proxilp_model_start_entry(const proxilp_model *model, int k, double *value, int64_t *whole) {
    const model_data *data = model->data;
    *value = data->start_x[k];
    if (whole && data->start_whole)
        *whole = data->start_whole[k];
    else if (whole)
        *whole = fabs(*value) < 0x1p63 ? llround(*value) : 0;
    return data->start_column ? data->start_column[k] : k;
}

bool model_start_is_full(const proxilp_model *model) {
    return model->data->start_count > 0 && !model->data->start_column;
}
