/* The names of a model's columns, rows and scenarios. */
#include "core/model/data.h"

/* A name is looked up among this many of the first columns for a suggestion. */
enum { SUGGESTION_CANDIDATES = 1000 };

proxilp_error *require_valid_name(const char *name) {
    if (!*name)
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "a name is empty");
    if (strlen(name) > PROXILP_NAME_LIMIT)
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "the name '%.40s...' has more than %d bytes",
                                 name, PROXILP_NAME_LIMIT);
    if (!is_printable(name))
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL,
                                 "the name '%s' has a control character or is not UTF-8", name);
    return NULL;
}

static proxilp_error *add_name(const proxilp_model *model, name_table *names, const char *name) {
    proxilp_error *error = require_unfinished(model);
    if (!error)
        error = require_valid_name(name);
    if (!error && !names_append(names, name, strlen(name)))
        error = proxilp_error_no_memory();
    return error;
}

proxilp_error *proxilp_model_add_column_name(proxilp_model *model, const char *name) {
    return add_name(model, &model->data->column_names, name);
}

proxilp_error *proxilp_model_add_row_name(proxilp_model *model, const char *name) {
    return add_name(model, &model->data->row_names, name);
}

static void adopt(name_table *own, name_table *names) {
    names_release(own);
    *own = *names;
    *names = (name_table){0};
}

void model_adopt_column_names(proxilp_model *model, name_table *names) {
    adopt(&model->data->column_names, names);
    model->data->column_names_differ = true;
}

void model_adopt_row_names(proxilp_model *model, name_table *names) {
    adopt(&model->data->row_names, names);
    model->data->row_names_differ = true;
}

/* Much faster than snprintf, which would dominate writing millions of names. */
static const char *numbered(char letter, int number, char *buffer) {
    int digits = 1;
    for (int rest = number; rest >= 10; rest /= 10)
        digits++;
    buffer[0] = letter;
    buffer[digits + 1] = '\0';
    for (; digits > 0; digits--, number /= 10)
        buffer[digits] = (char)('0' + number % 10);
    return buffer;
}

static const char *stored_name(const name_table *names, char letter, int k, char *buffer) {
    return k < names->count ? names_get(names, k) : numbered(letter, k, buffer);
}

const char *template_column_name(const model_data *data, int column, char buffer[PROXILP_NAME_SIZE]) {
    return stored_name(&data->column_names, 'x', column, buffer);
}

const char *template_row_name(const model_data *data, int row, char buffer[PROXILP_NAME_SIZE]) {
    return stored_name(&data->row_names, 'r', row, buffer);
}

const char *model_node_name(const proxilp_model *model, int node, char buffer[PROXILP_NAME_SIZE]) {
    const scenario_data *scenario = model->data->scenario;
    int first_leaf = scenario->stage_node[scenario->stages - 1];
    if (scenario->node[node].name >= 0)
        return names_get(&scenario->node_names, scenario->node[node].name);
    return node < first_leaf ? numbered('N', node, buffer) : numbered('S', node - first_leaf + 1, buffer);
}

static const char *name_in_node(const proxilp_model *model, const char *name, int node, char *buffer) {
    if (node == 0)
        return name;
    char generated[PROXILP_NAME_SIZE];
    const char *node_name = model_node_name(model, node, generated);
    size_t length = strnlen(name, PROXILP_NAME_LIMIT);
    memmove(buffer, name, length);
    buffer[length] = '@';
    memcpy(buffer + length + 1, node_name, strlen(node_name) + 1);
    return buffer;
}

const char *model_stage_column_name(const proxilp_model *model, int stage, int place,
                                    char buffer[PROXILP_NAME_SIZE]) {
    const scenario_data *scenario = model->data->scenario;
    return template_column_name(model->data,
                                scenario->column_origin[scenario->template_column[stage] + place], buffer);
}

const char *model_stage_row_name(const proxilp_model *model, int stage, int place,
                                 char buffer[PROXILP_NAME_SIZE]) {
    const scenario_data *scenario = model->data->scenario;
    return template_row_name(model->data, scenario->row_origin[scenario->template_row[stage] + place],
                             buffer);
}

const char *proxilp_model_column_name(const proxilp_model *model, int column,
                                      char buffer[PROXILP_NAME_SIZE]) {
    const scenario_data *scenario = model->data->scenario;
    if (!scenario)
        return template_column_name(model->data, column, buffer);
    int n = model_node_of_column(model, column);
    model_node node = model_get_node(model, n);
    return name_in_node(model, model_stage_column_name(model, node.stage, column - node.first_column, buffer),
                        n, buffer);
}

const char *proxilp_model_row_name(const proxilp_model *model, int row, char buffer[PROXILP_NAME_SIZE]) {
    const scenario_data *scenario = model->data->scenario;
    if (!scenario)
        return template_row_name(model->data, row, buffer);
    int n = model_node_of_row(model, row);
    model_node node = model_get_node(model, n);
    return name_in_node(model, model_stage_row_name(model, node.stage, row - node.first_row, buffer), n,
                        buffer);
}

const char *proxilp_model_scenario_name(const proxilp_model *model, int scenario,
                                        char buffer[PROXILP_NAME_SIZE]) {
    return model_node_name(model, model->tree.stage_node[model->tree.stages - 1] + scenario, buffer);
}

