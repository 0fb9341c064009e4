#include <math.h>

#include "core/formats/mps_reader.h"
#include "core/formats/number_text.h"

/* Those from BOUND_FR on need no value. */
typedef enum {
    BOUND_UP,
    BOUND_LO,
    BOUND_FX,
    BOUND_UI,
    BOUND_LI,
    BOUND_FR,
    BOUND_MI,
    BOUND_PL,
    BOUND_BV,
    BOUND_TYPES
} bound_type;

static proxilp_error *add_free_row(mps_reader *reader, name_span name) {
    mps_file *file = reader->file;
    int before = file->free_rows.count;
    if (names_intern(&file->free_rows, name.text, name.length) == NAME_NO_MEMORY)
        return proxilp_error_no_memory();
    if (file->free_rows.count == before && span_equals(name, file->objective))
        return ERROR_AT(reader->lines.where, DUPLICATE_NAME, "the objective '%.*s' is declared twice",
                        SHOWN(name));
    if (!file->objective.length)
        file->objective = name;
    return place_error(reader->lines.where,
                       proxilp_limits_check(file->program.limits, PROXILP_LIMIT_ROWS, before));
}

static proxilp_error *read_row(mps_reader *reader) {
    line_reader *lines = &reader->lines;
    sheet *program = &reader->file->program;
    lines_drop_comment(lines, 2);
    char kind = upper_case(*lines->field[0].text);
    if (lines->count == 6 && span_is(lines->field[0], "N") && span_is_number(lines->field[2]))
        return unsupported_error(lines->where, "multiple objectives", lines_rest(lines, 0));
    if (span_is_any(lines->field[0], "S1 S2 S3"))
        return unsupported_error(lines->where, ORDERED_SETS, lines->field[0]);
    if (lines->count != 2 || lines->field[0].length != 1 || !strchr("ELGN", kind))
        return lines_expected(lines, "N, E, L or G and a row's name");
    name_span name = lines->field[1];
    proxilp_error *error = check_name_length(lines->where, name);
    if (error || kind == 'N')
        return error ? error : add_free_row(reader, name);
    error = sheet_add_row(program, lines->where, 0, 0);
    if (error)
        return error;
    if (!reserve_item(&reader->file->kind, program->rows - 1, &reader->kind_room, 1) ||
        !names_append(&program->row_names, name.text, name.length))
        return proxilp_error_no_memory();
    reader->file->kind[program->rows - 1] = kind;
    return NULL;
}

static proxilp_error *apply_bound(sheet *program, place where, int column, bound_type type, double value) {
    double *lower = &program->lower[column], *upper = &program->upper[column];
    bool sets_lower = type != BOUND_UP && type != BOUND_UI && type != BOUND_PL;
    if (sets_lower)
        *lower = type == BOUND_BV ? 0 : type >= BOUND_FR ? -INFINITY : value;
    if (type != BOUND_LO && type != BOUND_LI && type != BOUND_MI)
        *upper = type == BOUND_BV ? 1 : type >= BOUND_FR ? INFINITY : value;
    if (type == BOUND_UI || type == BOUND_LI || type == BOUND_BV)
        program->integer[column] = true;
    program->said[column] |= SAID_BOUND | (sets_lower ? SAID_LOWER : 0);
    return check_sides(where, *lower, *upper);
}

static proxilp_error *unclear_round_error(const mps_reader *reader, int row) {
    return ERROR_AT(((place){reader->lines.where.text, reader->rounds[row].line}), DUPLICATE_NAME,
                    "the row '%s' is declared more than once, and it is unclear which is meant here",
                    names_get(&reader->file->program.row_names, row));
}

proxilp_error *mps_close_rounds(mps_reader *reader) {
    for (int row = 0; reader->rounds && row < reader->file->program.rows; row++)
        if (reader->rounds[row].line)
            return unclear_round_error(reader, row);
    return NULL;
}

