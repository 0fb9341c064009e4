/* A block that takes one state and passes on one link, opened as an LP in which both are columns. Its side
 * children, small leaves that see other links, count as part of it. */
#ifndef PROXILP_PROXIMITY_ENGINES_BALANCE_H
#define PROXILP_PROXIMITY_ENGINES_BALANCE_H

#include "core/proximity/context.h"
#include "core/proximity/state.h"

typedef struct {
    worker *worker;
    lp *lp;
    double scale, leeway; /* the largest side in the tree; how far rows give way in the LP */
    const block *block;
    int link;       /* the one that is passed on, or NONE */
    program opened; /* the columns of the block, of its side children, the state and the link */
    int state;      /* that column */
    range *tried;   /* by column: the values that choices run through; empty where the LP decides */
    int choices;
} balance;

/* The link that is passed on, or NONE. */
int balance_link(const block *b);

static inline bool is_side_child(const child *kid, int link) {
    return kid->block->states > 1 || (kid->block->states == 1 && kid->link[0] != link);
}

/* The largest side of the block, or INFINITY when its shape or its numbers do not suit. */
double balance_scale(const block *b);

/* Loads the block for these states, on the worker's stack. False with too many choices, or without memory. */
bool balance_open(balance *made, const block *b, range states);
/* The bounds of a column under a choice, which becomes what is left for the later columns. */
range balance_bounds(const balance *open, int j, int *choice);
void balance_choose(balance *open, int choice);
verdict balance_solve(balance *open, range states, range links);
/* Writes the columns of the block and its side children in a point of the subtree. False when there are none.
 */
bool balance_settle(balance *open, int choice, double state, double link, double *y);

#endif
