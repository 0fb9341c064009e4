/* Gomory, rounding and cover cuts on the root's master, its Benders cuts included. They are kept like
 * feasibility cuts, with terms in the groups' columns too. */
#include "core/mip/cuts/cuts.h"
#include "core/proximity/search.h"

/* A round that does not pay uses up this many, so that a few of them end the cutting. */
enum { STALL_IN_ROUNDS = 8 };
/* Cuts from dense rows all look alike. */
#define MOST_PARALLEL 0.95

/* The master as branch and cut sees a program. */
typedef struct {
    formulation form;
    separator *separator;
    lp *lp;
} flat_master;

static void audit_cut(const search *t, const formulation *form, int row, double leeway) {
    const master *m = t->master;
    double *x = SCRATCH(&t->worker->stack, double, m->columns);
    if (!x || !known_is_wanted(t->known->point, t->incumbent.threshold))
        return;
    memcpy(x, t->known->point.x, (size_t)m->variables * sizeof *x);
    for (int g = 0; g < m->family->groups; g++) {
        const child_group *group = &m->family->group[g];
        x[m->variables + g] = 0;
        for (int k = group->first; k < group->end; k++)
            x[m->variables + g] += t->known->child_cost[m->family->member[k]] / group->unit;
    }
    double size = 0;
    for (int e = form->by_row.start[row]; e < form->by_row.start[row + 1]; e++)
        size += fabs(form->by_row.value[e]) * (1 + fabs(x[form->by_row.index[e]]));
    audit_at_most(t->known->point.audit, sparse_dot(&form->by_row, row, x), form->row_upper[row] + leeway,
                  size, "a cut on the master");
}

static bool keep_binding_cuts(search *t, const flat_master *flat, double leeway) {
    const formulation *form = &flat->form;
    for (int i = form->rows; i < form->by_row.count; i++) {
        if (lp_row_is_basic(flat->lp, i))
            continue;
        int first = form->by_row.start[i];
        linear_row row = {sparse_length(&form->by_row, i),
                          form->by_row.index + first,
                          form->by_row.value + first,
                          -INFINITY,
                          form->row_upper[i],
                          false};
        if (t->known)
            audit_cut(t, form, i, leeway);
        if (!master_keep_row(t->master, row, lp_row_leeway(flat->lp, i)))
            return false;
        worker_count(t->worker, COUNT_MASTER_CUTS, 1);
    }
    return true;
}

/* The bound after a round of cuts, or -INFINITY. */
static double cut_once(search *t, flat_master *flat) {
    worker *me = t->worker;
    master *m = t->master;
    program p;
    uint8_t *basis = SCRATCH(&me->stack, uint8_t, m->columns + lp_rows(m->lp));
    if (stack_failed(me) || !master_as_program(m, &p))
        return -INFINITY;
    for (int i = 0; i < lp_rows(m->lp); i++)
        p.leeway = larger(p.leeway, lp_row_leeway(m->lp, i));
    if (!flat->lp || !formulation_load(&flat->form, &p))
        return out_of_memory(me).lower;
    p = formulation_program(&flat->form);
    if (!lp_load(flat->lp, &p))
        return out_of_memory(me).lower;
    lp_get_basis(m->lp, basis);
    lp_set_basis(flat->lp, basis);
    if (lp_solve(flat->lp, INFINITY, me->stop) != VERDICT_OPTIMAL)
        return -INFINITY;
    parameters tuned = *me->parameters;
    tuned.most_parallel = larger(tuned.most_parallel, MOST_PARALLEL);
    cut_setting setting = {&flat->form, flat->lp, p.lower, p.upper, NULL, &tuned, me->stop};
    int added =
        separator_start(&flat->separator, setting) ? separator_round(flat->separator, CUTS_FROM_ALL) : -1;
    if (added < 0)
        return out_of_memory(me).lower;
    if (added == 0 || lp_solve(flat->lp, INFINITY, me->stop) != VERDICT_OPTIMAL)
        return -INFINITY;
    return keep_binding_cuts(t, flat, p.leeway) ? lp_bound(flat->lp) : -INFINITY;
}

/* The first window alone has the bounds under which a cut holds everywhere. And a candidate's integer
 * children speak for other points of the same state only while no cut ties their cost to a column that is not
 * pinned. */
static bool applies(const search *t) {
    return t->is_wide && t->queue.all.count == 1 &&
           (!t->family->has_integer || family_pins_all_columns(t->family, t->block)) &&
           t->schedule.master_rounds < t->worker->parameters->master_rounds;
}

static cut_outcome separate(search *t, double wanted) {
    scratch_mark mark = t->worker->stack.top;
    flat_master flat = {.lp = lp_new()};
    double before = t->window.bound, bound = cut_once(t, &flat);
    t->schedule.master_rounds += bound - before > wanted ? 1 : STALL_IN_ROUNDS;
    lp_free(flat.lp);
    separator_free(flat.separator);
    formulation_release(&flat.form);
    scratch_return(&t->worker->stack, mark);
    return (cut_outcome){.paid = bound - before > wanted, .moved = bound > -INFINITY};
}

const cut_generator master_rounding_cuts = {AT_FRACTION, applies, separate, 0.01, 0, false};
