/* The directions in which a program's points go on for ever. Variables are its columns, then its rows. */
#ifndef PROXILP_EXACT_RECESSION_H
#define PROXILP_EXACT_RECESSION_H

#include "core/base/editable.h"

static inline double variable_lower(const program *p, int v) {
    return v < p->columns ? p->lower[v] : p->row_lower[v - p->columns];
}

static inline double variable_upper(const program *p, int v) {
    return v < p->columns ? p->upper[v] : p->row_upper[v - p->columns];
}

typedef struct {
    editable *region; /* the program, and a last row that limits its cost */
    bool *leaves;     /* for each variable: it has no side, or one that some ray leaves behind */
    double *ray;      /* leaves all those sides at once */
    double scale;     /* makes the ray whole in the integer columns; 0 when that takes too much */
} recession;

/* Finds the rays of the points that cost at most `limit`, exactly. With `if_any`, VERDICT_INFEASIBLE as soon
 * as floating point sees that no unbounded integer column can move. Release it whatever this returns. */
verdict recession_find(const program *program, double limit, bool if_any, stop_signal stop, recession *found);
void recession_release(recession *found);

/* Lines are the directions that change no variable but those that leave. Writes a period for some integer
 * columns, and 0 for the others: whole lines take any point to one where each such column lies in
 * 0 .. period - 1. Returns how many there are. */
int recession_periods(const recession *found, stop_signal stop, double *period);

#endif
