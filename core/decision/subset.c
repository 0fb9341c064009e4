/* A sample of the scenarios that a two-stage model lists. Its template is the root with the first scenario,
 * and each scenario changes what differs from that one. */
#include <limits.h>

#include "core/base/array.h"
#include "core/decision/prices.h"
#include "core/decision/strata.h"
#include "proxilp/decision.h"

enum { COLUMN_KINDS = PROXILP_CHANGE_UPPER + 1 };

typedef struct {
    const proxilp_model *model;
    proxilp_model *sample;
    model_node first; /* the first scenario */
    proxilp_row_reader *template_reader, *reader;
    double *template[COLUMN_KINDS], *own[COLUMN_KINDS]; /* of a scenario's columns */
} copier;

static void read_columns(const proxilp_model *model, int n, double *const numbers[COLUMN_KINDS]) {
    model_node node = model_get_node(model, n);
    model_node_costs(model, n, numbers[PROXILP_CHANGE_COST]);
    proxilp_model_get_columns(model, node.first_column, node.columns, NULL, numbers[PROXILP_CHANGE_LOWER],
                              numbers[PROXILP_CHANGE_UPPER], NULL);
}

static proxilp_error *copy_column(const copier *c, int j) {
    char name[PROXILP_NAME_SIZE];
    int stage = j >= c->first.first_column, place = stage ? j - c->first.first_column : j;
    model_column column = model_get_column(c->model, j);
    double cost = stage ? c->template[PROXILP_CHANGE_COST][place] : column.cost;
    proxilp_error *error =
        proxilp_model_add_columns(c->sample, 1, &cost, &column.lower, &column.upper, &column.integer);
    return error ? error
                 : proxilp_model_add_column_name(c->sample,
                                                 model_stage_column_name(c->model, stage, place, name));
}

static proxilp_error *copy_row(const copier *c, int i) {
    char name[PROXILP_NAME_SIZE];
    int stage = i >= c->first.first_row, place = stage ? i - c->first.first_row : i;
    model_row row = model_read_row(c->template_reader, i);
    proxilp_error *error = proxilp_model_add_rows(c->sample, 1, &row.lower, &row.upper);
    for (int k = 0; k < row.count && !error; k++)
        error = proxilp_model_add_entries(c->sample, 1, &i, &row.index[k], &row.value[k]);
    return error ? error
                 : proxilp_model_add_row_name(c->sample, model_stage_row_name(c->model, stage, place, name));
}

static proxilp_error *copy_stages(const copier *c, int columns, int rows) {
    int *stage = array_new((size_t)columns + (size_t)rows, sizeof *stage);
    if (!stage)
        return proxilp_error_no_memory();
    for (int j = 0; j < columns; j++)
        stage[j] = j >= c->first.first_column;
    for (int i = 0; i < rows; i++)
        stage[columns + i] = i >= c->first.first_row;
    proxilp_error *error = proxilp_model_set_stages(c->sample, stage, stage + columns);
    free(stage);
    return error;
}

static proxilp_error *copy_soft_rows(const copier *c) {
    const proxilp_model *model = c->model;
    int *rows = array_new((size_t)model->soft_row_count, sizeof *rows);
    proxilp_error *error = rows ? NULL : proxilp_error_no_memory();
    for (int k = 0, count = 0; k < model->soft_row_count && !error; k++) {
        model_soft_row soft = model->soft_rows[k];
        rows[count++] = soft.place + (soft.stage ? c->first.first_row : 0);
        if (soft.chance == IN_THE_MEAN)
            error = proxilp_model_add_expected(c->sample, rows[0]);
        else if (k + 1 < model->soft_row_count && model->soft_rows[k + 1].chance == soft.chance)
            continue;
        else
            error = proxilp_model_add_chance(c->sample, count, rows, model->chance_levels[soft.chance]);
        count = 0;
    }
    free(rows);
    return error;
}

static proxilp_error *copy_template(const copier *c) {
    const proxilp_model *model = c->model;
    int columns = c->first.first_column + c->first.columns, rows = c->first.first_row + c->first.rows;
    read_columns(model, 1, c->template);
    proxilp_model_set_sense(c->sample, proxilp_model_sense(model));
    proxilp_error *error = proxilp_model_set_offset(c->sample, model->offset);
    if (!error)
        error = proxilp_model_set_name(c->sample, proxilp_model_name(model));
    proxilp_model summing_to_one =
        model_normalised(model); /* as the sample does, so with no warning of that */
    for (int k = 0; k < proxilp_model_warning_count(&summing_to_one) && !error; k++)
        error = proxilp_model_add_warning(c->sample, "%s", proxilp_model_warning(model, k));
    for (int j = 0; j < columns && !error; j++)
        error = copy_column(c, j);
    for (int i = 0; i < rows && !error; i++)
        error = copy_row(c, i);
    if (!error)
        error = copy_stages(c, columns, rows);
    return error ? error : copy_soft_rows(c);
}

