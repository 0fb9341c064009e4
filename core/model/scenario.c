/* The tree of a scenario model. */
#include <limits.h>
#include <stdio.h>

#include "core/model/data.h"

/* Probabilities written with six digits pass. */
#define PROBABILITY_SLACK 1.5e-6
/* Keeps weighed costs finite for any sane cost. */
#define LARGEST_PROBABILITY 1e15

void scenario_free(scenario_data *scenario) {
    if (!scenario)
        return;
    void *arrays[] = {scenario->column_stage,  scenario->row_stage,       scenario->column_origin,
                      scenario->row_origin,    scenario->template_column, scenario->template_row,
                      scenario->stage_node,    scenario->stage_column,    scenario->stage_row,
                      scenario->parent,        scenario->changes,         scenario->set_start,
                      scenario->node,          scenario->node_set,        scenario->soft_rows,
                      scenario->last_soft_row, scenario->chance_levels};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++)
        free(arrays[k]);
    names_release(&scenario->node_names);
    free(scenario);
}

static proxilp_error *check_node(const model_data *data, int parent, double probability, int set_count,
                                 const int *sets) {
    const scenario_data *scenario = data->scenario;
    if (!(probability >= 0 && probability <= LARGEST_PROBABILITY))
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "%g is not a probability", probability);
    if (set_count < 0)
        return proxilp_error_new(PROXILP_ERROR_MISUSE, "a count of %d", set_count);
    proxilp_error *error = require_index("node", parent, scenario->nodes);
    for (int k = 0; k < set_count && !error; k++)
        error = require_index("change set", sets[k], scenario->sets);
    /* A scenario has a node in each stage after the first, so there are at least this many. */
    int fewest_scenarios = scenario->nodes / (scenario->stages > 1 ? scenario->stages - 1 : 1);
    return error ? error : proxilp_limits_check(&data->limits, PROXILP_LIMIT_SCENARIOS, fewest_scenarios);
}

proxilp_error *proxilp_model_add_node(proxilp_model *model, int parent, const char *name, double probability,
                                      int set_count, const int *sets, int *node) {
    proxilp_error *error = require_template(model);
    if (!error)
        error = check_node(model->data, parent, probability, set_count, sets);
    if (!error && name)
        error = require_valid_name(name);
    if (error)
        return error;
    scenario_data *scenario = model->data->scenario;
    int first_set = scenario->node[scenario->nodes].first_set;
    size_t end = (size_t)first_set + (size_t)set_count;
    if (end > INT_MAX || scenario->nodes == INT_MAX - 2 ||
        !array_reserve(&scenario->node_set, &scenario->node_set_capacity, end, sizeof *sets) ||
        !array_reserve(&scenario->node, &scenario->node_capacity, (size_t)scenario->nodes + 2,
                       sizeof(scenario_node)) ||
        (name && !names_append(&scenario->node_names, name, strlen(name))))
        return proxilp_error_no_memory();
    for (int k = 0; k < set_count; k++)
        scenario->node_set[first_set + k] = sets[k];
    if (node)
        *node = scenario->nodes;
    scenario->node[scenario->nodes++] =
        (scenario_node){parent, name ? scenario->node_names.count - 1 : -1, first_set, probability};
    scenario->node[scenario->nodes] = (scenario_node){.first_set = (int)end};
    return NULL;
}

/* Fills `order` with the nodes breadth first, and scenario->parent with their parents' places in it. */
static bool order_breadth_first(scenario_data *scenario, int *order) {
    int nodes = scenario->nodes;
    int *first_child = array_zeros((size_t)nodes, sizeof(int));
    int *next_sibling = array_new((size_t)nodes, sizeof(int));
    int *parent = scenario->parent = array_new((size_t)nodes, sizeof(int));
    bool allocated = first_child && next_sibling && parent;
    if (allocated) {
        for (int n = nodes - 1; n > 0; n--) {
            next_sibling[n] = first_child[scenario->node[n].parent];
            first_child[scenario->node[n].parent] = n;
        }
        parent[0] = -1;
        for (int place = 0, placed = 1; place < nodes; place++)
            for (int child = first_child[order[place]]; child; child = next_sibling[child]) {
                order[placed] = child;
                parent[placed++] = place;
            }
    }
    free(first_child);
    free(next_sibling);
    return allocated;
}

static proxilp_error *misplaced_leaf(const scenario_data *scenario, int node, int stage) {
    int name = scenario->node[node].name;
    if (node == 0)
        return proxilp_error_new(PROXILP_ERROR_INVALID_STRUCTURE, "the model has %d stages but no scenarios",
                                 scenario->stages);
    char number[16];
    snprintf(number, sizeof number, "%d", node);
    return proxilp_error_new(
        PROXILP_ERROR_INVALID_STRUCTURE,
        stage < scenario->stages ? "node %s ends in stage %d, but the model has %d stages"
                                 : "node %s lies in stage %d, but the model has %d",
        name < 0 ? number : names_get(&scenario->node_names, name), stage + 1, scenario->stages);
}

