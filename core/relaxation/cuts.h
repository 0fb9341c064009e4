/* What is known about the cost below an inner block: its branches in groups, and cuts on each group.
 * Cuts come from the children's original relaxations, so they hold at every state and are kept.
 * They are written over the block's variables: its own columns, then its state. */
#ifndef PROXILP_RELAXATION_CUTS_H
#define PROXILP_RELAXATION_CUTS_H

#include "core/base/list.h"
#include "core/base/scratch.h"
#include "core/base/spinlock.h"
#include "core/relaxation/state.h"

/* In place of a group: a cut on the cost of all groups together, and one on none. */
enum { TOTAL_CUT = -2, FEASIBILITY_CUT = -1 };

enum { SEVERAL_DIMENSIONS = -1 };

/* A group never mixes branches with and without integer columns: cuts alone settle the latter. */
typedef struct {
    int first, end;             /* in cut_pool.member */
    bool has_integer, has_hull; /* see search/hull.c */
    int dimension;              /* all that its cost depends on: an own column, or their number plus a link */
    double unit;                /* of its cost in the master */
    double floor;               /* a bound on its cost at any state; may be -INFINITY */
    const child *mean;          /* see means.h; may be NULL */
} branch_group;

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
} cut_term;

typedef struct {
    int groups;
    branch_group *group;
    int *member; /* branch numbers, by group */
    int *offset; /* for each branch, where its first child starts among the subtree's columns */
    int widest_state;
    double unit; /* of the cost of all groups; a power of two, as theirs are */
    const child *mean;
    bool has_group_means;
    spinlock lock; /* guards the lists */
    LIST(cut) cuts;
    LIST(cut_term) terms;
} cut_pool;

/* `floors` has a bound on each earlier block's value, by id. The pool lives in `memory`. */
cut_pool *cut_pool_new(const block *b, const double *floors, range groups_allowed, scratch *memory);
void cut_pool_release(cut_pool *cuts);

/* Adds a settled plane. False without memory. */
bool cut_pool_add(cut_pool *cuts, int group, int variables, const plane *p);

/* The best bound on each group's cost at the point, safe against rounding. Returns two bounds on their
 * total: the sum of these, and the best one. */
range cut_pool_bounds(cut_pool *cuts, const double *point, double *bounds);

/* Needs the lock. */
static inline double cut_value(const cut_pool *cuts, const cut *c, const double *point) {
    double sum = c->constant;
    for (int t = c->first; t < c->first + c->count; t++)
        sum += cuts->terms.at[t].slope * point[cuts->terms.at[t].variable];
    return sum;
}

#endif
