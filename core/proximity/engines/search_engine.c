/* An inner block, by a search of its own: the recursion of the paper. */
#include "core/proximity/search.h"

static bool applies(const worker *me, const block *b) {
    (void)me;
    return b->children > 0;
}

static bool solve(worker *me, const block *b, const question *q, range *value) {
    search *t = search_open(me, b, q->state.lower, NULL, q->cutoff);
    if (!t)
        return true;
    search_run(t);
    const search_incumbent *best = &t->incumbent;
    double closed = t->queue.closed,
           allowed = b->integer_valued ? 0 : TOLERANCE_OPTIMAL_GAP / 4 * larger(1, fabs(closed));
    if (!search_rules_out(t, closed) && !(closed >= best->cutoff - allowed))
        halt_with(me->halt, VERDICT_NUMERICS);
    *value = (range){b->integer_valued ? best->cutoff : smaller(closed, best->value), best->value};
    if (q->x && best->value < INFINITY)
        memcpy(q->x, best->x, (size_t)b->own.columns * sizeof(double));
    search_close(t);
    return true;
}

const engine search_engine = {applies, solve, recover_optimal_children, .memory = REMEMBERS_ALL};
