#include "core/exact/proven_lp.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/tolerance.h"
#include "core/exact/rational_simplex.h"
#include "core/exact/verify.h"
#include "core/lp/lp.h"

/* Up to this many rows rational arithmetic is cheap, so no reduced cost is taken for noise. */
enum { FEW_ROWS = 24, MANY_ROWS = 200 };
/* Past this, a double has too few digits left to show whether a column is whole. */
#define LARGEST_FLOATING_VALUE 1e9

struct proven_solvers {
    program perturbed; /* what floating point solves */
    double *perturbed_cost;
    lp *simplex;
    glpk_session *session;
    glpk_model *glpk; /* this and the next are made when first needed */
    rational_simplex *rational, *widened;
    verdict claim; /* the last one checked */
    double *y;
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

proven_lp *proven_lp_new(glpk_session *session, const program *p) {
    size_t n = (size_t)p->columns, rows = (size_t)p->rows;
    proven_lp *made = calloc(1, sizeof *made + (6 * n + rows) * sizeof(double) + n + rows);
    struct proven_solvers *s = made ? calloc(1, sizeof *s) : NULL;
    if (!s) {
        free(made);
        return NULL;
    }
    double *space = (double *)(made + 1);
    *made = (proven_lp){.cost = memcpy(space, p->cost, n * sizeof *space),
                        .lower = memcpy(space + n, p->lower, n * sizeof *space),
                        .upper = memcpy(space + 2 * n, p->upper, n * sizeof *space),
                        .program = *p,
                        .absolute_gap = TOLERANCE_BLOCK_GAP / 2,
                        .relative_gap = TOLERANCE_BLOCK_GAP / 2,
                        .x = space + 3 * n,
                        .fraction = space + 4 * n,
                        .basis = (uint8_t *)(space + 6 * n + rows),
                        .solvers = s};
    made->program.cost = made->cost;
    made->program.lower = made->lower;
    made->program.upper = made->upper;
    *s = (struct proven_solvers){.perturbed = made->program,
                                 .perturbed_cost = space + 5 * n,
                                 .simplex = lp_new(),
                                 .session = session,
                                 .y = space + 6 * n,
                                 .reduced = calloc(n + 1, sizeof(reduced_cost))};
    s->perturbed.cost = s->perturbed_cost;
    choose_noise(s, p);
    if (s->simplex && s->reduced && lp_load(s->simplex, p))
        return made;
    proven_lp_free(made);
    return NULL;
}

void proven_lp_free(proven_lp *lp) {
    if (!lp)
        return;
    lp_free(lp->solvers->simplex);
    glpk_model_free(lp->solvers->glpk);
    rational_simplex_free(lp->solvers->rational);
    rational_simplex_free(lp->solvers->widened);
    free(lp->solvers->reduced);
    free(lp->solvers);
    free(lp);
}

void proven_lp_start_from(proven_lp *lp, const uint8_t *basis) {
    lp_set_basis(lp->solvers->simplex, basis);
}

/* A basic column's reduced cost is zero give or take rounding, and the wrong sign spoils the bound where a
 * column bound is missing. Duals of slightly perturbed costs have the right sign. */
static void perturb_costs(const proven_lp *lp) {
    double shift = 0;
    for (int j = 0; j < lp->program.columns && lp->solvers->bound_noise == 0; j++)
        shift = fmax(shift, fabs(lp->cost[j]) * 0x1p-46);
    for (int j = 0; j < lp->program.columns; j++)
        lp->solvers->perturbed_cost[j] =
            lp->cost[j] + shift * (isfinite(lp->upper[j]) - isfinite(lp->lower[j]));
}

static verdict check_optimum(proven_lp *lp, long double target) {
    struct proven_solvers *s = lp->solvers;
    lp->bound = verify_bound(&lp->program, s->y, true, s->bound_noise, s->reduced);
    if (lp->bound > target)
        return VERDICT_CUTOFF;
    for (int j = 0; j < lp->program.columns; j++) {
        if (!(fabs(lp->x[j]) <= (lp->program.integer[j] ? LARGEST_FLOATING_VALUE : DBL_MAX)))
            return VERDICT_NUMERICS;
        lp->x[j] = column_value(&lp->program, j, lp->x[j], lp->lower[j], lp->upper[j]);
    }
    long double value = verified_cost(&lp->program, lp->x);
    long double size = fmaxl(fabsl(lp->offset + value), fabsl(value) * CANCELLATION);
    if (lp->program.leeway > 0) /* a point that misses a little may cost less than any exact one */
        lp->bound = fminl(lp->bound, value);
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
            s->y[i] = -s->y[i];
            size += fabs(s->y[i]);
        }
        long double proof = verify_bound(&lp->program, s->y, false, s->ray_noise, s->reduced);
        for (int j = 0; j < lp->program.columns; j++)
            proof -= fabsl(s->reduced[j].sum) * column_leeway(&lp->program, j);
        if (proof > (TOLERANCE_FEASIBLE + lp->program.leeway) * size)
            return true;
    }
    return false;
}

