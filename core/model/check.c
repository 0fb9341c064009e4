#include "core/model/check.h"

#include "core/model/data.h"
#include "proxilp/solve.h"

typedef __int128 int128;

typedef struct {
    const double *x;
    const int64_t *whole;
    const bool *integer;
    point_miss *miss;
} point;

/* Integer terms are added exactly, apart from the others, so that they cancel without a trace. */
typedef struct {
    int128 exact;
    long double rest;
    bool has_rest;
} sum;

enum { CHUNK = 512 };

static bool is_integer_column(const point *point, int j) {
    return point->integer && point->integer[j];
}

static inline bool add_exactly(int128 *total, double factor, int64_t value) {
    int128 term, next;
    if (fabs(factor) < 0x1p63 && factor == (double)(int64_t)factor)
        term = (int128)(int64_t)factor * value;
    else if (fabs(factor) < 0x1p63 || fabs(factor) >= 0x1p126 ||
             __builtin_mul_overflow((int128)factor, value, &term))
        return value == 0 && is_whole(factor);
    if (__builtin_add_overflow(*total, term, &next))
        return false;
    *total = next;
    return true;
}

static inline void add_term(sum *sum, double factor, const point *point, int j) {
    bool integer = is_integer_column(point, j);
    if (integer && add_exactly(&sum->exact, factor, point->whole[j]))
        return;
    sum->rest += (long double)factor * (integer ? (long double)point->whole[j] : point->x[j]);
    sum->has_rest = true;
}

/* Bounds are under 1e20, so an integer one fits. */
static int128 exact_bound(double bound) {
    return fabs(bound) < 0x1p63 ? (int64_t)bound : (int128)bound;
}

static bool exactly_within(int128 value, double lower, double upper) {
    return (isinf(lower) || value >= exact_bound(lower)) && (isinf(upper) || value <= exact_bound(upper));
}

static bool nearly_within(long double value, long double magnitude, double lower, double upper) {
    long double slack = TOLERANCE_CHECK_ABSOLUTE + TOLERANCE_CHECK_RELATIVE * magnitude;
    return isfinite(value) && value >= lower - slack && value <= upper + slack;
}

static void note_miss(const point *point, bool is_row, int index, double amount, double size,
                      double largest) {
    point->miss->has_noise |= amount > TOLERANCE_CLEAN * fmin(1, largest);
    if (!(amount > TOLERANCE_CLEAN * fmin(1, largest) + TOLERANCE_CLEAN_RELATIVE * size))
        return;
    point_miss *worst = point->miss;
    if (amount > worst->amount)
        *worst = (point_miss){worst->count, index, is_row, true, amount};
    worst->count++;
}

static bool column_holds(const point *point, int j, double lower, double upper) {
    if (point->x[j] < lower || point->x[j] > upper)
        note_miss(point, false, j, fmax(lower - point->x[j], point->x[j] - upper), fabs(point->x[j]), 1);
    if (!is_integer_column(point, j))
        return nearly_within(point->x[j], fabs(point->x[j]), lower, upper);
    if (is_whole(lower) && is_whole(upper))
        return exactly_within(point->whole[j], lower, upper);
    return nearly_within((long double)point->whole[j], 0, lower, upper);
}

static bool row_holds(const proxilp_model *model, const point *point, int i, model_row row) {
    sum activity = {0};
    for (int k = 0; k < row.count; k++)
        add_term(&activity, row.value[k], point, row.index[k]);
    if (!activity.has_rest && is_whole(row.lower) && is_whole(row.upper))
        return exactly_within(activity.exact, row.lower, row.upper);
    if (model->pure_integer && point->integer) /* past 128 bits nothing can be shown */
        return isinf(row.lower) && isinf(row.upper);
    long double value = (long double)activity.exact + activity.rest, magnitude = 0;
    if (isfinite(value) && value >= row.lower && value <= row.upper)
        return true;
    double largest = row.count == 0;
    for (int k = 0; k < row.count; k++) {
        magnitude += fabsl((long double)row.value[k] * point->x[row.index[k]]);
        largest = fmax(largest, fabs(row.value[k]));
    }
    note_miss(point, true, i, (double)fmaxl(row.lower - value, value - row.upper), (double)magnitude,
              largest);
    return nearly_within(value, magnitude, row.lower, row.upper);
}

