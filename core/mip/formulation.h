/* A program that branch and cut owns and may change: its bounds shrink, and cuts follow its rows. */
#ifndef PROXILP_MIP_FORMULATION_H
#define PROXILP_MIP_FORMULATION_H

#include "core/base/sparse.h"
#include "core/lp/strong_branching.h"
#include "core/mip/trail.h"

#include <math.h>

typedef struct {
    int rows, columns; /* by_row.count also counts the cuts */
    int row_capacity, column_capacity;
    sparse by_row, by_column;
    double *row_lower, *row_upper;
    bool *integral;           /* the row's activity is a whole number at every point */
    int *serial, next_serial; /* cuts are numbered in the order of their arrival */
    double *cost, *lower, *upper;
    bool *integer;
    double leeway;

    /* Rows that wait for propagation, in a ring. */
    int *queue;
    bool *queued;
    int queue_first, queue_count;
    int failed_row; /* at which propagation last failed */
    int64_t work;   /* of propagation, not yet on the clock */
    bound_trail trail;
} formulation;

/* formulation.c */
/* Copies the program, rounds integer bounds and the sides of integral rows inward, and queues all rows.
 * False without memory. */
bool formulation_load(formulation *form, const program *program);
/* The same rounding and queueing, after the rows have been edited in place. */
bool formulation_seal(formulation *form);
/* Empties the formulation and makes room for a program of this size. */
bool formulation_reset(formulation *form, int rows, int columns, int entries);
bool formulation_add_cut(formulation *form, int count, const int *index, const double *value, double upper);
void formulation_remove_cuts(formulation *form, const bool *remove);
/* A view without the cuts. */
program formulation_program(const formulation *form);
void formulation_release(formulation *form);
bool formulation_is_crossed(const formulation *form);

static inline void formulation_copy_column(formulation *to, int place, const formulation *from, int column) {
    to->cost[place] = from->cost[column];
    to->lower[place] = from->lower[column];
    to->upper[place] = from->upper[column];
    to->integer[place] = from->integer[column];
}

/* domain.c: new bounds, which must not cross the old ones, and what follows. False for no point. */
void formulation_raise(formulation *form, int column, double lower);
void formulation_lower(formulation *form, int column, double upper);
bool formulation_propagate(formulation *form);
void formulation_queue_all(formulation *form);
void formulation_clear_queue(formulation *form);
/* Both bounds at once. False, with no change, when they would cross the old ones. */
bool formulation_narrow(formulation *form, int column, double lower, double upper);
/* Records all changes from the present bounds on, until trail.is_on is cleared. False without memory. */
bool formulation_begin_trail(formulation *form);
/* Back to when the trail had this many entries, and with no row in the queue. */
void formulation_undo(formulation *form, int mark);

static inline double formulation_level(const formulation *form, int end) {
    return end % 2 ? -form->upper[end / 2] : form->lower[end / 2];
}

static inline void formulation_lift_end(formulation *form, int end, double level) {
    if (end % 2)
        formulation_lower(form, end / 2, -level);
    else
        formulation_raise(form, end / 2, level);
}

/* presolve.c: presolve, which keeps an optimum. Writes each dropped column's value to x[origin[column]] and
 * compacts `origin`; `work` holds an int for each column. INFEASIBLE, NUMERICS, NO_MEMORY, or OPTIMAL to go
 * on. `known`, unless it is NULL, is a point by origin, and moves to one as good where dominance drops it. */
verdict formulation_reduce(formulation *form, int *origin, double *x, int *work, double *known);

/* point.c */
/* Rounds x to the integers and into the bounds, and checks the rows. Returns its cost, or INFINITY. */
double point_settle(const program *program, double *x);
double point_cost(const program *program, const double *x);
/* The step between the costs of points, or 0 for none. `exact` tells whether it is a whole number that
 * divides each cost without rounding. */
double point_cost_unit(const program *program, bool *exact);

/* The largest whole number up to a limit that may have been rounded on its way here. */
static inline double whole_within(double limit, double leeway) {
    if (is_whole(limit))
        return limit;
    return round_down(limit + leeway + TOLERANCE_FEASIBLE * clamped(fabs(limit), 1, 100));
}

#endif
