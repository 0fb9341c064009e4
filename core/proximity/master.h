/* The LP of an inner block at one state. Its columns are the block's variables (own columns, then the
 * state, fixed) and one for the cost of each group. Cuts enter it only when they are violated. */
#ifndef PROXILP_PROXIMITY_MASTER_H
#define PROXILP_PROXIMITY_MASTER_H

#include "core/proximity/evaluator.h"

typedef struct {
    int used_at; /* in scans of the pool */
    bool is_row, is_live, binds;
} cut_note;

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

    double fence;         /* how far a point may lie while the LP is unbounded */
    LIST(int) added_rows; /* a cut's number, or -1 - link */
    int most_rows;        /* past which the slack ones go */
    LIST(cut_note) notes; /* by cut */
    LIST(int) live;       /* the cuts that were rows not long ago */
    int scans;
    bool skips_old_cuts; /* in most scans, so that a solve may leave them violated */
    int *link_row;       /* by link, or -1; NULL until a link is bounded */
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

/* The point that the feasibility cuts leave the most room, as far as the LP finds one. It spoils the last
 * solve. */
bool master_deepest_point(master *m, double *point);

/* The LP's bound under one more cut on each integer group, which is not kept. Uses the thread's
 * scratch memory. */
double master_bound_with(master *m, group_report *reports, double cutoff);

/* Repoints the matrix of `rows` to the block's own, with its state as further columns. */
bool rows_with_state_columns(const block *b, scratch *stack, program *rows);

static inline bool master_failed(const master *m) {
    out_of_memory(m->worker);
    return false;
}

/* master_rows.c. The newest cuts are the likeliest to bind. False without memory. */
bool master_load_newest(master *m);
/* Makes rows of the cuts that `point` violates. Returns how many, or -1 without memory. */
int master_add_violated(master *m, bool may_drop);
/* The same, but it drops no row, and a negative count has raised the halt. */
int master_separate(master *m);

/* Makes a row of the newest cut. False without memory. */
bool master_load_last(master *m);
/* Adds a row with an upper side, over all columns of a root's master, to the pool and to the LP. False raises
 * the halt. */
bool master_keep_row(master *m, linear_row row, double leeway);

/* The cuts that bind and their basis, as a warm start for this many windows. NULL past the memory budget. */
typedef struct master_basis master_basis;
master_basis *master_save_basis(master *m, int users);
void master_restore_basis(master *m, const master_basis *saved);
void master_release_basis(master *m, master_basis *saved);

/* The base and the cuts that are rows now, in the thread's scratch memory. False raises the halt. */
bool master_as_program(master *m, program *made);

#endif
