/* The columns that are integer only because the input did not say otherwise. */
#include "core/model/data.h"

proxilp_error *model_note_default_integer(proxilp_model *model, int column) {
    model_data *data = model->data;
    if (!array_reserve(&data->default_integers, &data->default_integer_capacity,
                       (size_t)data->default_integer_count + 1, sizeof column))
        return proxilp_error_no_memory();
    data->default_integers[data->default_integer_count++] = column;
    return NULL;
}

typedef struct {
    proxilp_model model;
    model_data data;
    bool integer[];
} loosened_view;

proxilp_model *model_without_default_integers(const proxilp_model *model) {
    const model_data *data = model->data;
    if (!data->scenario || data->default_integer_count == 0)
        return NULL;
    loosened_view *view = malloc(sizeof *view + (size_t)data->columns * sizeof(bool));
    bool *is_default = array_zeros((size_t)data->columns, sizeof *is_default);
    if (!view || !is_default) {
        free(view);
        free(is_default);
        return NULL;
    }
    for (int k = 0; k < data->default_integer_count; k++)
        is_default[data->default_integers[k]] = true;
    for (int j = 0; j < data->columns; j++)
        view->integer[j] = data->integer[j] && !is_default[data->scenario->column_origin[j]];
    free(is_default);
    view->data = *data;
    view->data.integer = view->integer;
    view->data.integer_apart_from_costs = false;
    view->data.start_count = 0;
    view->model = *model;
    view->model.data = &view->data;
    view->model.pure_integer = false;
    return &view->model;
}
