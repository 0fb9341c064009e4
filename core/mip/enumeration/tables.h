/* Bounds for enumerating a pure integer formulation in a fixed order, at a few nanoseconds a step.
 *
 * For any multipliers y, a point costs a constant, plus its reduced costs times its distances from the
 * bounds, plus |y| times its rows' slacks. Each row gets a table of the least that its remaining columns and
 * its slack must add, by position and partial activity. Several y are kept side by side, in lanes, each
 * scaled so that a sum above 1 rules a point out. */
#ifndef PROXILP_MIP_ENUMERATION_TABLES_H
#define PROXILP_MIP_ENUMERATION_TABLES_H

#include "core/mip/formulation.h"

enum { LANES = 8, MOST_VALUES = 16 };

typedef float quad __attribute__((vector_size(16), aligned(4)));

typedef union {
    float lane[LANES];
    quad half[2];
} charge;

/* The partial activities that a row can have at one position, and where their charges are. A row that
 * is too wide for a table has a mask of 0, and so always reads the same zeros. */
typedef struct {
    int64_t least, most, mask;
    int first;
} table_span;

typedef struct {
    int64_t coefficient;
    table_span before, after;
    int row, level;
} table_entry;

/* A column that is not fixed, as 0 .. range steps up from its lower bound. */
typedef struct {
    charge at_lower, per_step;
    int column, range;
    int first_entry, end_entry;
    int owner; /* the row whose table looks ahead at this column's charges, or -1 */
} table_level;

typedef struct {
    int64_t fixed, least, most; /* the activity at the lower bounds, and the range of what the steps add */
    int64_t reached_least, reached_most, size;
    table_span span;
    int open; /* columns that have no level yet */
    double weight;
    charge per_slack;
} table_row;

typedef struct {
    const formulation *form;
    double *lower, *upper; /* the box to enumerate; the caller fills them */
    table_level *levels;
    table_entry *entries;
    table_row *rows;
    charge *charges, start;
    int level_count, entry_count, charge_count;
    int *level_of;
    double *reduced, *multipliers;
    int capacity, entry_capacity, charge_capacity;
} tables;

bool tables_reserve(tables *tables, const formulation *form);
void tables_release(tables *tables);
/* Orders the columns and lays out the tables, with all lanes empty. OPTIMAL when ready, INFEASIBLE when a
 * row cannot be met in the box, STOPPED when the formulation does not suit, or NO_MEMORY. */
verdict tables_lay_out(tables *tables);
/* Gives a lane the multipliers y, of the rows and cuts, against points that cost `limit` or more; or, as a
 * Farkas ray, against all points. False when they rule out the whole box. */
bool tables_set_lane(tables *tables, int lane, const double *y, bool is_ray, double limit);
/* Computes the tables and `start` from the lanes. */
void tables_fill(tables *tables);

static inline const charge *table_charge(const tables *tables, const table_span *span, int64_t activity) {
    return &tables->charges[span->first + ((activity - span->least) & span->mask)];
}

#endif
