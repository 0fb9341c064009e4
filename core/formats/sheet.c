#include "core/formats/sheet.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/tolerance.h"
#include "core/formats/number_text.h"
#include "core/model/model.h"

static int doubled(int count, int64_t most) {
    int64_t room = 2 * (int64_t)count + 64;
    room = room < most ? room : most;
    return room < INT_MAX ? (int)room : INT_MAX;
}

bool reserve_item(void *pointer, int count, int *room, size_t size) {
    if (count < *room)
        return true;
    int more = doubled(count, INT_MAX);
    if (count == more || !array_resize(pointer, (size_t)more, size))
        return false;
    *room = more;
    return true;
}

proxilp_error *sheet_open(sheet *program, const proxilp_limits *limits) {
    *program = (sheet){.model = proxilp_model_new(limits), .limits = limits};
    return program->model ? NULL : proxilp_error_no_memory();
}

static void release_columns(sheet *program) {
    free(program->cost);
    free(program->lower);
    free(program->upper);
    free(program->integer);
    free(program->said);
    program->cost = program->lower = program->upper = NULL;
    program->integer = NULL;
    program->said = NULL;
}

static void release_matrix(sheet *program) {
    free(program->row_lower);
    free(program->row_upper);
    free(program->start);
    free(program->entry_column);
    free(program->entry_row);
    free(program->entry_value);
    program->row_lower = program->row_upper = program->entry_value = NULL;
    program->start = program->entry_column = program->entry_row = NULL;
}

void sheet_release(sheet *program) {
    release_columns(program);
    release_matrix(program);
    names_release(&program->column_names);
    names_release(&program->row_names);
    free(program->namesake);
    sides_release(&program->rounded);
    proxilp_model_free(program->model);
    *program = (sheet){0};
}

/* Room never passes the limit, so the limit needs a look only when the room is used up. */
static proxilp_error *widen(const sheet *program, place where, proxilp_limit limit, int *room) {
    proxilp_error *error = proxilp_limits_check(program->limits, limit, *room + 1.0);
    if (!error)
        *room = doubled(*room, proxilp_limits_get(program->limits, limit));
    return place_error(where, error);
}

proxilp_error *sheet_add_column(sheet *program, place where) {
    if (program->columns == program->column_room) {
        proxilp_error *error = widen(program, where, PROXILP_LIMIT_COLUMNS, &program->column_room);
        if (error)
            return error;
        size_t room = (size_t)program->column_room;
        if (!array_resize(&program->cost, room, sizeof(double)) ||
            !array_resize(&program->lower, room, sizeof(double)) ||
            !array_resize(&program->upper, room, sizeof(double)) ||
            !array_resize(&program->integer, room, sizeof(bool)) || !array_resize(&program->said, room, 1) ||
            (program->by_columns && !array_resize(&program->start, room + 1, sizeof(int))))
            return proxilp_error_no_memory();
    }
    int column = program->columns++;
    program->cost[column] = program->lower[column] = 0;
    program->upper[column] = INFINITY;
    program->integer[column] = false;
    program->said[column] = 0;
    if (program->by_columns)
        program->start[column + 1] = 0; /* a count, until the model is filled */
    return NULL;
}

proxilp_error *sheet_add_row(sheet *program, place where, double lower, double upper) {
    if (program->rows == program->row_room) {
        proxilp_error *error = widen(program, where, PROXILP_LIMIT_ROWS, &program->row_room);
        if (error)
            return error;
        if (!array_resize(&program->row_lower, (size_t)program->row_room, sizeof(double)) ||
            !array_resize(&program->row_upper, (size_t)program->row_room, sizeof(double)))
            return proxilp_error_no_memory();
    }
    program->row_lower[program->rows] = lower;
    program->row_upper[program->rows++] = upper;
    return NULL;
}

proxilp_error *sheet_add_entry(sheet *program, place where, int row, int column, double value) {
    if (value == 0)
        return NULL;
    if (program->entries == program->entry_room) {
        proxilp_error *error = widen(program, where, PROXILP_LIMIT_NONZEROS, &program->entry_room);
        if (error)
            return error;
        size_t room = (size_t)program->entry_room;
        if (!array_resize(&program->entry_row, room, sizeof(int)) ||
            !array_resize(&program->entry_value, room, sizeof(double)) ||
            (!program->by_columns && !array_resize(&program->entry_column, room, sizeof(int))))
            return proxilp_error_no_memory();
    }
    if (program->by_columns)
        program->start[column + 1]++;
    else
        program->entry_column[program->entries] = column;
    program->entry_row[program->entries] = row;
    program->entry_value[program->entries++] = value;
    return NULL;
}

proxilp_error *sheet_read_side(sheet *program, place where, name_span word, double *value) {
    proxilp_code code = number_from_word(word.text, word.length, value);
    if (code == PROXILP_ERROR_SYNTAX)
        return read_number(where, word, value);
    proxilp_error **held = code == PROXILP_OK ? NULL : sides_free_place(&program->rounded, *value);
    if (held)
        *held = read_number(where, word, value);
    return NULL;
}

