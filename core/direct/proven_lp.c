#include "core/direct/proven_lp.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/tolerance.h"
#include "core/direct/verify.h"
#include "core/exact/rational_simplex.h"

/* Up to this many rows rational arithmetic is cheap, so no reduced cost is taken for noise. */
enum { FEW_ROWS = 24, MANY_ROWS = 200 };
/* Past this, a double has too few digits left to show whether a column is whole. */
#define LARGEST_FLOATING_VALUE 1e9

struct proven_solvers {
    program tilted; /* what GLPK solves */
    double *tilted_cost;
    glpk_model *floating;
    const glpk_solution *found;
    rational_simplex *rational; /* made when first needed */
    reduced_cost *reduced;
    double bound_noise, ray_noise; /* see verify.h */
};

static void choose_noise(struct proven_solvers *s, const program *p) {
    bool continuous = false;
    for (int j = 0; j < p->columns; j++)
        continuous |= !p->integer[j];
    if (p->rows > FEW_ROWS && is_benign(p))
        s->bound_noise = s->ray_noise = 1e-10;
    else if (p->rows > MANY_ROWS && continuous)
        s->bound_noise = 1e-13;
}

static double *doubles(int count) {
    return calloc((size_t)count + 1, sizeof(double));
}

proven_lp *proven_lp_new(glpk_session *session, const program *p) {
    proven_lp *lp = malloc(sizeof *lp + sizeof *lp->solvers);
    if (!lp)
        return NULL;
    struct proven_solvers *s = (struct proven_solvers *)(lp + 1);
    size_t n = (size_t)p->columns;
    *lp = (proven_lp){.cost = doubles(p->columns),
                      .lower = doubles(p->columns),
                      .upper = doubles(p->columns),
                      .program = *p,
                      .absolute_gap = TOLERANCE_BLOCK_GAP / 2,
                      .relative_gap = TOLERANCE_BLOCK_GAP / 2,

                      .fraction = doubles(p->columns),

                      .solvers = s};
    lp->program.cost = lp->cost;
    lp->program.lower = lp->lower;
    lp->program.upper = lp->upper;
    *s = (struct proven_solvers){.tilted = lp->program,
                                 .tilted_cost = doubles(p->columns),

                                 .reduced = calloc(n + 1, sizeof(reduced_cost))};
    s->tilted.cost = s->tilted_cost;
    s->floating = glpk_model_new(session, &s->tilted);
    if (!(lp->cost && lp->lower && lp->upper && lp->fraction && s->tilted_cost && s->reduced &&
          s->floating)) {
        proven_lp_free(lp);
        return NULL;
    }
    for (size_t j = 0; j < n; j++) {
        lp->cost[j] = p->cost[j];
        lp->lower[j] = p->lower[j];
        lp->upper[j] = p->upper[j];
    }
    s->found = glpk_found(s->floating);
    lp->x = s->found->x;
    lp->basis = s->found->basis;
    choose_noise(s, p);
    return lp;
}

void proven_lp_free(proven_lp *lp) {
    if (!lp)
        return;
    struct proven_solvers *s = lp->solvers;
    glpk_model_free(s->floating);
    rational_simplex_free(s->rational);
    void *arrays[] = {lp->cost, lp->lower, lp->upper, lp->fraction, s->tilted_cost, s->reduced};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++)
        free(arrays[k]);
    free(lp);
}

void proven_lp_start_from(proven_lp *lp, const uint8_t *basis) {
    glpk_start_from(lp->solvers->floating, basis);
}

/* A basic column's reduced cost is zero give or take rounding, and the wrong sign spoils the bound where a
 * column bound is missing. Duals of slightly tilted costs have the right sign. */
static void tilt_costs(const proven_lp *lp) {
    double tilt = 0;
    for (int j = 0; j < lp->program.columns && lp->solvers->ray_noise == 0; j++)
        tilt = fmax(tilt, fabs(lp->cost[j]) * 0x1p-46);
    for (int j = 0; j < lp->program.columns; j++)
        lp->solvers->tilted_cost[j] = lp->cost[j] + tilt * (isfinite(lp->upper[j]) - isfinite(lp->lower[j]));
}

