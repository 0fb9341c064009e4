/* Reads the flat program. For a scenario model, each part is the template with a node's changes on top. */
#include "core/model/data.h"

int proxilp_model_rows(const proxilp_model *model) {
    return model->rows;
}

int proxilp_model_columns(const proxilp_model *model) {
    return model->columns;
}

int64_t proxilp_model_nonzeros(const proxilp_model *model) {
    return model->nonzeros;
}

int proxilp_model_scenarios(const proxilp_model *model) {
    return model->tree.nodes ? model->tree.nodes - model->tree.stage_node[model->tree.stages - 1] : 0;
}

const char *proxilp_model_name(const proxilp_model *model) {
    return model->data->name ? model->data->name : "";
}

proxilp_sense proxilp_model_sense(const proxilp_model *model) {
    return model->maximise ? PROXILP_MAXIMIZE : PROXILP_MINIMIZE;
}

double proxilp_model_offset(const proxilp_model *model) {
    return model->offset;
}

bool proxilp_model_is_pure_integer(const proxilp_model *model) {
    return model->pure_integer;
}

int proxilp_model_warning_count(const proxilp_model *model) {
    const scenario_data *scenario = model->data->scenario;
    bool warns_of_sum = scenario && scenario->probability_warning[0] && model->probability_scale == 1;
    return model->data->warnings.count + warns_of_sum;
}

const char *proxilp_model_warning(const proxilp_model *model, int k) {
    const model_data *data = model->data;
    if (k < 0 || k >= proxilp_model_warning_count(model))
        return NULL;
    return k < data->warnings.count ? names_get(&data->warnings, k) : data->scenario->probability_warning;
}

