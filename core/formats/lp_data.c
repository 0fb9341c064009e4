#include <math.h>

#include "core/formats/lp_reader.h"
#include "core/formats/number_text.h"

/* One side of a relation. Its terms go straight into the sheet. */
typedef struct {
    double constant;
    bool has_terms, has_columns;
} side;

enum { OBJECTIVE = -1 };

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
           !reader->program->integer[column];
}

/* A keyword starts its line. A column may have a keyword's name: it is then followed by an operator, or
 * has been seen before. */
static bool at_keyword(const lp_reader *reader) {
    if (reader->tokens.kind != TOKEN_NAME || !(reader->tokens.starts_line || reader->flowing))
        return false;
    lp_tokens ahead = reader->tokens;
    const lp_keyword *keyword = lp_take_keyword(&ahead);
    if (!keyword || keyword->section == LP_MINIMISE || keyword->section == LP_MAXIMISE)
        return false;
    if (reader->flowing)
        return true;
    name_span word = ahead.word;
    lp_advance(&ahead);
    bool alone = ahead.starts_line || ahead.kind == TOKEN_END;
    int column = span_find(&reader->program->column_names, word);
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

static proxilp_error *read_column(lp_reader *reader, int *column) {
    lp_tokens *tokens = &reader->tokens;
    if (tokens->kind != TOKEN_NAME)
        return lp_expected(tokens, "a column's name");
    proxilp_error *error = check_name_length(tokens->where, tokens->word);
    if (error)
        return error;
    *column = names_intern(&reader->program->column_names, tokens->word.text, tokens->word.length);
    if (*column == NAME_NO_MEMORY)
        return proxilp_error_no_memory();
    if (*column == reader->program->columns) {
        error = lp_check_column_name(tokens);
        if (!error)
            error = sheet_add_column(reader->program, tokens->where);
    }
    lp_advance(tokens);
    return error;
}

static proxilp_error *accumulate(place where, double *sum, double value) {
    return number_add(*sum, value, sum) ? NULL : inexact_result_error(where);
}

static proxilp_error *add_constant(lp_reader *reader, int row, place where, name_span number, double sign,
                                   side *sum) {
    double value = 0;
    proxilp_error *error = row == OBJECTIVE ? read_finite_number(where, number, &value)
                                            : sheet_read_side(reader->program, where, number, &value);
    if (error || row == OBJECTIVE)
        return error ? error : accumulate(where, &sum->constant, sign * value);
    return sheet_add_to_side(reader->program, where, sign * value, &sum->constant);
}

/* At the sign between two terms. */
static void note_hyphen(lp_reader *reader) {
    const lp_tokens *tokens = &reader->tokens;
    if (tokens->next == tokens->end || (unsigned char)*tokens->next <= ' ' ||
        (unsigned char)tokens->word.text[-1] <= ' ') {
        reader->has_spaced_sign = true;
        return;
    }
    if (tokens->direction > 0 || reader->numbered.length)
        return;
    lp_tokens ahead = *tokens;
    lp_advance(&ahead);
    bool is_number = ahead.kind == TOKEN_NUMBER;
    lp_advance(&ahead);
    if (is_number && ahead.kind != TOKEN_TIMES && (ahead.kind != TOKEN_NAME || ahead.starts_line))
        reader->numbered = lp_word_around(tokens);
    else if (!reader->hyphenated.length)
        reader->hyphenated = lp_word_around(tokens);
}

/* At the name in a term on the right, which is rare. */
static void note_right_column(lp_reader *reader, bool is_bare) {
    lp_tokens ahead = reader->tokens;
    bool is_set = is_bare && span_is_any(ahead.word, "S1 S2");
    lp_set_rows *rows = is_set ? &reader->set_rows[ahead.word.text[1] - '1'] : NULL;
    bool is_new = span_find(&reader->program->column_names, ahead.word) < 0;
    if (rows && is_new)
        *rows = (lp_set_rows){0, reader->program->columns, ahead.where};
    if (rows && rows->where.text)
        rows->rows++;
    if (is_new && !is_bare && !reader->keyword_column.length && lp_take_keyword(&ahead))
        reader->keyword_column = ahead.word;
}

/* With `ends_with_line`, a number does not multiply a name on the next line. */
static proxilp_error *read_term(lp_reader *reader, int row, double factor, bool ends_with_line, side *sum) {
    lp_tokens *tokens = &reader->tokens;
    bool is_bare = !sum->has_terms && tokens->kind == TOKEN_NAME, is_right = factor < 0;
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
                                      (reader->flowing && is_right) || at_keyword(reader));
        if (is_constant)
            return add_constant(reader, row, where, number, sign, sum);
        error = read_finite_number(where, number, &value);
        if (error)
            return error;
    }
    if (is_right && tokens->kind == TOKEN_NAME)
        note_right_column(reader, is_bare);
    int column = 0;
    error = read_column(reader, &column);
    if (!error && tokens->kind == TOKEN_SIGN)
        note_hyphen(reader);
    sum->has_columns = true;
    if (error || row == OBJECTIVE)
        return error ? error : accumulate(where, &reader->program->cost[column], sign * value);
    return sheet_add_entry(reader->program, where, row, column, factor * sign * value);
}

