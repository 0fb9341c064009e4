/* Work on the children of a block, group by group. Orders and reports are plain data, and each group's work
 * touches only its own children, so the groups may be anywhere. */
#ifndef PROXILP_PROXIMITY_EVALUATOR_H
#define PROXILP_PROXIMITY_EVALUATOR_H

#include "core/proximity/context.h"

typedef struct visit visit;
/* Goes through one group with visit_next, and fills in its report. */
typedef void group_task(visit *v);

typedef enum { ALL_GROUPS, INTEGER_GROUPS, CONTINUOUS_GROUPS, MEAN_OF_EACH_GROUP, MEAN_OF_ALL } scope;

typedef struct {
    group_task *task;
    scope scope;
    int first_group;
    bool is_long;                /* worth the threads, however small the block */
    const double *point;         /* the block's variables, where cuts are wanted; or NULL */
    const double *links;         /* their values, or NULL */
    const safe_sum *link_offset; /* with a point: how far its true links lie from these */
    state_box window;            /* their ranges, or NULL */
    const double *group_bound;   /* what is known of each group's cost */
    double enough;               /* a rise of these bounds that ends the work */
    int64_t node_limit;
    const void *details;    /* plain data of the task's own */
    const int *group_order; /* in place of a round from the first group; or NULL */
    int group_count;        /* of those, where they are not all */
    bool y_may_stay;        /* on other ranks, until points_fetch */
    double *y;              /* gets the children's points, placed as in the subtree; or NULL */
} work_order;

typedef struct {
    bool visited, complete;
    range cost;
    double infeasibility; /* of the worst child, or 0; the cut is then on that */
    plane cut;
} group_report;

/* What is kept on each child between orders. Each part may be NULL. Unless the links are continuous, what a
 * portable task writes here only another such task may read, since it stays on its rank. */
typedef struct {
    range *value; /* at the last point */
    /* Its last answer over a window, which stands for any smaller one that its point still fits. */
    double *window_value;
    int *first; /* of the child's coordinates below */
    range *asked, *need;
    bool *is_noted; /* by group; the values of any other are blanked before its task */
} child_notes;

typedef struct {
    worker *asker;
    const block *block;
    work_order order;
    child_notes notes;
    group_report *report; /* by group; one for MEAN_OF_ALL */
    _Atomic double risen;
    atomic_bool cancelled;
} evaluation;

typedef struct evaluator {
    /* The reports live on the asker's stack. False raises the halt. */
    bool (*submit)(evaluation *e);
    void (*collect)(evaluation *e);
    /* Groups that have not begun are left out. */
    void (*cancel)(evaluation *e);
    /* For points that stay on other ranks; or NULL. */
    void (*keep_points)(worker *me);
    void (*fetch_points)(worker *me, double *y);
} evaluator;

extern const evaluator thread_evaluator;

/* Asks for cuts at this point, from the children's states at `links`, or else at the point's own. False
 * raises the halt. */
bool order_cuts_at(evaluation *e, const double *point, const double *links);
/* Submits and collects. False after a halt. */
bool evaluate(evaluation *e);
/* Adds to what the bounds have risen by, and cancels the work once that is enough. */
void evaluation_raise(evaluation *e, double amount);

/* The groups take turns. At a turn whose group is out of scope, there is NONE. */
int evaluation_turns(const evaluation *e);
int group_at_turn(const evaluation *e, int turn);

/* After an order whose points may stay: has the other ranks set theirs aside. */
void points_keep(worker *me, const block *b);
/* Writes those into `y`, unless that has been done. It works after a halt too. */
void points_fetch(worker *me, const block *b, double *y);

struct visit {
    evaluation *evaluation;
    const work_order *order;
    worker *worker;
    int group, at, end;
    group_report report;
    /* The child at hand: its number, its state at the order's links, and over the order's window. */
    int k;
    const child *child;
    double *state, *lower, *upper, *y;
};

/* Moves to the next child. False after the last one, and after a halt. */
bool visit_next(visit *v);
/* Adds weight * (value + slope.(state - the child's state)) to the report's cut, by the chain rule. */
void visit_add_cut(visit *v, double weight, double value, const safe_sum *slope);

#endif
