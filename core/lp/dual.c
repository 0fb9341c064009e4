/* The iterations of the dual simplex. Costs are perturbed and shifted in the reduced costs alone, so the
 * true ones come back whenever those are computed afresh. */
#include "core/lp/simplex.h"

#define USUAL_PIVOT 1e-9
#define LAST_RESORT_PIVOT 1e-15
#define FINEST_ENTRY 1e-20
/* A row whose weight was estimated at less than this share is not the best one after all. */
#define TRUSTED_WEIGHT 0.25
#define RELATIVE_FEASIBILITY 4e-15
/* Ties keep a warm basis where it is, but only slow a cold one down. */
enum { WARM_STALL = 40, COLD_STALL = 4, POLL_EVERY = 32, MOST_DOUBTS = 8 };

typedef enum { STEP_TAKEN, STEP_NEEDS_FACTORS, STEP_INFEASIBLE, STEP_FAILED, STEP_NO_MEMORY } step_result;

/* By how much variable k is out of its bounds, or 0 where that does not count. */
static inline double excess_of(const lp *lp, int k) {
    double x = lp->x[k], excess = larger(lp->lower[k] - x, x - lp->upper[k]);
    return larger(excess, 0) * (excess > larger(lp->primal_tolerance, RELATIVE_FEASIBILITY * fabs(x)));
}

static inline void rank(const lp *lp, int position, int k) {
    double excess = excess_of(lp, k);
    ranking_set(&lp->ranking, position, excess * excess / lp->weight[k]);
}

void dual_rank(lp *lp, int position) {
    rank(lp, position, lp->head[position]);
}

static void rank_all(lp *lp) {
    lp->saved.changed_count = -1;
    if (lp->dense)
        return;
    ranking_clear(&lp->ranking, lp->rows);
    for (int i = 0; i < lp->rows; i++)
        if (excess_of(lp, lp->head[i]) > 0)
            rank(lp, i, lp->head[i]);
    lp->work += 2 * (int64_t)lp->rows;
}

/* Dual steepest edge. */
static int choose_leaving(lp *lp) {
    if (!lp->dense)
        return ranking_best(&lp->ranking);
    int best = -1;
    double best_square = 0, best_weight = 1, tolerance = lp->primal_tolerance;
    for (int i = 0; i < lp->rows; i++) {
        int k = lp->head[i];
        double x = lp->x[k], excess = larger(lp->lower[k] - x, x - lp->upper[k]);
        if (!(excess > tolerance) || excess <= RELATIVE_FEASIBILITY * fabs(x))
            continue;
        double weight = lp->inverse.norm[i];
        if (weight == 0)
            weight = inverse_measure_row(&lp->inverse, i);
        if (best < 0 || excess * excess * best_weight > best_square * weight) {
            best = i;
            best_square = excess * excess;
            best_weight = weight;
        }
    }
    return best;
}

/* Replaces the estimate of a weight by the length of `rho`. False when it was far too low. */
static bool confirm_weight(lp *lp, int position) {
    int k = lp->head[position];
    double length = packed_square(lp->rho), estimate = lp->weight[k];
    lp->weight[k] = larger(length, SIMPLEX_LEAST_WEIGHT);
    rank(lp, position, k);
    return estimate >= TRUSTED_WEIGHT * length;
}

/* Moves a boxed variable to its other bound, and returns how far. */
static double flip(lp *lp, int k) {
    double before = lp->x[k];
    simplex_place(lp, k, lp->status[k] == LP_AT_LOWER ? LP_AT_UPPER : LP_AT_LOWER);
    lp->objective += (lp->x[k] - before) * lp->reduced[k];
    return lp->x[k] - before;
}

static void flip_with_inverse(lp *lp, int flips) {
    double *change = lp->spare;
    memset(change, 0, (size_t)lp->rows * sizeof *change);
    for (int p = 0; p < flips; p++) {
        int k = lp->breakpoints[p].variable;
        if (k < lp->columns)
            sparse_add(&lp->by_column, k, flip(lp, k), change);
        else
            change[k - lp->columns] += flip(lp, k);
    }
    basis_solve(lp, change);
    for (int i = 0; i < lp->rows; i++)
        lp->x[lp->head[i]] -= change[i];
}

