/* A solve: reach a dual feasible basis, by the primal simplex if the start is warm; iterate; and certify.
 * What the certificate rejects is mended in further rounds, with tighter tolerances. */
#include "core/lp/simplex.h"

#include <assert.h>

#define ROUNDING_NOISE 1e-14
#define NEGLIGIBLE_ENTRY 1e-14
enum { MOST_ROUNDS = 12, ROUNDS_BEFORE_RESTART = 6 };

/* Where a nonbasic variable with no reduced cost to speak of goes: it stays, unless that is far off. */
static uint8_t resting_place(uint8_t status, double lower, double upper) {
    if (status != LP_FREE && fabs(status == LP_AT_LOWER ? lower : upper) < SIMPLEX_FAR)
        return status;
    if (lower <= -SIMPLEX_FAR && upper >= SIMPLEX_FAR)
        return LP_FREE;
    return fabs(lower) <= fabs(upper) ? LP_AT_LOWER : LP_AT_UPPER;
}

/* Puts each nonbasic variable on the bound that its reduced cost asks for. Returns how many have no such
 * bound within `reach`, or -1 when some bounds cross. */
static int place_all(lp *lp, double reach) {
    int misplaced = 0;
    for (int k = 0, count = lp_variables(lp); k < count; k++) {
        double lower = lp->lower[k], upper = lp->upper[k], reduced = lp->reduced[k];
        if (lower > upper && lower - upper > lp->primal_tolerance + 1e-15 * fabs(lower)) {
            lp->bound = lower - upper;
            return -1;
        }
        if (lp->status[k] == LP_BASIC) {
            lp->moves[k] = 0;
            continue;
        }
        uint8_t status = reduced > 0 ? LP_AT_LOWER : LP_AT_UPPER;
        if (!(fabs(reduced) > lp->dual_tolerance)) {
            status = resting_place(lp->status[k], lower, upper);
        } else if ((reduced > 0 ? -lower : upper) >= reach && lower < upper &&
                   (status != lp->status[k] || isinf(reduced > 0 ? lower : upper))) {
            status = resting_place(lp->status[k], lower, upper);
            misplaced++;
        }
        simplex_place(lp, k, status);
    }
    return misplaced;
}

static void swap_bounds(lp *lp) {
    double *lower = lp->lower, *upper = lp->upper;
    lp->lower = lp->phase_lower;
    lp->upper = lp->phase_upper;
    lp->phase_lower = lower;
    lp->phase_upper = upper;
}

/* Minimises over the directions of a unit box that no bound within `reach` blocks. The optimum is an
 * improving ray, or else its basis is dual feasible. */
static verdict phase_one(lp *lp, double reach, stop_signal stop) {
    for (int k = 0; k < lp_variables(lp); k++) {
        lp->phase_lower[k] = lp->lower[k] <= -reach ? -1 : 0;
        lp->phase_upper[k] = lp->upper[k] >= reach ? 1 : 0;
    }
    double tolerance = lp->primal_tolerance;
    bool loosened = lp->loosened;
    swap_bounds(lp);
    place_all(lp, INFINITY);
    basis_compute_values(lp);
    verdict result = dual_iterate(lp, NAN, stop);
    swap_bounds(lp);
    lp->primal_tolerance = tolerance;
    lp->loosened = loosened;
    if (result != VERDICT_OPTIMAL)
        return result;
    if (lp->objective < 0 && certify_ray(lp))
        return VERDICT_UNBOUNDED;
    basis_compute_reduced(lp);
    return VERDICT_OPTIMAL;
}

static verdict report_crossed_bounds(lp *lp) {
    memset(lp->y, 0, (size_t)lp->rows * sizeof(double));
    memset(lp->proof, 0, (size_t)lp_variables(lp) * sizeof(double));
    return VERDICT_INFEASIBLE;
}

static bool know_reduced_costs(lp *lp) {
    if (!lp->has_factors && !basis_factor(lp))
        return false;
    if (!lp->has_reduced)
        basis_compute_reduced(lp);
    return true;
}

static void shift_wrong_signs(lp *lp) {
    for (int k = 0; k < lp_variables(lp); k++)
        if (lp->moves[k] & (lp->reduced[k] < 0 ? MOVES_UP : MOVES_DOWN))
            lp->reduced[k] = 0;
    lp->has_reduced = false;
}

/* From a basis with a feasible point. */
static verdict run_primal(lp *lp, stop_signal stop) {
    return know_reduced_costs(lp) ? primal_improve(lp, stop) : VERDICT_NO_MEMORY;
}

/* Keeps a warm basis that lacks a few bounds for its reduced costs: without those costs, the dual simplex
 * finds a point, and from there the primal simplex takes them up again. */
static verdict shift_and_return(lp *lp, stop_signal stop) {
    shift_wrong_signs(lp);
    basis_compute_values(lp);
    verdict result = dual_iterate(lp, INFINITY, stop);
    return result == VERDICT_OPTIMAL ? run_primal(lp, stop) : result;
}

