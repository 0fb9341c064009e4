/* The lattice tests across blocks. Each equation, and each small group of them, demands remainders of its
 * columns; the demands on one column are joined by the Chinese remainder theorem. */
#include "core/exact/remainders.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/divisor.h"
#include "core/base/sets.h"
#include "core/exact/congruences.h"
#include "core/exact/equations.h"

enum {
    PASSES = 32,      /* a stride travels at least one row a pass */
    LOCAL_DEGREE = 6, /* a column in more equations links blocks, and does not join them into a group */
    GROUP_WORK = 3000000
};
#define LARGEST_MODULUS ((int64_t)1 << 60)
/* A column that spans a million strides of this size would pass 2^63. */
#define LARGEST_STRIDE ((int64_t)1 << 44)

typedef struct {
    const problem *problem;
    equations list;
    int64_t *remainder, *modulus; /* for each column */
    int64_t *later_gcd;           /* scratch for the longest equation */
    bool *pinned;                 /* the column has one value left: its remainder */
    bool changed;
} sieve;

/* The member of the class that lies nearest to zero within the bounds, or just above them if none does. */
static __int128 nearest_member(const problem *p, int column, congruence values) {
    double centre = fmin(fmax(fmin(fmax(0, p->lower[column]), p->upper[column]), -0x1p62), 0x1p62);
    __int128 below = (int64_t)centre - ((int64_t)centre - (__int128)values.remainder) % values.modulus;
    below -= below > (int64_t)centre ? values.modulus : 0;
    __int128 above = below + values.modulus;
    bool prefers_above =
        above + below < 2 * (__int128)(int64_t)centre && (long double)above <= p->upper[column];
    return (long double)below < p->lower[column] || prefers_above ? above : below;
}

/* Demands that the column is remainder + modulus * k for one of these k. False when its bounds forbid.
 * Equations that determine a column would raise its modulus on every pass, so that ends with its range. */
static bool refine(sieve *s, int column, congruence k) {
    const problem *p = s->problem;
    if (k.modulus == 1 || s->pinned[column] || k.modulus > LARGEST_MODULUS / s->modulus[column])
        return true;
    congruence values = {s->remainder[column] + s->modulus[column] * k.remainder,
                         s->modulus[column] * k.modulus};
    __int128 member = nearest_member(p, column, values);
    if (fabs(p->lower[column]) < 0x1p62 && (long double)member > p->upper[column])
        return false;
    s->remainder[column] = llabs((int64_t)member) < LARGEST_MODULUS ? (int64_t)member : values.remainder;
    s->modulus[column] = values.modulus;
    s->pinned[column] = llabs((int64_t)member) < (int64_t)1 << 53 &&
                        (long double)(member - values.modulus) < p->lower[column] &&
                        (long double)(member + values.modulus) > p->upper[column];
    s->changed = true;
    return true;
}

/* Fills later_gcd with the divisors of the strided coefficients from each place on, and moves the
 * remainders into `constant`. False when the numbers grow too large. */
static bool apply_strides(const sieve *s, const equation *e, __int128 *constant) {
    *constant = 0;
    s->later_gcd[e->count] = 0;
    for (int k = e->count - 1; k >= 0; k--) {
        int64_t value = s->list.value[e->first + k];
        int column = s->list.index[e->first + k];
        if (s->modulus[column] > 1 && llabs(value) > LARGEST_MODULUS / s->modulus[column])
            return false;
        *constant += (__int128)value * s->remainder[column];
        s->later_gcd[k] = integer_gcd(s->later_gcd[k + 1], value * s->modulus[column]);
    }
    return true;
}

/* Modulo the divisor of all the other coefficients, one column alone must meet the side. */
static bool sift_equation(sieve *s, const equation *e) {
    __int128 constant;
    if (e->count == 0 || !apply_strides(s, e, &constant))
        return true;
    int64_t unit = s->later_gcd[0], earlier_gcd = 0;
    __int128 side = e->lower - constant;
    if (unit > 1)
        side += (unit - side % unit) % unit;
    if (side > e->upper - constant)
        return false;
    if (side + unit <= e->upper - constant)
        return true;
    for (int k = 0; k < e->count && earlier_gcd != unit; k++) {
        int column = s->list.index[e->first + k];
        int64_t value = s->list.value[e->first + k] * s->modulus[column];
        int64_t others = integer_gcd(s->later_gcd[k + 1], earlier_gcd);
        congruence steps;
        if (others > unit && !(congruence_solve(value, side, others, &steps) && refine(s, column, steps)))
            return false;
        earlier_gcd = integer_gcd(earlier_gcd, value);
    }
    return true;
}

/* Returns the row that fails, or -1. */
static int sift_equations(sieve *s, stop_signal stop) {
    s->changed = true;
    for (int pass = 0; pass < PASSES && s->changed && !stop_requested(stop); pass++) {
        s->changed = false;
        for (int e = 0; e < s->list.count; e++)
            if (!sift_equation(s, &s->list.equation[e]))
                return s->list.equation[e].row;
    }
    return -1;
}

typedef struct {
    int *leader, *next; /* for each equation; a group is a chain from its leader */
    int *place;         /* for each column */
    int column[SYSTEM_UNKNOWNS];
    integer_system system;
} equation_groups;

