#include "core/proximity/engines/curve.h"

int curve_find(const curve *c, double t) {
    int first = 0, end = c->count;
    while (first < end) {
        int middle = first + (end - first) / 2;
        if (c->at[middle].to < t)
            first = middle + 1;
        else
            end = middle;
    }
    return first;
}

static bool is_close(double a, double b) {
    return fabs(a - b) <= 4 * ROUNDING * (fabs(a) + fabs(b));
}

static bool append(curve *made, const segment *line, double from, double to, double scale) {
    if (!(from < to))
        return true;
    segment *last = made->count > 0 ? &made->at[made->count - 1] : NULL;
    double grain = curve_grain(scale, from);
    if (last && from - last->to <= grain) {
        bool goes_on = (is_close(last->slope, line->slope) && is_close(last->at_zero, line->at_zero)) ||
                       (to - from <= grain && segment_is_under(last, line, from, scale));
        last->to = goes_on ? to : from;
        if (goes_on)
            return true;
    }
    return LIST_PUSH(*made, (segment){from, to, line->slope, line->at_zero});
}

static bool append_lower(curve *made, const segment *a, const segment *b, double from, double to,
                         double scale) {
    if (is_close(a->slope, b->slope)) {
        double t = isfinite(from) ? from : isfinite(to) ? to : 0;
        return append(made, segment_at(a, t) <= segment_at(b, t) ? a : b, from, to, scale);
    }
    const segment *steep = a->slope > b->slope ? a : b, *flat = steep == a ? b : a;
    double crossing =
        larger(from, smaller(to, (flat->at_zero - steep->at_zero) / (steep->slope - flat->slope)));
    return append(made, steep, from, crossing, scale) && append(made, flat, crossing, to, scale);
}

/* Walks over the stretches on which neither curve changes its segment. */
static bool combine(const curve *a, const curve *b, bool add, double scale, curve *made) {
    const segment none = {INFINITY, INFINITY, 0, 0};
    double from = -INFINITY;
    bool fits = true;
    for (int i = 0, k = 0; fits && (i < a->count || k < b->count);) {
        const segment *p = i < a->count ? &a->at[i] : &none, *q = k < b->count ? &b->at[k] : &none;
        from = larger(from, smaller(p->from, q->from));
        bool in_p = p->from <= from, in_q = q->from <= from;
        double to = smaller(in_p ? p->to : p->from, in_q ? q->to : q->from);
        if (in_p && in_q && add)
            fits =
                append(made, &(segment){0, 0, p->slope + q->slope, p->at_zero + q->at_zero}, from, to, scale);
        else if (!add)
            fits = in_p && in_q ? append_lower(made, p, q, from, to, scale)
                                : append(made, in_p ? p : q, from, to, scale);
        from = larger(from, to);
        i += i < a->count && p->to <= from;
        k += k < b->count && q->to <= from;
    }
    return fits;
}

bool curve_sum(const curve *a, const curve *b, double scale, curve *made) {
    return combine(a, b, true, scale, made);
}

static bool is_rising(const segment *segments, int count) {
    for (int k = 1; k < count; k++)
        if (segments[k].from < segments[k - 1].to)
            return false;
    return true;
}

bool curve_envelope(const segment *segments, int count, double scale, curve *made) {
    bool fits = true;
    if (is_rising(segments, count)) {
        for (int k = 0; fits && k < count; k++)
            fits = append(made, &segments[k], segments[k].from, segments[k].to, scale);
        return fits;
    }
    curve left = {0}, right = {0};
    fits = curve_envelope(segments, count / 2, scale, &left) &&
           curve_envelope(segments + count / 2, count - count / 2, scale, &right) &&
           LIST_RESERVE(*made, left.count + right.count) && combine(&left, &right, false, scale, made);
    free(left.at);
    free(right.at);
    return fits;
}
