/* The tree of the equivalent program, node by node. */
#include "core/risk/equivalent.h"

#include <float.h>
#include <math.h>

#include "core/base/array.h"
#include "core/risk/tree_writer.h"

/* A wider bound on the threshold would harm more than help. */
#define WIDEST_THRESHOLD 1e9
enum { BIG_M_DIGITS = 6 };

typedef struct {
    equivalent *equivalent;
    const proxilp_model *model;
    proxilp_row_reader *reader;
    double *cost, *lower, *upper; /* of every column of the model; costs are not weighed */
    bool *integer;
    int *path; /* by stage: the node being described, and its ancestors */
    int stage;

    /* CVaR is written in losses, which are the later stages' costs as they are minimised. */
    double cvar_weight, tail_share;
    double least_loss, most_loss;
    bool tail_is_worst;
} builder;

bool uses_cvar(const solve_settings *settings) {
    return settings->cvar > 0 && settings->cvar_weight > 0 && settings->model.tree.stages > 1;
}

double tail_share(const solve_settings *settings) {
    /* In doubles 1 - 0.95 is not 0.05, and would put noise in every cost. */
    double tail = 1 - settings->cvar, decimal = round(tail * 1e12) / 1e12;
    return fabs(tail - decimal) <= DBL_EPSILON ? decimal : tail;
}

bool tail_is_worst(const solve_settings *settings) {
    const proxilp_model *model = &settings->model;
    double least = tail_share(settings) * (1 - 1e-12);
    for (int n = model->tree.stage_node[model->tree.stages - 1]; n < model->tree.nodes; n++)
        if (model_node_share(model, n) > 0 && model_node_share(model, n) < least)
            return false;
    return true;
}

static double as_loss(const builder *b, double cost) {
    return b->model->maximise ? -cost : cost;
}

static void widen_losses(builder *b, int leaf) {
    double least = 0, most = 0;
    for (int n = leaf; n > 0; n = b->model->tree.parent[n]) {
        model_node node = model_get_node(b->model, n);
        for (int j = node.first_column; j < node.first_column + node.columns; j++) {
            double loss = as_loss(b, b->cost[j]);
            if (loss != 0) {
                least += loss * (loss > 0 ? b->lower : b->upper)[j];
                most += loss * (loss > 0 ? b->upper : b->lower)[j];
            }
        }
    }
    b->least_loss = fmin(b->least_loss, least);
    b->most_loss = fmax(b->most_loss, most);
}

/* The best threshold is some scenario's loss. */
static void survey_losses(builder *b) {
    const model_tree *tree = &b->model->tree;
    b->least_loss = INFINITY;
    b->most_loss = -INFINITY;
    for (int n = tree->stage_node[tree->stages - 1]; n < tree->nodes; n++)
        widen_losses(b, n);
}

static bool may_be_excused(const builder *b, int chance) {
    return model_node_share(b->model, b->path[b->stage]) <= excusable_share(b->equivalent, chance);
}

static model_column added_column_of(const builder *b, added_column added) {
    if (added.kind == ADDED_EXCUSE)
        return (model_column){0, 0, may_be_excused(b, added.chance), true};
    if (b->equivalent->loss_caps)
        return (model_column){0};
    if (added.kind == ADDED_THRESHOLD)
        return (model_column){as_loss(b, b->cvar_weight),
                              fabs(b->least_loss) <= WIDEST_THRESHOLD ? floor(b->least_loss) : -INFINITY,
                              fabs(b->most_loss) <= WIDEST_THRESHOLD ? ceil(b->most_loss) : INFINITY, false};
    if (b->tail_is_worst)
        return (model_column){0};
    double cost = b->cvar_weight / (b->tail_share * model_total_probability(b->model));
    return (model_column){as_loss(b, cost), 0, INFINITY, false};
}

static int template_column(const builder *b, int stage, added_column_kind kind, int chance) {
    const stage_layout *layout = &b->equivalent->stages[stage];
    return layout->first_column + layout_find(layout, kind, chance);
}

static void add_terms(const builder *b, model_row row, node_program *program) {
    model_node node = model_get_node(b->model, 0);
    for (int k = 0; k < row.count; k++) {
        while (row.index[k] >= node.first_column + node.columns)
            node = model_get_node(b->model, b->path[node.stage + 1]);
        node_add_entry(program,
                       b->equivalent->stages[node.stage].first_column + row.index[k] - node.first_column,
                       row.value[k]);
    }
}

/* Rounding must not leave it a hair too small. */
static double rounded_big_m(long double big_m) {
    if (big_m <= 0 || big_m == floorl(big_m))
        return fmax((double)big_m, 0);
    long double scale = powl(10, fmaxl(0, BIG_M_DIGITS - ceill(log10l(fmaxl(big_m, 1)))));
    return (double)(ceill(big_m * scale * (1 + 1e-12L)) / scale);
}

