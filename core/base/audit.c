#include "core/base/audit.h"

#include <math.h>
#include <stdio.h>

#include "core/base/tolerance.h"

/* The known point itself was found in floating point. */
static double slack(double known, double size) {
    return TOLERANCE_OPTIMAL_GAP * (1 + fabs(known)) + TOLERANCE_CHECK_RELATIVE * size;
}

static void record(audit *audit, bool holds, const char *step, double claimed, double known) {
    atomic_fetch_add(&audit->checks, 1);
    if (!holds && !atomic_exchange(&audit->failed, true))
        snprintf(audit->failure, sizeof audit->failure, "%s loses the known point: %.17g against %.17g", step,
                 claimed, known);
}

void audit_require(audit *audit, bool holds, const char *step) {
    if (audit)
        record(audit, holds, step, NAN, NAN);
}

void audit_at_most(audit *audit, double claimed, double known, double size, const char *step) {
    if (audit)
        record(audit, claimed <= known + slack(known, size), step, claimed, known);
}

bool known_is_within(known_point known, int columns, const double *lower, const double *upper) {
    for (int j = 0; known.audit && j < columns; j++) {
        double allowed = TOLERANCE_SMALL_MISS + TOLERANCE_CHECK_RELATIVE * fabs(known.x[j]);
        if (known.x[j] < lower[j] - allowed || known.x[j] > upper[j] + allowed)
            return false;
    }
    return known.audit != NULL;
}

bool known_is_wanted(known_point known, double threshold) {
    return known.audit && known.cost + slack(known.cost, 0) < threshold;
}

static void audit_row(known_point known, int count, const int *index, const double *value, double lower,
                      double upper, const char *step) {
    if (!known.audit)
        return;
    double activity = 0, size = 0;
    for (int e = 0; e < count; e++) {
        activity += value[e] * known.x[index[e]];
        size += fabs(value[e] * known.x[index[e]]);
    }
    audit_at_most(known.audit, fmax(lower - activity, activity - upper), 0, size, step);
}

void audit_program(known_point known, const program *p, const char *step) {
    if (!known.audit)
        return;
    audit_require(known.audit, known_is_within(known, p->columns, p->lower, p->upper), step);
    for (int i = 0; i < p->rows; i++)
        audit_row(known, p->start[i + 1] - p->start[i], p->index + p->start[i], p->value + p->start[i],
                  p->row_lower[i], p->row_upper[i], step);
}
