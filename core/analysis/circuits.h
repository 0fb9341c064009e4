/* The circuits of a small integer matrix whose inequality rows have slacks. Private to core/analysis. */
#ifndef PROXILP_ANALYSIS_CIRCUITS_H
#define PROXILP_ANALYSIS_CIRCUITS_H

#include <stdbool.h>
#include <stdint.h>

enum { SMALL_COLUMNS = 20, SMALL_ROWS = 24 };

typedef struct {
    int rows, columns;
    int linking; /* the first so many columns */
    bool equality[SMALL_ROWS];
    int32_t entry[SMALL_ROWS][SMALL_COLUMNS];
} small_matrix;

/* A common multiple: its exact part, times 2^spilled. */
typedef struct {
    int64_t exact;
    double spilled;
} common_multiple;

/* Over the primitive circuits of one or more matrices. Start from (circuit_norms){.minors = {1, 0}}. */
typedef struct {
    int dimension;          /* of the kernel */
    int64_t linking_entry;  /* the largest */
    int64_t leverage;       /* the largest entry over the 1-norm of the linking part, rounded up */
    int64_t local_entry;    /* the largest, in circuits with no linking part */
    common_multiple minors; /* of the linking parts */
    bool minors_unknown;
} circuit_norms;

/* Takes the matrix into the norms, and its work off the budget. False when that or 31 bits do not suffice. */
bool circuits_measure(const small_matrix *matrix, int64_t *budget, circuit_norms *norms);

#endif
