/* Both arguments only lower columns, so the bounds of both hold together, at a point whose sum of movable
 * columns is least. */
#include "core/presolve/dominance.h"

#include "core/base/safe.h"
#include "core/base/sets.h"
#include "core/base/tolerance.h"

enum { NO_ROW = -1 };

typedef struct {
    const program *p;
    const sparse *columns;
    int movable;
    double *upper;
} dominance;

static bool may_fall(const dominance *d, int j) {
    return j < d->movable && d->p->cost[j] >= 0 && isfinite(d->p->lower[j]);
}

/* The side that stops a column with this coefficient from falling. */
static double holding_side(const program *p, int row, double value) {
    return value > 0 ? p->row_lower[row] : p->row_upper[row];
}

/* Each row's least activity, and its greatest negated. */
static void sum_activities(const program *p, safe_sum *least) {
    for (int i = 0; i < p->rows; i++, least += 2) {
        least[0] = least[1] = (safe_sum){0};
        for (int e = p->start[i]; e < p->start[i + 1]; e++) {
            int j = p->index[e];
            double value = p->value[e];
            if (isfinite(p->row_lower[i]))
                safe_add_product(&least[0], value, value > 0 ? p->lower[j] : p->upper[j]);
            if (isfinite(p->row_upper[i]))
                safe_add_product(&least[1], -value, value > 0 ? p->upper[j] : p->lower[j]);
        }
    }
}

/* A column need not rise further than what meets each row that holds it up, without help from the others. */
static void cap_by_rows(const dominance *d, const safe_sum *least) {
    const program *p = d->p;
    for (int j = 0; j < d->movable; j++) {
        double rise = may_fall(d, j) ? 0 : INFINITY;
        for (int e = d->columns->start[j]; rise < INFINITY && e < d->columns->start[j + 1]; e++) {
            int i = d->columns->index[e];
            double value = d->columns->value[e], side = holding_side(p, i, value);
            if (!isfinite(side))
                continue;
            safe_sum rest = least[2 * i + (value < 0)];
            double missing =
                isfinite(rest.high) ? sum_above(value > 0 ? side : -side, -safe_below(rest)) : INFINITY;
            double needed = missing / fabs(value);
            bool is_short = missing > 0 && isfinite(needed) && fma(needed, fabs(value), -missing) < 0;
            rise = larger(rise, is_short ? nextafter(needed, INFINITY) : needed);
        }
        double cap = rise < INFINITY ? sum_above(p->lower[j], rise) : INFINITY;
        d->upper[j] = smaller(d->upper[j], p->integer[j] ? ceil(cap) : cap);
    }
}

/* The rows that hold some column up are nodes, and a column in one or two of them is an arc. What has one end
 * only, such as the slack of an inequality, leads to a node outside. */
typedef struct {
    double *unit; /* by row: the size of its arcs' coefficients; 0 for a row that is no node */
    int *leader;  /* item 2 * i is row i as written, and the next one its negation */
    int *node;    /* by column: one end of the arc, or NO_ROW */
    /* By leader: what the nodes of that component and sign can take out, and the kinds of its arcs. */
    safe_sum *demand;
    bool *has_integer, *has_continuous;
} network;

static bool could_be_arc(const dominance *d, int j) {
    return may_fall(d, j) && d->p->lower[j] == 0;
}

/* A row that holds up only columns of its own, such as the excess over a threshold, is no node. */
static void find_nodes(const dominance *d, network *n) {
    const program *p = d->p;
    for (int i = 0; i < p->rows; i++) {
        n->unit[i] = 0;
        for (int e = p->start[i]; n->unit[i] == 0 && e < p->start[i + 1]; e++)
            if (could_be_arc(d, p->index[e]) && isfinite(holding_side(p, i, p->value[e])) &&
                d->columns->start[p->index[e] + 1] > d->columns->start[p->index[e]] + 1)
                n->unit[i] = fabs(p->value[e]);
    }
}

