/* The search at an inner block: best-first over boxes of its own columns and its links, outward from
 * the optimum of the relaxation. */
#ifndef PROXILP_SEARCH_BOXES_H
#define PROXILP_SEARCH_BOXES_H

#include "core/search/search.h"

typedef struct boxes boxes;

/* How the root reports, in the root's unit of cost. */
typedef struct {
    /* Gets a better point of the whole tree. Returns the cost of the best point known, or NaN when this
     * one fails the check. */
    double (*on_point)(void *context, const double *y);
    void (*on_bound)(void *context, double bound);
    /* A bound above the returned value proves that a point of this cost is optimal. */
    double (*threshold)(void *context, double cost);
    /* The proximity radius around an incumbent, or INFINITY. Asked at most once. */
    double (*radius)(void *context);
    void *context;
} root_listener;

/* The value of an inner block at a state, as search_value gives it. `x` gets the own columns; may be NULL. */
range boxes_solve(search *s, int thread, const block *b, const double *state, double cutoff, double *x);

/* The root's search can be run in several goes. NULL raises the halt. */
boxes *boxes_open_root(search *s, const root_listener *listener);
/* Tells of a point found elsewhere; `x` holds at least the root's own columns. */
void boxes_take_incumbent(boxes *t, double cost, const double *x);
/* Runs until no box is left, or until a halt; it can go on once that is lifted. */
void boxes_run(boxes *t);
double boxes_bound(const boxes *t);
void boxes_close(boxes *t);

#endif
