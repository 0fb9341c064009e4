#include "core/proximity/cuts/scenario_cuts.h"

#include "core/mip/cuts/cuts.h"
#include "core/presolve/dominance.h"
#include "core/proximity/evaluator.h"
#include "core/proximity/relaxation.h"
#include "core/proximity/remote/portable.h"
#include "core/proximity/state_range.h"

enum { SAMPLED_LEAVES = 3, SPARE_CUTS = 20, TAILED_OFF = 8, MOST_PASSES = 40 };

#define MOST_PARALLEL 0.9
#define WORK_SHARE 0.08

struct scenario_cuts {
    formulation form; /* with a column for each coordinate of the state, and the bounds of dominance */
    LIST(uint8_t) basis;
};

void scenario_cuts_free(scenario_cuts *cuts) {
    if (!cuts)
        return;
    formulation_release(&cuts->form);
    free(cuts->basis.at);
    free(cuts);
}

static scenario_cuts *cuts_new(worker *me, const block *leaf) {
    scenario_cuts *made = calloc(1, sizeof *made);
    program p;
    if (made && leaf_with_free_state(leaf, record_of(me, leaf)->state_range, &me->stack, &p) &&
        formulation_load(&made->form, &p) &&
        dominance_bounds(&p, &made->form.by_column, leaf->own.columns, &me->stack, made->form.upper))
        return made;
    scenario_cuts_free(made);
    return NULL;
}

static bool keep_basis(scenario_cuts *cuts, const lp *lp) {
    cuts->basis.count = 0;
    if (!LIST_RESERVE(cuts->basis, cuts->form.columns + lp_rows(lp)))
        return false;
    cuts->basis.count = cuts->form.columns + lp_rows(lp);
    lp_get_basis(lp, cuts->basis.at);
    return true;
}

static verdict solve(worker *me, const block *leaf, scenario_cuts *cuts, const double *upper,
                     const double *state) {
    spinlock *lock = &record_of(me, leaf)->lock;
    lp *lp = me->leaf_lp;
    program p = formulation_program(&cuts->form);
    p.rows = cuts->form.by_row.count;
    p.leeway = 0;
    me->leaf_loaded = NULL;
    if (!lp_load(lp, &p))
        return VERDICT_NO_MEMORY;
    for (int j = 0; j < leaf->own.columns; j++)
        lp_set_column_bounds(lp, j, p.lower[j], upper[j]);
    for (int k = 0; k < leaf->states; k++)
        lp_set_column_bounds(lp, leaf->own.columns + k, state[k], state[k]);
    spinlock_take(lock);
    if (cuts->basis.count == p.columns + p.rows)
        lp_set_basis(lp, cuts->basis.at);
    spinlock_drop(lock);
    worker_count(me, COUNT_SCENARIO_LPS, 1);
    verdict v = lp_solve(lp, INFINITY, me->stop);
    spinlock_take(lock);
    keep_basis(cuts, lp);
    spinlock_drop(lock);
    return v;
}

verdict scenario_cuts_solve(worker *me, const block *leaf, const double *upper, const double *state) {
    return solve(me, leaf, record_of(me, leaf)->cuts, upper, state);
}

/* Every scenario pays for each round, so a round must be cheap and keep most of what it finds. */
static parameters for_scenarios(parameters tuned) {
    tuned.most_parallel = larger(tuned.most_parallel, MOST_PARALLEL);
    tuned.aggregation_work *= WORK_SHARE;
    tuned.mixing_work *= WORK_SHARE;
    tuned.tableau_work *= WORK_SHARE / 2;
    tuned.zero_half_work = 0;
    return tuned;
}

/* While there is room, the cuts that bind at the end become rows for good, since
 * the search comes back to such points. */
static bool add_rounds(worker *me, const block *leaf, scenario_cuts *cuts) {
    formulation *form = &cuts->form;
    separator *separator = NULL;
    parameters tuned = for_scenarios(*me->parameters);
    cut_setting setting = {form, me->leaf_lp, form->lower, form->upper, NULL, &tuned, me->stop};
    int added = separator_start(&separator, setting) ? 1 : -1, before = form->by_row.count;
    for (int round = 0; added > 0 && round < me->parameters->scenario_rounds; round++) {
        added = separator_round(separator, CUTS_FROM_ALL);
        if (added > 0 && lp_solve(me->leaf_lp, INFINITY, me->stop) != VERDICT_OPTIMAL)
            break;
    }
    if (added >= 0)
        separator_drop_cuts(separator, false);
    separator_free(separator);
    worker_count(me, COUNT_SCENARIO_CUTS, (int64_t)larger(0, form->by_row.count - before));
    if (added < 0 || !keep_basis(cuts, me->leaf_lp))
        return false;
    if (form->by_row.count > me->parameters->scenario_growth * leaf->own.rows + SPARE_CUTS)
        return true;
    program p = formulation_program(form);
    p.rows = form->by_row.count;
    formulation grown = {0};
    bool fits = formulation_load(&grown, &p);
    formulation_release(form);
    *form = grown;
    return fits;
}

