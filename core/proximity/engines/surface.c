#include "core/proximity/engines/surface.h"

/* Slopes this close, relative to their size, are the same. */
#define SAME_SLOPE 1e-13

static const range EVERYWHERE = {-INFINITY, INFINITY};

static double slope_sum(double a, double b) {
    return fabs(a + b) <= SAME_SLOPE * (fabs(a) + fabs(b)) ? 0 : a + b;
}

/* The points (state + t * state_step, link + t * link_step). */
typedef struct {
    double state, state_step, link, link_step;
} straight;

/* Narrows the span to where the facet is at most zero on the line. */
static void keep_under(facet f, const straight *line, range *span) {
    double rate = slope_sum(f.by_state * line->state_step, f.by_link * line->link_step);
    double start = facet_at(&f, line->state, line->link);
    if (rate > 0)
        span->upper = smaller(span->upper, -start / rate);
    else if (rate < 0)
        span->lower = larger(span->lower, -start / rate);
    else if (start > ROUNDING * fabs(f.constant))
        *span = (range){INFINITY, -INFINITY};
}

static facet excess(const facet *a, const facet *b) {
    return (facet){slope_sum(a->by_state, -b->by_state), slope_sum(a->by_link, -b->by_link),
                   a->constant - b->constant};
}

/* The line lies on the wall `on`, unless that is -1. */
static range within_walls(const surface *f, const straight *line, int on) {
    range span = EVERYWHERE;
    for (int w = 0; w < f->walls && span.lower <= span.upper; w++)
        if (w != on)
            keep_under(f->wall[w], line, &span);
    return span;
}

/* The part of the span where floor k is highest. The line lies where it meets floor `twin`, or that is k. */
static range where_highest(const surface *f, const straight *line, range span, int k, int twin) {
    for (int other = 0; other < f->floors && span.lower <= span.upper; other++)
        if (other != k && other != twin)
            keep_under(excess(&f->floor[other], &f->floor[k]), line, &span);
    return span;
}

void surface_confine(surface *f, range states, range links) {
    const facet ends[] = {
        {-1, 0, states.lower}, {1, 0, -states.upper}, {0, -1, links.lower}, {0, 1, -links.upper}};
    for (int k = 0; k < 4; k++)
        if (isfinite(ends[k].constant))
            f->wall[f->walls++] = ends[k];
}

/* The line on which a facet is zero, by the state. */
static straight zero_of(facet f) {
    return (straight){0, 1, -f.constant / f.by_link, -f.by_state / f.by_link};
}

/* Counts the edge even where it has no room. */
static int add_edge(surface_edge *edges, int count, const straight *line, range span, const facet *floor,
                    range rise) {
    if (span.lower <= span.upper && count < SURFACE_MOST_EDGES)
        edges[count] = (surface_edge){{span.lower, span.upper, line->link_step, line->link}, floor, rise};
    return count + (span.lower <= span.upper);
}

int surface_edges(const surface *f, surface_edge *edges) {
    int count = 0;
    for (int w = 0; w < f->walls; w++) {
        if (f->wall[w].by_link == 0)
            continue;
        straight line = zero_of(f->wall[w]);
        range span = within_walls(f, &line, w);
        for (int k = 0; k < f->floors; k++) {
            double rise = f->floor[k].by_link;
            count = add_edge(edges, count, &line, where_highest(f, &line, span, k, k), &f->floor[k],
                             f->wall[w].by_link > 0 ? (range){rise, INFINITY} : (range){-INFINITY, rise});
        }
    }
    for (int k = 0; k < f->floors; k++) {
        for (int over = 0; over < f->floors; over++) {
            facet crease = excess(&f->floor[over], &f->floor[k]);
            if (crease.by_link <= 0)
                continue;
            straight line = zero_of(crease);
            range span = where_highest(f, &line, within_walls(f, &line, -1), k, over);
            count = add_edge(edges, count, &line, span, &f->floor[k],
                             (range){f->floor[k].by_link, f->floor[over].by_link});
        }
    }
    return count <= SURFACE_MOST_EDGES ? count : -1;
}

/* Whether some wall stops the link, upward for a direction of 1 and downward for -1. */
static bool is_walled(const surface *f, double direction) {
    for (int w = 0; w < f->walls; w++)
        if (direction * f->wall[w].by_link > 0)
            return true;
    return false;
}

static range links_along(const surface_edge *e) {
    double first = segment_at(&e->link, e->link.from), last = segment_at(&e->link, e->link.to);
    return (range){smaller(first, last), larger(first, last)};
}

range surface_links(const surface *f, const surface_edge *edges, int count) {
    range links = {is_walled(f, -1) ? INFINITY : -INFINITY, is_walled(f, 1) ? -INFINITY : INFINITY};
    for (int k = 0; k < count; k++) {
        range along = links_along(&edges[k]);
        links = (range){smaller(links.lower, along.lower), larger(links.upper, along.upper)};
    }
    return links;
}

static bool falls_for_ever(const surface *f, const segment *outermost, double direction) {
    if (isfinite(direction > 0 ? outermost->to : outermost->from) || is_walled(f, direction))
        return false;
    for (int k = 0; k < f->floors; k++)
        if (direction * slope_sum(f->floor[k].by_link, outermost->slope) >= 0)
            return false;
    return true;
}

