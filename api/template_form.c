#include "api/template_form.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/tolerance.h"
#include "core/formats/sides.h"
#include "core/model/model.h"

enum { SUGGESTION_CANDIDATES = 1000 };

void template_release(template_form *form) {
    json_decref(form->column_numbers);
    json_decref(form->row_numbers);
    json_decref(form->parameter_numbers);
    free(form->end);
    free(form->parameters);
    free(form->uses);
}

/* -1 when the name is not there. */
static int number_of(const json_t *numbers, const char *name) {
    const json_t *number = json_object_get(numbers, name);
    return number ? (int)json_integer_value(number) : -1;
}

static bool give_next_number(json_t *numbers, const char *name) {
    return json_object_set_new_nocheck(numbers, name, json_integer((json_int_t)json_object_size(numbers))) ==
           0;
}

static proxilp_error *look_up(json_t *numbers, doc_value key, const char *what, int *number) {
    char name[PROXILP_NAME_SIZE];
    proxilp_error *error = field_string(key, name);
    if (error || (*number = number_of(numbers, name)) >= 0)
        return error;
    const char *known[SUGGESTION_CANDIDATES] = {NULL};
    int count = 0;
    for (void *item = json_object_iter(numbers); item && count < SUGGESTION_CANDIDATES;
         item = json_object_iter_next(numbers, item))
        known[count++] = json_object_iter_key(item);
    return field_unknown(key, PROXILP_ERROR_UNKNOWN_NAME, what, name, known, count);
}

proxilp_error *template_find_parameter(const template_form *form, doc_value key, parameter **found) {
    int number = 0;
    proxilp_error *error = look_up(form->parameter_numbers, key, "parameter", &number);
    *found = error ? NULL : &form->parameters[number];
    return error;
}

proxilp_error *template_find_row(const template_form *form, doc_value name, int *row) {
    return look_up(form->row_numbers, name, "row", row);
}

int template_parameter_count(const template_form *form) {
    return (int)json_object_size(form->parameter_numbers);
}

bool template_uses_from(const template_form *form, const parameter *used, int stage) {
    return used->last_use >= 0 && form->uses[used->last_use].stage >= stage;
}

bool template_lifts_bounds(const template_form *form, const parameter *used, double infinity) {
    bool lifts = used->only_bounds;
    for (int u = used->last_use; u >= 0 && lifts; u = form->uses[u].earlier) {
        const parameter_use *use = &form->uses[u];
        bool is_upper = use->kind == PROXILP_CHANGE_UPPER || use->kind == PROXILP_CHANGE_ROW_UPPER;
        lifts = is_upper == (infinity * use->formula.factor / use->formula.divisor > 0);
    }
    return lifts;
}

static double within_binary(proxilp_change kind, double bound) {
    if (kind == PROXILP_CHANGE_LOWER)
        return fabs(bound) >= NO_BOUND_FROM ? 0 : fmax(bound, 0);
    return fabs(bound) >= NO_BOUND_FROM ? 1 : fmin(bound, 1);
}

static proxilp_error *number_at(const parameter_use *use, double value, double *number) {
    bool is_bound = use->kind != PROXILP_CHANGE_COST && use->kind != PROXILP_CHANGE_COEFFICIENT;
    proxilp_error *error =
        formula_apply(use->formula, is_bound && fabs(value) >= NO_BOUND_FROM ? INFINITY : value, number);
    if (use->of_binary)
        *number = within_binary(use->kind, *number);
    return error;
}

proxilp_error *template_add_changes(const template_form *form, int stage, const parameter *given,
                                    double value) {
    proxilp_error *error = NULL;
    for (int u = given->last_use; u >= 0 && form->uses[u].stage >= stage && !error;
         u = form->uses[u].earlier) {
        const parameter_use *use = &form->uses[u];
        double number;
        error = number_at(use, value, &number);
        if (!error)
            error = proxilp_model_add_change(form->model, use->kind, use->row, use->column, number);
    }
    return error;
}

