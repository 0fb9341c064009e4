/* The rows of a problem that can say something about remainders. */
#ifndef PROXILP_EXACT_EQUATIONS_H
#define PROXILP_EXACT_EQUATIONS_H

#include <stddef.h>

#include "core/presolve/problem.h"

/* Integer columns, whole coefficients, and two whole sides that are equal or close. */
typedef struct {
    int row, count;
    size_t first; /* its place in `index` and `value` */
    int64_t lower, upper;
    bool has_slack; /* a column with coefficient +-1 that no other equation has */
} equation;

typedef struct {
    int count;
    equation *equation;
    int *index;
    int64_t *value;
    uint8_t *degree; /* for each column, the equations that have it, up to 255 */
} equations;

/* Leaves out rows with a slack, unless they tie it to a remainder. Release the list whatever this returns.
 * False without memory. */
bool equations_collect(const problem *problem, stop_signal stop, equations *list);
void equations_release(equations *list);

#endif
