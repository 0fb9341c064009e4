#include "core/exact/flat_incumbent.h"

#include <math.h>
#include <string.h>

#include "core/base/divisor.h"
#include "core/base/tolerance.h"
#include "core/exact/verify.h"

static double cost_step(const program *p) {
    double step = 0;
    for (int j = 0; j < p->columns; j++) {
        if (p->cost[j] != 0 && (!p->integer[j] || p->cost[j] != floor(p->cost[j])))
            return 0;
        step = whole_gcd(step, p->cost[j]);
    }
    return step > 0 ? step : 1;
}

flat_incumbent incumbent_start(const program *program, const direct_request *request, double *x,
                               double *trial) {
    return (flat_incumbent){program, request, x, trial, INFINITY, -INFINITY, cost_step(program)};
}

bool incumbent_offer(flat_incumbent *r, const double *x) {
    const program *p = r->program;
    for (int j = 0; j < p->columns; j++) {
        double lower = p->lower[j], upper = p->upper[j], value = x[j];
        if (p->integer[j]) {
            lower = ceil_within_tolerance(lower - p->leeway);
            upper = floor_within_tolerance(upper + p->leeway);
            value = round(value);
        }
        r->trial[j] = column_value(p, j, value, lower, upper) + 0.0; /* never -0 */
        if (!isfinite(r->trial[j]) || (p->integer[j] && fabs(r->trial[j]) > EXACT_INTEGER_LIMIT))
            return false;
    }
    if (!verify_rows(p, r->trial, true))
        return false;
    long double value = verified_cost(p, r->trial);
    if (value < r->value && value < r->request->cutoff) {
        r->value = value;
        memcpy(r->x, r->trial, (size_t)p->columns * sizeof *r->x);
        if (r->request->on_point)
            r->request->on_point(r->request->context, r->x);
    }
    return true;
}

void incumbent_take_news(flat_incumbent *r) {
    const double *x = r->request->news ? r->request->news(r->request->context) : NULL;
    if (x)
        incumbent_offer(r, x);
}

double incumbent_slack(const flat_incumbent *r, long double cost) {
    long double size = fmaxl(fabsl(r->request->offset + cost), fabsl(cost) * CANCELLATION);
    return TOLERANCE_BLOCK_GAP * fmax(1, (double)size);
}

void incumbent_set_gaps(const flat_incumbent *r, proven_lp *lp) {
    lp->absolute_gap = r->step > 0 ? r->step / 100 : fmax(TOLERANCE_BLOCK_GAP, r->request->gap) / 2;
    lp->relative_gap = r->step > 0 ? 0 : TOLERANCE_BLOCK_GAP / 2;
    lp->offset = r->request->offset;
}

/* Part of a step, left against rounding in the data that a bound came from. */
#define STEP_MARGIN 1e-3L

long double incumbent_target(const flat_incumbent *r) {
    long double limit = fminl(r->value, r->request->cutoff);
    if (isinf(limit))
        return limit;
    if (r->step > 0)
        return r->step * (ceill(limit / r->step) - 1) + r->step * STEP_MARGIN;
    long double slack = incumbent_slack(r, limit);
    return limit - (isfinite(r->value) ? fmaxl(slack, r->request->gap) : slack);
}

/* Other engines have tolerances of their own. This many slacks still leave the gap within what is optimal. */
enum { ENGINE_SLACKS = 40 };

bool incumbent_backs_up(const flat_incumbent *r, double claimed) {
    return claimed + (r->step > 0 ? -r->step / 2 : ENGINE_SLACKS * incumbent_slack(r, claimed)) >
           incumbent_target(r);
}

void incumbent_bound(flat_incumbent *r, long double bound) {
    if (r->step > 0 && fabsl(bound) < EXACT_INTEGER_LIMIT)
        bound = r->step * ceill(bound / r->step - STEP_MARGIN);
    bound = fminl(bound, fminl(r->value, r->request->cutoff));
    audit_bound(r->request->known, (double)bound, "the direct method");
    if (!(bound > r->bound))
        return;
    r->bound = bound;
    if (r->request->on_bound && isfinite(bound))
        r->request->on_bound(r->request->context, double_below(bound));
}

direct_answer incumbent_answer(const flat_incumbent *r, verdict ending) {
    direct_answer answer = {ending, (double)r->value, fminl(r->bound, r->value)};
    if (ending == VERDICT_INFEASIBLE && isinf(r->value))
        answer.bound = INFINITY;
    else if (ending == VERDICT_INFEASIBLE) /* but for the start, which holds within the tolerance */
        ending = answer.verdict = VERDICT_OPTIMAL;
    if (ending != VERDICT_OPTIMAL)
        return answer;
    if (isinf(r->value)) {
        answer.verdict = r->request->cutoff < INFINITY ? VERDICT_CUTOFF : VERDICT_INFEASIBLE;
        answer.bound = r->request->cutoff;
    } else if (r->step > 0 && fabsl(r->value) >= 0x1p64L) {
        answer.verdict = VERDICT_NUMERICS; /* costs this large are no longer told apart */
    } else if (r->step > 0) {
        answer.bound = r->value;
    } else if (!incumbent_backs_up(r, (double)answer.bound)) {
        answer.bound = incumbent_target(r); /* the engine proved it without reporting it */
    }
    return answer;
}