static verdict reach_dual_feasibility(lp *lp, stop_signal stop) {
    bool has_point = lp->has_point && lp->has_factors;
    lp->has_point = false;
    verdict warm = has_point ? run_primal(lp, stop) : VERDICT_DONE;
    if (warm != VERDICT_DONE)
        return warm;
    if (!know_reduced_costs(lp))
        return VERDICT_NO_MEMORY;
    int misplaced = place_all(lp, SIMPLEX_FAR);
    if (misplaced < 0)
        return report_crossed_bounds(lp);
    if (misplaced && !has_point && !lp->is_cold) {
        if ((warm = shift_and_return(lp, stop)) != VERDICT_DONE)
            return warm;
        if (!know_reduced_costs(lp))
            return VERDICT_NO_MEMORY;
        misplaced = place_all(lp, SIMPLEX_FAR);
    }
    for (int attempt = 0; attempt < 2 && misplaced; attempt++) {
        verdict result = phase_one(lp, attempt ? INFINITY : SIMPLEX_FAR, stop);
        if (result != VERDICT_OPTIMAL)
            return result;
        misplaced = place_all(lp, INFINITY);
    }
    /* What is left is too small for a ray. It is shifted away, and the certificate has the last word. */
    if (misplaced)
        shift_wrong_signs(lp);
    basis_compute_values(lp);
    return VERDICT_OPTIMAL;
}

static void set_tolerances(lp *lp) {
    double largest = 0;
    for (int j = 0; j < lp->columns; j++)
        largest = larger(largest, fabs(lp->cost[j]));
    lp->dual_tolerance = largest > 0 ? 1e-10 * smaller(largest, 1) + 1e-14 * largest : 1e-10;
    lp->primal_tolerance = TOLERANCE_FEASIBLE;
    lp->perturbation = 1000;
    lp->noise = ROUNDING_NOISE;
    lp->loosened = false;
    lp->lu.negligible = NEGLIGIBLE_ENTRY;
}

static void adopt_proof(lp *lp) {
    memcpy(lp->reduced, lp->proof, (size_t)lp_variables(lp) * sizeof(double));
    lp->has_reduced = true;
}

/* True when the basis is certified. Otherwise prepares the next round. */
static bool accept_optimum(lp *lp, int round) {
    double miss = certify_point(lp), wrong_sign = certify_duals(lp);
    bool is_late = round >= 3;
    /* Values that were pushed back into their bounds can cost more than the bound allows. */
    bool is_tight = is_late || lp->value - lp->bound <= 1e-11 * (1 + fabs(lp->value)) || round > 0;
    bool is_feasible = miss <= (is_late || lp->loosened ? 4 : 1);
    if (isfinite(wrong_sign))
        adopt_proof(lp);
    lp->has_point = is_feasible;
    if (is_feasible && wrong_sign == 0 && is_tight)
        return true;
    if (!is_feasible || (wrong_sign == 0 && !is_tight))
        lp->primal_tolerance = larger(1e-3 * smaller(lp->primal_tolerance, TOLERANCE_FEASIBLE), 1e-18);
    if (wrong_sign > 0) {
        lp->dual_tolerance = smaller(lp->dual_tolerance, 0.1 * wrong_sign);
        lp->perturbation = larger(lp->perturbation / 30, 3);
    }
    if (is_late)
        lp->noise = smaller(4 * lp->noise, 1000 * ROUNDING_NOISE);
    if (isinf(wrong_sign) || !is_feasible || round > 0)
        lp->has_factors = false;
    return false;
}

static void restart_from_slacks(lp *lp) {
    for (int k = 0; k < lp_variables(lp); k++) {
        lp->status[k] = k < lp->columns ? LP_FREE : LP_BASIC;
        lp->weight[k] = 1;
    }
    lp->has_factors = lp->has_reduced = false;
    set_tolerances(lp);
}

static verdict solve_in_rounds(lp *lp, double cutoff, stop_signal stop) {
    set_tolerances(lp);
    for (int round = 0; round < MOST_ROUNDS; round++) {
        if (round == ROUNDS_BEFORE_RESTART)
            restart_from_slacks(lp);
        lp->work += 400 + 20 * (int64_t)lp_variables(lp) + 3 * (int64_t)lp->by_row.entries;
        lp->iteration_limit = lp->iterations + 1000 + 30 * (int64_t)lp_variables(lp);
        verdict result = reach_dual_feasibility(lp, stop);
        if (result == VERDICT_OPTIMAL)
            result = dual_iterate(lp, cutoff, stop);
        if (result == VERDICT_OPTIMAL && accept_optimum(lp, round))
            return result;
        if (result == VERDICT_STOPPED && lp->iterations > lp->iteration_limit)
            lp->perturbation *= 100;
        else if (result != VERDICT_OPTIMAL && result != VERDICT_NUMERICS)
            return result;
    }
    lp->bound = lp->value = -INFINITY;
    return VERDICT_NUMERICS;
}

verdict lp_solve(lp *lp, double cutoff, stop_signal stop) {
    int64_t first_iteration = lp->iterations, first_work = lp->clocked;
    forcing_pin(lp);
    verdict result = solve_in_rounds(lp, cutoff, stop);
    while (result == VERDICT_INFEASIBLE && leeway_yield(lp))
        result = stop_requested(stop) ? VERDICT_STOPPED : solve_in_rounds(lp, cutoff, stop);
    assert(result != VERDICT_INFEASIBLE || lp->bound > lp->proof_leeway);
    assert(result != VERDICT_CUTOFF || lp->bound >= cutoff);
    leeway_restore(lp);
    lp->is_cold = false;
    forcing_release(lp,
                    result == VERDICT_OPTIMAL || result == VERDICT_INFEASIBLE || result == VERDICT_CUTOFF);
    count_up(stop.counters, COUNT_ITERATIONS, lp->iterations - first_iteration);
    count_up(stop.counters, COUNT_WORK, lp_take_work(lp));
    statuses_judge_start(lp, (double)(lp->clocked - first_work));
    return result;
}