/* Moves from the first row of a name to the one whose turn it is. */
static proxilp_error *take_turn(mps_reader *reader, const mps_pending *item, int *row) {
    int first = *row;
    mps_round *round = &reader->rounds[first];
    if (!round->line)
        *round = (mps_round){first, item->detail, item->line};
    if (round->detail != item->detail)
        return unclear_round_error(reader, first);
    *row = round->next;
    round->next = reader->file->program.namesake[*row];
    if (round->next == first)
        round->line = 0;
    return NULL;
}

/* Writers leave a column out of COLUMNS when it has no entry. */
static proxilp_error *add_bounded_column(mps_reader *reader, place where, name_span name, int *column) {
    sheet *program = &reader->file->program;
    *column = reader->is_core ? speller_find(&reader->names, NAME_COLUMN, name) : NAME_MISSING;
    if (*column >= 0)
        return NULL;
    if (span_equals(name, reader->file->bound_set) || span_has_odd_space(name))
        return unknown_name_error(where, "column", name);
    proxilp_error *error = check_name_length(where, name);
    if (error)
        return error;
    *column = names_intern(&program->column_names, name.text, name.length);
    if (*column == NAME_NO_MEMORY)
        return proxilp_error_no_memory();
    if (*column < program->columns)
        return NULL;
    reader->only_bounded++;
    return sheet_add_column(program, where);
}

static proxilp_error *apply(mps_reader *reader, place where, int found, const mps_pending *item) {
    mps_file *file = reader->file;
    switch (reader->section) {
    case SECTION_COLUMNS:
        return sheet_add_entry(&file->program, where, found, item->detail, item->value);
    case SECTION_RHS:
        file->rhs[found] = item->value;
        break;
    case SECTION_RANGES:
        file->range[found] = item->value;
        break;
    default:
        return apply_bound(&file->program, where, found, (bound_type)item->detail, item->value);
    }
    double *lower = &file->program.row_lower[found], *upper = &file->program.row_upper[found];
    if (!mps_row_sides(file->kind[found], file->rhs[found], file->range ? file->range[found] : NAN, lower,
                       upper))
        sheet_note_rounding(&file->program, where);
    return check_sides(where, *lower, *upper);
}

proxilp_error *mps_flush(mps_reader *reader) {
    const mps_file *file = reader->file;
    bool bounds = reader->section == SECTION_BOUNDS;
    int found[MPS_BATCH], count = reader->waiting;
    reader->waiting = 0;
    names_find_many(bounds ? &file->program.column_names : &file->program.row_names, count, reader->name,
                    found);
    for (int k = 0; k < count; k++) {
        place where = {reader->lines.where.text, reader->pending[k].line};
        proxilp_error *error = NULL;
        if (found[k] < 0 && bounds)
            error = add_bounded_column(reader, where, reader->name[k], &found[k]);
        else if (found[k] < 0 && span_find(&file->free_rows, reader->name[k]) < 0)
            error = unknown_name_error(where, "row", reader->name[k]);
        else if (found[k] >= 0 && !bounds && reader->rounds)
            error = take_turn(reader, &reader->pending[k], &found[k]);
        if (!error && found[k] >= 0)
            error = apply(reader, where, found[k], &reader->pending[k]);
        if (error) {
            reader->lines.where = where;
            return error;
        }
    }
    return NULL;
}

static proxilp_error *defer(mps_reader *reader, name_span name, double value, int detail) {
    reader->name[reader->waiting] = name;
    reader->pending[reader->waiting++] = (mps_pending){value, reader->lines.where.line, detail};
    return reader->waiting == MPS_BATCH ? mps_flush(reader) : NULL;
}

static name_span declared_spelling(mps_reader *reader, name_span row) {
    for (name_kind kind = NAME_ROW; reader->is_core && kind <= NAME_FREE_ROW; kind++) {
        int found = speller_find(&reader->names, kind, row);
        if (found >= 0)
            return span_of(names_get(reader->names.table[kind], found));
    }
    return row;
}

