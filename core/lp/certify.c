/* Turns a basis into claims that hold whatever the iterations did. Any multipliers y prove the bound
 * sum of min (cost - yA)_k x_k over the variables' ranges (Neumaier and Shcherbina), so only the rounding
 * of that sum has to be tracked. */
#include "core/lp/simplex.h"

#include <float.h>

/* Within this many times its value, a bound is always charged for. Further off, a reduced cost that
 * rounding explains counts as zero. */
#define NEAR_BOUND 1e4
/* A reduced cost of this share of its terms has lost few digits to cancellation. */
#define CLEAR_SHARE 1e-3

typedef struct {
    long double sum;
    double error;
    double worst;    /* the largest wrong sign that rounding does not explain */
    bool is_blurred; /* a basic variable's reduced cost is not what it should be */
} dual_sum;

static inline void count_variable(lp *lp, dual_sum *tally, int k, long double exact, double noise,
                                  double error) {
    double reduced = (double)exact, lower = lp->lower[k], upper = lp->upper[k];
    double side = reduced > 0 ? lower : upper;
    if (fabs(reduced) <= noise) {
        double x = clamped(lp->x[k], lower, upper), reach = lp->inverse_scale[k] + fabs(x);
        if (!(fabs(side - x) <= NEAR_BOUND * reach))
            side = x;
        tally->error += (fabs(reduced) + error) * reach;
        if (fabs(reduced) <= error && upper - lower <= NEAR_BOUND * reach)
            tally->error += 2 * error * (upper - lower);
        reduced = 0;
    } else if (lp->status[k] == LP_BASIC) {
        tally->is_blurred = true;
    } else if (side != lp->x[k]) {
        tally->worst = larger(tally->worst, fabs(reduced));
    }
    lp->proof[k] = reduced;
    if (side != 0) {
        tally->sum += exact * side;
        tally->error += error * fabs(side) + (double)LDBL_EPSILON * fabs((double)tally->sum);
    }
}

/* Drops the multipliers that are rounding, or that lean on a side which a row lacks. */
static double count_rows(lp *lp, dual_sum *tally) {
    double largest = 0;
    for (int i = 0; i < lp->rows; i++)
        largest = larger(largest, fabs(lp->y[i]));
    double floor = lp->noise * largest / 8;
    for (int i = 0; i < lp->rows; i++) {
        int k = lp->columns + i;
        double y = lp->y[i], side = y < 0 ? lp->lower[k] : lp->upper[k];
        lp->proof[k] = 0;
        if (y != 0 && fabs(y) <= floor && side != lp->x[k] && (lp->status[k] != LP_BASIC || isinf(side))) {
            lp->y[i] = 0;
        } else if (y != 0) {
            count_variable(lp, tally, k, -y, 0, (double)LDBL_EPSILON * fabs(y));
        }
    }
    return floor;
}

/* Writes the reduced costs in plain doubles to `proof`, and the magnitudes behind them to `sizes`. */
static void estimate_reduced_costs(lp *lp, bool with_costs) {
    double *restrict reduced = lp->proof, *restrict sizes = lp->sizes;
    const sparse *rows = &lp->by_row;
    for (int j = 0; j < lp->columns; j++) {
        reduced[j] = with_costs ? lp->cost[j] : 0;
        sizes[j] = fabs(reduced[j]);
    }
    for (int i = 0; i < lp->rows; i++) {
        double y = lp->y[i];
        for (int e = rows->start[i], end = y != 0 ? rows->start[i + 1] : e; e < end; e++) {
            reduced[rows->index[e]] -= y * rows->value[e];
            sizes[rows->index[e]] += fabs(y * rows->value[e]);
        }
    }
}

/* Most columns rest on a bound of zero that their reduced cost clearly asks for, and so add nothing. */
static int list_columns_that_count(const lp *lp, int *list) {
    int count = 0;
    for (int j = 0; j < lp->columns; j++) {
        double reduced = lp->proof[j], side = (reduced > 0 ? lp->lower : lp->upper)[j];
        bool is_clear = (fabs(reduced) > CLEAR_SHARE * lp->sizes[j]) & (side == 0) & (lp->x[j] == 0) &
                        (lp->status[j] != LP_BASIC);
        list[count] = j;
        count += !is_clear & (lp->sizes[j] != 0);
    }
    return count;
}