static bool check_ray(const proven_lp *lp, const double *ray) {
    for (int j = 0; j < lp->program.columns; j++)
        lp->x[j] = fmin(fmax(lp->x[j], lp->lower[j]), lp->upper[j]);
    return lp->solvers->ray_noise > 0 && verify_ray(&lp->program, ray, lp->solvers->ray_noise) &&
           verify_rows(&lp->program, lp->x, false);
}

static verdict check_claim(proven_lp *lp, verdict claim, const double *ray, long double target) {
    lp->solvers->claim = claim;
    if (claim == VERDICT_OPTIMAL)
        return check_optimum(lp, target);
    if ((claim == VERDICT_INFEASIBLE && !check_farkas_ray(lp)) ||
        (claim == VERDICT_UNBOUNDED && !(ray && check_ray(lp, ray))))
        return VERDICT_NUMERICS;
    return claim;
}

static verdict solve_by_simplex(proven_lp *lp, long double target, stop_signal stop) {
    struct proven_solvers *s = lp->solvers;
    lp_reload_vectors(s->simplex, &s->perturbed);
    verdict claim = lp_solve(s->simplex, INFINITY, stop);
    if (claim == VERDICT_STOPPED && !stop_requested(stop))
        claim = VERDICT_NUMERICS;
    lp_get_basis(s->simplex, lp->basis);
    if (claim == VERDICT_OPTIMAL)
        memcpy(lp->x, lp_values(s->simplex), (size_t)lp->program.columns * sizeof *lp->x);
    if ((claim == VERDICT_OPTIMAL || claim == VERDICT_INFEASIBLE) && lp->program.rows > 0)
        memcpy(s->y, lp_duals(s->simplex), (size_t)lp->program.rows * sizeof *s->y);
    return check_claim(lp, claim, NULL, target);
}

static verdict solve_by_glpk(proven_lp *lp, glpk_care care, long double target, stop_signal stop) {
    struct proven_solvers *s = lp->solvers;
    if (!s->glpk && !(s->glpk = glpk_model_new(s->session, &s->perturbed)))
        return VERDICT_NO_MEMORY;
    glpk_start_from(s->glpk, lp->basis);
    verdict claim = glpk_relax(s->glpk, care, stop);
    if (claim > VERDICT_UNBOUNDED)
        return claim;
    const glpk_solution *found = glpk_found(s->glpk);
    size_t columns = (size_t)lp->program.columns, rows = (size_t)lp->program.rows;
    memcpy(lp->x, found->x, columns * sizeof *lp->x);
    memcpy(s->y, found->y, rows * sizeof *s->y);
    memcpy(lp->basis, found->basis, columns + rows);
    lp_set_basis(s->simplex, lp->basis);
    return check_claim(lp, claim, found->ray, target);
}

verdict proven_lp_solve(proven_lp *lp, long double target, stop_signal stop) {
    for (int j = 0; j < lp->program.columns; j++)
        if (lp->lower[j] > lp->upper[j])
            return VERDICT_INFEASIBLE;
    lp->exact = false;
    count_up(stop.counters, COUNT_WORK,
             30 * ((int64_t)lp->program.start[lp->program.rows] + lp->program.columns));
    perturb_costs(lp);
    verdict result = solve_by_simplex(lp, target, stop);
    if (result == VERDICT_NUMERICS && lp->program.rows > FEW_ROWS)
        result = solve_by_glpk(lp, GLPK_USUAL, target, stop);
    if (result == VERDICT_NUMERICS && lp->program.rows > MANY_ROWS && lp->solvers->claim == VERDICT_OPTIMAL)
        result = solve_by_glpk(lp, GLPK_STRICT, target, stop);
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

static verdict solve_exactly(proven_lp *lp, rational_simplex **simplex, side_reading reading,
                             stop_signal stop) {
    if (!*simplex && !(*simplex = rational_simplex_new(&lp->program, reading)))
        return VERDICT_NO_MEMORY;
    return rational_simplex_solve(*simplex, lp->basis, stop);
}

verdict proven_lp_make_exact(proven_lp *lp, stop_signal stop) {
    struct proven_solvers *s = lp->solvers;
    verdict result = solve_exactly(lp, &s->rational, SIDES_FORGIVING, stop);
    rational_simplex *solved = s->rational;
    if (result == VERDICT_INFEASIBLE && lp->program.leeway > 0) {
        result = solve_exactly(lp, &s->widened, SIDES_WIDENED, stop);
        solved = s->widened;
    }
    if (result != VERDICT_OPTIMAL)
        return result;
    lp_set_basis(s->simplex, lp->basis);
    lp->exact = true;
    lp->bound = rational_below(rational_simplex_objective(solved));
    for (int j = 0; j < lp->program.columns; j++) {
        mpq_srcptr value = rational_simplex_value(solved, j);
        lp->fraction[j] = 0;
        if (lp->program.integer[j])
            split_value(value, &lp->x[j], &lp->fraction[j]);
        else
            lp->x[j] = rational_near(value);
    }
    return result;
}
