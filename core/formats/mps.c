#include <math.h>
#include <stdlib.h>

#include "core/base/tolerance.h"
#include "core/formats/mps_reader.h"
#include "core/formats/number_text.h"

static const feature unsupported[] = {{"QUADOBJ QMATRIX QSECTION QCMATRIX QUADS DMATRIX", "quadratic terms"},
                                      {"CSECTION", "conic constraints"},
                                      {"SOS SETS", ORDERED_SETS},
                                      {"INDICATORS", "indicator constraints"},
                                      {"GENCONS", "general constraints"},
                                      {"PWLOBJ PWLNAM PWLCON", "piecewise-linear terms"},
                                      {"SCENARIOS", "scenarios inside an MPS file"},
                                      {0}};

bool mps_row_sides(char kind, double rhs, double range, double *lower, double *upper) {
    *lower = kind == 'L' ? -INFINITY : rhs;
    *upper = kind == 'G' ? INFINITY : rhs;
    if (isnan(range) || fabs(rhs) >= NO_BOUND_FROM)
        return true;
    double width = fabs(range) < NO_BOUND_FROM ? fabs(range) : INFINITY;
    if (kind == 'L' || (kind == 'E' && range < 0))
        return number_add(rhs, -width, lower);
    return number_add(rhs, width, upper);
}

/* Repeats are found in bulk, with no line at hand, so the line is looked for afterwards. */
static proxilp_error *repeated_row_error(const mps_reader *reader, name_span name) {
    line_reader lines = lines_open(reader->lines.where.text, reader->lines.fixed);
    for (int seen = 0; seen < 2 && lines.where.line < reader->lines.where.line && lines_next(&lines);) {
        proxilp_error_free(lines_split_data(&lines));
        seen += lines.count >= 2 && lines.field[0].length == 1 && span_equals(lines.field[1], name);
    }
    return ERROR_AT(lines.where, DUPLICATE_NAME, "the row '%.*s' is declared twice", SHOWN(name));
}

static proxilp_error *close_rows(mps_reader *reader) {
    mps_file *file = reader->file;
    sheet *program = &file->program;
    reader->rows_closed = true;
    proxilp_error *error = sheet_index_rows(program);
    if (error)
        return error;
    file->rhs = array_zeros((size_t)program->rows, sizeof *file->rhs);
    if (program->namesake)
        reader->rounds = array_zeros((size_t)program->rows, sizeof *reader->rounds);
    if (!file->rhs || (program->namesake && !reader->rounds))
        return proxilp_error_no_memory();
    /* Writers put the objective's entry first or last, so taking turns would not do for an N row. */
    for (int k = 0; k < file->free_rows.count; k++)
        if (span_find(&program->row_names, span_of(names_get(&file->free_rows, k))) >= 0)
            return repeated_row_error(reader, span_of(names_get(&file->free_rows, k)));
    if (file->objective.length && span_find(&file->free_rows, file->objective) < 0)
        return unknown_name_error(reader->lines.where, "N row for OBJNAME", file->objective);
    for (int row = 0; row < program->rows; row++)
        mps_row_sides(file->kind[row], 0, NAN, &program->row_lower[row], &program->row_upper[row]);
    return NULL;
}

static proxilp_error *close_columns(mps_reader *reader) {
    reader->columns_closed = true;
    int repeat = names_index(&reader->file->program.column_names);
    reader->scattered = repeat >= 0;
    /* For a repeat the error only ends this reading, and nobody sees it. */
    return repeat == NAME_MISSING ? NULL : proxilp_error_no_memory();
}

static proxilp_error *open_ranges(mps_file *file) {
    if (!array_resize(&file->range, (size_t)file->program.rows, sizeof *file->range))
        return proxilp_error_no_memory();
    for (int row = 0; row < file->program.rows; row++)
        file->range[row] = NAN;
    return NULL;
}

