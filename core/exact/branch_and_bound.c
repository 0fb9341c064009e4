#include "core/exact/branch_and_bound.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/tolerance.h"

/* Floating point shows a column to be fractional only beyond this. */
#define CLEAR_FRACTION 1e-6

typedef struct {
    long double bound;
    double limit, distance; /* the column's new bound, and how far that is from the parent's value */
    int parent, column;     /* -1 at the root */
    bool up;
} node;

typedef struct {
    double gain[2], count[2]; /* for a unit down and up */
} pseudocost;

struct exact_search {
    proven_lp *lp;
    flat_incumbent *incumbent;
    exact_search_rule rule;
    double *root_lower, *root_upper;
    pseudocost *pseudocost, average;
    node *node;
    int *heap;
    int nodes, open, capacity;
    int next, dive_left;       /* the child to dive into, or -1 */
    long double dropped, lost; /* the least bounds of nodes past the target, and of undecided ones */
};

static bool precedes(const exact_search *b, int first, int second) {
    long double x = b->node[first].bound, y = b->node[second].bound;
    return x < y || (x == y && first < second);
}

static void push(exact_search *b, int id) {
    int place = b->open++;
    for (; place > 0 && precedes(b, id, b->heap[(place - 1) / 2]); place = (place - 1) / 2)
        b->heap[place] = b->heap[(place - 1) / 2];
    b->heap[place] = id;
}

static int pop(exact_search *b) {
    int best = b->heap[0], last = b->heap[--b->open], place = 0;
    for (int child = 1; child < b->open; place = child, child = 2 * child + 1) {
        child += child + 1 < b->open && precedes(b, b->heap[child + 1], b->heap[child]);
        if (!precedes(b, b->heap[child], last))
            break;
        b->heap[place] = b->heap[child];
    }
    b->heap[place] = last;
    return best;
}

static bool make_room(exact_search *b) {
    if (b->nodes + 2 <= b->capacity)
        return true;
    if (b->capacity > INT_MAX / 4)
        return false;
    size_t capacity = 2 * (size_t)b->capacity + 16;
    node *nodes = realloc(b->node, capacity * sizeof *nodes);
    if (nodes)
        b->node = nodes;
    int *heap = nodes ? realloc(b->heap, capacity * sizeof *heap) : NULL;
    if (!heap)
        return false;
    b->heap = heap;
    b->capacity = (int)capacity;
    return true;
}

exact_search *exact_search_new(proven_lp *lp, flat_incumbent *incumbent, exact_search_rule rule) {
    exact_search *b = malloc(sizeof *b);
    if (!b)
        return NULL;
    size_t n = (size_t)lp->program.columns;
    *b = (exact_search){.lp = lp,
                        .incumbent = incumbent,
                        .rule = rule,
                        .root_lower = calloc(n + 1, sizeof(double)),
                        .root_upper = calloc(n + 1, sizeof(double)),
                        .pseudocost = calloc(n + 1, sizeof(pseudocost)),
                        .next = -1,
                        .dropped = INFINITY,
                        .lost = INFINITY};
    if (!b->root_lower || !b->root_upper || !b->pseudocost || !make_room(b)) {
        exact_search_free(b);
        return NULL;
    }
    memcpy(b->root_lower, lp->lower, n * sizeof(double));
    memcpy(b->root_upper, lp->upper, n * sizeof(double));
    b->node[b->nodes++] = (node){.bound = -INFINITY, .parent = -1, .column = -1};
    push(b, 0);
    incumbent_set_gaps(incumbent, lp);
    return b;
}

void exact_search_free(exact_search *b) {
    if (!b)
        return;
    free(b->root_lower);
    free(b->root_upper);
    free(b->pseudocost);
    free(b->node);
    free(b->heap);
    free(b);
}

static void enter(const exact_search *b, int id) {
    proven_lp *lp = b->lp;
    memcpy(lp->lower, b->root_lower, (size_t)lp->program.columns * sizeof(double));
    memcpy(lp->upper, b->root_upper, (size_t)lp->program.columns * sizeof(double));
    for (const node *n = b->node + id; n->parent >= 0; n = b->node + n->parent) {
        if (n->up)
            lp->lower[n->column] = fmax(lp->lower[n->column], n->limit);
        else
            lp->upper[n->column] = fmin(lp->upper[n->column], n->limit);
    }
}

static void learn(exact_search *b, const node *n) {
    if (n->parent < 0)
        return;
    double gain = fmax(0, (double)(b->lp->bound - n->bound)) / fmax(n->distance, 1e-3);
    pseudocost *both[] = {&b->pseudocost[n->column], &b->average};
    for (int k = 0; k < 2; k++) {
        both[k]->gain[n->up] += gain;
        both[k]->count[n->up]++;
    }
}

