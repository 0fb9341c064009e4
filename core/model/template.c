/* The template of a scenario model and the changes to it. Finishing sorts it by stage, and gives every
 * coefficient that some change sets a place in the matrix. */
#include <limits.h>

#include "core/model/data.h"

enum { STAGE_LIMIT = 10000 };

static proxilp_error *count_stages(const int *stage, int count, int *stages) {
    for (int k = 0; k < count; k++) {
        if (stage[k] < 0 || stage[k] >= STAGE_LIMIT)
            return proxilp_error_new(PROXILP_ERROR_INVALID_STRUCTURE, "stage %d is not between 0 and %d",
                                     stage[k], STAGE_LIMIT - 1);
        if (stage[k] >= *stages)
            *stages = stage[k] + 1;
    }
    return NULL;
}

proxilp_error *proxilp_model_set_stages(proxilp_model *model, const int *column_stage, const int *row_stage) {
    model_data *data = model->data;
    if (data->finished || data->scenario || data->structure != PROXILP_STRUCTURE_NONE)
        return proxilp_error_new(PROXILP_ERROR_MISUSE, "stages are set once, in place of a structure");
    int stages = 1;
    proxilp_error *error = count_stages(column_stage, data->columns, &stages);
    if (!error && row_stage)
        error = count_stages(row_stage, data->rows, &stages);
    if (error)
        return error;
    scenario_data *scenario = data->scenario = calloc(1, sizeof *scenario);
    if (!scenario)
        return proxilp_error_no_memory();
    scenario->stages = stages;
    scenario->column_stage = array_copy(column_stage, (size_t)data->columns, sizeof(int));
    scenario->row_stage = row_stage ? array_copy(row_stage, (size_t)data->rows, sizeof(int)) : NULL;
    if (!scenario->column_stage || (row_stage && !scenario->row_stage) ||
        !array_reserve(&scenario->node, &scenario->node_capacity, 2, sizeof(scenario_node)) ||
        !array_reserve(&scenario->set_start, &scenario->set_capacity, 1, sizeof(int)))
        return proxilp_error_no_memory();
    scenario->node[0] = scenario->node[1] = (scenario_node){.parent = -1, .name = -1, .weight = 1};
    scenario->nodes = 1;
    scenario->set_start[0] = 0;
    return NULL;
}

proxilp_error *require_template(const proxilp_model *model) {
    if (!model->data->scenario)
        return proxilp_error_new(PROXILP_ERROR_MISUSE, "proxilp_model_set_stages must come first");
    return require_unfinished(model);
}

proxilp_error *proxilp_model_add_change_set(proxilp_model *model, int *set) {
    proxilp_error *error = require_template(model);
    if (error)
        return error;
    scenario_data *scenario = model->data->scenario;
    if (scenario->sets == INT_MAX - 2 || !array_reserve(&scenario->set_start, &scenario->set_capacity,
                                                        (size_t)scenario->sets + 2, sizeof(int)))
        return proxilp_error_no_memory();
    *set = scenario->sets++;
    scenario->set_start[scenario->sets] = scenario->change_count;
    return NULL;
}

static proxilp_error *check_change(const model_data *data, template_change given) {
    if (data->scenario->sets == 0 || (unsigned)given.kind >= CHANGE_KINDS)
        return proxilp_error_new(PROXILP_ERROR_MISUSE, "a change needs an open set and a known kind");
    proxilp_error *error = changes_row(&given) ? require_index("row", given.row, data->rows) : NULL;
    if (!error && given.kind <= PROXILP_CHANGE_COEFFICIENT)
        error = require_index("column", given.column, data->columns);
    bool is_bound = given.kind != PROXILP_CHANGE_COST && given.kind != PROXILP_CHANGE_COEFFICIENT;
    if (!error && (is_bound ? isnan(given.value) : !isfinite(given.value)))
        error = proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "a scenario's number is not finite");
    return error;
}

