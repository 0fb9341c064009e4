/* Cuts on the cost of an inner block's groups of children. They hold at every state, and are written over the
 * block's variables: its own columns, then its state. */
#ifndef PROXILP_PROXIMITY_CUT_POOL_H
#define PROXILP_PROXIMITY_CUT_POOL_H

#include "core/base/list.h"
#include "core/base/propagation.h"
#include "core/base/spinlock.h"
#include "core/proximity/state.h"

/* In place of a group: a cut on the cost of all groups together, and one on none. */
enum { TOTAL_CUT = -2, FEASIBILITY_CUT = -1 };

/* A group's cost, or 0 for a feasibility cut, is at least constant + terms. */
typedef struct {
    int group, first, count;
    double constant;
    double leeway; /* of a feasibility cut: what small misses below could take from it */
} cut;

/* A cut in the making: value + slope.(variables - point), with the errors of both. */
typedef struct {
    safe_sum value, *slope;
    const double *point;
    double leeway;
} plane;

/* Makes the slopes exact, by moving their errors into the value. Returns the height at the point. */
double plane_settle(plane *p, const block *b);

typedef struct {
    int variable;
    double slope;
} pool_term;

/* All zero is an empty pool. */
typedef struct {
    spinlock lock;
    LIST(cut) cuts;
    LIST(pool_term) terms;
} cut_pool;

void cut_pool_release(cut_pool *cuts);

/* Adds a settled plane. False without memory. */
bool cut_pool_add(cut_pool *cuts, int group, int variables, const plane *p);

/* Adds a row with an upper side, as a feasibility cut. False without memory. */
bool cut_pool_add_row(cut_pool *cuts, linear_row row, double leeway);

/* Raises each group's bound to its best cut at the point. Returns the best cut on all groups together. */
double cut_pool_raise(cut_pool *cuts, const double *point, double *bounds);

/* Needs the lock. */
static inline double cut_value(const cut_pool *cuts, const cut *c, const double *point) {
    double sum = c->constant;
    for (int t = c->first; t < c->first + c->count; t++)
        sum += cuts->terms.at[t].slope * point[cuts->terms.at[t].variable];
    return sum;
}

#endif
