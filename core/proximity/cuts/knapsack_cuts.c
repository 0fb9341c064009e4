/* Lagrangian cuts for leaves under binary switches. They hold everywhere, and stay in the pool. */
#include "core/proximity/cuts/knapsack_dual.h"
#include "core/proximity/relaxation.h"
#include "core/proximity/search.h"

enum {
    WORK_PER_STEP_AND_NONZERO = 10,
    LONGEST_KNAPSACK_PAUSE = 64,
    SAMPLED_CHILDREN = 4,
    NEXT_TO_NOTHING = 30
};
/* The search gets this many times the work of the rounds that did not pay. */
enum { PATIENCE = 6, NODES_FOR_A_ROUND = 100 };
/* The way to the threshold is guessed at until there is a plan, and too short for so dear a step. */
enum { WANTED_WITHOUT_PLAN = 10 };
/* The first subgradient step aims this share of a child's mean cost higher. */
#define FIRST_AIM 0.02

typedef struct {
    const link_switch *switches;
    double aim;
} knapsack_details;

/* A leaf starts from its last prices, and at first from those of its LP. */
static bool recall_prices(worker *me, const block *leaf, const double *state, safe_sum *slope,
                          double *price) {
    block_memory *memory = engine_memory(me, leaf);
    size_t bytes = (size_t)leaf->own.rows * sizeof *price;
    spinlock_take(&record_of(me, leaf)->lock);
    bool has_prices = memory && memory->prices;
    if (has_prices)
        memcpy(price, memory->prices, bytes);
    spinlock_drop(&record_of(me, leaf)->lock);
    if (has_prices || !memory || leaf_relax(me, leaf, state, slope, NULL).verdict != VERDICT_OPTIMAL)
        return has_prices;
    memcpy(price, lp_duals(me->leaf_lp), bytes);
    return true;
}

static void keep_prices(worker *me, const block *leaf, const double *price) {
    block_memory *memory = engine_memory(me, leaf);
    spinlock_take(&record_of(me, leaf)->lock);
    if (!memory->prices)
        memory->prices = SCRATCH(&me->lasting, double, leaf->own.rows);
    if (memory->prices)
        memcpy(memory->prices, price, (size_t)leaf->own.rows * sizeof *price);
    spinlock_drop(&record_of(me, leaf)->lock);
}

/* False when the child has no such cut. */
static bool add_knapsack_cut(visit *v, safe_sum *slope) {
    const knapsack_details *details = v->order->details;
    worker *me = v->worker;
    const block *leaf = v->child->block;
    knapsack_dual dual;
    double *price = SCRATCH(&me->stack, double, leaf->own.rows);
    safe_sum *switch_slope = SCRATCH(&me->stack, safe_sum, leaf->states);
    if (stack_failed(me) || !knapsack_dual_open(me, v->child, details->switches, &dual) ||
        !recall_prices(me, leaf, v->state, slope, price))
        return false;
    knapsack_dual_move(&dual, v->evaluation->block, v->order->point, v->state);
    knapsack_dual_ascend(me, &dual, price, details->aim, (int)me->parameters->knapsack_steps);
    double bound = knapsack_dual_cut(me, &dual, price, slope, switch_slope);
    if (!isfinite(bound))
        return false;
    keep_prices(me, leaf, price);
    visit_add_cut(v, v->child->weight, bound, slope);
    for (int c = 0; c < leaf->states; c++) {
        int column = details->switches[v->child->link[c]].column;
        if (column != NONE)
            safe_add_scaled(&v->report.cut.slope[column], v->child->weight, switch_slope[c]);
    }
    return true;
}

/* A child without a knapsack cut gives that of its relaxation. */
static void bound_group(visit *v) {
    scratch *stack = &v->worker->stack;
    safe_sum *slope = SCRATCH(stack, safe_sum, family_of(v->worker, v->evaluation->block)->widest_state);
    for (scratch_mark mark = stack->top; !stack_failed(v->worker) && visit_next(v);
         scratch_return(stack, mark)) {
        if (add_knapsack_cut(v, slope))
            continue;
        relaxed_value e = relaxation_visit(v->worker, v->child->block, v->state, slope, NULL);
        if (e.verdict != VERDICT_OPTIMAL)
            return;
        visit_add_cut(v, v->child->weight, e.value.lower, slope);
    }
    v->report.cost.lower = plane_settle(&v->report.cut, v->evaluation->block);
    evaluation_raise(v->evaluation, v->report.cost.lower - v->order->group_bound[v->group]);
}

