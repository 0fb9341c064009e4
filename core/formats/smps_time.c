/* The TIME file: either each period's first column and row, or the period of every column and row. */
#include "core/formats/smps.h"

typedef enum { IN_HEADER, IN_PERIODS, IN_ROWS, IN_COLUMNS } time_section;

typedef struct {
    line_reader lines;
    smps *input;
    time_section section;
    bool implicit;
    int last_column, last_row; /* where the period before starts */
} time_reader;

static proxilp_error *add_period(time_reader *reader, name_span name) {
    name_table *periods = &reader->input->periods;
    int before = periods->count;
    if (names_intern(periods, name.text, name.length) == NAME_NO_MEMORY)
        return proxilp_error_no_memory();
    if (periods->count == before)
        return ERROR_AT(reader->lines.where, DUPLICATE_NAME, "the period '%.*s' is declared twice",
                        SHOWN(name));
    return NULL;
}

/* Only the start is marked here. A period that names the objective has no start among the rows. */
static proxilp_error *read_start(time_reader *reader) {
    const line_reader *lines = &reader->lines;
    smps *input = reader->input;
    int column = smps_find(input, NAME_COLUMN, lines->field[0]), row = 0;
    if (column < 0)
        return unknown_name_error(lines->where, "column", lines->field[0]);
    proxilp_error *error = smps_find_row(input, lines->where, lines->field[1], &row);
    if (error)
        return error;
    if (column < reader->last_column || (row >= 0 && row < reader->last_row))
        return ERROR_AT(lines->where, INVALID_STRUCTURE,
                        "the period '%.*s' starts before the one above it; order the core by period",
                        SHOWN(lines->field[2]));
    input->column_stage[reader->last_column = column] = input->periods.count;
    if (row >= 0)
        input->row_stage[reader->last_row = row] = input->periods.count;
    reader->implicit = true;
    return add_period(reader, lines->field[2]);
}

static proxilp_error *read_member(time_reader *reader) {
    line_reader *lines = &reader->lines;
    smps *input = reader->input;
    bool is_row = reader->section == IN_ROWS;
    lines_drop_comment(lines, 2);
    if (lines->count != 2)
        return lines_expected(lines, "a name and its period");
    int stage = smps_find(input, NAME_PERIOD, lines->field[1]), index = 0;
    if (stage < 0)
        return unknown_name_error(lines->where, "period", lines->field[1]);
    if (is_row) {
        proxilp_error *error = smps_find_row(input, lines->where, lines->field[0], &index);
        if (!error && index >= 0)
            input->row_stage[index] = stage;
        return error;
    }
    index = smps_find(input, NAME_COLUMN, lines->field[0]);
    if (index < 0)
        return unknown_name_error(lines->where, "column", lines->field[0]);
    input->column_stage[index] = stage;
    return NULL;
}

static proxilp_error *read_line(void *context) {
    time_reader *reader = context;
    line_reader *lines = &reader->lines;
    if (reader->section == IN_HEADER) {
        if (span_is(lines->field[0], "PERIODS"))
            reader->section = IN_PERIODS;
        else if (!span_is_any(lines->field[0], "TIME NAME"))
            return lines_expected(lines, "PERIODS");
        return NULL;
    }
    if (lines->count == 1 && !reader->implicit && span_is_any(lines->field[0], "ROWS COLUMNS COLS")) {
        reader->section = span_is(lines->field[0], "ROWS") ? IN_ROWS : IN_COLUMNS;
        return NULL;
    }
    proxilp_error *error = lines_split_data(lines);
    if (error || reader->section != IN_PERIODS)
        return error ? error : read_member(reader);
    lines_drop_comment(lines, 3);
    if (lines->count == 1 && !reader->implicit)
        return add_period(reader, lines->field[0]);
    if (lines->count == 3 && (reader->implicit || !reader->input->periods.count))
        return read_start(reader);
    return lines_expected(lines, "a column, a row and the period that they start");
}

/* In the implicit form, whatever starts no period belongs to the one before. */
static proxilp_error *complete(const time_reader *reader, int *stage, const name_table *names,
                               const char *kind) {
    for (int k = 0; k < names->count; k++) {
        if (stage[k] < 0 && !reader->implicit)
            return ERROR_AT(reader->lines.where, INVALID_STRUCTURE, "the %s '%s' has no period", kind,
                            names_get(names, k));
        if (stage[k] < 0)
            stage[k] = k ? stage[k - 1] : 0;
    }
    return NULL;
}

static proxilp_error *read_layout(void *context, bool fixed, int64_t *reached) {
    smps *input = context;
    const sheet *core = &input->core.program;
    names_release(&input->periods);
    smps_forget_spellings(input);
    memset(input->column_stage, -1, (size_t)core->columns * sizeof(int));
    memset(input->row_stage, -1, (size_t)core->rows * sizeof(int));
    time_reader reader = {.lines = lines_open(input->time, fixed), .input = input};
    proxilp_error *error = lines_read_all(&reader.lines, read_line, &reader);
    *reached = reader.lines.where.line;
    if (!error && input->periods.count < 2)
        error = ERROR_AT(reader.lines.where, INVALID_STRUCTURE,
                         "a stochastic program needs at least two periods");
    if (!error)
        error = complete(&reader, input->column_stage, &core->column_names, "column");
    if (!error)
        error = complete(&reader, input->row_stage, &core->row_names, "row");
    if (!error && reader.implicit && input->core_is_lp)
        error = proxilp_model_add_warning(core->model,
                                          "%s gives only the start of each period, so the columns of the LP "
                                          "core count in the order in which they first appear",
                                          proxilp_text_name(input->time));
    return error ? error : smps_warn_of_spellings(input, input->time);
}

proxilp_error *smps_parse_time(smps *input) {
    if (!array_resize(&input->column_stage, (size_t)input->core.program.columns, sizeof(int)) ||
        !array_resize(&input->row_stage, (size_t)input->core.program.rows, sizeof(int)))
        return proxilp_error_no_memory();
    return read_in_either_layout(read_layout, input);
}