static dual_sum prove(lp *lp, bool with_costs) {
    dual_sum tally = {0};
    double floor = count_rows(lp, &tally);
    estimate_reduced_costs(lp, with_costs);
    int count = list_columns_that_count(lp, lp->counted);
    const int *start = lp->by_column.start, *index = lp->by_column.index;
    const double *value = lp->by_column.value, *y = lp->y;
    for (int p = 0; p < count; p++) {
        int j = lp->counted[p];
        double size = lp->sizes[j], length = 0;
        long double exact = with_costs ? lp->cost[j] : 0;
        for (int e = start[j]; e < start[j + 1]; e++) {
            exact -= (long double)y[index[e]] * value[e];

            length = larger(length, fabs(value[e]));
        }
        double error = (start[j + 1] - start[j] + 2) * (double)LDBL_EPSILON * size;
        count_variable(lp, &tally, j, exact, lp->noise * size + floor * length + error, error);
    }
    long double safe = tally.sum - tally.error;
    lp->bound = safe > -DBL_MAX ? (double)safe : -INFINITY;
    if (lp->bound > safe)
        lp->bound -= DBL_EPSILON * fabs(lp->bound);
    return tally;
}

/* One step of iterative refinement of yB = the basic costs, or of yB = -sign at `position` alone. */
static void refine_duals(lp *lp, int position, double sign) {
    const sparse *columns = &lp->by_column;
    for (int i = 0; i < lp->rows; i++) {
        int k = lp->head[i];
        long double residual = position < 0 ? lp->cost[k] : i == position ? -sign : 0;
        if (k >= lp->columns)
            residual -= lp->y[k - lp->columns];
        else
            for (int e = columns->start[k]; e < columns->start[k + 1]; e++)
                residual -= (long double)lp->y[columns->index[e]] * columns->value[e];
        lp->spare[i] = (double)residual;
    }
    basis_solve_transposed(lp, lp->spare);
    for (int i = 0; i < lp->rows; i++)
        lp->y[i] += lp->spare[i];
}

static void zero_basic_rows(lp *lp, int except) {
    for (int i = 0; i < lp->rows; i++)
        if (lp->head[i] >= lp->columns && i != except)
            lp->y[lp->head[i] - lp->columns] = 0;
}

double certify_duals(lp *lp) {
    for (int i = 0; i < lp->rows; i++)
        lp->y[i] = lp->cost[lp->head[i]];
    basis_solve_transposed(lp, lp->y);
    for (int attempt = 0;; attempt++) {
        zero_basic_rows(lp, -1);
        dual_sum tally = prove(lp, true);
        if (attempt == 2 || (!tally.is_blurred && (attempt == 1 || tally.worst == 0)))
            return tally.is_blurred ? INFINITY : tally.worst;
        refine_duals(lp, -1, 0);
    }
}

bool certify_infeasible(lp *lp, int position, double sign) {
    memset(lp->y, 0, (size_t)lp->rows * sizeof(double));
    for (int p = 0; p < lp->rho.count; p++)
        lp->y[lp->rho.index[p]] = -sign * lp->rho.value[p];
    for (int attempt = 0; attempt < 2; attempt++) {
        if (attempt)
            refine_duals(lp, position, sign);
        zero_basic_rows(lp, position);
        prove(lp, false);
        if (lp->bound > 0)
            break;
    }
    /* Data that were rounded on their way here can miss by this much. */
    double size = 0;
    for (int k = 0; k < lp_variables(lp) && lp->bound > 0; k++)
        if (lp->proof[k] != 0)
            size += fabs(lp->proof[k] * (lp->proof[k] > 0 ? lp->lower[k] : lp->upper[k]));
    return lp->bound > 2 * DBL_EPSILON * size && lp->bound > 0.5 * lp->primal_tolerance;
}

