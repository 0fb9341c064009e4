#include <math.h>
#include <stdlib.h>

#include "core/formats/lp_reader.h"

static proxilp_error *settle_bounds(sheet *program) {
    int crossed = -1;
    for (int column = program->columns - 1; column >= 0; column--) {
        if (program->said[column] & SAID_BINARY) {
            program->lower[column] = fmax(program->lower[column], 0);
            program->upper[column] = fmin(program->upper[column], 1);
        }
        if (program->upper[column] < 0 && !(program->said[column] & SAID_LOWER))
            crossed = column;
    }
    if (crossed < 0)
        return NULL;
    return proxilp_model_add_warning(program->model,
                                     "column '%s': its upper bound is negative, and its lower bound stays 0",
                                     names_get(&program->column_names, crossed));
}

/* A row without a label gets a name that no label has. */
static proxilp_error *name_rows(lp_reader *reader) {
    for (int row = 0; reader->labels.count && row < reader->program->rows; row++) {
        char made[32];
        const char *name = reader->label[row] < 0 ? made : names_get(&reader->labels, reader->label[row]);
        int length = name == made ? snprintf(made, sizeof made, "r%d", row) : (int)strlen(name);
        for (int attempt = 1; name == made && names_find(&reader->labels, made, (size_t)length) >= 0;
             attempt++)
            length = snprintf(made, sizeof made, "r%d_%d", row, attempt);
        if (!names_append(&reader->program->row_names, name, (size_t)length))
            return proxilp_error_no_memory();
    }
    return reader->repeats_label ? sheet_index_rows(reader->program) : NULL;
}

/* A column S1 that does nothing but end rows is no column. */
static proxilp_error *refuse_set_rows(const lp_reader *reader, const lp_set_rows *rows) {
    const sheet *program = reader->program;
    int entries = 0;
    for (int k = 0; rows->rows && k < program->entries; k++)
        entries += program->entry_column[k] == rows->column;
    if (!rows->rows || entries > rows->rows || program->said[rows->column] ||
        program->upper[rows->column] < INFINITY || program->integer[rows->column])
        return NULL;
    return unsupported_error(rows->where, ORDERED_SETS,
                             span_of(names_get(&program->column_names, rows->column)));
}

static proxilp_error *warn_of_doubts(const lp_reader *reader) {
    proxilp_model *model = reader->program->model;
    proxilp_error *error = NULL;
    if (reader->only_listed >= 0) /* it may be a misspelt keyword */
        error = proxilp_model_add_warning(model, "'%s' is in no row, and is read as an integer column",
                                          names_get(&reader->program->column_names, reader->only_listed));
    name_span word = reader->numbered;
    if (!word.length && reader->has_spaced_sign)
        word = reader->hyphenated;
    if (!error && word.length)
        error = proxilp_model_add_warning(
            model, "'%.*s' is read as a subtraction, since a name in LP cannot hold a hyphen", SHOWN(word));
    if (!error && reader->keyword_column.length)
        error =
            proxilp_model_add_warning(model, "'%.*s' is read as a column, since it does not start its line",
                                      SHOWN(reader->keyword_column));
    if (!error && reader->bare_line)
        error = proxilp_model_add_warning(model, "line %lld is read as a row of its own, with no terms",
                                          (long long)reader->bare_line);
    return error;
}

static proxilp_error *conclude(lp_reader *reader) {
    proxilp_error *error = refuse_set_rows(reader, &reader->set_rows[0]);
    if (!error)
        error = refuse_set_rows(reader, &reader->set_rows[1]);
    if (!error)
        error = settle_bounds(reader->program);
    if (!error)
        error = warn_of_doubts(reader);
    return error ? error : name_rows(reader);
}

typedef struct {
    const proxilp_text *text;
    const proxilp_limits *limits;
    mps_file *file;
} lp_request;

/* A text counts as flowing only if it has a keyword inside a line, so that a slip in another stays an error.
 */
static proxilp_error *read_layout(void *context, bool flowing, int64_t *reached) {
    const lp_request *request = context;
    mps_release(request->file);
    lp_reader reader = {.tokens = lp_tokens_open(request->text),
                        .file = request->file,
                        .program = &request->file->program,
                        .flowing = flowing,
                        .only_listed = -1};
    proxilp_error *error = sheet_open(reader.program, request->limits);
    if (!error)
        error = lp_read_sections(&reader);
    *reached = reader.tokens.word.text - proxilp_text_data(request->text);
    if (flowing && !reader.has_inline_keyword) {
        proxilp_error_free(error);
        error = proxilp_error_new(PROXILP_ERROR_SYNTAX, "the text does not flow");
        *reached = 0;
    }
    if (!error)
        error = conclude(&reader);
    names_release(&reader.labels);
    free(reader.label);
    return error;
}

static proxilp_error *read_file(const proxilp_text *text, const proxilp_limits *limits, mps_file *file) {
    *file = (mps_file){0};
    proxilp_error *error = read_in_either_layout(read_layout, &(lp_request){text, limits, file});
    proxilp_error *other =
        proxilp_error_code(error) == PROXILP_ERROR_SYNTAX ? lp_refuse_lp_solve(text) : NULL;
    if (other)
        proxilp_error_free(error);
    return other ? other : error;
}

proxilp_error *lp_parse(const proxilp_text *text, const proxilp_limits *limits, mps_file *file) {
    proxilp_error *error = read_file(text, limits, file);
    if (error)
        return error;
    sheet *program = &file->program;
    if (program->row_names.count < program->rows)
        return proxilp_error_new(PROXILP_ERROR_INVALID_STRUCTURE, "%s: the rows of a core need labels",
                                 proxilp_text_name(text));
    if (!file->objective.length)
        file->objective = span_of("obj");
    file->rhs = array_new((size_t)program->rows, sizeof *file->rhs);
    if (!file->rhs || names_intern(&file->free_rows, file->objective.text, file->objective.length) < 0)
        return proxilp_error_no_memory();
    for (int row = 0; row < program->rows; row++)
        file->rhs[row] = file->kind[row] == 'L' ? program->row_upper[row] : program->row_lower[row];
    error = sheet_index_rows(program);
    if (!error && span_find(&program->row_names, file->objective) >= 0)
        return proxilp_error_new(PROXILP_ERROR_DUPLICATE_NAME,
                                 "%s: '%.*s' names both the objective and a row", proxilp_text_name(text),
                                 SHOWN(file->objective));
    return error;
}

proxilp_error *lp_read(const proxilp_text *text, const proxilp_limits *limits, proxilp_model **model) {
    mps_file file;
    proxilp_error *error = read_file(text, limits, &file);
    if (!error)
        error = proxilp_error_at(sheet_fill_model(&file.program), "%s", proxilp_text_name(text));
    if (!error)
        error = sheet_finish(&file.program, text, model);
    mps_release(&file);
    return error;
}
