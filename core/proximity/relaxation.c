#include "core/proximity/relaxation.h"

#include "core/proximity/cuts/benders.h"

static bool same_values(const double *a, const double *b, int count) {
    for (int k = 0; k < count; k++)
        if (fabs(a[k] - b[k]) > ROUNDING * fabs(a[k]))
            return false;
    return true;
}

static bool recall_settled(const worker *me, const block *b, const double *state, const double *y,
                           safe_sum *slope, range *value) {
    block_record *record = record_of(me, b);
    const settled_answer *s = &record->family->settled;
    spinlock_take(&record->lock);
    bool found = s->valid && (!y || y == s->written) && same_values(s->state, state, b->states);
    safe_sum lower = {s->value.lower, 0, 0};
    for (int k = 0; found && k < b->states; k++) {
        slope[k] = s->slope[k];
        lower.error += 2 * fabs(slope[k].high * (state[k] - s->state[k]));
    }
    *value = (range){safe_below(lower), s->value.upper};
    spinlock_drop(&record->lock);
    return found;
}

static void keep_settled(const worker *me, const block *b, const double *state, const double *y,
                         const safe_sum *slope, relaxed_value e) {
    block_record *record = record_of(me, b);
    settled_answer *s = &record->family->settled;
    spinlock_take(&record->lock);
    s->valid = e.verdict == VERDICT_OPTIMAL &&
               e.value.upper - e.value.lower <= SETTLED_GAP * larger(1, fabs(e.value.lower));
    s->written = y;
    s->value = e.value;
    for (int k = 0; s->valid && k < b->states; k++) {
        s->state[k] = state[k];
        s->slope[k] = slope[k];
    }
    spinlock_drop(&record->lock);
}

static relaxed_value master_estimate(master *m, verdict v, double upper, safe_sum *slope) {
    if (v != VERDICT_OPTIMAL && v != VERDICT_INFEASIBLE)
        return (relaxed_value){.verdict = v};
    const double *reduced = lp_reduced_costs(m->lp);
    for (int k = 0; k < m->block->states; k++)
        slope[k] = (safe_sum){reduced[m->block->own.columns + k], 0,
                              DBL_EPSILON * fabs(reduced[m->block->own.columns + k])};
    relaxed_value e = {v, {lp_bound(m->lp), upper}, v == VERDICT_INFEASIBLE ? lp_proof_leeway(m->lp) : 0};
    return isfinite(e.value.lower) ? e
                                   : (relaxed_value){.verdict = halt_with(m->worker->halt, VERDICT_NUMERICS)};
}

bool is_in_rut(rut *r, const master *m) {
    double signature = 0;
    for (int v = 0; v < m->variables; v++)
        signature += m->point[v] * sqrt(v + 2);
    r->repeats = signature == r->signature ? r->repeats + 1 : 0;
    r->signature = signature;
    return r->repeats > IDLE_PASSES;
}

static relaxed_value visit_inner(master *m, safe_sum *slope, double *y) {
    halt *h = m->worker->halt;
    const block *b = m->block;
    verdict v = master_solve(m, INFINITY);
    rut repeated = {0};
    for (int round = 0; v == VERDICT_OPTIMAL || v == VERDICT_UNBOUNDED; round++) {
        sweep_result below = sweep(m, (sweep_request){.point = m->point, .enough = INFINITY, .y = y});
        bool endless = is_in_rut(&repeated, m) || round > STUCK_PASSES * (1 + m->variables);
        if ((round > 0 ? worker_poll(m->worker) : halted(h)) || endless)
            return (relaxed_value){.verdict = halt_with(h, VERDICT_NUMERICS)};
        double upper = own_cost(b, m->point) + below.upper;
        if (y)
            memcpy(y, m->point, (size_t)b->own.columns * sizeof(double));
        if (below.infeasible || below.gain > 0 || v == VERDICT_UNBOUNDED)
            v = master_solve(m, INFINITY);
        if (v == VERDICT_OPTIMAL && below.complete)
            return master_estimate(m, v, upper, slope);
    }
    return master_estimate(m, v, INFINITY, slope);
}

relaxed_value relaxation_visit(worker *me, const block *b, const double *state, safe_sum *slope, double *y) {
    if (b->children == 0)
        return leaf_relax(me, b, state, slope, y);
    relaxed_value e = {.verdict = VERDICT_OPTIMAL};
    if (recall_settled(me, b, state, y, slope, &e.value))
        return e;
    master *m = master_open(me, b, state);
    e = m ? visit_inner(m, slope, y) : (relaxed_value){.verdict = halt_reason(me->halt)};
    master_close(m);
    keep_settled(me, b, state, y, slope, e);
    return e;
}

void relaxation_forget_points(const worker *me, const block *b) {
    for (int k = 0; k < b->children; k++) {
        const block *below = b->child[k].block;
        if (below->children == 0)
            continue;
        block_record *record = record_of(me, below);
        spinlock_take(&record->lock);
        record->family->settled.written = NULL;
        spinlock_drop(&record->lock);
        relaxation_forget_points(me, below);
    }
}
