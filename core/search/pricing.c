/* The running bound: lower bounds on the branches give way to their values, one by one, until the
 * sum passes the budget. */
#include "core/search/node.h"

typedef struct {
    boxes *node;
    double slack, size; /* by how much the groups together may rise, and the magnitudes behind that */
    bool branches_known;
    int64_t node_limit;
    double *group_upper;
    _Atomic double risen;
    atomic_bool over;
} pricing;

/* A sum in which some terms may be -INFINITY, and terms are taken out again. */
typedef struct {
    safe_sum finite;
    int unbounded;
} open_sum;

static void add_term(open_sum *sum, double weight, double term, int sign) {
    if (term == -INFINITY)
        sum->unbounded += sign;
    else
        safe_add_product(&sum->finite, sign * weight, term);
}

static double total_of(open_sum sum) {
    return sum.unbounded > 0 ? -INFINITY : safe_below(sum.finite);
}

static open_sum start_group(const pricing *work, const branch_group *group) {
    boxes *t = work->node;
    open_sum rest = {0};
    for (int at = group->first; at < group->end; at++) {
        int k = t->master->cuts->member[at];
        const child *br = &t->block->child[k];
        double lower =
            work->branches_known ? t->branch_value[k].lower : t->search->relaxation->floor[br->block->id];
        t->branch_value[k] = (range){t->splits_links ? larger(lower, t->answers.value[k]) : lower, INFINITY};
        add_term(&rest, br->weight, t->branch_value[k].lower, 1);
    }
    return rest;
}

static void price_group(void *context, int item, int thread) {
    pricing *work = context;
    boxes *t = work->node;
    const cut_pool *cuts = t->master->cuts;
    int g = (item + t->master->next_group) % cuts->groups;
    const branch_group *group = &cuts->group[g];
    if (!group->has_integer || (atomic_load(&work->over) && !t->splits_links))
        return;
    scratch *stack = search_stack(t->search, thread);
    scratch_mark mark = stack->top;
    double *state = SCRATCH(stack, double, cuts->widest_state);
    open_sum rest = start_group(work, group);
    double counted = t->group_value[g];
    double upper = 0;
    int at = group->first;
    for (; state && at < group->end && !atomic_load_explicit(&work->over, memory_order_relaxed); at++) {
        int k = cuts->member[at];
        const child *br = &t->block->child[k];
        range *value = &t->branch_value[k];
        add_term(&rest, br->weight, value->lower, -1);
        double others = total_of(rest);
        double risen = atomic_load_explicit(&work->risen, memory_order_relaxed);
        double room = work->slack - risen + counted - others;
        /* Only a cutoff: rounded up generously, so that a child which reaches it proves the budget. */
        room += 2 * ROUNDING * (work->size + risen + fabs(counted) + fabs(others));
        question q = {.state = state_point(state),
                      .cutoff = isnan(room) ? INFINITY : room / br->weight,
                      .node_limit = work->node_limit,
                      .at_least = t->splits_links ? &t->answers.value[k] : NULL};
        branch_state(br, t->links, state);
        const known_subtree *known = known_at(t->search->relaxation, br->block, q.state);
        if (known)
            audit_bound(known->point, value->lower, "the running bound");
        range found = t->splits_links && box_answer_fits(t, k)
                          ? exactly(t->answers.value[k])
                          : search_value(t->search, thread, br->block, &q);
        *value = (range){smaller(larger(found.lower, value->lower), found.upper), found.upper};
        upper += br->weight * value->upper;
        if (value->lower < INFINITY)
            add_term(&rest, br->weight, value->lower, 1);
        double now = value->lower == INFINITY ? INFINITY : total_of(rest);
        bool over =
            halted(t->search->halt) ||
            (value->lower >= q.cutoff && (now < INFINITY || work->slack < INFINITY || !t->splits_links));
        if (now > counted && work->slack < INFINITY)
            over |= atomic_add_double(&work->risen, now - counted) > work->slack + ROUNDING * work->size;
        counted = larger(counted, now);
        if (over)
            atomic_store(&work->over, true);
    }
    if (!state)
        search_out_of_memory(t->search);
    bool finished = at == group->end;
    t->group_value[g] = counted;
    work->group_upper[g] = finished ? upper : INFINITY;
    scratch_return(stack, mark);
}

range price_candidate(boxes *t, double budget, bool branches_known, int64_t node_limit) {
    const cut_pool *cuts = t->master->cuts;
    scratch *stack = search_stack(t->search, t->thread);
    scratch_mark mark = stack->top;
    pricing work = {t, budget, fabs(budget), branches_known, node_limit, SCRATCH(stack, double, cuts->groups),
                    0, false};
    if (!work.group_upper)
        return search_out_of_memory(t->search);
    for (int g = 0; g < cuts->groups; g++) {
        work.group_upper[g] = INFINITY;
        work.slack -= cuts->group[g].has_integer ? t->group_value[g] : 0;
        work.size += cuts->group[g].has_integer ? fabs(t->group_value[g]) : 0;
    }
    bool parallel = sweep_is_worth_threads(t->search->relaxation, t->block) ||
                    !search_is_cheap(t->search, t->block->child[0].block);
    pool_for(parallel ? t->search->relaxation->pool : NULL, t->thread, cuts->groups, price_group, &work);
    range total = {0, 0};
    for (int g = 0; g < cuts->groups; g++) {
        if (!cuts->group[g].has_integer)
            continue;
        total.lower = total.lower == INFINITY || t->group_value[g] == INFINITY
                          ? INFINITY
                          : sum_below(total.lower, t->group_value[g]);
        total.upper += work.group_upper[g];
    }

    scratch_return(stack, mark);
    return total;
}
