/* What the stages of a factorisation share. Until all pivots are known, the factors hold rows, not slots. */
#ifndef PROXILP_LP_LU_BUILD_H
#define PROXILP_LP_LU_BUILD_H

#include "core/lp/lu.h"

/* The slot of a row without a pivot, and the count of a column with one. */
enum { OPEN_ROW = INT_MAX, PLACED_COLUMN = -1 };

/* Makes the open columns of both factors those of a pivot of column j on this row. */
void lu_close_pivot(lu *lu, const basis_matrix *basis, int j, int row, double pivot);

/* Pivots on the columns that have a positive count left. False without memory. */
bool nucleus_eliminate(lu *lu, const basis_matrix *basis);
void nucleus_free(nucleus *nucleus);

#endif
