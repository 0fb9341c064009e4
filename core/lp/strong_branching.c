#include "core/lp/simplex.h"

/* One scattered change costs as much to undo as this many variables do to copy. */
enum { MOST_ITERATIONS = 50, COPIES_PER_CHANGE = 4 };

static void copy(void *live, void *saved, size_t size, bool goes_back) {
    memcpy(goes_back ? live : saved, goes_back ? saved : live, size);
}

static void copy_state(lp *lp, bool goes_back) {
    snapshot *saved = &lp->saved;
    size_t count = (size_t)lp_variables(lp);
    copy(lp->x, saved->x, count * sizeof(double), goes_back);
    copy(lp->reduced, saved->reduced, count * sizeof(double), goes_back);
    copy(lp->status, saved->status, count, goes_back);
    copy(lp->moves, saved->moves, count, goes_back);
    copy(lp->head, saved->head, (size_t)lp->rows * sizeof(int), goes_back);
    lp->work += 2 * (int64_t)count;
    if (lp->dense)
        return;
    copy(lp->weight, saved->weight, count * sizeof(double), goes_back);
    ranking_clear(&lp->ranking, lp->rows);
}

static void note_positions(snapshot *saved, packed changes) {
    for (int p = 0; p < changes.count; p++)
        saved->changed[saved->changed_count++] = ~changes.index[p];
}

void snapshot_note(lp *lp, bool has_flips) {
    snapshot *saved = &lp->saved;
    packed flipped = has_flips ? lp->flipped : (packed){0};
    int64_t count = (int64_t)saved->changed_count + lp->row_count + lp->solved.count + flipped.count;
    if (saved->changed_count < 0 || lp->row_count < 0 || count > lp_variables(lp) / COPIES_PER_CHANGE) {
        saved->changed_count = -1;
        return;
    }
    note_positions(saved, lp->solved);
    note_positions(saved, flipped);
    for (int p = 0; p < lp->row_count; p++)
        saved->changed[saved->changed_count++] = lp->row_pattern[p];
}

static void undo_changes(lp *lp) {
    const snapshot *saved = &lp->saved;
    for (int c = 0; c < saved->changed_count; c++) {
        int k = saved->changed[c];
        if (k < 0) {
            ranking_set(&lp->ranking, ~k, 0);
            k = lp->head[~k] = saved->head[~k];
        }
        lp->x[k] = saved->x[k];
        lp->reduced[k] = saved->reduced[k];
        lp->weight[k] = saved->weight[k];
        lp->status[k] = saved->status[k];
        lp->moves[k] = saved->moves[k];
    }
    lp->work += 5 * (int64_t)saved->changed_count;
}

static void restore(lp *lp) {
    if (lp->saved.changed_count < 0)
        copy_state(lp, true);
    else
        undo_changes(lp);
    lp->updates = lp->saved.updates;
    lp->has_reduced = true;
    if (lp->dense)
        inverse_copy(&lp->inverse, &lp->saved.inverse);
    else
        lu_rewind(&lp->lu, lp->updates);
}

static void start_from(lp *lp, int column) {
    snapshot *saved = &lp->saved;
    saved->changed_count = lp->dense ? -1 : 1;
    saved->changed[0] = ~saved->position_of[column];
    if (!lp->dense)
        dual_rank(lp, saved->position_of[column]);
}

bool snapshot_resize(snapshot *saved, int size) {
    return GROW(saved->x, size) && GROW(saved->reduced, size) && GROW(saved->weight, size) &&
           GROW(saved->status, size) && GROW(saved->moves, size) && GROW(saved->head, size) &&
           GROW(saved->position_of, size) && GROW(saved->changed, size);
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
    saved->updates = lp->updates;
    for (int i = 0; i < lp->rows; i++)
        saved->position_of[lp->head[i]] = i;
    copy_state(lp, false);
    return !lp->dense || inverse_copy(&saved->inverse, &lp->inverse);
}

double lp_strong_branch(lp *lp, int column, double lower, double upper, double cutoff, int iterations) {
    if (!lp->saved.is_usable || !lp->has_factors || lp->status[column] != LP_BASIC)
        return lp->value;
    double old_lower = lp->lower[column], old_upper = lp->upper[column], tolerance = lp->primal_tolerance;
    lp_set_column_bounds(lp, column, lower, upper);
    start_from(lp, column);
    lp->objective = lp->value;
    lp->iteration_limit = lp->iterations + (iterations < MOST_ITERATIONS ? iterations : MOST_ITERATIONS);
    lp->is_strong_branching = true;
    verdict result = dual_iterate(lp, cutoff, (stop_signal){0});
    lp->is_strong_branching = false;
    lp->lower[column] = old_lower;
    lp->upper[column] = old_upper;
    lp->primal_tolerance = tolerance;
    restore(lp);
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

int64_t lp_primal_iterations(const lp *lp) {
    return lp->primal_iterations;
}
