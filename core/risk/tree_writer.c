#include "core/risk/tree_writer.h"

#include "core/base/array.h"

void node_add_column(node_program *node, model_column column) {
    node->out_of_memory |= !LIST_PUSH(node->columns, column);
}

void node_add_entry(node_program *node, int column, double value) {
    if (value != 0)
        node->out_of_memory |= !LIST_PUSH(node->entries, (node_entry){column, value});
}

void node_end_row(node_program *node, double lower, double upper) {
    node->out_of_memory |= !LIST_PUSH(node->rows, (node_row){lower, upper, node->entries.count});
}

static void node_release(node_program *node) {
    free(node->columns.at);
    free(node->rows.at);
    free(node->entries.at);
}

static int row_begin(const node_program *node, int row) {
    return row > 0 ? node->rows.at[row - 1].end : 0;
}

typedef struct {
    node_program program;
    int first_column, first_row;
} stage_template;

typedef struct {
    const proxilp_model *shape;
    node_describer *describe;
    void *context;
    proxilp_model *made;
    stage_template *stages;
    LIST(int) column_stage, row_stage;
    proxilp_error *error; /* the first */
} tree_writer;

static bool describe(tree_writer *writer, int node, node_program *program) {
    program->columns.count = program->rows.count = program->entries.count = 0;
    if (!writer->error)
        writer->error = writer->describe(writer->context, node, program);
    if (!writer->error && program->out_of_memory)
        writer->error = proxilp_error_no_memory();
    return !writer->error;
}

static proxilp_error *write_template(tree_writer *writer, int t) {
    stage_template *stage = &writer->stages[t];
    const node_program *node = &stage->program;
    stage->first_column = writer->column_stage.count;
    stage->first_row = writer->row_stage.count;
    proxilp_error *error = NULL;
    for (int k = 0; k < node->columns.count && !error; k++) {
        const model_column *c = &node->columns.at[k];
        error = LIST_PUSH(writer->column_stage, t)
                    ? proxilp_model_add_columns(writer->made, 1, &c->cost, &c->lower, &c->upper, &c->integer)
                    : proxilp_error_no_memory();
    }
    for (int k = 0; k < node->rows.count && !error; k++) {
        const node_row *row = &node->rows.at[k];
        int i = stage->first_row + k;
        error = LIST_PUSH(writer->row_stage, t)
                    ? proxilp_model_add_rows(writer->made, 1, &row->lower, &row->upper)
                    : proxilp_error_no_memory();
        for (int e = row_begin(node, k); e < row->end && !error; e++)
            error = proxilp_model_add_entries(writer->made, 1, &i, &node->entries.at[e].column,
                                              &node->entries.at[e].value);
    }
    return error;
}

static void change(tree_writer *writer, proxilp_change kind, int row, int column, double from, double to) {
    if (from != to && !writer->error)
        writer->error = proxilp_model_add_change(writer->made, kind, row, column, to);
}

static void change_entries(tree_writer *writer, const stage_template *stage, const node_program *node,
                           int k) {
    const node_program *template = &stage->program;
    int a = row_begin(template, k), b = row_begin(node, k);
    while (a < template->rows.at[k].end || b < node->rows.at[k].end) {
        int in_template = a < template->rows.at[k].end ? template->entries.at[a].column : INT_MAX;
        int in_node = b < node->rows.at[k].end ? node->entries.at[b].column : INT_MAX;
        int column = in_template < in_node ? in_template : in_node;
        double from = in_template == column ? template->entries.at[a++].value : 0;
        double to = in_node == column ? node->entries.at[b++].value : 0;
        change(writer, PROXILP_CHANGE_COEFFICIENT, stage->first_row + k, column, from, to);
    }
}

static void write_node(tree_writer *writer, int n, const node_program *node) {
    model_node place = model_get_node(writer->shape, n);
    const stage_template *stage = &writer->stages[place.stage];
    int set = 0;
    writer->error = proxilp_model_add_change_set(writer->made, &set);
    for (int k = 0; k < node->columns.count; k++) {
        model_column from = stage->program.columns.at[k], to = node->columns.at[k];
        change(writer, PROXILP_CHANGE_COST, 0, stage->first_column + k, from.cost, to.cost);
        change(writer, PROXILP_CHANGE_LOWER, 0, stage->first_column + k, from.lower, to.lower);
        change(writer, PROXILP_CHANGE_UPPER, 0, stage->first_column + k, from.upper, to.upper);
    }
    for (int k = 0; k < node->rows.count; k++) {
        node_row from = stage->program.rows.at[k], to = node->rows.at[k];
        change(writer, PROXILP_CHANGE_ROW_LOWER, stage->first_row + k, 0, from.lower, to.lower);
        change(writer, PROXILP_CHANGE_ROW_UPPER, stage->first_row + k, 0, from.upper, to.upper);
        change_entries(writer, stage, node, k);
    }
    char name[PROXILP_NAME_SIZE];
    if (!writer->error)
        writer->error =
            proxilp_model_add_node(writer->made, writer->shape->tree.parent[n],
                                   model_node_name(writer->shape, n, name), place.weight, 1, &set, NULL);
}

proxilp_error *tree_write(const proxilp_model *shape, node_describer *describer, void *context,
                          proxilp_model *made) {
    const model_tree *tree = &shape->tree;
    tree_writer writer = {.shape = shape,
                          .describe = describer,
                          .context = context,
                          .made = made,
                          .stages = array_zeros((size_t)tree->stages, sizeof(stage_template))};
    if (!writer.stages)
        return proxilp_error_no_memory();
    for (int t = 0; t < tree->stages && describe(&writer, tree->stage_node[t], &writer.stages[t].program);
         t++)
        writer.error = write_template(&writer, t);
    if (!writer.error)
        writer.error = proxilp_model_set_stages(made, writer.column_stage.at, writer.row_stage.at);
    node_program node = {0};
    for (int n = 1; n < tree->nodes && describe(&writer, n, &node); n++)
        write_node(&writer, n, &node);
    node_release(&node);
    for (int t = 0; t < tree->stages; t++)
        node_release(&writer.stages[t].program);
    free(writer.stages);
    free(writer.column_stage.at);
    free(writer.row_stage.at);
    return writer.error;
}
