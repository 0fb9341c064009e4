/* By proximity an integer optimum lies near the relaxation's, however large the sides are. Once the origin
 * is there, the numbers that matter are small. */
#include "core/solve/recentre.h"

#include <math.h>
#include <stdlib.h>

#include "core/direct/direct.h"

enum { ROUNDS = 4, FEW_NONZEROS = 3000, MANY_NONZEROS = 100000 };
/* The relaxation is solved at a scale where the numbers that matter have this size. */
#define WORKING_SIZE 1e3
/* A smaller value stays where it is, which keeps binary columns binary and equal blocks equal. */
#define SMALLEST_SHIFT 1e3
/* The share of its size by which a relaxation's optimum may be off. */
#define ACCURACY 1e-10

static bool has_integers(const problem *p) {
    for (int j = 0; j < p->columns; j++)
        if (p->integer[j])
            return true;
    return false;
}

/* From this size on, rounding errors reach the solvers' tolerances. */
static double large_size(const problem *p) {
    if (p->pure_integer)
        return 1e5;
    return has_integers(p) ? 1e7 : 1e9;
}

typedef struct {
    double forced;  /* by how much the origin misses a side or a bound */
    double largest; /* of the finite sides and bounds */
} magnitudes;

static void include(magnitudes *e, double lower, double upper) {
    double missed = lower > -upper ? lower : -upper;
    if (missed > e->forced)
        e->forced = missed;
    if (fabs(lower) > e->largest && isfinite(lower))
        e->largest = fabs(lower);
    if (fabs(upper) > e->largest && isfinite(upper))
        e->largest = fabs(upper);
}

/* A side counts in units of its row's largest coefficient, so a big M is not taken for a large value. */
static magnitudes measure(const problem *p) {
    magnitudes e = {0, 0};
    for (int j = 0; j < p->columns; j++)
        include(&e, p->lower[j], p->upper[j]);
    problem_reader *reader = problem_reader_new(p);
    for (int i = 0; reader && i < p->rows; i++) {
        problem_row row = problem_read_row(reader, i);
        if ((fabs(row.lower) <= WORKING_SIZE || isinf(row.lower)) &&
            (fabs(row.upper) <= WORKING_SIZE || isinf(row.upper)))
            continue;
        double unit = 0;
        for (int k = 0; k < row.count; k++)
            unit = fmax(unit, fabs(row.value[k]));
        if (unit > 0)
            include(&e, row.lower / unit, row.upper / unit);
    }
    problem_reader_free(reader);
    return e;
}

/* Far bounds mostly stand for none. For their sake alone, a large linear program is not solved twice. */
bool needs_recentring(const problem *p) {
    magnitudes e = measure(p);
    return (p->nonzeros > MANY_NONZEROS && !has_integers(p) ? e.forced : e.largest) > large_size(p);
}

typedef struct {
    problem *problem;
    relax_function *relax;
    void *context;
    stop_signal stop;
    double *y, *nearer, *lower, *upper;
    int64_t *shift;
} centring;

/* On a small problem this is quicker than a tree, and copes with any numbers. */
static verdict relax_flat(const problem *p, stop_signal stop, double *y) {
    program *flat = problem_flatten(p);
    verdict result = flat ? direct_relax(flat, stop, y).verdict : VERDICT_NO_MEMORY;
    free(flat);
    return result;
}

/* Solves a copy in which `size` has shrunk to the working size, with no column beyond `radius`. */
static verdict relax_scaled(const centring *c, double size, double radius, double *y) {
    problem copy = *c->problem;
    copy.side_scale = size > WORKING_SIZE ? ldexp(1, -ilogb(size / WORKING_SIZE)) : 1;
    copy.lower = c->lower;
    copy.upper = c->upper;
    copy.offset = 0;
    for (int j = 0; j < copy.columns; j++) {
        c->lower[j] = fmax(c->problem->lower[j], -radius) * copy.side_scale;
        c->upper[j] = fmin(c->problem->upper[j], radius) * copy.side_scale;
    }
    verdict result =
        copy.nonzeros <= FEW_NONZEROS ? relax_flat(&copy, c->stop, y) : c->relax(c->context, &copy, y);
    for (int j = 0; j < copy.columns; j++)
        y[j] /= copy.side_scale;
    return result;
}