/* Whether the sum neither falls as the link goes down, nor as it goes up. */
static bool is_trough(range rise, range slope_below) {
    return (rise.lower == -INFINITY || slope_below.lower == -INFINITY ||
            slope_sum(rise.lower, slope_below.lower) <= 0) &&
           (rise.upper == INFINITY || slope_below.upper == INFINITY ||
            slope_sum(rise.upper, slope_below.upper) >= 0);
}

/* The link follows an edge, over the segments for which that is a trough. */
static bool follow_edge(const surface_edge *e, const curve *below, double scale, curve *segments) {
    range links = links_along(e);
    int first = curve_find(below, links.lower - curve_grain(scale, links.lower));
    int last = curve_find(below, links.upper + curve_grain(scale, links.upper));
    last -= last == below->count;
    if (!LIST_RESERVE(*segments, last - first + 1))
        return false;
    double rate = e->link.slope, start = e->link.at_zero;
    for (int k = first; k <= last; k++) {
        const segment *s = &below->at[rate < 0 ? first + last - k : k];
        if (!is_trough(e->rise, exactly(s->slope)) || (rate == 0 && (start < s->from || start > s->to)))
            continue;
        range span = rate == 0 ? EVERYWHERE : scaled_range(1 / rate, s->from - start, s->to - start);
        double rise = slope_sum(e->floor->by_link, s->slope);
        segment made = {larger(span.lower, e->link.from), smaller(span.upper, e->link.to),
                        e->floor->by_state + rise * rate, e->floor->constant + s->at_zero + rise * start};
        if (made.from < made.to)
            segments->at[segments->count++] = made;
    }
    return true;
}

/* The link stays at one value, over the floors for which that is a trough. */
static bool stay_at(const surface *f, double link, double value, range slope_below, curve *segments) {
    straight line = {0, 1, link, 0};
    for (int k = 0; k < f->floors; k++) {
        const facet *floor = &f->floor[k];
        if (!is_trough(exactly(floor->by_link), slope_below))
            continue;
        range span = where_highest(f, &line, within_walls(f, &line, -1), k, k);
        segment made = {span.lower, span.upper, floor->by_state, facet_at(floor, 0, link) + value};
        if (made.from < made.to && !LIST_PUSH(*segments, made))
            return false;
    }
    return true;
}

/* Both ends of segment k. At a jump the lower side counts, and at a bend the segment that starts there. */
static bool stay_at_ends(const surface *f, const curve *below, int k, double scale, curve *segments) {
    const segment *s = &below->at[k], *before = k > 0 && s[-1].to == s->from ? s - 1 : NULL;
    const segment *after = k + 1 < below->count && s[1].from == s->to ? s + 1 : NULL;
    bool fits = true;
    if (isinf(s->from) && isinf(s->to))
        return stay_at(f, 0, s->at_zero, exactly(s->slope), segments);
    if (isfinite(s->from) && (!before || segment_is_under(s, before, s->from, scale))) {
        bool is_bend = before && segment_is_under(before, s, s->from, scale);
        fits = stay_at(f, s->from, segment_at(s, s->from),
                       (range){is_bend ? before->slope : -INFINITY, s->slope}, segments);
    }
    if (fits && isfinite(s->to) && (!after || !segment_is_under(after, s, s->to, scale)))
        fits = stay_at(f, s->to, segment_at(s, s->to), (range){s->slope, INFINITY}, segments);
    return fits;
}

/* At any state the sum is piecewise linear in the link, so it is least on an edge of the surface or at a
 * breakpoint of `below`. */
bool surface_minimise(const surface *f, const curve *below, double scale, curve *segments) {
    surface_edge edges[SURFACE_MOST_EDGES];
    int count = surface_edges(f, edges);
    if (below->count == 0)
        return true;
    bool fits = count >= 0 && !falls_for_ever(f, below->at, -1) &&
                !falls_for_ever(f, &below->at[below->count - 1], 1);
    for (int k = 0; fits && k < count; k++)
        fits = follow_edge(&edges[k], below, scale, segments);
    range links = surface_links(f, edges, count);
    for (int k = curve_find(below, links.lower); fits && k < below->count && below->at[k].from <= links.upper;
         k++)
        fits = stay_at_ends(f, below, k, scale, segments);
    return fits;
}

double surface_least_at(const surface *f, const curve *below, double state, double *link) {
    straight line = {state, 0, 0, 1};
    range open = within_walls(f, &line, -1);
    double least = INFINITY;
    for (int k = 0; k < f->floors; k++) {
        range span = where_highest(f, &line, open, k, k);
        for (int p = curve_find(below, span.lower);
             span.lower <= span.upper && p < below->count && below->at[p].from <= span.upper; p++) {
            const segment *s = &below->at[p];
            double rise = slope_sum(f->floor[k].by_link, s->slope);
            double from = larger(s->from, span.lower), to = smaller(s->to, span.upper);
            double at = rise > 0 ? from : to;
            if (rise == 0 && isinf(at))
                at = isinf(from) ? 0 : from;
            double value = facet_at(&f->floor[k], state, at) + segment_at(s, at);
            if (value < least) {
                least = value;
                *link = at;
            }
        }
    }
    return least;
}
