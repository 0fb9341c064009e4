#include "core/proximity/cuts/benders.h"

#include "core/proximity/crossing/leaf_variant.h"
#include "core/proximity/crossing/pricing.h"
#include "core/proximity/crossing/quantiles.h"
#include "core/proximity/relaxation.h"
#include "core/proximity/remote/portable.h"
#include "core/proximity/search.h"

/* The gates of the child at hand, or NULL. Cuts on integer children must be functions of their states alone,
 * unless some link is continuous. */
static const gate *gates_of(const visit *v) {
    const family *f = family_of(v->worker, v->evaluation->block);
    return v->child->block->children == 0 && (!v->child->block->has_integer || f->has_continuous_links)
               ? f->gates
               : NULL;
}

static void add_cut(visit *v, double weight, double value, const safe_sum *slope) {
    visit_add_cut(v, weight, value, slope);
    if (gates_of(v))
        gates_add_slope(gates_of(v), v->child, weight, slope + v->child->block->states, &v->report.cut);
}

static relaxed_value relax_child(visit *v, const double *prices, gate_reading *readings, safe_sum *slope) {
    int ceiling = family_of(v->worker, v->evaluation->block)->ceiling;
    if (v->child->block->children > 0)
        return relaxation_visit(v->worker, v->child->block, v->state, slope, v->y);
    if (gates_of(v))
        gates_read(gates_of(v), v->child, v->order->point, readings);
    else
        readings = NULL;
    if (prices)
        return leaf_relax_priced(v, prices, readings, slope);
    if (ceiling != NONE)
        return leaf_relax_under_ceiling(v, ceiling, readings, slope);
    return leaf_relax_gated(v->worker, v->child->block, v->state, readings, slope, v->y);
}

/* Keeps the cut of the child that misses most, scaled so that its steepest slope is about 1. */
static void take_infeasible(visit *v, relaxed_value e, const safe_sum *slope) {
    const block *b = v->evaluation->block;
    double steepest = 0;
    for (int k = 0; k < (gates_of(v) ? 2 : 1) * v->child->block->states; k++)
        steepest = larger(steepest, fabs(safe_value(slope[k])));
    double scale = 1 / power_of_two_below(steepest > 0 ? steepest : e.value.lower);
    if (scale * e.value.lower <= v->report.infeasibility)
        return;
    v->report.infeasibility = scale * e.value.lower;
    v->report.cut.value = (safe_sum){0};
    v->report.cut.leeway = scale * e.leeway;
    memset(v->report.cut.slope, 0, ((size_t)b->own.columns + (size_t)b->states) * sizeof(safe_sum));
    add_cut(v, scale, e.value.lower, slope);
}

/* Among small children the worst miss is worth finding. Among large ones, a few cause all misses, and the
 * next sweep starts with them. */
static bool stops_at_infeasible(const worker *me, const block *b) {
    return (double)b->total_nonzeros >= me->parameters->large_child * b->copies;
}

static void relax_group_at(visit *v, const double *prices) {
    evaluation *work = v->evaluation;
    group_report *report = &v->report;
    int widest = family_of(v->worker, work->block)->widest_state;
    safe_sum *slope = SCRATCH(&v->worker->stack, safe_sum, 2 * widest);
    gate_reading *readings = SCRATCH(&v->worker->stack, gate_reading, widest);
    while (!stack_failed(v->worker) && visit_next(v)) {
        relaxed_value e = relax_child(v, prices, readings, slope);
        if (work->notes.value)
            work->notes.value[v->k] = e.value;
        report->cost.upper += v->child->weight * e.value.upper;
        if (e.verdict == VERDICT_INFEASIBLE)
            take_infeasible(v, e, slope);
        else if (e.verdict == VERDICT_OPTIMAL && report->infeasibility == 0)
            add_cut(v, v->child->weight, e.value.lower, slope);
        if (prices && report->infeasibility == 0)
            report->cut.leeway += v->child->weight * e.leeway;
        if (report->infeasibility > 0 && stops_at_infeasible(v->worker, work->block)) {
            v->worker->shared->evaluator->cancel(work);
            break;
        }
    }
    if (v->order->scope >= MEAN_OF_EACH_GROUP) /* its weight is a rounded sum */
        report->cut.value.error += DBL_EPSILON * fabs(report->cut.value.high);
    report->cost.lower = plane_settle(&report->cut, work->block);
    evaluation_raise(work, report->infeasibility > 0 ? INFINITY
                                                     : report->cost.lower - v->order->group_bound[v->group]);
}

static void relax_group(visit *v) {
    relax_group_at(v, NULL);
}

const portable_task portable_sweep = {.task = relax_group};

static void price_group(visit *v) {
    relax_group_at(v, v->order->details);
}

