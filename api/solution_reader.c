#include "api/solution_reader.h"

#include <errno.h>
#include <math.h>
#include <strings.h>

#include "api/csv.h"
#include "api/fields.h"
#include "core/base/array.h"

static proxilp_error *add_value(solution_file *solution, const char *name, solution_value value) {
    int count = solution->names.count;
    if (!array_reserve(&solution->values, &solution->capacity, (size_t)count + 1, sizeof value))
        return proxilp_error_no_memory();
    int k = names_intern(&solution->names, name, strlen(name));
    if (k < 0)
        return proxilp_error_no_memory();
    if (k < count)
        return proxilp_error_new(PROXILP_ERROR_DUPLICATE_NAME, "the name '%s' is repeated", name);
    solution->values[k] = value;
    return NULL;
}

/* ---- JSON ---- */

static proxilp_error *add_json_value(solution_file *solution, const char *name, doc_value number) {
    solution_value value;
    proxilp_error *error = field_wide_number(number, &value.x, &value.whole);
    return error ? error : doc_locate(number, add_value(solution, name, value));
}

static proxilp_error *read_members(solution_file *solution, doc_value object) {
    proxilp_error *error = field_require_type(object, DOC_OBJECT);
    for (doc_value key = doc_first(object); !error && key.at; key = doc_next_key(key)) {
        char name[PROXILP_NAME_SIZE];
        error = field_string(key, name);
        if (!error)
            error = add_json_value(solution, name, doc_next(key));
    }
    return error;
}

static proxilp_error *read_point(solution_file *solution, doc_value x, doc_value names) {
    proxilp_error *error =
        doc_is_given(names) ? field_require_length(names, doc_count(x), "value of x") : NULL;
    doc_value name = doc_first(names), value = doc_first(x);
    for (int j = 0; value.at && !error; j++, value = doc_next(value)) {
        char text[PROXILP_NAME_SIZE];
        snprintf(text, sizeof text, "x%d", j);
        if (name.at) {
            error = field_string(name, text);
            name = doc_next(name);
        }
        if (!error)
            error = add_json_value(solution, text, value);
    }
    return error;
}

static proxilp_error *read_object(solution_file *solution, doc_value root) {
    if (doc_type_of(field_member(root, "result")) == DOC_OBJECT)
        return read_object(solution, field_member(root, "result"));
    if (doc_type_of(field_member(root, "x")) == DOC_ARRAY)
        return read_point(solution, field_member(root, "x"), field_member(root, "names"));
    if (doc_type_of(field_member(root, "first_stage")) == DOC_OBJECT)
        return read_members(solution, field_member(root, "first_stage"));
    bool is_job_without_result = doc_type_of(field_member(root, "state")) == DOC_STRING;
    return is_job_without_result ? NULL : read_members(solution, root);
}

static proxilp_error *read_json(const proxilp_text *text, const proxilp_limits *limits,
                                solution_file *solution) {
    document document;
    doc_value root;
    proxilp_error *error = doc_open(&document, proxilp_text_name(text), proxilp_text_data(text),
                                    proxilp_text_size(text), limits, &root);
    if (!error)
        error = read_object(solution, root);
    doc_close(&document);
    return error;
}

/* ---- Lines of a name and a value ---- */

/* A spreadsheet may have saved the file again, with a decimal comma. */
static bool parse_value(char *text, solution_value *value) {
    char *comma = strchr(text, ',');
    if (comma && !strchr(text, '.'))
        *comma = '.';
    const char *cursor = text;
    proxilp_code code = proxilp_parse_number(&cursor, text + strlen(text), &value->x);
    if (code == PROXILP_ERROR_INEXACT_NUMBER) {
        char *end;
        errno = 0;
        value->whole = strtoll(text, &end, 10);
        value->x = (double)value->whole;
        return errno == 0 && !*end;
    }
    if (code != PROXILP_OK || *cursor || !isfinite(value->x))
        return false;
    value->whole = fabs(value->x) < 0x1p63 ? llround(value->x) : 0;
    return true;
}

typedef struct {
    char name[PROXILP_NAME_SIZE], value[PROXILP_NAME_SIZE];
    bool has_more;
} line_cells;

static void split_at_blanks(char *line, line_cells *cells) {
    char *rest, *name = strtok_r(line, " \t", &rest), *value = strtok_r(NULL, " \t", &rest);
    snprintf(cells->name, sizeof cells->name, "%s", name ? name : "");
    snprintf(cells->value, sizeof cells->value, "%s", value ? value : "");
    cells->has_more = strtok_r(NULL, " \t", &rest) != NULL;
}

