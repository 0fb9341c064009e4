/* Piecewise linear functions of one variable, with jumps and gaps. In a gap the value is infinite. */
#ifndef PROXILP_PROXIMITY_ENGINES_CURVE_H
#define PROXILP_PROXIMITY_ENGINES_CURVE_H

#include "core/base/list.h"
#include "core/proximity/state.h"

/* The value is at_zero + slope * t, from `from` to `to`; either end may be infinite. */
typedef struct {
    double from, to, slope, at_zero;
} segment;

/* Rising and without overlap, unless said otherwise. All zero is an empty one; free(at) releases it. */
typedef LIST(segment) curve;

static inline double segment_at(const segment *s, double t) {
    return s->slope == 0 ? s->at_zero : s->at_zero + s->slope * t;
}

/* How far rounding may move a breakpoint at t that comes from data of this scale. */
static inline double curve_grain(double scale, double t) {
    return ROUNDING / 2 * (scale + fabs(t));
}

/* Whether a is at most b at t, but for rounding. */
static inline bool segment_is_under(const segment *a, const segment *b, double t, double scale) {
    double noise = curve_grain(scale, t) * (fabs(a->slope) + fabs(b->slope)) + ROUNDING * fabs(a->at_zero);
    return segment_at(a, t) <= segment_at(b, t) + noise;
}

/* The first segment that ends at t or later, or the count. */
int curve_find(const curve *c, double t);

/* These append to `made`, which is empty, and return false without memory. They keep no lone points, and
 * close gaps and spikes that are narrower than the grain. */
bool curve_sum(const curve *a, const curve *b, double scale, curve *made);
/* The least of any segments, in any order. */
bool curve_envelope(const segment *segments, int count, double scale, curve *made);

#endif