static void flip_with_factors(lp *lp, int flips) {
    for (int p = 0, row; p < flips; p++) {
        int k = lp->breakpoints[p].variable;
        lu_add(&lp->lu, simplex_column(lp, k, &row), flip(lp, k));
    }
    lu_solve_added(&lp->lu, &lp->flipped);
    for (int p = 0; p < lp->flipped.count; p++) {
        int i = lp->flipped.index[p], k = lp->head[i];
        lp->x[k] -= lp->flipped.value[p];
        rank(lp, i, k);
    }
    lp->work += 3 * (int64_t)lp->flipped.count + 10 * (int64_t)flips;
}

/* Moves the basic variables, and their weights by the recurrence of Forrest and Goldfarb. */
static void move_and_weigh(lp *lp, int position, int entering, double pivot, double move) {
    double length = lp->weight[lp->head[position]], reciprocal = 1 / pivot;
    for (int p = 0; p < lp->solved.count; p++) {
        int i = lp->solved.index[p], k = lp->head[i];
        double ratio = lp->solved.value[p] * reciprocal;
        double updated = lp->weight[k] + ratio * (ratio * length - 2 * lp->tau[p]);
        lp->weight[k] = larger(updated, larger(SIMPLEX_LEAST_WEIGHT, 0.01 * ratio * ratio));
        lp->x[k] -= move * lp->solved.value[p];
        rank(lp, i, k);
    }
    lp->weight[entering] = larger(length * reciprocal * reciprocal, SIMPLEX_LEAST_WEIGHT);
    rank(lp, position, entering);
}

static bool exchange(lp *lp, int position, int entering, double pivot, double sign) {
    int leaving = lp->head[position];
    double target = sign > 0 ? lp->lower[leaving] : lp->upper[leaving];
    double move = (lp->x[leaving] - target) / pivot;
    double step = larger(lp->reduced[entering] / lp->alpha[entering], 0);
    lp->objective += move * step * lp->alpha[entering];
    lp->x[entering] += move;
    if (lp->dense)
        for (int p = 0; p < lp->solved.count; p++)
            lp->x[lp->head[lp->solved.index[p]]] -= move * lp->solved.value[p];
    else
        move_and_weigh(lp, position, entering, pivot, move);
    if (step > 0)
        price_step(lp, step);
    lp->step_reach = 0.75 * lp->step_reach + step;
    lp->reduced[entering] = 0;
    lp->reduced[leaving] = sign * step;
    simplex_place(lp, leaving, sign > 0 ? LP_AT_LOWER : LP_AT_UPPER);
    return basis_exchange(lp, position, entering, pivot);
}

/* The pivot is known from its row and from its column. Where the two differ, it is noise. */
static bool pivot_is_sound(const lp *lp, double from_row, double from_column) {
    if (lp->updates == 0)
        return fabs(from_row - from_column) <= 1e-3 * fabs(from_column);
    return fabs(from_row - from_column) <= 1e-8 * fabs(from_column) && fabs(from_column) > 1e-6;
}

/* No pivot mends the row and it proves nothing, so its excess is rounding. The final check judges that. */
static step_result tolerate(lp *lp, double excess) {
    lp->primal_tolerance = 2 * excess;
    lp->loosened = true;
    rank_all(lp);
    return isfinite(excess) ? STEP_TAKEN : STEP_FAILED;
}