static double largest_value(const problem *p, const double *y) {
    double largest = 0;
    for (int j = 0; j < p->columns; j++)
        largest = fmax(largest, fabs(y[j]));
    return largest;
}

static bool is_as_good(const problem *p, const double *y, const double *other) {
    long double excess = 0, size = 0;
    for (int j = 0; j < p->columns; j++) {
        excess += (long double)p->cost[j] * (y[j] - other[j]);
        size += fabs(p->cost[j] * y[j]) + fabs(p->cost[j] * other[j]);
    }
    return excess <= 1e-13 * size + 1e-9;
}

/* `error` is how far the origin may be from an optimum, where that is known. */
static verdict find_centre(centring *c, magnitudes e, double error) {
    const problem *p = c->problem;
    double size = fmax(fmax(e.forced, error), WORKING_SIZE), near = 1e3 * size;
    verdict result = relax_scaled(c, size, INFINITY, c->y);
    if (result == VERDICT_NUMERICS && e.largest > size)
        result = relax_scaled(c, e.largest, INFINITY, c->y);
    /* Where the optimum is not unique, a far vertex says nothing. */
    if (result == VERDICT_OPTIMAL && largest_value(p, c->y) > near &&
        relax_scaled(c, size, near, c->nearer) == VERDICT_OPTIMAL && is_as_good(p, c->nearer, c->y)) {
        double *far = c->y;
        c->y = c->nearer;
        c->nearer = far;
    }
    return result;
}

static verdict move_origin(const centring *c) {
    problem *p = c->problem;
    for (int j = 0; j < p->columns; j++) {
        double value = fmin(fmax(round(c->y[j]), ceil(p->lower[j])), floor(p->upper[j]));
        bool fits = fabs(value) < 0x1p63;
        if (!fits && p->integer[j])
            return VERDICT_NUMERICS;
        c->shift[j] = fits && fabs(value) > SMALLEST_SHIFT ? (int64_t)value : 0;
    }
    return problem_substitute(p, c->shift, NULL) || !p->pure_integer ? VERDICT_OPTIMAL : VERDICT_NUMERICS;
}

static verdict recentre_in_rounds(centring *c) {
    double large = large_size(c->problem), error = 0;
    for (int pass = 0; pass < ROUNDS; pass++) {
        magnitudes e = measure(c->problem);
        if (pass > 0 && e.forced <= large && error <= large)
            break;
        verdict result = find_centre(c, e, error);
        if (result == VERDICT_NO_MEMORY || stop_requested(c->stop))
            return result == VERDICT_NO_MEMORY ? result : VERDICT_STOPPED;
        double distance = result == VERDICT_OPTIMAL ? largest_value(c->problem, c->y) : 0;
        if (distance <= large / 10)
            break;
        if ((result = move_origin(c)) != VERDICT_OPTIMAL)
            return result;
        error = distance * ACCURACY;
    }
    return VERDICT_OPTIMAL;
}

verdict recentre(problem *p, relax_function *relax, void *context, stop_signal stop) {
    size_t n = (size_t)p->columns;
    double *space = calloc(4 * n + 1, sizeof *space);
    int64_t *shift = calloc(n + 1, sizeof *shift);
    verdict result = VERDICT_NO_MEMORY;
    if (space && shift)
        result = recentre_in_rounds(
            &(centring){p, relax, context, stop, space, space + n, space + 2 * n, space + 3 * n, shift});
    free(space);
    free(shift);
    return result;
}
