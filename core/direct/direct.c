#include "core/direct/direct.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/tolerance.h"
#include "core/direct/flow_bounds.h"
#include "core/direct/portfolio.h"
#include "core/direct/tighten.h"
#include "core/lp/lp.h"
#include "core/mip/mip.h"

/* Of a heuristic's effort. A linear program that has had this much work is far from its end. */
#define WAIT_BEFORE_A_GUESS 0.1

static bool all_finite(const double *values, int count) {
    for (int k = 0; k < count; k++)
        if (!isfinite(values[k]))
            return false;
    return true;
}

/* Sides that cross by a rounding error are joined. */
static verdict check_sides(double *lower, const double *upper, int count, double leeway) {
    for (int k = 0; k < count; k++) {
        if (isnan(lower[k]) || isnan(upper[k]))
            return VERDICT_NUMERICS;
        if (!(lower[k] - upper[k] <= TOLERANCE_FEASIBLE + leeway))
            return VERDICT_INFEASIBLE;
        lower[k] = fmin(lower[k], upper[k]);
    }
    return VERDICT_DONE;
}

static verdict validate(editable *s) {
    const program *p = &s->program;
    if (!all_finite(p->cost, p->columns) || !all_finite(p->value, p->start[p->rows]))
        return VERDICT_NUMERICS;
    verdict result = check_sides(s->lower, s->upper, p->columns, p->leeway);
    return result == VERDICT_DONE ? check_sides(s->row_lower, s->row_upper, p->rows, p->leeway) : result;
}

static bool has_integers(const program *p) {
    for (int j = 0; j < p->columns; j++)
        if (p->integer[j])
            return true;
    return false;
}

/* The dual simplex has no point before its last step, so a long solve is interrupted once for a guess. */
typedef struct {
    flat_incumbent *best;
    double due; /* on the work clock */
} guess_timer;

static void guess(flat_incumbent *best) {
    const direct_request *request = best->request;
    mip *solver = mip_new();
    double *x = calloc((size_t)best->program->columns + 1, sizeof *x);
    mip_request wanted = {
        .cutoff = INFINITY, .is_guess = true, .stop = request->stop, .parameters = request->parameters};
    if (solver && x && isfinite(mip_solve(solver, best->program, &wanted, x).value))
        incumbent_offer(best, x);
    mip_free(solver);
    free(x);
}

static bool guess_when_due(void *context) {
    guess_timer *timer = context;
    stop_signal stop = timer->best->request->stop;
    if ((double)counted(stop.counters, COUNT_WORK) >= timer->due) {
        timer->due = INFINITY;
        incumbent_take_news(timer->best);
        if (isinf(timer->best->value))
            guess(timer->best);
    }
    return stop.requested && stop.requested(stop.context);
}

static guess_timer set_guess_timer(const program *p, flat_incumbent *best) {
    const direct_request *request = best->request;
    const parameters *tuned = direct_parameters(request);
    double wait = tuned->plans_after + WAIT_BEFORE_A_GUESS * tuned->plan_effort * p->start[p->rows];
    bool is_wanted = request->on_point && tuned->plan_share > 0;
    return (guess_timer){best,
                         is_wanted ? (double)counted(request->stop.counters, COUNT_WORK) + wait : INFINITY};
}

static verdict solve_root(proven_lp *lp, flat_incumbent *best, stop_signal stop) {
    incumbent_set_gaps(best, lp);
    verdict result = proven_lp_solve(lp, INFINITY, stop);
    if (result == VERDICT_OPTIMAL)
        incumbent_bound(best, lp->bound);
    return result;
}

static verdict solve_continuous(glpk_session *session, const program *p, flat_incumbent *best) {
    const direct_request *request = best->request;
    proven_lp *lp = proven_lp_new(session, p);
    guess_timer timer = set_guess_timer(p, best);
    stop_signal stop = {guess_when_due, &timer, request->stop.counters};
    verdict result = lp ? solve_root(lp, best, stop) : VERDICT_NO_MEMORY;
    if (result == VERDICT_OPTIMAL && request->on_relaxation)
        request->on_relaxation(request->context, (double)lp->bound, lp->x, false);
    if (result == VERDICT_OPTIMAL && !incumbent_offer(best, lp->x))
        result = VERDICT_NUMERICS;
    proven_lp_free(lp);
    return result;
}