/* Finds where each stage's nodes begin, and demands that the leaves are those of the last. */
static proxilp_error *split_stages(scenario_data *scenario, const int *order) {
    int *first = scenario->stage_node;
    first[1] = 1;
    for (int t = 1; t < scenario->stages; t++) {
        int child = first[t];
        for (int n = first[t - 1]; n < first[t]; n++) {
            if (child == scenario->nodes || scenario->parent[child] != n)
                return misplaced_leaf(scenario, order[n], t - 1);
            while (child < scenario->nodes && scenario->parent[child] == n)
                child++;
        }
        first[t + 1] = child;
    }
    int end = first[scenario->stages];
    return end < scenario->nodes ? misplaced_leaf(scenario, order[end], scenario->stages) : NULL;
}

static proxilp_error *lay_out(const model_data *data, const int *in_template, proxilp_limit limit,
                              int *first) {
    const scenario_data *scenario = data->scenario;
    double total = 0;
    for (int t = 0; t < scenario->stages; t++) {
        total += (double)(scenario->stage_node[t + 1] - scenario->stage_node[t]) *
                 (in_template[t + 1] - in_template[t]);
        first[t + 1] = (int)fmin(total, INT_MAX);
    }
    return proxilp_limits_check(&data->limits, limit, total);
}

static proxilp_error *lay_out_flat_program(proxilp_model *model) {
    const model_data *data = model->data;
    const scenario_data *scenario = data->scenario;
    model->tree = (model_tree){scenario->nodes,      scenario->stages,       scenario->parent,
                               scenario->stage_node, scenario->stage_column, scenario->stage_row};
    proxilp_error *error =
        proxilp_limits_check(&data->limits, PROXILP_LIMIT_SCENARIOS, proxilp_model_scenarios(model));
    if (!error)
        error = lay_out(data, scenario->template_column, PROXILP_LIMIT_COLUMNS, scenario->stage_column);
    if (!error)
        error = lay_out(data, scenario->template_row, PROXILP_LIMIT_ROWS, scenario->stage_row);
    model->columns = scenario->stage_column[scenario->stages];
    model->rows = scenario->stage_row[scenario->stages];
    return error && proxilp_error_code(error) != PROXILP_ERROR_TOO_MANY_SCENARIOS
               ? proxilp_error_at(error, "with its %d scenarios", proxilp_model_scenarios(model))
               : error;
}

/* The stages that a set changes. */
typedef struct {
    int earliest, latest;
    int earliest_change;
} set_span;

static set_span *span_sets(const scenario_data *scenario) {
    set_span *spans = array_new((size_t)scenario->sets, sizeof *spans);
    for (int s = 0; spans && s < scenario->sets; s++) {
        set_span span = {INT_MAX, NO_STAGE, -1};
        for (int k = scenario->set_start[s]; k < scenario->set_start[s + 1]; k++) {
            int stage = scenario->changes[k].stage;
            if (stage != NO_STAGE && stage < span.earliest) {
                span.earliest = stage;
                span.earliest_change = k;
            }
            if (stage > span.latest)
                span.latest = stage;
        }
        spans[s] = span;
    }
    return spans;
}

static proxilp_error *change_comes_too_late(const proxilp_model *model, int node, int stage,
                                            const template_change *c) {
    const model_data *data = model->data;
    char names[2][PROXILP_NAME_SIZE];
    const char *name = changes_row(c)
                           ? template_row_name(data, data->scenario->row_origin[c->row], names[0])
                           : template_column_name(data, data->scenario->column_origin[c->column], names[0]);
    return proxilp_error_new(PROXILP_ERROR_INVALID_STRUCTURE,
                             "node %s is in stage %d, so it cannot change %s %s of the earlier stage %d",
                             model_node_name(model, node, names[1]), stage + 1,
                             changes_row(c) ? "row" : "column", name, c->stage + 1);
}

/* The nodes as they were added, while their sorted successors are written. */
typedef struct {
    scenario_node *node;
    int *node_set;
    const int *order;
    set_span *span;
    int written; /* entries of the new node_set */
} old_nodes;

static bool append_set(scenario_data *scenario, old_nodes *old, int set) {
    if (old->written == INT_MAX || !array_reserve(&scenario->node_set, &scenario->node_set_capacity,
                                                  (size_t)old->written + 1, sizeof set))
        return false;
    scenario->node_set[old->written++] = set;
    return true;
}

