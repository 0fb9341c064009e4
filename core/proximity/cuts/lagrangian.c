/* The box bound is flat, so over a mixed child, whose value slopes, it is off in proportion to the window's
 * width, and ever more boxes lie within that error of the optimum. Here each such child is priced by its
 * slope at the candidate, and solved with its state free within the window: a Lagrangian bound, exact for
 * every child that keeps its integer decisions throughout the window. */
#include "core/proximity/remote/portable.h"
#include "core/proximity/search.h"

enum { NODES_FOR_A_BOUND = 200, LONGEST_LAGRANGIAN_PAUSE = 16 };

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
static void find_slope(worker *me, const block *leaf, const double *state, freed *f) {
    int columns = leaf->own.columns;
    for (int j = 0; j < f->program.columns; j++) {
        bool fixed = j >= columns || leaf->own.integer[j];
        double value = j < columns ? f->x[j] : state[j - columns];
        f->lower[j] = fixed ? value : leaf->own.lower[j];
        f->upper[j] = fixed ? value : leaf->own.upper[j];
    }
    me->leaf_loaded = NULL;
    if (lp_load(me->leaf_lp, &f->program) && lp_solve(me->leaf_lp, INFINITY, me->stop) == VERDICT_OPTIMAL)
        for (int j = columns; j < f->program.columns; j++)
            f->cost[j] = -lp_reduced_costs(me->leaf_lp)[j];
}

/* The Lagrangian bound of the child at the candidate, or -INFINITY. It writes the slope. */
static double lagrangian_bound(const visit *v, safe_sum *slope) {
    worker *me = v->worker;
    const block *leaf = v->child->block;
    freed f;
    double *found = SCRATCH(&me->stack, double, leaf->own.columns + leaf->states);
    if (!free_the_state(leaf, &me->stack, &f))
        return out_of_memory(me).lower;
    if (!engine_point(me, leaf, v->state, -INFINITY, f.x))
        return -INFINITY;
    find_slope(me, leaf, v->state, &f);
    memcpy(f.lower, leaf->own.lower, (size_t)leaf->own.columns * sizeof(double));
    memcpy(f.upper, leaf->own.upper, (size_t)leaf->own.columns * sizeof(double));
    safe_sum bound = {0};
    for (int k = 0, j = leaf->own.columns; k < leaf->states; k++, j++) {
        f.lower[j] = smaller(v->state[k], v->lower[k]);
        f.upper[j] = larger(v->state[k], v->upper[k]);
        f.x[j] = v->state[k];
        slope[k] = (safe_sum){-f.cost[j], 0, 0};
        safe_add_product(&bound, -f.cost[j], v->state[k]);
    }
    mip_request request = {.cutoff = INFINITY, .node_limit = NODES_FOR_A_BOUND, .hint = f.x};
    safe_add(&bound, worker_solve_mip(me, &f.program, request, found).bound);
    return isfinite(bound.high) ? safe_below(bound) : -INFINITY;
}

static void bound_group(visit *v) {
    const child_notes *notes = &v->evaluation->notes;
    scratch *stack = &v->worker->stack;
    safe_sum *slope = SCRATCH(stack, safe_sum, family_of(v->worker, v->evaluation->block)->widest_state);
    for (scratch_mark mark = stack->top; !stack_failed(v->worker) && visit_next(v);
         scratch_return(stack, mark)) {
        const block *below = v->child->block;
        bool slopes = below->children == 0 && below->has_continuous &&
                      notes->value[v->k].lower > notes->window_value[v->k];
        double bound = slopes ? lagrangian_bound(v, slope) : -INFINITY;
        if (bound > -INFINITY)
            visit_add_cut(v, v->child->weight, bound, slope);
        else
            safe_add_product(&v->report.cut.value, v->child->weight, notes->window_value[v->k]);
    }
}

const portable_task portable_lagrangian_bound = {.task = bound_group};

static bool applies(const search *t) {
    return t->family->has_continuous_links && t->family->has_mixed_leaves && t->incumbent.value < INFINITY &&
           (double)t->candidate.evaluated >= t->worker->parameters->lagrangian_after;
}

static cut_outcome separate(search *t, double wanted) {
    worker *me = t->worker;
    scratch_mark mark = me->stack.top;
    evaluation work = {me,
                       t->block,
                       {bound_group, INTEGER_GROUPS, .is_long = true, .window = window_link_ranges(t)},
                       .notes = t->children};
    double before = t->window.bound;
    worker_count(me, COUNT_LAGRANGIAN_CUTS, t->family->groups);
    if (order_cuts_at(&work, t->candidate.x, t->candidate.links) && evaluate(&work))
        t->window.bound = larger(
            before, master_bound_with(t->master, work.report, nextafter(t->incumbent.threshold, INFINITY)));
    scratch_return(&me->stack, mark);
    return (cut_outcome){.paid = t->window.bound - before > wanted};
}

const cut_generator lagrangian_cuts = {AFTER_EVALUATION,         applies, separate, 0.5,
                                       LONGEST_LAGRANGIAN_PAUSE, false};
