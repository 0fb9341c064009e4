/* The box bound: each integer child is solved with its rows widened over all states of the window. */
#include "core/base/propagation.h"
#include "core/proximity/remote/portable.h"
#include "core/proximity/search.h"

/* Where only a bound is wanted, a leaf gets few nodes. */
enum { NODES_FOR_A_BOUND = 20, PROPAGATION_ROUNDS = 3 };

static void note_change(void *changed, int column, double direction) {
    (void)column;
    (void)direction;
    *(bool *)changed = true;
}

static linear_row link_as_row(const search *t, int l) {
    const block *b = t->block;
    double passed_on = tie_range(b->link_tie[l], state_point(t->state)).lower;
    int first = b->link_start[l], d = b->own.columns + l;
    return (linear_row){b->link_start[l + 1] - first,
                        b->link_index + first,
                        b->link_value + first,
                        sum_below(t->window.lower[d], -passed_on),
                        sum_above(t->window.upper[d], -passed_on),
                        false};
}

static void propagate(const search *t, double *lower, double *upper) {
    const program *own = &t->block->own;
    bool changed = true;
    domain columns = {lower, upper, own->integer, own->leeway, .on_change = note_change, .context = &changed};
    for (int round = 0; changed && round < PROPAGATION_ROUNDS; round++) {
        changed = false;
        for (int i = 0; i < own->rows; i++) {
            range sides = row_sides(t->block, i, state_point(t->state));
            propagate_row(&columns,
                          (linear_row){own->start[i + 1] - own->start[i], own->index + own->start[i],
                                       own->value + own->start[i], sides.lower, sides.upper, false});
        }
        for (int k = 0; k < t->window.bounded_links.count; k++)
            propagate_row(&columns, link_as_row(t, t->window.bounded_links.at[k]));
    }
}

state_box window_link_ranges(const search *t) {
    const block *b = t->block;
    int columns = b->own.columns, dimensions = columns + b->links;
    double *lower = SCRATCH(&t->worker->stack, double, dimensions),
           *upper = SCRATCH(&t->worker->stack, double, dimensions);
    if (stack_failed(t->worker))
        return (state_box){0};
    memcpy(lower, t->window.lower, (size_t)dimensions * sizeof *lower);
    memcpy(upper, t->window.upper, (size_t)dimensions * sizeof *upper);
    propagate(t, lower, upper);
    for (int l = 0, d = columns; l < b->links; l++, d++) {
        safe_sum least = {tie_range(b->link_tie[l], state_point(t->state)).lower, 0, 0}, most = least;
        for (int e = b->link_start[l]; e < b->link_start[l + 1]; e++) {
            double a = b->link_value[e];
            safe_add_product(&least, a, (a > 0 ? lower : upper)[b->link_index[e]]);
            safe_add_product(&most, a, (a > 0 ? upper : lower)[b->link_index[e]]);
        }
        lower[d] = clamped(safe_below(least), lower[d], upper[d]);
        upper[d] = clamped(safe_above(most), lower[d], upper[d]);
    }
    return (state_box){lower + columns, upper + columns};
}

static bool start_keeping_answers(search *t) {
    const block *b = t->block;
    child_notes *notes = &t->children;
    size_t coordinates = 0;
    for (int k = 0; k < b->children; k++)
        coordinates += (size_t)b->child[k].block->states;
    notes->window_value = malloc((size_t)b->children * sizeof(double));
    notes->first = malloc((size_t)b->children * sizeof(int));
    notes->asked = malloc((2 * coordinates + 1) * sizeof(range));
    if (!notes->window_value || !notes->first || !notes->asked || coordinates > INT_MAX)
        return false;
    notes->need = notes->asked + coordinates;
    for (int k = 0, first = 0; k < b->children; first += b->child[k++].block->states) {
        notes->window_value[k] = NAN;
        notes->first[k] = first;
    }
    return true;
}

