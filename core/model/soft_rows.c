/* The rows of a scenario model that need not hold in every node: those under `chance` and `expected`. */
#include "core/model/data.h"

static proxilp_error *add_soft_row(proxilp_model *model, int row, int chance) {
    scenario_data *scenario = model->data->scenario;
    proxilp_error *error = require_index("row", row, model->data->rows);
    if (error)
        return error;
    if (!array_reserve(&scenario->soft_rows, &scenario->soft_row_capacity, (size_t)model->soft_row_count + 1,
                       sizeof(model_soft_row)))
        return proxilp_error_no_memory();
    scenario->soft_rows[model->soft_row_count++] = (model_soft_row){.place = row, .chance = chance};
    model->soft_rows = scenario->soft_rows;
    return NULL;
}

proxilp_error *proxilp_model_add_chance(proxilp_model *model, int count, const int *rows,
                                        double probability) {
    proxilp_error *error = require_template(model);
    if (error)
        return error;
    if (!(probability >= 0 && probability <= 1))
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL,
                                 "a chance constraint needs a probability from 0 to 1 (0.95 is 95%%), not %g",
                                 probability);
    if (count < 1)
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "a chance constraint needs at least one row");
    scenario_data *scenario = model->data->scenario;
    if (!array_reserve(&scenario->chance_levels, &scenario->chance_capacity, (size_t)model->chance_count + 1,
                       sizeof probability))
        return proxilp_error_no_memory();
    for (int k = 0; k < count && !error; k++)
        error = add_soft_row(model, rows[k], model->chance_count);
    scenario->chance_levels[model->chance_count++] = probability;
    model->chance_levels = scenario->chance_levels;
    return error;
}

proxilp_error *proxilp_model_add_expected(proxilp_model *model, int row) {
    proxilp_error *error = require_template(model);
    return error ? error : add_soft_row(model, row, IN_THE_MEAN);
}

/* `last` is the soft row that named the same row before, or NULL. */
static proxilp_error *check_soft_row(const proxilp_model *model, const model_soft_row *soft,
                                     const model_soft_row *last) {
    char buffer[PROXILP_NAME_SIZE];
    const char *name = model_stage_row_name(model, soft->stage, soft->place, buffer);
    const char *key = soft->chance == IN_THE_MEAN ? "expected" : "chance";
    if (soft->stage == 0)
        return proxilp_error_new(
            PROXILP_ERROR_INVALID_MODEL,
            "%s: row '%s' is in the first stage, which is the same in every scenario; move "
            "it to the stage in which its numbers are known",
            key, name);
    if (last && last->chance == soft->chance)
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "%s: row '%s' is repeated", key, name);
    if (last && (last->chance == IN_THE_MEAN || soft->chance == IN_THE_MEAN))
        return proxilp_error_new(
            PROXILP_ERROR_INVALID_MODEL,
            "row '%s' is under both chance and expected; write it twice, under two names", name);
    return NULL;
}

proxilp_error *soft_rows_finish(proxilp_model *model) {
    const model_data *data = model->data;
    scenario_data *scenario = data->scenario;
    if (model->soft_row_count == 0)
        return NULL;
    int *sorted = array_new((size_t)data->rows, sizeof *sorted);
    scenario->last_soft_row = array_zeros((size_t)data->rows, sizeof(model_soft_row *));
    if (!sorted || !scenario->last_soft_row) {
        free(sorted);
        return proxilp_error_no_memory();
    }
    for (int i = 0; i < data->rows; i++)
        sorted[scenario->row_origin[i]] = i;
    proxilp_error *error = NULL;
    for (int k = 0; k < model->soft_row_count && !error; k++) {
        model_soft_row *soft = &scenario->soft_rows[k];
        int i = sorted[soft->place];
        soft->stage = scenario->row_stage[i];
        soft->place = i - scenario->template_row[soft->stage];
        error = check_soft_row(model, soft, scenario->last_soft_row[i]);
        scenario->last_soft_row[i] = soft;
    }
    free(sorted);
    if (!error && !(scenario->total_probability > 0))
        error = proxilp_error_new(PROXILP_ERROR_INVALID_MODEL,
                                  "chance and expected need probabilities, and these are all 0");
    return error;
}

const model_soft_row *model_find_soft_row(const proxilp_model *model, int row) {
    if (model->soft_row_count == 0)
        return NULL;
    const scenario_data *scenario = model->data->scenario;
    model_node node = model_get_node(model, model_node_of_row(model, row));
    return scenario->last_soft_row[scenario->template_row[node.stage] + row - node.first_row];
}
