/* Loading, scaling and editing an lp, and reading its answer in the caller's units. */
#include "core/lp/simplex.h"

/* A matrix whose entries are all within this factor of 1 is left as it is. */
#define WELL_SCALED 64.0
/* Entries further than this below the largest of their row or column do not sway its scale. */
#define WIDEST_SPREAD 0x1p-24

lp *lp_new(void) {
    return calloc(1, sizeof(lp));
}

static bool resize(lp *lp, int m, int n) {
    return GROW(lp->scale, n) && GROW(lp->inverse_scale, n) && GROW(lp->cost, n) && GROW(lp->lower, n) &&
           GROW(lp->upper, n) && GROW(lp->phase_lower, n) && GROW(lp->phase_upper, n) && GROW(lp->x, n) &&
           GROW(lp->reduced, n) && GROW(lp->weight, n) && GROW(lp->status, n) && GROW(lp->moves, n) &&
           GROW(lp->alpha, n) && GROW(lp->row_pattern, n) && GROW(lp->breakpoints, n) && GROW(lp->proof, n) &&
           GROW(lp->pinned, n) && GROW(lp->forcing, m) && GROW(lp->sizes, n) && GROW(lp->counted, n) &&
           GROW(lp->values, n) && GROW(lp->reduced_costs, n) && GROW(lp->head, m) &&
           packed_resize(&lp->rho, m) && packed_resize(&lp->solved, m) && packed_resize(&lp->flipped, m) &&
           GROW(lp->spare, m) && GROW(lp->tau, m) && GROW(lp->row_sums, m) &&
           ranking_resize(&lp->ranking, n) && GROW(lp->devex, n) && GROW(lp->priced, n) && GROW(lp->y, m) &&
           GROW(lp->leeway, n) && GROW(lp->yielded, n) && GROW(lp->activities, m) && GROW(lp->duals, m);
}

void lp_free(lp *lp) {
    if (!lp)
        return;
    resize(lp, ARRAY_RELEASE, ARRAY_RELEASE);
    snapshot_resize(&lp->saved, ARRAY_RELEASE);
    sparse_release(&lp->by_row);
    sparse_release(&lp->by_column);
    inverse_release(&lp->inverse);
    inverse_release(&lp->saved.inverse);
    lu_release(&lp->lu);
    free(lp);
}

static bool reserve(lp *lp, int rows, int columns) {
    size_t variables = (size_t)rows + (size_t)columns;
    if (rows < lp->row_capacity && variables < (size_t)lp->capacity)
        return true;
    int m = array_capacity_for(lp->row_capacity, (size_t)rows + 1),
        n = array_capacity_for(lp->capacity, variables + 1);
    if (!resize(lp, m, n))
        return false;
    lp->row_capacity = m;
    lp->capacity = n;
    return true;
}

/* The power of two near the geometric mean of a vector's extreme magnitudes. */
static double typical_size(double smallest, double largest) {
    if (largest == 0)
        return 1;
    double mean = clamped(1.4 * sqrt(larger(smallest, WIDEST_SPREAD * largest) * largest), 0x1p-100, 0x1p100);
    uint64_t bits;
    memcpy(&bits, &mean, sizeof bits);
    bits &= UINT64_C(0x7ff) << 52;
    memcpy(&mean, &bits, sizeof bits);
    return mean;
}

static void choose_row_scale(lp *lp, int row) {
    const sparse *rows = &lp->by_row;
    double smallest = INFINITY, largest = 0;
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++) {
        double size = fabs(rows->value[e]) * lp->scale[rows->index[e]];
        smallest = smaller(smallest, size);
        largest = larger(largest, size);
    }
    lp->scale[lp->columns + row] = typical_size(smallest, largest);
    lp->inverse_scale[lp->columns + row] = 1 / lp->scale[lp->columns + row];
}

static void choose_column_scales(lp *lp) {
    const sparse *rows = &lp->by_row;
    double *smallest = lp->alpha, *largest = lp->proof;
    for (int j = 0; j < lp->columns; j++) {
        smallest[j] = INFINITY;
        largest[j] = 0;
    }
    for (int i = 0; i < lp->rows; i++)
        for (int e = rows->start[i]; e < rows->start[i + 1]; e++) {
            int j = rows->index[e];
            double size = fabs(rows->value[e]) * lp->inverse_scale[lp->columns + i];
            smallest[j] = smaller(smallest[j], size);
            largest[j] = larger(largest[j], size);
        }
    for (int j = 0; j < lp->columns; j++) {
        lp->inverse_scale[j] = clamped(typical_size(smallest[j], largest[j]), 0x1p-20, 0x1p20);
        lp->scale[j] = 1 / lp->inverse_scale[j];
    }
}

static void scale_row(lp *lp, int row) {
    sparse *rows = &lp->by_row;
    choose_row_scale(lp, row);
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++)
        rows->value[e] *= lp->scale[rows->index[e]] * lp->inverse_scale[lp->columns + row];
}

