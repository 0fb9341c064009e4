#include "core/proximity/cuts/round.h"

#include "core/proximity/relaxation.h"

/* The search gets this many times the work of the rounds that did not pay. */
enum { PATIENCE = 6 };
/* The way to the threshold is guessed at until there is a plan, and too short for so dear a step. */
enum { WANTED_WITHOUT_PLAN = 10 };
/* A round that gains this many times less than wanted doubles the waste, so that such rounds become rare. */
enum { NEXT_TO_NOTHING = 30 };
/* The share of the way that a round must gain if it took all the work so far. */
#define GAIN_FOR_ALL_WORK 0.5

void cut_round_visit(visit *v, child_cutter *cutter) {
    scratch *stack = &v->worker->stack;
    safe_sum *slope = SCRATCH(stack, safe_sum, family_of(v->worker, v->evaluation->block)->widest_state);
    for (scratch_mark mark = stack->top; !stack_failed(v->worker) && visit_next(v);
         scratch_return(stack, mark)) {
        if (cutter(v, v->order->details, slope))
            continue;
        relaxed_value e = relaxation_visit(v->worker, v->child->block, v->state, slope, NULL);
        if (e.verdict != VERDICT_OPTIMAL)
            return;
        visit_add_cut(v, v->child->weight, e.value.lower, slope);
    }
    v->report.cost.lower = plane_settle(&v->report.cut, v->evaluation->block);
    evaluation_raise(v->evaluation, v->report.cost.lower - v->order->group_bound[v->group]);
}

double children_cost_in_master(const search *t) {
    double cost = 0;
    for (int g = 0; g < t->family->groups; g++)
        cost += t->family->group[g].unit * t->master->point[t->master->variables + g];
    return cost;
}

double mean_child_cost(const search *t) {
    return children_cost_in_master(t) / children_weight(t->block);
}

/* Returns by how much the new cuts lift the master's point. */
static double add_cuts(search *t, const cut_round *round) {
    master *m = t->master;
    double *known = SCRATCH(&t->worker->stack, double, t->family->groups);
    evaluation work = {t->worker, t->block,
                       .order = {round->task, round->scope, m->next_group, true, .group_bound = known,
                                 .enough = t->incumbent.threshold - t->window.bound,
                                 .details = round->details}};
    if (!order_cuts_at(&work, m->point, NULL))
        return 0;
    double before = family_bounds(t->family, m->point, known).lower;
    /* What the window's floors or a cut on the total already give is no gain. */
    double gain = isfinite(before) ? before - children_cost_in_master(t) : 0;
    work.risen = gain;
    for (int g = 0, groups = evaluate(&work) ? t->family->groups : 0; g < groups; g++) {
        const group_report *report = &work.report[g];
        double lift = report->cost.lower - known[g];
        if (!report->complete || !(lift > 1e-9 * (fabs(report->cost.lower) + t->family->group[g].unit)))
            continue;
        if (round->needs_better_point)
            keep_cut_for_better_points(t, g, &report->cut, round->kind);
        else
            master_keep_cut(m, g, &report->cut, round->kind);
        gain += lift;
    }
    return gain;
}

cut_outcome cut_round_run(search *t, cut_round round, double wanted, double *wasted) {
    scratch_mark mark = t->worker->stack.top;
    int64_t started = search_work(t);
    int cuts = t->family->cuts.cuts.count;
    double gain = add_cuts(t, &round);
    scratch_return(&t->worker->stack, mark);
    double spent = (double)(search_work(t) - started);
    wanted = larger(wanted, search_share_of_way(t, GAIN_FOR_ALL_WORK * spent / (double)search_work(t)));
    wanted *= t->incumbent.value < INFINITY ? 1 : WANTED_WITHOUT_PLAN;
    bool paid = gain > wanted && t->family->cuts.cuts.count > cuts;
    if (!paid)
        *wasted += spent + (gain > wanted / NEXT_TO_NOTHING ? 0 : *wasted);
    return (cut_outcome){.paid = paid};
}

bool cut_round_is_earned(const search *t, double wasted) {
    return (double)search_work(t) >= PATIENCE * wasted;
}