/* A node's sets are those of its parent that reach its stage, and then its own. */
static proxilp_error *rewrite_node(proxilp_model *model, old_nodes *old, int n, int stage) {
    scenario_data *scenario = model->data->scenario;
    const scenario_node *given = &old->node[old->order[n]];
    int parent = scenario->parent[n];
    scenario->node[n] = (scenario_node){parent, given->name, old->written, given->weight};
    for (int k = scenario->node[parent].first_set; k < scenario->node[parent + 1].first_set; k++)
        if (old->span[scenario->node_set[k]].latest >= stage &&
            !append_set(scenario, old, scenario->node_set[k]))
            return proxilp_error_no_memory();
    for (int k = given->first_set; k < given[1].first_set; k++) {
        set_span span = old->span[old->node_set[k]];
        if (span.earliest < stage)
            return change_comes_too_late(model, n, stage, &scenario->changes[span.earliest_change]);
        if (!append_set(scenario, old, old->node_set[k]))
            return proxilp_error_no_memory();
    }
    return NULL;
}

static proxilp_error *rewrite_nodes(proxilp_model *model, const int *order) {
    scenario_data *scenario = model->data->scenario;
    old_nodes old = {scenario->node, scenario->node_set, order, span_sets(scenario), 0};
    scenario->node = array_zeros((size_t)scenario->nodes + 1, sizeof(scenario_node));
    scenario->node_set = NULL;
    scenario->node_set_capacity = 0;
    proxilp_error *error = NULL;
    if (scenario->node && old.span) {
        scenario->node[0] = old.node[0];
        for (int t = 1; t < scenario->stages; t++)
            for (int n = scenario->stage_node[t]; n < scenario->stage_node[t + 1] && !error; n++)
                error = rewrite_node(model, &old, n, t);
        scenario->node[scenario->nodes].first_set = old.written;
    } else {
        error = proxilp_error_no_memory();
    }
    free(old.node);
    free(old.node_set);
    free(old.span);
    return error;
}

static void weigh_nodes(scenario_data *scenario) {
    long double sum = 0;
    for (int n = scenario->nodes - 1; n > 0; n--) {
        sum += scenario->node[n].weight;
        if (scenario->parent[n - 1] != scenario->parent[n]) {
            scenario->node[scenario->parent[n]].weight = (double)sum;
            sum = 0;
        }
    }
    scenario->total_probability = scenario->node[0].weight;
    scenario->node[0].weight = 1;
    if (fabs(scenario->total_probability - 1) > PROBABILITY_SLACK)
        snprintf(scenario->probability_warning, sizeof scenario->probability_warning,
                 "the scenarios' probabilities sum to %.10g and are used as written; the option "
                 "normalize_probabilities rescales them",
                 scenario->total_probability);
}

static proxilp_error *check_weighed_costs(const model_data *data) {
    const scenario_data *scenario = data->scenario;
    double largest = 0;
    for (int j = 0; j < data->columns; j++)
        largest = fmax(largest, fabs(data->cost[j]));
    for (int k = 0; k < scenario->change_count; k++)
        if (scenario->changes[k].kind == PROXILP_CHANGE_COST)
            largest = fmax(largest, fabs(scenario->changes[k].value));
    if (isfinite(largest * scenario->total_probability))
        return NULL;
    return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "a cost times its probability is not finite");
}

proxilp_error *scenario_finish(proxilp_model *model) {
    scenario_data *scenario = model->data->scenario;
    size_t stages = (size_t)scenario->stages;
    scenario->stage_node = array_zeros(stages + 1, sizeof(int));
    scenario->stage_column = array_zeros(stages + 1, sizeof(int));
    scenario->stage_row = array_zeros(stages + 1, sizeof(int));
    int *order = array_zeros((size_t)scenario->nodes, sizeof *order);
    if (!order || !scenario->stage_node || !scenario->stage_column || !scenario->stage_row ||
        !order_breadth_first(scenario, order)) {
        free(order);
        return proxilp_error_no_memory();
    }
    proxilp_error *error = split_stages(scenario, order);
    if (!error)
        error = lay_out_flat_program(model);
    if (!error)
        error = rewrite_nodes(model, order);
    free(order);
    if (error)
        return error;
    weigh_nodes(scenario);
    return check_weighed_costs(model->data);
}

proxilp_model model_normalised(const proxilp_model *model) {
    proxilp_model view = *model;
    const scenario_data *scenario = model->data->scenario;
    /* A sum that misses 1 by rounding alone must not disturb costs that are whole. */
    if (scenario && isnormal(scenario->total_probability) && fabs(scenario->total_probability - 1) > 1e-15) {
        view.probability_scale = 1 / scenario->total_probability;
        view.pure_integer = model->data->integer_apart_from_costs && model_costs_are_whole(&view);
    }
    return view;
}

void proxilp_model_normalize_probabilities(proxilp_model *model) {
    if (model->data->finished)
        *model = model_normalised(model);
}