static proxilp_error *change(const copier *c, proxilp_change kind, int row, int column, double from,
                             double to) {
    return from == to ? NULL : proxilp_model_add_change(c->sample, kind, row, column, to);
}

static proxilp_error *change_row(const copier *c, model_node node, int place) {
    int i = c->first.first_row + place, shift = node.first_column - c->first.first_column;
    model_row old = model_read_row(c->template_reader, i),
              own = model_read_row(c->reader, node.first_row + place);
    proxilp_error *error = change(c, PROXILP_CHANGE_ROW_LOWER, i, 0, old.lower, own.lower);
    if (!error)
        error = change(c, PROXILP_CHANGE_ROW_UPPER, i, 0, old.upper, own.upper);
    for (int a = 0, b = 0; (a < old.count || b < own.count) && !error;) {
        int old_column = a < old.count ? old.index[a] : INT_MAX, own_column = INT_MAX;
        if (b < own.count)
            own_column = own.index[b] < node.first_column ? own.index[b] : own.index[b] - shift;
        int j = old_column < own_column ? old_column : own_column;
        double from = old_column == j ? old.value[a++] : 0, to = own_column == j ? own.value[b++] : 0;
        error = change(c, PROXILP_CHANGE_COEFFICIENT, i, j, from, to);
    }
    return error;
}

static proxilp_error *copy_scenario(const copier *c, int scenario, double probability) {
    char name[PROXILP_NAME_SIZE];
    model_node node = model_get_node(c->model, 1 + scenario);
    read_columns(c->model, 1 + scenario, c->own);
    int set;
    proxilp_error *error = proxilp_model_add_change_set(c->sample, &set);
    for (int kind = 0; kind < COLUMN_KINDS; kind++)
        for (int j = 0; j < node.columns && !error; j++)
            error = change(c, kind, 0, c->first.first_column + j, c->template[kind][j], c -> own[kind][j]);
    for (int i = 0; i < node.rows && !error; i++)
        error = change_row(c, node, i);
    return error ? error
                 : proxilp_model_add_node(c->sample, 0, proxilp_model_scenario_name(c->model, scenario, name),
                                          probability, 1, &set, NULL);
}

/* A scenario that is drawn several times comes once, with that many shares. */
static proxilp_error *copy_sample(const copier *c, int size, uint64_t seed) {
    proxilp_error *error = copy_template(c);
    strata strata = strata_begin(size, seed, total_probability(c->model));
    for (int k = 0; k < proxilp_model_scenarios(c->model) && !error; k++) {
        int drawn = strata_take(&strata, scenario_probability(c->model, k));
        if (drawn > 0)
            error = copy_scenario(c, k, (double)drawn / size);
    }
    return error ? error : proxilp_model_finish(c->sample);
}

static proxilp_error *require_list(const proxilp_model *model, int size) {
    if (!model_is_finished(model) || size < 1)
        return proxilp_error_new(PROXILP_ERROR_MISUSE, "a sample needs a finished model and a size");
    if (model->tree.stages < 2)
        return proxilp_error_new(
            PROXILP_ERROR_INVALID_OPTION,
            "option sample needs scenarios, and this model is flat; give it as SMPS or in the "
            "scenario form");
    if (model->tree.stages > 2)
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION, "option sample needs two stages, not %d",
                                 model->tree.stages);
    if (!(total_probability(model) > 0))
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "no scenario has a probability above 0");
    return NULL;
}

proxilp_error *proxilp_model_sample(const proxilp_model *model, int size, uint64_t seed,
                                    proxilp_model **sample) {
    *sample = NULL;
    proxilp_error *error = require_list(model, size);
    if (error)
        return error;
    copier c = {.model = model,
                .sample = proxilp_model_new(NULL),
                .first = model_get_node(model, 1),
                .template_reader = proxilp_row_reader_new(model),
                .reader = proxilp_row_reader_new(model)};
    size_t width = (size_t)c.first.columns;
    double *numbers = array_new(width * 2 * COLUMN_KINDS, sizeof *numbers);
    for (int kind = 0; numbers && kind < COLUMN_KINDS; kind++) {
        c.template[kind] = numbers + (size_t)kind * width;
        c.own[kind] = c.template[kind] + COLUMN_KINDS * width;
    }
    bool allocated = numbers && c.sample && c.template_reader && c.reader;
    error = allocated ? copy_sample(&c, size, seed) : proxilp_error_no_memory();
    free(numbers);
    proxilp_row_reader_free(c.template_reader);
    proxilp_row_reader_free(c.reader);
    if (error)
        proxilp_model_free(c.sample);
    else
        *sample = c.sample;
    return error;
}
