/* The audit against a known optimum. A test hands in a point, and each cut, fixing, bound and closed node
 * checks that it keeps that point. This finds an invalid step even where the answer comes out right. */
#ifndef PROXILP_BASE_AUDIT_H
#define PROXILP_BASE_AUDIT_H

#include <stdatomic.h>

#include "core/base/program.h"

typedef struct {
    const double *x; /* a point of the model */
    _Atomic int64_t checks;
    atomic_bool failed;
    char failure[200]; /* the first step that lost the point */
} audit;

/* The known point as one program sees it. With a null `audit` there is none, and every check passes. */
typedef struct {
    audit *audit;
    const double *x;
    double cost;
} known_point;

void audit_require(audit *audit, bool holds, const char *step);
/* `size` is that of the terms behind the two numbers. */
void audit_at_most(audit *audit, double claimed, double known, double size, const char *step);

bool known_is_within(known_point known, int columns, const double *lower, const double *upper);
/* Whether the point is clearly better than the threshold, so that no step may drop it for its cost. */
bool known_is_wanted(known_point known, double threshold);
/* Checks that the point meets the program's bounds and rows. */
void audit_program(known_point known, const program *p, const char *step);

static inline void audit_bound(known_point known, double bound, const char *step) {
    if (known.audit)
        audit_at_most(known.audit, bound, known.cost, 0, step);
}

#endif