static step_result step(lp *lp, int position, bool may_be_infeasible) {
    int leaving = lp->head[position], flips = 0;
    double x = lp->x[leaving], sign = x < lp->lower[leaving] ? 1 : -1, smallest_pivot = USUAL_PIVOT;
    double excess = sign > 0 ? lp->lower[leaving] - x : x - lp->upper[leaving];
    price_row(lp, -sign);
    for (;;) {
        int entering = ratio_test(lp, excess, smallest_pivot, &flips);
        if (entering >= 0) {
            basis_column(lp, entering, true);
            double pivot = basis_pivot(lp, position);
            if (pivot_is_sound(lp, -sign * lp->alpha[entering], pivot)) {
                if (flips)
                    (lp->dense ? flip_with_inverse : flip_with_factors)(lp, flips);
                if (lp->is_strong_branching)
                    snapshot_note(lp, flips > 0);
                return exchange(lp, position, entering, pivot, sign) ? STEP_TAKEN : STEP_NO_MEMORY;
            }
            lp->alpha[entering] = 0;
        } else if (may_be_infeasible && certify_infeasible(lp, position, sign)) {
            return STEP_INFEASIBLE;
        } else if (smallest_pivot == LAST_RESORT_PIVOT) {
            return tolerate(lp, excess);
        } else if (!lp->dense && lp->updates == 0 && lp->lu.negligible > FINEST_ENTRY) {
            lp->lu.negligible = FINEST_ENTRY;
            return STEP_TAKEN;
        } else {
            smallest_pivot = LAST_RESORT_PIVOT;
        }
        if (lp->updates)
            return STEP_NEEDS_FACTORS;
    }
}

/* Breaks the ties of a degenerate vertex, by moving each reduced cost a little further from zero. */
static void perturb(lp *lp) {
    lp->saved.changed_count = -1;
    lp->work += 4 * (int64_t)lp_variables(lp);
    for (int k = 0; k < lp_variables(lp); k++) {
        if (lp->moves[k] != MOVES_UP && lp->moves[k] != MOVES_DOWN)
            continue;
        lp->random = lp->random * 6364136223846793005U + 1442695040888963407U;
        double share = 1 + (double)(lp->random >> 40) / (1 << 24);
        double size = share * lp->perturbation * (lp->dual_tolerance + 1e-10 * fabs(lp->cost[k]));
        lp->reduced[k] += lp->moves[k] == MOVES_UP ? size : -size;
    }
}

verdict dual_iterate(lp *lp, double cutoff, stop_signal stop) {
    bool in_phase_one = isnan(cutoff), needs_factors = false;
    double next_check = cutoff;
    if (!lp->is_strong_branching)
        rank_all(lp);
    for (int stalled = 0, doubts = 0;;) {
        if (needs_factors && lp->is_strong_branching)
            return VERDICT_STOPPED;
        if (needs_factors || (!lp->is_strong_branching && basis_is_worn(lp))) {
            verdict refreshed = basis_refresh(lp);
            if (refreshed != VERDICT_OPTIMAL)
                return refreshed;
            rank_all(lp);
        }
        int position = choose_leaving(lp);
        if (position < 0 && !(lp->is_strong_branching && lp->objective >= next_check))
            return VERDICT_OPTIMAL;
        if (lp->objective >= next_check) {
            certify_duals(lp);
            if (lp->bound >= cutoff)
                return VERDICT_CUTOFF;
            if (position < 0)
                return VERDICT_OPTIMAL;
            next_check = lp->objective + smaller(cutoff - lp->bound, 1e-3 * (1 + fabs(cutoff)));
        }
        basis_row(lp, position);
        if (!lp->dense && !confirm_weight(lp, position) && ++doubts < MOST_DOUBTS)
            continue;
        doubts = 0;
        if (++lp->iterations > lp->iteration_limit ||
            (lp->iterations % POLL_EVERY == 0 && stop_after_work(stop, lp_take_work(lp))))
            return VERDICT_STOPPED;
        double before = lp->objective;
        lp->has_reduced = false;
        step_result result = step(lp, position, !in_phase_one);
        if (result == STEP_INFEASIBLE)
            return VERDICT_INFEASIBLE;
        if (result == STEP_FAILED || result == STEP_NO_MEMORY)
            return result == STEP_FAILED ? VERDICT_NUMERICS : VERDICT_NO_MEMORY;
        needs_factors = result == STEP_NEEDS_FACTORS;
        stalled = lp->objective - before > 0.01 * lp->dual_tolerance ? 0 : stalled + 1;
        if (stalled >= (lp->is_cold ? COLD_STALL : WARM_STALL)) {
            perturb(lp);
            stalled = 0;
        }
    }
}