static bool has_knapsacks(worker *me, const block *b, const link_switch *switches) {
    scratch_mark mark = me->stack.top;
    knapsack_dual dual;
    bool found = false;
    for (int64_t k = 0; k < SAMPLED_CHILDREN && !found; k++, scratch_return(&me->stack, mark))
        found = knapsack_dual_open(me, &b->child[k * b->children / SAMPLED_CHILDREN], switches, &dual);
    return found;
}

/* Returns by how much the new cuts lift the master's point. */
static double add_cuts(search *t, const link_switch *switches) {
    master *m = t->master;
    knapsack_details details = {switches, 0};
    double *known = SCRATCH(&t->worker->stack, double, t->family->groups), weight = 0;
    evaluation work = {t->worker, t->block,
                       .order = {bound_group, ALL_GROUPS, m->next_group, .group_bound = known,
                                 .enough = t->incumbent.threshold - t->window.bound, .details = &details}};
    if (!order_cuts_at(&work, m->point, NULL))
        return 0;
    range before = family_bounds(t->family, m->point, known);
    for (int k = 0; k < t->block->children; k++)
        weight += t->block->child[k].weight;
    details.aim = FIRST_AIM * fabs(before.upper) / weight;
    /* What a cut on the total already gives is no gain. */
    double gain = work.risen = isfinite(before.lower) ? before.lower - before.upper : 0;
    for (int g = 0, groups = evaluate(&work) ? t->family->groups : 0; g < groups; g++) {
        const group_report *report = &work.report[g];
        double lift = report->cost.lower - known[g];
        if (!report->complete || !(lift > 1e-9 * (fabs(report->cost.lower) + t->family->group[g].unit)))
            continue;
        master_keep_cut(m, g, &report->cut, COUNT_KNAPSACK_CUTS);
        gain += lift;
    }
    return gain;
}

/* A round that gains next to nothing doubles the waste on record, so that such rounds become ever rarer. */
static cut_outcome separate(search *t, double wanted) {
    worker *me = t->worker;
    scratch_mark mark = me->stack.top;
    int64_t started = search_work(t);
    double *wasted = &t->schedule.knapsacks_wasted;
    const link_switch *switches = switches_find(me, t->block);
    t->schedule.lacks_knapsacks = !switches || !has_knapsacks(me, t->block, switches);
    double gain = t->schedule.lacks_knapsacks ? 0 : add_cuts(t, switches);
    scratch_return(&me->stack, mark);
    wanted *= t->incumbent.value < INFINITY ? 1 : WANTED_WITHOUT_PLAN;
    if (!(gain > wanted))
        *wasted += (double)(search_work(t) - started) + (gain > wanted / NEXT_TO_NOTHING ? 0 : *wasted);
    return (cut_outcome){.paid = gain > wanted};
}

/* These cuts take dozens of rounds to tell, so they wait until the search has had as much, or has a large
 * tree. Integer children that are cheap are better served by box bounds. */
static bool applies(const search *t) {
    const parameters *p = t->worker->parameters;
    if (!t->root || t->schedule.lacks_knapsacks || p->knapsack_steps == 0)
        return false;
    double round = WORK_PER_STEP_AND_NONZERO * p->knapsack_steps * (double)t->block->total_nonzeros;
    double work = (double)search_work(t), rounds = work / round + (double)t->nodes / NODES_FOR_A_ROUND;
    return p->knapsacks_after == 0 ||
           (rounds >= p->knapsacks_after && work >= PATIENCE * (round + t->schedule.knapsacks_wasted) &&
            !(t->family->has_integer && children_are_cheap(t->worker, t->block)));
}

const cut_generator knapsack_cuts = {AT_FRACTION, applies, separate, 0.1, LONGEST_KNAPSACK_PAUSE, false};
const cut_generator candidate_knapsack_cuts = {AT_CANDIDATE,           applies, separate, 0.05,
                                               LONGEST_KNAPSACK_PAUSE, false};
