/* The flat JSON form: c, A, b and their companions. Arrays go to the model in chunks, so that nothing is
 * held twice. */
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/forms.h"
#include "core/formats/sides.h"

static const char *const keys[] = {FORM_COMMON_KEYS, "c",         "A",        "b",     "relation",
                                   "row_lower",      "row_upper", "lower",    "upper", "integer",
                                   "names",          "row_names", "structure"};
enum {
    C = FORM_COMMON_COUNT,
    A,
    B,
    RELATION,
    ROW_LOWER,
    ROW_UPPER,
    LOWER,
    UPPER,
    INTEGER,
    NAMES,
    ROW_NAMES,
    STRUCTURE,
    KEYS
};

static const char *const triplet_keys[] = {"row", "col", "val"};
enum { ROW, COL, VAL };

enum { CHUNK = 1024 };

typedef struct {
    proxilp_model *model;
    doc_value root, member[KEYS], triplet[3];
    int rows, columns;
} form;

static int chunk_size(int first, int count) {
    return count - first < CHUNK ? count - first : CHUNK;
}

/* One value for all, or an array with one for each. */
typedef struct {
    doc_value value; /* the next element of an array */
    bool is_array;
} series;

static proxilp_error *series_open(doc_value value, int count, const char *unit, series *opened) {
    bool is_array = doc_type_of(value) == DOC_ARRAY;
    *opened = (series){is_array ? doc_first(value) : value, is_array};
    return is_array ? field_require_length(value, count, unit) : NULL;
}

static doc_value series_take(series *series) {
    doc_value taken = series->value;
    if (series->is_array)
        series->value = doc_next(taken);
    return taken;
}

static proxilp_error *series_bounds(series *series, int count, double standard, double *bounds) {
    if (series->is_array)
        return field_numbers(&series->value, count, FIELD_BOUND, bounds);
    proxilp_error *error = series->value.at ? field_number(series->value, FIELD_BOUND, &standard) : NULL;
    for (int k = 0; k < count; k++)
        bounds[k] = standard;
    return error;
}

static proxilp_error *series_integrality(series *series, int count, bool *integer) {
    proxilp_error *error = NULL;
    memset(integer, true, (size_t)count);
    for (int k = 0; k < count && !error && (series->is_array || doc_is_given(series->value)); k++)
        error = field_boolean(series_take(series), &integer[k]);
    return error;
}

static proxilp_error *read_columns(form *form) {
    series lower, upper, integer;
    proxilp_error *error = series_open(form->member[LOWER], form->columns, "column of c", &lower);
    if (!error)
        error = series_open(form->member[UPPER], form->columns, "column of c", &upper);
    if (!error)
        error = series_open(form->member[INTEGER], form->columns, "column of c", &integer);
    doc_value cost = doc_first(form->member[C]);
    for (int first = 0; first < form->columns && !error; first += CHUNK) {
        int count = chunk_size(first, form->columns);
        double costs[CHUNK], lowers[CHUNK], uppers[CHUNK];
        bool integers[CHUNK];
        error = field_numbers(&cost, count, FIELD_FINITE, costs);
        if (!error)
            error = series_bounds(&lower, count, 0, lowers);
        if (!error)
            error = series_bounds(&upper, count, INFINITY, uppers);
        if (!error)
            error = series_integrality(&integer, count, integers);
        for (int k = 0; k < count && !error; k++)
            sides_open(&lowers[k], &uppers[k]);
        if (!error)
            error = proxilp_model_add_columns(form->model, count, costs, lowers, uppers, integers);
    }
    return error;
}

static proxilp_error *read_relation(doc_value relation, bool *has_lower, bool *has_upper) {
    char text[PROXILP_NAME_SIZE] = "";
    proxilp_error *error = doc_type_of(relation) == DOC_STRING ? field_string(relation, text) : NULL;
    bool equal = strcmp(text, "=") == 0 || strcmp(text, "==") == 0;
    *has_lower = equal || strcmp(text, ">=") == 0;
    *has_upper = equal || strcmp(text, "<=") == 0;
    return error || *has_lower || *has_upper ? error : field_expected(relation, "\"=\", \"<=\" or \">=\"");
}

/* Only an inequality can do without its side, and only towards the infinity that it faces. */
static proxilp_error *read_side(doc_value b, bool has_lower, bool has_upper, double *side) {
    proxilp_error *error = field_number(b, has_lower && has_upper ? FIELD_SIDE : FIELD_BOUND, side);
    if (error || fabs(*side) < 1e20)
        return error;
    bool negative = b.at[*b.at == '"'] == '-';
    bool is_open = doc_type_of(b) == DOC_NULL || (negative ? !has_upper : !has_lower);
    return is_open ? NULL : field_expected(b, "a number of magnitude under 1e20");
}

