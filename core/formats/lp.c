#include "core/formats/lp.h"

#include <math.h>
#include <stdlib.h>

#include "core/formats/number.h"
#include "core/formats/sheet.h"

typedef struct {
    lp_tokens tokens;
    sheet program;
    name_table labels;
    int *label; /* of each row, or -1 */
    int label_room;
    bool in_list, list_is_indented; /* of Generals or Binaries */
    int only_listed;                /* a column that first appears in such a list, or -1 */
} lp_reader;

/* One side of a relation. Its terms go straight into the sheet. */
typedef struct {
    double constant;
    bool has_terms, has_columns;
} side;

enum { OBJECTIVE = -1 };

static proxilp_error *expected(const lp_reader *reader, const char *what) {
    const lp_tokens *tokens = &reader->tokens;
    if (tokens->kind == TOKEN_END)
        return ERROR_AT(tokens->where, SYNTAX, "the file is cut short: it ends without End");
    if (tokens->kind == TOKEN_QUADRATIC || tokens->kind == TOKEN_TIMES)
        return unsupported_error(tokens->where, "quadratic terms", tokens->word);
    if (tokens->kind == TOKEN_ARROW)
        return unsupported_error(tokens->where, "indicator constraints", tokens->word);
    return ERROR_AT(tokens->where, SYNTAX, "expected %s, not '%.*s'", what, SHOWN(tokens->word));
}

/* Not for the first token of the text. */
static bool at_margin(const lp_tokens *tokens) {
    return tokens->word.text[-1] == '\n';
}

/* A column's name that stands alone at the margin, and spells a keyword. PuLP and JuMP list integer columns
 * like that; writers that indent their lists mean the keyword. */
static bool is_listed_column(const lp_reader *reader, int column, lp_section section, const lp_tokens *next) {
    if (section == LP_END)
        return next->kind != TOKEN_END;
    return reader->in_list && !reader->list_is_indented && at_margin(next) &&
           !reader->program.integer[column];
}

/* A keyword starts its line. A column may have a keyword's name: it is then followed by an operator, or
 * has been seen before. */
static bool at_keyword(const lp_reader *reader) {
    if (reader->tokens.kind != TOKEN_NAME || !reader->tokens.starts_line)
        return false;
    lp_tokens ahead = reader->tokens;
    const lp_keyword *keyword = lp_take_keyword(&ahead);
    if (!keyword || keyword->section == LP_MINIMISE || keyword->section == LP_MAXIMISE)
        return false;
    name_span word = ahead.word;
    lp_advance(&ahead);
    bool alone = ahead.starts_line || ahead.kind == TOKEN_END;
    int column = span_find(&reader->program.column_names, word);
    if (column >= 0)
        return alone && at_margin(&reader->tokens) &&
               !is_listed_column(reader, column, keyword->section, &ahead);
    return alone ||
           (ahead.kind != TOKEN_RELATION && (ahead.kind != TOKEN_SIGN || keyword->section <= LP_BOUNDS));
}

static bool at_section_end(const lp_reader *reader) {
    return reader->tokens.kind == TOKEN_END || at_keyword(reader);
}

static bool at_number(const lp_tokens *tokens) {
    return tokens->kind == TOKEN_NUMBER ||
           (tokens->kind == TOKEN_NAME && span_is_any(tokens->word, "inf infinity nan"));
}

static double read_signs(lp_tokens *tokens) {
    double sign = 1;
    for (; tokens->kind == TOKEN_SIGN; lp_advance(tokens))
        sign *= tokens->direction;
    return sign;
}

/* Pasted text brings characters that look like a space or a minus, and would fuse two terms into one name. */
static proxilp_error *add_column(lp_reader *reader) {
    name_span name = reader->tokens.word;
    bool has_minus = memmem(name.text, name.length, "\u2212", 3) != NULL;
    if (!has_minus && !memmem(name.text, name.length, "\u00A0", 2))
        return sheet_add_column(&reader->program, reader->tokens.where);
    return ERROR_AT(reader->tokens.where, SYNTAX, "'%.*s' holds %s", SHOWN(name),
                    has_minus ? "a typographic minus; write -" : "a character that no name may have");
}

