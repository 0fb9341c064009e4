/* The LP of an inner block at one state. Its columns are the block's variables (own columns, then the
 * state, fixed) and one for the cost of each group. Cuts enter it only when they are violated. */
#ifndef PROXILP_PROXIMITY_MASTER_H
#define PROXILP_PROXIMITY_MASTER_H

#include "core/proximity/evaluator.h"

typedef struct master {
    worker *worker;
    const block *block;
    family *family;
    int variables, columns;
    lp *lp;
    program base;          /* the LP without cuts */
    double *lower, *upper; /* the present bounds of the columns */
    double *point;         /* of the last solve */
    int next_group;        /* where the next sweep starts */

    double fence;          /* how far a point may lie while the LP is unbounded */
    LIST(int) added_rows;  /* a cut's number, or -1 - link */
    LIST(bool) cut_is_row; /* by cut */
    int *link_row;         /* by link, or -1; NULL until a link is bounded */
    scratch_mark mark;
    struct master *next_spare;
} master;

/* Masters and the thread's scratch memory are released in stack order. NULL raises the halt. */
master *master_open(worker *me, const block *b, const double *state);
void master_close(master *m);
void master_free_spares(worker *me);

void master_set_bounds(master *m, int column, double lower, double upper);
/* Raises a group's cost above its floor, or resets it with -INFINITY. */
void master_set_group_floor(master *m, int group, double cost);
/* False raises the halt. */
bool master_set_link_bounds(master *m, int link, double lower, double upper);
/* Also lifts the link's bounds, until they are set again. */
bool master_set_link_leeway(master *m, int link, double leeway);

/* Solves under all cuts of the pool. VERDICT_UNBOUNDED means that they bound nothing yet: `point` is
 * then a place where a sweep will teach more. Verdicts past VERDICT_CUTOFF have raised the halt. */
verdict master_solve(master *m, double cutoff);

/* Adds a settled plane to the pool, and counts it. Without memory it raises the halt. */
void master_keep_cut(master *m, int group, const plane *cut, counter kind);

/* Makes rows of the cuts that `point` violates. Returns how many; a negative count has raised the halt. */
int master_separate(master *m);

/* The LP's bound under one more cut on each integer group, which is not kept. Uses the thread's
 * scratch memory. */
double master_bound_with(master *m, group_report *reports, double cutoff);

/* Repoints the matrix of `rows` to the block's own, with its state as further columns. */
bool rows_with_state_columns(const block *b, scratch *stack, program *rows);

/* The base and the cuts that are rows now, in the thread's scratch memory. False raises the halt. */
bool master_as_program(master *m, program *made);

#endif