/* Fills the values and their cost, and sums the rows. Most columns are zero, so it goes by columns. */
static void sum_rows(lp *lp) {
    double *restrict point = lp->alpha;
    int *restrict listed = lp->counted, count = 0;
    for (int j = 0, end = lp->columns; j < end; j++) {
        double value = point[j] = clamped(lp->x[j], lp->lower[j], lp->upper[j]);
        lp->values[j] = value * lp->scale[j];
        listed[count] = j;
        count += value != 0;
    }
    twin *restrict sums = lp->row_sums;
    memset(sums, 0, (size_t)lp->rows * sizeof *sums);
    long double cost = 0;
    for (int p = 0; p < count; p++) {
        packed column = packed_view(&lp->by_column, listed[p]);
        double value = point[listed[p]];
        cost += (long double)lp->cost[listed[p]] * value;
        for (int e = 0; e < column.count; e++) {
            double term = column.value[e] * value;
            sums[column.index[e]] += (twin){term, fabs(term)};
        }
    }
    lp->value = (double)cost;
}

static double measure_point(lp *lp) {
    double worst = 0;
    bool is_loose = false;
    sum_rows(lp);
    for (int i = 0; i < lp->rows; i++) {
        int k = lp->columns + i;
        double activity = lp->row_sums[i][0], size = lp->row_sums[i][1];
        lp->activities[i] = activity * lp->scale[k];
        double miss = larger(lp->lower[k] + activity, -activity - lp->upper[k]) * lp->scale[k];
        if (!(miss <= TOLERANCE_FEASIBLE))
            worst = larger(worst, miss / row_allowance(size * lp->scale[k]));
        /* A tight row that is off by more than rounding would spoil the objective. */
        is_loose |= (lp->status[k] != LP_BASIC) & (fabs(activity + lp->x[k]) > 1e-14 * (size + 1));
    }
    worst = larger(worst, is_loose);
    return isfinite(lp->value) ? worst : INFINITY;
}

static void refine_values(lp *lp) {
    const sparse *rows = &lp->by_row;
    for (int i = 0; i < lp->rows; i++) {
        /* The residual of a basic row moves no column. */
        lp->spare[i] = 0;
        if (lp->status[lp->columns + i] == LP_BASIC)
            continue;
        long double residual = lp->x[lp->columns + i];
        for (int e = rows->start[i]; e < rows->start[i + 1]; e++)
            residual += (long double)rows->value[e] * lp->x[rows->index[e]];
        lp->spare[i] = (double)residual;
    }
    basis_solve(lp, lp->spare);
    for (int i = 0; i < lp->rows; i++)
        lp->x[lp->head[i]] -= lp->spare[i];
}

double certify_point(lp *lp) {
    double worst = measure_point(lp);
    if (worst < 1)
        return worst;
    refine_values(lp);
    return measure_point(lp);
}

bool certify_ray(lp *lp) {
    const sparse *rows = &lp->by_row;
    double *ray = lp->alpha, largest = 0, cost = 0, cost_size = 0;
    refine_values(lp);
    for (int j = 0; j < lp->columns; j++) {
        ray[j] = clamped(lp->x[j], isinf(lp->lower[j]) ? -INFINITY : 0, isinf(lp->upper[j]) ? INFINITY : 0);
        largest = larger(largest, fabs(ray[j]));
    }
    for (int j = 0; j < lp->columns; j++) {
        ray[j] = fabs(ray[j]) > 1e-15 * largest ? ray[j] : 0;
        cost += lp->cost[j] * ray[j];
        cost_size += fabs(lp->cost[j] * ray[j]);
    }
    for (int i = 0; i < lp->rows; i++) {
        double slack = -sparse_dot(rows, i, ray), size = 0;
        for (int e = rows->start[i]; e < rows->start[i + 1]; e++)
            size += fabs(rows->value[e] * ray[rows->index[e]]);
        if (fabs(slack) > 1e-14 * size && !isinf((slack < 0 ? lp->lower : lp->upper)[lp->columns + i]))
            return false;
    }
    return cost < -1e-14 * cost_size;
}