static proxilp_error *read_pair(mps_reader *reader, name_span row, name_span number) {
    mps_file *file = reader->file;
    place where = reader->lines.where;
    bool in_objective = span_equals(row, file->objective), is_entry = reader->section == SECTION_COLUMNS;
    double value = 0;
    proxilp_error *error = is_entry || (in_objective && reader->section == SECTION_RHS)
                               ? read_finite_number(where, number, &value)
                               : sheet_read_side(&file->program, where, number, &value);
    if (error || !in_objective)
        return error ? error : defer(reader, row, value, reader->column);
    if (reader->section == SECTION_RHS)
        file->program.offset = 0 - value;
    if (!is_entry)
        return NULL;
    double *cost = &file->program.cost[reader->column];
    if (*cost == 0) {
        *cost = value;
        return NULL;
    }
    file->repeats = true;
    return number_add(*cost, value, cost) ? NULL : inexact_result_error(where);
}

static bool is_row(const mps_file *file, name_span name) {
    return span_find(&file->program.row_names, name) >= 0 || span_find(&file->free_rows, name) >= 0;
}

/* A comment may follow a pair, but a row's name may start like one. */
static void drop_comment_after_pairs(mps_reader *reader, int first_pair) {
    line_reader *lines = &reader->lines;
    for (int field = first_pair + 2; field < lines->count && field <= first_pair + 4; field += 2) {
        char first = *lines->field[field].text;
        if ((first == '$' || first == '*') && !is_row(reader->file, lines->field[field]))
            lines->count = field;
    }
}

static proxilp_error *read_pairs(mps_reader *reader, int first) {
    const line_reader *lines = &reader->lines;
    proxilp_error *error = NULL;
    for (int field = first; !error && field < lines->count; field += 2)
        error = read_pair(reader, declared_spelling(reader, lines->field[field]), lines->field[field + 1]);
    return error;
}

static proxilp_error *read_marker(mps_reader *reader) {
    line_reader *lines = &reader->lines;
    lines_drop_comment(lines, 3);
    name_span word = lines->field[(lines->count < LINE_FIELDS ? lines->count : LINE_FIELDS) - 1];
    if (span_is_any(word, "'SOSORG' 'SOSEND'"))
        return unsupported_error(lines->where, ORDERED_SETS, word);
    reader->between_markers = span_is_any(word, "'INTORG' INTORG \"INTORG\"");
    if (reader->between_markers || span_is_any(word, "'INTEND' INTEND \"INTEND\""))
        return NULL;
    return lines_expected(lines, "'INTORG' or 'INTEND' after 'MARKER'");
}

static bool is_marker(const line_reader *lines) {
    if (lines->count < 2)
        return false;
    if (span_is(lines->field[0], "'MARKER'"))
        return true;
    if (lines->count < 3 || (unsigned)(*lines->field[2].text - '+') <= '9' - '+') /* it starts a number */
        return false;
    return span_is_any(lines->field[1], "'MARKER' MARKER \"MARKER\"") || span_is(lines->field[2], "'MARKER'");
}

static proxilp_error *move_to_column(mps_reader *reader, name_span name) {
    sheet *program = &reader->file->program;
    proxilp_error *error = check_name_length(reader->lines.where, name);
    if (error)
        return error;
    if (!program->by_columns)
        reader->column = names_intern(&program->column_names, name.text, name.length);
    else if (names_append(&program->column_names, name.text, name.length))
        reader->column = program->columns;
    else
        reader->column = NAME_NO_MEMORY;
    if (reader->column == NAME_NO_MEMORY)
        return proxilp_error_no_memory();
    reader->column_name = name;
    return reader->column == program->columns ? sheet_add_column(program, reader->lines.where) : NULL;
}

static proxilp_error *read_entries(mps_reader *reader) {
    line_reader *lines = &reader->lines;
    if (is_marker(lines))
        return read_marker(reader);
    /* In the fixed layout, a blank name repeats the one before. */
    int named = !lines->fixed || lines->count % 2 || !reader->column_name.length;
    drop_comment_after_pairs(reader, named);
    if (lines->count - named != 2 && lines->count - named != 4)
        return lines_expected(lines, "a column, then one or two rows with a value each");
    if (named && !span_equals(lines->field[0], reader->column_name)) {
        proxilp_error *error = move_to_column(reader, lines->field[0]);
        if (error)
            return error;
    }
    if (reader->between_markers)
        reader->file->program.integer[reader->column] = true;
    return read_pairs(reader, named);
}

