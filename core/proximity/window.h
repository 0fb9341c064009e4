/* The nodes of a search. A window is its parent with one dimension narrowed: an own column, or the number of
 * own columns plus a link. */
#ifndef PROXILP_PROXIMITY_WINDOW_H
#define PROXILP_PROXIMITY_WINDOW_H

#include "core/base/heap.h"
#include "core/base/number.h"

typedef struct {
    int parent, dimension; /* NONE narrows nothing */
    range within;
    double bound;
    int floors;                 /* where its box bounds on the groups start, or NONE */
    short effort;               /* how often its candidate was left unsettled */
    bool was_put_off;           /* by an evaluation that stopped short of the threshold */
    struct master_basis *basis; /* of its parent, until it is entered; or NULL */
    float distance;             /* how far a fractional value was moved, with its sign; 0 otherwise */
} window;

typedef struct {
    LIST(window) all;
    LIST(double) floors;
    heap open;        /* least bound first, and the newest among equals */
    LIST(int) parked; /* beyond the radius of the present incumbent */
    int next;         /* the child that a plunge goes on with, or NONE */
    int plunge_left;
    bool follows_child;              /* outside a plunge, as long as it keeps near the best bound */
    const struct master_basis *warm; /* the one that the master holds, or NULL */
    double closed;                   /* the least bound of all that has been closed */
    double floor; /* under all that is open, from cuts that came after the windows' own bounds */
} window_queue;

/* The window being explored. */
typedef struct {
    int number;
    double bound;
    double *lower, *upper; /* by dimension */
    LIST(int) bounded_links;
} open_window;

typedef struct search search;

/* Returns the number of a new window, which is not open yet. NONE raises the halt. */
int window_add(search *t, int parent, int dimension, double lower, double upper);
void window_open(search *t, int number);
/* Enters the next window, and gives the master its bounds. False when none is left, or after a halt. */
bool window_enter_next(search *t);
bool window_enter(search *t, int number);
/* Goes on in a part of the current window. The rest must be closed. */
void window_narrow(search *t, int column, double lower, double upper);
/* Makes these bounds on the integer groups the floors of the current window and its descendants. True when
 * one rose. */
bool window_raise_floors(search *t, const double *group_bound);
/* Checks that an open window holds the audit's point, if this one did or is NONE. */
void window_audit(const search *t, int number);

#endif
