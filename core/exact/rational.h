/* Programs in rational numbers. */
#ifndef PROXILP_EXACT_RATIONAL_H
#define PROXILP_EXACT_RATIONAL_H

#include <gmp.h>
#include <stddef.h>

#include "core/base/program.h"

/* Arrays of zeros. NULL without memory; freeing NULL does nothing. */
mpq_t *rationals_new(size_t count);
void rationals_free(mpq_t *numbers, size_t count);
mpz_t *integers_new(size_t count);
void integers_free(mpz_t *numbers, size_t count);

/* The number that a finite double stands for: 0.1 is 1/10. False when it is no short fraction or decimal,
 * so that it probably carries a rounding error; `number` is then the double itself. */
bool rational_read(mpq_t number, double value);

/* At most `number`, and within 2^-62 of its size. Whole numbers below 2^64 are exact. */
long double rational_below(const mpq_t number);
/* The nearest double, or nearly so. */
double rational_near(const mpq_t number);

typedef enum {
    SIDES_FORGIVING, /* those with rounding errors are widened a little, so that noise cannot decide */
    SIDES_WIDENED,   /* all that have leeway give way by it */
    SIDES_LITERAL
} side_reading;

/* Columns and row activities are both variables; row i is number columns + i. */
typedef struct {
    const program *source;
    side_reading reading;
    int variables;
    int *start, *row; /* the matrix by columns */
    mpq_t *value;
    mpq_t *cost, *lower, *upper;
    bool *has_lower, *has_upper;
} rational_program;

/* The sides of a row of integer columns are rounded to the values it can take. NULL without memory. */
rational_program *rational_program_new(const program *source, side_reading reading);
void rational_program_free(rational_program *program);
/* Reads the source's costs and column bounds again. */
void rational_program_refresh(rational_program *program);

#endif