static void add_plane(plane *sum, const plane *cut, int variables) {
    safe_add_scaled(&sum->value, 1, cut->value);
    sum->leeway += cut->leeway;
    for (int j = 0; j < variables; j++)
        safe_add(&sum->slope[j], cut->slope[j].high);
}

/* In the order of the groups, so that the pool does not depend on which thread came first. */
static sweep_result keep_cuts(master *m, const evaluation *work, plane *sum) {
    const family *f = m->family;
    scope scope = work->order.scope;
    sweep_result total = {.complete = true};
    int visited = 0, missed = NONE;
    for (int g = 0; g < (scope == MEAN_OF_ALL ? 1 : f->groups); g++) {
        const group_report *report = &work->report[g];
        const child_group *group = &f->group[g];
        if (!report->visited) {
            total.complete &= scope == CONTINUOUS_GROUPS && group->has_integer;
            continue;
        }
        visited++;
        bool feasible = report->infeasibility == 0;
        double gain = report->cost.lower - work->order.group_bound[g];
        bool lifts = feasible && !sum && gain > 1e-12 * (fabs(report->cost.lower) + group->unit);
        if (!feasible)
            master_keep_cut(m, FEASIBILITY_CUT, &report->cut, COUNT_FEASIBILITY_CUTS);
        else if (sum)
            add_plane(sum, &report->cut, m->variables);
        else if (lifts)
            master_keep_cut(m, scope == MEAN_OF_ALL ? TOTAL_CUT : g, &report->cut,
                            scope >= MEAN_OF_EACH_GROUP ? COUNT_MEAN_CUTS : COUNT_BENDERS_CUTS);
        total.infeasible |= !feasible;
        missed = feasible ? missed : g;
        total.upper += report->cost.upper;
        total.gain += lifts ? gain : 0;
        if (!group->has_integer) {
            total.continuous_gain += lifts ? gain : 0;
            total.continuous.lower = sum_below(total.continuous.lower, report->cost.lower);
            total.continuous.upper += report->cost.upper;
        }
    }
    if (missed != NONE && scope != MEAN_OF_ALL && stops_at_infeasible(m->worker, m->block))
        m->next_group = missed;
    else
        m->next_group = (m->next_group + (total.complete ? 0 : visited)) % f->groups;
    total.complete &= !total.infeasible;
    return total;
}

static bool means_pay(const evaluation *work, double wanted) {
    double miss = work->report[0].infeasibility;
    return work->order.scope == MEAN_OF_ALL && miss > 0 ? miss > TOLERANCE_CHECK_ABSOLUTE
                                                        : work->risen > wanted;
}

sweep_result sweep_children(master *m, sweep_request request) {
    worker *me = m->worker;
    scratch_mark mark = me->stack.top;
    double *known = SCRATCH(&me->stack, double, m->family->groups);
    evaluation work = {me,
                       m->block,
                       {request.prices ? price_group : relax_group, request.scope, m->next_group,
                        .group_bound = known, .enough = request.enough, .details = request.prices,
                        .y_may_stay = request.y_may_stay, .y = request.y},
                       .notes = {.value = request.child_value}};
    sweep_result total = {0};
    if (order_cuts_at(&work, request.point, NULL)) {
        range before = family_bounds(m->family, request.point, known);
        if (request.scope == MEAN_OF_ALL)
            known[0] = before.upper;
        else if (isfinite(before.lower)) /* what a cut on the total already gives is no gain */
            work.risen = before.lower - before.upper;
        if (evaluate(&work) &&
            (request.scope < MEAN_OF_EACH_GROUP || request.sum || means_pay(&work, request.wanted)))
            total = keep_cuts(m, &work, request.sum);
    }
    scratch_return(&me->stack, mark);
    return total;
}

sweep_result sweep(master *m, sweep_request request) {
    sweep_result total = m->family->pricing ? pricing_sweep(m, request) : sweep_children(m, request);
    if (total.infeasible && m->family->chances && !halted(m->worker->halt))
        quantiles_learn(m);
    return total;
}

static cut_outcome separate_at_fraction(search *t, double wanted) {
    double way = t->incumbent.threshold - t->window.bound;
    sweep_result r = sweep(t->master, (sweep_request){t->master->point, .enough = way});
    return (cut_outcome){.paid = r.gain > wanted && !r.infeasible, .moved = r.infeasible};
}

/* An inner search starts from the cuts of other states, so its first point is always worth a sweep. */
static bool is_first_node_below_root(const search *t) {
    return !t->root && t->nodes == 1;
}

const cut_generator first_benders_cuts = {
    AT_FRACTION, is_first_node_below_root, separate_at_fraction, 0.2, LONGEST_PAUSE, false};
const cut_generator benders_cuts = {AT_FRACTION, NULL, separate_at_fraction, 0.2, LONGEST_PAUSE, true};
