/* The segments of an .nl file. A row or objective has a linear part, in a J or G segment, and an expression,
 * in a C or O segment. The model is linear when every expression is a number, whatever the header claims. */
#include "core/formats/nl.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/tolerance.h"
#include "core/formats/number_text.h"
#include "proxilp/solve.h"

typedef struct {
    nl_cursor cursor;
    nl_header header;
    sheet program;
    double *constant; /* of each row */
    double *guess;    /* of each column; NULL when the file has none */
    int64_t entries, costs;
    bool has_objective, has_sides, has_bounds;
} nl_reader;

enum { OBJECTIVE = -1 };

static void refuse(nl_reader *reader, const char *what) {
    nl_fail(&reader->cursor, ERROR_AT(reader->cursor.where, UNSUPPORTED, "%s are not supported", what));
}

static void refuse_nonlinear(nl_reader *reader, int row) {
    char what[PROXILP_NAME_SIZE] = "nonlinear terms (in the objective)";
    if (row != OBJECTIVE && reader->program.row_names.count)
        (void)snprintf(what, sizeof what, "nonlinear terms (in the constraint '%s')",
                       names_get(&reader->program.row_names, row));
    else if (row != OBJECTIVE)
        (void)snprintf(what, sizeof what, "nonlinear terms (in constraint %d)", row);
    refuse(reader, what);
}

static double read_expression(nl_reader *reader, int row) {
    nl_cursor *cursor = &reader->cursor;
    char kind = nl_next_letter(cursor);
    if (kind == 'n')
        return nl_read_finite(cursor);
    if (kind == 's' || kind == 'l')
        return nl_read_whole(cursor, kind == 's' ? sizeof(int16_t) : sizeof(int32_t));
    if (kind && strchr("ovfh", kind))
        refuse_nonlinear(reader, row);
    else
        nl_fail(cursor, ERROR_AT(cursor->where, SYNTAX, "expected an expression"));
    return 0;
}

static void read_row_constant(nl_reader *reader) {
    int row = nl_read_index(&reader->cursor, "a constraint", reader->header.rows);
    double constant = read_expression(reader, row);
    if (!reader->cursor.error)
        reader->constant[row] = constant;
}

static void read_objective(nl_reader *reader) {
    int number = nl_read_index(&reader->cursor, "an objective", reader->header.objectives);
    bool maximise = nl_read_index(&reader->cursor, "a sense", 2);
    double constant = read_expression(reader, OBJECTIVE);
    if (number > 0)
        return;
    proxilp_model_set_sense(reader->program.model, maximise ? PROXILP_MAXIMIZE : PROXILP_MINIMIZE);
    reader->program.offset = constant;
    reader->has_objective = true;
}

static void read_sides(nl_reader *reader, int count, double *lower, double *upper) {
    enum { BOTH = '0', UPPER, LOWER, NEITHER, EQUAL };
    nl_cursor *cursor = &reader->cursor;
    for (int k = 0; !cursor->error && k < count; k++) {
        char kind = nl_next_letter(cursor);
        if (kind < BOTH || kind > EQUAL)
            nl_fail(cursor, ERROR_AT(cursor->where, SYNTAX, "expected a kind of bound, from 0 to 4"));
        lower[k] = kind == UPPER || kind == NEITHER ? -INFINITY : nl_read_side(cursor, &reader->program);
        upper[k] = kind == EQUAL ? lower[k] : INFINITY;
        if (kind == BOTH || kind == UPPER)
            upper[k] = nl_read_side(cursor, &reader->program);
        nl_fail(cursor, check_sides(cursor->where, lower[k], upper[k]));
    }
}

static void read_entries(nl_reader *reader) {
    nl_cursor *cursor = &reader->cursor;
    int row = nl_read_index(cursor, "a constraint", reader->header.rows);
    int count = nl_read_index(cursor, "the header's nonzeros", reader->header.entries - reader->entries + 1);
    reader->entries += count;
    for (int k = 0; !cursor->error && k < count; k++) {
        nl_next_record(cursor);
        int column = nl_read_index(cursor, "a variable", reader->header.columns);
        double value = nl_read_finite(cursor);
        nl_fail(cursor, sheet_add_entry(&reader->program, cursor->where, row, column, value));
    }
}

static void read_costs(nl_reader *reader) {
    nl_cursor *cursor = &reader->cursor;
    int number = nl_read_index(cursor, "an objective", reader->header.objectives);
    int count = nl_read_index(cursor, "the header's nonzeros", reader->header.costs - reader->costs + 1);
    double *cost = reader->program.cost;
    reader->costs += count;
    for (int k = 0; !cursor->error && k < count; k++) {
        nl_next_record(cursor);
        int column = nl_read_index(cursor, "a variable", reader->header.columns);
        double value = nl_read_finite(cursor);
        if (!cursor->error && number == 0 && !number_add(cost[column], value, &cost[column]))
            cursor->error = inexact_result_error(cursor->where);
    }
}

