#include "core/formats/sheet.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/tolerance.h"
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

proxilp_error *sheet_finish(sheet *program, proxilp_model **model) {
    proxilp_error *error = proxilp_model_finish(program->model);
    if (error)
        return error;
    *model = program->model;
    program->model = NULL;
    return NULL;
}