/* What follows a relation ends with its line, or the next constraint could not be told from it. The middle
 * of a range is the exception. */
static proxilp_error *read_side(lp_reader *reader, int row, const side *left, side *sum) {
    const lp_tokens *tokens = &reader->tokens;
    double factor = left && left->has_columns ? -1 : 1;
    *sum = (side){0};
    if (tokens->kind != TOKEN_SIGN && tokens->kind != TOKEN_NAME && tokens->kind != TOKEN_NUMBER)
        return left ? lp_expected(tokens, "a right-hand side") : NULL;
    if (left && at_keyword(reader))
        return lp_expected(tokens, "a right-hand side");
    for (;;) {
        proxilp_error *error = read_term(reader, row, factor, left != NULL, sum);
        bool ends_with_line = left && (left->has_columns || !sum->has_columns);
        bool is_whole = tokens->starts_line || (reader->flowing && !sum->has_columns);
        if (error || tokens->kind != TOKEN_SIGN || (ends_with_line && is_whole))
            return error;
    }
}

static proxilp_error *read_objective(lp_reader *reader) {
    lp_tokens *tokens = &reader->tokens;
    if (tokens->kind == TOKEN_LABEL) {
        reader->file->objective = tokens->word;
        lp_advance(tokens);
    }
    side sum = {0};
    proxilp_error *error = at_keyword(reader) ? NULL : read_side(reader, OBJECTIVE, NULL, &sum);
    reader->program->offset = sum.constant;
    return error || at_keyword(reader) ? error : lp_expected(tokens, "+, - or Subject To");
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
    sheet *program = reader->program;
    double value = limit->constant;
    proxilp_error *error = sheet_add_to_side(program, where, -body->constant, &value);
    if (error)
        return error;
    char *kind = &reader->file->kind[program->rows - 1];
    *kind = (char)(*kind ? 'R' : "LEG"[direction + 1]);
    return set_sides(where, direction, value, &program->row_lower[program->rows - 1],
                     &program->row_upper[program->rows - 1]);
}

static proxilp_error *open_row(lp_reader *reader) {
    lp_tokens *tokens = &reader->tokens;
    int row = reader->program->rows, label = -1, labels = reader->labels.count;
    proxilp_error *error = sheet_add_row(reader->program, tokens->where, -INFINITY, INFINITY);
    if (!error && tokens->kind == TOKEN_LABEL) {
        error = check_name_length(tokens->where, tokens->word);
        label = names_intern(&reader->labels, tokens->word.text, tokens->word.length);
        if (label < labels)
            reader->repeats_label = true;
        lp_advance(tokens);
    } else if (tokens->kind == TOKEN_RELATION && !reader->bare_line) {
        reader->bare_line = tokens->where.line;
    }
    if (error)
        return error;
    if (label == NAME_NO_MEMORY || !reserve_item(&reader->label, row, &reader->label_room, sizeof label) ||
        !reserve_item(&reader->file->kind, row, &reader->kind_room, 1))
        return proxilp_error_no_memory();
    reader->label[row] = label;
    reader->file->kind[row] = 0;
    return NULL;
}

static proxilp_error *read_range_end(lp_reader *reader, const side *first, int direction,
                                     const side *middle) {
    lp_tokens *tokens = &reader->tokens;
    place where = tokens->where;
    bool consistent = !first->has_columns && direction != 0 && tokens->direction == direction;
    side last;
    lp_advance(tokens);
    proxilp_error *error = read_side(reader, reader->program->rows - 1, &(side){.has_columns = true}, &last);
    if (!error && (!consistent || last.has_columns))
        return ERROR_AT(where, SYNTAX,
                        "a constraint with two relations must read 'number <= terms <= number'");
    if (!error)
        error = bound_row(reader, where, middle, -direction, first);
    return error ? error : bound_row(reader, where, middle, direction, &last);
}

