#include "api/table.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "api/notation.h"
#include "api/table_header.h"

enum { MOST_SPARE_WARNINGS = 10 };

struct table {
    doc_value root;
    const proxilp_text *text;
    json_t *candidates;
    table_header header;
    notation_evidence evidence;
    int name_column, probability_column; /* or -1 */
    bool *is_filled;                     /* for each column: in some line */
    int count;
    double total_probability;
};

/* ---- Cells ---- */

static proxilp_error *read_probability(const table *table, csv_cell cell, double *probability) {
    if (cell.length == 0)
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL,
                                 "the cell is empty; give every line a probability, or remove the column");
    proxilp_error *error = notation_read(&table->evidence, cell, probability);
    if (error || (*probability >= 0 && isfinite(*probability)))
        return error;
    return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "expected a probability, 0 or more, but found %g",
                             *probability);
}

/* An empty cell gives NAN, for the default. */
static proxilp_error *read_value(const table *table, csv_cell cell, const template_form *template, int role,
                                 double *value) {
    const parameter *given = &template->parameters[role];
    *value = NAN;
    if (cell.length == 0 && isnan(given->standard))
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL,
                                 "the cell is empty, and the parameter has no default in 'parameters'");
    proxilp_error *error = cell.length > 0 ? notation_read(&table->evidence, cell, value) : NULL;
    if (!error && isinf(*value) && !template_lifts_bounds(template, given, *value))
        error = proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "the parameter needs a finite value");
    return error;
}

/* ---- Lines ---- */

/* The cells of one record. Those that a short record lacks are empty. */
typedef struct {
    csv_cursor cursor;
    bool goes_on;
} record;

static csv_cell next_cell(record *record) {
    csv_cell cell = {"", 0, false};
    if (record->goes_on)
        record->goes_on = csv_next_cell(&record->cursor, &cell);
    return cell;
}

static record record_of(const table *table, const table_line *line) {
    const char *text = proxilp_text_data(table->text);
    return (record){{text + line->start, text + line->end, line->number, table->header.body.separator}, true};
}

static csv_cell cell_of(const table *table, const table_line *line, int column) {
    record record = record_of(table, line);
    for (int k = 0; k < column; k++)
        next_cell(&record);
    return next_cell(&record);
}

static proxilp_error *at_cell(const table *table, const table_line *line, int column, proxilp_error *error) {
    char title[PROXILP_NAME_SIZE];
    if (!error)
        return NULL;
    return proxilp_error_at(error, "line %d, column '%s'", line->number,
                            csv_cell_text(table->header.columns[column].title, title));
}

static bool find_next_line(const table *table, table_line *line) {
    const char *text = proxilp_text_data(table->text);
    csv_cursor cursor = table->header.body;
    if (line->place > 0) {
        cursor.at = text + line->end;
        cursor.line = line->following;
    }
    if (!csv_find_record(&cursor))
        return false;
    line->start = (size_t)(cursor.at - text);
    line->number = cursor.line;
    csv_skip_record(&cursor);
    line->end = (size_t)(cursor.at - text);
    line->following = cursor.line;
    line->place++;
    return true;
}

bool table_next(const table *table, table_line *line) {
    if (!find_next_line(table, line))
        return false;
    line->probability = 1.0 / table->count;
    if (table->probability_column >= 0) /* it was checked on opening */
        proxilp_error_free(notation_read(&table->evidence, cell_of(table, line, table->probability_column),
                                         &line->probability));
    return true;
}

const char *table_line_name(const table *table, const table_line *line, char name[PROXILP_NAME_SIZE]) {
    if (table->name_column < 0 || !*csv_cell_text(cell_of(table, line, table->name_column), name))
        snprintf(name, PROXILP_NAME_SIZE, "S%d", line->place);
    return name;
}

/* ---- Opening ---- */

static proxilp_error *survey_line(table *table, const table_line *line) {
    record record = record_of(table, line);
    for (int k = 0; k < table->header.count; k++) {
        csv_cell cell = next_cell(&record);
        int role = table->header.columns[k].role;
        table->is_filled[k] |= cell.length > 0;
        if (role >= 0 || role == COLUMN_PROBABILITY)
            notation_observe(&table->evidence, cell);
    }
    for (int k = table->header.count; record.goes_on; k++)
        if (next_cell(&record).length > 0)
            return proxilp_error_new(
                PROXILP_ERROR_INVALID_MODEL, "line %d, column %d: the header has only %d columns%s",
                line->number, k + 1, table->header.count,
                record.cursor.separator == ',' ? "; a number with a comma in it needs quotes" : "");
    return NULL;
}

