/* Dynamic programming over a leaf's levels, which are eliminated one by one. Its work follows the width of
 * the leaf and not its length, so chains and rings of rows are cheap. A plan lists every addition, and is
 * then run on several states side by side. */
#ifndef PROXILP_PROXIMITY_ENGINES_ELIMINATION_H
#define PROXILP_PROXIMITY_ENGINES_ELIMINATION_H

#include "core/proximity/engines/layout.h"

enum { LANES = 8, MOST_TABLES = LAYOUT_MOST_ROWS + LAYOUT_MOST_LEVELS };

typedef struct {
    double at[LANES];
} lanes;

/* A cost for each setting of some levels: a row's penalty, or the least of all that was eliminated into it.
 */
typedef struct {
    uint64_t levels;
    int first, cells;
    int level;   /* the one eliminated */
    int inputs;  /* tables that are summed for it */
    int *source; /* their cells: by own cell, then the level's steps, then input */
    bool is_used;
} cost_table;

typedef struct {
    const layout *layout;
    int rows, tables, cells; /* the rows' tables come first */
    int64_t additions;
    int choices[LAYOUT_MOST_LEVELS];
    cost_table table[MOST_TABLES];
    double noise[LAYOUT_MOST_ROWS];
    double *activity; /* by cell of a row */
    lanes *cost;      /* by cell */
} elimination;

/* `wanted` is by row: the most that the levels and pieces must add at any of the states, and the least that
 * they may. False when a run would take more additions than allowed, and without memory. */
bool elimination_plan(elimination *e, const block *b, const layout *p, const range *wanted, double allowed,
                      scratch *stack);
/* The leaf's value, given by row the least and the most that the levels and pieces must add. */
lanes elimination_run(const elimination *e, const lanes *least, const lanes *most);
/* After a run with a finite value: the steps of each level behind its first lane. */
void elimination_trace(const elimination *e, double *steps);

#endif