static proxilp_error *enter_section(mps_reader *reader, mps_section section) {
    proxilp_error *error = mps_flush(reader);
    if (!error)
        error = mps_close_rounds(reader);
    if (error)
        return error;
    if ((section == SECTION_COLUMNS && reader->columns_closed) ||
        ((section == SECTION_ROWS || section == SECTION_OBJECTIVE_NAME) && reader->rows_closed))
        return ERROR_AT(reader->lines.where, SYNTAX, "%.*s comes too late", SHOWN(reader->lines.field[0]));
    if (section > SECTION_ROWS && !reader->rows_closed)
        error = close_rows(reader);
    if (!error && section > SECTION_COLUMNS && !reader->columns_closed)
        error = close_columns(reader);
    if (!error && section == SECTION_RANGES && !reader->file->range)
        error = open_ranges(reader->file);
    reader->section = section;
    reader->header = reader->lines.field[0];
    return error;
}

/* The argument of OBJSENSE or OBJNAME, on its line or the next. */
static proxilp_error *read_argument(mps_reader *reader, int field) {
    line_reader *lines = &reader->lines;
    name_span word = lines->field[field];
    lines_drop_comment(lines, field + 1);
    if (reader->section == SECTION_OBJECTIVE_NAME) {
        reader->file->objective = lines->count > field + 1 ? lines_rest(lines, field) : word;
    } else {
        bool maximise = span_is_any(word, "MAX MAXIMIZE MAXIMISE");
        if (lines->count > field + 1 || (!maximise && !span_is_any(word, "MIN MINIMIZE MINIMISE")))
            return lines_expected(lines, "MIN or MAX");
        proxilp_model_set_sense(reader->file->program.model, maximise ? PROXILP_MAXIMIZE : PROXILP_MINIMIZE);
        reader->sense_given = true;
    }
    reader->section = SECTION_NONE;
    return NULL;
}

static proxilp_error *read_name(mps_reader *reader) {
    if (reader->lines.count < 2)
        return NULL;
    char name[PROXILP_NAME_LIMIT];
    (void)snprintf(name, sizeof name, "%.*s", SHOWN(reader->lines.field[1]));
    return proxilp_model_set_name(reader->file->program.model, name);
}

/* Headers may be indented and data need not be, so the number of fields has a say. */
static mps_section find_section(const mps_reader *reader) {
    static const char *const keywords[] = {[SECTION_SENSE] = "OBJSENSE OBJSENS",
                                           [SECTION_OBJECTIVE_NAME] = "OBJNAME",
                                           [SECTION_ROWS] = "ROWS LAZYCONS USERCUTS",
                                           [SECTION_COLUMNS] = "COLUMNS",
                                           [SECTION_RHS] = "RHS",
                                           [SECTION_RANGES] = "RANGES",
                                           [SECTION_BOUNDS] = "BOUNDS"};
    const line_reader *lines = &reader->lines;
    name_span word = lines->field[0];
    if (word.length < 3)
        return SECTION_NONE;
    if (lines->count == 2 && reader->section == SECTION_ROWS && span_is(word, "LAZYCONS"))
        return SECTION_ROWS; /* with Gurobi's level of laziness */
    if (lines->count > 1) {
        char next = *lines->field[1].text;
        bool commented = (next == '$' || next == '*') && !lines_indented(lines) &&
                         !span_is_number(lines->field[lines->count > 2 ? 2 : 1]);
        if (!commented && (lines->count > 2 || span_is_number(lines->field[1])))
            return SECTION_NONE;
    }
    for (int section = SECTION_SENSE; section <= SECTION_BOUNDS; section++)
        if (span_is_any(word, keywords[section]))
            return (mps_section)section;
    return span_feature(word, unsupported) ? SECTION_UNSUPPORTED : SECTION_NONE;
}

static proxilp_error *read_line(void *context) {
    mps_reader *reader = context;
    line_reader *lines = &reader->lines;
    mps_section section = find_section(reader);
    if (section != SECTION_NONE) {
        proxilp_error *error = enter_section(reader, section);
        lines_drop_comment(lines, 1);
        return !error && section < SECTION_ROWS && lines->count > 1 ? read_argument(reader, 1) : error;
    }
    switch (reader->section) {
    case SECTION_NONE:
        return span_is(lines->field[0], "NAME") ? read_name(reader)
                                                : lines_expected(lines, "a section, such as ROWS");
    case SECTION_SENSE:
    case SECTION_OBJECTIVE_NAME:
        return read_argument(reader, 0);
    case SECTION_UNSUPPORTED: /* an empty one does no harm */
        return unsupported_error(lines->where, span_feature(reader->header, unsupported), reader->header);
    default:
        if (lines->count == 1)
            return ERROR_AT(lines->where, SYNTAX, "'%.*s' is not a section of MPS", SHOWN(lines->field[0]));
        if (!lines_indented(lines) && span_is(lines->field[0], "CSECTION"))
            return unsupported_error(lines->where, span_feature(lines->field[0], unsupported),
                                     lines->field[0]);
        return mps_read_data(reader);
    }
}

