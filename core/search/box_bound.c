/* The box bound: each integer branch is solved with its rows widened over all states of the box. */
#include "core/search/fit.h"
#include "core/search/node.h"

/* Where only a bound is wanted, a leaf gets few nodes. */
enum { NODES_FOR_A_BOUND = 20, PROPAGATION_ROUNDS = 3 };

typedef struct {
    boxes *node;
    const double *lower, *upper; /* by link */
} box_work;

static range range_of_entries(const int *index, const double *value, int first, int end, int without,
                              const range *column) {
    safe_sum least = {0}, most = {0};
    for (int e = first; e < end; e++) {
        if (e == without)
            continue;
        range own = column[index[e]];
        safe_add_product(&least, value[e], value[e] > 0 ? own.lower : own.upper);
        safe_add_product(&most, value[e], value[e] > 0 ? own.upper : own.lower);
    }
    return (range){safe_below(least), safe_above(most)};
}

/* Narrows the columns of one short row to what its sides leave them. */
static bool propagate_row(const int *index, const double *value, int first, int end, range sides,
                          const block *b, range *column) {
    const bool *integer = b->own.integer;
    bool changed = false;
    for (int e = first; e < end && end - first <= 32; e++) {
        range others = range_of_entries(index, value, first, end, e, column), *own = &column[index[e]];
        range left = {sum_below(sides.lower, -others.upper), sum_above(sides.upper, -others.lower)};
        left = integer[index[e]] ? loosened(b, left) : left;
        range allowed = scaled_range(1 / value[e], left.lower, left.upper);
        allowed = (range){allowed.lower - decimal_error(allowed.lower),
                          allowed.upper + decimal_error(allowed.upper)};
        allowed = integer[index[e]] ? on_lattice(b, allowed) : allowed;
        changed |= allowed.lower > own->lower + 1e-6 || allowed.upper < own->upper - 1e-6;
        own->lower = smaller(larger(own->lower, allowed.lower), own->upper);
        own->upper = larger(smaller(own->upper, allowed.upper), own->lower);
    }
    return changed;
}

static void propagate(const boxes *t, range *column) {
    const block *b = t->block;
    const program *own = &b->own;
    bool changed = true;
    for (int round = 0; changed && round < PROPAGATION_ROUNDS; round++) {
        changed = false;
        for (int i = 0; i < own->rows; i++)
            changed |= propagate_row(own->index, own->value, own->start[i], own->start[i + 1],
                                     row_sides(b, i, state_point(t->state)), b, column);
        for (int k = 0; k < t->bounded_links.count; k++) {
            int l = t->bounded_links.at[k];
            double passed_on = tie_range(b->link_tie[l], state_point(t->state)).lower;
            range sides = {t->within[own->columns + l].lower - passed_on,
                           t->within[own->columns + l].upper - passed_on};
            changed |= propagate_row(b->link_index, b->link_value, b->link_start[l], b->link_start[l + 1],
                                     sides, b, column);
        }
    }
}

static void link_ranges(const boxes *t, range *column, double *lower, double *upper) {
    const block *b = t->block;
    memcpy(column, t->within, (size_t)b->own.columns * sizeof(range));
    propagate(t, column);
    for (int l = 0; l < b->links; l++) {
        range own = range_of_entries(b->link_index, b->link_value, b->link_start[l], b->link_start[l + 1],
                                     NONE, column);
        double passed_on = tie_range(b->link_tie[l], state_point(t->state)).lower;
        range limit = t->within[b->own.columns + l];
        lower[l] = smaller(larger(own.lower + passed_on, limit.lower), limit.upper);
        upper[l] = larger(smaller(own.upper + passed_on, limit.upper), lower[l]);
    }
}

static bool allocate_answers(boxes *t) {
    const block *b = t->block;
    box_answers *a = &t->answers;
    size_t coordinates = 0;
    for (int k = 0; k < b->children; k++)
        coordinates += (size_t)b->child[k].block->states;
    a->value = malloc(((size_t)b->children + 2 * (size_t)b->links + 1) * sizeof(double));
    a->first = malloc((size_t)b->children * sizeof(int) + 1);
    a->asked = malloc((2 * coordinates + 1) * sizeof(range));
    if (!a->value || !a->first || !a->asked || coordinates > INT_MAX)
        return false;
    a->need = a->asked + coordinates;
    a->box.lower = a->value + b->children;
    a->box.upper = a->box.lower + b->links;
    for (int k = 0, first = 0; k < b->children; first += b->child[k++].block->states) {
        a->value[k] = NAN;
        a->first[k] = first;
    }
    return true;
}

static bool answer_stands(const box_work *work, int k) {
    const box_answers *a = &work->node->answers;
    const child *br = &work->node->block->child[k];
    const range *asked = a->asked + a->first[k], *need = a->need + a->first[k];
    bool stands = !isnan(a->value[k]);
    for (int c = 0; stands && c < br->block->states; c++) {
        double lower = work->lower[br->link[c]], upper = work->upper[br->link[c]];
        bool same = lower == asked[c].lower && upper == asked[c].upper;
        stands = same || (lower >= asked[c].lower && upper <= asked[c].upper && need[c].lower <= upper &&
                          need[c].upper >= lower);
    }
    return stands;
}