static proxilp_error *read_column(lp_reader *reader, int *column) {
    lp_tokens *tokens = &reader->tokens;
    if (tokens->kind != TOKEN_NAME)
        return expected(reader, "a column's name");
    proxilp_error *error = check_name_length(tokens->where, tokens->word);
    if (error)
        return error;
    *column = names_intern(&reader->program.column_names, tokens->word.text, tokens->word.length);
    if (*column == NAME_NO_MEMORY)
        return proxilp_error_no_memory();
    if (*column == reader->program.columns)
        error = add_column(reader);
    lp_advance(tokens);
    return error;
}

static proxilp_error *accumulate(place where, double *sum, double value) {
    return number_add(*sum, value, sum) ? NULL : inexact_result_error(where);
}

/* With `ends_with_line`, a number does not multiply a name on the next line. */
static proxilp_error *read_term(lp_reader *reader, int row, double factor, bool ends_with_line, side *sum) {
    lp_tokens *tokens = &reader->tokens;
    double sign = read_signs(tokens), value = 1;
    place where = tokens->where;
    proxilp_error *error = NULL;
    sum->has_terms = true;
    if (at_number(tokens)) {
        name_span number = tokens->word;
        lp_advance(tokens);
        bool times = tokens->kind == TOKEN_TIMES;
        if (times)
            lp_advance(tokens);
        bool is_constant = !times && (tokens->kind != TOKEN_NAME || (tokens->starts_line && ends_with_line) ||
                                      at_keyword(reader));
        error = (is_constant && row != OBJECTIVE ? read_number : read_finite_number)(where, number, &value);
        if (error || is_constant)
            return error ? error : accumulate(where, &sum->constant, sign * value);
    }
    int column = 0;
    error = read_column(reader, &column);
    sum->has_columns = true;
    if (error || row == OBJECTIVE)
        return error ? error : accumulate(where, &reader->program.cost[column], sign * value);
    return sheet_add_entry(&reader->program, where, row, column, factor * sign * value);
}

/* What follows a relation ends with its line, or the next constraint could not be told from it. The middle
 * of a range is the exception. */
static proxilp_error *read_side(lp_reader *reader, int row, const side *left, side *sum) {
    const lp_tokens *tokens = &reader->tokens;
    double factor = left && left->has_columns ? -1 : 1;
    *sum = (side){0};
    if (tokens->kind != TOKEN_SIGN && tokens->kind != TOKEN_NAME && tokens->kind != TOKEN_NUMBER)
        return left ? expected(reader, "a right-hand side") : NULL;
    if (left && at_keyword(reader))
        return expected(reader, "a right-hand side");
    for (;;) {
        proxilp_error *error = read_term(reader, row, factor, left != NULL, sum);
        bool ends_with_line = left && (left->has_columns || !sum->has_columns);
        if (error || tokens->kind != TOKEN_SIGN || (ends_with_line && tokens->starts_line))
            return error;
    }
}

static proxilp_error *read_objective(lp_reader *reader) {
    if (reader->tokens.kind == TOKEN_LABEL)
        lp_advance(&reader->tokens);
    side sum = {0};
    proxilp_error *error = at_keyword(reader) ? NULL : read_side(reader, OBJECTIVE, NULL, &sum);
    reader->program.offset = sum.constant;
    return error || at_keyword(reader) ? error : expected(reader, "+, - or Subject To");
}

/* Applies `columns (direction) value`. */
static proxilp_error *set_sides(place where, int direction, double value, double *lower, double *upper) {
    if (isnan(value))
        return ERROR_AT(where, INVALID_MODEL, "infinities cancel each other");
    if (direction >= 0)
        *lower = value;
    if (direction <= 0)
        *upper = value;
    return check_sides(where, *lower, *upper);
}

static proxilp_error *bound_row(lp_reader *reader, place where, const side *body, int direction,
                                const side *limit) {
    sheet *program = &reader->program;
    double value = 0;
    if (!number_add(limit->constant, -body->constant, &value))
        return inexact_result_error(where);
    return set_sides(where, direction, value, &program->row_lower[program->rows - 1],
                     &program->row_upper[program->rows - 1]);
}