void sheet_note_rounding(sheet *program, place where) {
    if (!program->rounded.ordinary)
        program->rounded.ordinary = inexact_result_error(where);
}

proxilp_error *sheet_add_to_side(sheet *program, place where, double constant, double *side) {
    bool was_large = fmax(fabs(constant), fabs(*side)) >= EXACT_INTEGER_LIMIT;
    if (!number_add(*side, constant, side))
        sheet_note_rounding(program, where);
    /* Numbers that cancel would hide their rounding from the check of the finished model. */
    bool has_rounded = program->rounded.ordinary || program->rounded.largest;
    if (has_rounded && was_large && fabs(*side) < EXACT_INTEGER_LIMIT)
        return inexact_result_error(where);
    return NULL;
}

typedef struct {
    int last_row, copies;
} name_use;

static bool append_copy(name_table *names, const name_table *given, const char *name, name_use *use) {
    char made[PROXILP_NAME_SIZE];
    size_t length = 0;
    do
        length = (size_t)snprintf(made, sizeof made, "%s~%d", name, ++use->copies);
    while (names_find(given, made, length) >= 0);
    return names_append(names, made, length);
}

static bool rename_repeats(sheet *program, const name_table *written) {
    name_table given = {0};
    name_use *uses = array_zeros((size_t)written->count, sizeof *uses);
    int *namesake = program->namesake = array_new((size_t)written->count, sizeof *namesake);
    bool ok = uses && namesake;
    for (int row = 0; ok && row < written->count; row++)
        ok = names_intern(&given, names_get(written, row), strlen(names_get(written, row))) >= 0;
    for (int row = 0; ok && row < written->count; row++) {
        name_span name = span_of(names_get(written, row));
        name_use *use = &uses[span_find(&given, name)];
        if (use->copies) {
            namesake[row] = namesake[use->last_row];
            namesake[use->last_row] = row;
            ok = append_copy(&program->row_names, &given, name.text, use);
        } else {
            namesake[row] = row;
            use->copies = 1;
            ok = names_append(&program->row_names, name.text, name.length);
        }
        use->last_row = row;
    }
    names_release(&given);
    free(uses);
    return ok && names_index(&program->row_names) == NAME_MISSING;
}

proxilp_error *sheet_index_rows(sheet *program) {
    int repeat = names_index(&program->row_names);
    if (repeat < 0)
        return repeat == NAME_MISSING ? NULL : proxilp_error_no_memory();
    name_table written = program->row_names;
    program->row_names = (name_table){0};
    proxilp_error *error = rename_repeats(program, &written) ? NULL : proxilp_error_no_memory();
    if (!error)
        error = proxilp_model_add_warning(
            program->model, "several rows are named '%s'; all are kept, the second as '%s'",
            names_get(&written, repeat), names_get(&program->row_names, repeat));
    names_release(&written);
    return error;
}

proxilp_error *check_sides(place where, double lower, double upper) {
    if (lower < NO_BOUND_FROM && upper > -NO_BOUND_FROM)
        return NULL;
    return ERROR_AT(where, INVALID_MODEL, "no value can be %s",
                    lower < NO_BOUND_FROM ? "at most minus infinity" : "at least infinity");
}

static proxilp_error *fill_matrix(sheet *program) {
    if (program->entries == 0)
        return NULL;
    if (!program->by_columns)
        return proxilp_model_add_entries(program->model, program->entries, program->entry_row,
                                         program->entry_column, program->entry_value);
    program->start[0] = 0;
    for (int column = 0; column < program->columns; column++)
        program->start[column + 1] += program->start[column];
    return proxilp_model_set_matrix_by_columns(program->model, program->start, program->entry_row,
                                               program->entry_value);
}

proxilp_error *sheet_fill_model(sheet *program) {
    proxilp_model *model = program->model;
    for (int column = 0; column < program->columns; column++)
        sides_open(&program->lower[column], &program->upper[column]);
    for (int row = 0; row < program->rows; row++)
        sides_open(&program->row_lower[row], &program->row_upper[row]);
    proxilp_error *error = proxilp_model_add_columns(model, program->columns, program->cost, program->lower,
                                                     program->upper, program->integer);
    release_columns(program);
    if (!error)
        error = proxilp_model_add_rows(model, program->rows, program->row_lower, program->row_upper);
    if (!error)
        error = proxilp_model_set_offset(model, program->offset);
    if (error)
        return error;
    names_drop_index(&program->column_names);
    names_drop_index(&program->row_names);
    model_adopt_column_names(model, &program->column_names);
    model_adopt_row_names(model, &program->row_names);
    error = fill_matrix(program);
    release_matrix(program);
    return error;
}

proxilp_error *sheet_finish(sheet *program, const proxilp_text *text, proxilp_model **model) {
    proxilp_error *error =
        proxilp_error_at(proxilp_model_finish(program->model), "%s", proxilp_text_name(text));
    if (!error)
        error = sides_check_rounding(program->model, &program->rounded);
    if (error)
        return error;
    *model = program->model;
    program->model = NULL;
    return NULL;
}