bool proxilp_model_has_column_names(const proxilp_model *model) {
    return model->data->column_names.count > 0 || model->data->scenario;
}

bool proxilp_model_has_row_names(const proxilp_model *model) {
    return model->data->row_names.count > 0 || model->data->scenario;
}

static proxilp_error *require_distinct(name_table *names, const char *what) {
    int repeated = names_index(names);
    if (repeated == NAME_NO_MEMORY)
        return proxilp_error_no_memory();
    return repeated == NAME_MISSING
               ? NULL
               : proxilp_error_new(PROXILP_ERROR_DUPLICATE_NAME, "the %s name '%s' is repeated", what,
                                   names_get(names, repeated));
}

static proxilp_error *finish_table(name_table *names, int expected, bool known_to_differ, const char *what) {
    if (names->count == 0)
        return NULL;
    if (names->count != expected)
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "%d names for %d %ss", names->count, expected,
                                 what);
    proxilp_error *error = known_to_differ ? NULL : require_distinct(names, what);
    names_drop_index(names); /* lookups are rare, and the index is as large as the names */
    return error;
}

typedef const char *name_source(const proxilp_model *model, int k, char buffer[PROXILP_NAME_SIZE]);

static proxilp_error *require_distinct_range(const proxilp_model *model, name_source *source, int first,
                                             int end, const char *what) {
    name_table names = {0};
    char buffer[PROXILP_NAME_SIZE];
    bool listed = true;
    for (int k = first; k < end && listed; k++) {
        const char *name = source(model, k, buffer);
        listed = names_append(&names, name, strlen(name));
    }
    proxilp_error *error = listed ? require_distinct(&names, what) : proxilp_error_no_memory();
    names_release(&names);
    return error;
}

static bool has_at_sign(const name_table *names) {
    return names->count > 0 && memchr(names->text, '@', names->text_size);
}

static proxilp_error *finish_scenario_names(const proxilp_model *model) {
    const model_data *data = model->data;
    const model_tree *tree = &model->tree;
    proxilp_error *error = NULL;
    for (int t = 1; t < tree->stages && data->scenario->node_names.count > 0 && !error; t++)
        error = require_distinct_range(model, model_node_name, tree->stage_node[t], tree->stage_node[t + 1],
                                       t == tree->stages - 1 ? "scenario" : "node");
    /* NAME@NODE can repeat another name only if the template's names hold that sign. */
    if (!error && has_at_sign(&data->column_names))
        error = require_distinct_range(model, proxilp_model_column_name, 0, model->columns, "column");
    if (!error && has_at_sign(&data->row_names))
        error = require_distinct_range(model, proxilp_model_row_name, 0, model->rows, "row");
    return error;
}

proxilp_error *naming_finish(proxilp_model *model) {
    model_data *data = model->data;
    proxilp_error *error =
        finish_table(&data->column_names, data->columns, data->column_names_differ, "column");
    if (!error)
        error = finish_table(&data->row_names, data->rows, data->row_names_differ, "row");
    return error || !data->scenario ? error : finish_scenario_names(model);
}

static proxilp_error *unknown_column(const proxilp_model *model, const char *name) {
    name_table names = {0};
    const char *candidates[SUGGESTION_CANDIDATES];
    char buffer[PROXILP_NAME_SIZE];
    for (int j = 0; j < model->columns && j < SUGGESTION_CANDIDATES; j++) {
        const char *candidate = proxilp_model_column_name(model, j, buffer);
        if (!names_append(&names, candidate, strlen(candidate)))
            break;
    }
    for (int k = 0; k < names.count; k++)
        candidates[k] = names_get(&names, k);
    const char *nearest = names.count ? proxilp_nearest_word(name, candidates, names.count) : NULL;
    proxilp_error *error =
        nearest ? proxilp_error_new(PROXILP_ERROR_UNKNOWN_NAME, "there is no column '%s'; did you mean '%s'?",
                                    name, nearest)
                : proxilp_error_new(PROXILP_ERROR_UNKNOWN_NAME, "there is no column '%s'", name);
    names_release(&names);
    return error;
}

/* Sets column[k] for each wanted name k that the model has, and -1 for the others. */
static void scan_columns(const proxilp_model *model, const name_table *wanted, int *column) {
    char buffer[PROXILP_NAME_SIZE];
    memset(column, -1, (size_t)wanted->count * sizeof *column);
    for (int j = 0, found = 0; j < model->columns && found < wanted->count; j++) {
        const char *name = proxilp_model_column_name(model, j, buffer);
        int k = names_find(wanted, name, strlen(name));
        if (k >= 0) {
            column[k] = j;
            found++;
        }
    }
}

proxilp_error *proxilp_model_find_columns(const proxilp_model *model, int count, const char *const *names,
                                          int *columns) {
    name_table wanted = {0};
    int *found = array_new((size_t)count, sizeof *found);
    bool listed = found != NULL;
    for (int k = 0; k < count && listed; k++)
        listed = (columns[k] = names_intern(&wanted, names[k], strlen(names[k]))) >= 0;
    proxilp_error *error = listed ? NULL : proxilp_error_no_memory();
    if (listed)
        scan_columns(model, &wanted, found);
    for (int k = 0; k < count && !error; k++)
        if ((columns[k] = found[columns[k]]) < 0)
            error = unknown_column(model, names[k]);
    names_release(&wanted);
    free(found);
    return error;
}