static proxilp_error *open_row(lp_reader *reader) {
    lp_tokens *tokens = &reader->tokens;
    int row = reader->program.rows, label = -1, labels = reader->labels.count;
    proxilp_error *error = sheet_add_row(&reader->program, tokens->where, -INFINITY, INFINITY);
    if (!error && tokens->kind == TOKEN_LABEL) {
        error = check_name_length(tokens->where, tokens->word);
        label = names_intern(&reader->labels, tokens->word.text, tokens->word.length);
        if (!error && label >= 0 && label < labels)
            return ERROR_AT(tokens->where, DUPLICATE_NAME, "the row '%.*s' is declared twice",
                            SHOWN(tokens->word));
        lp_advance(tokens);
    }
    if (error)
        return error;
    if (label == NAME_NO_MEMORY || !reserve_item(&reader->label, row, &reader->label_room, sizeof label))
        return proxilp_error_no_memory();
    reader->label[row] = label;
    return NULL;
}

static proxilp_error *read_range_end(lp_reader *reader, const side *first, int direction,
                                     const side *middle) {
    lp_tokens *tokens = &reader->tokens;
    place where = tokens->where;
    bool consistent = !first->has_columns && direction != 0 && tokens->direction == direction;
    side last;
    lp_advance(tokens);
    proxilp_error *error = read_side(reader, reader->program.rows - 1, &(side){.has_columns = true}, &last);
    if (!error && (!consistent || last.has_columns))
        return ERROR_AT(where, SYNTAX,
                        "a constraint with two relations must read 'number <= terms <= number'");
    if (!error)
        error = bound_row(reader, where, middle, -direction, first);
    return error ? error : bound_row(reader, where, middle, direction, &last);
}

static proxilp_error *read_constraint(lp_reader *reader) {
    lp_tokens *tokens = &reader->tokens;
    int row = reader->program.rows;
    side left, right;
    proxilp_error *error = open_row(reader);
    if (!error)
        error = read_side(reader, row, NULL, &left);
    if (error || tokens->kind != TOKEN_RELATION)
        return error ? error : expected(reader, "+, -, <=, = or >=");
    int direction = tokens->direction;
    place where = tokens->where;
    lp_advance(tokens);
    error = read_side(reader, row, &left, &right);
    if (error)
        return error;
    if (tokens->kind == TOKEN_RELATION && tokens->direction < 0 && tokens->end - tokens->next > 1 &&
        !memcmp(tokens->next, "->", 2))
        return unsupported_error(tokens->where, "indicator constraints", (name_span){tokens->word.text, 3});
    if (tokens->kind == TOKEN_RELATION)
        error = read_range_end(reader, &left, direction, &right);
    else if (right.has_columns && !left.has_columns)
        error = bound_row(reader, where, &right, -direction, &left);
    else
        error = bound_row(reader, where, &left, direction, &right);
    if (error || tokens->starts_line || tokens->kind == TOKEN_LABEL)
        return error;
    return expected(reader, "the end of the line");
}

static proxilp_error *read_limit(lp_reader *reader, double *value) {
    lp_tokens *tokens = &reader->tokens;
    double sign = read_signs(tokens);
    if (!at_number(tokens))
        return expected(reader, "a number");
    proxilp_error *error = read_number(tokens->where, tokens->word, value);
    *value *= sign;
    lp_advance(tokens);
    return error;
}

static proxilp_error *bound_column(sheet *program, place where, int column, int direction, double value) {
    program->said[column] |= direction >= 0 ? SAID_LOWER : 0;
    return set_sides(where, direction, value, &program->lower[column], &program->upper[column]);
}

/* [number relation] column [relation number], or a column and "free". */
static proxilp_error *read_bound(lp_reader *reader) {
    lp_tokens *tokens = &reader->tokens;
    sheet *program = &reader->program;
    place where = tokens->where;
    bool leads = tokens->kind == TOKEN_SIGN || at_number(tokens);
    double value = 0;
    proxilp_error *error = leads ? read_limit(reader, &value) : NULL;
    if (error || (leads && tokens->kind != TOKEN_RELATION))
        return error ? error : expected(reader, "<=, = or >=");
    int direction = -tokens->direction, column = 0;
    if (leads)
        lp_advance(tokens);
    error = read_column(reader, &column);
    if (!error && leads)
        error = bound_column(program, where, column, direction, value);
    if (error || (leads && tokens->kind != TOKEN_RELATION))
        return error;
    if (tokens->kind == TOKEN_NAME && span_is(tokens->word, "free")) {
        lp_advance(tokens);
        program->upper[column] = INFINITY;
        return bound_column(program, where, column, 1, -INFINITY);
    }
    if (tokens->kind != TOKEN_RELATION || (leads && tokens->direction * direction != -1))
        return expected(reader, leads ? "two relations that point one way" : "<=, =, >= or free");
    direction = tokens->direction;
    lp_advance(tokens);
    error = read_limit(reader, &value);
    return error ? error : bound_column(program, where, column, direction, value);
}

