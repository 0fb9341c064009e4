#include "core/exact/lattice_search.h"

#include <math.h>
#include <stdlib.h>

#include "core/exact/branch_and_bound.h"
#include "core/exact/recession.h"
#include "core/exact/reduction.h"

typedef struct {
    glpk_session *session;
    const program *program;
    flat_incumbent *incumbent;
    stop_signal stop;
    bool any_point; /* there is no target yet, so costs do not bound the region */
    recession rays; /* of the points still wanted */
    double *width;  /* of the variables on those points */
    double *forms;
    int integers, unbounded; /* how many forms there are, and how many of them rays can change */
    double *start;           /* the forms' values at a node */
    proven_lp *lp;           /* the program, with a column for each form */
} lattice_work;

double lattice_search_cost(const program *p) {
    double n = p->columns;
    return 20 + 2 * (n + p->rows) + n * n * n / 8;
}

/* The least of sign * the variable, or NaN. */
static double extreme(const lattice_work *w, proven_lp *lp, int v, double sign) {
    const program *p = &lp->program;
    for (int j = 0; j < p->columns; j++)
        lp->cost[j] = j == v ? sign : 0;
    if (v >= p->columns)
        for (int k = p->start[v - p->columns]; k < p->start[v - p->columns + 1]; k++)
            lp->cost[p->index[k]] = sign * p->value[k];
    return proven_lp_solve(lp, INFINITY, w->stop) == VERDICT_OPTIMAL ? (double)lp->bound : NAN;
}

/* Finite widths only steer the reduction, so a failed measurement does no harm. */
static verdict measure_widths(const lattice_work *w) {
    const program *p = &w->rays.region->program;
    proven_lp *lp = proven_lp_new(w->session, p);
    if (!lp)
        return VERDICT_NO_MEMORY;
    lp->absolute_gap = 1e-3;
    for (int v = 0; v < p->columns + p->rows; v++) {
        w->width[v] = w->rays.leaves[v] ? INFINITY : 0;
        if (w->rays.leaves[v] || variable_lower(p, v) == variable_upper(p, v))
            continue;
        double width = -extreme(w, lp, v, -1) - extreme(w, lp, v, 1);
        w->width[v] = isfinite(width) ? width : 1;
    }
    proven_lp_free(lp);
    return VERDICT_DONE;
}

static editable *program_with_forms(const lattice_work *w) {
    const program *p = w->program;
    size_t n = (size_t)w->integers;
    editable *extended = editable_new(p, true, (editable_room){n, n, n * (n + 1)});
    const double *coefficient = w->forms;
    for (size_t k = 0; extended && k < n; k++) {
        editable_add_row(extended, 0, 0);
        for (int j = 0; j < p->columns; j++)
            if (p->integer[j])
                editable_add_entry(extended, j, *coefficient++);
        editable_add_entry(extended, editable_add_column(extended, 0, -INFINITY, INFINITY, true), -1);
    }
    return extended;
}

static double slope_of_form(const lattice_work *w, int form) {
    const double *coefficient = w->forms + (size_t)form * (size_t)w->integers;
    double slope = 0;
    for (int j = 0; j < w->program->columns; j++)
        if (w->program->integer[j])
            slope += *coefficient++ * w->rays.ray[j];
    return slope;
}

/* The bounded forms are whole. Far enough along the ray, every other side is so distant that the
 * unbounded forms can be rounded. */
static verdict complete_along_ray(void *context) {
    lattice_work *w = context;
    proven_lp *lp = w->lp;
    int first = w->program->columns;
    long double bound = lp->bound;
    for (int k = 0; k < w->integers; k++)
        w->start[k] = lp->x[first + k] + lp->fraction[first + k];
    for (int doublings = -8; w->unbounded > 0 && doublings < 60; doublings++) {
        for (int k = 0; k < w->integers; k++) {
            double step = k < w->unbounded ? ldexp(slope_of_form(w, k), doublings) : 0;
            lp->lower[first + k] = lp->upper[first + k] = round(w->start[k] + step);
        }
        verdict result = proven_lp_solve(lp, INFINITY, w->stop);
        if (result == VERDICT_OPTIMAL && !lp->exact)
            result = proven_lp_make_exact(lp, w->stop);
        if (result == VERDICT_OPTIMAL)
            incumbent_offer(w->incumbent, lp->x);
        else if (result != VERDICT_INFEASIBLE)
            return result == VERDICT_UNBOUNDED ? VERDICT_NUMERICS : result;
        if (bound > incumbent_target(w->incumbent))
            return VERDICT_OPTIMAL;
        if (w->any_point && isfinite(w->incumbent->value))
            return VERDICT_OPEN;
    }
    return VERDICT_NUMERICS;
}

static verdict branch_on_forms(lattice_work *w, int64_t nodes) {
    editable *extended = program_with_forms(w);
    w->lp = extended ? proven_lp_new(w->session, &extended->program) : NULL;
    exact_search_rule rule = {w->program->columns + w->unbounded, complete_along_ray, w};
    exact_search *tree = w->lp ? exact_search_new(w->lp, w->incumbent, rule) : NULL;
    verdict result = tree ? VERDICT_OPEN : VERDICT_NO_MEMORY;
    /* The first point changes the region, and with it the forms. */
    for (; result == VERDICT_OPEN && nodes > 0 && !(w->any_point && isfinite(w->incumbent->value)); nodes--)
        result = exact_search_run(tree, 1);
    exact_search_free(tree);
    proven_lp_free(w->lp);
    free(extended);
    return result;
}

static verdict search_region(lattice_work *w, int64_t nodes) {
    long double target = incumbent_target(w->incumbent);
    w->any_point = target == INFINITY;
    verdict result = recession_find(w->program, (double)target, false, w->stop, &w->rays);
    if (result == VERDICT_DONE)
        result = measure_widths(w);
    if (result == VERDICT_DONE)
        result = reduce_lattice(&w->rays.region->program, w->width, w->stop, w->forms, &w->unbounded);
    if (result == VERDICT_DONE)
        result = branch_on_forms(w, nodes);
    recession_release(&w->rays);
    return result;
}

verdict lattice_search(glpk_session *session, const program *p, flat_incumbent *incumbent, int64_t nodes) {
    lattice_work w = {
        .session = session, .program = p, .incumbent = incumbent, .stop = incumbent->request->stop};
    for (int j = 0; j < p->columns; j++)
        w.integers += p->integer[j];
    size_t n = (size_t)p->columns, integers = (size_t)w.integers;
    w.start = calloc(2 * n + integers * integers + (size_t)p->rows + 1, sizeof(double));
    if (!w.start)
        return VERDICT_NO_MEMORY;

    w.forms = w.start + n;
    w.width = w.forms + integers * integers;
    verdict result = search_region(&w, nodes);
    if (result == VERDICT_OPEN && w.any_point && isfinite(incumbent->value))
        result = search_region(&w, nodes);
    free(w.start);
    return result;
}
