#include "core/direct/portfolio.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/tolerance.h"
#include "core/direct/branching.h"
#include "core/direct/lattice_search.h"
#include "core/direct/verify.h"

enum {
    FEW_COLUMNS = 20, /* up to here nothing rests on GLPK's word */
    NODES_BETWEEN_TURNS = 16,
    LATTICE_SHARE = 16 /* the lattice search gets one node in so many */
};

typedef struct {
    glpk_session *session;
    const program *program;
    proven_lp *lp;
    record *record;
    double nodes, lattice_due;
    verdict ending;    /* VERDICT_CUTOFF while the search goes on */
    long double given; /* the cost of the best point that GLPK knows */
    double nodes_before, node_limit;
} portfolio;

/* Branching on columns may never end on wide ones, and is blind to the lattice of an equality. */
static bool lattice_may_help(const program *p) {
    for (int j = 0; j < p->columns; j++)
        if (p->integer[j] && p->upper[j] - p->lower[j] > 1)
            return true;
    for (int i = 0; i < p->rows; i++)
        for (int k = p->start[i]; k < p->start[i + 1] && p->row_lower[i] == p->row_upper[i]; k++)
            if (p->integer[p->index[k]] && fabs(p->value[k]) != 1)
                return true;
    return false;
}

static verdict lattice_turn(portfolio *f) {
    if (f->nodes < f->lattice_due)
        return VERDICT_CUTOFF;
    f->lattice_due = 4 * f->nodes;
    verdict result =
        lattice_search(f->session, f->program, f->record, 200 + (int64_t)f->nodes / LATTICE_SHARE);
    return result;
}

/* The best point with the same integers, for one that held only thanks to GLPK's tolerances. */
static void polish(portfolio *f, const double *x) {
    const program *p = f->program;
    for (int j = 0; j < p->columns; j++) {
        f->lp->lower[j] = p->integer[j] ? round(x[j]) : p->lower[j];
        f->lp->upper[j] = p->integer[j] ? round(x[j]) : p->upper[j];
    }
    if (proven_lp_solve(f->lp, INFINITY, f->record->request->stop) == VERDICT_OPTIMAL)
        record_offer(f->record, f->lp->x);
}

/* GLPK prunes by its point's cost, so the record must have a true point as good. */
static bool backs_up(const record *r, double claimed) {
    double slack = r->step > 0 ? 0 : 10 * record_slack(r, claimed);
    return claimed + slack > record_target(r) + (r->step > 0 ? r->step / 2 : 0);
}

static bool take_point(void *context, const double *x, double value) {
    portfolio *f = context;
    if (!record_offer(f->record, x) || !backs_up(f->record, value))
        polish(f, x);
    f->given = fminl(f->given, fmaxl(value, f->record->value));
    if (!backs_up(f->record, value))
        f->ending = VERDICT_NUMERICS;
    return f->ending == VERDICT_CUTOFF;
}

static bool take_progress(void *context, double bound, int64_t nodes) {
    portfolio *f = context;
    bound -= f->record->step > 0 ? f->record->step / 10 : record_slack(f->record, bound) / 2;
    record_bound(f->record, bound);
    f->nodes = f->nodes_before + (double)nodes;
    f->ending = bound > record_target(f->record) ? VERDICT_OPTIMAL : lattice_turn(f);
    return f->ending == VERDICT_CUTOFF && (double)nodes < f->node_limit;
}

static const double *new_point(void *context) {
    portfolio *f = context;
    if (!(f->record->value < f->given))
        return NULL;
    f->given = f->record->value;
    return f->record->x;
}

static verdict search_by_glpk(portfolio *f, const uint8_t *basis, bool cuts, double node_limit) {
    stop_signal stop = f->record->request->stop;
    glpk_model *model = glpk_model_new(f->session, f->program);
    if (!model)
        return VERDICT_NO_MEMORY;
    glpk_start_from(model, basis);
    verdict result = glpk_relax(model, GLPK_USUAL, stop);
    f->ending = VERDICT_CUTOFF;
    f->given = INFINITY;
    f->nodes_before = f->nodes;
    f->node_limit = node_limit;
    if (result == VERDICT_OPTIMAL)
        result =
            glpk_search(model, &(glpk_search_request){cuts, stop, take_point, take_progress, new_point, f});
    else if (result != VERDICT_STOPPED)
        result = VERDICT_NUMERICS;
    glpk_model_free(model);
    return result == VERDICT_CUTOFF ? f->ending : result;
}

/* Whole costs must be told apart by GLPK's relative tolerances. */
static bool can_trust_glpk(const portfolio *f) {
    const program *p = f->program;
    double size = 0, largest_cost = 0, largest_value = 1;
    for (int j = 0; j < p->columns; j++) {
        size += fabs(p->cost[j] * f->lp->x[j]);
        largest_cost = fmax(largest_cost, fabs(p->cost[j]));
        largest_value = fmax(largest_value, fabs(f->lp->x[j]));
    }
    double step = f->record->step;
    if (step == 0 && 1e-9 * fabsl(f->lp->bound) > 20 * record_slack(f->record, f->lp->bound))
        return false; /* the offset cancels most of the cost */
    return p->columns > FEW_COLUMNS && is_benign(p) && largest_value <= 1e7 &&
           (step == 0 || fmax(size, largest_cost * largest_value) <= 1e8 * step);
}

static verdict search_by_branching(portfolio *f, branching *tree) {
    verdict result = VERDICT_CUTOFF;
    while (result == VERDICT_CUTOFF) {
        result = branching_run(tree, NODES_BETWEEN_TURNS);
        f->nodes += NODES_BETWEEN_TURNS;
        if (result == VERDICT_CUTOFF)
            result = lattice_turn(f);
    }
    return result;
}

verdict portfolio_search(glpk_session *session, const program *p, proven_lp *lp, record *record) {
    portfolio f = {.session = session,
                   .program = p,
                   .lp = lp,
                   .record = record,
                   .lattice_due = lattice_may_help(p) ? lattice_search_price(p) : INFINITY};
    branching *tree = branching_new(lp, record, (branching_rule){.ordered_from = -1});
    if (!tree)
        return VERDICT_NO_MEMORY;
    verdict result = VERDICT_NUMERICS;
    if (can_trust_glpk(&f))
        result = search_by_glpk(&f, lp->basis, false, INFINITY);
    if (result == VERDICT_NUMERICS)
        result = search_by_branching(&f, tree);
    branching_free(tree);
    return result;
}