static proxilp_error *read_integer(lp_reader *reader, bool binary) {
    int column = 0, known = reader->program.columns;
    reader->list_is_indented = !at_margin(&reader->tokens);
    proxilp_error *error = read_column(reader, &column);
    if (error)
        return error;
    if (column == known && reader->only_listed < 0)
        reader->only_listed = column;
    reader->program.integer[column] = true;
    reader->program.said[column] |= binary ? SAID_BINARY : 0;
    return NULL;
}

static proxilp_error *read_section(lp_reader *reader, const lp_keyword *keyword, const lp_tokens *header) {
    proxilp_error *error = NULL;
    reader->in_list = keyword->section == LP_GENERALS || keyword->section == LP_BINARIES;
    reader->list_is_indented = false;
    while (!error && !at_section_end(reader)) {
        if (keyword->section == LP_UNSUPPORTED) /* an empty one does no harm */
            error = unsupported_error(header->where, keyword->feature, header->word);
        else if (keyword->section == LP_CONSTRAINTS)
            error = read_constraint(reader);
        else if (keyword->section == LP_BOUNDS)
            error = read_bound(reader);
        else
            error = read_integer(reader, keyword->section == LP_BINARIES);
    }
    return error;
}

static proxilp_error *read_sections(lp_reader *reader) {
    lp_tokens *tokens = &reader->tokens;
    for (bool first = true;; first = false) {
        const lp_keyword *keyword = lp_take_keyword(tokens);
        if (!keyword)
            return expected(reader, "Minimize or Maximize");
        lp_tokens header = *tokens;
        lp_advance(tokens);
        if (keyword->section == LP_END && tokens->kind != TOKEN_END)
            return expected(reader, "nothing after End");
        if (keyword->section == LP_END)
            return NULL;
        bool is_objective = first && keyword->section <= LP_MAXIMISE;
        if (is_objective && keyword->section == LP_MAXIMISE)
            proxilp_model_set_sense(reader->program.model, PROXILP_MAXIMIZE);
        proxilp_error *error = is_objective ? read_objective(reader) : read_section(reader, keyword, &header);
        if (error)
            return error;
    }
}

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
    for (int row = 0; reader->labels.count && row < reader->program.rows; row++) {
        char made[32];
        const char *name = reader->label[row] < 0 ? made : names_get(&reader->labels, reader->label[row]);
        int length = name == made ? snprintf(made, sizeof made, "r%d", row) : (int)strlen(name);
        for (int attempt = 1; name == made && names_find(&reader->labels, made, (size_t)length) >= 0;
             attempt++)
            length = snprintf(made, sizeof made, "r%d_%d", row, attempt);
        if (!names_append(&reader->program.row_names, name, (size_t)length))
            return proxilp_error_no_memory();
    }
    return NULL;
}

static proxilp_error *conclude(lp_reader *reader, proxilp_model **model) {
    proxilp_error *error = settle_bounds(&reader->program);
    if (!error && reader->only_listed >= 0) /* it may be a misspelt keyword */
        error = proxilp_model_add_warning(reader->program.model,
                                          "'%s' is in no row, and is read as an integer column",
                                          names_get(&reader->program.column_names, reader->only_listed));
    if (!error)
        error = name_rows(reader);
    if (!error)
        error = sheet_fill_model(&reader->program);
    return error ? error : sheet_finish(&reader->program, model);
}

proxilp_error *lp_read(const proxilp_text *text, const proxilp_limits *limits, proxilp_model **model) {
    lp_reader reader = {.tokens = lp_tokens_open(text), .only_listed = -1};
    proxilp_error *error = sheet_open(&reader.program, limits);
    if (!error)
        error = read_sections(&reader);
    if (!error)
        error = proxilp_error_at(conclude(&reader, model), "%s", proxilp_text_name(text));
    sheet_release(&reader.program);
    names_release(&reader.labels);
    free(reader.label);
    return error;
}
