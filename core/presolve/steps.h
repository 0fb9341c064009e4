/* The record of a reduction, by which points go up to the given program and down from it. */
#ifndef PROXILP_PRESOLVE_STEPS_H
#define PROXILP_PRESOLVE_STEPS_H

#include "core/base/list.h"
#include "core/base/number.h"
#include "core/presolve/split_sum.h"

typedef enum {
    /* On the way up, the column takes the nearest value that puts column + terms within `sides`, and then the
     * nearest within `bounds`. Unless the sides are equal, it has no cost. */
    STEP_DEFINE,
    /* The same on the way down. */
    STEP_SETTLE,
    /* On the way down, the column moves into `bounds`, and each term's column by `ratio` times as much. */
    STEP_MOVE,
    /* The one term's column stands for itself plus `ratio` times this column, at the lower of their prices.
     */
    STEP_CHEAPER,
    /* The terms are two equal pieces in turn, with costs as ratios. On the way down, the first takes the
     * values of the cheaper. */
    STEP_TWINS
} step_kind;

typedef struct {
    int column;
    double ratio;
} step_term;

typedef struct {
    step_kind kind;
    int column, first, count;
    range sides, bounds;
    bool integer;
} logged_step;

typedef struct {
    LIST(logged_step) steps;
    LIST(step_term) terms;
} step_log;

/* Where the copies of a template's columns lie in a point. A step is taken in each node of its column's
 * stage. All zero is a plain program. */
typedef struct {
    const int *parent, *stage_node; /* as in a model_tree */
    const int *stage, *place;       /* of each column */
    const int *width;               /* of each stage */
    const size_t *stage_start;
} copy_layout;

/* The copy of the column that a node of this stage sees. */
static inline size_t copy_seen(const copy_layout *layout, int column, int node, int stage) {
    if (!layout->stage)
        return (size_t)column;
    for (; stage > layout->stage[column]; stage--)
        node = layout->parent[node];
    return layout->stage_start[stage] +
           (size_t)(node - layout->stage_node[stage]) * (size_t)layout->width[stage] +
           (size_t)layout->place[column];
}

/* Steps with their layout. Points and costs are long doubles, which hold every integer of a model. */
typedef struct {
    step_log log;
    copy_layout layout;
    LIST(bool) is_cheaper; /* for each STEP_CHEAPER in each node, whether its own column is */
} postsolve;

/* Moves the costs of the columns that are gone to those that are left, and to the offset. It must precede the
 * others. False without memory, or when a cost grows too large to be exact. */
bool postsolve_move_costs(postsolve *post, size_t count, long double *cost, split_sum *offset);
/* The columns that are gone must be 0 on entry. */
void postsolve_lift(const postsolve *post, long double *x);
/* Turns a feasible point into one that the reduced program has, and that costs no more. */
void postsolve_project(const postsolve *post, long double *x);
/* Gives each column that is gone the greatest label among those that it depends on. */
void postsolve_spread(const postsolve *post, long double *label);
void postsolve_release(postsolve *post);

#endif
