/* The boxes of one search. A box is its parent with one dimension narrowed. */
#ifndef PROXILP_SEARCH_FRONTIER_H
#define PROXILP_SEARCH_FRONTIER_H

#include "core/base/list.h"
#include "core/relaxation/state.h"

enum { NONE = -1 };

typedef struct {
    int parent;
    int dimension; /* an own column, or the number of own columns plus a link; NONE narrows nothing */
    range within;
    double bound;
    int floors;     /* where its box bounds on the groups start, or NONE */
    short effort;   /* how often its candidate was left unsettled */
    float distance; /* how far a fractional value was moved, with its sign; 0 otherwise */
} box;

typedef struct {
    LIST(box) all;
    LIST(int) heap; /* the open ones, least bound first, and the newest among equals */
    LIST(double) floors;
} frontier;

/* Returns the box's number, or NONE without memory. It is not open yet. */
int frontier_add(frontier *f, box made);
/* There is always room to open a box that is not open. */
void frontier_open(frontier *f, int number);
int frontier_take(frontier *f);
/* INFINITY when no box is open. */
double frontier_bound(const frontier *f);
void frontier_free_lists(frontier *f);

#endif
