#include "core/risk/bounds.h"

#include <float.h>
#include <math.h>

#include "core/base/array.h"
#include "core/base/propagation.h"
#include "core/base/tolerance.h"

/* Past this a term would swallow the others of its row, and be of no use as a big-M. */
#define LARGEST_TERM 1e11
enum { BASE_ROUNDS = 8 };

typedef struct {
    const proxilp_model *model;
    proxilp_row_reader *reader;
    column_bounds *bounds;
    double *cost; /* minimised, and not weighed */
    bool *integer;
    /* No row needs the column above the one, or below the other. */
    double *highest_need, *lowest_need;
    bool moved;
} propagation;

static long double least_term(const column_bounds *bounds, int column, double coefficient) {
    long double term = (long double)coefficient * (coefficient > 0 ? bounds->lower : bounds->upper)[column];
    return fabsl(term) <= LARGEST_TERM ? term : -INFINITY;
}

least_activity bounds_least_activity(const column_bounds *bounds, model_row row, int sign) {
    least_activity least = {0};
    for (int k = 0; k < row.count; k++) {
        long double term = least_term(bounds, row.index[k], sign * row.value[k]);
        if (isfinite(term))
            least.sum += term;
        else if (least.unbounded++ == 0)
            least.culprit = k;
    }
    return least;
}

static long double least_of_others(least_activity least, long double term) {
    if (least.unbounded > !isfinite(term))
        return -INFINITY;
    return isfinite(term) ? least.sum - term : least.sum;
}

static void note_move(void *context, int column, double direction) {
    (void)column;
    (void)direction;
    ((propagation *)context)->moved = true;
}

/* Bounds never cross, or those of an infeasible model would chase each other. */
static void cap(propagation *p, int j, double value) {
    if (p->integer[j])
        value = floor(value + TOLERANCE_CHECK_ABSOLUTE);
    value = fmax(value, p->bounds->lower[j]);
    if (isfinite(value) && value < p->bounds->upper[j]) {
        p->bounds->upper[j] = value;
        p->moved = true;
    }
}

static void prop_up(propagation *p, int j, double value) {
    if (p->integer[j])
        value = ceil(value - TOLERANCE_CHECK_ABSOLUTE);
    value = fmin(value, p->bounds->upper[j]);
    if (isfinite(value) && value > p->bounds->lower[j]) {
        p->bounds->lower[j] = value;
        p->moved = true;
    }
}

/* Whole numbers need no margin for rounding, which would put noise in the big-Ms. */
static void propagate(propagation *p, model_row row) {
    double *lower = p->bounds->lower, *upper = p->bounds->upper;
    bool whole = row.lower == floor(row.lower) && row.upper == floor(row.upper);
    for (int k = 0; k < row.count; k++) {
        int j = row.index[k];
        whole &=
            row.value[k] == floor(row.value[k]) && lower[j] == floor(lower[j]) && upper[j] == floor(upper[j]);
    }
    domain columns = {lower,
                      upper,
                      p->integer,
                      TOLERANCE_SMALL_MISS,
                      .on_change = note_move,
                      .context = p,
                      .largest = DBL_MAX};
    propagate_row(&columns, (linear_row){row.count, row.index, row.value, row.lower, row.upper, whole});
    /* A side out of reach, if only by a small miss, gives no bounds there, and a big-M could then be missing.
     */
    for (int sign = -1; sign <= 1; sign += 2) {
        least_activity least = bounds_least_activity(p->bounds, row, sign);
        for (int k = 0; !least.unbounded && least.sum > -side_of(row, -sign) && k < row.count; k++)
            if (sign * row.value[k] > 0)
                cap(p, row.index[k], -INFINITY);
            else
                prop_up(p, row.index[k], INFINITY);
    }
}