/* Initial values. `values` may be NULL. */
static void read_guesses(nl_cursor *cursor, int count, int end, double *values) {
    for (int k = 0; !cursor->error && k < count; k++) {
        nl_next_record(cursor);
        int index = nl_read_index(cursor, "an initial value's index", end);
        double value = nl_read_hint(cursor);
        if (!cursor->error && values)
            values[index] = value;
    }
}

static void read_column_guesses(nl_reader *reader) {
    int count = nl_read_index(&reader->cursor, "a count", INT_MAX);
    if (count && !reader->guess)
        reader->guess = array_zeros((size_t)reader->header.columns, sizeof(double));
    if (count && !reader->guess)
        nl_fail(&reader->cursor, proxilp_error_no_memory());
    read_guesses(&reader->cursor, count, reader->header.columns, reader->guess);
}

/* All suffixes are hints but sosno. AMPL's `sos` marks sets that the rows enforce as well. */
static void read_suffix(nl_reader *reader) {
    enum { OWNER = 3, IS_REAL = 4 };
    nl_cursor *cursor = &reader->cursor;
    int kind = nl_read_index(cursor, "a kind of suffix", 8),
        count = nl_read_index(cursor, "a count", INT_MAX);
    bool makes_sets = span_is(nl_read_name(cursor), "sosno") && (kind & OWNER) == 0;
    for (int k = 0; !cursor->error && k < count; k++) {
        nl_next_record(cursor);
        nl_read_index(cursor, "a suffix's index", INT_MAX);
        double value = kind & IS_REAL ? nl_read_hint(cursor) : nl_read_whole(cursor, sizeof(int32_t));
        if (makes_sets && value != 0)
            nl_fail(cursor, unsupported_error(cursor->where, ORDERED_SETS, span_of("sosno")));
    }
}

static void skip_column_lengths(nl_cursor *cursor) {
    for (int count = nl_read_index(cursor, "a count", INT_MAX); !cursor->error && count > 0; count--) {
        nl_next_record(cursor);
        nl_read_index(cursor, "a count", INT_MAX);
    }
}

static void read_segment(nl_reader *reader) {
    nl_cursor *cursor = &reader->cursor;
    sheet *program = &reader->program;
    switch (nl_next_letter(cursor)) {
    case 'C':
        read_row_constant(reader);
        break;
    case 'O':
        read_objective(reader);
        break;
    case 'r':
        read_sides(reader, program->rows, program->row_lower, program->row_upper);
        reader->has_sides = true;
        break;
    case 'b':
        read_sides(reader, program->columns, program->lower, program->upper);
        reader->has_bounds = true;
        break;
    case 'J':
        read_entries(reader);
        break;
    case 'G':
        read_costs(reader);
        break;
    case 'x':
        read_column_guesses(reader);
        break;
    case 'd':
        read_guesses(cursor, nl_read_index(cursor, "a count", INT_MAX), program->rows, NULL);
        break;
    case 'S':
        read_suffix(reader);
        break;
    case 'k':
    case 'K':
        skip_column_lengths(cursor);
        break;
    case 'V':
        refuse(reader, "nonlinear terms (in a defined variable)");
        break;
    case 'F':
        refuse(reader, "nonlinear terms (an imported function)");
        break;
    default:
        nl_fail(cursor, ERROR_AT(cursor->where, SYNTAX, "expected a segment of an .nl file"));
    }
}

static void check_header(nl_reader *reader) {
    nl_cursor *cursor = &reader->cursor;
    const nl_header *header = &reader->header;
    place where = {cursor->where.text, 2};
    if (header->logical_rows)
        refuse(reader, "logical constraints");
    if (header->complementary_rows)
        refuse(reader, "complementarity constraints");
    const proxilp_limits *limits = reader->program.limits;
    nl_fail(cursor, place_error(where, proxilp_limits_check(limits, PROXILP_LIMIT_COLUMNS, header->columns)));
    nl_fail(cursor, place_error(where, proxilp_limits_check(limits, PROXILP_LIMIT_ROWS, header->rows)));
    /* Each takes a byte at least, so a few bytes cannot claim much memory. */
    if ((int64_t)header->columns + header->rows > cursor->end - cursor->next)
        nl_fail(cursor, ERROR_AT(where, SYNTAX, "the file is cut short: it is too small for this header"));
}

static void make_room(nl_reader *reader) {
    nl_cursor *cursor = &reader->cursor;
    while (!cursor->error && reader->program.columns < reader->header.columns)
        cursor->error = sheet_add_column(&reader->program, cursor->where);
    while (!cursor->error && reader->program.rows < reader->header.rows)
        cursor->error = sheet_add_row(&reader->program, cursor->where, -INFINITY, INFINITY);
    if (!cursor->error && !(reader->constant = array_zeros((size_t)reader->header.rows, sizeof(double))))
        cursor->error = proxilp_error_no_memory();
}

