/* Solves with a basis of [A I]: an explicit inverse for few rows, sparse LU factors for many. A basic
 * variable's position is the row that it was pivoted on. */
#ifndef PROXILP_LP_FACTOR_H
#define PROXILP_LP_FACTOR_H

#include "core/base/sparse.h"

/* A pivot this small, against its column's entries, is taken for a zero. */
#define FACTOR_SINGULAR 1e-13
enum { INVERSE_MOST_ROWS = 48, LU_MOST_UPDATES = 100 };

typedef struct {
    int rows, stride, capacity;
    double *entry;  /* by rows, each padded with zeros to a multiple of four */
    double *norm;   /* each row's squared length, or 0 while unknown */
    double *buffer; /* one padded row */
} inverse;

typedef struct {
    int rows, capacity;
    sparse lower, upper, upper_rows, updates, basis_rows;
    int *lower_row, *upper_row, *update_row;
    int *step; /* of each row in `upper`; negative for none */
    double *reciprocal, *update_reciprocal;
    int *row_count, *column_count, *queue, *pattern;
    bool *seen;
    double *work;
} lu;

/* Both builders take head[i] >= 0 for each row whose own variable is basic and -1 elsewhere, and place
 * as many of the `count` columns as are independent on the other rows. False without memory. */
bool inverse_build(inverse *inverse, const sparse *columns, int rows, const int *basic, int count, int *head);
void inverse_solve(inverse *inverse, double *vector);
void inverse_solve_column(const inverse *inverse, const sparse *columns, int column, double *result);
void inverse_solve_unit(const inverse *inverse, int row, double *result);
void inverse_solve_transposed(inverse *inverse, double *vector);
double inverse_measure_row(inverse *inverse, int position);
/* `solved` is the entering column after a solve, and `pattern` lists its nonzeros. */
void inverse_update(inverse *inverse, int position, const double *solved, const int *pattern, int count);
bool inverse_copy(inverse *to, const inverse *from);
void inverse_release(inverse *inverse);

bool lu_build(lu *lu, const sparse *columns, int rows, const int *basic, int count, int *head);
void lu_solve(const lu *lu, double *vector);
void lu_solve_transposed(const lu *lu, double *vector);
bool lu_update(lu *lu, int position, const double *solved, const int *pattern, int count);
/* Takes back all updates but the first `count`. */
void lu_rewind(lu *lu, int count);
/* True when new factors would be cheaper than solving through the updates. */
bool lu_is_worn(const lu *lu);
void lu_release(lu *lu);

#endif
