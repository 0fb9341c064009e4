/* The program that the rules work on. Rows and columns keep their numbers. A pass of a rule marks what it
 * removes, and the matrix is then written anew. */
#ifndef PROXILP_PRESOLVE_RULES_PRESOLVER_H
#define PROXILP_PRESOLVE_RULES_PRESOLVER_H

#include "core/presolve/activity.h"
#include "core/presolve/reduce_program.h"

/* Coefficients and new bounds stay below the first, and sides and costs below the second, so that sums of
 * whole numbers are exact. */
#define LARGEST_TAME 1e9
#define LARGEST_SUM 1e14
/* Data that look rounded may be off by a small miss, and rows that are combined add those up. No row gathers
 * more than this many, which the check of a point still forgives. */
#define MOST_MISSES 4

typedef struct {
    extreme from[2]; /* of the activity, and of its negative; up to date with the bounds */
    double yielding; /* how many leeways it may miss by, with its continuous columns */
    int stage;       /* the latest of its columns */
    bool integral;   /* of integer columns and whole coefficients */
} row_facts;

typedef struct {
    const reduction_request *request;
    reduction *result;
    int rows, columns;
    sparse by_row, by_column, spare;
    double *row_lower, *row_upper; /* a row with no finite side is gone */
    row_facts *facts;
    double *lower, *upper;
    const bool *integer;
    range *cost;
    bool *gone;
    int *definition;                   /* of a column that is gone: the step to put in its place, or -1 */
    double leeway;                     /* for that many misses */
    double *row_misses, *bound_misses; /* how many each row and each column's bounds have gathered */

    /* For a pass. All zero between uses. */
    int *row_mark, *column_mark;
    double *row_value, *column_value;

    bool narrows_continuous; /* implied bounds hide free columns, so they come last */
    bool changed, gave_up;
} presolver;

/* presolver.c */
bool presolver_load(presolver *p, const program *given);
/* Writes the matrix anew, without what is fixed or gone. */
void presolver_rebuild(presolver *p);
void presolver_release(presolver *p);
/* The new bounds may be wider, where rows imply the old. */
void presolver_set_bounds(presolver *p, int column, double lower, double upper);
/* Keeps direction * column at most `limit`. */
void presolver_limit(presolver *p, int column, double direction, double limit);
/* The greatest direction * column that the row allows, with `value` its coefficient there. */
double presolver_row_limit(const presolver *p, int row, int column, double value, double direction);
/* The least direction * column from which on the side that it helps holds anyway; -INFINITY with no side. */
double presolver_row_reach(const presolver *p, int row, int column, double value, double direction);
/* Whether some row keeps the column within its bound in this direction, or it has none. */
bool presolver_is_implied(const presolver *p, int column, double direction);
/* Starts a step, to which presolver_add_term adds. */
void presolver_add_step(presolver *p, logged_step added);
void presolver_add_term(presolver *p, int column, double ratio);
/* A step that solves the row for the column. */
void presolver_add_row_step(presolver *p, step_kind kind, int row, int column, double value);
/* The one column changes at this rate with the other, which takes on its cost. */
void presolver_move_cost(presolver *p, int from, int to, double rate);

/* The rules. Each starts from a matrix that is up to date. */
void simplify_rows(presolver *p);
void drop_dominated_values(presolver *p);
void substitute_columns(presolver *p);
void merge_parallel_rows(presolver *p);
void drop_dominated_columns(presolver *p);
void merge_twins(presolver *p);
void probe_columns(presolver *p);

static inline void note_rule(presolver *p, reduction_rule rule) {
    p->result->made[rule]++;
    p->changed = true;
}

static inline int stage_of(const presolver *p, int column) {
    return p->request->stage ? p->request->stage[column] : 0;
}

static inline column_use use_of(const presolver *p, int column) {
    return p->request->use ? (column_use)p->request->use[column] : USE_ORDINARY;
}

/* Whether a rule may choose its value. */
static inline bool is_movable(const presolver *p, int column) {
    return use_of(p, column) == USE_ORDINARY && !p->gone[column] && p->lower[column] < p->upper[column];
}

/* The greatest direction * column. */
static inline double far_bound(const presolver *p, int column, double direction) {
    return direction > 0 ? p->upper[column] : -p->lower[column];
}

/* The greatest rate * activity, over the size of the rate. */
static inline double far_side(const presolver *p, int row, double rate) {
    return rate > 0 ? p->row_upper[row] : -p->row_lower[row];
}

/* Whether the row can stop its activity from changing at this rate. */
static inline bool row_blocks(const presolver *p, int row, double rate) {
    return far_side(p, row, rate) < INFINITY;
}

static inline bool row_is_gone(const presolver *p, int row) {
    return !row_blocks(p, row, 1) && !row_blocks(p, row, -1);
}

static inline void drop_row(presolver *p, int row) {
    p->row_lower[row] = -INFINITY;
    p->row_upper[row] = INFINITY;
}

/* The most that a change of the column costs, in any node. */
static inline double most_cost_of(const presolver *p, int column, double change) {
    return change * (change > 0 ? p->cost[column].upper : p->cost[column].lower);
}

/* Whether two numbers differ by no more than the rounding of a few operations. Whole ones must be equal. */
static inline bool is_same_number(double a, double b) {
    return a == b ||
           (fabs(a - b) <= 4 * DBL_EPSILON * smaller(fabs(a), fabs(b)) && !(is_whole(a) && is_whole(b)));
}

static inline double nearest_decimal(double value) {
    return round_nearest(value * SHORT_DECIMALS) / SHORT_DECIMALS;
}

static inline bool looks_rounded(const presolver *p, double value) {
    return p->leeway > 0 && !is_whole(value) && !is_same_number(nearest_decimal(value), value);
}

/* A fixed column does not give way, so it is not fixed at a value that looks rounded. */
static inline bool may_fix_at(const presolver *p, double value) {
    return fabs(value) <= LARGEST_TAME && !looks_rounded(p, value);
}

#endif