proxilp_error *proxilp_model_add_change(proxilp_model *model, proxilp_change kind, int row, int column,
                                        double value) {
    template_change added = {.kind = kind, .row = row, .column = column, .value = value};
    proxilp_error *error = require_template(model);
    if (!error)
        error = check_change(model->data, added);
    if (error)
        return error;
    if (kind == PROXILP_CHANGE_LOWER || kind == PROXILP_CHANGE_ROW_LOWER)
        added.value = as_lower(value);
    if (kind == PROXILP_CHANGE_UPPER || kind == PROXILP_CHANGE_ROW_UPPER)
        added.value = as_upper(value);
    scenario_data *scenario = model->data->scenario;
    if (scenario->change_count == INT_MAX || !array_reserve(&scenario->changes, &scenario->change_capacity,
                                                            (size_t)scenario->change_count + 1, sizeof added))
        return proxilp_error_no_memory();
    scenario->changes[scenario->change_count++] = added;
    scenario->set_start[scenario->sets] = scenario->change_count;
    return NULL;
}

/* The place of an entry in the matrix, or -1. */
static int find_entry(const model_data *data, int row, int column) {
    int low = data->start[row], high = data->start[row + 1];
    while (low < high) {
        int middle = low + (high - low) / 2;
        if (data->index[middle] < column)
            low = middle + 1;
        else
            high = middle;
    }
    return low < data->start[row + 1] && data->index[low] == column ? low : -1;
}

/* The template's entries, and a zero for each change to a coefficient that it lacks. */
typedef struct {
    int count;
    int *row, *column;
    double *value;
} entry_list;

static bool is_new_entry(const model_data *data, const template_change *change) {
    return change->kind == PROXILP_CHANGE_COEFFICIENT && change->value != 0 &&
           find_entry(data, change->row, change->column) < 0;
}

static void list_entry(entry_list *list, int row, int column, double value) {
    list->row[list->count] = row;
    list->column[list->count] = column;
    list->value[list->count++] = value;
}

static bool list_entries(const model_data *data, entry_list *list) {
    const scenario_data *scenario = data->scenario;
    size_t count = (size_t)data->start[data->rows];
    for (int k = 0; k < scenario->change_count; k++)
        count += is_new_entry(data, &scenario->changes[k]);
    if (count > INT_MAX)
        return false;
    list->row = array_new(count, sizeof(int));
    list->column = array_new(count, sizeof(int));
    list->value = array_new(count, sizeof(double));
    if (!list->row || !list->column || !list->value)
        return false;
    for (int i = 0; i < data->rows; i++)
        for (int k = data->start[i]; k < data->start[i + 1]; k++)
            list_entry(list, i, data->index[k], data->value[k]);
    for (int k = 0; k < scenario->change_count; k++)
        if (is_new_entry(data, &scenario->changes[k]))
            list_entry(list, scenario->changes[k].row, scenario->changes[k].column, 0);
    return true;
}

static proxilp_error *settle_row_stages(const model_data *data, const entry_list *list) {
    scenario_data *scenario = data->scenario;
    bool given = scenario->row_stage != NULL;
    if (!given && !(scenario->row_stage = array_zeros((size_t)data->rows, sizeof(int))))
        return proxilp_error_no_memory();
    for (int k = 0; k < list->count; k++) {
        int *stage = &scenario->row_stage[list->row[k]],
            column_stage = scenario->column_stage[list->column[k]];
        char names[2][PROXILP_NAME_SIZE];
        if (column_stage > *stage && given)
            return proxilp_error_new(PROXILP_ERROR_INVALID_STRUCTURE,
                                     "row %s is in stage %d, but uses column %s of the later stage %d",
                                     template_row_name(data, list->row[k], names[0]), *stage + 1,
                                     template_column_name(data, list->column[k], names[1]), column_stage + 1);
        if (column_stage > *stage)
            *stage = column_stage;
    }
    return NULL;
}

