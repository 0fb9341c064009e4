/* The current basis: its factors, and the values and reduced costs that follow from it. */
#include "core/lp/simplex.h"

/* Makes the statuses agree with what the factors could place. */
static void repair(lp *lp, const int *basic, int count) {
    for (int k = 0; k < count; k++)
        lp->status[basic[k]] = LP_FREE;
    for (int i = 0; i < lp->rows; i++) {
        if (lp->head[i] < 0)
            lp->head[i] = lp->columns + i;
        lp->status[lp->head[i]] = LP_BASIC;
        lp->moves[lp->head[i]] = 0;
        lp->weight[lp->head[i]] = 1;
    }
    lp->has_reduced = false;
}

static int64_t inverse_work(const lp *lp) {
    return lp->rows + lp->rows * lp->rows / 16;
}

bool basis_factor(lp *lp) {
    if (!lp->has_columns && !sparse_transpose(&lp->by_column, &lp->by_row, lp->columns))
        return false;
    lp->has_columns = true;
    int *basic = lp->row_pattern, count = 0, open = 0;
    for (int j = 0; j < lp->columns; j++) {
        basic[count] = j;
        count += lp->status[j] == LP_BASIC;
    }
    for (int i = 0; i < lp->rows; i++) {
        lp->head[i] = lp->status[lp->columns + i] == LP_BASIC ? lp->columns + i : -1;
        open += lp->head[i] < 0;
    }
    lp->dense = lp->rows <= INVERSE_MOST_ROWS;
    basis_matrix basis = {&lp->by_column, lp->rows, basic, count, lp->head};
    lp->has_factors = lp->dense ? inverse_build(&lp->inverse, &basis) : lu_build(&lp->lu, &basis);
    lp->updates = 0;
    lp->work += lp->columns + (lp->dense ? 30 * inverse_work(lp) : 0);
    bool whole = open == count;
    for (int i = 0; i < lp->rows; i++)
        whole &= lp->head[i] >= 0;
    if (lp->has_factors && !whole)
        repair(lp, basic, count);
    return lp->has_factors;
}

verdict basis_refresh(lp *lp) {
    lp->has_reduced = true;
    if (!basis_factor(lp))
        return VERDICT_NO_MEMORY;
    if (!lp->has_reduced)
        return VERDICT_NUMERICS;
    lp->has_reduced = false;
    double objective = lp->objective;
    basis_compute_values(lp);
    lp->objective = objective;
    return VERDICT_DONE;
}

void basis_solve(lp *lp, double *vector) {
    if (lp->dense)
        inverse_solve(&lp->inverse, vector);
    else
        lu_solve(&lp->lu, vector);
}

void basis_solve_transposed(lp *lp, double *vector) {
    if (lp->dense)
        inverse_solve_transposed(&lp->inverse, vector);
    else
        lu_solve_transposed(&lp->lu, vector);
}

void basis_row(lp *lp, int position) {
    if (lp->dense)
        inverse_row(&lp->inverse, position, &lp->rho);
    else
        lu_solve_leaving(&lp->lu, position, &lp->rho);
}

void basis_column(lp *lp, int variable, bool with_tau) {
    int row;
    packed column = simplex_column(lp, variable, &row);
    if (lp->dense)
        inverse_solve_column(&lp->inverse, column, &lp->solved);
    else
        lu_solve_entering(&lp->lu, column, with_tau ? lp->rho : (packed){0}, &lp->solved, lp->tau);
}

double basis_pivot(const lp *lp, int position) {
    for (int p = 0; p < lp->solved.count; p++)
        if (lp->solved.index[p] == position)
            return lp->solved.value[p];
    return 0;
}

bool basis_exchange(lp *lp, int position, int entering, double pivot) {
    if (lp->dense)
        inverse_update(&lp->inverse, position, &lp->solved, pivot);
    else
        lp->has_factors = lu_update(&lp->lu, position, pivot);
    lp->head[position] = entering;
    lp->status[entering] = LP_BASIC;
    lp->moves[entering] = 0;
    lp->updates++;
    lp->work += 100 + (lp->dense ? 10 * inverse_work(lp) : 500 + 9 * (int64_t)lp->solved.count);
    return lp->has_factors;
}

bool basis_is_worn(const lp *lp) {
    return lp->dense ? lp->updates >= INVERSE_MOST_UPDATES : lu_is_worn(&lp->lu);
}

void basis_compute_values(lp *lp) {
    double *right = lp->spare, *x = lp->x, objective = 0;
    int columns = lp->columns;
    for (int i = 0; i < lp->rows; i++)
        x[lp->head[i]] = 0;
    for (int i = 0; i < lp->rows; i++) {
        right[i] = -x[columns + i];
        objective += lp->reduced[columns + i] * x[columns + i];
    }
    for (int j = 0; j < columns; j++)
        if (x[j] != 0) {
            sparse_add(&lp->by_column, j, -x[j], right);
            objective += lp->reduced[j] * x[j];
        }
    basis_solve(lp, right);
    for (int i = 0; i < lp->rows; i++)
        x[lp->head[i]] = right[i];
    lp->objective = objective;
}

void basis_compute_reduced(lp *lp) {
    double *y = lp->spare;
    for (int i = 0; i < lp->rows; i++)
        y[i] = lp->cost[lp->head[i]];
    basis_solve_transposed(lp, y);
    memcpy(lp->reduced, lp->cost, (size_t)lp->columns * sizeof(double));
    for (int i = 0; i < lp->rows; i++) {
        lp->reduced[lp->columns + i] = -y[i];
        if (y[i] != 0)
            sparse_add(&lp->by_row, i, -y[i], lp->reduced);
    }
    for (int i = 0; i < lp->rows; i++)
        lp->reduced[lp->head[i]] = 0;
    lp->has_reduced = true;
}
