/* A flat program while it is being read. It grows within the limits, and then moves into a model. */
#ifndef PROXILP_FORMATS_SHEET_H
#define PROXILP_FORMATS_SHEET_H

#include "core/base/array.h"
#include "core/formats/lines.h"
#include "core/formats/sides.h"

/* What the file has said about a column. */
enum { SAID_BOUND = 1, SAID_LOWER = 2, SAID_BINARY = 4 };

typedef struct {
    proxilp_model *model; /* takes the name, the sense and warnings at once */
    const proxilp_limits *limits;
    name_table column_names, row_names; /* the reader's to fill */
    int columns, rows, entries;
    int column_room, row_room, entry_room;
    double offset;
    int *namesake; /* of each row, the next that was given its name, in a ring; NULL when all differ */
    held_refusals rounded;

    double *cost, *lower, *upper;
    bool *integer;
    uint8_t *said;
    double *row_lower, *row_upper;

    /* Entries that come column by column need only each column's start; others each have a column. */
    bool by_columns;
    int *start, *entry_column, *entry_row;
    double *entry_value;
} sheet;

proxilp_error *sheet_open(sheet *program, const proxilp_limits *limits);
void sheet_release(sheet *program);

/* A continuous column from 0 up, with no cost. */
proxilp_error *sheet_add_column(sheet *program, place where);
proxilp_error *sheet_add_row(sheet *program, place where, double lower, double upper);
/* A zero is dropped. */
proxilp_error *sheet_add_entry(sheet *program, place where, int row, int column, double value);
/* Reads a bound or a side, which may have to be rounded. */
proxilp_error *sheet_read_side(sheet *program, place where, name_span word, double *value);
/* For a side whose sum number_add refused. */
void sheet_note_rounding(sheet *program, place where);
/* Adds a constant to a side, either of which may have been rounded. */
proxilp_error *sheet_add_to_side(sheet *program, place where, double constant, double *side);
/* Indexes the rows' names. One that repeats an earlier one becomes NAME~2, NAME~3, ..., with a warning. */
proxilp_error *sheet_index_rows(sheet *program);
/* Refuses a lower bound of plus infinity, and the like. */
proxilp_error *check_sides(place where, double lower, double upper);

/* Moves the columns, rows, entries and names into the model. */
proxilp_error *sheet_fill_model(sheet *program);
/* Finishes the model and gives it up. An error names the text. */
proxilp_error *sheet_finish(sheet *program, const proxilp_text *text, proxilp_model **model);

/* Makes room for item number `count` in the array that `pointer` points to. */
bool reserve_item(void *pointer, int count, int *room, size_t size);

#endif