static point_report check_columns(const proxilp_model *model, const point *point) {
    double cost[CHUNK], lower[CHUNK], upper[CHUNK];
    sum total = {0};
    for (int first = 0; first < model->columns; first += CHUNK) {
        int count = model->columns - first < CHUNK ? model->columns - first : CHUNK;
        proxilp_model_get_columns(model, first, count, cost, lower, upper, NULL);
        for (int k = 0; k < count; k++) {
            if (!column_holds(point, first + k, lower[k], upper[k]))
                return (point_report){.status = POINT_BREAKS_COLUMN, .broken = first + k};
            add_term(&total, cost[k], point, first + k);
        }
    }
    return (point_report){
        .status = POINT_FEASIBLE, .broken = -1, .cost = (long double)total.exact + total.rest};
}

point_report model_check(const proxilp_model *model, const double *x, const int64_t *whole,
                         const bool *integer) {
    point_miss miss = {0};
    const point point = {x, whole, integer, &miss};
    point_report report = check_columns(model, &point);
    if (report.status != POINT_FEASIBLE)
        return report;
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    if (!reader)
        return (point_report){.status = POINT_NO_MEMORY, .broken = -1};
    for (int i = 0; i < model->rows && report.status == POINT_FEASIBLE; i++)
        if (!row_holds(model, &point, i, model_read_row(reader, i)) && !model_find_soft_row(model, i))
            report = (point_report){.status = POINT_BREAKS_ROW, .broken = i};
    proxilp_row_reader_free(reader);
    report.miss = miss;
    return model->soft_row_count > 0 ? model_check_soft_rows(model, x, whole, integer, report) : report;
}

bool model_check_row(const proxilp_model *model, const double *x, const int64_t *whole, const bool *integer,
                     model_row row) {
    return row_holds(model, &(point){x, whole, integer, &(point_miss){0}}, -1, row);
}

proxilp_error *point_report_error(const proxilp_model *model, point_report report) {
    char name[PROXILP_NAME_SIZE];
    switch (report.status) {
    case POINT_FEASIBLE:
        return NULL;
    case POINT_BREAKS_COLUMN:
        return proxilp_error_new(PROXILP_ERROR_INFEASIBLE_POINT, "column %s cannot take its value",
                                 proxilp_model_column_name(model, report.broken, name));
    case POINT_BREAKS_ROW:
        return proxilp_error_new(PROXILP_ERROR_INFEASIBLE_POINT, "row %s is violated",
                                 proxilp_model_row_name(model, report.broken, name));
    default:
        return proxilp_error_no_memory();
    }
}

/* Returns an integer column whose value is not one that fits, or -1. */
static int take_integers(int count, const double *x, const bool *integer, int64_t *whole) {
    for (int j = 0; j < count; j++) {
        if (integer[j] && !(fabs(x[j]) < 0x1p63 && is_whole(x[j])))
            return j;
        whole[j] = integer[j] ? (int64_t)x[j] : 0;
    }
    return -1;
}

proxilp_error *proxilp_check(const proxilp_model *model, const double *x, const int64_t *whole,
                             double *objective) {
    if (!model->data->finished)
        return proxilp_error_new(PROXILP_ERROR_MISUSE, "the model is not finished");
    bool *integer = array_new((size_t)model->columns, sizeof *integer);
    int64_t *taken = array_new(whole ? 0 : (size_t)model->columns, sizeof *taken);
    point_report report = {.status = POINT_NO_MEMORY, .broken = -1};
    if (integer && taken) {
        proxilp_model_get_columns(model, 0, model->columns, NULL, NULL, NULL, integer);
        int fractional = whole ? -1 : take_integers(model->columns, x, integer, taken);
        report = fractional >= 0 ? (point_report){.status = POINT_BREAKS_COLUMN, .broken = fractional}
                                 : model_check(model, x, whole ? whole : taken, integer);
    }
    free(integer);
    free(taken);
    if (objective && report.status == POINT_FEASIBLE)
        *objective = (double)(report.cost + model->offset);
    return point_report_error(model, report);
}
