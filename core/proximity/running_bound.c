/* The running bound: lower bounds on the children give way to their values, one by one, until the sum passes
 * the budget. */
#include "core/proximity/remote/portable.h"
#include "core/proximity/search.h"

/* Of the last evaluation, in what a group usually rises by. */
#define NEWEST_SHARE 0.25

typedef struct {
    bool are_known;
    double size; /* of the magnitudes behind the budget */
} running_details;

/* A sum in which some terms may be -INFINITY, and terms are taken out again. */
typedef struct {
    safe_sum finite;
    int unbounded;
} open_sum;

/* Returns the new total. */
static double add_term(open_sum *sum, double weight, double term) {
    if (term == -INFINITY)
        sum->unbounded += weight > 0 ? 1 : -1;
    else
        safe_add_product(&sum->finite, weight, term);
    return sum->unbounded > 0 ? -INFINITY : safe_below(sum->finite);
}

static double start_child(const worker *me, const block *b, const child_notes *notes, int k, bool is_known) {
    double lower = is_known ? notes->value[k].lower : record_of(me, b->child[k].block)->floor;
    notes->value[k] = (range){notes->window_value ? larger(lower, notes->window_value[k]) : lower, INFINITY};
    return notes->value[k].lower;
}

/* Whether the child's point over the window also fits the candidate. */
static bool window_answer_fits(const visit *v) {
    const child_notes *notes = &v->evaluation->notes;
    for (int c = 0; notes->need && c < v->child->block->states; c++) {
        range need = notes->need[notes->first[v->k] + c];
        if (v->state[c] < need.lower || v->state[c] > need.upper)
            return false;
    }
    return notes->need != NULL;
}

static range solve_child(const visit *v, double cutoff) {
    const child_notes *notes = &v->evaluation->notes;
    range before = notes->value[v->k];
    question q = {state_point(v->state), cutoff, v->order->node_limit,
                  .at_least = notes->window_value ? &notes->window_value[v->k] : NULL};
    const known_subtree *known = known_at(v->worker, v->child->block, q.state);
    if (known)
        audit_bound(known->point, before.lower, "the running bound");
    range found = window_answer_fits(v) ? exactly(*q.at_least) : engine_value(v->worker, v->child->block, &q);
    return notes->value[v->k] = (range){clamped(before.lower, found.lower, found.upper), found.upper};
}

static void run_group(visit *v) {
    evaluation *work = v->evaluation;
    const running_details *details = v->order->details;
    const int *member = family_of(v->worker, work->block)->member;
    range *cost = &v->report.cost;
    open_sum sum = {0};
    for (const int *k = member + v->at; k < member + v->end; k++)
        add_term(&sum, work->block->child[*k].weight,
                 start_child(v->worker, work->block, &work->notes, *k, details->are_known));
    *cost = (range){v->order->group_bound[v->group], 0};
    while ((v->at == v->end || !atomic_load_explicit(&work->cancelled, memory_order_relaxed)) &&
           visit_next(v)) {
        double weight = v->child->weight, others = add_term(&sum, -weight, work->notes.value[v->k].lower);
        double risen = atomic_load_explicit(&work->risen, memory_order_relaxed);
        /* Only a cutoff: rounded up generously, so that a child which reaches it proves the budget. */
        double room = v->order->enough - risen + cost->lower - others +
                      ROUNDING * (details->size + risen + fabs(cost->lower) + fabs(others));
        double cutoff = isnan(room) ? INFINITY : room / weight;
        range value = solve_child(v, cutoff);
        double now = value.lower == INFINITY ? INFINITY : add_term(&sum, weight, value.lower);
        if (v->order->enough < INFINITY)
            evaluation_raise(work, now - cost->lower);
        /* Without a budget, the other children still show where to split a continuous link. */
        if (value.lower >= cutoff && (now < INFINITY || v->order->enough < INFINITY || !work->notes.need))
            v->worker->shared->evaluator->cancel(work);
        *cost = (range){larger(cost->lower, now), cost->upper + weight * value.upper};
    }
}

const portable_task portable_running_bound = {run_group, .plain_size = sizeof(running_details)};

/* Scenarios that their relaxation misjudges at one candidate mostly are misjudged at the next, so they go
 * first. */
static void reorder_groups(search *t, const group_report *report) {
    search_candidate *c = &t->candidate;
    for (int g = 0; g < t->family->groups; g++) {
        double rise = report[g].cost.lower - c->group_bound[g];
        if (report[g].complete && isfinite(rise))
            c->usual_rise[g] += NEWEST_SHARE * (rise - c->usual_rise[g]);
    }
    for (int k = 1; k < t->family->groups; k++) {
        int g = c->group_order[k], at = k;
        for (; at > 0 && c->usual_rise[c->group_order[at - 1]] < c->usual_rise[g]; at--)
            c->group_order[at] = c->group_order[at - 1];
        c->group_order[at] = g;
    }
}

range running_bound(search *t, double budget, bool are_known, int64_t node_limit) {
    const family *f = t->family;
    double *group_bound = t->candidate.group_bound, slack = budget;
    running_details details = {are_known, fabs(budget)};
    for (int g = 0; g < f->groups; g++) {
        slack -= f->group[g].has_integer ? group_bound[g] : 0;
        details.size += f->group[g].has_integer ? fabs(group_bound[g]) : 0;
    }
    for (int k = 0; f->has_continuous_links && k < t->block->children; k++) /* the split reads them all */
        if (t->block->child[k].block->has_integer)
            start_child(t->worker, t->block, &t->children, k, are_known);
    scratch_mark mark = t->worker->stack.top;
    evaluation work = {t->worker,
                       t->block,
                       {run_group, INTEGER_GROUPS, t->master->next_group, .links = t->candidate.links,
                        .group_bound = group_bound, .enough = slack + ROUNDING * details.size,
                        .node_limit = node_limit, .details = &details},
                       .notes = t->children};
    bool sorts = t->root && t->worker->parameters->sort_groups > 0;
    work.order.group_order = sorts ? t->candidate.group_order : NULL;
    bool evaluated = evaluate(&work);
    if (evaluated && sorts)
        reorder_groups(t, work.report);
    range total = {0, 0};
    for (int g = 0; evaluated && g < f->groups; g++) {
        if (!f->group[g].has_integer)
            continue;
        group_bound[g] = work.report[g].visited ? work.report[g].cost.lower : group_bound[g];
        total.lower = larger(total.lower, group_bound[g]) == INFINITY
                          ? INFINITY
                          : sum_below(total.lower, group_bound[g]);
        total.upper += work.report[g].complete ? work.report[g].cost.upper : INFINITY;
    }
    scratch_return(&t->worker->stack, mark);
    return total;
}