/* By how much the leaf's value rises. */
static double separate_leaf(worker *me, const block *leaf, const double *state) {
    block_record *record = record_of(me, leaf);
    scratch_mark mark = me->stack.top;
    safe_sum *slope = SCRATCH(&me->stack, safe_sum, leaf->states);
    if (stack_failed(me))
        return 0;
    relaxed_value before = leaf_relax(me, leaf, state, slope, NULL), after = before;
    if (before.verdict == VERDICT_OPTIMAL) {
        if (!record->cuts && !(record->cuts = cuts_new(me, leaf)))
            return out_of_memory(me).lower;
        if (solve(me, leaf, record->cuts, record->cuts->form.upper, state) == VERDICT_OPTIMAL &&
            !add_rounds(me, leaf, record->cuts)) {
            scenario_cuts_free(record->cuts);
            record->cuts = NULL;
            return out_of_memory(me).lower;
        }
        after = leaf_relax(me, leaf, state, slope, NULL);
    }
    scratch_return(&me->stack, mark);
    return after.verdict == VERDICT_OPTIMAL ? larger(0, after.value.lower - before.value.lower) : 0;
}

/* Sides that large are loosened for their decimals, which the state's columns would not do. */
static bool takes_cuts(const worker *me, const block *leaf, const double *state) {
    const range *states = record_of(me, leaf)->state_range;
    for (int i = 0; states && i < leaf->own.rows; i++) {
        tie t = leaf->row_tie[i];
        if (t.coordinate >= 0 && !is_whole(t.factor) &&
            !(fabs(t.factor) * larger(-states[t.coordinate].lower, states[t.coordinate].upper) <
              LARGE_DECIMAL))
            return false;
    }
    return leaf->children == 0 && leaf->own.rows > 0 && !leaf->has_integer &&
           has_fractional_state(leaf, state);
}

/* A leaf with several places is cut at the first that a thread reaches. */
static void separate_group(visit *v) {
    int pass = *(const int *)v->order->details;
    while (visit_next(v)) {
        const block *leaf = v->child->block;
        if (takes_cuts(v->worker, leaf, v->state) &&
            atomic_exchange(&record_of(v->worker, leaf)->cut_in_pass, pass) != pass)
            v->report.cost.lower += v->child->weight * separate_leaf(v->worker, leaf, v->state);
    }
}

const portable_task portable_scenario_cuts = {separate_group, .plain_size = sizeof(int)};

/* The gain that a few leaves promise for all. Their cuts are dropped again. */
static double sampled_gain(worker *me, const double *links) {
    const block *root = me->shared->tree->root;
    double *state = SCRATCH(&me->stack, double, family_of(me, root)->widest_state), gain = 0;
    int asked = root->children < SAMPLED_LEAVES ? root->children : SAMPLED_LEAVES;
    for (int64_t k = 0; k < asked && !stack_failed(me); k++) {
        const child *kid = &root->child[k * root->children / asked];
        child_state(kid, links, state);
        if (!takes_cuts(me, kid->block, state) || !state_ranges_note(me) ||
            !takes_cuts(me, kid->block, state))
            continue;
        gain += kid->weight * separate_leaf(me, kid->block, state);
        scenario_cuts_free(record_of(me, kid->block)->cuts);
        record_of(me, kid->block)->cuts = NULL;
    }
    return gain * root->children / asked;
}

bool scenario_cuts_separate(worker *me, const double *point, double cost) {
    double wanted = me->parameters->scenario_gain * cost;
    proximity *p = me->shared;
    const block *root = p->tree->root;
    scratch_mark mark = me->stack.top;
    double *links = SCRATCH(&me->stack, double, root->links), gain = 0;
    if (stack_failed(me) || me->parameters->scenario_rounds == 0)
        return false;
    link_values(root, point, NULL, links);
    if (p->cut_passes > 0 || sampled_gain(me, links) > wanted) {
        p->is_tightened = true;
        p->cut_passes++;
        evaluation work = {me, root,
                           .order = {separate_group, CONTINUOUS_GROUPS, .is_long = true, .links = links,
                                     .details = &p->cut_passes}};
        for (int g = 0, groups = evaluate(&work) ? family_of(me, root)->groups : 0; g < groups; g++)
            gain += work.report[g].cost.lower;
    }
    scratch_return(&me->stack, mark);
    if (!halted(me->halt))
        p->cut_gain = gain > wanted / TAILED_OFF && p->cut_passes < MOST_PASSES ? gain : 0;
    return gain > 0;
}