/* Some writers put quadratic terms after ENDATA. Notes and branching priorities there are harmless. */
static proxilp_error *check_trailer(line_reader *lines) {
    while (lines_next(lines)) {
        const char *what = span_feature(lines->field[0], unsupported);
        if (lines->count == 1 && span_is_any(lines->field[0], "ROWS COLUMNS RHS RANGES BOUNDS PERIODS"))
            return ERROR_AT(lines->where, SYNTAX, "%.*s follows ENDATA", SHOWN(lines->field[0]));
        if (span_is_any(lines->field[0], "TIME STOCH") && !lines_indented(lines))
            return ERROR_AT(lines->where, SYNTAX, "the three parts of SMPS must be separate files");
        if (what && !lines_indented(lines))
            return unsupported_error(lines->where, what, lines->field[0]);
    }
    return NULL;
}

static proxilp_error *warn_of_columns(const sheet *program, int count, int first, const char *reading) {
    if (count == 0)
        return NULL;
    const char *name = names_get(&program->column_names, first);
    if (count == 1)
        return proxilp_model_add_warning(program->model, "column '%s': %s", name, reading);
    return proxilp_model_add_warning(program->model, "column '%s' and %d more: %s", name, count - 1, reading);
}

static proxilp_error *apply_default_bounds(sheet *program) {
    int binary = 0, first_binary = 0, negative = 0, first_negative = 0;
    for (int column = program->columns - 1; column >= 0; column--) {
        if (program->integer[column] && !program->said[column]) {
            program->upper[column] = 1;
            first_binary = column;
            binary++;
        } else if (program->upper[column] < 0 && !(program->said[column] & SAID_LOWER)) {
            program->lower[column] = -INFINITY;
            first_negative = column;
            negative++;
        }
    }
    proxilp_error *error = warn_of_columns(program, binary, first_binary,
                                           "an integer column with no BOUNDS entry is read as binary");
    return error ? error
                 : warn_of_columns(program, negative, first_negative,
                                   "a negative UP with no lower bound makes the lower bound minus infinity");
}

static bool has_opening_comment(const proxilp_text *text, const char *comment) {
    line_reader lines = lines_open(text, false);
    const char *start = lines.start;
    while (lines_next(&lines) && span_is(lines.field[0], "NAME"))
        continue;
    return memmem(start, (size_t)(lines.start - start), comment, strlen(comment)) != NULL;
}

static proxilp_error *apply_sense_comments(const mps_reader *reader) {
    const proxilp_text *text = reader->lines.where.text;
    sheet *program = &reader->file->program;
    if (reader->sense_given)
        return NULL;
    if (has_opening_comment(text, "*SENSE:Max"))
        return proxilp_model_add_warning(
            program->model, "the comment *SENSE:Maximize is not part of MPS, so the file minimises; "
                            "set the option sense to max to maximise");
    reader->file->negated = has_opening_comment(text, MPS_NEGATED_COMMENT);
    return NULL;
}

