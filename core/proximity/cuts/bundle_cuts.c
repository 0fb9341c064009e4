/* Lagrangian cuts for any integer leaf with a small state. The state is free only as far as a better point
 * can have it, so the cuts grow stronger as the incumbent and the bound close in. */
#include "core/proximity/cuts/bundle.h"
#include "core/proximity/cuts/round.h"
#include "core/proximity/relaxation.h"
#include "core/proximity/remote/portable.h"

enum { MOST_STATES = 64, LONGEST_BUNDLE_PAUSE = 64 };
/* A radius starts at a share of a child's cost, and stays above a multiple of the gain that is wanted of it.
 */
#define FIRST_RADIUS 0.05
#define LEAST_RADIUS 4
/* The share of that gain which a proposal must promise. */
#define LEAST_PROMISE 0.3

typedef struct {
    bundle *bundles; /* by child */
    const range *links;
    double radius, wanted; /* for each child */
} bundle_details;

static bool takes_bundle(const block *leaf) {
    return leaf->children == 0 && leaf->states > 0 && leaf->states <= MOST_STATES;
}

/* The relaxation's slope is tried first wherever its cut is the higher one. */
static bool add_bundle_cut(visit *v, const void *context, safe_sum *slope) {
    const bundle_details *details = context;
    worker *me = v->worker;
    const block *leaf = v->child->block;
    bundle *b = &details->bundles[v->k];
    range box[MOST_STATES];
    double multipliers[MOST_STATES];
    if (!takes_bundle(leaf))
        return false;
    relaxed_value e = leaf_relax(me, leaf, v->state, slope, NULL);
    if (e.verdict != VERDICT_OPTIMAL)
        return false;
    for (int c = 0; c < leaf->states; c++) {
        box[c] = details->links[v->child->link[c]];
        multipliers[c] = safe_value(slope[c]);
    }
    int tries = (int)me->parameters->bundle_steps;
    if (bundle_height(b, leaf->states, v->state).high < e.value.lower) {
        bundle_try(me, b, leaf, box, v->state, multipliers);
        b->radius = details->radius;
        tries--;
    }
    b->radius = larger(b->radius, LEAST_RADIUS * details->wanted);
    for (; tries > 0 && b->constant > -INFINITY && !halted(me->halt) &&
           bundle_propose(me, b, leaf->states, box, v->state, multipliers) > LEAST_PROMISE * details->wanted;
         tries--)
        bundle_try(me, b, leaf, box, v->state, multipliers);
    double height = safe_below(bundle_height(b, leaf->states, v->state));
    for (int c = 0; height > e.value.lower && c < leaf->states; c++)
        slope[c] = (safe_sum){b->slope[c], 0, 0};
    visit_add_cut(v, v->child->weight, larger(height, e.value.lower), slope);
    return true;
}

/* NULL raises the halt. */
static bundle *bundles_of(worker *me, const block *root) {
    block_memory *memory = engine_memory(me, root);
    if (!memory || memory->bundles)
        return memory ? memory->bundles : NULL;
    bundle *made = SCRATCH(&me->lasting, bundle, root->children);
    for (int k = 0; k < root->children && !me->lasting.failed; k++)
        if (root->child[k].block->has_integer && takes_bundle(root->child[k].block))
            bundle_start(&made[k], root->child[k].block->states, &me->lasting);
    if (me->lasting.failed)
        out_of_memory(me);
    return memory->bundles = me->lasting.failed ? NULL : made;
}

static void cut_group(visit *v) {
    cut_round_visit(v, add_bundle_cut);
}

static void put_details(const evaluation *e, const portion_label *label, packet *p) {
    (void)label;
    const bundle_details *details = e->order.details;
    PACKET_PUT(p, *details);
    PACKET_PUT_ARRAY(p, details->links, e->block->links);
}

static const void *take_details(const evaluation *e, packet *p) {
    bundle_details *details = PACKET_TAKE(p, bundle_details, 1);
    details->links = PACKET_TAKE(p, range, e->block->links);
    details->bundles = bundles_of(e->asker, e->block);
    return details;
}

const portable_task portable_bundle_cuts = {cut_group, .put_details = put_details,
                                            .take_details = take_details};

static cut_outcome separate(search *t, double wanted) {
    bundle_details details = {bundles_of(t->worker, t->block), t->schedule.hopeful,
                              FIRST_RADIUS * fabs(mean_child_cost(t)), wanted / children_weight(t->block)};
    if (!details.bundles)
        return (cut_outcome){0};
    return cut_round_run(t, (cut_round){cut_group, &details, INTEGER_GROUPS, COUNT_BUNDLE_CUTS, true}, wanted,
                         &t->schedule.bundles_wasted);
}

static bool applies(const search *t) {
    return t->schedule.hopeful && bundle_cuts_suit(t) && cut_round_is_earned(t, t->schedule.bundles_wasted);
}

const cut_generator bundle_cuts = {AT_FRACTION, applies, separate, 0.03, LONGEST_BUNDLE_PAUSE, false};
const cut_generator candidate_bundle_cuts = {AT_CANDIDATE,         applies, separate, 0.03,
                                             LONGEST_BUNDLE_PAUSE, false};