static proxilp_error *check_complete(const nl_reader *reader) {
    const nl_header *header = &reader->header;
    const char *missing = NULL;
    if (header->objectives && !reader->has_objective)
        missing = "its objective";
    else if (header->rows && !reader->has_sides)
        missing = "the sides of its constraints";
    else if (header->columns && !reader->has_bounds)
        missing = "the bounds of its variables";
    else if (reader->entries < header->entries || reader->costs < header->costs)
        missing = "some of the nonzeros that its header counts";
    return missing ? ERROR_AT(reader->cursor.where, SYNTAX, "the file is cut short: it lacks %s", missing)
                   : NULL;
}

/* The order of the columns tells which are integer. */
static proxilp_error *mark_integers(nl_reader *reader) {
    const nl_header *header = &reader->header;
    const int *end = header->nonlinear_end, *integers = header->nonlinear_integers;
    sheet *program = &reader->program;
    place where = {reader->cursor.where.text, 7};
    /* JuMP orders these two groups its own way, so their integers cannot be told. */
    if (end[1] > end[0] && end[2] > end[0] && integers[1] + integers[2] > 0)
        return ERROR_AT(where, UNSUPPORTED,
                        "integer variables that are declared nonlinear are not supported");
    int first_binary = header->columns - header->integers - header->binaries, reached = 0;
    for (int group = 0; group < 3; group++) {
        int size = end[group] > reached ? end[group] - reached : 0;
        reached += size;
        if (integers[group] > size || reached > first_binary)
            return ERROR_AT(where, SYNTAX, "the header counts more variables of some kind than there are");
        for (int column = reached - integers[group]; column < reached; column++)
            program->integer[column] = true;
    }
    for (int column = first_binary; column < header->columns; column++)
        program->integer[column] = true;
    for (int column = first_binary; column < first_binary + header->binaries; column++) {
        program->lower[column] = fmax(program->lower[column], 0);
        program->upper[column] = fmin(program->upper[column], 1);
    }
    return NULL;
}

static proxilp_error *move_constants(nl_reader *reader) {
    sheet *program = &reader->program;
    proxilp_error *error = NULL;
    for (int row = 0; !error && row < program->rows; row++) {
        double *sides[] = {&program->row_lower[row], &program->row_upper[row]};
        for (int k = 0; !error && k < 2 && reader->constant[row] != 0; k++)
            if (fabs(*sides[k]) < NO_BOUND_FROM)
                error = sheet_add_to_side(program, reader->cursor.where, -reader->constant[row], sides[k]);
    }
    return error;
}

/* Writers send initial values unasked, so those that are no solution are dropped in silence. */
static proxilp_error *use_guess(proxilp_model *model, const double *guess) {
    proxilp_error *fault = proxilp_check(model, guess, NULL, NULL);
    bool is_solution = !fault;
    proxilp_error_free(fault);
    return is_solution ? proxilp_model_set_start(model, proxilp_model_columns(model), guess, NULL) : NULL;
}

static proxilp_error *conclude(nl_reader *reader, proxilp_model **model) {
    const proxilp_text *text = reader->cursor.where.text;
    proxilp_error *error = check_complete(reader);
    if (!error)
        error = mark_integers(reader);
    if (!error)
        error = move_constants(reader);
    if (!error && reader->header.objectives > 1)
        error = proxilp_model_add_warning(reader->program.model, "of %d objectives, the first is used",
                                          reader->header.objectives);
    if (!error)
        error = proxilp_error_at(sheet_fill_model(&reader->program), "%s", proxilp_text_name(text));
    if (!error)
        error = sheet_finish(&reader->program, text, model);
    return error || !reader->guess ? error : use_guess(*model, reader->guess);
}

proxilp_error *nl_read(const proxilp_text *text, int count, proxilp_text *const *texts,
                       const proxilp_limits *limits, proxilp_model **model) {
    nl_reader reader = {0};
    nl_cursor *cursor = &reader.cursor;
    *cursor = nl_open(text, &reader.header);
    nl_fail(cursor, sheet_open(&reader.program, limits));
    if (!cursor->error)
        check_header(&reader);
    if (!cursor->error)
        cursor->error = nl_read_names(count, texts, text, &reader.header, &reader.program);
    make_room(&reader);
    while (!cursor->error && !nl_at_end(cursor))
        read_segment(&reader);
    proxilp_error *error = cursor->error ? cursor->error : conclude(&reader, model);
    sheet_release(&reader.program);
    free(reader.constant);
    free(reader.guess);
    return error;
}