/* The relaxation as given serves statistics alone, so it goes unproven. Its basis warms `tight`. */
static void report_relaxation(const flat_incumbent *best, proven_lp *tight) {
    const direct_request *request = best->request;
    lp *given = lp_new();
    if (given && lp_load(given, best->program) &&
        lp_solve(given, INFINITY, request->stop) == VERDICT_OPTIMAL) {
        request->on_relaxation(request->context, lp_objective(given), lp_values(given), false);
        lp_get_basis(given, tight->basis);
        proven_lp_start_from(tight, tight->basis);
    }
    lp_free(given);
}

/* VERDICT_UNBOUNDED speaks of the relaxation alone. */
static verdict solve_integer(glpk_session *session, const program *tight, flat_incumbent *best) {
    bool mip_first = portfolio_may_start_with_mip(tight, best->request);
    verdict result = mip_first ? portfolio_search_by_mip(session, tight, best) : VERDICT_OPEN;
    if (result != VERDICT_OPEN)
        return result;
    proven_lp *lp = proven_lp_new(session, tight);
    if (!lp)
        return VERDICT_NO_MEMORY;
    if (best->request->on_relaxation)
        report_relaxation(best, lp);
    result = solve_root(lp, best, best->request->stop);
    if (result == VERDICT_OPTIMAL) {
        incumbent_offer(best, lp->x);
        if (!(lp->bound > incumbent_target(best)))
            result = portfolio_search(session, tight, lp, best, mip_first || best->request->without_mip);
    }
    proven_lp_free(lp);
    return result;
}

/* With rational data, a program whose relaxation is unbounded is so too, if it has any point. */
static verdict look_for_any_point(glpk_session *session, editable *s, flat_incumbent *best) {
    if (isfinite(best->value))
        return VERDICT_UNBOUNDED;
    for (int j = 0; j < s->program.columns; j++)
        s->cost[j] = 0;
    program costless = *best->program;
    costless.cost = s->cost;
    direct_request request = {.cutoff = INFINITY,
                              .stop = best->request->stop,
                              .without_mip = best->request->without_mip,
                              .parameters = best->request->parameters};
    flat_incumbent any = incumbent_start(&costless, &request, best->x, best->trial);
    verdict result =
        (has_integers(&s->program) ? solve_integer : solve_continuous)(session, &s->program, &any);
    if (isfinite(any.value)) {
        incumbent_offer(best, any.x);
        return VERDICT_UNBOUNDED;
    }
    return result == VERDICT_OPTIMAL ? VERDICT_INFEASIBLE : result;
}

static verdict solve(editable *s, flat_incumbent *best) {
    bool integers = has_integers(&s->program);
    verdict result = integers ? tighten(s) : VERDICT_DONE;
    if (result != VERDICT_DONE)
        return result;
    audit_program(best->request->known, &s->program, "tightening");
    if (best->request->start)
        incumbent_offer(best, best->request->start);
    glpk_session session = {0};
    result = (integers ? solve_integer : solve_continuous)(&session, &s->program, best);
    if (result == VERDICT_UNBOUNDED)
        result = look_for_any_point(&session, s, best);
    glpk_end(&session);
    return result;
}

/* Returns the request for the program that is left, which the audit's point may have gone from. */
static direct_request with_bounded_flows(editable *s, const direct_request *request) {
    const program *p = &s->program;
    direct_request made = *request;
    if (has_integers(p) && direct_parameters(request)->variable_bounds > 0)
        count_up(request->stop.counters, COUNT_VARIABLE_BOUNDS, bound_flows(s));
    if (!known_is_within(made.known, p->columns, p->lower, p->upper))
        made.known.audit = NULL;
    return made;
}

direct_answer direct_solve(const program *program, const direct_request *request, double *x) {
    editable *given = editable_new(program, true, (editable_room){0});
    verdict result = given ? validate(given) : VERDICT_NO_MEMORY;
    direct_answer answer = {result, INFINITY, result == VERDICT_INFEASIBLE ? INFINITY : -INFINITY};
    editable *tight = result == VERDICT_DONE ? editable_new(&given->program, true, (editable_room){0}) : NULL;
    double *trial = tight ? calloc((size_t)program->columns + 1, sizeof *trial) : NULL;
    if (trial) {
        direct_request bounded = with_bounded_flows(tight, request);
        flat_incumbent best = incumbent_start(&given->program, &bounded, x, trial);
        result = solve(tight, &best);
        answer = incumbent_answer(&best, result);
    } else if (result == VERDICT_DONE) {
        answer.verdict = VERDICT_NO_MEMORY;
    }
    free(trial);
    free(tight);
    free(given);
    return answer;
}

direct_answer direct_relax(const program *given, stop_signal stop, double *x) {
    program continuous = *given;
    continuous.integer = NULL;
    return direct_solve(&continuous, &(direct_request){.cutoff = INFINITY, .stop = stop}, x);
}