static void scale_matrix(lp *lp) {
    double smallest = 1, largest = 1;
    for (int e = 0; e < lp->by_row.entries; e++) {
        smallest = smaller(smallest, fabs(lp->by_row.value[e]));
        largest = larger(largest, fabs(lp->by_row.value[e]));
    }
    if (largest <= WELL_SCALED && smallest >= 1 / WELL_SCALED)
        return;
    for (int pass = 0; pass < 2; pass++) {
        for (int i = 0; i < lp->rows; i++)
            choose_row_scale(lp, i);
        choose_column_scales(lp);
    }
    for (int i = 0; i < lp->rows; i++)
        scale_row(lp, i);
}

static void start_variable(lp *lp, int k) {
    lp->scale[k] = lp->inverse_scale[k] = lp->weight[k] = 1;
    lp->cost[k] = lp->x[k] = lp->reduced[k] = lp->leeway[k] = 0;
    lp->priced[k] = 0;
    lp->status[k] = k < lp->columns ? LP_FREE : LP_BASIC;
}

bool lp_load(lp *lp, const program *program) {
    lp->rows = lp->columns = 0;
    lp->has_columns = lp->has_factors = lp->has_reduced = lp->has_point = false;
    if (!reserve(lp, program->rows, program->columns) ||
        !sparse_assign(&lp->by_row, program->rows, program->start, program->index, program->value))
        return false;
    lp->rows = program->rows;
    lp->columns = program->columns;
    lp->iterations = lp->primal_iterations = 0;
    lp->random = 1;
    lp->is_cold = true;
    lp->step_reach = 0;
    for (int k = 0; k < lp_variables(lp); k++)
        start_variable(lp, k);
    scale_matrix(lp);
    lp->work += 20 * (int64_t)lp->by_row.entries;
    lp_reload_vectors(lp, program);
    return true;
}

void lp_reload_vectors(lp *lp, const program *program) {
    for (int j = 0; j < lp->columns; j++) {
        lp_set_cost(lp, j, program->cost[j]);
        lp_set_column_bounds(lp, j, program->lower[j], program->upper[j]);
        lp->leeway[j] = program->leeway > 0 ? column_leeway(program, j) * lp->inverse_scale[j] : 0;
    }
    for (int i = 0; i < program->rows && i < lp->rows; i++) {
        lp_set_row_bounds(lp, i, program->row_lower[i], program->row_upper[i]);
        lp_set_row_leeway(lp, i, program->leeway);
    }
}

void lp_set_cost(lp *lp, int column, double cost) {
    double scaled = cost * lp->scale[column];
    lp->has_reduced &= scaled == lp->cost[column];
    lp->cost[column] = scaled;
}

void lp_set_column_bounds(lp *lp, int column, double lower, double upper) {
    lower *= lp->inverse_scale[column];
    upper *= lp->inverse_scale[column];
    if (lp->has_point)
        lp->has_point = lower == lp->lower[column] && upper == lp->upper[column];
    lp->lower[column] = lower;
    lp->upper[column] = upper;
}

void lp_set_row_bounds(lp *lp, int row, double lower, double upper) {
    lp_set_column_bounds(lp, lp->columns + row, -upper, -lower);
}

bool lp_add_row(lp *lp, int count, const int *index, const double *value, double lower, double upper) {
    if (!reserve(lp, lp->rows + 1, lp->columns) || !sparse_reserve(&lp->by_row, 1, count))
        return false;
    for (int e = 0; e < count; e++)
        if (value[e] != 0)
            sparse_push(&lp->by_row, index[e], value[e]);
    sparse_close(&lp->by_row);
    int row = lp->rows++;
    lp->has_point = false;
    start_variable(lp, lp->columns + row);
    scale_row(lp, row);
    lp_set_row_bounds(lp, row, lower, upper);
    lp->has_columns = lp->has_factors = false;
    return true;
}

void lp_remove_rows(lp *lp, const bool *remove) {
    int to = lp->columns;
    for (int from = lp->columns; from < lp_variables(lp); from++) {
        if (remove[from - lp->columns]) {
            lp->has_reduced &= lp->status[from] == LP_BASIC;
            continue;
        }
        double *arrays[] = {lp->scale, lp->inverse_scale, lp->lower,  lp->upper,
                            lp->x,     lp->reduced,       lp->weight, lp->leeway};
        for (size_t a = 0; a < sizeof arrays / sizeof arrays[0]; a++)
            arrays[a][to] = arrays[a][from];
        lp->status[to++] = lp->status[from];
    }
    if (to == lp_variables(lp))
        return;
    sparse_remove(&lp->by_row, remove);
    lp->rows = to - lp->columns;
    lp->has_columns = lp->has_factors = false;
}

int lp_rows(const lp *lp) {
    return lp->rows;
}

const double *lp_values(const lp *lp) {
    return lp->values;
}

const double *lp_activities(const lp *lp) {
    return lp->activities;
}

double lp_objective(const lp *lp) {
    return lp->value;
}

const double *lp_duals(lp *lp) {
    for (int i = 0; i < lp->rows; i++)
        lp->duals[i] = lp->y[i] * lp->inverse_scale[lp->columns + i];
    return lp->duals;
}

const double *lp_reduced_costs(lp *lp) {
    for (int j = 0; j < lp->columns; j++)
        lp->reduced_costs[j] = lp->proof[j] * lp->inverse_scale[j];
    return lp->reduced_costs;
}

double lp_bound(lp *lp) {
    return lp->bound;
}
