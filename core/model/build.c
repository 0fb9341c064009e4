/* The life of a model: its columns and rows are added, it is finished, and it is freed. */
#include <stdarg.h>
#include <stdio.h>

#include "core/model/data.h"

proxilp_model *proxilp_model_new(const proxilp_limits *limits) {
    proxilp_model *model = calloc(1, sizeof *model);
    model_data *data = calloc(1, sizeof *data);
    if (!model || !data) {
        free(model);
        free(data);
        return NULL;
    }
    for (int k = 0; k < LIMIT_COUNT; k++)
        data->limits.value[k] = proxilp_limits_get(limits, (proxilp_limit)k);
    model->probability_scale = 1;
    model->data = data;
    return model;
}

void proxilp_model_free(proxilp_model *model) {
    if (!model)
        return;
    model_data *data = model->data;
    void *arrays[] = {data->name,
                      data->cost,
                      data->lower,
                      data->upper,
                      data->integer,
                      data->default_integers,
                      data->row_lower,
                      data->row_upper,
                      data->entry_row,
                      data->entry_column,
                      data->entry_value,
                      data->start,
                      data->index,
                      data->value,
                      data->structure_values,
                      data->structure_stage,
                      data->start_column,
                      data->start_x,
                      data->start_whole};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++)
        free(arrays[k]);
    names_release(&data->warnings);
    names_release(&data->column_names);
    names_release(&data->row_names);
    scenario_free(data->scenario);
    free(data);
    free(model);
}

proxilp_error *require_unfinished(const proxilp_model *model) {
    return model->data->finished ? proxilp_error_new(PROXILP_ERROR_MISUSE, "the model is finished") : NULL;
}

proxilp_error *require_index(const char *what, int index, int count) {
    if (index >= 0 && index < count)
        return NULL;
    return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL,
                             "%s %d does not exist: there are %d, and indices start at 0", what, index,
                             count);
}

static proxilp_error *require_room(const proxilp_model *model, proxilp_limit limit, int held, int added) {
    const model_data *data = model->data;
    if (added < 0)
        return proxilp_error_new(PROXILP_ERROR_MISUSE, "a count of %d", added);
    if (data->finished || data->start || data->scenario || data->structure != PROXILP_STRUCTURE_NONE)
        return proxilp_error_new(PROXILP_ERROR_MISUSE,
                                 "columns and rows come before the whole matrix, stages and structure");
    return proxilp_limits_check(&data->limits, limit, (double)held + added);
}

static bool reserve_columns(model_data *data, size_t needed) {
    if (needed <= data->column_capacity && data->cost)
        return true;
    size_t capacity = array_next_capacity(data->column_capacity, needed);
    if (!array_resize(&data->lower, capacity, sizeof(double)) ||
        !array_resize(&data->upper, capacity, sizeof(double)) ||
        !array_resize(&data->integer, capacity, sizeof(bool)) ||
        !array_resize(&data->cost, capacity, sizeof(double)))
        return false;
    data->column_capacity = capacity;
    return true;
}

static bool reserve_rows(model_data *data, size_t needed) {
    size_t capacity = data->row_capacity;
    return array_reserve(&data->row_lower, &capacity, needed, sizeof(double)) &&
           array_reserve(&data->row_upper, &data->row_capacity, needed, sizeof(double));
}

proxilp_error *proxilp_model_add_columns(proxilp_model *model, int count, const double *cost,
                                         const double *lower, const double *upper, const bool *integer) {
    model_data *data = model->data;
    proxilp_error *error = require_room(model, PROXILP_LIMIT_COLUMNS, data->columns, count);
    if (error)
        return error;
    if (!reserve_columns(data, (size_t)data->columns + (size_t)count))
        return proxilp_error_no_memory();
    for (int k = 0, j = data->columns; k < count; k++, j++) {
        data->cost[j] = cost ? cost[k] : 0;
        data->lower[j] = lower ? as_lower(lower[k]) : 0;
        data->upper[j] = upper ? as_upper(upper[k]) : INFINITY;
        data->integer[j] = !integer || integer[k];
        if (!isfinite(data->cost[j]))
            return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "the cost of column %d is not finite", j);
        if (isnan(data->lower[j]) || isnan(data->upper[j]))
            return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "a bound of column %d is not a number", j);
    }
    data->columns += count;
    return NULL;
}

