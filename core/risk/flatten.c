/* The equivalent tree with its crossing rows, as one flat program. */
#include <math.h>
#include <stdio.h>

#include "core/base/array.h"
#include "core/risk/equivalent.h"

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

static proxilp_error *write_stages(const flat_writer *writer) {
    const proxilp_model *tree = writer->equivalent->tree;
    int *stage = array_new((size_t)tree->columns, sizeof *stage);
    if (!stage)
        return proxilp_error_no_memory();
    for (int t = 0; t < tree->tree.stages; t++)
        for (int j = tree->tree.stage_column[t]; j < tree->tree.stage_column[t + 1]; j++)
            stage[j] = t;
    proxilp_error *error =
        proxilp_model_set_structure(writer->flat, PROXILP_STRUCTURE_STAGE, tree->columns, stage);
    free(stage);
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
    if (!error)
        error = write_stages(writer);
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