/* Notes the value from which each column meets the side whatever the others are. */
static void note_needs(propagation *p, model_row row, int sign, bool in_the_mean) {
    least_activity least = bounds_least_activity(p->bounds, row, sign);
    for (int k = 0; k < row.count; k++) {
        int j = row.index[k];
        double coefficient = sign * row.value[k];
        /* In the mean, one node may have to make up for all the others. */
        long double others =
            in_the_mean ? -INFINITY : least_of_others(least, least_term(p->bounds, j, coefficient));
        double need = (double)((side_of(row, sign) - others) / coefficient);
        if (coefficient > 0)
            p->highest_need[j] = fmax(p->highest_need[j], p->integer[j] ? ceil(need) : need);
        else
            p->lowest_need[j] = fmin(p->lowest_need[j], p->integer[j] ? floor(need) : need);
    }
}

static void read_rows(propagation *p) {
    for (int i = 0; i < p->model->rows; i++) {
        model_row row = model_read_row(p->reader, i);
        const model_soft_row *soft = model_find_soft_row(p->model, i);
        for (int sign = -1; sign <= 1; sign += 2)
            if (isfinite(side_of(row, sign)))
                note_needs(p, row, sign, soft && soft->chance == IN_THE_MEAN);
        if (!soft)
            propagate(p, row);
    }
}

/* A column that gains nothing by growing need not pass what its rows ask for. */
static void run_round(propagation *p) {
    for (int j = 0; j < p->model->columns; j++) {
        p->highest_need[j] = -INFINITY;
        p->lowest_need[j] = INFINITY;
    }
    read_rows(p);
    for (int j = 0; j < p->model->columns; j++) {
        if (p->cost[j] >= 0)
            cap(p, j, p->highest_need[j]);
        if (p->cost[j] <= 0)
            prop_up(p, j, p->lowest_need[j]);
    }
}

static void read_columns(propagation *p, const solve_settings *settings) {
    const proxilp_model *model = p->model;
    double *lower = p->bounds->lower, *upper = p->bounds->upper;
    proxilp_model_get_columns(model, 0, model->columns, NULL, lower, upper, p->integer);
    for (int n = 0; n < model->tree.nodes; n++)
        model_node_costs(model, n, p->cost + model_get_node(model, n).first_column);
    for (int j = 0; j < model->columns; j++) {
        p->cost[j] = model->maximise ? -p->cost[j] : p->cost[j];
        p->integer[j] &= !settings->relaxed;
        lower[j] = p->integer[j] ? ceil(lower[j] - TOLERANCE_CHECK_ABSOLUTE) : lower[j];
        upper[j] = p->integer[j] ? floor(upper[j] + TOLERANCE_CHECK_ABSOLUTE) : upper[j];
    }
    for (int k = 0; k < settings->fixed_count; k++)
        lower[settings->fixed[k].column] = upper[settings->fixed[k].column] = settings->fixed[k].value;
}

bool bounds_derive(const solve_settings *settings, column_bounds *bounds) {
    const proxilp_model *model = &settings->model;
    size_t columns = (size_t)model->columns;
    *bounds = (column_bounds){array_new(columns, sizeof(double)), array_new(columns, sizeof(double))};
    propagation p = {.model = model,
                     .reader = proxilp_row_reader_new(model),
                     .bounds = bounds,
                     .cost = array_new(columns, sizeof(double)),
                     .integer = array_new(columns, sizeof(bool)),
                     .highest_need = array_new(columns, sizeof(double)),
                     .lowest_need = array_new(columns, sizeof(double)),
                     .moved = true};
    bool allocated =
        bounds->lower && bounds->upper && p.reader && p.cost && p.integer && p.highest_need && p.lowest_need;
    if (allocated)
        read_columns(&p, settings);
    for (int round = 0; allocated && p.moved && round < BASE_ROUNDS + 2 * model->tree.stages; round++) {
        p.moved = false;
        run_round(&p);
    }
    proxilp_row_reader_free(p.reader);
    free(p.cost);
    free(p.integer);
    free(p.highest_need);
    free(p.lowest_need);
    return allocated;
}

void bounds_release(column_bounds *bounds) {
    free(bounds->lower);
    free(bounds->upper);
    *bounds = (column_bounds){0};
}
