/* Convex piecewise linear functions of a block's state and its link: the highest of some floors, within some
 * walls. */
#ifndef PROXILP_PROXIMITY_ENGINES_SURFACE_H
#define PROXILP_PROXIMITY_ENGINES_SURFACE_H

#include "core/proximity/engines/curve.h"

enum { SURFACE_MOST_FACETS = 64, SURFACE_MOST_EDGES = 4 * SURFACE_MOST_FACETS };

/* A floor's height, or what a wall keeps at most zero. */
typedef struct {
    double by_state, by_link, constant;
} facet;

/* There is room for the four walls of a box. */
typedef struct {
    int floors, walls;
    facet floor[SURFACE_MOST_FACETS], wall[SURFACE_MOST_FACETS + 4];
} surface;

/* Where a floor meets another, or a wall. Edges at a constant state are left out. */
typedef struct {
    segment link;       /* as a function of the state */
    const facet *floor; /* that gives the height */
    range rise;         /* of the height by the link, just under and just over the edge */
} surface_edge;

static inline double facet_at(const facet *f, double state, double link) {
    return f->constant + f->by_state * state + f->by_link * link;
}

/* Adds the walls of the finite ends. */
void surface_confine(surface *f, range states, range links);
/* Returns the number of edges, or -1 when there are too many. */
int surface_edges(const surface *f, surface_edge *edges);
/* The links at which it is finite at some state, or more. */
range surface_links(const surface *f, const surface_edge *edges, int count);

/* Appends segments, in any order, whose envelope is the least over the link of the surface plus `below`.
 * False when that may be unbounded, or without memory. */
bool surface_minimise(const surface *f, const curve *below, double scale, curve *segments);
/* That least value at one state, and its link. INFINITY when there is none. */
double surface_least_at(const surface *f, const curve *below, double state, double *link);

#endif
