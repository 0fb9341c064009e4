#include "core/proximity/engines/curve.h"

/* Breakpoints this close differ by rounding alone. */
#define SLIVER 1e-13

static bool is_close(double a, double b) {
    return fabs(a - b) <= 4 * ROUNDING * (fabs(a) + fabs(b));
}

static bool append(curve *made, const segment *line, double from, double to) {
    if (!(from < to))
        return true;
    segment *last = made->count > 0 ? &made->at[made->count - 1] : NULL;
    if (last && last->to == from &&
        (to - from < SLIVER ||
         (is_close(last->slope, line->slope) && is_close(last->at_zero, line->at_zero)))) {
        last->to = to;
        return true;
    }
    return LIST_PUSH(*made, (segment){from, to, line->slope, line->at_zero});
}

static bool append_lower(curve *made, const segment *a, const segment *b, double from, double to) {
    if (is_close(a->slope, b->slope)) {
        double t = isfinite(from) ? from : isfinite(to) ? to : 0;
        return append(made, segment_at(a, t) <= segment_at(b, t) ? a : b, from, to);
    }
    const segment *steep = a->slope > b->slope ? a : b, *flat = steep == a ? b : a;
    double crossing =
        larger(from, smaller(to, (flat->at_zero - steep->at_zero) / (steep->slope - flat->slope)));
    return append(made, steep, from, crossing) && append(made, flat, crossing, to);
}

/* Walks over the stretches on which neither curve changes its segment. */
static bool combine(const curve *a, const curve *b, bool add, curve *made) {
    const segment none = {INFINITY, INFINITY, 0, 0};
    double from = -INFINITY;
    bool fits = true;
    for (int i = 0, k = 0; fits && (i < a->count || k < b->count);) {
        const segment *p = i < a->count ? &a->at[i] : &none, *q = k < b->count ? &b->at[k] : &none;
        from = larger(from, smaller(p->from, q->from));
        bool in_p = p->from <= from, in_q = q->from <= from;
        double to = smaller(in_p ? p->to : p->from, in_q ? q->to : q->from);
        if (in_p && in_q && add)
            fits = append(made, &(segment){0, 0, p->slope + q->slope, p->at_zero + q->at_zero}, from, to);
        else if (!add)
            fits = in_p && in_q ? append_lower(made, p, q, from, to) : append(made, in_p ? p : q, from, to);
        from = larger(from, to);
        i += i < a->count && p->to <= from;
        k += k < b->count && q->to <= from;
    }
    return fits;
}

bool curve_sum(const curve *a, const curve *b, curve *made) {
    return combine(a, b, true, made);
}

bool curve_envelope(const segment *segments, int count, curve *made) {
    if (count <= 1)
        return count == 0 || append(made, segments, segments->from, segments->to);
    curve left = {0}, right = {0};
    bool fits = curve_envelope(segments, count / 2, &left) &&
                curve_envelope(segments + count / 2, count - count / 2, &right) &&
                combine(&left, &right, false, made);
    free(left.at);
    free(right.at);
    return fits;
}

/* The flatter segment takes as much as it can, so it is used up before the other one leaves its start. */
bool segment_convolve(segment a, segment b, curve *segments) {
    segment flat = a.slope <= b.slope ? a : b, steep = a.slope <= b.slope ? b : a;
    double at_zero = a.at_zero + b.at_zero, difference = steep.slope - flat.slope;
    if (difference == 0)
        return LIST_PUSH(*segments, (segment){a.from + b.from, a.to + b.to, a.slope, at_zero});
    if (isinf(steep.from) && isinf(flat.to))
        return false;
    segment first = {flat.from + steep.from, flat.to + steep.from, flat.slope,
                     at_zero + difference * steep.from};
    segment second = {flat.to + steep.from, flat.to + steep.to, steep.slope, at_zero - difference * flat.to};
    return (isinf(steep.from) || LIST_PUSH(*segments, first)) &&
           (isinf(flat.to) || LIST_PUSH(*segments, second));
}