/* The separator is a blank in MIPLIB's form. */
static void read_cells(csv_cursor *cursor, line_cells *cells) {
    if (cursor->separator == ' ') {
        char line[PROXILP_NAME_SIZE];
        const char *feed = memchr(cursor->at, '\n', (size_t)(cursor->end - cursor->at));
        size_t length = (size_t)((feed ? feed : cursor->end) - cursor->at);
        snprintf(line, sizeof line, "%.*s", (int)(length < sizeof line ? length : sizeof line), cursor->at);
        line[strcspn(line, "\r")] = '\0';
        split_at_blanks(line, cells);
        cursor->at += length + (feed != NULL);
        cursor->line++;
        return;
    }
    csv_cell cell;
    bool goes_on = csv_next_cell(cursor, &cell);
    csv_cell_text(cell, cells->name);
    cells->value[0] = '\0';
    cells->has_more = false;
    for (int k = 1; goes_on; k++) {
        goes_on = csv_next_cell(cursor, &cell);
        if (k == 1)
            csv_cell_text(cell, cells->value);
        else
            cells->has_more |= cell.length > 0;
    }
}

static bool is_empty(const line_cells *cells) {
    return !cells->name[0] && !cells->value[0];
}

static bool is_header(const line_cells *cells) {
    return strcasecmp(cells->name, "name") == 0 && strcasecmp(cells->value, "value") == 0;
}

/* The first separator that makes sense of the first line. */
static char choose_separator(csv_cursor start) {
    for (const char *separator = ";\t,"; *separator; separator++) {
        csv_cursor cursor = start;
        cursor.separator = *separator;
        line_cells cells;
        solution_value value;
        if (!csv_find_record(&cursor))
            break;
        read_cells(&cursor, &cells);
        if (is_header(&cells) || parse_value(cells.value, &value))
            return *separator;
    }
    return ' ';
}

static proxilp_error *read_line(solution_file *solution, line_cells *cells, bool has_comments) {
    solution_value value;
    bool is_first = solution->names.count == 0;
    solution->omits_zeros |= is_first && strcmp(cells->name, "=obj=") == 0;
    if (is_empty(cells) || (is_first && (is_header(cells) || strcmp(cells->name, "=obj=") == 0)) ||
        (is_first && strcmp(cells->name, "=infeas=") == 0))
        return NULL;
    if (!cells->has_more && parse_value(cells->value, &value))
        return add_value(solution, cells->name, value);
    if (has_comments && cells->name[0] == '#')
        return NULL;
    return proxilp_error_new(PROXILP_ERROR_SYNTAX,
                             "expected a name and a number, but found '%.60s' and '%.40s'%s", cells->name,
                             cells->value, cells->has_more ? " and more" : "");
}

static proxilp_error *read_lines(const proxilp_text *text, solution_file *solution) {
    csv_cursor cursor = {proxilp_text_data(text), proxilp_text_data(text) + proxilp_text_size(text), 1, ' '};
    cursor.separator = choose_separator(cursor);
    proxilp_error *error = NULL;
    while (cursor.at < cursor.end && !error) {
        int line = cursor.line;
        line_cells cells;
        read_cells(&cursor, &cells);
        error = proxilp_error_at(read_line(solution, &cells, cursor.separator == ' '), "%s: line %d",
                                 proxilp_text_name(text), line);
    }
    return error;
}

proxilp_error *solution_file_read(const api_file *file, const proxilp_limits *limits,
                                  solution_file *solution) {
    *solution = (solution_file){0};
    proxilp_text *text;
    proxilp_error *error = proxilp_text_decode(file->name, file->data, file->size, limits, &text);
    if (error)
        return error;
    error = proxilp_text_format(text) == PROXILP_FORMAT_JSON ? read_json(text, limits, solution)
                                                             : read_lines(text, solution);
    if (!error && solution->names.count == 0 && !solution->omits_zeros)
        error =
            proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "%s holds no solution", proxilp_text_name(text));
    proxilp_text_free(text);
    return error;
}

void solution_file_release(solution_file *solution) {
    names_release(&solution->names);
    free(solution->values);
}

int solution_file_find(const solution_file *solution, const char *name) {
    size_t length = strlen(name);
    int k = names_find(&solution->names, name, length);
    if (k >= 0)
        return k;
    /* CSV puts an apostrophe before a name that starts like a formula, and .sol has no spaces. */
    char spelt[PROXILP_NAME_SIZE + 1] = "'";
    memcpy(spelt + 1, name, length + 1);
    if ((k = names_find(&solution->names, spelt, length + 1)) >= 0)
        return k;
    for (char *space = spelt; (space = strchr(space, ' '));)
        *space = '_';
    return names_find(&solution->names, spelt + 1, length);
}
