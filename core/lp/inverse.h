/* The explicit inverse of a small basis. Its rows give exact steepest-edge weights for nothing. */
#ifndef PROXILP_LP_INVERSE_H
#define PROXILP_LP_INVERSE_H

#include "core/lp/factor.h"

enum { INVERSE_MOST_ROWS = 48, INVERSE_MOST_UPDATES = 100 };

typedef struct {
    int rows, stride, capacity;
    double *entry;  /* by rows, each padded with zeros to a multiple of four */
    double *norm;   /* each row's squared length, or 0 while unknown */
    double *buffer; /* one padded row */
} inverse;

/* False without memory. */
bool inverse_build(inverse *inverse, const basis_matrix *basis);
void inverse_solve(inverse *inverse, double *vector);
void inverse_solve_transposed(inverse *inverse, double *vector);
void inverse_solve_column(inverse *inverse, packed column, packed *solved);
void inverse_row(const inverse *inverse, int position, packed *row);
double inverse_measure_row(inverse *inverse, int position);
/* `solved` is the entering column after a solve, and `pivot` its entry at the position. */
void inverse_update(inverse *inverse, int position, const packed *solved, double pivot);
bool inverse_copy(inverse *to, const inverse *from);
void inverse_release(inverse *inverse);

#endif
