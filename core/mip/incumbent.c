/* The best point, and all that it rules out. */
#include "core/mip/mip_search.h"

#include <float.h>

/* Of a unit: room for the rounding in cuts and in costs that are only nearly multiples of it. */
#define UNIT_MARGIN 1e-6

static double unit_margin(const mip_search *search, double value) {
    return UNIT_MARGIN * search->unit + (search->has_exact_unit ? DBL_EPSILON : 1e-13) * fabs(value);
}

double mip_search_lift(const mip_search *search, double bound) {
    if (search->unit == 0 || isinf(bound))
        return bound;
    double lifted = -round_down((unit_margin(search, bound) - bound) / search->unit) * search->unit;
    return larger(bound, search->has_exact_unit ? lifted : lifted - 1e-14 * (fabs(lifted) + search->unit));
}

void mip_search_aim(mip_search *search) {
    double best = search->best, unit = search->unit;
    if (!search->has_exact_unit && isfinite(best))
        best -= GAP_SHARE * mip_tolerance(&search->task.request, best) + 1e-14 * fabs(best);
    double target = search->threshold = search->target = smaller(search->task.request.cutoff, best);
    if (unit > 0 && isfinite(target)) {
        double below = (-round_down(-target / unit) - 1) * unit;
        below += below + unit < target ? unit : 0;
        search->threshold = smaller(target, below + 2 * unit_margin(search, target));
    }
    search->has_new_target = true;
}

bool mip_search_offer(mip_search *search) {
    program program = formulation_program(search->form);
    program.lower = search->root_lower;
    program.upper = search->root_upper;
    count_up(search->task.request.stop.counters, COUNT_WORK, 3 * (int64_t)program.start[program.rows]);
    double cost = point_settle(&program, search->trial);
    if (!(cost < search->best))
        return false;
    memcpy(search->best_point, search->trial, (size_t)program.columns * sizeof(double));
    memcpy(search->heuristics.centre, search->trial, (size_t)program.columns * sizeof(double));
    search->heuristics.has_centre = true;
    search->heuristics.is_polished = false;
    search->best = cost;
    mip_search_aim(search);
    const mip_request *request = &search->task.request;
    if (request->on_point && cost < request->cutoff)
        request->on_point(request->context, search->best_point);
    return true;
}

bool mip_search_offer_copy(mip_search *search, const double *x) {
    memcpy(search->trial, x, (size_t)search->form->columns * sizeof(double));
    return mip_search_offer(search);
}

void mip_search_take_hint(mip_search *search, const double *x) {
    for (int j = 0; j < search->form->columns; j++)
        search->trial[j] = x[search->task.origin[j]];
    if (mip_search_offer(search) || isfinite(search->best))
        return;
    memcpy(search->heuristics.centre, search->trial, (size_t)search->form->columns * sizeof(double));
    search->heuristics.has_centre = search->heuristics.is_polished = true;
}

bool mip_search_take_news(mip_search *search) {
    const mip_request *request = &search->task.request;
    const double *x = request->news ? request->news(request->context) : NULL;
    double before = search->best;
    if (x)
        mip_search_take_hint(search, x);
    return search->best < before;
}

double mip_search_report(const mip_search *search, double open) {
    const mip_request *request = &search->task.request;
    double bound = smaller(mip_search_lift(search, open), smaller(search->closed, search->best));
    if (request->on_bound)
        request->on_bound(request->context, bound);
    return bound;
}

bool mip_search_is_close(const mip_search *search, double bound) {
    const mip_request *request = &search->task.request;
    return request->gap > 0 && search->best < request->cutoff &&
           search->best - mip_search_lift(search, bound) <= request->gap;
}

void mip_search_close(mip_search *search, double bound) {
    search->closed = smaller(search->closed, larger(search->target, mip_search_lift(search, bound)));
}

/* How many whole steps a column can take at this reduced cost before the limit is passed. */
static double affordable_steps(double limit, double proof, double reduced) {
    double room = limit - proof + 4 * DBL_EPSILON * fabs(proof);
    return round_down(larger(room, 0) / fabs(reduced) * (1 + 1e-9) + 1e-9);
}

void mip_search_fix_at_node(mip_search *search) {
    formulation *form = search->form;
    double proof = lp_bound(search->lp), room = search->threshold - proof, least = INFINITY;
    if (isinf(room))
        return;
    const double *reduced = lp_reduced_costs(search->lp);
    for (int k = 0; k < search->integer_count; k++) {
        int j = search->integers[k];
        double range = form->upper[j] - form->lower[j];
        if (!(fabs(reduced[j]) * range > room))
            continue;
        double steps = affordable_steps(search->threshold, proof, reduced[j]);
        if (steps >= range || steps > 1e9)
            continue;
        least = smaller(least, proof + (steps + 1) * fabs(reduced[j]) * (1 - 1e-12));
        if (reduced[j] > 0)
            formulation_lower(form, j, form->lower[j] + steps);
        else
            formulation_raise(form, j, form->upper[j] - steps);
    }
    mip_search_close(search, least);
}

void mip_search_keep_root_proof(mip_search *search) {
    const formulation *form = search->form;
    const double *reduced = lp_reduced_costs(search->lp);
    search->root_proof = lp_bound(search->lp);
    for (int j = 0; j < form->columns; j++) {
        search->root_reduced[j] = form->integer[j] ? reduced[j] : 0;
        search->root_anchor[j] = reduced[j] > 0 ? form->lower[j] : form->upper[j];
    }
    search->has_new_target = true;
}

static bool narrow_to_limit(const mip_search *search, double limit, double *lower, double *upper) {
    bool narrowed = false;
    for (int j = 0; j < search->form->columns; j++) {
        double reduced = search->root_reduced[j];
        double steps = reduced == 0 ? INFINITY : affordable_steps(limit, search->root_proof, reduced);
        if (!(steps < 1e9))
            continue;
        double end = clamped(search->root_anchor[j] + copysign(steps, reduced), lower[j], upper[j]);
        double *side = reduced > 0 ? &upper[j] : &lower[j];
        narrowed |= *side != end;
        *side = end;
    }
    return narrowed;
}

void mip_search_fix_at_root(mip_search *search) {
    if (search->has_new_target && isfinite(search->threshold) &&
        narrow_to_limit(search, search->threshold, search->root_lower, search->root_upper)) {
        mip_search_close(search, search->threshold);
        search->root_has_moved = true;
    }
    search->has_new_target = false;
    known_point known = search->task.request.known;
    if (known_is_wanted(known, search->threshold))
        audit_require(known.audit,
                      known_is_within(known, search->form->columns, search->root_lower, search->root_upper),
                      "fixing at the root");
}

void mip_search_affordable_box(const mip_search *search, double limit, double *lower, double *upper) {
    memcpy(lower, search->root_lower, (size_t)search->form->columns * sizeof *lower);
    memcpy(upper, search->root_upper, (size_t)search->form->columns * sizeof *upper);
    narrow_to_limit(search, limit, lower, upper);
}

bool mip_search_should_restart(const mip_search *search) {
    int fixed = 0;
    for (int k = 0; k < search->integer_count; k++)
        fixed += search->root_lower[search->integers[k]] == search->root_upper[search->integers[k]];
    return mip_search_may_nest(search) &&
           fixed > 4 + search->parameters->restart_share * search->integer_count;
}
