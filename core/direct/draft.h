/* A copy of a program that can be changed, and grown within the room it was given. */
#ifndef PROXILP_DIRECT_DRAFT_H
#define PROXILP_DIRECT_DRAFT_H

#include <stddef.h>

#include "core/base/program.h"

typedef struct {
    program program; /* a view of the arrays below */
    int *start, *index;
    double *value, *row_lower, *row_upper, *cost, *lower, *upper;
    bool *integer;
} draft;

typedef struct {
    size_t rows, columns, entries;
} draft_room;

/* Has the source's columns, and its rows too if `with_rows`. Without `integer`, no column is.
 * Release it with free(). NULL without memory. */
draft *draft_new(const program *source, bool with_rows, draft_room extra);

/* Returns the number of the column. */
int draft_add_column(draft *draft, double cost, double lower, double upper, bool integer);
void draft_add_row(draft *draft, double lower, double upper);
/* Appends to the last row, unless the value is zero. */
void draft_add_entry(draft *draft, int column, double value);
/* Appends the entries of a row of `source` to the last row. */
void draft_add_entries(draft *draft, const program *source, int row);

#endif
