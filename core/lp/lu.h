/* Sparse LU factors with the updates of Forrest and Tomlin.
 *
 * Pivots are numbered in their order, as *slots*, and the factors are stored in these numbers. An update
 * retires one slot and opens a new one at the end, so both factors stay triangular and only ever grow.
 * Entries in a retired slot are left where they are, and solves pass over them. */
#ifndef PROXILP_LP_LU_H
#define PROXILP_LP_LU_H

#include "core/lp/factor.h"
#include "core/lp/segments.h"

/* Two right-hand sides go through the factors for the price of one. */
typedef double twin __attribute__((vector_size(16), aligned(8)));

/* Of following a marked slot, and each of its entries. A sweep takes 1 for an entry. */
enum { LU_WORK_PER_SLOT = 12, LU_WORK_PER_MARK = 2 };

/* A factor without its diagonal, which is 1. */
typedef struct {
    sparse by_slot;
    int *owner; /* by entry: its slot, or one that is always zero if that was retired */
    size_t owner_capacity;
} triangle;

/* How many nonzeros recent solves of one kind had at their start and at their end. */
typedef struct {
    double from, to;
} spread;

static inline double spread_expected(const spread *history, int from) {
    return from * history->to / (1 + history->from);
}

static inline void spread_record(spread *history, int from, int to) {
    *history = (spread){0.9 * history->from + from, 0.9 * history->to + to};
}

/* The work space of nucleus.c. */
typedef struct nucleus nucleus;

typedef struct {
    int rows, slots, most_slots, capacity;
    int slacks; /* these slots come first, and have nothing but a pivot of 1 */
    int *slot_of_row, *slot_of_position;
    int *home;          /* by slot: its row, which is also its position */
    double *reciprocal; /* by slot: of its pivot, or 0 once retired */

    triangle lower, upper; /* by columns, each divided by its pivot */
    triangle lower_rows;   /* an update's row has no owners, and starts with the slot that it retired */
    segments upper_rows;   /* not divided */

    /* Between solves, these three are zero. */
    twin *work;
    double *row_work;
    uint64_t *marks; /* a bit for each slot that may be nonzero */

    packed spike, eta; /* the last column and row, halfway through their solves */
    double *spare;
    double *retired_reciprocal; /* by slot: that of the slot which it replaced */
    double negligible;          /* sparse solves drop what is no larger */
    spread leaving_spread, entering_spread, added_spread;
    int added;                  /* entries of the right-hand sides so far */
    int64_t effort;             /* work that the caller has not yet taken */
    int64_t build_effort, wear; /* the work of building, and what the updates have added to solves since */

    sparse basis_rows;
    int *row_count, *column_count, *queue;
    nucleus *nucleus;
} lu;

/* lu_build.c. False without memory. */
bool lu_build(lu *lu, const basis_matrix *basis);
void lu_release(lu *lu);

/* lu_columns.c */
void lu_solve(lu *lu, double *vector);
/* Adds to the right-hand side of the next lu_solve_added. */
void lu_add(lu *lu, packed column, double factor);
void lu_solve_added(lu *lu, packed *solved);
/* Solves for a column that may enter. `other` is solved too, and written to `other_solved` at the places of
 * `solved` alone. */
void lu_solve_entering(lu *lu, packed column, packed other, packed *solved, double *other_solved);

/* lu_rows.c */
void lu_solve_transposed(lu *lu, double *vector);
/* The row of the inverse at a position that may leave. */
void lu_solve_leaving(lu *lu, int position, packed *row);

/* lu_update.c: exchanges the last leaving row for the last entering column. False without memory. */
bool lu_update(lu *lu, int position, double pivot);
/* Takes back all updates but the first `count`. */
void lu_rewind(lu *lu, int count);

static inline bool triangle_reserve_owners(triangle *factor, int more) {
    return array_reserve((void *)&factor->owner, &factor->owner_capacity,
                         (size_t)factor->by_slot.entries + (size_t)more + 1, sizeof(int));
}

static inline int lu_room(const lu *lu) {
    return lu->most_slots - lu->slots;
}

/* True when new factors would be cheaper than solving through the updates. */
static inline bool lu_is_worn(const lu *lu) {
    return lu_room(lu) == 0 || lu->wear > lu->build_effort;
}

#endif
