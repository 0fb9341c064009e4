/* A quick point: from the root down, each block takes its best integer decision against the convex bound on
 * what follows. */
#include "core/proximity/plans/heuristic.h"
#include "core/proximity/remote/portable.h"

enum { NODES_FOR_A_POINT = 100, LARGE_LEAF = 2000, ROUNDS = 3, ROUNDS_WHILE_INFEASIBLE = 30 };

static bool solve_master_in_integers(master *m) {
    scratch_mark mark = m->worker->stack.top;
    mip_request request = {.cutoff = INFINITY, .node_limit = NODES_FOR_A_POINT};
    program p;
    bool found =
        master_as_program(m, &p) && worker_solve_mip(m->worker, &p, request, m->point).value < INFINITY;
    scratch_return(&m->worker->stack, mark);
    return found;
}

static bool decide(master *m, double *x) {
    bool decided = false;
    for (int round = 0; round < (decided ? ROUNDS : ROUNDS_WHILE_INFEASIBLE) && !worker_poll(m->worker);
         round++) {
        verdict v = master_solve(m, INFINITY);
        if (v != VERDICT_UNBOUNDED && (v != VERDICT_OPTIMAL || !solve_master_in_integers(m)))
            break;
        sweep_result below = sweep(m, (sweep_request){m->point, .enough = INFINITY});
        if (v == VERDICT_OPTIMAL && below.complete) {
            decided = true;
            memcpy(x, m->point, (size_t)m->block->own.columns * sizeof(double));
        }
        if (master_separate(m) <= 0 && decided)
            break;
    }
    return decided;
}

static bool dive(worker *me, const block *b, const double *state, double *y);

static void dive_group(visit *v) {
    atomic_int *const *failed = v->order->details;
    while (!atomic_load(&v->evaluation->cancelled) && visit_next(v))
        if (!dive(v->worker, v->child->block, v->state, v->y)) {
            atomic_store(*failed, v->k);
            v->worker->shared->evaluator->cancel(v->evaluation);
        }
}

static const void *take_details(const evaluation *e, packet *p) {
    (void)p;
    atomic_int *failed = SCRATCH(&e->asker->stack, atomic_int, 1);
    atomic_int **details = SCRATCH(&e->asker->stack, atomic_int *, 1);
    if (stack_failed(e->asker))
        return NULL;
    *failed = NONE;
    *details = failed;
    return (const void *)details;
}

static void put_failed(const evaluation *e, packet *p) {
    int failed = **(atomic_int *const *)e->order.details;
    PACKET_PUT(p, failed);
}

static void take_failed(const evaluation *e, const portion_label *label, packet *p) {
    int failed;
    PACKET_GET(p, failed);
    if (failed != NONE)
        **(atomic_int *const *)e->order.details = label->children.at[failed];
}

const portable_task portable_dive = {dive_group, 0, NULL, take_details, put_failed, take_failed};

bool dive_below(worker *me, const block *b, const double *state, double *y, int *failed) {
    atomic_int noted = NONE, *place = &noted;
    bool found = complete_point(me, b, state, (work_order){dive_group, .details = &place, .y = y});
    *failed = noted;
    return found;
}

/* A large leaf is first given its root node alone. */
static bool find_point(worker *me, const block *leaf, const double *state, double *y) {
    question q = {state_point(state), INFINITY,
                  .node_limit = leaf->total_nonzeros > LARGE_LEAF ? 1 : NODES_FOR_A_POINT};
    range value = engine_value(me, leaf, &q);
    if (value.upper == INFINITY && value.lower < INFINITY && q.node_limit == 1 && !halted(me->halt)) {
        q.node_limit = NODES_FOR_A_POINT;
        value = engine_value(me, leaf, &q);
    }
    return value.upper < INFINITY && !halted(me->halt) && engine_point(me, leaf, state, value.upper, y);
}

static bool dive(worker *me, const block *b, const double *state, double *y) {
    if (!b->has_integer)
        return engine_point(me, b, state, -INFINITY, y);
    if (b->children == 0)
        return find_point(me, b, state, y);
    master *m = master_open(me, b, state);
    bool decided = m && decide(m, y);
    master_close(m);
    return decided && dive_below(me, b, state, y, &(int){NONE});
}

/* The search evaluates its first candidate exactly, which in a deep tree of dear blocks takes long. */
static bool is_due(const search *t) {
    for (const child *kid = t->block->child; t->nodes == 0 && kid < t->block->child + t->block->children;
         kid++)
        if (kid->block->children > 0 && kid->block->has_integer && !engine_is_cheap(t->worker, kid->block))
            return true;
    return false;
}

static bool find(search *t, double *y) {
    return dive(t->worker, t->block, NULL, y);
}

const heuristic dive_heuristic = {is_due, find, .repeats = false};
