/* The part of the check that concerns rows under `chance` and `expected`. */
#include "core/model/check.h"
#include "core/model/data.h"

typedef struct {
    const proxilp_model *model;
    const double *x;
    const int64_t *whole;
    const bool *integer;
    proxilp_row_reader *reader;
    bool *fails; /* by node */
} soft_check;

static int flat_row(const proxilp_model *model, int node, const model_soft_row *soft) {
    return model_get_node(model, node).first_row + soft->place;
}

/* Returns the row in the first node if its mean is broken, or -1. */
static int check_mean(const soft_check *check, const model_soft_row *soft) {
    const proxilp_model *model = check->model;
    const int *nodes = model->tree.stage_node + soft->stage;
    long double activity = 0, magnitude = 0, lower = 0, upper = 0;
    for (int n = nodes[0]; n < nodes[1]; n++) {
        long double share = model_node_share(model, n);
        if (share == 0)
            continue;
        model_row row = model_read_row(check->reader, flat_row(model, n, soft));
        lower += share * row.lower;
        upper += share * row.upper;
        for (int k = 0; k < row.count; k++) {
            activity += share * row.value[k] * check->x[row.index[k]];
            magnitude += fabsl(share * row.value[k] * check->x[row.index[k]]);
        }
    }
    long double slack = TOLERANCE_CHECK_ABSOLUTE + TOLERANCE_CHECK_RELATIVE * magnitude;
    return activity >= lower - slack && activity <= upper + slack ? -1 : flat_row(model, nodes[0], soft);
}

/* Returns a row that fails if too many do, or -1. */
static int check_chance(const soft_check *check, int chance) {
    const proxilp_model *model = check->model;
    const model_tree *tree = &model->tree;
    int broken = -1;
    memset(check->fails, false, (size_t)tree->nodes);
    for (const model_soft_row *soft = model->soft_rows; soft < model->soft_rows + model->soft_row_count;
         soft++)
        for (int n = tree->stage_node[soft->stage];
             soft->chance == chance && n < tree->stage_node[soft->stage + 1]; n++) {
            int i = flat_row(model, n, soft);
            if (!model_check_row(model, check->x, check->whole, check->integer,
                                 model_read_row(check->reader, i))) {
                check->fails[n] = true;
                broken = i;
            }
        }
    long double failing = 0;
    for (int n = 1; n < tree->nodes; n++) {
        check->fails[n] |= check->fails[tree->parent[n]];
        if (check->fails[n] && n >= tree->stage_node[tree->stages - 1])
            failing += model_node_share(model, n);
    }
    return failing <= 1 - model->chance_levels[chance] + 2 * CHANCE_SLACK ? -1 : broken;
}

point_report model_check_soft_rows(const proxilp_model *model, const double *x, const int64_t *whole,
                                   const bool *integer, point_report report) {
    soft_check check = {model,
                        x,
                        whole,
                        integer,
                        proxilp_row_reader_new(model),
                        array_new((size_t)model->tree.nodes, sizeof(bool))};
    if (!check.reader || !check.fails)
        report.status = POINT_NO_MEMORY;
    int broken = -1;
    for (int k = 0; k < model->soft_row_count && report.status == POINT_FEASIBLE && broken < 0; k++)
        if (model->soft_rows[k].chance == IN_THE_MEAN)
            broken = check_mean(&check, &model->soft_rows[k]);
    for (int chance = 0; chance < model->chance_count && report.status == POINT_FEASIBLE && broken < 0;
         chance++)
        broken = check_chance(&check, chance);
    proxilp_row_reader_free(check.reader);
    free(check.fails);
    return broken < 0 ? report : (point_report){POINT_BREAKS_ROW, broken, report.cost, report.miss};
}