/* A spreadsheet's line of sums would pass for one more scenario. */
static proxilp_error *refuse_totals(const table *table, const table_line *last) {
    static const char *const words[] = {"total", "totals", "total:", "grand total", "sum"};
    char label[PROXILP_NAME_SIZE];
    csv_cell_text(cell_of(table, last, table->name_column < 0 ? 0 : table->name_column), label);
    for (int k = 0; k < FIELD_COUNT(words); k++)
        if (strcasecmp(label, words[k]) == 0)
            return proxilp_error_new(
                PROXILP_ERROR_INVALID_MODEL,
                "line %d: '%s' looks like a line of sums; remove it, or rename the scenario", last->number,
                label);
    return NULL;
}

static proxilp_error *survey_lines(table *table) {
    proxilp_error *error = NULL;
    table_line line = {0};
    while (!error && find_next_line(table, &line))
        error = line.following < INT_MAX / 2
                    ? survey_line(table, &line)
                    : proxilp_error_new(PROXILP_ERROR_TOO_MANY_SCENARIOS, "the table has too many lines");
    table->count = line.place;
    if (!error && table->count == 0)
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL,
                                 "there are no scenarios below the header in line %d", table->header.line);
    return error ? error : refuse_totals(table, &line);
}

static proxilp_error *check_lines(table *table, const template_form *template) {
    long double total = 0;
    proxilp_error *error = NULL;
    for (table_line line = {0}; !error && find_next_line(table, &line);) {
        record record = record_of(table, &line);
        for (int k = 0; k < table->header.count && !error; k++) {
            csv_cell cell = next_cell(&record);
            int role = table->header.columns[k].role;
            double number = 0;
            if (role >= 0) {
                error = read_value(table, cell, template, role, &number);
            } else if (role == COLUMN_PROBABILITY) {
                error = read_probability(table, cell, &number);
                total += number;
            }
            error = at_cell(table, &line, k, error);
        }
    }
    table->total_probability = table->probability_column < 0 ? 1 : (double)total;
    return error;
}

static int column_with_role(const table_header *header, int role) {
    for (int k = 0; k < header->count; k++)
        if (header->columns[k].role == role)
            return k;
    return -1;
}

static proxilp_error *read_text(table *table, const template_form *template) {
    proxilp_error *error = header_find(table->text, template, &table->header);
    if (error)
        return error;
    table->evidence.separator = table->header.body.separator;
    table->name_column = column_with_role(&table->header, COLUMN_NAME);
    table->probability_column = column_with_role(&table->header, COLUMN_PROBABILITY);
    table->is_filled = calloc((size_t)table->header.count, sizeof *table->is_filled);
    error = table->is_filled ? survey_lines(table) : proxilp_error_no_memory();
    return error ? error : check_lines(table, template);
}

static proxilp_error *read_template(const table *table, proxilp_model *model, template_form *template,
                                    doc_value common[FORM_COMMON_COUNT]) {
    name_test in_header = {header_may_name, table->candidates};
    proxilp_error *error = scenario_form_read_template(table->root, in_header, model, template, common);
    if (error || template->stages == 2)
        return error;
    return field_error(field_member(table->root, "stages"),
                       "a table holds the scenarios of a model with two stages, and this one has %d",
                       template->stages);
}

proxilp_error *table_open(doc_value root, const proxilp_text *text, table **opened) {
    *opened = NULL;
    if (!form_has_stages(root))
        return field_error(root, "a table of scenarios, such as %s, goes with a model in the scenario form",
                           proxilp_text_name(text));
    table *made = calloc(1, sizeof *made);
    if (!made)
        return proxilp_error_no_memory();
    *made = (table){.root = root, .text = text, .candidates = header_list_candidates(text)};
    proxilp_model *scratch = proxilp_model_new(NULL);
    template_form template = {0};
    doc_value common[FORM_COMMON_COUNT];
    proxilp_error *error = scratch && made->candidates ? read_template(made, scratch, &template, common)
                                                       : proxilp_error_no_memory();
    if (!error)
        error = proxilp_error_at(read_text(made, &template), "%s", proxilp_text_name(text));
    template_release(&template);
    proxilp_model_free(scratch);
    if (error)
        table_close(made);
    else
        *opened = made;
    return error;
}

void table_close(table *table) {
    if (!table)
        return;
    json_decref(table->candidates);
    free(table->header.columns);
    free(table->is_filled);
    free(table);
}

int table_count(const table *table) {
    return table->count;
}

double table_total_probability(const table *table) {
    return table->total_probability;
}

/* ---- Models ---- */

typedef struct {
    const table *table;
    template_form template;
    json_t *names;  /* how often each has been given */
    int repeats_at; /* the first line whose name was taken, or 0 */
} model_builder;

static proxilp_error *make_distinct(model_builder *builder, const table_line *line,
                                    char name[PROXILP_NAME_SIZE]) {
    size_t length = strlen(name);
    json_t *count = json_object_get(builder->names, name);
    if (count && !builder->repeats_at)
        builder->repeats_at = line->number;
    while (count && json_object_get(builder->names, name)) {
        json_integer_set(count, json_integer_value(count) + 1);
        snprintf(name + length, PROXILP_NAME_SIZE - length, "#%d", (int)json_integer_value(count));
    }
    return json_object_set_new_nocheck(builder->names, name, json_integer(1)) == 0
               ? NULL
               : proxilp_error_no_memory();
}