static double expected_gain(const exact_search *b, int column, bool up) {
    const pseudocost *known = b->pseudocost[column].count[up] > 0 ? &b->pseudocost[column] : &b->average;
    double fraction = b->lp->fraction[column];
    double distance = (fraction < 0) == up ? fabs(fraction) : 1 - fabs(fraction);
    return distance * (1e-6 + (known->count[up] > 0 ? known->gain[up] / known->count[up] : 1));
}

static int choose_column(const exact_search *b, double least_fraction) {
    int best = -1;
    double best_score = -1;
    for (int j = b->lp->program.columns - 1; j >= 0 && j >= b->rule.ordered_from; j--) {
        if (fabs(b->lp->fraction[j]) <= least_fraction || !(fabs(b->lp->x[j]) < EXACT_INTEGER_LIMIT))
            continue;
        if (b->rule.ordered_from >= 0)
            return j;
        double score = expected_gain(b, j, false) * expected_gain(b, j, true);
        if (best < 0 || score > best_score) {
            best = j;
            best_score = score;
        }
    }
    return best;
}

static verdict branch(exact_search *b, int id, int column) {
    if (!make_room(b))
        return VERDICT_NO_MEMORY;
    double whole = b->lp->x[column], fraction = b->lp->fraction[column];
    node near = {b->node[id].bound, whole, fabs(fraction), id, column, fraction < 0};
    node far = {near.bound, whole + (near.up ? -1 : 1), 1 - near.distance, id, column, !near.up};
    b->node[b->nodes] = near;
    b->node[b->nodes + 1] = far;
    if (b->dive_left-- > 0)
        b->next = b->nodes;
    else
        push(b, b->nodes);
    push(b, b->nodes + 1);
    b->nodes += 2;
    return VERDICT_OPTIMAL;
}

static bool drop_if_past_target(exact_search *b, long double bound) {
    if (!(bound > incumbent_target(b->incumbent)))
        return false;
    b->dropped = fminl(b->dropped, bound);
    return true;
}

/* A node with nothing left to branch on, which its own point did not close. */
static verdict settle(exact_search *b, int id) {
    verdict result = b->rule.complete ? b->rule.complete(b->rule.context) : VERDICT_NUMERICS;
    if (result == VERDICT_OPTIMAL)
        b->dropped = fminl(b->dropped, b->node[id].bound);
    else
        b->lost = fminl(b->lost, b->node[id].bound);
    return result == VERDICT_NUMERICS ? VERDICT_OPTIMAL : result;
}

/* VERDICT_OPTIMAL means that the node is closed or split. */
static verdict explore(exact_search *b, int id) {
    proven_lp *lp = b->lp;
    stop_signal stop = b->incumbent->request->stop;
    enter(b, id);
    verdict result = proven_lp_solve(lp, incumbent_target(b->incumbent), stop);
    if (result == VERDICT_OPTIMAL || result == VERDICT_CUTOFF)
        learn(b, &b->node[id]);
    while (result == VERDICT_OPTIMAL || result == VERDICT_CUTOFF) {
        b->node[id].bound = fmaxl(b->node[id].bound, lp->bound);
        if (result == VERDICT_OPTIMAL && !(lp->bound > incumbent_target(b->incumbent)))
            incumbent_offer(b->incumbent, lp->x);
        if (drop_if_past_target(b, b->node[id].bound))
            return VERDICT_OPTIMAL;
        int column = choose_column(b, CLEAR_FRACTION);
        if (column < 0 && lp->exact)
            column = choose_column(b, 0);
        if (column >= 0)
            return branch(b, id, column);
        if (lp->exact)
            return settle(b, id);
        result = proven_lp_make_exact(lp, stop);
    }
    if (result == VERDICT_UNBOUNDED)
        return VERDICT_NUMERICS;
    return result == VERDICT_INFEASIBLE ? VERDICT_OPTIMAL : result;
}

static long double least_bound(const exact_search *b) {
    long double least = fminl(b->dropped, b->lost);
    if (b->open > 0)
        least = fminl(least, b->node[b->heap[0]].bound);
    return b->next < 0 ? least : fminl(least, b->node[b->next].bound);
}

verdict exact_search_run(exact_search *b, int64_t nodes) {
    while (b->open > 0 || b->next >= 0) {
        if (nodes <= 0)
            return VERDICT_CUTOFF;
        int id = b->next;
        b->next = -1;
        if (id < 0) {
            id = pop(b);
            b->dive_left = b->lp->program.columns + 10;
        }
        if (drop_if_past_target(b, b->node[id].bound))
            continue;
        nodes--;
        verdict result = explore(b, id);
        if (result != VERDICT_OPTIMAL)
            return result;
        incumbent_bound(b->incumbent, least_bound(b));
    }
    incumbent_bound(b->incumbent, least_bound(b));
    return b->lost == INFINITY || b->lost > incumbent_target(b->incumbent) ? VERDICT_OPTIMAL
                                                                           : VERDICT_NUMERICS;
}