/* A stable sort by stage, which also sorts `stage`. Returns each item's new number, or NULL. */
static int *sort_by_stage(int *stage, int count, int stages, int **first, int **origin) {
    int *begin = *first = array_zeros((size_t)stages + 2, sizeof(int));
    int *rank = array_new((size_t)count, sizeof *rank);
    *origin = array_new((size_t)count, sizeof(int));
    if (!begin || !rank || !*origin) {
        free(rank);
        return NULL;
    }
    for (int k = 0; k < count; k++)
        begin[stage[k] + 2]++;
    for (int t = 0; t < stages; t++)
        begin[t + 2] += begin[t + 1];
    for (int k = 0; k < count; k++) {
        rank[k] = begin[stage[k] + 1]++;
        (*origin)[rank[k]] = k;
    }
    for (int t = 0; t < stages; t++)
        for (int k = begin[t]; k < begin[t + 1]; k++)
            stage[k] = t;
    return rank;
}

static bool permute(void *items, size_t size, const int *rank, int count) {
    char *old = array_copy(items, (size_t)count, size);
    if (!old)
        return false;
    for (int k = 0; k < count; k++)
        memcpy((char *)items + (size_t)rank[k] * size, old + (size_t)k * size, size);
    free(old);
    return true;
}

static bool renumber(model_data *data, entry_list *list, const int *row_rank, const int *column_rank) {
    scenario_data *scenario = data->scenario;
    for (int k = 0; k < list->count; k++) {
        list->row[k] = row_rank[list->row[k]];
        list->column[k] = column_rank[list->column[k]];
    }
    for (int k = 0; k < scenario->change_count; k++) {
        template_change *c = &scenario->changes[k];
        c->row = changes_row(c) ? row_rank[c->row] : -1;
        c->column = c->kind <= PROXILP_CHANGE_COEFFICIENT ? column_rank[c->column] : -1;
    }
    free(data->start);
    free(data->index);
    free(data->value);
    return matrix_assemble(data, list->row, list->column, list->value, list->count) &&
           permute(data->cost, sizeof(double), column_rank, data->columns) &&
           permute(data->lower, sizeof(double), column_rank, data->columns) &&
           permute(data->upper, sizeof(double), column_rank, data->columns) &&
           permute(data->integer, sizeof(bool), column_rank, data->columns) &&
           permute(data->row_lower, sizeof(double), row_rank, data->rows) &&
           permute(data->row_upper, sizeof(double), row_rank, data->rows);
}

static proxilp_error *sort_template(proxilp_model *model, entry_list *list) {
    model_data *data = model->data;
    scenario_data *scenario = data->scenario;
    int *row_rank = sort_by_stage(scenario->row_stage, data->rows, scenario->stages, &scenario->template_row,
                                  &scenario->row_origin);
    int *column_rank = sort_by_stage(scenario->column_stage, data->columns, scenario->stages,
                                     &scenario->template_column, &scenario->column_origin);
    bool sorted = row_rank && column_rank && renumber(data, list, row_rank, column_rank);
    free(row_rank);
    free(column_rank);
    return sorted ? matrix_tidy(model, true) : proxilp_error_no_memory();
}

static void place_changes(const model_data *data) {
    scenario_data *scenario = data->scenario;
    for (int k = 0; k < scenario->change_count; k++) {
        template_change *c = &scenario->changes[k];
        c->stage = changes_row(c) ? scenario->row_stage[c->row] : scenario->column_stage[c->column];
        c->slot = changes_row(c) ? c->row : c->column;
        if (c->kind == PROXILP_CHANGE_COEFFICIENT)
            c->slot = find_entry(data, c->row, c->column);
        if (c->slot < 0)
            c->stage = NO_STAGE; /* it sets to zero what is zero everywhere */
        scenario->changes_rows |= changes_row(c);
        scenario->changes_columns |= !changes_row(c);
    }
}

proxilp_error *template_finish(proxilp_model *model) {
    entry_list list = {0};
    proxilp_error *error =
        list_entries(model->data, &list) ? settle_row_stages(model->data, &list) : proxilp_error_no_memory();
    if (!error)
        error = sort_template(model, &list);
    if (!error)
        place_changes(model->data);
    free(list.row);
    free(list.column);
    free(list.value);
    return error;
}
