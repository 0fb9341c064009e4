#include "core/direct/quotient.h"

#include <math.h>
#include <stdlib.h>

#include "core/direct/direct.h"
#include "core/exact/recession.h"

typedef struct {
    const program *program;
    flat_incumbent *incumbent;
    recession rays;
    double *lifted;
} quotient;

static long double variable_at(const program *p, int v, const double *x) {
    if (v < p->columns)
        return x[v];
    long double activity = 0;
    for (int k = p->start[v - p->columns]; k < p->start[v - p->columns + 1]; k++)
        activity += (long double)p->value[k] * x[p->index[k]];
    return activity;
}

/* Moves a point of the quotient along the whole ray, just far enough to meet the sides left out. */
static void lift(void *context, const double *x) {
    const quotient *q = context;
    const program *p = q->program;
    double steps = -INFINITY;
    for (int v = 0; v < p->columns + p->rows; v++) {
        double side = isfinite(variable_lower(p, v)) ? variable_lower(p, v) : variable_upper(p, v);
        if (q->rays.leaves[v] && isfinite(side))
            steps =
                fmax(steps, (double)ceill((side - variable_at(p, v, x)) / variable_at(p, v, q->rays.ray)));
    }
    for (int j = 0; j < p->columns; j++)
        q->lifted[j] = x[j] + (isfinite(steps) ? steps * q->rays.ray[j] : 0);
    incumbent_offer(q->incumbent, q->lifted);
}

static void pass_bound(void *context, double bound) {
    const quotient *q = context;
    incumbent_bound(q->incumbent, bound);
}

/* The program without the sides that rays leave, and with one period of each line. */
static editable *quotient_program(const quotient *q, const double *period, bool any_point) {
    const program *p = q->program;
    editable *s = editable_new(p, false, (editable_room){0});
    for (int j = 0; s && j < p->columns; j++) {
        if (q->rays.leaves[j]) {
            s->lower[j] = period[j] > 0 ? 0 : -INFINITY;
            s->upper[j] = period[j] > 0 ? period[j] - 1 : INFINITY;
        }
        s->cost[j] = any_point ? 0 : p->cost[j];
    }
    for (int i = 0; s && i < p->rows; i++) {
        if (!q->rays.leaves[p->columns + i]) {
            editable_add_row(s, p->row_lower[i], p->row_upper[i]);
            editable_add_entries(s, p, i);
        }
    }
    return s;
}

static verdict solve_quotient(quotient *q, const program *reduced, bool any_point, double *x) {
    const flat_incumbent *r = q->incumbent;
    long double limit = any_point ? INFINITY : fminl(r->value, r->request->cutoff);
    direct_request request = {.cutoff =
                                  (double)limit < limit ? nextafter((double)limit, INFINITY) : (double)limit,
                              .gap = r->request->gap,
                              .offset = r->request->offset,
                              .stop = r->request->stop,
                              .parameters = r->request->parameters,
                              .on_point = lift,
                              .on_bound = any_point ? NULL : pass_bound,
                              .context = q};
    direct_answer answer = direct_solve(reduced, &request, x);
    if (answer.verdict == VERDICT_STOPPED || answer.verdict == VERDICT_NO_MEMORY)
        return answer.verdict;
    bool settled = answer.verdict == VERDICT_INFEASIBLE || answer.verdict == VERDICT_CUTOFF ||
                   (answer.verdict == VERDICT_OPTIMAL && !any_point && incumbent_backs_up(r, answer.value));
    return settled ? VERDICT_OPTIMAL : VERDICT_OPEN;
}

static verdict divide_and_solve(quotient *q, bool any_point) {
    const program *p = q->program;
    size_t n = (size_t)p->columns;
    double *period = calloc(3 * n + 1, sizeof *period);
    if (!period)
        return VERDICT_NO_MEMORY;
    q->lifted = period + n;
    for (size_t j = 0; j < n; j++)
        q->rays.ray[j] =
            p->integer[j] ? round(q->rays.scale * q->rays.ray[j]) : q->rays.scale * q->rays.ray[j];
    verdict result = VERDICT_OPEN;
    if (recession_periods(&q->rays, q->incumbent->request->stop, period) > 0) {
        editable *reduced = quotient_program(q, period, any_point);
        result =
            reduced ? solve_quotient(q, &reduced->program, any_point, period + 2 * n) : VERDICT_NO_MEMORY;
        free(reduced);
    }
    free(period);
    return result;
}

verdict quotient_search(const program *p, flat_incumbent *incumbent, bool any_point) {
    quotient q = {.program = p, .incumbent = incumbent};
    verdict result = recession_find(p, any_point ? INFINITY : 0, true, incumbent->request->stop, &q.rays);
    if (result == VERDICT_OPTIMAL && q.rays.scale > 0)
        result = divide_and_solve(&q, any_point);
    else if (result != VERDICT_STOPPED && result != VERDICT_NO_MEMORY)
        result = VERDICT_OPEN;
    recession_release(&q.rays);
    return result;
}
