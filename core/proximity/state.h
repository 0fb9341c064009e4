/* Arithmetic on states and links, shared by the relaxation and the search. */
#ifndef PROXILP_PROXIMITY_STATE_H
#define PROXILP_PROXIMITY_STATE_H

#include <math.h>

#include "core/base/safe.h"
#include "core/base/tolerance.h"
#include "core/structure/tree.h"

/* Numbers this close, relative to their size, may differ by rounding alone. It proves no bound. */
#define ROUNDING 4e-15

/* A box of states. A single state has the same array on both sides. */
typedef struct {
    const double *lower, *upper;
} state_box;

static inline range exactly(double value) {
    return (range){value, value};
}

static inline state_box state_point(const double *state) {
    return (state_box){state, state};
}

static inline bool is_single_state(const block *b, state_box state) {
    for (int k = 0; state.lower != state.upper && k < b->states; k++)
        if (state.lower[k] != state.upper[k])
            return false;
    return true;
}

static inline range scaled_range(double factor, double lower, double upper) {
    return factor > 0 ? (range){factor * lower, factor * upper} : (range){factor * upper, factor * lower};
}

static inline range tie_range(tie t, state_box box) {
    return t.coordinate < 0 ? (range){0, 0}
                            : scaled_range(t.factor, box.lower[t.coordinate], box.upper[t.coordinate]);
}

/* The sides that a row's own part must meet for some state in the box. */
static inline range row_sides(const block *b, int row, state_box box) {
    range added = tie_range(b->row_tie[row], box);
    double factor = b->row_tie[row].factor;
    if (larger(-added.lower, added.upper) > LARGE_DECIMAL && factor != floor(factor))
        added = (range){added.lower - decimal_error(added.lower), added.upper + decimal_error(added.upper)};
    return (range){b->own.row_lower[row] - added.upper, b->own.row_upper[row] - added.lower};
}

static inline double row_activity(const program *p, int row, const double *x) {
    double sum = 0;
    for (int e = p->start[row]; e < p->start[row + 1]; e++)
        sum += p->value[e] * x[p->index[e]];
    return sum;
}

static inline double own_cost(const block *b, const double *x) {
    double sum = 0;
    for (int j = 0; j < b->own.columns; j++)
        sum += b->own.cost[j] * x[j];
    return sum;
}

static inline double link_own_part(const block *b, int link, const double *x) {
    double sum = 0;
    for (int e = b->link_start[link]; e < b->link_start[link + 1]; e++)
        sum += b->link_value[e] * x[b->link_index[e]];
    return sum;
}

static inline safe_sum link_value(const block *b, int link, const double *x, const double *state) {
    safe_sum sum = {0};
    for (int e = b->link_start[link]; e < b->link_start[link + 1]; e++)
        safe_add_product(&sum, b->link_value[e], x[b->link_index[e]]);
    if (b->link_tie[link].coordinate >= 0)
        safe_add_product(&sum, b->link_tie[link].factor, state[b->link_tie[link].coordinate]);
    return sum;
}

static inline void link_values(const block *b, const double *x, const double *state, double *values) {
    for (int l = 0; l < b->links; l++)
        values[l] = safe_value(link_value(b, l, x, state));
}

static inline double children_weight(const block *b) {
    double weight = 0;
    for (int k = 0; k < b->children; k++)
        weight += b->child[k].weight;
    return weight;
}

static inline void child_state(const child *kid, const double *links, double *state) {
    for (int k = 0; k < kid->block->states; k++)
        state[k] = links[kid->link[k]];
}

#endif
