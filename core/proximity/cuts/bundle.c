#include "core/proximity/cuts/bundle.h"

#include "core/proximity/state_range.h"

enum { NODES_FOR_A_BOUND = 200, MOST_POINTS = 40 };
/* The factors of the radius after a gain and after a loss. */
#define WIDER 1.4
#define NARROWER 0.8

bool bundle_start(bundle *b, int states, scratch *memory) {
    int capacity = 4 * states + 4 < MOST_POINTS ? 4 * states + 4 : MOST_POINTS;
    *b = (bundle){-INFINITY, SCRATCH(memory, double, states), .capacity = capacity,
                  .points = SCRATCH(memory, double, capacity *(states + 1))};
    if (!memory->failed)
        memset(b->slope, 0, (size_t)states * sizeof(double));
    return !memory->failed;
}

static safe_sum height_of(double constant, const double *slope, int states, const double *state) {
    safe_sum height = {constant, 0, 0};
    for (int c = 0; c < states; c++)
        safe_add_product(&height, slope[c], state[c]);
    return height;
}

safe_sum bundle_height(const bundle *b, int states, const double *state) {
    return height_of(b->constant, b->slope, states, state);
}

static double *point_at(const bundle *b, int states, int k) {
    return b->points + (size_t)k * (size_t)(states + 1);
}

/* When there is no room, it takes the place of the point that lies highest above the cut. */
static void keep_point(bundle *b, int states, double cost, const double *state) {
    int place = b->count;
    double highest = -INFINITY;
    for (int k = 0; b->count == b->capacity && k < b->count; k++) {
        const double *point = point_at(b, states, k);
        double above = point[0] - height_of(0, b->slope, states, point + 1).high;
        place = k == 0 || above > highest ? k : place;
        highest = larger(highest, above);
    }
    b->count += place == b->count;
    point_at(b, states, place)[0] = cost;
    memcpy(point_at(b, states, place) + 1, state, (size_t)states * sizeof(double));
}

void bundle_try(worker *me, bundle *b, const block *leaf, const range *box, const double *state,
                const double *multipliers) {
    int own = leaf->own.columns, states = leaf->states;
    double *cost = SCRATCH(&me->stack, double, own + states), *x = SCRATCH(&me->stack, double, own + states);
    program freed;
    if (!leaf_with_free_state(leaf, box, &me->stack, &freed)) {
        out_of_memory(me);
        return;
    }
    for (int j = 0; j < own + states; j++)
        cost[j] = j < own ? leaf->own.cost[j] : -multipliers[j - own];
    freed.cost = cost;
    mip_request request = {.cutoff = INFINITY, .node_limit = NODES_FOR_A_BOUND};
    mip_answer a = worker_solve_mip(me, &freed, request, x);
    if (a.value < INFINITY)
        keep_point(b, states, own_cost(leaf, x), x + own);
    bool gains = isfinite(a.bound) &&
                 height_of(a.bound, multipliers, states, state).high > bundle_height(b, states, state).high;
    b->radius *= gains ? WIDER : NARROWER;
    if (gains) {
        b->constant = a.bound;
        memcpy(b->slope, multipliers, (size_t)states * sizeof(double));
    }
}

static void drop_points_outside(bundle *b, int states, const range *box) {
    for (int k = b->count - 1; k >= 0; k--) {
        double *point = point_at(b, states, k);
        bool is_inside = true;
        for (int c = 0; c < states; c++)
            is_inside &= fabs(point[1 + c] - clamped(point[1 + c], box[c].lower, box[c].upper)) <=
                         TOLERANCE_CHECK_ABSOLUTE;
        if (!is_inside)
            memmove(point, point_at(b, states, --b->count), (size_t)(states + 1) * sizeof(double));
    }
}

/* The LP's columns are the cut's height at the state, then the multipliers. Each point is a row. */
double bundle_propose(worker *me, bundle *b, int states, const range *box, const double *state,
                      double *multipliers) {
    drop_points_outside(b, states, box);
    scratch *stack = &me->stack;
    int columns = states + 1, entries = 0;
    int *start = SCRATCH(stack, int, b->count + 1), *index = SCRATCH(stack, int, b->count *columns);
    double *value = SCRATCH(stack, double, b->count *columns), *cost = SCRATCH(stack, double, columns);
    double *lower = SCRATCH(stack, double, columns), *upper = SCRATCH(stack, double, columns);
    double *least = SCRATCH(stack, double, b->count), *most = SCRATCH(stack, double, b->count);
    if (stack_failed(me))
        return 0;
    double height = bundle_height(b, states, state).high;
    cost[0] = -1;
    lower[0] = -INFINITY;
    upper[0] = height + b->radius * states;
    for (int c = 0; c < states; c++) {
        double width = box[c].upper - box[c].lower, reach = width > 0 ? b->radius / width : 0;
        cost[1 + c] = 0;
        lower[1 + c] = b->slope[c] - reach;
        upper[1 + c] = b->slope[c] + reach;
    }
    for (int k = 0; k < b->count; k++) {
        const double *point = point_at(b, states, k);
        start[k] = entries;
        least[k] = -INFINITY;
        most[k] = point[0];
        for (int j = 0; j < columns; j++) {
            index[entries] = j;
            value[entries] = j == 0 ? 1 : point[j] - state[j - 1];
            entries += fabs(value[entries]) > TOLERANCE_FEASIBLE;
        }
    }
    start[b->count] = entries;
    program model = {b->count, columns, start, index, value, least, most, cost, lower, upper, NULL, 0};
    me->leaf_loaded = NULL;
    if (!lp_load(me->leaf_lp, &model) || lp_solve(me->leaf_lp, INFINITY, me->stop) != VERDICT_OPTIMAL)
        return 0;
    memcpy(multipliers, lp_values(me->leaf_lp) + 1, (size_t)states * sizeof(double));
    return lp_values(me->leaf_lp)[0] - height;
}
