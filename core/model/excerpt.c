#include "core/model/excerpt.h"

#include "core/model/data.h"

typedef struct {
    int columns, rows;
    double offset, probability_scale;
    bool maximise;
} excerpt_heading;

/* Its changes follow it. Parent -1 ends the list. */
typedef struct {
    int parent, changes;
    double weight;
} excerpt_node;

typedef struct {
    int first, end;
} node_span;

/* The children of a node lie together, so the ancestors of a range of leaves are a range in each stage. */
static node_span nodes_in_stage(excerpt part, int stage) {
    const model_tree *tree = &part.model->tree;
    int leaves = tree->stage_node[tree->stages - 1], first = leaves + part.first,
        last = leaves + part.end - 1;
    for (int t = tree->stages - 1; t > stage; t--) {
        first = tree->parent[first];
        last = tree->parent[last];
    }
    return (node_span){first, last + 1};
}

static void put_template(const proxilp_model *model, packet *out) {
    const model_data *data = model->data;
    excerpt_heading *heading = packet_extend(out, sizeof *heading);
    if (!heading)
        return;
    memset(heading, 0, sizeof *heading);
    heading->columns = data->columns;
    heading->rows = data->rows;
    heading->offset = model->offset;
    heading->probability_scale = model->probability_scale;
    heading->maximise = model->maximise;
    PACKET_PUT_ARRAY(out, data->cost, data->columns);
    PACKET_PUT_ARRAY(out, data->lower, data->columns);
    PACKET_PUT_ARRAY(out, data->upper, data->columns);
    PACKET_PUT_ARRAY(out, data->integer, data->columns);
    PACKET_PUT_ARRAY(out, data->scenario->column_stage, data->columns);
    PACKET_PUT_ARRAY(out, data->row_lower, data->rows);
    PACKET_PUT_ARRAY(out, data->row_upper, data->rows);
    PACKET_PUT_ARRAY(out, data->scenario->row_stage, data->rows);
    PACKET_PUT_ARRAY(out, data->start, data->rows + 1);
    PACKET_PUT_ARRAY(out, data->index, data->start[data->rows]);
    PACKET_PUT_ARRAY(out, data->value, data->start[data->rows]);
}

/* A node holds the sets that it inherits too, so the changes of its own stage say all. */
static void put_node(const scenario_data *scenario, int n, int stage, int parent, packet *out) {
    excerpt_node node = {parent, 0, scenario->node[n].weight};
    size_t place = out->size;
    PACKET_PUT(out, node);
    for (int s = scenario->node[n].first_set; s < scenario->node[n + 1].first_set; s++) {
        int set = scenario->node_set[s];
        for (int k = scenario->set_start[set]; k < scenario->set_start[set + 1]; k++) {
            if (scenario->changes[k].stage != stage)
                continue;
            PACKET_PUT(out, scenario->changes[k]);
            node.changes++;
        }
    }
    if (!out->failed)
        memcpy(out->bytes + place, &node, sizeof node);
}

void excerpt_put(excerpt part, packet *out) {
    const model_tree *tree = &part.model->tree;
    put_template(part.model, out);
    int written = 1, shift = 0; /* from the numbers of the stage before to the excerpt's */
    for (int t = 1; t < tree->stages; t++) {
        node_span span = nodes_in_stage(part, t);
        for (int n = span.first; n < span.end; n++)
            put_node(part.model->data->scenario, n, t, tree->parent[n] + shift, out);
        shift = written - span.first;
        written += span.end - span.first;
    }
    excerpt_node end = {.parent = -1};
    PACKET_PUT(out, end);
}

static proxilp_error *take_template(packet *in, excerpt_heading heading, proxilp_model *model) {
    const double *cost = PACKET_TAKE(in, double, heading.columns);
    const double *lower = PACKET_TAKE(in, double, heading.columns);
    const double *upper = PACKET_TAKE(in, double, heading.columns);
    const bool *integer = PACKET_TAKE(in, bool, heading.columns);
    const int *column_stage = PACKET_TAKE(in, int, heading.columns);
    const double *row_lower = PACKET_TAKE(in, double, heading.rows);
    const double *row_upper = PACKET_TAKE(in, double, heading.rows);
    const int *row_stage = PACKET_TAKE(in, int, heading.rows);
    const int *start = PACKET_TAKE(in, int, heading.rows + 1);
    const int *index = PACKET_TAKE(in, int, start ? start[heading.rows] : 0);
    const double *value = PACKET_TAKE(in, double, start ? start[heading.rows] : 0);
    if (in->failed)
        return proxilp_error_no_memory();
    model->offset = heading.offset;
    model->maximise = heading.maximise;
    proxilp_error *error = proxilp_model_add_columns(model, heading.columns, cost, lower, upper, integer);
    if (!error)
        error = proxilp_model_add_rows(model, heading.rows, row_lower, row_upper);
    if (!error)
        error = proxilp_model_set_matrix_by_rows(model, start, index, value);
    return error ? error : proxilp_model_set_stages(model, column_stage, row_stage);
}

static proxilp_error *take_node(packet *in, const excerpt_node *node, proxilp_model *model) {
    const template_change *changes = PACKET_TAKE(in, template_change, node->changes);
    int set;
    proxilp_error *error = changes ? proxilp_model_add_change_set(model, &set) : proxilp_error_no_memory();
    for (int k = 0; k < node->changes && !error; k++)
        error = proxilp_model_add_change(model, changes[k].kind, changes[k].row, changes[k].column,
                                         changes[k].value);
    return error ? error : proxilp_model_add_node(model, node->parent, NULL, node->weight, 1, &set, NULL);
}

proxilp_error *excerpt_take(packet *in, proxilp_model **model) {
    if (!(*model = proxilp_model_new(NULL)))
        return proxilp_error_no_memory();
    for (proxilp_limit k = 0; k < (proxilp_limit)LIMIT_COUNT; k++) /* the whole has passed its own */
        proxilp_limits_set(&(*model)->data->limits, k, INT64_MAX);
    excerpt_heading heading;
    PACKET_GET(in, heading);
    proxilp_error *error = take_template(in, heading, *model);
    for (const excerpt_node *node; !error && (node = PACKET_TAKE(in, excerpt_node, 1)) && node->parent >= 0;)
        error = take_node(in, node, *model);
    if (!error)
        error = in->failed ? proxilp_error_no_memory() : proxilp_model_finish(*model);
    if (!error && heading.probability_scale != 1) {
        (*model)->probability_scale = heading.probability_scale;
        (*model)->pure_integer = (*model)->data->integer_apart_from_costs && model_costs_are_whole(*model);
    }
    return error;
}

int excerpt_column(excerpt part, int column) {
    int n = model_node_of_column(part.model, column), before = 0;
    model_node node = model_get_node(part.model, n);
    for (int t = 0; t < node.stage; t++) {
        node_span span = nodes_in_stage(part, t);
        before += (span.end - span.first) * model_get_node(part.model, span.first).columns;
    }
    node_span own = nodes_in_stage(part, node.stage);
    if (n < own.first || n >= own.end)
        return -1;
    return before + column - model_get_node(part.model, own.first).first_column;
}
