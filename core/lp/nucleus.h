/* The part of a basis that has no singletons, while it is eliminated. Its rows and columns have numbers of
 * their own, from 0. */
#ifndef PROXILP_LP_NUCLEUS_H
#define PROXILP_LP_NUCLEUS_H

#include "core/lp/lu_build.h"

/* What is this much smaller than the terms that it came from has cancelled. */
#define NUCLEUS_CANCELLED 1e-15

/* Doubly linked lists of the rows, or of the columns, that have the same count. Nodes past the items are the
 * lists' heads. */
typedef struct {
    int *next, *previous, items;
} count_lists;

struct nucleus {
    lu *lu;
    const basis_matrix *basis;
    int rows, columns, rows_left, columns_left, first_slot, capacity;
    int *row_name, *column_name; /* in the basis; a column that is done has -1 */
    int *row_number;             /* by row of the basis */

    /* A column starts with its `closed` entries, in rows that have a pivot. Rows list open entries alone. */
    segments by_column, by_row;
    int *closed;
    double *largest; /* by column: of its open entries, or negative while unknown */
    double *zero;    /* by column: the largest that counts as singular */
    count_lists row_lists, column_lists;

    double *multiplier; /* by row; zero between pivots */
    int *visit;         /* by row: the column whose update met it last */
    double *dense;
    size_t dense_capacity;
};

/* Opens the columns of both factors for a pivot in column c, and writes the closed entries to the upper one.
 * Leaves room for an entry in each row. False without memory. */
bool nucleus_open_pivot(nucleus *nucleus, int c);

/* nucleus_dense.c: eliminates all that is left as a full matrix. False without memory. */
bool nucleus_finish_densely(nucleus *nucleus);

#endif