static proxilp_error *no_big_m(const builder *b, stage_row layout, model_row row, int entry) {
    char names[2][PROXILP_NAME_SIZE];
    int j = row.index[entry];
    model_node node = model_get_node(b->model, model_node_of_column(b->model, j));
    bool needs_lower = layout.sign * row.value[entry] > 0;
    const column_bounds *bounds = &b->equivalent->bounds;
    return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL,
                             "chance: nothing limits how far row '%s' can miss where it need not hold; give "
                             "column '%s' %s %s bound",
                             model_stage_row_name(b->model, b->stage, layout.place, names[0]),
                             model_stage_column_name(b->model, node.stage, j - node.first_column, names[1]),
                             isfinite((needs_lower ? bounds->lower : bounds->upper)[j]) ? "a tighter"
                                                                                        : "a finite",
                             needs_lower ? "lower" : "upper");
}

static proxilp_error *add_excusable_row(const builder *b, stage_row layout, model_row row,
                                        node_program *program) {
    /* A node without probability is excused for free. */
    double side = model_node_share(b->model, b->path[b->stage]) > 0 ? side_of(row, layout.sign) : -INFINITY;
    add_terms(b, row, program);
    if (isfinite(side) && may_be_excused(b, layout.chance)) {
        least_activity least = bounds_least_activity(&b->equivalent->bounds, row, layout.sign);
        long double floor = fmaxl(layout.floor, least.unbounded ? -INFINITY : least.sum);
        if (isinf(floor))
            return no_big_m(b, layout, row, least.culprit);
        node_add_entry(program, template_column(b, b->stage, ADDED_EXCUSE, layout.chance),
                       layout.sign * rounded_big_m(side - floor));
    }
    node_end_row(program, layout.sign > 0 ? side : -INFINITY, layout.sign > 0 ? INFINITY : -side);
    return NULL;
}

static void add_stays_excused_row(const builder *b, int chance, node_program *program) {
    int before = layout_last_stage(b->equivalent, chance, b->stage);
    node_add_entry(program, template_column(b, before, ADDED_EXCUSE, chance), 1);
    node_add_entry(program, template_column(b, b->stage, ADDED_EXCUSE, chance), -1);
    node_end_row(program, -INFINITY, 0);
}

/* loss - threshold - excess <= 0 */
static void add_tail_row(const builder *b, node_program *program) {
    node_add_entry(program, template_column(b, 0, ADDED_THRESHOLD, 0), -1);
    for (int t = 1; t <= b->stage; t++) {
        model_node node = model_get_node(b->model, b->path[t]);
        for (int k = 0; k < node.columns; k++)
            node_add_entry(program, b->equivalent->stages[t].first_column + k,
                           as_loss(b, b->cost[node.first_column + k]));
    }
    node_add_entry(program, template_column(b, b->stage, ADDED_EXCESS, 0), -1);
    int leaf = b->path[b->stage], scenario = leaf - b->model->tree.stage_node[b->stage];
    double cap = b->equivalent->loss_caps ? b->equivalent->loss_caps[scenario] : 0;
    node_end_row(program, -INFINITY, model_node_share(b->model, leaf) > 0 ? cap : INFINITY);
}

static proxilp_error *add_row(const builder *b, stage_row layout, int first_row, node_program *program) {
    if (layout.kind == ROW_EXCUSABLE)
        return add_excusable_row(b, layout, model_read_row(b->reader, first_row + layout.place), program);
    if (layout.kind == ROW_STAYS_EXCUSED) {
        add_stays_excused_row(b, layout.chance, program);
    } else if (layout.kind == ROW_TAIL) {
        add_tail_row(b, program);
    } else {
        model_row row = model_read_row(b->reader, first_row + layout.place);
        add_terms(b, row, program);
        node_end_row(program, row.lower, row.upper);
    }
    return NULL;
}

static proxilp_error *describe_node(void *context, int n, node_program *program) {
    builder *b = context;
    model_node node = model_get_node(b->model, n);
    const stage_layout *stage = &b->equivalent->stages[node.stage];
    b->stage = node.stage;
    for (int t = node.stage, above = n; t >= 0; t--, above = b->model->tree.parent[above])
        b->path[t] = above;
    for (int j = node.first_column; j < node.first_column + node.columns; j++)
        node_add_column(program, (model_column){b->cost[j] * (n > 0 ? 1 - b->cvar_weight : 1), b->lower[j],
                                                b->upper[j], b->integer[j]});
    for (int k = 0; k < stage->added.count; k++)
        node_add_column(program, added_column_of(b, stage->added.at[k]));
    proxilp_error *error = NULL;
    for (int k = 0; k < stage->rows.count && !error; k++)
        error = add_row(b, stage->rows.at[k], node.first_row, program);
    return error;
}