proxilp_error *proxilp_model_add_rows(proxilp_model *model, int count, const double *lower,
                                      const double *upper) {
    model_data *data = model->data;
    proxilp_error *error = require_room(model, PROXILP_LIMIT_ROWS, data->rows, count);
    if (error)
        return error;
    if (!reserve_rows(data, (size_t)data->rows + (size_t)count))
        return proxilp_error_no_memory();
    for (int k = 0, i = data->rows; k < count; k++, i++) {
        data->row_lower[i] = lower ? as_lower(lower[k]) : -INFINITY;
        data->row_upper[i] = upper ? as_upper(upper[k]) : INFINITY;
        if (isnan(data->row_lower[i]) || isnan(data->row_upper[i]))
            return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "a side of row %d is not a number", i);
    }
    data->rows += count;
    return NULL;
}

proxilp_error *proxilp_model_set_name(proxilp_model *model, const char *name) {
    char *copy = strndup(name, PROXILP_NAME_LIMIT);
    if (!copy)
        return proxilp_error_no_memory();
    make_printable(copy);
    free(model->data->name);
    model->data->name = copy;
    return NULL;
}

proxilp_error *proxilp_model_set_offset(proxilp_model *model, double offset) {
    if (!isfinite(offset))
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "the objective's constant is not finite");
    model->offset = offset;
    return NULL;
}

void proxilp_model_set_sense(proxilp_model *model, proxilp_sense sense) {
    model->maximise = sense == PROXILP_MAXIMIZE;
}

proxilp_error *proxilp_model_add_warning(proxilp_model *model, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    bool added = names_add_message(&model->data->warnings, format, arguments);
    va_end(arguments);
    return added ? NULL : proxilp_error_no_memory();
}

static bool all_whole(const double *values, int count) {
    for (int k = 0; k < count; k++)
        if (!is_whole(values[k]))
            return false;
    return true;
}

enum { CHUNK = 512 };

static int chunk_size(const proxilp_model *model, int first) {
    return model->columns - first < CHUNK ? model->columns - first : CHUNK;
}

bool model_costs_are_whole(const proxilp_model *model) {
    double cost[CHUNK];
    for (int first = 0; first < model->columns; first += CHUNK) {
        proxilp_model_get_columns(model, first, chunk_size(model, first), cost, NULL, NULL, NULL);
        if (!all_whole(cost, chunk_size(model, first)))
            return false;
    }
    return true;
}

static bool columns_are_whole(const proxilp_model *model) {
    double lower[CHUNK], upper[CHUNK];
    bool integer[CHUNK];
    for (int first = 0; first < model->columns; first += CHUNK) {
        int count = chunk_size(model, first);
        proxilp_model_get_columns(model, first, count, NULL, lower, upper, integer);
        if (memchr(integer, false, (size_t)count) || !all_whole(lower, count) || !all_whole(upper, count))
            return false;
    }
    return true;
}

/* One pass over the flat program counts its nonzeros, and finds whether it is pure integer. */
static proxilp_error *survey(proxilp_model *model) {
    model_data *data = model->data;
    for (int i = 0; i < data->rows; i++)
        if (data->start[i + 1] - data->start[i] > model->longest_row)
            model->longest_row = data->start[i + 1] - data->start[i];
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    if (!reader)
        return proxilp_error_no_memory();
    bool whole = columns_are_whole(model);
    int64_t allowed = data->limits.value[PROXILP_LIMIT_NONZEROS];
    for (int i = 0; i < model->rows && model->nonzeros <= allowed; i++) {
        model_row row = model_read_row(reader, i);
        model->nonzeros += row.count;
        whole = whole && is_whole(row.lower) && is_whole(row.upper) && all_whole(row.value, row.count);
    }
    proxilp_row_reader_free(reader);
    data->integer_apart_from_costs = whole;
    model->pure_integer = whole && model_costs_are_whole(model);
    return proxilp_limits_check(&data->limits, PROXILP_LIMIT_NONZEROS, (double)model->nonzeros);
}

proxilp_error *proxilp_model_finish(proxilp_model *model) {
    model_data *data = model->data;
    proxilp_error *error = require_unfinished(model);
    if (error)
        return error;
    if (!reserve_columns(data, 0) || !reserve_rows(data, 0))
        return proxilp_error_no_memory();
    model->rows = data->rows;
    model->columns = data->columns;
    error = matrix_finish(model);
    if (!error && data->scenario)
        error = template_finish(model);
    if (!error && data->scenario)
        error = scenario_finish(model);
    if (!error)
        error = naming_finish(model);
    if (!error && data->scenario)
        error = soft_rows_finish(model);
    if (!error)
        error = structure_finish(model);
    if (!error)
        error = survey(model);
    data->finished = !error;
    return error;
}

bool model_is_finished(const proxilp_model *model) {
    return model->data->finished;
}
