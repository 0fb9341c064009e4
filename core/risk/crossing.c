/* The rows that run across the scenarios of the equivalent tree, and the flat program that has them. */
#include <math.h>
#include <stdio.h>

#include "core/model/array.h"
#include "core/risk/equivalent.h"

/* The largest whole weight that a node may get. A mean's weights multiply the model's own numbers. */
#define LARGEST_CHANCE_WEIGHT 1e6
#define LARGEST_MEAN_WEIGHT 1e3

static bool is_nearly_whole(double value) {
    return fabs(value - round(value)) <= 1e-12 * value;
}

/* The least factor that makes every share of the stage a whole number up to `largest`, or 0. */
static double common_denominator(const proxilp_model *model, int stage, double largest) {
    int first = model->tree.stage_node[stage], end = model->tree.stage_node[stage + 1];
    double most = 0, scale = 1;
    for (int n = first; n < end; n++)
        most = fmax(most, model_node_share(model, n));
    for (int n = first; n < end; n++) {
        double step = scale, share = model_node_share(model, n);
        while (!is_nearly_whole(share * scale))
            if ((scale += step) * most > largest)
                return 0;
    }
    return scale;
}

typedef struct {
    const proxilp_model *model;
    int first, end; /* the nodes of the stage */
    double scale;
    bool whole;
} stage_weights;

/* Without whole weights, their mean is a thousandth of `largest`. */
static stage_weights weigh_stage(const proxilp_model *model, int stage, double largest) {
    stage_weights weights = {model, model->tree.stage_node[stage], model->tree.stage_node[stage + 1],
                             common_denominator(model, stage, largest), true};
    if (weights.scale == 0) {
        weights.scale = (weights.end - weights.first) * largest / 1000;
        weights.whole = false;
    }
    return weights;
}

static double weight_of(const stage_weights *weights, int node) {
    double weight = model_node_share(weights->model, node) * weights->scale;
    return weights->whole ? round(weight) : weight;
}

static bool add_entry(crossing_row *row, int column, double value) {
    return value == 0 || (LIST_PUSH(row->columns, column) && LIST_PUSH(row->values, value));
}

static bool build_chance_row(const equivalent *equivalent, crossing_row *row) {
    const proxilp_model *model = &equivalent->settings->model;
    int chance = row->source->chance, stage = layout_last_stage(equivalent, chance, model->tree.stages);
    int place = layout_find(&equivalent->stages[stage], ADDED_EXCUSE, chance);
    stage_weights weights = weigh_stage(model, stage, LARGEST_CHANCE_WEIGHT);
    double budget = excusable_share(equivalent, chance) * weights.scale;
    row->scale = weights.scale;
    row->lower = -INFINITY;
    row->upper = weights.whole ? floor(budget) : budget;
    bool built = true;
    for (int n = weights.first; n < weights.end && built; n++)
        built =
            add_entry(row, model_get_node(equivalent->tree, n).first_column + place, weight_of(&weights, n));
    return built;
}

/* What is left of terms that cancel is rounding. */
typedef struct {
    long double sum, magnitude;
} weighed_sum;

static void add_weighed(weighed_sum *total, double weight, double value) {
    total->sum += (long double)weight * value;
    total->magnitude += fabsl((long double)weight * value);
}

static double settled(weighed_sum total) {
    return isfinite(total.sum) && fabsl(total.sum) <= 1e-15L * total.magnitude ? 0 : (double)total.sum;
}

static bool build_mean_row(const equivalent *equivalent, crossing_row *row) {
    const proxilp_model *model = &equivalent->settings->model;
    stage_weights weights = weigh_stage(model, row->source->stage, LARGEST_MEAN_WEIGHT);
    int columns = model->tree.stage_column[row->source->stage + 1];
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    weighed_sum lower = {0}, upper = {0}, *terms = array_zeros((size_t)columns, sizeof *terms);
    bool built = reader && terms;
    for (int n = weights.first; n < weights.end && built; n++) {
        double weight = weight_of(&weights, n);
        if (weight == 0)
            continue;
        model_row given = model_read_row(reader, model_get_node(model, n).first_row + row->source->place);
        add_weighed(&lower, weight, given.lower);
        add_weighed(&upper, weight, given.upper);
        for (int k = 0; k < given.count; k++)
            add_weighed(&terms[given.index[k]], weight, given.value[k]);
    }
    for (int j = 0; j < columns && built; j++)
        built =
            terms[j].magnitude == 0 || add_entry(row, equivalent_column(equivalent, j), settled(terms[j]));
    row->scale = weights.scale;
    row->lower = settled(lower);
    row->upper = settled(upper);
    proxilp_row_reader_free(reader);
    free(terms);
    return built;
}

bool crossing_rows_build(equivalent *equivalent) {
    const proxilp_model *model = &equivalent->settings->model;
    for (int k = 0; k < model->soft_row_count; k++) {
        const model_soft_row *soft = &model->soft_rows[k];
        bool in_the_mean = soft->chance == IN_THE_MEAN;
        if (!in_the_mean &&
            ((k > 0 && soft[-1].chance == soft->chance) || model->chance_levels[soft->chance] == 0))
            continue;
        if (!LIST_PUSH(equivalent->crossing, (crossing_row){.source = soft}))
            return false;
        crossing_row *row = &equivalent->crossing.at[equivalent->crossing.count - 1];
        if (!(in_the_mean ? build_mean_row : build_chance_row)(equivalent, row))
            return false;
    }
    return true;
}

/* ---- The flat program ---- */

typedef struct {
    const equivalent *equivalent;
    proxilp_model *flat;
    name_table row_names;
} flat_writer;

