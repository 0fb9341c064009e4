/* One engine at a time branches on columns, from the fastest to the most careful, and each takes over when
 * the last fails. None of them need end on wide columns, so all give turns to the lattice search. */
#include "core/direct/portfolio.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/tolerance.h"
#include "core/direct/quotient.h"
#include "core/exact/branch_and_bound.h"
#include "core/exact/lattice_search.h"
#include "core/exact/verify.h"
#include "core/mip/mip.h"

enum {
    FEW_COLUMNS = 20, /* up to here nothing rests on GLPK's word */
    NODES_BETWEEN_TURNS = 16,
    NODES_BEFORE_GIVING_UP = 20000,
    NODES_PER_POLL = 8, /* of branch and cut, roughly */
};

typedef struct {
    glpk_session *session;
    const program *program;
    proven_lp *lp; /* made on demand, if it is NULL */
    flat_incumbent *incumbent;
    const parameters *parameters;
    double nodes, lattice_due, quotient_due;
    bool restart;   /* the engine should start again, with the incumbent's point */
    verdict ending; /* VERDICT_OPEN while the search goes on */
    bool has_relaxation;
    long double given; /* the cost of the best point that the engine knows */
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

static bool has_open_integer(const program *p) {
    for (int j = 0; j < p->columns; j++)
        if (p->integer[j] && isinf(p->upper[j] - p->lower[j]))
            return true;
    return false;
}

/* Without rays of zero cost, the points that beat any one point are bounded. */
static verdict take_rays_out(portfolio *f) {
    f->quotient_due = INFINITY;
    verdict result = quotient_search(f->program, f->incumbent, false);
    if (result != VERDICT_OPEN || incumbent_target(f->incumbent) < INFINITY)
        return result;
    result = quotient_search(f->program, f->incumbent, true);
    f->restart = result == VERDICT_OPEN && isfinite(f->incumbent->value);
    return result;
}

static const double *new_point(void *context) {
    portfolio *f = context;
    if (!(f->incumbent->value < f->given))
        return NULL;
    f->given = f->incumbent->value;
    return f->incumbent->x;
}

/* Counts an engine's nodes, and returns whether it should go on. */
static bool spend(portfolio *f, double nodes) {
    incumbent_take_news(f->incumbent);
    /* The lattice and the rays are for a relaxation that has an optimum. */
    if (isinf(f->incumbent->bound))
        return f->ending == VERDICT_OPEN;
    f->nodes += nodes;
    if (f->ending == VERDICT_OPEN && f->nodes >= f->lattice_due) {
        f->lattice_due = 4 * f->nodes;
        f->ending = lattice_search(f->session, f->program, f->incumbent,
                                   200 + (int64_t)f->nodes / (int64_t)f->parameters->lattice_share);
        /* The numbers have outgrown it. That ends only a search which may have no end of its own. */
        if (f->ending == VERDICT_NUMERICS &&
            (f->nodes < NODES_BEFORE_GIVING_UP || !has_open_integer(f->program)))
            f->ending = VERDICT_OPEN;
    }
    if (f->ending == VERDICT_OPEN && f->nodes >= f->quotient_due)
        f->ending = take_rays_out(f);
    if (f->ending == VERDICT_OPEN && f->incumbent->bound > incumbent_target(f->incumbent))
        f->ending = VERDICT_OPTIMAL;
    return f->ending == VERDICT_OPEN;
}

/* The best point with the same integers, for one that held only thanks to an engine's tolerances. */
static void polish(portfolio *f, const double *x) {
    const program *p = f->program;
    if (!f->lp && !(f->lp = proven_lp_new(f->session, p)))
        return;
    incumbent_set_gaps(f->incumbent, f->lp);
    for (int j = 0; j < p->columns; j++) {
        f->lp->lower[j] = p->integer[j] ? round(x[j]) : p->lower[j];
        f->lp->upper[j] = p->integer[j] ? round(x[j]) : p->upper[j];
    }
    if (proven_lp_solve(f->lp, INFINITY, f->incumbent->request->stop) == VERDICT_OPTIMAL)
        incumbent_offer(f->incumbent, f->lp->x);
}

static bool take_point(portfolio *f, const double *x, double claimed) {
    if (!incumbent_offer(f->incumbent, x) || !incumbent_backs_up(f->incumbent, claimed))
        polish(f, x);
    return incumbent_backs_up(f->incumbent, claimed);
}

static void take_mip_point(void *context, const double *x) {
    portfolio *f = context;
    if (take_point(f, x, (double)verified_cost(f->program, x)))
        f->given = f->incumbent->value;
}

static void take_mip_relaxation(void *context, double value, const double *x) {
    portfolio *f = context;
    const direct_request *request = f->incumbent->request;
    f->has_relaxation = true;
    request->on_relaxation(request->context, value, x, true);
}

static void take_mip_bound(void *context, double bound) {
    const portfolio *f = context;
    incumbent_bound(f->incumbent, bound);
}

static bool mip_must_stop(void *context) {
    portfolio *f = context;
    if (f->ending == VERDICT_OPEN && stop_requested(f->incumbent->request->stop))
        f->ending = VERDICT_STOPPED;
    return !spend(f, NODES_PER_POLL) || f->restart;
}

static verdict conclude_mip(portfolio *f, mip_answer answer, const double *x) {
    if (isfinite(answer.value))
        take_point(f, x, answer.value);
    if (f->ending != VERDICT_OPEN)
        return f->ending;
    if (answer.verdict == VERDICT_NO_MEMORY)
        return answer.verdict;
    flat_incumbent *r = f->incumbent;
    bool refuted =
        isfinite(r->value) && answer.bound > r->value + TOLERANCE_CHECK_ABSOLUTE * (1 + fabsl(r->value));
    if (answer.verdict == VERDICT_UNBOUNDED || refuted)
        return VERDICT_NUMERICS;
    incumbent_bound(r, answer.bound);
    if (answer.verdict == VERDICT_OPTIMAL)
        return incumbent_backs_up(r, answer.bound) ? VERDICT_OPTIMAL : VERDICT_NUMERICS;
    bool exhausted = answer.verdict == VERDICT_INFEASIBLE || answer.verdict == VERDICT_CUTOFF;
    return exhausted || r->bound > incumbent_target(r) ? VERDICT_OPTIMAL : VERDICT_OPEN;
}

static verdict search_by_mip(portfolio *f) {
    const flat_incumbent *r = f->incumbent;
    f->restart = false;
    f->given = r->value;
    mip *solver = mip_new();
    double *x = calloc((size_t)f->program->columns + 1, sizeof *x);
    mip_request request = {.cutoff = r->request->cutoff,
                           .hint = isfinite(r->value) ? r->x : NULL,
                           .stop = {mip_must_stop, f, r->request->stop.counters},
                           .offset = r->request->offset,
                           .parameters = r->request->parameters,
                           .known = r->request->known,
                           .on_point = take_mip_point,
                           .on_bound = take_mip_bound,
                           .on_relaxation = !f->lp && r->request->on_relaxation ? take_mip_relaxation : NULL,
                           .news = new_point,
                           .context = f};

    verdict result =
        solver && x ? conclude_mip(f, mip_solve(solver, f->program, &request, x), x) : VERDICT_NO_MEMORY;
    mip_free(solver);
    free(x);
    return result;
}

static bool take_glpk_point(void *context, const double *x, double value) {
    portfolio *f = context;
    if (!take_point(f, x, value))
        f->ending = VERDICT_NUMERICS;
    f->given = fminl(f->given, fmaxl(value, f->incumbent->value));
    return f->ending == VERDICT_OPEN;
}

static bool take_glpk_progress(void *context, double bound, int64_t nodes) {
    portfolio *f = context;
    incumbent_bound(f->incumbent,
                    bound - (f->incumbent->step > 0 ? f->incumbent->step / 10
                                                    : incumbent_slack(f->incumbent, bound) / 2));
    return spend(f, (double)nodes);
}

static verdict search_by_glpk(portfolio *f) {
    stop_signal stop = f->incumbent->request->stop;
    f->given = INFINITY;
    glpk_model *model = glpk_model_new(f->session, f->program);
    if (!model)
        return VERDICT_NO_MEMORY;
    glpk_start_from(model, f->lp->basis);
    verdict result = glpk_relax(model, GLPK_USUAL, stop);
    if (result == VERDICT_OPTIMAL)
        result = glpk_search(model,
                             &(glpk_search_request){stop, take_glpk_point, take_glpk_progress, new_point, f});
    else if (result != VERDICT_STOPPED)
        result = VERDICT_NUMERICS;
    glpk_model_free(model);
    return result == VERDICT_OPEN ? f->ending : result;
}

static verdict search_carefully(portfolio *f, exact_search *tree, double nodes) {
    for (double end = f->nodes + nodes; f->nodes < end;) {
        verdict result = exact_search_run(tree, NODES_BETWEEN_TURNS);
        if (result != VERDICT_OPEN)
            return result;
        if (!spend(f, NODES_BETWEEN_TURNS))
            return f->ending;
    }
    return VERDICT_OPEN;
}

/* Whether tolerances relative to the cost are fine enough, given the relaxation's optimum. */
static bool has_mild_optimum(const portfolio *f) {
    const program *p = f->program;
    double size = 0, largest_cost = 0, largest_value = 1;
    for (int j = 0; j < p->columns; j++) {
        size += fabs(p->cost[j] * f->lp->x[j]);
        largest_cost = fmax(largest_cost, fabs(p->cost[j]));
        largest_value = fmax(largest_value, fabs(f->lp->x[j]));
    }
    if (largest_value > 1e7)
        return false;
    if (f->incumbent->step > 0)
        return fmax(size, largest_cost * largest_value) <= 1e8 * f->incumbent->step;
    return TOLERANCE_BLOCK_GAP * fabsl(f->lp->bound) <= 20 * incumbent_slack(f->incumbent, f->lp->bound);
}

/* The next engine takes over from one that decided nothing, or could not. */
static bool goes_on(portfolio *f, verdict result) {
    f->ending = VERDICT_OPEN;
    return result == VERDICT_OPEN || result == VERDICT_NUMERICS;
}

static portfolio set_up(glpk_session *session, const program *p, proven_lp *lp, flat_incumbent *incumbent) {
    const parameters *tuned = direct_parameters(incumbent->request);
    return (portfolio){session,
                       p,
                       lp,
                       incumbent,
                       tuned,
                       .lattice_due = lattice_may_help(p) ? lattice_search_cost(p) : INFINITY,
                       .quotient_due =
                           has_open_integer(p) ? tuned->quotient_after + (double)p->columns : INFINITY,
                       .ending = VERDICT_OPEN};
}

static verdict search_by_mip_to_its_end(portfolio *f) {
    verdict result = search_by_mip(f);
    return goes_on(f, result) && f->restart ? search_by_mip(f) : result;
}

/* Only the relaxation could then tell that the program is unbounded, and branching need not end. */
static bool may_run_away(const program *p) {
    for (int j = 0; j < p->columns; j++)
        if (p->cost[j] != 0 && isinf(p->cost[j] > 0 ? p->lower[j] : p->upper[j]))
            return has_open_integer(p);
    return false;
}

/* Where large costs cancel, branch and cut ends too far from its bound. */
static bool is_resolved(const flat_incumbent *r) {
    return r->step > 0 || !isfinite(r->value) ||
           r->value - r->bound <= TOLERANCE_OPTIMAL_GAP * fmaxl(1, fabsl(r->request->offset + r->value));
}

bool portfolio_may_start_with_mip(const program *p, const direct_request *request) {
    return !request->without_mip && p->start[p->rows] >= direct_parameters(request)->mip_first_from &&
           !may_run_away(p);
}

verdict portfolio_search_by_mip(glpk_session *session, const program *p, flat_incumbent *incumbent) {
    portfolio f = set_up(session, p, NULL, incumbent);
    verdict result = search_by_mip_to_its_end(&f);
    proven_lp_free(f.lp);
    /* Presolve, or the first relaxation itself, has ended the search, so that nothing weaker was solved. */
    if (result == VERDICT_OPTIMAL && !f.has_relaxation && isfinite(incumbent->value) &&
        incumbent->request->on_relaxation)
        take_mip_relaxation(&f, (double)incumbent->value, incumbent->x);
    return goes_on(&f, result) || (result == VERDICT_OPTIMAL && !is_resolved(incumbent)) ? VERDICT_OPEN
                                                                                         : result;
}

verdict portfolio_search(glpk_session *session, const program *p, proven_lp *lp, flat_incumbent *incumbent,
                         bool without_mip) {
    portfolio f = set_up(session, p, lp, incumbent);
    exact_search *tree = exact_search_new(lp, incumbent, (exact_search_rule){.ordered_from = -1});
    bool benign = is_benign(p) && has_mild_optimum(&f);
    verdict result = tree ? VERDICT_OPEN : VERDICT_NO_MEMORY;
    if (goes_on(&f, result) && !benign)
        result =
            search_carefully(&f, tree, floor(f.parameters->careful_entries / (p->start[p->rows] + 10.0)));
    if (goes_on(&f, result) && !without_mip)
        result = search_by_mip_to_its_end(&f);
    if (goes_on(&f, result) && benign && p->columns > FEW_COLUMNS)
        result = search_by_glpk(&f);
    if (goes_on(&f, result))
        result = search_carefully(&f, tree, INFINITY);
    exact_search_free(tree);
    return result;
}