static proxilp_error *write_tree(equivalent *equivalent) {
    const solve_settings *settings = equivalent->settings;
    const proxilp_model *model = &settings->model;
    size_t columns = (size_t)model->columns;
    builder b = {.equivalent = equivalent,
                 .model = model,
                 .reader = proxilp_row_reader_new(model),
                 .cost = array_new(columns, sizeof(double)),
                 .lower = array_new(columns, sizeof(double)),
                 .upper = array_new(columns, sizeof(double)),
                 .integer = array_new(columns, sizeof(bool)),
                 .path = array_new((size_t)model->tree.stages, sizeof(int)),
                 .cvar_weight = uses_cvar(settings) && !equivalent->loss_caps ? settings->cvar_weight : 0,
                 .tail_share = tail_share(settings),
                 .tail_is_worst = tail_is_worst(settings)};
    proxilp_error *error = proxilp_error_no_memory();
    if (b.reader && b.cost && b.lower && b.upper && b.integer && b.path) {
        proxilp_model_get_columns(model, 0, model->columns, NULL, b.lower, b.upper, b.integer);
        for (int n = 0; n < model->tree.nodes; n++)
            model_node_costs(model, n, b.cost + model_get_node(model, n).first_column);
        if (uses_cvar(settings))
            survey_losses(&b);
        error = tree_write(model, describe_node, &b, equivalent->tree);
    }
    proxilp_row_reader_free(b.reader);
    free(b.cost);
    free(b.lower);
    free(b.upper);
    free(b.integer);
    free(b.path);
    return error;
}

proxilp_error *model_new_like(const proxilp_model *like, proxilp_model **made) {
    proxilp_limits *limits = proxilp_limits_new();
    for (int limit = PROXILP_LIMIT_ROWS; limits && limit <= PROXILP_LIMIT_SCENARIOS; limit++)
        proxilp_limits_set(limits, (proxilp_limit)limit, INT64_MAX);
    *made = limits ? proxilp_model_new(limits) : NULL;
    proxilp_limits_free(limits);
    if (!*made)
        return proxilp_error_no_memory();
    proxilp_model_set_sense(*made, proxilp_model_sense(like));
    proxilp_error *error = proxilp_model_set_offset(*made, like->offset);
    if (!error)
        error = proxilp_model_set_name(*made, proxilp_model_name(like));
    for (int k = 0; k < proxilp_model_warning_count(like) && !error; k++)
        error = proxilp_model_add_warning(*made, "%s", proxilp_model_warning(like, k));
    return error;
}

static proxilp_error *build(equivalent *made) {
    const solve_settings *settings = made->settings;
    int variant = made->variant;
    bool needs_bounds = settings->model.chance_count > 0 && variant != NO_SOFT_ROWS;
    if (!layout_stages(made) || (needs_bounds && !bounds_derive(settings, &made->bounds)))
        return proxilp_error_no_memory();
    proxilp_error *error = model_new_like(&settings->model, &made->tree);
    if (!error)
        error = write_tree(made);
    if (!error)
        error = layout_name(made);
    if (!error)
        error = proxilp_model_finish(made->tree);
    if (!error && variant != NO_SOFT_ROWS && !crossing_rows_build(made))
        error = proxilp_error_no_memory();
    return error;
}

proxilp_error *equivalent_build(const solve_settings *settings, int variant, equivalent *made) {
    *made = (equivalent){.settings = settings, .variant = variant};
    return build(made);
}

proxilp_error *equivalent_build_capped(const solve_settings *settings, const double *loss_caps,
                                       equivalent *made) {
    *made = (equivalent){.settings = settings, .variant = EVERY_LEVEL, .loss_caps = loss_caps};
    return build(made);
}

void equivalent_release(equivalent *equivalent) {
    for (int t = 0; equivalent->stages && t < equivalent->settings->model.tree.stages; t++) {
        free(equivalent->stages[t].added.at);
        free(equivalent->stages[t].rows.at);
    }
    for (int k = 0; k < equivalent->crossing.count; k++) {
        free(equivalent->crossing.at[k].columns.at);
        free(equivalent->crossing.at[k].values.at);
    }
    free(equivalent->stages);
    free(equivalent->crossing.at);
    bounds_release(&equivalent->bounds);
    proxilp_model_free(equivalent->tree);
}

int equivalent_column(const equivalent *equivalent, int column) {
    const proxilp_model *model = &equivalent->settings->model;
    int n = model_node_of_column(model, column);
    return model_get_node(equivalent->tree, n).first_column + column - model_get_node(model, n).first_column;
}

int equivalent_given_row(const equivalent *equivalent, int row) {
    int n = model_node_of_row(equivalent->tree, row);
    model_node node = model_get_node(equivalent->tree, n);
    stage_row layout = equivalent->stages[node.stage].rows.at[row - node.first_row];
    return layout.kind == ROW_AS_GIVEN
               ? model_get_node(&equivalent->settings->model, n).first_row + layout.place
               : -1;
}