proxilp_error *template_check_size(const template_form *form, const double *nodes,
                                   const proxilp_limits *limits) {
    double columns = 0, rows = 0;
    for (int t = 0; t < form->stages; t++) {
        stage_end begin = t > 0 ? form->end[t - 1] : (stage_end){0};
        columns += nodes[t] * (form->end[t].columns - begin.columns);
        rows += nodes[t] * (form->end[t].rows - begin.rows);
    }
    proxilp_error *error = proxilp_limits_check(limits, PROXILP_LIMIT_SCENARIOS, nodes[form->stages - 1]);
    if (!error)
        error = proxilp_limits_check(limits, PROXILP_LIMIT_COLUMNS, columns);
    return error ? error : proxilp_limits_check(limits, PROXILP_LIMIT_ROWS, rows);
}

/* Returns the array with room for one more, or NULL. */
static void *with_room(void *items, size_t count, size_t *capacity, size_t size) {
    if (count < *capacity)
        return items;
    void *grown = reallocarray(items, 2 * count + 16, size);
    if (grown)
        *capacity = 2 * count + 16;
    return grown;
}

/* The parameter's number, or -1 without memory. */
static int declare_parameter(template_form *form, const char *name) {
    int number = number_of(form->parameter_numbers, name);
    if (number >= 0)
        return number;
    size_t count = json_object_size(form->parameter_numbers);
    parameter *parameters = with_room(form->parameters, count, &form->parameter_capacity, sizeof *parameters);
    if (parameters)
        form->parameters = parameters;
    if (!parameters || !give_next_number(form->parameter_numbers, name))
        return -1;
    const char *kept = json_object_iter_key(json_object_iter_at(form->parameter_numbers, name));
    parameters[count] = (parameter){.name = kept, .standard = NAN, .last_use = -1, .only_bounds = true};
    return (int)count;
}

static proxilp_error *read_defaults(template_form *form, doc_value defaults) {
    proxilp_error *error = doc_is_given(defaults) ? field_require_type(defaults, DOC_OBJECT) : NULL;
    for (doc_value key = doc_first(defaults); key.at && !error; key = doc_next_key(key)) {
        char name[PROXILP_NAME_SIZE];
        if ((error = field_string(key, name)))
            break;
        if (number_of(form->parameter_numbers, name) >= 0)
            return field_error(key, "the parameter '%s' is repeated", name);
        int number = declare_parameter(form, name);
        error = number < 0 ? proxilp_error_no_memory()
                           : field_number(doc_next(key), FIELD_BOUND, &form->parameters[number].standard);
    }
    return error;
}

static proxilp_error *add_use(template_form *form, const char *name, parameter_use use, bool is_bound,
                              double *number) {
    parameter_use *uses = with_room(form->uses, (size_t)form->use_count, &form->use_capacity, sizeof use);
    if (uses)
        form->uses = uses;
    if (!uses || (use.parameter = declare_parameter(form, name)) < 0)
        return proxilp_error_no_memory();
    parameter *used = &form->parameters[use.parameter];
    if (!is_bound && isinf(used->standard))
        return field_error(use.at, "the parameter '%s' needs a finite value here", name);
    use.earlier = used->last_use;
    used->last_use = form->use_count;
    used->only_bounds &= is_bound;
    uses[form->use_count++] = use;
    *number = 0;
    return isnan(used->standard) ? NULL : doc_locate(use.at, number_at(&use, used->standard, number));
}

static bool has_value(void *context, const char *name) {
    const template_form *form = context;
    int number = number_of(form->parameter_numbers, name);
    return (number >= 0 && !isnan(form->parameters[number].standard)) ||
           form->is_given.function(form->is_given.context, name);
}

/* Reads a number, or a formula at its parameter's default. An absent value leaves *number alone. */
static proxilp_error *read_quantity(template_form *form, doc_value value, parameter_use use,
                                    field_range range, double *number) {
    if (!value.at)
        return NULL;
    if (doc_type_of(value) != DOC_STRING)
        return field_number(value, range, number);
    char text[PROXILP_NAME_SIZE];
    proxilp_error *error = field_string(value, text);
    if (error)
        return error;
    use.at = value;
    const char *word = text + (text[0] == '-');
    if (strcasecmp(word, "inf") == 0 || strcasecmp(word, "infinity") == 0)
        return field_number(value, range, number);
    char name[PROXILP_NAME_SIZE];
    if (!formula_parse(text, (name_test){has_value, form}, &use.formula, name))
        return field_expected(value, "a number without quotes, or the name of a parameter, which may have a "
                                     "factor and a constant as in \"0.95*demand + 2\"");
    return add_use(form, name, use, range == FIELD_BOUND, number);
}

