/* A copy of a program that can be changed, and grown within the room it was given. */
#ifndef PROXILP_DIRECT_SKETCH_H
#define PROXILP_DIRECT_SKETCH_H

#include <stddef.h>

#include "core/base/program.h"

typedef struct {
    program program; /* a view of the arrays below */
    int *start, *index;
    double *value, *row_lower, *row_upper, *cost, *lower, *upper;
    bool *integer;
} sketch;

typedef struct {
    size_t rows, columns, entries;
} sketch_room;

/* Has the source's columns, and its rows too if `with_rows`. Without `integer`, no column is.
 * Release it with free(). NULL without memory. */
sketch *sketch_new(const program *source, bool with_rows, sketch_room extra);

/* Returns the number of the column. */
int sketch_add_column(sketch *sketch, double cost, double lower, double upper, bool integer);
void sketch_add_row(sketch *sketch, double lower, double upper);
/* Appends to the last row, unless the value is zero. */
void sketch_add_entry(sketch *sketch, int column, double value);
/* Appends the entries of a row of `source` to the last row. */
void sketch_add_entries(sketch *sketch, const program *source, int row);

#endif