static bool gives_need(const search *s, const block *b) {
    return b->children == 0 || search_engine(s, b) == ENGINE_WHOLE;
}

static double answer_anew(const box_work *work, int k, int thread, double *state) {
    boxes *t = work->node;
    const child *br = &t->block->child[k];
    int states = br->block->states;
    range *need = t->splits_links ? t->answers.need + t->answers.first[k] : NULL;
    branch_state(br, work->lower, state);
    branch_state(br, work->upper, state + states);
    question q = {.state = {state, state + states},
                  .cutoff = INFINITY,
                  .node_limit = t->splits_links ? 0 : NODES_FOR_A_BOUND,
                  .need = need};
    range value = search_value(t->search, thread, br->block, &q);
    if (!need)
        return value.lower;
    for (int c = 0; c < states; c++) {
        t->answers.asked[t->answers.first[k] + c] = (range){state[c], state[states + c]};
        /* Without a point, the answer is known to fit only a box that is a single state. */
        if (!gives_need(t->search, br->block) || value.upper == INFINITY)
            need[c] = state[c] == state[states + c] ? exactly(state[c]) : (range){INFINITY, -INFINITY};
    }
    t->answers.value[k] = halted(t->search->halt) ? NAN : value.lower;
    return value.lower;
}

static void bound_group(void *context, int g, int thread) {
    const box_work *work = context;
    boxes *t = work->node;
    const cut_pool *cuts = t->master->cuts;
    const branch_group *group = &cuts->group[g];
    scratch *stack = search_stack(t->search, thread);
    scratch_mark mark = stack->top;
    double *state = SCRATCH(stack, double, 2 * cuts->widest_state);
    safe_sum sum = {0};
    bool infeasible = false;
    if (!state)
        search_out_of_memory(t->search);
    for (int at = group->first; group->has_integer && at < group->end && !halted(t->search->halt); at++) {
        int k = cuts->member[at];
        double value = t->splits_links && answer_stands(work, k) ? t->answers.value[k]
                                                                 : answer_anew(work, k, thread, state);
        infeasible |= value == INFINITY;
        safe_add_product(&sum, t->block->child[k].weight, value);
    }
    t->group_value[g] = !group->has_integer ? -INFINITY : infeasible ? INFINITY : safe_below(sum);
    scratch_return(stack, mark);
}

bool box_bound_keep(boxes *t) {
    const cut_pool *cuts = t->master->cuts;
    frontier *f = &t->frontier;
    int old = current_box(t)->floors;
    bool rose = false;
    for (int g = 0; g < cuts->groups; g++) {
        double before = old == NONE ? cuts->group[g].floor : f->floors.at[old + g];
        rose |= cuts->group[g].has_integer && t->group_value[g] > before;
        t->group_value[g] = cuts->group[g].has_integer ? larger(before, t->group_value[g]) : before;
        if (t->group_value[g] == INFINITY) {
            t->bound = INFINITY;
            t->next = NONE;
            return true;
        }
    }
    if (!rose)
        return false;
    if (!LIST_RESERVE(f->floors, cuts->groups))
        return node_out_of_memory(t) == BOX_AGAIN;
    current_box(t)->floors = f->floors.count;
    for (int g = 0; g < cuts->groups; g++) {
        f->floors.at[f->floors.count++] = t->group_value[g];
        master_set_group_floor(t->master, g, t->group_value[g]);
    }
    return true;
}

bool box_bound_raise(boxes *t) {
    const block *b = t->block;
    scratch *stack = search_stack(t->search, t->thread);
    scratch_mark mark = stack->top;
    range *column = SCRATCH(stack, range, b->own.columns);
    double *lower = SCRATCH(stack, double, b->links), *upper = SCRATCH(stack, double, b->links);
    if (stack->failed || (t->splits_links && !t->answers.value && !allocate_answers(t)))
        return node_out_of_memory(t) == BOX_AGAIN;
    lower = t->splits_links ? t->answers.box.lower : lower;
    upper = t->splits_links ? t->answers.box.upper : upper;
    link_ranges(t, column, lower, upper);
    relaxation_count(t->search->relaxation, t->thread, COUNT_BOX_BOUNDS, 1);
    box_work work = {t, lower, upper};
    pool_for(sweep_is_worth_threads(t->search->relaxation, b) ? t->search->relaxation->pool : NULL, t->thread,
             t->master->cuts->groups, bound_group, &work);
    scratch_return(stack, mark);
    return halted(t->search->halt) || box_bound_keep(t);
}

bool box_answer_fits(const boxes *t, int k) {
    const child *br = &t->block->child[k];
    const range *need = t->answers.need + t->answers.first[k];
    for (int c = 0; c < br->block->states; c++)
        if (t->links[br->link[c]] < need[c].lower || t->links[br->link[c]] > need[c].upper)
            return false;
    return true;
}
