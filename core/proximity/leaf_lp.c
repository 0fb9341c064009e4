/* The relaxation of a leaf block. */
#include "core/proximity/relaxation.h"

#include "core/direct/direct.h"
#include "core/proximity/cuts/scenario_cuts.h"
#include "core/proximity/cuts/switched_rows.h"
#include "core/proximity/cuts/variable_bounds.h"

/* Up to here the slack basis is as good a start as a stored one. */
enum { TINY_ROWS = 4 };

static bool same_matrix(const program *a, const program *b) {
    return a->start == b->start && a->index == b->index && a->value == b->value && a->rows == b->rows &&
           a->columns == b->columns;
}

static bool load(worker *me, const block *b, const program *at_state) {

    if (me->leaf_loaded && same_matrix(me->leaf_loaded, &b->own)) {
        lp_reload_vectors(me->leaf_lp, at_state);
        return true;
    }
    me->leaf_loaded = lp_load(me->leaf_lp, at_state) ? &b->own : NULL;
    return me->leaf_loaded != NULL;
}

static verdict solve_warm(worker *me, const block *b) {
    worker_count(me, COUNT_SCENARIO_LPS, 1);
    block_record *record = record_of(me, b);
    if (b->own.rows <= TINY_ROWS)
        return lp_solve(me->leaf_lp, INFINITY, me->stop);
    spinlock_take(&record->lock);
    if (record->basis && me->parameters->shared_bases > 0)
        lp_offer_basis(me->leaf_lp, record->basis);
    else if (record->basis)
        lp_set_basis(me->leaf_lp, record->basis);
    spinlock_drop(&record->lock);
    verdict v = lp_solve(me->leaf_lp, INFINITY, me->stop);
    spinlock_take(&record->lock);
    if (!record->basis)
        record->basis = SCRATCH(&me->lasting, uint8_t, b->own.columns + b->own.rows);
    if (record->basis)
        lp_get_basis(me->leaf_lp, record->basis);
    spinlock_drop(&record->lock);
    return v;
}

/* Writes the slope of the LP's proof, and returns its bound for the sides as they are without rounding. */
static double read_proof(const block *b, lp *lp, const double *state, safe_sum *slope) {
    const double *duals = lp_duals(lp);
    safe_sum bound = {lp_bound(lp), 0, 0};
    for (int k = 0; k < b->states; k++)
        slope[k] = (safe_sum){0};
    for (int i = 0; i < b->own.rows; i++) {
        tie t = b->row_tie[i];
        if (t.coordinate < 0 || duals[i] == 0)
            continue;
        safe_add_product(&slope[t.coordinate], -duals[i], t.factor);
        safe_sum side = {duals[i] > 0 ? b->own.row_lower[i] : b->own.row_upper[i], 0, 0};
        safe_add_product(&side, -t.factor, state[t.coordinate]);
        bound.error += fabs(duals[i]) * (fabs(side.low) + side.error);
    }
    return safe_below(bound);
}

/* A leaf's ray is a ray of the whole program. The direct method confirms it on the recession cone. */
static verdict confirm_ray(const program *p, scratch *stack, stop_signal stop) {
    const double *from[] = {p->row_lower, p->row_upper, p->lower, p->upper};
    double *to[4], *x = SCRATCH(stack, double, p->columns);
    for (int side = 0; side < 4; side++) {
        int count = side < 2 ? p->rows : p->columns;
        to[side] = SCRATCH(stack, double, count);
        if (stack->failed)
            return VERDICT_NO_MEMORY;
        for (int k = 0; k < count; k++)
            to[side][k] = isfinite(from[side][k]) ? 0 : from[side][k];
    }
    program cone = {p->rows, p->columns, p->start, p->index, p->value,   to[0],
                    to[1],   p->cost,    to[2],    to[3],    p->integer, 0};
    verdict v = direct_relax(&cone, stop, x).verdict;
    return v == VERDICT_UNBOUNDED || v > VERDICT_CUTOFF ? v : VERDICT_NUMERICS;
}

static relaxed_value relax_with(worker *me, const block *b, const program *at_state, const double *state,
                                safe_sum *slope, double *y) {
    verdict v = load(me, b, at_state) ? solve_warm(me, b) : VERDICT_NO_MEMORY;
    if (v == VERDICT_NUMERICS && lp_load(me->leaf_lp, at_state))
        v = lp_solve(me->leaf_lp, INFINITY, me->stop);
    if (v == VERDICT_UNBOUNDED)
        return (relaxed_value){.verdict = halt_with(me->halt, confirm_ray(at_state, &me->stack, me->stop))};
    if (v != VERDICT_OPTIMAL && v != VERDICT_INFEASIBLE)
        return (relaxed_value){.verdict = halt_with(me->halt, v)};
    relaxed_value e = {v, {read_proof(b, me->leaf_lp, state, slope), INFINITY}, lp_proof_leeway(me->leaf_lp)};
    if (v == VERDICT_OPTIMAL)
        e.value.upper = lp_objective(me->leaf_lp);
    if (!isfinite(e.value.lower) || (v == VERDICT_INFEASIBLE && e.value.lower <= 0))
        return (relaxed_value){.verdict = halt_with(me->halt, VERDICT_NUMERICS)};
    if (y && v == VERDICT_OPTIMAL)
        memcpy(y, lp_values(me->leaf_lp), (size_t)b->own.columns * sizeof(double));
    return e;
}

