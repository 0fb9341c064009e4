/* Leaves that are too long to enumerate, yet narrow. */
#include "core/proximity/engines/elimination.h"
#include "core/proximity/engines/engine.h"
#include "core/proximity/fit.h"

/* In a batch, a run must also beat an enumeration that ends at once. */
enum { BATCH_ADDITIONS_PER_ENTRY = 100, WORK_PER_ADDITION = 3, PLANNING_RUNS = 8 };

static bool applies(const worker *me, const block *b) {
    return b->children == 0 && record_of(me, b)->layout && me->parameters->most_additions > 0;
}

static void set_lane(lanes *least, lanes *most, int lane, range wanted) {
    least->at[lane] = wanted.lower;
    most->at[lane] = wanted.upper;
}

static bool solve(worker *me, const block *b, const question *q, range *value) {
    const layout *p = record_of(me, b)->layout;
    range wanted[LAYOUT_MOST_ROWS];
    lanes least[LAYOUT_MOST_ROWS], most[LAYOUT_MOST_ROWS];
    for (int i = 0; i < b->own.rows; i++) {
        wanted[i] = layout_wanted(p, b, i, row_sides(b, i, q->state));
        for (int l = 0; l < LANES; l++)
            set_lane(&least[i], &most[i], l, wanted[i]);
    }
    scratch_mark mark = me->stack.top;
    elimination e;
    if (!elimination_plan(&e, b, p, wanted, me->parameters->most_additions, &me->stack)) {
        if (engine_of(me, b) == &elimination_engine)
            engine_choose(me, b, &mip_engine);
        return stack_failed(me);
    }
    *value = exactly(elimination_run(&e, least, most).at[0]);
    if ((q->x || q->need) && value->upper < INFINITY) {
        double steps[LAYOUT_MOST_LEVELS], own[LAYOUT_MOST_COLUMNS], *x = q->x ? q->x : own;
        elimination_trace(&e, steps);
        layout_complete_point(p, b, steps, wanted, x);
        if (q->need)
            need_of_point(b, x, q->need);
    }
    scratch_return(&me->stack, mark);
    worker_count(me, COUNT_ELIMINATIONS, 1);
    worker_spend(me, PLANNING_RUNS * WORK_PER_ADDITION * e.additions);
    return true;
}

/* What the row wants when the links have this value. */
static range wanted_at(const child *kid, const layout *p, int row, double link) {
    double state[LAYOUT_MOST_ROWS];
    state[kid->block->row_tie[row].coordinate < 0 ? 0 : kid->block->row_tie[row].coordinate] = link;
    return layout_wanted(p, kid->block, row, row_sides(kid->block, row, state_point(state)));
}

static int link_of_row(const child *kid, int row) {
    int coordinate = kid->block->row_tie[row].coordinate;
    return coordinate < 0 ? NONE : kid->link[coordinate];
}

/* A last run fills its spare lanes with the last state. */
static void run_batch(const elimination *e, const child *kid, link_batch *batch, int first) {
    lanes least[LAYOUT_MOST_ROWS], most[LAYOUT_MOST_ROWS];
    int count = batch->count - first < LANES ? batch->count - first : LANES;
    for (int i = 0; i < e->rows; i++) {
        int link = link_of_row(kid, i);
        const double *values =
            batch->values + (size_t)(link == NONE ? 0 : link) * (size_t)batch->count + first;
        for (int l = 0; l < LANES; l++)
            set_lane(&least[i], &most[i], l,
                     wanted_at(kid, e->layout, i, link == NONE ? 0 : values[l < count ? l : count - 1]));
    }
    lanes value = elimination_run(e, least, most);
    for (int l = 0; l < count; l++)
        batch->sums[first + l] += kid->weight * value.at[l];
}

static bool solve_batch(worker *me, const child *kid, link_batch *batch) {
    const block *b = kid->block;
    const layout *p = record_of(me, b)->layout;
    range wanted[LAYOUT_MOST_ROWS];
    for (int i = 0; i < b->own.rows; i++) {
        range spread = link_of_row(kid, i) == NONE ? exactly(0) : batch->spread[link_of_row(kid, i)];
        range one = wanted_at(kid, p, i, spread.lower), other = wanted_at(kid, p, i, spread.upper);
        wanted[i] = (range){larger(one.lower, other.lower), smaller(one.upper, other.upper)};
    }
    double allowed = engine_of(me, b) == &elimination_engine || !engine_is_cheap(me, b)
                         ? me->parameters->most_additions
                         : BATCH_ADDITIONS_PER_ENTRY * (double)b->total_nonzeros;
    scratch_mark mark = me->stack.top;
    elimination e;
    if (batch->count < LANES || !elimination_plan(&e, b, p, wanted, allowed, &me->stack))
        return stack_failed(me);
    for (int first = 0; first < batch->count; first += LANES)
        run_batch(&e, kid, batch, first);
    scratch_return(&me->stack, mark);
    worker_count(me, COUNT_ELIMINATIONS, batch->count);
    worker_spend(me, (PLANNING_RUNS + batch->count / LANES) * WORK_PER_ADDITION * e.additions +
                         2 * (int64_t)batch->count * b->own.rows);
    return true;
}

const engine elimination_engine = {
    applies, solve, .solve_batch = solve_batch, .is_cheap = true, .takes_boxes = true, .gives_need = true};