static proxilp_error *conclude(mps_reader *reader) {
    mps_file *file = reader->file;
    if (!reader->rows_closed && reader->section != SECTION_ROWS)
        return ERROR_AT(reader->lines.where, SYNTAX, "the file has no ROWS");
    proxilp_error *error = enter_section(reader, SECTION_BOUNDS);
    if (!error)
        error = check_trailer(&reader->lines);
    if (!error)
        error = warn_of_columns(&file->program, reader->only_bounded,
                                file->program.columns - reader->only_bounded,
                                "a name that first appears under BOUNDS is read as a column in no row");
    if (!error)
        error = apply_default_bounds(&file->program);
    if (!error)
        error = speller_warn(&reader->names, reader->lines.where.text, file->program.model);
    if (!error)
        error = apply_sense_comments(reader);
    if (!error && file->free_rows.count > 1)
        error = proxilp_model_add_warning(file->program.model,
                                          "the objective is '%.*s'; other N rows are left out",
                                          SHOWN(file->objective));
    if (!error && reader->ignored_set.length)
        error = proxilp_model_add_warning(file->program.model,
                                          "only the first set of RHS, RANGES and BOUNDS is used, not '%.*s'",
                                          SHOWN(reader->ignored_set));
    return error;
}

static proxilp_error *read_sections(mps_reader *reader) {
    proxilp_error *error = lines_read_all(&reader->lines, read_line, reader);
    if (!error)
        return conclude(reader);
    sheet *program = &reader->file->program;
    /* A column that came twice was counted twice. */
    if (proxilp_error_code(error) == PROXILP_ERROR_TOO_MANY_COLUMNS)
        reader->scattered = names_index(&program->column_names) >= 0;
    /* A line that still waits may hold an earlier fault. */
    proxilp_error *earlier =
        proxilp_error_code(error) == PROXILP_ERROR_SYNTAX && reader->lines.next < reader->lines.end
            ? mps_flush(reader)
            : NULL;
    if (earlier)
        proxilp_error_free(error);
    return earlier ? earlier : error;
}

typedef struct {
    const proxilp_text *text;
    const proxilp_limits *limits;
    bool is_core, by_columns;
    mps_file *file;
} mps_request;

static proxilp_error *read_layout(void *context, bool fixed, int64_t *reached) {
    mps_request *request = context;
    for (;;) {
        mps_release(request->file);
        proxilp_error *error = sheet_open(&request->file->program, request->limits);
        if (error)
            return error;
        request->file->program.by_columns = request->by_columns;
        mps_reader reader = {.lines = lines_open(request->text, fixed),
                             .file = request->file,
                             .is_core = request->is_core,
                             .names = mps_speller(request->file)};
        error = read_sections(&reader);
        free(reader.rounds);
        speller_release(&reader.names);
        *reached = reader.lines.where.line;
        if (!reader.scattered)
            return error;
        proxilp_error_free(error);
        request->by_columns = false;
    }
}

proxilp_error *mps_parse(const proxilp_text *text, const proxilp_limits *limits, bool is_core,
                         mps_file *file) {
    *file = (mps_file){0};
    return read_in_either_layout(read_layout, &(mps_request){text, limits, is_core, !is_core, file});
}

speller mps_speller(const mps_file *file) {
    return (speller){.table = {[NAME_COLUMN] = &file->program.column_names,
                               [NAME_ROW] = &file->program.row_names,
                               [NAME_FREE_ROW] = &file->free_rows}};
}

void mps_release(mps_file *file) {
    sheet_release(&file->program);
    names_release(&file->free_rows);
    free(file->kind);
    free(file->rhs);
    free(file->range);
    *file = (mps_file){0};
}

proxilp_error *mps_warn_of_repeats(proxilp_model *model) {
    return proxilp_model_add_warning(model, "a column has several entries in one row; they are added up");
}

static void restore_maximisation(sheet *program) {
    proxilp_model_set_sense(program->model, PROXILP_MAXIMIZE);
    program->offset = 0 - program->offset;
    for (int column = 0; column < program->columns; column++)
        program->cost[column] = 0 - program->cost[column];
}

proxilp_error *mps_read(const proxilp_text *text, const proxilp_limits *limits, proxilp_model **model) {
    mps_file file;
    proxilp_error *error = mps_parse(text, limits, false, &file);
    if (!error) {
        if (file.negated)
            restore_maximisation(&file.program);
        error = proxilp_error_at(sheet_fill_model(&file.program), "%s", proxilp_text_name(text));
    }
    if (!error)
        error = sheet_finish(&file.program, text, model);
    if (!error && (file.repeats || proxilp_model_nonzeros(*model) < file.program.entries))
        error = mps_warn_of_repeats(*model);
    mps_release(&file);
    return error;
}