static proxilp_error *read_constraint(lp_reader *reader) {
    lp_tokens *tokens = &reader->tokens;
    int row = reader->program->rows;
    side left, right;
    proxilp_error *error = open_row(reader);
    if (!error)
        error = read_side(reader, row, NULL, &left);
    if (error || tokens->kind != TOKEN_RELATION)
        return error ? error : lp_expected(tokens, "+, -, <=, = or >=");
    int direction = tokens->direction;
    place where = tokens->where;
    lp_advance(tokens);
    error = read_side(reader, row, &left, &right);
    if (error)
        return error;
    if (tokens->kind == TOKEN_RELATION && tokens->direction < 0 && tokens->end - tokens->next > 1 &&
        !memcmp(tokens->next, "->", 2))
        return unsupported_error(tokens->where, "indicator constraints", (name_span){tokens->word.text, 3});
    /* Unless a range is under way, a relation that starts its line opens a row with no terms. */
    if (tokens->kind == TOKEN_RELATION && (!tokens->starts_line || (right.has_columns && !left.has_columns)))
        error = read_range_end(reader, &left, direction, &right);
    else if (right.has_columns && !left.has_columns)
        error = bound_row(reader, where, &right, -direction, &left);
    else
        error = bound_row(reader, where, &left, direction, &right);
    if (error || tokens->starts_line || tokens->kind == TOKEN_LABEL || reader->flowing)
        return error;
    return lp_expected(tokens, "the end of the line");
}

static proxilp_error *read_limit(lp_reader *reader, double *value) {
    lp_tokens *tokens = &reader->tokens;
    double sign = read_signs(tokens);
    if (!at_number(tokens))
        return lp_expected(tokens, "a number");
    proxilp_error *error = sheet_read_side(reader->program, tokens->where, tokens->word, value);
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
    sheet *program = reader->program;
    place where = tokens->where;
    bool leads = tokens->kind == TOKEN_SIGN || at_number(tokens);
    double value = 0;
    proxilp_error *error = leads ? read_limit(reader, &value) : NULL;
    if (error || (leads && tokens->kind != TOKEN_RELATION))
        return error ? error : lp_expected(tokens, "<=, = or >=");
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
        return lp_expected(tokens, leads ? "two relations that point one way" : "<=, =, >= or free");
    direction = tokens->direction;
    lp_advance(tokens);
    error = read_limit(reader, &value);
    return error ? error : bound_column(program, where, column, direction, value);
}

static proxilp_error *read_integer(lp_reader *reader, bool binary) {
    int column = 0, known = reader->program->columns;
    reader->list_is_indented = !at_margin(&reader->tokens);
    proxilp_error *error = read_column(reader, &column);
    if (error)
        return error;
    if (column == known && reader->only_listed < 0)
        reader->only_listed = column;
    reader->program->integer[column] = true;
    reader->program->said[column] |= binary ? SAID_BINARY : 0;
    return NULL;
}

/* Gurobi may give a level of laziness after the keyword. */
static void skip_level(lp_tokens *tokens) {
    lp_tokens ahead = *tokens;
    read_signs(&ahead);
    if (tokens->starts_line || ahead.kind != TOKEN_NUMBER)
        return;
    lp_advance(&ahead);
    if (ahead.starts_line || ahead.kind == TOKEN_LABEL)
        *tokens = ahead;
}

static proxilp_error *read_section(lp_reader *reader, const lp_keyword *keyword, const lp_tokens *header) {
    proxilp_error *error = NULL;
    reader->in_list = keyword->section == LP_GENERALS || keyword->section == LP_BINARIES;
    reader->list_is_indented = false;
    if (strcmp(keyword->spelling, "lazy constraints") == 0)
        skip_level(&reader->tokens);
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

proxilp_error *lp_read_sections(lp_reader *reader) {
    lp_tokens *tokens = &reader->tokens;
    for (bool first = true;; first = false) {
        const lp_keyword *keyword = lp_take_keyword(tokens);
        if (!keyword)
            return lp_expected(tokens, "Minimize or Maximize");
        lp_tokens header = *tokens;
        if (!header.starts_line)
            reader->has_inline_keyword = true;
        lp_advance(tokens);
        if (keyword->section == LP_END && tokens->kind != TOKEN_END)
            return lp_expected(tokens, "nothing after End");
        if (keyword->section == LP_END)
            return NULL;
        bool is_objective = first && keyword->section <= LP_MAXIMISE;
        if (is_objective && keyword->section == LP_MAXIMISE)
            proxilp_model_set_sense(reader->program->model, PROXILP_MAXIMIZE);
        proxilp_error *error = is_objective ? read_objective(reader) : read_section(reader, keyword, &header);
        if (error)
            return error;
    }
}