static void form_groups(const sieve *s, equation_groups *g) {
    const equations *list = &s->list;
    int local = list->count <= SYSTEM_UNKNOWNS ? SYSTEM_UNKNOWNS : LOCAL_DEGREE;
    for (int e = 0; e < list->count; e++) {
        const equation *q = &list->equation[e];
        g->leader[e] = e;
        g->next[e] = -1;
        for (int k = 0; k < q->count && q->lower == q->upper && !q->has_slack; k++) {
            int column = list->index[q->first + k];
            if (g->place[column] > 0 && list->degree[column] <= local)
                g->leader[sets_find(g->leader, g->place[column] - 1)] = e;
            g->place[column] = e + 1;
        }
    }
    for (int e = 0; e < list->count; e++) {
        int leader = sets_find(g->leader, e);
        if (leader != e) {
            g->next[e] = g->next[leader];
            g->next[leader] = e;
        }
    }
}

/* Returns how many columns the group has, or 0 when they are too many. */
static int number_columns(const sieve *s, equation_groups *g, int leader) {
    int count = 0;
    for (int e = leader; e >= 0; e = g->next[e]) {
        const equation *q = &s->list.equation[e];
        for (int k = 0; k < q->count; k++) {
            int column = s->list.index[q->first + k];
            if (g->place[column] < count && g->column[g->place[column]] == column)
                continue;
            if (count == SYSTEM_UNKNOWNS)
                return 0;
            g->column[g->place[column] = count++] = column;
        }
    }
    return count;
}

/* False when the value is ruled out. */
static bool pin(sieve *s, int column, int64_t value) {
    if (llabs(value) >= (int64_t)1 << 53)
        return true;
    if ((double)value < s->problem->lower[column] || (double)value > s->problem->upper[column] ||
        (value - s->remainder[column]) % s->modulus[column] != 0)
        return false;
    s->changed |= !s->pinned[column];
    s->pinned[column] = true;
    s->remainder[column] = value;
    return true;
}

static int sift_group(sieve *s, equation_groups *g, int leader, int unknowns) {
    integer_system_start(&g->system, unknowns);
    for (int e = leader; e >= 0; e = g->next[e]) {
        const equation *q = &s->list.equation[e];
        int unknown[SYSTEM_UNKNOWNS];
        for (int k = 0; k < q->count; k++)
            unknown[k] = g->place[s->list.index[q->first + k]];
        if (!integer_system_add(&g->system, q->count, unknown, s->list.value + q->first, q->lower))
            return q->row;
    }
    for (int k = 0; k < unknowns; k++) {
        int column = g->column[k];
        congruence values = integer_system_values(&g->system, k), steps;
        if (values.modulus == 0 && !pin(s, column, values.remainder))
            return s->list.equation[leader].row;
        if (values.modulus > 1 &&
            !(congruence_solve(s->modulus[column], values.remainder - s->remainder[column], values.modulus,
                               &steps) &&
              refine(s, column, steps)))
            return s->list.equation[leader].row;
    }
    return -1;
}

/* Groups cost more than a pass over the rows, so after some work they go on only while they find things. */
static int sift_groups(sieve *s, stop_signal stop) {
    int *space = calloc(2 * (size_t)s->list.count + (size_t)s->problem->columns, sizeof *space);
    if (!space)
        return -1;
    equation_groups g = {
        .leader = space, .next = space + s->list.count, .place = space + 2 * (size_t)s->list.count};
    form_groups(s, &g);
    int failed = -1;
    for (int e = 0, work = 0; e < s->list.count && failed < 0 && work < GROUP_WORK; e++) {
        int unknowns = g.leader[e] == e && g.next[e] >= 0 ? number_columns(s, &g, e) : 0;
        s->changed = false;
        if (unknowns > 0)
            failed = sift_group(s, &g, e, unknowns);
        work = s->changed ? 0 : work + unknowns * unknowns * unknowns;
        if (e % 1024 == 1023 && stop_requested(stop))
            break;
    }
    free(space);
    return failed;
}

static bool has_strides(const sieve *s) {
    for (int j = 0; j < s->problem->columns; j++)
        if (s->modulus[j] > 1)
            return true;
    return false;
}

/* Strides only help, so a substitution that is refused is no failure. */
static void substitute_strides(problem *p, sieve *s) {
    for (int j = 0; j < p->columns; j++) {
        if (s->pinned[j])
            p->lower[j] = p->upper[j] = (double)s->remainder[j];
        if (s->pinned[j] || s->modulus[j] > LARGEST_STRIDE) {
            s->modulus[j] = 1;
            s->remainder[j] = 0;
        }
    }
    if (has_strides(s))
        problem_substitute(p, s->remainder, s->modulus);
}

static verdict sift(problem *p, sieve *s, stop_signal stop, int *conflict_row) {
    size_t columns = (size_t)p->columns;
    s->remainder = calloc(4 * columns + 1, sizeof(int64_t));
    if (!s->remainder)
        return VERDICT_NO_MEMORY;
    s->pinned = (bool *)(s->remainder + 3 * columns + 1);
    s->modulus = s->remainder + columns;
    s->later_gcd = s->modulus + columns;
    for (size_t j = 0; j < columns; j++)
        s->modulus[j] = 1;
    *conflict_row = sift_groups(s, stop);
    if (*conflict_row < 0)
        *conflict_row = sift_equations(s, stop);
    if (*conflict_row < 0)
        substitute_strides(p, s);
    free(s->remainder);
    return *conflict_row < 0 ? VERDICT_DONE : VERDICT_INFEASIBLE;
}

verdict lattice_reduce(problem *p, stop_signal stop, int *conflict_row) {
    *conflict_row = -1;
    int integer = 0;
    while (integer < p->columns && !p->integer[integer])
        integer++;
    if (integer == p->columns)
        return VERDICT_DONE;
    sieve s = {.problem = p};
    verdict result = equations_collect(p, stop, &s.list) ? VERDICT_DONE : VERDICT_NO_MEMORY;
    if (result == VERDICT_DONE && s.list.count > 0)
        result = sift(p, &s, stop, conflict_row);
    equations_release(&s.list);
    return result;
}