static verdict check_optimum(proven_lp *lp, long double target) {
    struct proven_solvers *s = lp->solvers;
    lp->bound = verify_bound(&lp->program, s->found->y, true, s->bound_noise, s->reduced);
    if (lp->bound > target)
        return VERDICT_CUTOFF;
    for (int j = 0; j < lp->program.columns; j++) {
        if (!(fabs(lp->x[j]) <= (lp->program.integer[j] ? LARGEST_FLOATING_VALUE : DBL_MAX)))
            return VERDICT_NUMERICS;
        lp->x[j] = fmin(fmax(lp->x[j], lp->lower[j]), lp->upper[j]);
    }
    long double value = verified_cost(&lp->program, lp->x);
    long double size = fmaxl(fabsl(lp->offset + value), fabsl(value) / 1000);
    if (!(fabsl(value - lp->bound) <= fmaxl(lp->absolute_gap, lp->relative_gap * size)) ||
        !verify_rows(&lp->program, lp->x, false))
        return VERDICT_NUMERICS;
    for (int j = 0; j < lp->program.columns; j++) {
        lp->fraction[j] = lp->program.integer[j] ? lp->x[j] - round(lp->x[j]) : 0;
        lp->x[j] -= lp->fraction[j];
    }
    return VERDICT_OPTIMAL;
}

/* A program that misses by less than the tolerance is left to the rational simplex. */
static bool check_farkas_ray(const proven_lp *lp) {
    struct proven_solvers *s = lp->solvers;
    for (int sign = 0; sign < 2; sign++) {
        long double size = 0;
        for (int i = 0; i < lp->program.rows; i++) {
            s->found->y[i] = -s->found->y[i];
            size += fabs(s->found->y[i]);
        }
        if (verify_bound(&lp->program, s->found->y, false, s->ray_noise, s->reduced) >
            TOLERANCE_FEASIBLE * size)
            return true;
    }
    return false;
}

static bool check_ray(const proven_lp *lp) {
    for (int j = 0; j < lp->program.columns; j++)
        lp->x[j] = fmin(fmax(lp->x[j], lp->lower[j]), lp->upper[j]);
    return lp->solvers->ray_noise > 0 &&
           verify_ray(&lp->program, lp->solvers->found->ray, lp->solvers->ray_noise) &&
           verify_rows(&lp->program, lp->x, false);
}

static verdict solve_floating(proven_lp *lp, glpk_care care, long double target, stop_signal stop) {
    struct proven_solvers *s = lp->solvers;
    verdict claim = glpk_relax(s->floating, care, stop);
    if (claim == VERDICT_OPTIMAL)
        return check_optimum(lp, target);
    if ((claim == VERDICT_INFEASIBLE && !check_farkas_ray(lp)) ||
        (claim == VERDICT_UNBOUNDED && !check_ray(lp)))
        return VERDICT_NUMERICS;
    return claim;
}

verdict proven_lp_solve(proven_lp *lp, long double target, stop_signal stop) {
    for (int j = 0; j < lp->program.columns; j++)
        if (lp->lower[j] > lp->upper[j])
            return VERDICT_INFEASIBLE;
    lp->exact = false;
    tilt_costs(lp);
    verdict result = solve_floating(lp, GLPK_USUAL, target, stop);
    if (result == VERDICT_NUMERICS && lp->program.rows > FEW_ROWS)
        result = solve_floating(lp, GLPK_STRICT, target, stop);
    return result == VERDICT_NUMERICS ? proven_lp_make_exact(lp, stop) : result;
}

static void split_value(mpq_srcptr value, double *whole, double *fraction) {
    mpq_t rest;
    mpq_init(rest);
    mpq_set_ui(rest, 1, 2);
    mpq_add(rest, rest, value);
    mpz_fdiv_q(mpq_numref(rest), mpq_numref(rest), mpq_denref(rest));
    mpz_set_ui(mpq_denref(rest), 1);
    *whole = rational_near(rest);
    mpq_sub(rest, value, rest);
    *fraction = mpq_sgn(rest) * fmax(fabs(mpq_get_d(rest)), DBL_MIN);
    mpq_clear(rest);
}

verdict proven_lp_make_exact(proven_lp *lp, stop_signal stop) {
    struct proven_solvers *s = lp->solvers;
    if (!s->rational && !(s->rational = rational_simplex_new(&lp->program)))
        return VERDICT_NO_MEMORY;
    verdict result = rational_simplex_solve(s->rational, lp->basis, stop);
    if (result != VERDICT_OPTIMAL)
        return result;
    glpk_start_from(s->floating, lp->basis);
    lp->exact = true;
    lp->bound = rational_below(rational_simplex_objective(s->rational));
    for (int j = 0; j < lp->program.columns; j++) {
        mpq_srcptr value = rational_simplex_value(s->rational, j);
        lp->fraction[j] = 0;
        if (lp->program.integer[j])
            split_value(value, &lp->x[j], &lp->fraction[j]);
        else
            lp->x[j] = rational_near(value);
    }
    return result;
}