static parameter_use of_kind(parameter_use place, proxilp_change kind) {
    place.kind = kind;
    return place;
}

static proxilp_error *name_column(template_form *form, doc_value key) {
    char name[PROXILP_NAME_SIZE];
    proxilp_error *error = field_string(key, name);
    if (error)
        return error;
    if (number_of(form->column_numbers, name) >= 0)
        return doc_locate(
            key, proxilp_error_new(PROXILP_ERROR_DUPLICATE_NAME,
                                   "the column name '%s' is repeated; each stage needs its own names", name));
    if (!give_next_number(form->column_numbers, name))
        return proxilp_error_no_memory();
    return doc_locate(key, proxilp_model_add_column_name(form->model, name));
}

static proxilp_error *read_column(template_form *form, doc_value key, parameter_use place) {
    static const char *const keys[] = {"cost", "lower", "upper", "integer", "binary"};
    enum { COST, LOWER, UPPER, INTEGER, BINARY };
    doc_value member[FIELD_COUNT(keys)];
    double cost = 0, lower = 0, upper = INFINITY;
    bool integer = true;
    proxilp_error *error = field_members(doc_next(key), keys, FIELD_COUNT(keys), member);
    if (!error)
        error = name_column(form, key);
    if (!error)
        error = read_quantity(form, member[COST], of_kind(place, PROXILP_CHANGE_COST), FIELD_FINITE, &cost);
    if (!error && member[BINARY].at)
        error = field_boolean(member[BINARY], &place.of_binary);
    if (!error)
        error = read_quantity(form, member[LOWER], of_kind(place, PROXILP_CHANGE_LOWER), FIELD_BOUND, &lower);
    if (!error)
        error = read_quantity(form, member[UPPER], of_kind(place, PROXILP_CHANGE_UPPER), FIELD_BOUND, &upper);
    if (!error && member[INTEGER].at)
        error = field_boolean(member[INTEGER], &integer);
    if (!error && !member[INTEGER].at && !place.of_binary)
        error = model_note_default_integer(form->model, place.column);
    if (error)
        return error;
    if (place.of_binary && !integer)
        return field_error(member[INTEGER], "a binary column is integer");
    if (place.of_binary) {
        lower = within_binary(PROXILP_CHANGE_LOWER, lower);
        upper = within_binary(PROXILP_CHANGE_UPPER, upper);
    }
    sides_open(&lower, &upper);
    return doc_locate(key, proxilp_model_add_columns(form->model, 1, &cost, &lower, &upper, &integer));
}

/* `last_row` holds for each column the last row that used it, plus one. */
static proxilp_error *read_terms(template_form *form, doc_value terms, parameter_use place, int *last_row) {
    proxilp_error *error = field_require_type(terms, DOC_OBJECT);
    for (doc_value key = doc_first(terms); key.at && !error; key = doc_next_key(key)) {
        double value = 0;
        if ((error =
                 look_up(form->column_numbers, key, "column of this or an earlier stage:", &place.column)))
            break;
        if (last_row[place.column] == place.row + 1)
            return field_error(doc_next(key), "the column is repeated in this row");
        last_row[place.column] = place.row + 1;
        error = read_quantity(form, doc_next(key), of_kind(place, PROXILP_CHANGE_COEFFICIENT), FIELD_FINITE,
                              &value);
        if (!error)
            error =
                doc_locate(key, proxilp_model_add_entries(form->model, 1, &place.row, &place.column, &value));
    }
    return error;
}

