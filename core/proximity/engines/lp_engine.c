/* A subtree without integer columns: its relaxation is the answer. */
#include "core/proximity/engines/engine.h"
#include "core/proximity/relaxation.h"

static bool applies(const worker *me, const block *b) {
    (void)me;
    return !b->has_integer;
}

static bool applies_to_leaf(const worker *me, const block *b) {
    return applies(me, b) && b->children == 0;
}

static bool solve(worker *me, const block *b, const question *q, range *value) {
    scratch_mark mark = me->stack.top;
    double *y = q->x ? q->x : SCRATCH(&me->stack, double, b->total_columns);
    if (stack_failed(me))
        return true;
    convergence goal = {.relative_gap = me->shared->tolerance, .absolute_gap = me->shared->tolerance};
    relaxed_value e = relaxation_converge(me, b, q->state.lower, &goal, y);
    scratch_return(&me->stack, mark);
    worker_spend(me, 10 * b->total_nonzeros + 100);
    *value = e.verdict == VERDICT_INFEASIBLE ? exactly(INFINITY)
                                             : (range){smaller(e.value.lower, e.value.upper), e.value.upper};
    if (e.verdict != VERDICT_INFEASIBLE &&
        !(e.value.upper - e.value.lower <= TOLERANCE_OPTIMAL_GAP / 4 * larger(1, fabs(e.value.lower))))
        halt_with(me->halt, VERDICT_NUMERICS);
    return true;
}

const engine leaf_lp_engine = {applies_to_leaf, solve, .memory = REMEMBERS_ALL, .is_cheap = true};
const engine lp_engine = {applies, solve, .memory = REMEMBERS_ALL};
