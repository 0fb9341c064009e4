/* The full presolve of a model: reduces its common program, and makes a problem of the model that is left. */
#include "core/presolve/map.h"
#include "core/presolve/reduced_model.h"

static double nodes_of_stage(const common_program *c, int stage) {
    const int *first = c->layout.stage_node;
    return first ? first[stage + 1] - first[stage] : 1;
}

/* The columns and nonzeros of the flat program, without the rows that will be bounds. */
static double size_left(const reduced_model *r) {
    const common_program *c = &r->source;
    const program *left = &r->reduction.reduced->program, *stored = &c->stored.program;
    const int *origin = r->reduction.column_origin;
    double size = 0;
    for (int k = 0; k < left->columns; k++)
        if (origin[k] < stored->columns && left->lower[k] < left->upper[k])
            size += nodes_of_stage(c, c->stage ? c->stage[origin[k]] : 0);
    for (int i = 0; i < left->rows; i++) {
        int count = 0, stage = 0;
        for (int e = left->start[i]; e < left->start[i + 1]; e++) {
            int j = origin[left->index[e]];
            count += j < stored->columns;
            stage = c->stage && c->stage[j] > stage ? c->stage[j] : stage;
        }
        size += count > 1 ? count * nodes_of_stage(c, stage) : 0;
    }
    for (int i = 0; c->parameter && i < stored->rows; i++)
        if (c->parameter[i] == ROW_OPAQUE)
            size += (stored->start[i + 1] - stored->start[i]) * nodes_of_stage(c, c->stored.row_stage[i]);
    return size;
}

static bool place_columns(reduced_model *r) {
    const proxilp_model *given = r->source.model, *model = r->model;
    r->given_place = common_program_places(&r->source);
    r->own_place = array_new(model->columns, sizeof(int));
    r->given_integer = array_new(given->columns, sizeof(bool));
    r->own_integer = array_new(model->columns, sizeof(bool));
    r->point = array_zeros(r->source.copies, sizeof *r->point);
    r->scratch = array_new(r->source.copies, sizeof *r->scratch);
    r->x = array_new(model->columns, sizeof *r->x);
    r->whole = array_new(model->columns, sizeof *r->whole);
    if (!r->given_place || !r->own_place || !r->given_integer || !r->own_integer || !r->point ||
        !r->scratch || !r->x || !r->whole)
        return false;
    proxilp_model_get_columns(given, 0, given->columns, NULL, NULL, NULL, r->given_integer);
    proxilp_model_get_columns(model, 0, model->columns, NULL, NULL, NULL, r->own_integer);
    if (model->tree.nodes == 0)
        memcpy(r->own_place, r->column_origin, (size_t)model->columns * sizeof(int));
    const int *first = model_get_template(model).first_column, *stage_node = model->tree.stage_node;
    for (int t = 0, *next = r->own_place; t < model->tree.stages; t++)
        for (int node = stage_node[t]; node < stage_node[t + 1]; node++)
            for (const int *j = r->column_origin + first[t]; j < r->column_origin + first[t + 1]; j++)
                *next++ = *j == IDLE_COLUMN ? IDLE_COLUMN : (int)copy_seen(&r->source.layout, *j, node, t);
    return true;
}

/* Leaves the reduced model's costs in `x`. */
static bool move_costs(reduced_model *r, const presolve_request *request, split_sum *offset) {
    const proxilp_model *given = r->source.model;
    double *cost = array_new(given->columns, sizeof *cost), sense = presolve_sense(request);
    if (!cost)
        return false;
    proxilp_model_get_columns(given, 0, given->columns, cost, NULL, NULL, NULL);
    for (int j = 0; j < given->columns; j++)
        r->point[r->given_place[j]] += sense * cost[j];
    free(cost);
    split_sum_add(offset, sense, given->offset);
    r->reduction.post.layout = r->source.layout;
    if (!postsolve_move_costs(&r->reduction.post, r->source.copies, r->point, offset))
        return false;
    for (size_t k = 0; k < r->source.copies; k++)
        if (r->parameters[k] != 0 && r->point[k] != 0)
            split_sum_add(offset, (double)r->point[k], r->parameters[k]);
    for (int j = 0; j < r->model->columns; j++)
        r->x[j] = r->own_place[j] == IDLE_COLUMN ? 0 : (double)r->point[r->own_place[j]] + 0.0;
    return !given->pure_integer || fabsl(split_sum_value(*offset)) < 0x1p62L;
}

/* Those of the fixings that the common program could not take. NULL without memory. */
static fixing *fixings_left(reduced_model *r, const presolve_request *request, int *count) {
    fixing *left = array_new(request->fixed_count, sizeof *left);
    *count = 0;
    if (!left || request->fixed_count == 0 || r->model->tree.nodes == 0)
        return left;
    for (int j = 0; j < r->model->columns; j++)
        if (r->own_place[j] != IDLE_COLUMN)
            r->scratch[r->own_place[j]] = j;
    for (const fixing *f = request->fixed; f < request->fixed + request->fixed_count; f++)
        if (f->column >= r->source.model->tree.stage_column[1])
            left[(*count)++] = (fixing){(int)r->scratch[r->given_place[f->column]], f->value};
    return left;
}

static problem *make_problem(reduced_model *r, presolve_request request) {
    problem_costs costs = {.leeway = r->reduction.reduced->program.leeway};
    if (!reduced_model_build(r) || (r->source.model->pure_integer && !r->model->pure_integer) ||
        !place_columns(r) || !move_costs(r, &request, &costs.offset))
        return NULL;
    r->model->pure_integer = r->source.model->pure_integer;
    costs.cost = r->x;
    int count;
    fixing *fixed = fixings_left(r, &request, &count);
    request.fixed = fixed;
    request.fixed_count = count;
    problem *made = NULL;
    if (fixed && problem_new_at_costs(r->model, &request, &costs, &made, NULL) == VERDICT_DONE) {
        made->map->reduced = r;
        made->map->tightened = true;
    }
    free(fixed);
    return made;
}

static bool reduce_common_program(reduced_model *r, const reduce_request *how) {
    const common_program *c = &r->source;
    reduction_request request = {.stage = c->stage ? c->stage : how->stage,
                                 .use = c->use,
                                 .most_cost = c->most_cost,
                                 .has_copies = c->stage != NULL,
                                 .is_gentle = how->is_gentle,
                                 .parameters = how->parameters,
                                 .stop = how->stop};
    return reduction_run(&c->common->program, &request, &r->reduction);
}

problem *problem_reduce(const problem *first, const presolve_request *request, const reduce_request *how) {
    const proxilp_model *model = first->model;
    bool has_weight = model->tree.nodes == 0 || isnormal(model_total_probability(model));
    if (request->keep_relaxation || request->misses != MISSES_WHERE_NEEDED || !has_weight || first->rows == 0)
        return NULL;
    reduced_model *r = calloc(1, sizeof *r);
    double size = (double)first->nonzeros + first->columns;
    problem *made = NULL;
    if (r && common_program_make(&r->source, model, request, first->leeway) &&
        reduce_common_program(r, how)) {
        if (size_left(r) <= (1 - how->least_gain) * size)
            made = make_problem(r, *request);
    }
    if (made)
        count_up(how->stop.counters, COUNT_WORK, 200 * (int64_t)size);
    else
        reduced_model_free(r);
    return made;
}
