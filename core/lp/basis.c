/* The current basis: its factors, and the values and reduced costs that follow from it. */
#include "core/lp/simplex.h"

#define NEGLIGIBLE 1e-18
#define LEAST_WEIGHT 1e-6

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

static int64_t solve_work(const lp *lp) {
    const lu *lu = &lp->lu;
    return lp->dense ? lp->rows + lp->rows * lp->rows / 16
                     : lp->rows + ((int64_t)lu->lower.entries + lu->upper.entries + lu->updates.entries) / 2;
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
    lp->has_factors = lp->dense
                          ? inverse_build(&lp->inverse, &lp->by_column, lp->rows, basic, count, lp->head)
                          : lu_build(&lp->lu, &lp->by_column, lp->rows, basic, count, lp->head);
    lp->updates = 0;
    lp->work += 30 * solve_work(lp) + 2 * (int64_t)lp->columns;
    bool whole = open == count;
    for (int i = 0; i < lp->rows; i++)
        whole &= lp->head[i] >= 0;
    if (lp->has_factors && !whole)
        repair(lp, basic, count);
    return lp->has_factors;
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
    size_t size = (size_t)lp->rows * sizeof(double);
    if (lp->dense) {
        memcpy(lp->rho, lp->inverse.entry + (size_t)position * (size_t)lp->inverse.stride, size);
        return;
    }
    memset(lp->rho, 0, size);
    lp->rho[position] = 1;
    lu_solve_transposed(&lp->lu, lp->rho);
}

void basis_column(lp *lp, int variable) {
    double *solved = lp->solved;
    if (!lp->dense) {
        memset(solved, 0, (size_t)lp->rows * sizeof *solved);
        if (variable < lp->columns)
            sparse_add(&lp->by_column, variable, 1, solved);
        else
            solved[variable - lp->columns] = 1;
        lu_solve(&lp->lu, solved);
    } else if (variable < lp->columns) {
        inverse_solve_column(&lp->inverse, &lp->by_column, variable, solved);
    } else {
        inverse_solve_unit(&lp->inverse, variable - lp->columns, solved);
    }
    int count = 0, *pattern = lp->pattern;
    for (int i = 0, rows = lp->rows; i < rows; i++) {
        pattern[count] = i;
        count += fabs(solved[i]) > NEGLIGIBLE;
    }
    lp->pattern_count = count;
}

/* The recurrence of Forrest and Goldfarb, from the exact length of the leaving row. It spends `rho`. */
static void update_weights(lp *lp, int position, int entering) {
    double length = 0, reciprocal = 1 / lp->solved[position];
    for (int i = 0; i < lp->rows; i++)
        length += lp->rho[i] * lp->rho[i];
    lu_solve(&lp->lu, lp->rho);
    for (int p = 0; p < lp->pattern_count; p++) {
        int i = lp->pattern[p];
        double ratio = lp->solved[i] * reciprocal, *weight = &lp->weight[lp->head[i]];
        double updated = *weight + ratio * (ratio * length - 2 * lp->rho[i]);
        *weight = larger(updated, larger(LEAST_WEIGHT, 0.01 * ratio * ratio));
    }
    lp->weight[entering] = larger(length * reciprocal * reciprocal, LEAST_WEIGHT);
}

bool basis_exchange(lp *lp, int position, int entering) {
    if (lp->dense) {
        inverse_update(&lp->inverse, position, lp->solved, lp->pattern, lp->pattern_count);
    } else {
        update_weights(lp, position, entering);
        lp->has_factors = lu_update(&lp->lu, position, lp->solved, lp->pattern, lp->pattern_count);
    }
    lp->head[position] = entering;
    lp->status[entering] = LP_BASIC;
    lp->moves[entering] = 0;
    lp->updates++;
    lp->work += 100 + 10 * solve_work(lp) + lp->columns;
    return lp->has_factors;
}

bool basis_is_worn(const lp *lp) {
    return lp->dense ? lp->updates >= LU_MOST_UPDATES : lu_is_worn(&lp->lu);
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
