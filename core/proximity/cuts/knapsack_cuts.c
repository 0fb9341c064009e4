/* Lagrangian cuts for leaves under binary switches. They hold everywhere, and stay in the pool. */
#include "core/proximity/cuts/knapsack_dual.h"
#include "core/proximity/cuts/round.h"
#include "core/proximity/relaxation.h"
#include "core/proximity/remote/portable.h"

enum { WORK_PER_STEP_AND_NONZERO = 10, NODES_FOR_A_ROUND = 100 };
enum { LONGEST_KNAPSACK_PAUSE = 64, SAMPLED_CHILDREN = 4 };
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

static bool add_knapsack_cut(visit *v, const void *context, safe_sum *slope) {
    const knapsack_details *details = context;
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

static void cut_group(visit *v) {
    cut_round_visit(v, add_knapsack_cut);
}

static const void *take_details(const evaluation *e, packet *p) {
    knapsack_details *details = PACKET_TAKE(p, knapsack_details, 1);
    details->switches = switches_find(e->asker, e->block);
    return details;
}

const portable_task portable_knapsack_cuts = {cut_group, sizeof(knapsack_details),
                                              .take_details = take_details};

static bool has_knapsacks(worker *me, const block *b, const link_switch *switches) {
    scratch_mark mark = me->stack.top;
    knapsack_dual dual;
    bool found = false;
    for (int64_t k = 0; k < SAMPLED_CHILDREN && !found; k++, scratch_return(&me->stack, mark))
        found = knapsack_dual_open(me, &b->child[k * b->children / SAMPLED_CHILDREN], switches, &dual);
    return found;
}

/* A candidate's integer children speak for all points with its pinned values, so no cut may tie their cost to
 * another column. */
static bool switches_are_pinned(const search *t, const link_switch *switches) {
    const family *f = t->family;
    for (int l = 0; f->has_integer && !f->has_continuous_links && l < t->block->links; l++) {
        bool is_pinned = switches[l].column == NONE;
        for (int k = 0; !is_pinned && k < f->pinned_count; k++)
            is_pinned = f->pinned[k] == switches[l].column;
        if (!is_pinned)
            return false;
    }
    return true;
}

static cut_outcome separate(search *t, double wanted) {
    worker *me = t->worker;
    scratch_mark mark = me->stack.top;
    knapsack_details details = {switches_find(me, t->block), FIRST_AIM * fabs(mean_child_cost(t))};
    cut_round round = {cut_group, &details, ALL_GROUPS, COUNT_KNAPSACK_CUTS, false};
    cut_outcome outcome = {0};
    t->schedule.lacks_knapsacks = !details.switches || !switches_are_pinned(t, details.switches) ||
                                  !has_knapsacks(me, t->block, details.switches);
    if (!t->schedule.lacks_knapsacks)
        outcome = cut_round_run(t, round, wanted, &t->schedule.knapsacks_wasted);
    scratch_return(&me->stack, mark);
    return outcome;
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
           (rounds >= p->knapsacks_after && cut_round_is_earned(t, round + t->schedule.knapsacks_wasted) &&
            !(t->family->has_integer && children_are_cheap(t->worker, t->block)));
}

const cut_generator knapsack_cuts = {AT_FRACTION, applies, separate, 0.1, LONGEST_KNAPSACK_PAUSE, false};
const cut_generator candidate_knapsack_cuts = {AT_CANDIDATE,           applies, separate, 0.05,
                                               LONGEST_KNAPSACK_PAUSE, false};
