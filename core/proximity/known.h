/* The audit's known point, as each block of the tree sees it. */
#ifndef PROXILP_PROXIMITY_KNOWN_H
#define PROXILP_PROXIMITY_KNOWN_H

#include "core/base/audit.h"
#include "core/proximity/context.h"

/* One place of a block in the tree. */
typedef struct known_subtree {
    known_point point;    /* its columns, and its cost in the block's unit */
    double *state, *link; /* at the point */
    double *child_cost;   /* the least among each child's children, with its weight */
    struct known_subtree *next;
} known_subtree;

/* `y` is in the tree's order. A point that is fractional in implied integers is not taken. */
void known_place(worker *me, audit *audit, const double *y);
/* The cheapest place of the block whose state lies in the box, or NULL. */
const known_subtree *known_at(const worker *me, const block *b, state_box state);
void known_audit_cut(const worker *me, const block *b, int group, const plane *cut);

#endif
