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

/* The segment of s(t / factor), for a factor that is not zero. */
static inline segment segment_stretched(segment s, double factor) {
    range span = scaled_range(factor, s.from, s.to);
    return (segment){span.lower, span.upper, s.slope / factor, s.at_zero};
}

/* These append to `made`, which is empty, and return false without memory. They keep no lone points. */
bool curve_sum(const curve *a, const curve *b, curve *made);
/* The least of any segments, in any order. */
bool curve_envelope(const segment *segments, int count, curve *made);

/* Appends the one or two segments of min a(u) + b(t - u). False when that is unbounded, or without memory. */
bool segment_convolve(segment a, segment b, curve *segments);

#endif
