#include "core/lp/simplex.h"

enum { MOST_ITERATIONS = 50 };

static void copy(void *live, void *saved, size_t size, bool restore) {
    memcpy(restore ? live : saved, restore ? saved : live, size);
}

static void copy_state(lp *lp, bool restore) {
    snapshot *saved = &lp->saved;
    size_t count = (size_t)lp_variables(lp);
    copy(lp->x, saved->x, count * sizeof(double), restore);
    copy(lp->reduced, saved->reduced, count * sizeof(double), restore);
    copy(lp->status, saved->status, count, restore);
    copy(lp->moves, saved->moves, count, restore);
    copy(lp->head, saved->head, (size_t)lp->rows * sizeof(int), restore);
    copy(&lp->updates, &saved->updates, sizeof(int), restore);
    if (!lp->dense)
        copy(lp->weight, saved->weight, count * sizeof(double), restore);
}

bool snapshot_resize(snapshot *saved, int size) {
    return GROW(saved->x, size) && GROW(saved->reduced, size) && GROW(saved->weight, size) &&
           GROW(saved->status, size) && GROW(saved->moves, size) && GROW(saved->head, size);
}

bool lp_begin_strong_branching(lp *lp) {
    snapshot *saved = &lp->saved;
    if (saved->capacity < lp->capacity && !snapshot_resize(saved, lp->capacity))
        return false;
    saved->capacity = lp->capacity;
    if (!lp->dense && (lu_room(&lp->lu) <= MOST_ITERATIONS || 2 * lp->lu.wear > lp->lu.build_effort) &&
        !basis_factor(lp))
        return false;
    saved->is_usable = lp->has_reduced;
    copy_state(lp, false);
    return !lp->dense || inverse_copy(&saved->inverse, &lp->inverse);
}

double lp_strong_branch(lp *lp, int column, double lower, double upper, double cutoff, int iterations) {
    if (!lp->saved.is_usable || !lp->has_factors || lp->status[column] != LP_BASIC)
        return lp->value;
    double old_lower = lp->lower[column], old_upper = lp->upper[column], tolerance = lp->primal_tolerance;
    lp_set_column_bounds(lp, column, lower, upper);
    lp->objective = lp->value;
    lp->iteration_limit = lp->iterations + (iterations < MOST_ITERATIONS ? iterations : MOST_ITERATIONS);
    lp->is_strong_branching = true;
    verdict result = dual_iterate(lp, cutoff, (stop_signal){0});
    lp->is_strong_branching = false;
    lp->lower[column] = old_lower;
    lp->upper[column] = old_upper;
    lp->primal_tolerance = tolerance;
    lp->has_reduced = true;
    copy_state(lp, true);
    if (lp->dense)
        inverse_copy(&lp->inverse, &lp->saved.inverse);
    else
        lu_rewind(&lp->lu, lp->updates);
    if (result == VERDICT_CUTOFF || (result == VERDICT_INFEASIBLE && !leeway_explains(lp)))
        return INFINITY;
    return isfinite(lp->objective) ? lp->objective : lp->value;
}

const double *lp_tableau_multipliers(lp *lp, int column) {
    int position = 0;
    while (position < lp->rows && lp->head[position] != column)
        position++;
    if (position == lp->rows)
        return NULL;
    basis_row(lp, position);
    double *multipliers = lp->tau;
    memset(multipliers, 0, (size_t)lp->rows * sizeof *multipliers);
    for (int p = 0; p < lp->rho.count; p++) {
        int i = lp->rho.index[p];
        if (fabs(lp->rho.value[p]) >= 1e-13)
            multipliers[i] = lp->rho.value[p] * lp->inverse_scale[lp->columns + i] * lp->scale[column];
    }
    return multipliers;
}

bool lp_row_is_basic(const lp *lp, int row) {
    return lp->status[lp->columns + row] == LP_BASIC;
}

int64_t lp_iterations(const lp *lp) {
    return lp->iterations;
}