static proxilp_error *write_row(flat_writer *writer, const char *name, model_row row) {
    int i = writer->row_names.count;
    proxilp_error *error = names_take(&writer->row_names, name)
                               ? proxilp_model_add_rows(writer->flat, 1, &row.lower, &row.upper)
                               : proxilp_error_no_memory();
    for (int k = 0; k < row.count && !error; k++)
        error = proxilp_model_add_entries(writer->flat, 1, &i, &row.index[k], &row.value[k]);
    return error;
}

/* `cost` holds the tree's costs, and gets the goal's. */
static void set_costs(const equivalent *equivalent, program_goal goal, double *cost) {
    const proxilp_model *model = &equivalent->settings->model;
    if (goal.kind == GOAL_OBJECTIVE)
        return;
    memset(cost, 0, (size_t)equivalent->tree->columns * sizeof *cost);
    if (goal.kind == GOAL_ROW) {
        const crossing_row *row = &equivalent->crossing.at[goal.row];
        for (int k = 0; k < row->columns.count; k++)
            cost[row->columns.at[k]] = goal.sign * row->values.at[k];
        return;
    }
    for (int n = 0; n < model->tree.nodes; n++) {
        model_node node = model_get_node(model, n);
        proxilp_model_get_columns(model, node.first_column, node.columns,
                                  cost + model_get_node(equivalent->tree, n).first_column, NULL, NULL, NULL);
    }
}

static proxilp_error *write_columns(const flat_writer *writer, program_goal goal) {
    const proxilp_model *tree = writer->equivalent->tree;
    size_t count = (size_t)tree->columns;
    double *cost = array_new(3 * count, sizeof *cost);
    bool *integer = array_new(count, sizeof *integer);
    name_table names = {0};
    char buffer[PROXILP_NAME_SIZE];
    bool allocated = cost && integer;
    for (int j = 0; j < tree->columns && allocated; j++) {
        const char *name = proxilp_model_column_name(tree, j, buffer);
        allocated = names_append(&names, name, strlen(name));
    }
    model_adopt_column_names(writer->flat, &names);
    proxilp_error *error = proxilp_error_no_memory();
    if (allocated) {
        double *lower = cost + count, *upper = lower + count;
        proxilp_model_get_columns(tree, 0, tree->columns, cost, lower, upper, integer);
        set_costs(writer->equivalent, goal, cost);
        error = proxilp_model_add_columns(writer->flat, tree->columns, cost, lower, upper, integer);
    }
    free(cost);
    free(integer);
    return error;
}

static proxilp_error *write_tree_rows(flat_writer *writer) {
    const proxilp_model *tree = writer->equivalent->tree;
    proxilp_row_reader *reader = proxilp_row_reader_new(tree);
    proxilp_error *error = reader ? NULL : proxilp_error_no_memory();
    char name[PROXILP_NAME_SIZE];
    for (int i = 0; i < tree->rows && !error; i++)
        error = write_row(writer, proxilp_model_row_name(tree, i, name), model_read_row(reader, i));
    proxilp_row_reader_free(reader);
    return error;
}

static proxilp_error *write_crossing_row(flat_writer *writer, const crossing_row *row) {
    char buffer[PROXILP_NAME_SIZE];
    const char *name = buffer;
    if (row->source->chance == IN_THE_MEAN)
        name = model_stage_row_name(&writer->equivalent->settings->model, row->source->stage,
                                    row->source->place, buffer);
    else
        snprintf(buffer, sizeof buffer, "chance%d", row->source->chance + 1);
    return write_row(
        writer, name,
        (model_row){row->columns.count, row->columns.at, row->values.at, row->lower, row->upper});
}

static proxilp_error *write_objective_limit(flat_writer *writer, double limit) {
    const proxilp_model *tree = writer->equivalent->tree;
    int *index = array_new((size_t)tree->columns, sizeof *index);
    double *cost = array_new((size_t)tree->columns, sizeof *cost), side = limit - tree->offset;
    proxilp_error *error = proxilp_error_no_memory();
    if (index && cost) {
        proxilp_model_get_columns(tree, 0, tree->columns, cost, NULL, NULL, NULL);
        for (int j = 0; j < tree->columns; j++)
            index[j] = j;
        error = write_row(writer, "objective_limit",
                          (model_row){tree->columns, index, cost, tree->maximise ? side : -INFINITY,
                                      tree->maximise ? INFINITY : side});
    }
    free(index);
    free(cost);
    return error;
}

static proxilp_error *write_program(flat_writer *writer, program_goal goal) {
    const equivalent *equivalent = writer->equivalent;
    proxilp_error *error = write_columns(writer, goal);
    if (!error)
        error = write_tree_rows(writer);
    for (int k = 0; k < equivalent->crossing.count && !error; k++)
        if (goal.kind != GOAL_ROW || k != goal.row)
            error = write_crossing_row(writer, &equivalent->crossing.at[k]);
    if (!error && goal.kind == GOAL_MEAN)
        error = write_objective_limit(writer, goal.limit);
    if (!error && goal.kind == GOAL_ROW) {
        proxilp_model_set_sense(writer->flat, PROXILP_MAXIMIZE);
        error = proxilp_model_set_offset(writer->flat, 0);
    }
    model_adopt_row_names(writer->flat, &writer->row_names);
    return error ? error : proxilp_model_finish(writer->flat);
}

proxilp_error *equivalent_flatten(const equivalent *equivalent, program_goal goal, proxilp_model **flat) {
    flat_writer writer = {.equivalent = equivalent};
    proxilp_error *error = model_new_like(&equivalent->settings->model, &writer.flat);
    if (!error)
        error = write_program(&writer, goal);
    if (error)
        proxilp_model_free(writer.flat);
    *flat = error ? NULL : writer.flat;
    return error;
}
