/* A flat program held in plain arrays: what the block solvers and the direct method take. */
#ifndef PROXILP_BASE_PROGRAM_H
#define PROXILP_BASE_PROGRAM_H

#include <stdbool.h>
#include <stdint.h>

/* Minimise cost.x with row_lower <= Ax <= row_upper and lower <= x <= upper. A missing bound is
 * +-INFINITY. Row i holds the entries start[i] .. start[i + 1] - 1, with no zero and no column twice.
 * The struct is a view: copy it and repoint an array to solve a variant. */
typedef struct {
    int rows, columns;
    const int *start, *index;
    const double *value;
    const double *row_lower, *row_upper;
    const double *cost, *lower, *upper;
    const bool *integer;
} program;

typedef enum {
    VERDICT_OPTIMAL,
    VERDICT_INFEASIBLE,
    VERDICT_UNBOUNDED,
    VERDICT_CUTOFF,   /* proven: no point is better than the cutoff (there may be none at all) */
    VERDICT_STOPPED,  /* asked to stop, or out of the work allowed */
    VERDICT_NUMERICS, /* floating point could not decide */
    VERDICT_NO_MEMORY
} verdict;

/* Polled by long computations, from any thread. A null `requested` never stops. */
typedef struct {
    bool (*requested)(void *context);
    void *context;
} stop_signal;

static inline bool stop_requested(stop_signal stop) {
    return stop.requested && stop.requested(stop.context);
}

#endif