static proxilp_error *read_sides(series *b, series *relation, int count, double *lower, double *upper) {
    bool has_lower = true, has_upper = true;
    proxilp_error *error = NULL;
    for (int k = 0; k < count && !error; k++) {
        double side = 0;
        if (relation->is_array || (k == 0 && doc_is_given(relation->value)))
            error = read_relation(series_take(relation), &has_lower, &has_upper);
        if (!error)
            error = read_side(series_take(b), has_lower, has_upper, &side);
        lower[k] = has_lower ? side : -INFINITY;
        upper[k] = has_upper ? side : INFINITY;
    }
    return error;
}

static proxilp_error *read_rows(form *form) {
    const doc_value *member = form->member;
    bool two_sided = doc_is_given(member[ROW_LOWER]) || doc_is_given(member[ROW_UPPER]);
    if (two_sided && (doc_is_given(member[B]) || doc_is_given(member[RELATION])))
        return field_error(member[doc_is_given(member[B]) ? B : RELATION],
                           "row_lower and row_upper stand in place of b and relation; give one pair only");
    if (!two_sided && !doc_is_given(member[B]) && form->rows > 0)
        return field_error(form->root, "the rows need the key 'b', or 'row_lower' and 'row_upper'");
    series left, right;
    proxilp_error *error = series_open(member[two_sided ? ROW_LOWER : B], form->rows, "row", &left);
    if (!error)
        error = series_open(member[two_sided ? ROW_UPPER : RELATION], form->rows, "row", &right);
    for (int first = 0; first < form->rows && !error; first += CHUNK) {
        int count = chunk_size(first, form->rows);
        double lower[CHUNK], upper[CHUNK];
        error = two_sided ? series_bounds(&left, count, -INFINITY, lower)
                          : read_sides(&left, &right, count, lower, upper);
        if (!error && two_sided)
            error = series_bounds(&right, count, INFINITY, upper);
        for (int k = 0; k < count && !error; k++)
            sides_open(&lower[k], &upper[k]);
        if (!error)
            error = proxilp_model_add_rows(form->model, count, lower, upper);
    }
    return error;
}

static proxilp_error *read_triplets(form *form) {
    int entries = doc_count(form->triplet[ROW]);
    doc_value row = doc_first(form->triplet[ROW]), column = doc_first(form->triplet[COL]),
              value = doc_first(form->triplet[VAL]);
    proxilp_error *error = NULL;
    for (int first = 0; first < entries && !error; first += CHUNK) {
        int count = chunk_size(first, entries), rows[CHUNK], columns[CHUNK];
        double values[CHUNK];
        error = field_indices(&row, count, 0, form->rows, "row", rows);
        if (!error)
            error = field_indices(&column, count, 0, form->columns, "column", columns);
        if (!error)
            error = field_numbers(&value, count, FIELD_FINITE, values);
        if (!error)
            error = proxilp_model_add_entries(form->model, count, rows, columns, values);
    }
    return error;
}

static proxilp_error *read_dense_row(form *form, int i, doc_value row) {
    proxilp_error *error = field_require_length(row, form->columns, "column of c");
    doc_value element = doc_first(row);
    for (int j = 0; j < form->columns && !error; j++) {
        double value;
        error = field_numbers(&element, 1, FIELD_FINITE, &value);
        if (!error && value != 0)
            error = doc_locate(row, proxilp_model_add_entries(form->model, 1, &i, &j, &value));
    }
    return error;
}

static proxilp_error *read_matrix(form *form) {
    if (doc_type_of(form->member[A]) != DOC_ARRAY)
        return read_triplets(form);
    proxilp_error *error = NULL;
    int i = 0;
    for (doc_value row = doc_first(form->member[A]); row.at && !error; row = doc_next(row))
        error = read_dense_row(form, i++, row);
    return error;
}

static proxilp_error *open_triplets(form *form, const proxilp_limits *limits) {
    doc_value matrix = form->member[A];
    if (doc_type_of(matrix) != DOC_OBJECT)
        return field_expected(matrix, "an object with row, col and val, or a list of rows");
    proxilp_error *error = field_members(matrix, triplet_keys, FIELD_COUNT(triplet_keys), form->triplet);
    int entries = doc_count(form->triplet[ROW]);
    for (int k = ROW; k <= VAL && !error; k++)
        error = form->triplet[k].at ? field_require_length(form->triplet[k], entries, "entry of A.row")
                                    : field_error(matrix, "the key '%s' is missing", triplet_keys[k]);
    return error ? error : doc_locate(matrix, proxilp_limits_check(limits, PROXILP_LIMIT_NONZEROS, entries));
}