static bool answer_stands(const visit *v) {
    const child_notes *notes = &v->evaluation->notes;
    const range *asked = notes->asked + notes->first[v->k], *need = notes->need + notes->first[v->k];
    bool stands = !isnan(notes->window_value[v->k]);
    for (int c = 0; stands && c < v->child->block->states; c++) {
        double lower = v->lower[c], upper = v->upper[c];
        bool same = lower == asked[c].lower && upper == asked[c].upper;
        stands = same || (lower >= asked[c].lower && upper <= asked[c].upper && need[c].lower <= upper &&
                          need[c].upper >= lower);
    }
    return stands;
}

/* The answer, and the states at which its point fits, are kept for the split of a continuous link. */
static double kept_answer(const visit *v) {
    const child_notes *notes = &v->evaluation->notes;
    if (answer_stands(v))
        return notes->window_value[v->k];
    const block *below = v->child->block;
    range *need = notes->need + notes->first[v->k];
    range value = engine_value(v->worker, below, &(question){{v->lower, v->upper}, INFINITY, .need = need});
    for (int c = 0; c < below->states; c++) {
        notes->asked[notes->first[v->k] + c] = (range){v->lower[c], v->upper[c]};
        /* Without a point, the answer is known to fit only a window that is a single state. */
        if (!engine_of(v->worker, below)->gives_need || value.upper == INFINITY)
            need[c] = v->lower[c] == v->upper[c] ? exactly(v->lower[c]) : (range){INFINITY, -INFINITY};
    }
    notes->window_value[v->k] = halted(v->worker->halt) ? NAN : value.lower;
    return value.lower;
}

void box_bound_group(visit *v) {
    safe_sum sum = {0};
    bool infeasible = false;
    while (visit_next(v)) {
        question q = {{v->lower, v->upper}, INFINITY, .node_limit = v->order->node_limit};
        double value =
            v->evaluation->notes.need ? kept_answer(v) : engine_value(v->worker, v->child->block, &q).lower;
        infeasible |= value == INFINITY;
        safe_add_product(&sum, v->child->weight, value);
    }
    v->report.cost.lower = infeasible ? INFINITY : safe_below(sum);
}

const portable_task portable_box_bound = {.task = box_bound_group};

/* True when a group's floor rose, and after a halt. */
static bool raise_floors(search *t) {
    worker *me = t->worker;
    scratch_mark mark = me->stack.top;
    double *group_bound = t->candidate.group_bound;
    evaluation work = {
        me,
        t->block,
        {box_bound_group, INTEGER_GROUPS, .window = window_link_ranges(t), .node_limit = NODES_FOR_A_BOUND},
        .notes = t->children};
    worker_count(me, COUNT_BOX_BOUNDS, 1);
    bool evaluated = !halted(me->halt) && evaluate(&work);
    for (int g = 0; evaluated && g < t->family->groups; g++)
        group_bound[g] = work.report[g].cost.lower;
    scratch_return(&me->stack, mark);
    return !evaluated || window_raise_floors(t, group_bound);
}

static bool has_continuous_links(const search *t) {
    return t->family->has_continuous_links;
}

static cut_outcome separate_over_continuous_links(search *t, double wanted) {
    (void)wanted;
    if (!t->children.need && !start_keeping_answers(t))
        out_of_memory(t->worker);
    return (cut_outcome){.moved = raise_floors(t)};
}

static bool has_many_candidates(const search *t) {
    return t->family->has_integer && !t->family->has_continuous_links &&
           (double)t->candidate.evaluated >= t->worker->parameters->box_bounds_after;
}

static cut_outcome separate(search *t, double wanted) {
    if (!raise_floors(t) || halted(t->worker->halt))
        return (cut_outcome){0};
    verdict v = search_solve_master(t);
    bool closes = t->window.bound == INFINITY || v == VERDICT_CUTOFF || v == VERDICT_INFEASIBLE;
    return (cut_outcome){
        closes || (v == VERDICT_OPTIMAL && lp_bound(t->master->lp) - t->window.bound > wanted), true};
}

const cut_generator continuous_box_bounds = {
    AT_WINDOW, has_continuous_links, separate_over_continuous_links, 0, 0, false};
const cut_generator box_bounds = {AT_WINDOW, has_many_candidates, separate, 0.3, LONGEST_PAUSE, false};
