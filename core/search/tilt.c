/* The box bound is flat, so over a mixed branch, whose value slopes, it is off in proportion to the box's
 * width, and ever more boxes lie within that error of the optimum. Here each such branch is tilted by its
 * slope at the candidate, and solved with its state free within the box: a Lagrangian bound, exact for
 * every branch that keeps its integer decisions throughout the box. */
#include "core/search/node.h"

enum { NODES_FOR_A_BOUND = 200 };

typedef struct {
    boxes *node;
    plane *cut; /* by group */
} tilting;

/* The leaf with a column for each coordinate of its state. */
typedef struct {
    program program;
    double *cost, *lower, *upper, *x;
} freed;

static bool free_the_state(const block *leaf, scratch *stack, freed *made) {
    const program *own = &leaf->own;
    int columns = own->columns + leaf->states;
    double *numbers = SCRATCH(stack, double, 4 * (size_t)columns);
    bool *integer = SCRATCH(stack, bool, columns);
    if (stack->failed)
        return false;
    *made = (freed){*own, numbers, numbers + columns, numbers + 2 * (size_t)columns,
                    numbers + 3 * (size_t)columns};
    for (int j = 0; j < columns; j++) {
        made->cost[j] = j < own->columns ? own->cost[j] : 0;
        integer[j] = j < own->columns ? own->integer[j] : leaf->state_kind[j - own->columns] == STATE_INTEGER;
    }
    made->program.columns = columns;
    made->program.cost = made->cost;
    made->program.lower = made->lower;
    made->program.upper = made->upper;
    made->program.integer = integer;
    return rows_with_state_columns(leaf, stack, &made->program);
}

/* Writes minus the slope into the costs of the state's columns. It stays zero when the LP fails. */
static void find_slope(search *s, int thread, const block *leaf, const double *state, freed *f) {
    workplace *place = &s->relaxation->place[thread];
    int columns = leaf->own.columns;
    for (int j = 0; j < f->program.columns; j++) {
        bool fixed = j >= columns || leaf->own.integer[j];
        double value = j < columns ? f->x[j] : state[j - columns];
        f->lower[j] = fixed ? value : leaf->own.lower[j];
        f->upper[j] = fixed ? value : leaf->own.upper[j];
    }
    place->leaf_loaded = NULL;
    if ((place->leaf_lp || (place->leaf_lp = lp_new())) && lp_load(place->leaf_lp, &f->program) &&
        lp_solve(place->leaf_lp, INFINITY, relaxation_stop(s->relaxation, thread)) == VERDICT_OPTIMAL)
        for (int j = columns; j < f->program.columns; j++)
            f->cost[j] = -lp_reduced_costs(place->leaf_lp)[j];
}

/* The tilted bound of a branch at the candidate, or -INFINITY. Its slope is then minus f->cost. */
static double tilt_branch(boxes *t, int thread, const child *br, freed *f) {
    search *s = t->search;
    const block *leaf = br->block;
    scratch *stack = search_stack(s, thread);
    searcher *me = &s->searcher[thread];
    double *state = SCRATCH(stack, double, leaf->states);
    if (!state || !free_the_state(leaf, stack, f) || (!me->mip && !(me->mip = mip_new())))
        return search_out_of_memory(s).lower;
    branch_state(br, t->links, state);
    if (!search_point(s, thread, leaf, state, -INFINITY, f->x))
        return -INFINITY;
    find_slope(s, thread, leaf, state, f);
    safe_sum at_candidate = {0};
    for (int j = 0, k = -leaf->own.columns; j < f->program.columns; j++, k++) {
        f->lower[j] = k < 0 ? leaf->own.lower[j] : smaller(state[k], t->answers.box.lower[br->link[k]]);
        f->upper[j] = k < 0 ? leaf->own.upper[j] : larger(state[k], t->answers.box.upper[br->link[k]]);
        f->x[j] = k < 0 ? f->x[j] : state[k];
        if (k >= 0)
            safe_add_product(&at_candidate, -f->cost[j], state[k]);
    }
    double *found = SCRATCH(stack, double, f->program.columns);
    mip_request request = {.cutoff = INFINITY,
                           .node_limit = NODES_FOR_A_BOUND,
                           .hint = f->x,
                           .tolerance = s->tolerance,
                           .parameters = s->parameters,
                           .stop = relaxation_stop(s->relaxation, thread)};
    mip_answer a =
        found ? mip_solve(me->mip, &f->program, &request, found) : (mip_answer){.bound = -INFINITY};
    search_spend(s, thread, (a.nodes + 3) * (leaf->total_nonzeros + 100));
    safe_add(&at_candidate, a.bound);
    return isfinite(a.bound) ? safe_below(at_candidate) : -INFINITY;
}

static void tilt_group(void *context, int g, int thread) {
    const tilting *work = context;
    boxes *t = work->node;
    const branch_group *group = &t->master->cuts->group[g];
    scratch *stack = search_stack(t->search, thread);
    plane *cut = &work->cut[g];
    memset(cut->slope, 0, (size_t)t->master->variables * sizeof *cut->slope);
    for (int at = group->first; group->has_integer && at < group->end && !halted(t->search->halt); at++) {
        int k = t->master->cuts->member[at];
        const child *br = &t->block->child[k];
        scratch_mark mark = stack->top;
        freed f = {0};
        bool slopes = br->block->children == 0 && br->block->has_continuous &&
                      t->branch_value[k].lower > t->answers.value[k];
        double tilted = slopes ? tilt_branch(t, thread, br, &f) : -INFINITY;
        safe_add_product(&cut->value, br->weight, tilted > -INFINITY ? tilted : t->answers.value[k]);
        for (int c = 0; tilted > -INFINITY && c < br->block->states; c++) {
            int l = br->link[c];
            safe_sum rate = {0}, shift = link_value(t->block, l, t->candidate, t->state);
            safe_add_product(&rate, -br->weight, f.cost[br->block->own.columns + c]);
            safe_add(&shift, -t->links[l]); /* the candidate's link was moved into the box */
            safe_add_scaled(&cut->value, safe_value(rate), shift);
            for (int e = t->block->link_start[l]; e < t->block->link_start[l + 1]; e++)
                safe_add_scaled(&cut->slope[t->block->link_index[e]], t->block->link_value[e], rate);
        }
        scratch_return(stack, mark);
    }
}

double tilted_bound(boxes *t) {
    master *m = t->master;
    scratch *stack = search_stack(t->search, t->thread);
    scratch_mark mark = stack->top;
    size_t groups = (size_t)m->cuts->groups, variables = (size_t)m->variables;
    tilting work = {t, SCRATCH(stack, plane, groups)};
    safe_sum *slopes = SCRATCH(stack, safe_sum, groups * variables);
    if (stack->failed)
        return search_out_of_memory(t->search).lower;
    for (size_t g = 0; g < groups; g++)
        work.cut[g] = (plane){.slope = slopes + g * variables, .point = t->candidate};
    relaxation_count(t->search->relaxation, t->thread, COUNT_LAGRANGIAN_CUTS, (int64_t)groups);
    pool_for(t->search->relaxation->pool, t->thread, m->cuts->groups, tilt_group, &work);
    double bound = halted(t->search->halt)
                       ? -INFINITY
                       : master_bound_with(m, work.cut, nextafter(t->threshold, INFINITY));
    scratch_return(stack, mark);
    return bound;
}