/* The stage t with first[t] <= item < first[t + 1]. */
static int stage_holding(const int *first, int stages, int item) {
    int low = 0, high = stages - 1;
    while (low < high) {
        int middle = (low + high + 1) / 2;
        if (first[middle] <= item)
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}

static inline model_node node_in_stage(const proxilp_model *model, int node, int t) {
    const scenario_data *scenario = model->data->scenario;
    int place = node - scenario->stage_node[t];
    int columns = scenario->template_column[t + 1] - scenario->template_column[t];
    int rows = scenario->template_row[t + 1] - scenario->template_row[t];
    return (model_node){.stage = t,
                        .first_column = scenario->stage_column[t] + place * columns,
                        .columns = columns,
                        .first_row = scenario->stage_row[t] + place * rows,
                        .rows = rows,
                        .weight = node == 0 ? 1 : scenario->node[node].weight * model->probability_scale};
}

model_node model_get_node(const proxilp_model *model, int node) {
    return node_in_stage(model, node, stage_holding(model->tree.stage_node, model->tree.stages, node));
}

double model_total_probability(const proxilp_model *model) {
    return model->data->scenario->total_probability * model->probability_scale;
}

double model_node_share(const proxilp_model *model, int node) {
    const scenario_data *scenario = model->data->scenario;
    return node == 0 ? 1 : scenario->node[node].weight / scenario->total_probability;
}

static int node_holding(const scenario_data *scenario, const int *flat, const int *in_template, int item) {
    int t = stage_holding(flat, scenario->stages, item);
    return scenario->stage_node[t] + (item - flat[t]) / (in_template[t + 1] - in_template[t]);
}

int model_node_of_column(const proxilp_model *model, int column) {
    const scenario_data *scenario = model->data->scenario;
    return node_holding(scenario, scenario->stage_column, scenario->template_column, column);
}

int model_node_of_row(const proxilp_model *model, int row) {
    const scenario_data *scenario = model->data->scenario;
    return node_holding(scenario, scenario->stage_row, scenario->template_row, row);
}

/* Arrays for a range of columns, in the order of proxilp_change. Any may be NULL. */
typedef struct {
    double *numbers[PROXILP_CHANGE_UPPER + 1];
    bool *integer;
} column_arrays;

/* Writes the stored columns first .. first + count - 1 from place `at` on. */
static void copy_columns(const model_data *data, int first, int count, const column_arrays *to, int at) {
    const double *from[] = {data->cost, data->lower, data->upper};
    for (int kind = 0; kind <= PROXILP_CHANGE_UPPER; kind++)
        if (to->numbers[kind])
            memcpy(to->numbers[kind] + at, from[kind] + first, (size_t)count * sizeof(double));
    if (to->integer)
        memcpy(to->integer + at, data->integer + first, (size_t)count);
}

static void change_columns(const scenario_data *scenario, int node, int first, int count,
                           const column_arrays *to, int at) {
    if (!scenario->changes_columns)
        return;
    for (int s = scenario->node[node].first_set; s < scenario->node[node + 1].first_set; s++) {
        int set = scenario->node_set[s];
        for (int k = scenario->set_start[set]; k < scenario->set_start[set + 1]; k++) {
            const template_change *c = &scenario->changes[k];
            if (!changes_row(c) && to->numbers[c->kind] && c->slot >= first && c->slot < first + count)
                to->numbers[c->kind][at + c->slot - first] = c->value;
        }
    }
}

void proxilp_model_get_columns(const proxilp_model *model, int first, int count, double *cost, double *lower,
                               double *upper, bool *integer) {
    const column_arrays to = {{cost, lower, upper}, integer};
    const scenario_data *scenario = model->data->scenario;
    if (!scenario) {
        copy_columns(model->data, first, count, &to, 0);
        return;
    }
    if (count == 0)
        return;
    int n = model_node_of_column(model, first), t = model_get_node(model, n).stage;
    for (int done = 0; done < count; n++) {
        t += n == scenario->stage_node[t + 1];
        model_node node = node_in_stage(model, n, t);
        int skipped = first + done - node.first_column;
        int taken = node.columns - skipped < count - done ? node.columns - skipped : count - done;
        int stored = scenario->template_column[t] + skipped;
        copy_columns(model->data, stored, taken, &to, done);
        change_columns(scenario, n, stored, taken, &to, done);
        for (int k = done; cost && k < done + taken; k++)
            cost[k] *= node.weight;
        done += taken;
    }
}

model_column model_get_column(const proxilp_model *model, int column) {
    model_column found;
    proxilp_model_get_columns(model, column, 1, &found.cost, &found.lower, &found.upper, &found.integer);
    return found;
}

void model_node_costs(const proxilp_model *model, int node, double *cost) {
    const scenario_data *scenario = model->data->scenario;
    const column_arrays to = {.numbers[PROXILP_CHANGE_COST] = cost};
    model_node found = model_get_node(model, node);
    copy_columns(model->data, scenario->template_column[found.stage], found.columns, &to, 0);
    change_columns(scenario, node, scenario->template_column[found.stage], found.columns, &to, 0);
}

/* For a scenario model it holds a copy of the template's rows, with the changes of one node applied. */
struct proxilp_row_reader {
    const model_data *data;
    const proxilp_model *model;
    int node;
    model_node place;
    double *numbers[CHANGE_KINDS];
    int *shift; /* by stage: from the template's column to the flat one */
    int *index;
    double *value;
};

proxilp_row_reader *proxilp_row_reader_new(const proxilp_model *model) {
    const model_data *data = model->data;
    proxilp_row_reader *reader = calloc(1, sizeof *reader);
    if (!reader)
        return NULL;
    reader->data = data;
    reader->model = model;
    if (!data->scenario)
        return reader;
    double **numbers = reader->numbers;
    numbers[PROXILP_CHANGE_COEFFICIENT] =
        array_copy(data->value, (size_t)data->start[data->rows], sizeof(double));
    numbers[PROXILP_CHANGE_ROW_LOWER] = array_copy(data->row_lower, (size_t)data->rows, sizeof(double));
    numbers[PROXILP_CHANGE_ROW_UPPER] = array_copy(data->row_upper, (size_t)data->rows, sizeof(double));
    reader->shift = array_zeros((size_t)model->tree.stages, sizeof(int));
    reader->index = array_new((size_t)model->longest_row, sizeof(int));
    reader->value = array_new((size_t)model->longest_row, sizeof(double));
    if (!numbers[PROXILP_CHANGE_COEFFICIENT] || !numbers[PROXILP_CHANGE_ROW_LOWER] ||
        !numbers[PROXILP_CHANGE_ROW_UPPER] || !reader->shift || !reader->index || !reader->value) {
        proxilp_row_reader_free(reader);
        return NULL;
    }
    reader->place = model_get_node(model, 0);
    return reader;
}

void proxilp_row_reader_free(proxilp_row_reader *reader) {
    if (!reader)
        return;
    for (int kind = 0; kind < CHANGE_KINDS; kind++)
        free(reader->numbers[kind]);
    free(reader->shift);
    free(reader->index);
    free(reader->value);
    free(reader);
}

typedef enum { APPLY, UNDO } direction;

static inline void change_rows(proxilp_row_reader *reader, direction direction) {
    const model_data *data = reader->data;
    const scenario_data *scenario = data->scenario;
    if (!scenario->changes_rows)
        return;
    const double *original[CHANGE_KINDS] = {[PROXILP_CHANGE_COEFFICIENT] = data->value,
                                            [PROXILP_CHANGE_ROW_LOWER] = data->row_lower,
                                            [PROXILP_CHANGE_ROW_UPPER] = data->row_upper};
    for (int s = scenario->node[reader->node].first_set; s < scenario->node[reader->node + 1].first_set;
         s++) {
        int set = scenario->node_set[s];
        for (int k = scenario->set_start[set]; k < scenario->set_start[set + 1]; k++) {
            const template_change *c = &scenario->changes[k];
            if (changes_row(c) && c->stage == reader->place.stage)
                reader->numbers[c->kind][c->slot] =
                    direction == APPLY ? c->value : original[c->kind][c->slot];
        }
    }
}

/* The usual move, which needs no search and leaves the ancestors as they are. */
static bool move_to_sibling(proxilp_row_reader *reader, int row) {
    const scenario_data *scenario = reader->data->scenario;
    model_node *place = &reader->place;
    int next = reader->node + 1;
    if ((unsigned)(row - place->first_row - place->rows) >= (unsigned)place->rows ||
        next == scenario->nodes || scenario->parent[next] != scenario->parent[reader->node])
        return false;
    change_rows(reader, UNDO);
    reader->node = next;
    place->first_row += place->rows;
    place->first_column += place->columns;
    reader->shift[place->stage] += place->columns;
    change_rows(reader, APPLY);
    return true;
}

static void move_to_node(proxilp_row_reader *reader, int node) {
    const scenario_data *scenario = reader->data->scenario;
    change_rows(reader, UNDO);
    reader->node = node;
    reader->place = model_get_node(reader->model, node);
    change_rows(reader, APPLY);
    for (int t = reader->place.stage; t > 0; t--, node = scenario->parent[node])
        reader->shift[t] = node_in_stage(reader->model, node, t).first_column - scenario->template_column[t];
}

static model_row read_scenario_row(proxilp_row_reader *reader, int row) {
    const model_data *data = reader->data;
    const scenario_data *scenario = data->scenario;
    if ((unsigned)(row - reader->place.first_row) >= (unsigned)reader->place.rows &&
        !move_to_sibling(reader, row))
        move_to_node(reader, model_node_of_row(reader->model, row));
    int i = scenario->template_row[reader->place.stage] + row - reader->place.first_row;
    const double *value = reader->numbers[PROXILP_CHANGE_COEFFICIENT];
    const int *index = data->index, *stage = scenario->column_stage, *shift = reader->shift;
    int *flat_index = reader->index, count = 0;
    double *flat_value = reader->value;
    for (int k = data->start[i], end = data->start[i + 1]; k < end; k++) {
        flat_index[count] = index[k] + shift[stage[index[k]]];
        flat_value[count] = value[k];
        count += value[k] != 0;
    }
    return (model_row){count, reader->index, reader->value, reader->numbers[PROXILP_CHANGE_ROW_LOWER][i],
                       reader->numbers[PROXILP_CHANGE_ROW_UPPER][i]};
}

model_row model_read_row(proxilp_row_reader *reader, int row) {
    const model_data *data = reader->data;
    if (data->scenario)
        return read_scenario_row(reader, row);
    int first = data->start[row];
    return (model_row){data->start[row + 1] - first, data->index + first, data->value + first,
                       data->row_lower[row], data->row_upper[row]};
}

int proxilp_row_reader_get(proxilp_row_reader *reader, int row, const int **columns, const double **values,
                           double *lower, double *upper) {
    model_row found = model_read_row(reader, row);
    *columns = found.index;
    *values = found.value;
    *lower = found.lower;
    *upper = found.upper;
    return found.count;
}