/* The first array with a value for each row tells their number; without one, the largest index does. */
static proxilp_error *count_rows(form *form, const proxilp_limits *limits) {
    static const int per_row[] = {A, B, ROW_LOWER, ROW_UPPER, RELATION, ROW_NAMES};
    for (int k = 0; k < FIELD_COUNT(per_row); k++) {
        doc_value array = form->member[per_row[k]];
        if (doc_type_of(array) == DOC_ARRAY) {
            form->rows = doc_count(array);
            return doc_locate(array, proxilp_limits_check(limits, PROXILP_LIMIT_ROWS, form->rows));
        }
    }
    for (doc_value element = doc_first(form->triplet[ROW]); element.at;) {
        int row;
        proxilp_error *error = field_indices(&element, 1, 0, INT_MAX, "row", &row);
        if (error)
            return error;
        form->rows = row >= form->rows ? row + 1 : form->rows;
    }
    /* A few bytes must not declare millions of empty rows. */
    if (form->rows > doc_count(form->triplet[ROW]) + CHUNK &&
        form->rows <= proxilp_limits_get(limits, PROXILP_LIMIT_ROWS))
        return field_error(form->triplet[ROW], "implies %d rows, most of them empty; give b as an array",
                           form->rows);
    return doc_locate(form->triplet[ROW], proxilp_limits_check(limits, PROXILP_LIMIT_ROWS, form->rows));
}

static proxilp_error *measure(form *form, const proxilp_limits *limits) {
    doc_value costs = form->member[C], matrix = form->member[A];
    if (!costs.at)
        return field_error(form->root, "a model needs the key 'c', or 'stages' for the scenario form");
    if (!doc_is_given(matrix) && (doc_count(form->member[B]) || doc_count(form->member[ROW_LOWER]) ||
                                  doc_count(form->member[ROW_UPPER])))
        return field_error(form->root, "the rows need the key 'A'");
    form->columns = doc_count(costs);
    proxilp_error *error = field_require_type(costs, DOC_ARRAY);
    if (!error)
        error = doc_locate(costs, proxilp_limits_check(limits, PROXILP_LIMIT_COLUMNS, form->columns));
    if (!error && doc_is_given(matrix) && doc_type_of(matrix) != DOC_ARRAY)
        error = open_triplets(form, limits);
    return error ? error : count_rows(form, limits);
}

typedef proxilp_error *name_adder(proxilp_model *model, const char *name);

static proxilp_error *read_names(proxilp_model *model, doc_value names, int count, const char *unit,
                                 name_adder *add) {
    if (!doc_is_given(names))
        return NULL;
    proxilp_error *error = field_require_length(names, count, unit);
    for (doc_value name = doc_first(names); name.at && !error; name = doc_next(name)) {
        char text[PROXILP_NAME_SIZE];
        error = field_string(name, text);
        if (!error)
            error = doc_locate(name, add(model, text));
    }
    return error;
}

static proxilp_error *read_structure_list(form *form, proxilp_structure kind, doc_value list) {
    proxilp_error *error = kind == PROXILP_STRUCTURE_FIRST_STAGE
                               ? field_require_type(list, DOC_ARRAY)
                               : field_require_length(list, form->columns, "column of c");
    if (error)
        return error;
    int *values = malloc(((size_t)doc_count(list) + 1) * sizeof *values);
    if (!values)
        return proxilp_error_no_memory();
    doc_value element = doc_first(list);
    error = field_indices(&element, doc_count(list), kind == PROXILP_STRUCTURE_PARENT ? -1 : 0,
                          kind == PROXILP_STRUCTURE_STAGE ? INT_MAX : form->columns, "column", values);
    if (!error)
        error = doc_locate(list, proxilp_model_set_structure(form->model, kind, doc_count(list), values));
    free(values);
    return error;
}

static proxilp_error *read_structure(form *form) {
    static const char *const kinds[] = {"first_stage", "stage", "parent"};
    doc_value structure = form->member[STRUCTURE], list[FIELD_COUNT(kinds)];
    if (!doc_is_given(structure))
        return NULL;
    proxilp_error *error = field_members(structure, kinds, FIELD_COUNT(kinds), list);
    if (!error && doc_count(structure) != 1)
        error = field_error(structure, "needs exactly one of first_stage, stage and parent");
    for (int k = 0; k < FIELD_COUNT(kinds) && !error; k++)
        if (list[k].at)
            error =
                read_structure_list(form, (proxilp_structure)(PROXILP_STRUCTURE_FIRST_STAGE + k), list[k]);
    return error;
}

proxilp_error *flat_form_read(doc_value root, const proxilp_limits *limits, proxilp_model *model,
                              doc_value common[FORM_COMMON_COUNT]) {
    form form = {.model = model, .root = root};
    proxilp_error *error = field_members(root, keys, KEYS, form.member);
    memcpy(common, form.member, FORM_COMMON_COUNT * sizeof *common);
    if (!error)
        error = measure(&form, limits);
    if (!error)
        error = read_columns(&form);
    if (!error)
        error = read_rows(&form);
    if (!error)
        error = read_matrix(&form);
    if (!error)
        error =
            read_names(model, form.member[NAMES], form.columns, "column of c", proxilp_model_add_column_name);
    if (!error)
        error = read_names(model, form.member[ROW_NAMES], form.rows, "row", proxilp_model_add_row_name);
    return error ? error : read_structure(&form);
}