/* The sides at the state, on the stack. */
static bool pose_rows(worker *me, const block *b, const double *state, program *at_state) {
    double *lower = SCRATCH(&me->stack, double, b->own.rows),
           *upper = SCRATCH(&me->stack, double, b->own.rows);
    if (stack_failed(me))
        return false;
    for (int i = 0; i < b->own.rows; i++) {
        range sides = row_sides(b, i, state_point(state));
        lower[i] = sides.lower;
        upper[i] = sides.upper;
    }
    *at_state = b->own;
    at_state->row_lower = lower;
    at_state->row_upper = upper;
    return true;
}

/* False without cuts, and short of an optimum: only the plain rows may call a state infeasible. */
static bool relax_with_cuts(worker *me, const block *b, const double *upper, const double *state,
                            safe_sum *slope, double *y, relaxed_value *e) {
    if (!record_of(me, b)->cuts || scenario_cuts_solve(me, b, upper, state) != VERDICT_OPTIMAL ||
        !isfinite(lp_bound(me->leaf_lp)))
        return false;
    const double *reduced = lp_reduced_costs(me->leaf_lp) + b->own.columns;
    for (int k = 0; k < b->states; k++)
        slope[k] = (safe_sum){reduced[k], 0, DBL_EPSILON * fabs(reduced[k])};
    if (y)
        memcpy(y, lp_values(me->leaf_lp), (size_t)b->own.columns * sizeof(double));
    *e = (relaxed_value){VERDICT_OPTIMAL, {lp_bound(me->leaf_lp), lp_objective(me->leaf_lp)}, 0};
    return true;
}

static relaxed_value relax_within_bounds(worker *me, const block *b, const program *plain,
                                         const double *state, const gate_reading *gates, safe_sum *slope,
                                         double *y) {
    const variable_bounds *bounds = record_of(me, b)->variable_bounds;
    double *upper = SCRATCH(&me->stack, double, b->own.columns);
    double *reduced = SCRATCH(&me->stack, double, b->own.columns);
    int *active = SCRATCH(&me->stack, int, b->own.columns);
    if (stack_failed(me))
        return (relaxed_value){.verdict = VERDICT_NO_MEMORY};
    relaxed_value e;
    program narrowed = *plain;
    narrowed.upper = upper;
    variable_bounds_apply(bounds, b, state, gates, upper, active);
    bool has_cuts = relax_with_cuts(me, b, upper, state, slope, y, &e);
    if (!has_cuts)
        e = relax_with(me, b, &narrowed, state, slope, y);
    if (e.verdict != VERDICT_OPTIMAL && e.verdict != VERDICT_INFEASIBLE)
        return e;
    const double *lp_reduced = lp_reduced_costs(me->leaf_lp);
    memcpy(reduced, lp_reduced, (size_t)b->own.columns * sizeof *reduced);
    if (!has_cuts && me->parameters->reprice_rows > 0)
        switched_rows_reprice(bounds, b, &narrowed, active, lp_duals(me->leaf_lp), reduced, slope);
    e.value.lower =
        sum_below(e.value.lower, -variable_bounds_slope(bounds, b, &narrowed, active, reduced, slope));
    if (e.verdict == VERDICT_OPTIMAL)
        return e;
    /* A column that is switched off has no leeway of its own, so a narrow miss is left to the rows. */
    for (int j = 0; j < b->own.columns; j++)
        e.leeway += active[j] == NONE ? 0 : fabs(lp_reduced[j]) * column_leeway(plain, j);
    if (e.value.lower > 2 * e.leeway)
        return e;
    if (gates)
        memset(slope + b->states, 0, (size_t)b->states * sizeof *slope);
    return relax_with(me, b, plain, state, slope, y);
}

relaxed_value leaf_relax_gated(worker *me, const block *b, const double *state, const gate_reading *gates,
                               safe_sum *slope, double *y) {
    scratch_mark mark = me->stack.top;
    program at_state;
    relaxed_value e = {.verdict = VERDICT_NO_MEMORY};
    if (gates)
        memset(slope + b->states, 0, (size_t)b->states * sizeof *slope);
    if (!pose_rows(me, b, state, &at_state))
        return e;
    if (record_of(me, b)->variable_bounds)
        e = relax_within_bounds(me, b, &at_state, state, gates, slope, y);
    else if (!relax_with_cuts(me, b, b->own.upper, state, slope, y, &e))
        e = relax_with(me, b, &at_state, state, slope, y);
    scratch_return(&me->stack, mark);
    return e;
}

relaxed_value leaf_relax(worker *me, const block *b, const double *state, safe_sum *slope, double *y) {
    return leaf_relax_gated(me, b, state, NULL, slope, y);
}
