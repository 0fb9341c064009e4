#include "core/decision/mean_problem.h"

#include <math.h>

#include "core/base/array.h"
#include "core/decision/piece.h"
#include "core/decision/prices.h"

/* A mean this close to an integer, relative to its terms, misses it through rounded probabilities. */
#define MEAN_NOISE 1e-13

/* All zero is an empty one. A node that gives no number gives 0. */
typedef struct {
    long double sum;
    double least, most;
    int count;
} average;

static void average_add(average *average, double value, double weight) {
    average->least = average->count ? fmin(average->least, value) : value;
    average->most = average->count ? fmax(average->most, value) : value;
    average->sum += (long double)weight * value;
    average->count++;
}

typedef struct {
    int column; /* in the mean problem */
    average value;
} mean_entry;

typedef struct {
    average lower, upper;
    mean_entry *entries; /* by rising column */
    size_t count, capacity;
} mean_row;

typedef struct {
    average cost, lower, upper;
} mean_column;

/* The sums over the nodes of one stage that have a probability. */
typedef struct {
    const solve_settings *settings;
    proxilp_row_reader *reader;
    const int *first_column; /* by stage, in the mean problem */
    model_node shape;
    int nodes;
    long double weight;
    mean_column *columns;
    mean_row *rows;
    double *cost, *lower, *upper;
    bool *integer;
} stage_sums;

static double mean_of(const stage_sums *sums, average average) {
    if (average.count == sums->nodes && average.least == average.most)
        return average.least;
    double mean = (double)(average.sum / sums->weight);
    double noise = MEAN_NOISE * fmax(fabs(average.least), fabs(average.most));
    return fabs(mean - round(mean)) <= noise ? round(mean) : mean;
}

static int column_in_path(const stage_sums *sums, int column, int *stage) {
    const int *stage_column = sums->settings->model.tree.stage_column, *first = sums->first_column;
    while (column >= stage_column[*stage + 1])
        ++*stage;
    return first[*stage] + (column - stage_column[*stage]) % (first[*stage + 1] - first[*stage]);
}

static bool add_row(const stage_sums *sums, mean_row *mean, model_row row, double weight) {
    average_add(&mean->lower, row.lower, weight);
    average_add(&mean->upper, row.upper, weight);
    size_t at = 0;
    for (int k = 0, stage = 0; k < row.count; k++) {
        int column = column_in_path(sums, row.index[k], &stage);
        while (at < mean->count && mean->entries[at].column < column)
            at++;
        if (at == mean->count || mean->entries[at].column > column) {
            if (!array_reserve(&mean->entries, &mean->capacity, mean->count + 1, sizeof(mean_entry)))
                return false;
            memmove(mean->entries + at + 1, mean->entries + at, (mean->count++ - at) * sizeof(mean_entry));
            mean->entries[at] = (mean_entry){.column = column};
        }
        average_add(&mean->entries[at].value, row.value[k], weight);
    }
    return true;
}

static bool add_node(stage_sums *sums, int n) {
    const proxilp_model *model = &sums->settings->model;
    model_node node = model_get_node(model, n);
    if (node.weight == 0)
        return true;
    sums->nodes++;
    sums->weight += node.weight;
    proxilp_model_get_columns(model, node.first_column, node.columns, NULL, sums->lower, sums->upper,
                              sums->integer);
    model_node_costs(model, n, sums->cost);
    if (n == 0)
        apply_fixings(sums->settings, node, sums->lower, sums->upper);
    for (int j = 0; j < node.columns; j++) {
        average_add(&sums->columns[j].cost, sums->cost[j], node.weight);
        average_add(&sums->columns[j].lower, sums->lower[j], node.weight);
        average_add(&sums->columns[j].upper, sums->upper[j], node.weight);
    }
    for (int i = 0; i < node.rows; i++)
        if (!add_row(sums, &sums->rows[i], model_read_row(sums->reader, node.first_row + i), node.weight))
            return false;
    return true;
}

static proxilp_error *write_stage(const stage_sums *sums, double weight, proxilp_model *mean, int first_row) {
    for (int j = 0; j < sums->shape.columns; j++) {
        sums->cost[j] = weight * mean_of(sums, sums->columns[j].cost);
        sums->lower[j] = mean_of(sums, sums->columns[j].lower);
        sums->upper[j] = mean_of(sums, sums->columns[j].upper);
    }
    proxilp_error *error = proxilp_model_add_columns(mean, sums->shape.columns, sums->cost, sums->lower,
                                                     sums->upper, sums->integer);
    for (int i = 0; i < sums->shape.rows && !error; i++) {
        const mean_row *row = &sums->rows[i];
        double lower = mean_of(sums, row->lower), upper = mean_of(sums, row->upper);
        error = proxilp_model_add_rows(mean, 1, &lower, &upper);
        for (size_t k = 0; k < row->count && !error; k++) {
            double value = mean_of(sums, row->entries[k].value);
            error =
                proxilp_model_add_entries(mean, 1, &(int){first_row + i}, &row->entries[k].column, &value);
        }
    }
    return error;
}

static proxilp_error *add_stage(stage_sums sums, double weight, proxilp_model *mean, int first_row) {
    const int *stage_node = sums.settings->model.tree.stage_node;
    size_t columns = (size_t)sums.shape.columns;
    sums.columns = array_zeros(columns, sizeof *sums.columns);
    sums.rows = array_zeros((size_t)sums.shape.rows, sizeof *sums.rows);
    sums.cost = array_new(columns, sizeof(double));
    sums.lower = array_new(columns, sizeof(double));
    sums.upper = array_new(columns, sizeof(double));
    sums.integer = array_new(columns, sizeof(bool));
    bool summed = sums.columns && sums.rows && sums.cost && sums.lower && sums.upper && sums.integer;
    for (int n = stage_node[sums.shape.stage]; n < stage_node[sums.shape.stage + 1] && summed; n++)
        summed = add_node(&sums, n);
    proxilp_error *error = summed ? write_stage(&sums, weight, mean, first_row) : proxilp_error_no_memory();
    for (int i = 0; sums.rows && i < sums.shape.rows; i++)
        free(sums.rows[i].entries);
    void *arrays[] = {sums.columns, sums.rows, sums.cost, sums.lower, sums.upper, sums.integer};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++)
        free(arrays[k]);
    return error;
}

proxilp_error *mean_problem_build(const solve_settings *settings, proxilp_model **mean) {
    const proxilp_model *model = &settings->model;
    int *first_column = array_zeros((size_t)model->tree.stages + 1, sizeof *first_column);
    stage_sums sums = {
        .settings = settings, .reader = proxilp_row_reader_new(model), .first_column = first_column};
    *mean = proxilp_model_new(NULL);
    proxilp_error *error = first_column && sums.reader && *mean ? NULL : proxilp_error_no_memory();
    double later_weight = total_probability(model);
    for (int t = 0, rows = 0; t < model->tree.stages && !error; t++, rows += sums.shape.rows) {
        sums.shape = model_get_node(model, model->tree.stage_node[t]);
        first_column[t + 1] = first_column[t] + sums.shape.columns;
        error = add_stage(sums, t > 0 ? later_weight : 1, *mean, rows);
    }
    if (!error)
        error = proxilp_model_finish(*mean);
    free(first_column);
    proxilp_row_reader_free(sums.reader);
    if (error) {
        proxilp_model_free(*mean);
        *mean = NULL;
    }
    return error;
}
