/* The inverse of a basis of the system r - Ax = 0, as a product of elementary matrices. */
#ifndef PROXILP_EXACT_RATIONAL_BASIS_H
#define PROXILP_EXACT_RATIONAL_BASIS_H

#include "core/exact/rational.h"

typedef struct {
    int row;
    mpq_t value;
} eta_entry;

typedef struct {
    const rational_program *program;
    int *head;        /* the basic variable at each position */
    int updates;      /* since the last inversion */
    eta_entry *entry; /* each elementary matrix is its pivot, then the rest of its column */
    size_t entries, capacity;
    size_t *eta_start;
    int etas;
    mpq_t product;
} rational_basis;

enum { RATIONAL_BASIS_UPDATES = 24 };

/* Release the basis whatever this returns. False without memory. */
bool rational_basis_init(rational_basis *basis, const rational_program *program);
void rational_basis_release(rational_basis *basis);

/* Inverts the basis that `status` marks with LP_BASIC, and repairs both if it is singular or miscounted.
 * `work` has one number for each row. VERDICT_OPTIMAL when done. */
verdict rational_basis_invert(rational_basis *basis, uint8_t *status, mpq_t *work, stop_signal stop);

/* Multiply by the inverse, in place, from the left and from the right. */
void rational_basis_solve(rational_basis *basis, mpq_t *column);
void rational_basis_solve_row(rational_basis *basis, mpq_t *row);
/* The inverse times the variable's column. */
void rational_basis_column(rational_basis *basis, int variable, mpq_t *column);

/* Puts the variable, with the column from above, at `position`; at most RATIONAL_BASIS_UPDATES times
 * after an inversion. False without memory. */
bool rational_basis_replace(rational_basis *basis, int position, int variable, mpq_t *column);

#endif