/* Joins the signs of its two rows under which the arc leaves one and enters the other. */
static void add_arc(const dominance *d, network *n, int j) {
    int ends[2], count = 0;
    n->node[j] = NO_ROW;
    for (int e = d->columns->start[j]; could_be_arc(d, j) && e < d->columns->start[j + 1]; e++) {
        int i = d->columns->index[e];
        if (n->unit[i] == 0)
            continue;
        if (count == 2 || fabs(d->columns->value[e]) != n->unit[i])
            return;
        ends[count++] = 2 * i + (d->columns->value[e] < 0);
    }
    if (count > 0)
        n->node[j] = ends[0] / 2;
    if (count == 2) {
        sets_join(n->leader, ends[0], ends[1] ^ 1);
        sets_join(n->leader, ends[0] ^ 1, ends[1]);
    }
}

/* Whatever is no arc keeps its value, and so adds to the node's supply or demand. */
static void add_node(const dominance *d, network *n, int i) {
    const program *p = d->p;
    bool has_slack = isinf(p->row_lower[i]) || isinf(p->row_upper[i]);
    safe_sum most[2] = {{isinf(p->row_upper[i]) ? p->row_lower[i] : p->row_upper[i], 0, 0},
                        {-(isinf(p->row_lower[i]) ? p->row_upper[i] : p->row_lower[i]), 0, 0}};
    bool has_integer = false, has_continuous = has_slack;
    for (int e = p->start[i]; e < p->start[i + 1]; e++) {
        int j = p->index[e];
        double value = p->value[e];
        if (n->node[j] != NO_ROW) {
            has_integer |= p->integer[j];
            has_continuous |= !p->integer[j];
        } else {
            safe_add_product(&most[0], -value, value > 0 ? p->lower[j] : d->upper[j]);
            safe_add_product(&most[1], value, value > 0 ? d->upper[j] : p->lower[j]);
        }
    }
    for (int sign = 0; sign < 2; sign++) {
        int leader = sets_find(n->leader, 2 * i + sign);
        double taken = isfinite(most[sign].high) ? larger(0, safe_above(most[sign])) / n->unit[i] : INFINITY;
        safe_add(&n->demand[leader], taken);
        n->demand[leader].error += n->unit[i] == 1 ? 0 : DBL_EPSILON * taken;
        n->has_integer[leader] |= has_integer;
        n->has_continuous[leader] |= has_continuous;
    }
}

/* A flow need carry no cycle, and then no arc carries more than all supply, or all demand. */
static bool cap_by_flows(const dominance *d, scratch *stack) {
    const program *p = d->p;
    int items = 2 * p->rows;
    network n = {SCRATCH(stack, double, p->rows), SCRATCH(stack, int, items),
                 SCRATCH(stack, int, p->columns), SCRATCH(stack, safe_sum, items),
                 SCRATCH(stack, bool, items),     SCRATCH(stack, bool, items)};
    if (stack->failed)
        return false;
    for (int k = 0; k < items; k++) {
        n.leader[k] = k;
        n.demand[k] = (safe_sum){0};
        n.has_integer[k] = n.has_continuous[k] = false;
    }
    find_nodes(d, &n);
    for (int j = 0; j < p->columns; j++)
        add_arc(d, &n, j);
    for (int i = 0; i < p->rows; i++)
        if (n.unit[i] > 0)
            add_node(d, &n, i);
    for (int j = 0; j < d->movable; j++) {
        if (n.node[j] == NO_ROW)
            continue;
        int in = sets_find(n.leader, 2 * n.node[j]), out = sets_find(n.leader, 2 * n.node[j] + 1);
        /* Signs that clash make gains, and a fractional cycle cannot be taken off an integer arc. */
        if (in == out || (n.has_integer[in] && n.has_continuous[in]) ||
            !isfinite(n.demand[in].high + n.demand[out].high))
            continue;
        double cap = larger(safe_above(n.demand[in]), safe_above(n.demand[out]));
        d->upper[j] = smaller(d->upper[j], p->integer[j] ? ceil(cap) : cap);
    }
    return true;
}

bool dominance_bounds(const program *p, const sparse *columns, int movable, scratch *stack, double *upper) {
    scratch_mark mark = stack->top;
    dominance d = {p, columns, movable, upper};
    safe_sum *least = SCRATCH(stack, safe_sum, 2 * p->rows);
    if (stack->failed)
        return false;
    sum_activities(p, least);
    cap_by_rows(&d, least);
    bool fits = cap_by_flows(&d, stack);
    scratch_return(stack, mark);
    return fits;
}
