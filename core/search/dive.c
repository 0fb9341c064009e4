#include "core/search/dive.h"

#include "core/relaxation/sweep.h"

enum { NODES_FOR_A_POINT = 100, ROUNDS = 3, ROUNDS_WHILE_INFEASIBLE = 30 };

typedef struct {
    search *search;
    const block *block;
    const double *links;
    double *y;
    atomic_bool failed;
} descent;

static bool solve_master_in_integers(search *s, master *m) {
    int thread = m->thread;
    searcher *me = &s->searcher[thread];
    scratch *stack = search_stack(s, m->thread);
    scratch_mark mark = stack->top;
    mip_request request = {
        .cutoff = INFINITY, .node_limit = NODES_FOR_A_POINT, .stop = relaxation_stop(s->relaxation, thread)};
    program p;
    bool found = (me->mip || (me->mip = mip_new())) && master_as_program(m, &p) &&
                 mip_solve(me->mip, &p, &request, m->point).value < INFINITY;
    scratch_return(stack, mark);
    return found;
}

static bool decide(search *s, master *m, double *x) {
    bool decided = false;
    for (int round = 0;
         round < (decided ? ROUNDS : ROUNDS_WHILE_INFEASIBLE) && !halt_poll(s->halt, m->thread); round++) {
        verdict v = master_solve(m, INFINITY);
        if (v != VERDICT_UNBOUNDED && (v != VERDICT_OPTIMAL || !solve_master_in_integers(s, m)))
            break;
        sweep_result below = sweep(m, &(sweep_request){.point = m->point, .enough = INFINITY});
        if (v == VERDICT_OPTIMAL && below.complete) {
            decided = true;
            memcpy(x, m->point, (size_t)m->block->own.columns * sizeof(double));
        }
        if (master_separate(m) <= 0 && decided)
            break;
    }
    return decided;
}

static void dive_branch(void *context, int k, int thread) {
    descent *d = context;
    const child *br = &d->block->child[k];
    scratch *stack = search_stack(d->search, thread);
    scratch_mark mark = stack->top;
    double *state = atomic_load(&d->failed) ? NULL : SCRATCH(stack, double, br->block->states);
    if (state)
        branch_state(br, d->links, state);
    int offset = d->search->relaxation->record[d->block->id].cuts->offset[k];
    if (!state || !dive(d->search, thread, br->block, state, d->y + offset))
        atomic_store(&d->failed, true);
    scratch_return(stack, mark);
}

bool dive(search *s, int thread, const block *b, const double *state, double *y) {
    if (!b->has_integer)
        return search_point(s, thread, b, state, -INFINITY, y);
    if (b->children == 0) {
        question q = {.state = state_point(state), .cutoff = INFINITY, .node_limit = NODES_FOR_A_POINT};
        double found = search_value(s, thread, b, &q).upper;
        return found < INFINITY && !halted(s->halt) && search_point(s, thread, b, state, found, y);
    }
    master *m = master_open(s->relaxation, thread, b, state);
    bool decided = m && decide(s, m, y);
    master_close(m);
    scratch *stack = search_stack(s, thread);
    scratch_mark mark = stack->top;
    double *links = decided ? SCRATCH(stack, double, b->links) : NULL;
    descent d = {s, b, links, y, !links};
    if (links) {
        link_values(b, y, state, links);
        pool_for(sweep_is_worth_threads(s->relaxation, b) ? s->relaxation->pool : NULL, thread, b->children,
                 dive_branch, &d);
    }
    scratch_return(stack, mark);
    if (d.failed || halted(s->halt))
        return false;
    relaxation_copy_to_twins(s->relaxation, b, y);
    return true;
}
