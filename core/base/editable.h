/* A copy of a program that can be changed, and grown within the room it was given. */
#ifndef PROXILP_BASE_EDITABLE_H
#define PROXILP_BASE_EDITABLE_H

#include <stddef.h>

#include "core/base/program.h"

typedef struct {
    program program; /* a view of the arrays below; first, so that freeing it frees them */
    int *start, *index;
    double *value, *row_lower, *row_upper, *cost, *lower, *upper;
    bool *integer;
} editable;

typedef struct {
    size_t rows, columns, entries;
} editable_room;

/* Has the source's columns, and its rows too if `with_rows`. Without `integer`, no column is.
 * Release it with free(). NULL without memory. */
editable *editable_new(const program *source, bool with_rows, editable_room extra);

/* Returns the number of the column. */
int editable_add_column(editable *copy, double cost, double lower, double upper, bool integer);
void editable_add_row(editable *copy, double lower, double upper);
/* Appends to the last row, unless the value is zero. */
void editable_add_entry(editable *copy, int column, double value);
/* Appends the entries of a row of `source` to the last row. */
void editable_add_entries(editable *copy, const program *source, int row);

#endif