static proxilp_error *read_row(template_form *form, doc_value key, parameter_use place, int *last_row) {
    static const char *const keys[] = {"terms", "lower", "upper", "equals"};
    enum { TERMS, LOWER, UPPER, EQUALS };
    doc_value row = doc_next(key), member[FIELD_COUNT(keys)];
    proxilp_error *error = field_members(row, keys, FIELD_COUNT(keys), member);
    if (error)
        return error;
    bool equal = member[EQUALS].at != NULL;
    if (!member[TERMS].at || equal == (member[LOWER].at || member[UPPER].at))
        return field_error(row,
                           "a row needs 'terms', and either 'equals' or one or both of 'lower' and 'upper'");
    double lower = -INFINITY, upper = INFINITY;
    char name[PROXILP_NAME_SIZE];
    field_range range = equal ? FIELD_SIDE : FIELD_BOUND;
    error = read_quantity(form, member[equal ? EQUALS : LOWER], of_kind(place, PROXILP_CHANGE_ROW_LOWER),
                          range, &lower);
    if (!error)
        error = read_quantity(form, member[equal ? EQUALS : UPPER], of_kind(place, PROXILP_CHANGE_ROW_UPPER),
                              range, &upper);
    sides_open(&lower, &upper);
    if (!error)
        error = doc_locate(key, proxilp_model_add_rows(form->model, 1, &lower, &upper));
    if (!error)
        error = field_string(key, name);
    if (!error)
        error = doc_locate(key, proxilp_model_add_row_name(form->model, name));
    if (!error && json_object_set_new_nocheck(form->row_numbers, name, json_integer(place.row)) != 0)
        error = proxilp_error_no_memory();
    return error ? error : read_terms(form, member[TERMS], place, last_row);
}

static proxilp_error *read_stage(template_form *form, doc_value stage, int t, int *last_row) {
    static const char *const keys[] = {"columns", "rows"};
    enum { COLUMNS, ROWS };
    doc_value member[FIELD_COUNT(keys)];
    stage_end end = t > 0 ? form->end[t - 1] : (stage_end){0};
    proxilp_error *error = field_members(stage, keys, FIELD_COUNT(keys), member);
    for (int k = COLUMNS; k <= ROWS && !error; k++)
        if (doc_is_given(member[k]))
            error = field_require_type(member[k], DOC_OBJECT);
    for (doc_value key = doc_first(member[COLUMNS]); key.at && !error; key = doc_next_key(key))
        error = read_column(form, key, (parameter_use){.stage = t, .column = end.columns++});
    for (doc_value key = doc_first(member[ROWS]); key.at && !error; key = doc_next_key(key))
        error = read_row(form, key, (parameter_use){.stage = t, .row = end.rows++}, last_row);
    end.uses = form->use_count;
    form->end[t] = end;
    if (!error && t > 0 && !doc_count(member[COLUMNS]) && !doc_count(member[ROWS]))
        error = field_error(stage, "has neither columns nor rows");
    return error;
}

static proxilp_error *set_stages(const template_form *form) {
    stage_end total = form->end[form->stages - 1];
    int *column_stage = malloc(((size_t)total.columns + (size_t)total.rows + 1) * sizeof(int));
    if (!column_stage)
        return proxilp_error_no_memory();
    int *row_stage = column_stage + total.columns;
    for (int t = 0, j = 0, i = 0; t < form->stages; t++) {
        while (j < form->end[t].columns)
            column_stage[j++] = t;
        while (i < form->end[t].rows)
            row_stage[i++] = t;
    }
    proxilp_error *error = proxilp_model_set_stages(form->model, column_stage, row_stage);
    free(column_stage);
    return error;
}

/* The members that could be columns, whatever else is wrong with the stages. */
static size_t most_columns(doc_value stages) {
    size_t count = 1;
    for (doc_value stage = doc_first(stages); stage.at; stage = doc_next(stage))
        for (doc_value part = doc_first(stage); part.at; part = doc_next(part))
            count += (size_t)doc_count(part);
    return count;
}

proxilp_error *template_read(template_form *form, proxilp_model *model, doc_value stages, doc_value defaults,
                             name_test is_given) {
    *form = (template_form){.model = model, .stages = doc_count(stages), .is_given = is_given};
    if (doc_type_of(stages) != DOC_ARRAY || form->stages == 0)
        return field_expected(stages, "an array with at least one stage");
    form->end = calloc((size_t)form->stages, sizeof *form->end);
    form->column_numbers = json_object();
    form->row_numbers = json_object();
    form->parameter_numbers = json_object();
    int *last_row = calloc(most_columns(stages), sizeof *last_row);
    bool allocated =
        form->end && form->column_numbers && form->row_numbers && form->parameter_numbers && last_row;
    proxilp_error *error = allocated ? read_defaults(form, defaults) : proxilp_error_no_memory();
    int t = 0;
    for (doc_value stage = doc_first(stages); stage.at && !error; stage = doc_next(stage))
        error = read_stage(form, stage, t++, last_row);
    free(last_row);
    return error ? error : doc_locate(stages, set_stages(form));
}
