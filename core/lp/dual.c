/* The iterations of the dual simplex. Costs are perturbed and shifted in the reduced costs alone, so the
 * true ones come back whenever those are computed afresh. */
#include "core/lp/simplex.h"
#include "core/lp/wide.h"

#define USUAL_PIVOT 1e-9
#define LAST_RESORT_PIVOT 1e-15
#define NEGLIGIBLE 1e-17
#define RELATIVE_FEASIBILITY 4e-15
/* Ties keep a warm basis where it is, but only slow a cold one down. */
enum { WARM_STALL = 40, COLD_STALL = 4, POLL_EVERY = 32 };

typedef enum { STEP_TAKEN, STEP_NEEDS_FACTORS, STEP_INFEASIBLE, STEP_FAILED, STEP_NO_MEMORY } step_result;

/* Dual steepest edge. */
static int choose_leaving(lp *lp) {
    int best = -1;
    double best_square = 0, best_weight = 1, tolerance = lp->primal_tolerance;
    for (int i = 0; i < lp->rows; i++) {
        int k = lp->head[i];
        double x = lp->x[k], excess = larger(lp->lower[k] - x, x - lp->upper[k]);
        if (!(excess > tolerance) || excess <= RELATIVE_FEASIBILITY * fabs(x))
            continue;
        double weight = lp->dense ? lp->inverse.norm[i] : lp->weight[k];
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

/* Lists the movable columns of a few short rows, without a pass over all columns. */
static int price_sparsely(lp *lp, int count) {
    const sparse *rows = &lp->by_row;
    int *restrict pattern = lp->row_pattern, *restrict seen = lp->counted;
    double *restrict alpha = lp->alpha;
    for (int p = 0; p < lp->pattern_count; p++)
        for (int e = rows->start[lp->pattern[p]], end = rows->start[lp->pattern[p] + 1]; e < end; e++) {
            alpha[rows->index[e]] = 0;
            seen[rows->index[e]] = 0;
        }
    for (int p = 0; p < lp->pattern_count; p++) {
        int i = lp->pattern[p];
        double factor = alpha[lp->columns + i];
        for (int e = rows->start[i], end = rows->start[i + 1]; e < end; e++) {
            int j = rows->index[e];
            alpha[j] += factor * rows->value[e];
            pattern[count] = j;
            count += !seen[j] & (lp->moves[j] != 0);
            seen[j] = 1;
        }
    }
    return count;
}

static void price_densely(lp *lp, double factor) {
    memset(lp->alpha, 0, (size_t)lp_variables(lp) * sizeof(double));
    for (int p = 0; p < lp->pattern_count; p++) {
        int i = lp->pattern[p];
        sparse_add(&lp->by_row, i, lp->alpha[lp->columns + i] = factor * lp->rho[i], lp->alpha);
    }
}

/* alpha = factor * rho [A I], at least at the variables that can move. */
static void price_row(lp *lp, double factor) {
    int count = 0, rows = 0, entries = 0, *restrict pattern = lp->pattern;
    for (int i = 0, end = lp->rows; i < end; i++) {
        pattern[rows] = i;
        rows += fabs(lp->rho[i]) > NEGLIGIBLE;
    }
    lp->pattern_count = rows;
    for (int p = 0; p < rows; p++) {
        int k = lp->columns + pattern[p];
        lp->alpha[k] = factor * lp->rho[pattern[p]];
        lp->row_pattern[count] = k;
        count += lp->moves[k] != 0;
        entries += sparse_length(&lp->by_row, pattern[p]);
    }
    lp->work += 2 * (int64_t)entries;
    lp->row_count = entries < lp_variables(lp) / 10 ? price_sparsely(lp, count) : -1;
    if (lp->row_count < 0)
        price_densely(lp, factor);
}

static void flip_bounds(lp *lp, int flips) {
    double *change = lp->spare;
    memset(change, 0, (size_t)lp->rows * sizeof *change);
    for (int p = 0; p < flips; p++) {
        int k = lp->breakpoints[p].variable;
        double before = lp->x[k];
        simplex_place(lp, k, lp->status[k] == LP_AT_LOWER ? LP_AT_UPPER : LP_AT_LOWER);
        double move = lp->x[k] - before;
        lp->objective += move * lp->reduced[k];
        if (k < lp->columns)
            sparse_add(&lp->by_column, k, move, change);
        else
            change[k - lp->columns] += move;
    }
    basis_solve(lp, change);
    for (int i = 0; i < lp->rows; i++)
        lp->x[lp->head[i]] -= change[i];
}

WIDE static void add_multiple_wide(double *to, double factor, const double *from, int length) {
    add_multiple(to, factor, from, length);
}

static void take_dual_step(lp *lp, double step) {
    for (int p = 0; p < lp->row_count; p++)
        lp->reduced[lp->row_pattern[p]] -= step * lp->alpha[lp->row_pattern[p]];
    if (lp->row_count >= 0)
        return;
    int bulk = lp_variables(lp) & ~3;
    if (HAS_WIDE)
        add_multiple_wide(lp->reduced, -step, lp->alpha, bulk);
    else
        add_multiple(lp->reduced, -step, lp->alpha, bulk);
    for (int k = bulk; k < lp_variables(lp); k++)
        lp->reduced[k] -= step * lp->alpha[k];
}

static bool pivot(lp *lp, int position, int entering, double sign) {
    int leaving = lp->head[position];
    double target = sign > 0 ? lp->lower[leaving] : lp->upper[leaving];
    double move = (lp->x[leaving] - target) / lp->solved[position];
    double step = larger(lp->reduced[entering] / lp->alpha[entering], 0);
    lp->objective += move * step * lp->alpha[entering];
    for (int p = 0; p < lp->pattern_count; p++)
        lp->x[lp->head[lp->pattern[p]]] -= move * lp->solved[lp->pattern[p]];
    lp->x[entering] += move;
    if (step > 0)
        take_dual_step(lp, step);
    lp->step_reach = 0.75 * lp->step_reach + step;
    lp->reduced[entering] = 0;
    lp->reduced[leaving] = sign * step;
    simplex_place(lp, leaving, sign > 0 ? LP_AT_LOWER : LP_AT_UPPER);
    return basis_exchange(lp, position, entering);
}

/* The pivot is known from its row and from its column. Where the two differ, it is noise. */
static bool pivot_is_sound(const lp *lp, int position, int entering, double sign) {
    double from_row = -sign * lp->alpha[entering], from_column = lp->solved[position];
    if (lp->updates == 0)
        return fabs(from_row - from_column) <= 1e-3 * fabs(from_column);
    return fabs(from_row - from_column) <= 1e-8 * fabs(from_column) && fabs(from_column) > 1e-6;
}

/* No pivot mends the row and it proves nothing, so its excess is rounding. The final check judges that. */
static step_result tolerate(lp *lp, double excess) {
    lp->primal_tolerance = 2 * excess;
    lp->loosened = true;
    return isfinite(excess) ? STEP_TAKEN : STEP_FAILED;
}

static step_result step(lp *lp, int position, bool may_be_infeasible) {
    int leaving = lp->head[position], flips = 0;
    double x = lp->x[leaving], sign = x < lp->lower[leaving] ? 1 : -1, smallest_pivot = USUAL_PIVOT;
    double excess = sign > 0 ? lp->lower[leaving] - x : x - lp->upper[leaving];
    basis_row(lp, position);
    price_row(lp, -sign);
    for (;;) {
        int entering = ratio_test(lp, excess, smallest_pivot, &flips);
        if (entering >= 0) {
            basis_column(lp, entering);
            if (pivot_is_sound(lp, position, entering, sign)) {
                if (flips)
                    flip_bounds(lp, flips);
                return pivot(lp, position, entering, sign) ? STEP_TAKEN : STEP_NO_MEMORY;
            }
            lp->alpha[entering] = 0;
        } else if (may_be_infeasible && certify_infeasible(lp, position, sign)) {
            return STEP_INFEASIBLE;
        } else if (smallest_pivot == LAST_RESORT_PIVOT) {
            return tolerate(lp, excess);
        } else {
            smallest_pivot = LAST_RESORT_PIVOT;
        }
        if (lp->updates)
            return STEP_NEEDS_FACTORS;
    }
}

/* Breaks the ties of a degenerate vertex, by moving each reduced cost a little further from zero. */
static void perturb(lp *lp) {
    for (int k = 0; k < lp_variables(lp); k++) {
        if (lp->moves[k] != MOVES_UP && lp->moves[k] != MOVES_DOWN)
            continue;
        lp->random = lp->random * 6364136223846793005U + 1442695040888963407U;
        double share = 1 + (double)(lp->random >> 40) / (1 << 24);
        double size = share * lp->perturbation * (lp->dual_tolerance + 1e-10 * fabs(lp->cost[k]));
        lp->reduced[k] += lp->moves[k] == MOVES_UP ? size : -size;
    }
}

/* The reduced costs are kept, with their perturbation. VERDICT_NUMERICS when the basis had to change. */
static verdict refresh(lp *lp) {
    lp->has_reduced = true;
    if (!basis_factor(lp))
        return VERDICT_NO_MEMORY;
    if (!lp->has_reduced)
        return VERDICT_NUMERICS;
    lp->has_reduced = false;
    double objective = lp->objective;
    basis_compute_values(lp);
    lp->objective = objective;
    return VERDICT_OPTIMAL;
}

verdict dual_iterate(lp *lp, double cutoff, stop_signal stop) {
    bool in_phase_one = isnan(cutoff), needs_factors = false;
    double next_check = cutoff;
    for (int stalled = 0;;) {
        if (needs_factors && lp->is_strong_branching)
            return VERDICT_STOPPED;
        if (needs_factors || (!lp->is_strong_branching && basis_is_worn(lp))) {
            verdict refreshed = refresh(lp);
            if (refreshed != VERDICT_OPTIMAL)
                return refreshed;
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
