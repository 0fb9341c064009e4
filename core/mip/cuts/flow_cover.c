/* Flow covers, as a choice of anchors under which mixed-integer rounding gives the lifted inequality
 * (Louveaux and Wolsey). An arc is a flow under a fractional gate, or a fractional binary. */
#include "core/mip/cuts/separator.h"

enum { MOST_ARCS = 32, MOST_COVER_DIVISORS = 4 };

typedef struct {
    double capacity, flow; /* both times the coefficient */
    double open;           /* how far the gate is */
    int variable, gate;
    bool shuts_at_upper, is_in_cover;
} flow_arc;

typedef struct {
    flow_arc arcs[MOST_ARCS];
    int count;
    double side;      /* with every arc shut */
    double loss;      /* the activity of the other terms that rounding keeps */
    double most_gain; /* roughly, that rounding can set against the loss */
} flow_set;

typedef struct {
    double scale, whole, fraction, stretch;
} divided_side;

/* The arc's share of the cut's activity, and whether it is measured from its gate for that. */
static double arc_activity(const flow_arc *arc, divided_side by, bool *uses_gate) {
    double scale = by.scale, fraction = by.fraction, stretch = by.stretch,
           unused = smaller(0, arc->flow - arc->capacity * arc->open);
    double gated = unused * scale * stretch;
    *uses_gate = true;
    if (arc->is_in_cover)
        return gated + rounded_coefficient(-arc->capacity * scale, fraction, stretch) * (1 - arc->open);
    gated += rounded_coefficient(arc->capacity * scale, fraction, stretch) * arc->open;
    double plain = smaller(0, arc->flow) * scale * stretch;
    *uses_gate = gated > plain;
    return larger(gated, plain);
}

static divided_side divide_side(const flow_set *set, double divisor) {
    double side = set->side, scale = 1 / divisor;
    for (const flow_arc *arc = set->arcs; arc < set->arcs + set->count; arc++)
        side -= arc->is_in_cover ? arc->capacity : 0;
    double whole = round_down(side * scale), fraction = side * scale - whole;
    return (divided_side){scale, whole, fraction, 1 / (1 - fraction)};
}

/* In the units of the row. */
static double violation_by(const flow_set *set, double divisor) {
    divided_side by = divide_side(set, divisor);
    if (!is_safe_fraction(by.fraction))
        return -INFINITY;
    double violation = -by.whole;
    bool uses_gate;
    for (const flow_arc *arc = set->arcs; arc < set->arcs + set->count; arc++)
        violation += arc_activity(arc, by, &uses_gate);
    return violation * divisor * (1 - by.fraction) + set->loss;
}

/* Tries the capacities of a few arcs as divisors, and keeps a better one. */
static bool improve_divisor(const flow_set *set, double *best, double *divisor) {
    bool improved = false;
    for (int a = 0; a < set->count && a < MOST_COVER_DIVISORS; a++) {
        double capacity = fabs(set->arcs[a].capacity);
        bool is_new = a == 0 || capacity != fabs(set->arcs[a - 1].capacity);
        double violation = is_new ? violation_by(set, capacity) : -INFINITY;
        if (violation > *best + CUT_TIGHT) {
            *best = violation;
            *divisor = capacity;
            improved = true;
        }
    }
    return improved;
}

/* Keeps the arcs in falling order of capacity. */
static void add_arc(flow_set *set, flow_arc arc) {
    int place = set->count++;
    for (; place && fabs(set->arcs[place - 1].capacity) < fabs(arc.capacity); place--)
        set->arcs[place] = set->arcs[place - 1];
    arc.is_in_cover = arc.open > 0.5;
    set->most_gain += fabs(arc.capacity) * arc.open * (1 - arc.open);
    set->arcs[place] = arc;
}

static double distance_from(const separator *me, int variable, anchor from) {
    const variable_view *v = &me->view[variable];
    if (from > FROM_UPPER)
        return moving_bound_of(me, variable, from == FROM_VARIABLE_UPPER)->gap;
    return from == FROM_UPPER ? v->upper - v->value : v->value - v->lower;
}

static bool is_fractional_binary(const variable_view *v) {
    return v->upper - v->lower == 1 && fraction_of(v) > CUT_TIGHT;
}

/* Returns whether any arc has a gate of its own. */
static bool read_arcs(const separator *me, double sign, flow_set *set) {
    bool has_gate = false;
    set->count = 0;
    set->side = set->loss = set->most_gain = 0;
    for (int p = 0; p < me->sum.count; p++) {
        int k = me->sum.list[p];
        const variable_view *v = &me->view[k];
        double coefficient = sign * me->sum.value[k];
        if (coefficient == 0)
            continue;
        const moving_bound *gate = gate_of(me, k);
        bool has_room = set->count < MOST_ARCS;
        if (has_room && gate && is_fractional_binary(&me->view[gate->on])) {
            const variable_view *on = &me->view[gate->on];
            add_arc(set, (flow_arc){coefficient * fabs(gate->slope), coefficient * (v->value - v->lower),
                                    gate->slope > 0 ? on->value - on->lower : on->upper - on->value, k,
                                    gate->on, gate->slope < 0, false});
            set->side -= coefficient * v->lower;
            has_gate = true;
        } else if (has_room && is_fractional_binary(v)) {
            double open = v->value - v->lower;
            add_arc(set, (flow_arc){coefficient, coefficient * open, open, k, k, false, false});
            set->side -= coefficient * v->lower;
        } else {
            double distance = distance_from(me, k, v->chosen),
                   share = (v->chosen % 2 ? -coefficient : coefficient) * distance;
            set->side += share - coefficient * v->value;
            set->loss += smaller(0, share);
        }
    }
    return has_gate && isfinite(set->side);
}

static void choose_anchors(separator *me, const flow_set *set, double divisor) {
    divided_side by = divide_side(set, divisor);
    for (const flow_arc *arc = set->arcs; arc < set->arcs + set->count; arc++) {
        bool uses_gate;
        arc_activity(arc, by, &uses_gate);
        me->view[arc->variable].chosen = uses_gate ? FROM_VARIABLE_UPPER : FROM_LOWER;
        sum_add(&me->sum, arc->gate, 0);
        me->view[arc->gate].chosen = arc->is_in_cover != arc->shuts_at_upper ? FROM_UPPER : FROM_LOWER;
    }
}

double flow_cover_choose(separator *me, double sign) {
    flow_set set;
    me->work += 10 * (int64_t)me->sum.count;
    if (!read_arcs(me, sign, &set) || set.loss + set.most_gain < 0)
        return 0;
    double best = -INFINITY, divisor = 0;
    improve_divisor(&set, &best, &divisor);
    for (flow_arc *arc = set.arcs; arc < set.arcs + set.count; arc++) {
        arc->is_in_cover = !arc->is_in_cover;
        if (!improve_divisor(&set, &best, &divisor))
            arc->is_in_cover = !arc->is_in_cover;
    }
    me->work +=
        (int64_t)(20 * (set.count + 2) * (set.count + 1) * smaller(set.count, MOST_COVER_DIVISORS) / 4);
    if (!(best > 10 * CUT_TIGHT))
        return 0;
    choose_anchors(me, &set, divisor);
    return divisor;
}