/* A file may hold several sets of right-hand sides, ranges or bounds. The first is the model's. */
static bool is_first_set(mps_reader *reader, name_span *first, name_span name) {
    if (!first->length)
        *first = name;
    if (span_equals(name, *first))
        return true;
    if (!reader->ignored_set.length)
        reader->ignored_set = name;
    return false;
}

/* The set's name may be left out. */
static proxilp_error *read_sides(mps_reader *reader) {
    line_reader *lines = &reader->lines;
    mps_file *file = reader->file;
    int fields = lines->count;
    drop_comment_after_pairs(reader, 1);
    if (lines->count == fields)
        drop_comment_after_pairs(reader, 0);
    if (lines->count < 2 || lines->count > 5)
        return lines_expected(lines, "a set's name, then one or two rows with a value each");
    int named = lines->count % 2;
    name_span *set = reader->section == SECTION_RHS ? &file->rhs_set : &file->range_set;
    if (!named || is_first_set(reader, set, lines->field[0]))
        return read_pairs(reader, named);
    /* A line that is skipped must still make sense, or a slip would drop a right-hand side. */
    if (!is_row(file, lines->field[1]))
        return unknown_name_error(lines->where, "row", lines->field[1]);
    return NULL;
}

static bound_type find_bound_type(name_span word) {
    static const char names[BOUND_TYPES][3] = {"UP", "LO", "FX", "UI", "LI", "FR", "MI", "PL", "BV"};
    if (word.length != 2)
        return BOUND_TYPES;
    int type = 0;
    while (type < BOUND_TYPES &&
           (upper_case(word.text[0]) != names[type][0] || upper_case(word.text[1]) != names[type][1]))
        type++;
    return (bound_type)type;
}

static bool is_column(const mps_reader *reader, name_span name) {
    return span_find(&reader->file->program.column_names, name) >= 0;
}

/* Where the column stands: the set's name may be left out, and a type that needs no value may have one. */
static int find_bound_column(const mps_reader *reader, bool needs_value) {
    const line_reader *lines = &reader->lines;
    if (lines->count != 3)
        return lines->count == 2 ? 1 : 2;
    if (needs_value)
        return 1;
    return span_is_number(lines->field[2]) && !is_column(reader, lines->field[2]) ? 1 : 2;
}

static proxilp_error *read_bound(mps_reader *reader) {
    line_reader *lines = &reader->lines;
    bound_type type = find_bound_type(lines->field[0]);
    if (type == BOUND_TYPES && span_is_any(lines->field[0], "SC SI"))
        return unsupported_error(lines->where, "semicontinuous columns", lines->field[0]);
    bool needs_value = type < BOUND_FR;
    lines_drop_comment(lines, 4);
    lines_drop_comment(lines, 3);
    if (type == BOUND_TYPES || lines->count < 2 + needs_value || lines->count > 4)
        return lines_expected(lines, "a bound's type, a set's name, a column and a value");
    int at = find_bound_column(reader, needs_value);
    name_span column = lines->field[at];
    double value = 0;
    proxilp_error *error = NULL;
    if (at + 1 < lines->count)
        error = sheet_read_side(&reader->file->program, lines->where, lines->field[at + 1], &value);
    if (error)
        return error;
    if (at == 1 || is_first_set(reader, &reader->file->bound_set, lines->field[1]))
        return defer(reader, column, value, (int)type);
    return is_column(reader, column) ? NULL : unknown_name_error(lines->where, "column", column);
}

proxilp_error *mps_read_data(mps_reader *reader) {
    proxilp_error *error = reader->lines.fixed ? lines_split_data(&reader->lines) : NULL;
    if (error)
        return error;
    switch (reader->section) {
    case SECTION_ROWS:
        return read_row(reader);
    case SECTION_COLUMNS:
        return read_entries(reader);
    case SECTION_BOUNDS:
        return read_bound(reader);
    default:
        return read_sides(reader);
    }
}