static proxilp_error *add_line(model_builder *builder, const table_line *line, bool named) {
    const table *table = builder->table;
    const template_form *template = &builder->template;
    record record = record_of(table, line);
    int set = 0;
    proxilp_error *error = proxilp_model_add_change_set(template->model, &set);
    for (int k = 0; k < table->header.count && !error; k++) {
        csv_cell cell = next_cell(&record);
        int role = table->header.columns[k].role;
        double value = NAN;
        if (role >= 0)
            error = read_value(table, cell, template, role, &value);
        if (!error && !isnan(value))
            error = template_add_changes(template, 1, &template->parameters[role], value);
        error = at_cell(table, line, k, error);
    }
    if (error)
        return error;
    char name[PROXILP_NAME_SIZE];
    if (named) {
        table_line_name(table, line, name);
        error = make_distinct(builder, line, name);
    }
    if (!error)
        error =
            proxilp_model_add_node(template->model, 0, named ? name : NULL, line->probability, 1, &set, NULL);
    return proxilp_error_at(error, "line %d", line->number);
}

static proxilp_error *add_warnings(const table *table, proxilp_model *model) {
    const char *file = proxilp_text_name(table->text), *encoding = proxilp_text_warning(table->text);
    proxilp_error *error = encoding ? proxilp_model_add_warning(model, "%s", encoding) : NULL;
    int spare = 0;
    for (int k = 0; k < table->header.count && !error; k++) {
        table_column column = table->header.columns[k];
        char title[PROXILP_NAME_SIZE];
        if (column.role != COLUMN_SPARE || (column.title.length == 0 && !table->is_filled[k]) ||
            ++spare > MOST_SPARE_WARNINGS)
            continue;
        if (column.title.length == 0)
            error =
                proxilp_model_add_warning(model, "%s: column %d has no title, and is ignored", file, k + 1);
        else
            error = proxilp_model_add_warning(
                model, "%s: column '%s' is no parameter of the second stage, and is ignored", file,
                csv_cell_text(column.title, title));
    }
    if (!error && spare > MOST_SPARE_WARNINGS)
        error = proxilp_model_add_warning(model, "%s: %d more columns are ignored", file,
                                          spare - MOST_SPARE_WARNINGS);
    return error;
}

/* Release the builder after an error too. */
static proxilp_error *builder_begin(model_builder *builder, const table *table, int scenarios,
                                    const proxilp_limits *limits, proxilp_model *model,
                                    doc_value common[FORM_COMMON_COUNT]) {
    *builder = (model_builder){.table = table, .names = json_object()};
    proxilp_error *error =
        builder->names ? read_template(table, model, &builder->template, common) : proxilp_error_no_memory();
    if (!error)
        error = proxilp_error_at(template_check_size(&builder->template, (double[]){1, scenarios}, limits),
                                 "%s", proxilp_text_name(table->text));
    return error ? error : add_warnings(table, model);
}

static void builder_release(model_builder *builder) {
    template_release(&builder->template);
    json_decref(builder->names);
}

proxilp_error *table_form_read(const table *table, const proxilp_limits *limits, proxilp_model *model,
                               doc_value common[FORM_COMMON_COUNT]) {
    const char *file = proxilp_text_name(table->text);
    model_builder builder;
    proxilp_error *error = builder_begin(&builder, table, table->count, limits, model, common);
    for (table_line line = {0}; !error && table_next(table, &line);)
        error = proxilp_error_at(add_line(&builder, &line, table->name_column >= 0), "%s", file);
    if (!error && builder.repeats_at)
        error = proxilp_model_add_warning(model,
                                          "%s: line %d repeats an earlier name; such names get #2, #3, ...",
                                          file, builder.repeats_at);
    builder_release(&builder);
    return error;
}

proxilp_error *table_model(const table *table, const table_line *lines, int count,
                           const proxilp_limits *limits, proxilp_model **model) {
    *model = proxilp_model_new(limits);
    if (!*model)
        return proxilp_error_no_memory();
    model_builder builder;
    doc_value common[FORM_COMMON_COUNT];
    proxilp_error *error = builder_begin(&builder, table, count, limits, *model, common);
    for (int k = 0; k < count && !error; k++)
        error = proxilp_error_at(add_line(&builder, &lines[k], true), "%s", proxilp_text_name(table->text));
    builder_release(&builder);
    if (!error)
        error = form_read_heading(*model, common);
    if (!error)
        error = proxilp_error_at(proxilp_model_finish(*model), "%s", table->root.document->name);
    if (error) {
        proxilp_model_free(*model);
        *model = NULL;
    }
    return error;
}
