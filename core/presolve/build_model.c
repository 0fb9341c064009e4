/* Makes a model of what is left of the common program: parameters go back into the sides, opaque rows return,
 * and each node gets its changes. The model has no costs, which the problem holds. */
#include "core/base/sort.h"
#include "core/base/tolerance.h"
#include "core/presolve/reduced_model.h"

/* A row whose sides are those in `sides`, less its terms in parameters. */
typedef struct {
    int row, stage, first, end;
    range sides;
} moving_row;

typedef struct {
    reduced_model *r;
    const common_program *c;
    const editable *left;
    editable *made;
    int *column_stage, *row_stage;
    int *column_of;   /* by column of the common program; -1 where it is gone */
    int *row_of;      /* by opaque row */
    double *scale;    /* likewise */
    int *left_column; /* by column of the common program, its number in `left` */
    LIST(moving_row) moving;
    LIST(step_term) terms;
} model_builder;

static bool succeeded(proxilp_error *error) {
    proxilp_error_free(error);
    return error == NULL;
}

static int stage_of_column(const common_program *c, int column) {
    return c->stage ? c->stage[column] : 0;
}

static bool is_parameter(const common_program *c, int column) {
    return column >= c->stored.program.columns;
}

static void add_column(model_builder *b, int origin, int stage) {
    int k = origin == IDLE_COLUMN ? -1 : b->left_column[origin];
    int column =
        k < 0 ? editable_add_column(b->made, 0, 0, 0, true)
              : editable_add_column(b->made, 0, b->left->lower[k], b->left->upper[k], b->left->integer[k]);
    b->column_stage[column] = stage;
    b->r->column_origin[column] = origin;
    if (k >= 0)
        b->column_of[origin] = column;
}

/* Stage by stage, as a finished model keeps them. */
static bool add_columns(model_builder *b, int stages) {
    int count = b->c->common->program.columns;
    int *stage = array_new(2 * (size_t)count + stages + 1, sizeof *stage);
    if (!stage)
        return false;
    int *member = stage + count, *start = member + count;
    for (int j = 0; j < count; j++)
        stage[j] = b->column_of[j] = -1;
    for (int k = 0; k < b->left->program.columns; k++) {
        int j = b->r->reduction.column_origin[k];
        b->left_column[j] = k;
        stage[j] = is_parameter(b->c, j) ? -1 : stage_of_column(b->c, j);
    }
    items_group(stage, count, stages, start, member);
    for (int t = 0; t < stages; t++) {
        if (start[t] == start[t + 1])
            add_column(b, IDLE_COLUMN, t);
        for (int k = start[t]; k < start[t + 1]; k++)
            add_column(b, member[k], t);
    }
    free(stage);
    return true;
}

static int stage_of_row(const model_builder *b, int row) {
    int stage = 0;
    for (int e = b->left->start[row]; e < b->left->start[row + 1]; e++) {
        int own = stage_of_column(b->c, b->r->reduction.column_origin[b->left->index[e]]);
        stage = own > stage ? own : stage;
    }
    return stage;
}

static bool add_left_row(model_builder *b, int row, int stage) {
    const editable *left = b->left;
    moving_row m = {b->made->program.rows, stage, b->terms.count,
                    .sides = {left->row_lower[row], left->row_upper[row]}};
    editable_add_row(b->made, m.sides.lower, m.sides.upper);
    for (int e = left->start[row]; e < left->start[row + 1]; e++) {
        int j = b->r->reduction.column_origin[left->index[e]];
        if (!is_parameter(b->c, j))
            editable_add_entry(b->made, b->column_of[j], left->value[e]);
        else if (!LIST_PUSH(b->terms, (step_term){j, left->value[e]}))
            return false;
    }
    m.end = b->terms.count;
    return m.first == m.end || LIST_PUSH(b->moving, m);
}

static void add_opaque_row(model_builder *b, int row) {
    const program *p = &b->c->stored.program;
    b->row_of[row] = b->made->program.rows;
    double scale = b->scale[row] = common_program_opaque_scale(b->c, row);
    editable_add_row(b->made, scale * p->row_lower[row], scale * p->row_upper[row]);
    for (int e = p->start[row]; e < p->start[row + 1]; e++)
        editable_add_entry(b->made, b->column_of[p->index[e]], scale * p->value[e]);
}

static bool add_rows(model_builder *b, int stages) {
    int count = b->c->stored.program.rows;
    int *stage = array_new(3 * (size_t)count + stages + 1, sizeof *stage);
    if (!stage)
        return false;
    int *left_row = stage + count, *member = left_row + count, *start = member + count;
    for (int i = 0; i < count; i++) {
        stage[i] = b->c->parameter && b->c->parameter[i] == ROW_OPAQUE ? b->c->stored.row_stage[i] : -1;
        left_row[i] = -1;
    }
    for (int k = 0; k < b->left->program.rows; k++) {
        stage[b->r->reduction.row_origin[k]] = stage_of_row(b, k);
        left_row[b->r->reduction.row_origin[k]] = k;
    }
    items_group(stage, count, stages, start, member);
    bool done = true;
    for (int k = 0; done && k < start[stages]; k++) {
        int i = b->r->row_origin[k] = member[k];
        b->row_stage[k] = stage[i];
        if (left_row[i] < 0)
            add_opaque_row(b, i);
        else
            done = add_left_row(b, left_row[i], stage[i]);
    }
    free(stage);
    return done;
}

static bool change(model_builder *b, proxilp_change kind, int row, int column, double value) {
    return succeeded(proxilp_model_add_change(b->r->model, kind, row, column, value));
}

/* A bound that varies meets the one that presolve has found. */
static bool change_bound(model_builder *b, proxilp_change kind, int column, double value) {
    int j = b->column_of[column];
    return !spread_varies(&b->c->spread, kind, column) ||
           change(b, kind, 0, j,
                  kind == PROXILP_CHANGE_LOWER ? larger(value, b->made->lower[j])
                                               : smaller(value, b->made->upper[j]));
}

static bool pass_on_change(model_builder *b, const model_change *c, int node, int stage) {
    if (c->kind == PROXILP_CHANGE_LOWER || c->kind == PROXILP_CHANGE_UPPER)
        return change_bound(b, c->kind, c->column, c->value);
    int parameter = c->kind == PROXILP_CHANGE_COST ? SIDES_CONSTANT : b->c->parameter[c->row];
    if (parameter >= 0 && c->kind != PROXILP_CHANGE_COEFFICIENT && isfinite(c->value))
        b->r->parameters[copy_seen(&b->c->layout, parameter, node, stage)] = c->value;
    return parameter != ROW_OPAQUE ||
           change(b, c->kind, b->row_of[c->row], c->column < 0 ? 0 : b->column_of[c->column],
                  b->scale[c->row] * c->value);
}

/* What holds in a node that changes nothing. */
static bool start_from_template(model_builder *b, int node, int stage) {
    const common_program *c = b->c;
    const program *p = &c->stored.program;
    bool done = true;
    for (int i = c->stored.first_row[stage]; i < c->stored.first_row[stage + 1]; i++)
        if (c->parameter[i] >= 0)
            b->r->parameters[copy_seen(&c->layout, c->parameter[i], node, stage)] =
                isfinite(c->common->row_lower[i]) ? p->row_lower[i] : p->row_upper[i];
    for (int j = c->stored.first_column[stage]; done && j < c->stored.first_column[stage + 1]; j++)
        done = c->use[j] != USE_KEPT || (change_bound(b, PROXILP_CHANGE_LOWER, j, p->lower[j]) &&
                                         change_bound(b, PROXILP_CHANGE_UPPER, j, p->upper[j]));
    return done;
}

static bool move_sides(model_builder *b, const moving_row *m, int node) {
    long double moved = 0, size = 0;
    for (const step_term *t = b->terms.at + m->first; t < b->terms.at + m->end; t++) {
        long double term =
            (long double)t->ratio * b->r->parameters[copy_seen(&b->c->layout, t->column, node, m->stage)];
        moved += term;
        size += fabsl(term);
    }
    return size < EXACT_INTEGER_LIMIT / 2 &&
           (isinf(m->sides.lower) ||
            change(b, PROXILP_CHANGE_ROW_LOWER, m->row, 0, (double)(m->sides.lower - moved))) &&
           (isinf(m->sides.upper) ||
            change(b, PROXILP_CHANGE_ROW_UPPER, m->row, 0, (double)(m->sides.upper - moved)));
}

static bool add_nodes(model_builder *b) {
    const model_tree *tree = &b->c->model->tree;
    change_list changes = {0};
    bool done = true;
    for (int t = 1, first = 0, end = 0; done && t < tree->stages; t++, first = end) {
        while (end < b->moving.count && b->moving.at[end].stage == t)
            end++;
        for (int node = tree->stage_node[t], set; done && node < tree->stage_node[t + 1]; node++) {
            done = succeeded(proxilp_model_add_change_set(b->r->model, &set)) &&
                   start_from_template(b, node, t) && model_list_changes(b->c->model, node, &changes);
            for (int k = 0; done && k < changes.count; k++)
                done = pass_on_change(b, &changes.at[k], node, t);
            for (int k = first; done && k < end; k++)
                done = move_sides(b, &b->moving.at[k], node);
            done = done &&
                   succeeded(proxilp_model_add_node(b->r->model, tree->parent[node], NULL, 1, 1, &set, NULL));
        }
    }
    free(changes.at);
    return done;
}

/* The `structure` of a flat model, for the columns that are left. */
static bool keep_structure(model_builder *b) {
    const proxilp_model *given = b->c->model;
    int count = b->made->program.columns, *value = b->column_stage;
    if (!given->given_stage && !given->given_parent)
        return true;
    for (int k = 0; k < count; k++) {
        int j = b->r->column_origin[k];
        if (given->given_stage) {
            value[k] = j == IDLE_COLUMN ? 0 : given->given_stage[j];
            continue;
        }
        do
            j = j < 0 ? j : given->given_parent[j];
        while (j >= 0 && b->column_of[j] < 0);
        value[k] = j < 0 ? -1 : b->column_of[j];
    }
    proxilp_structure form = given->given_stage ? PROXILP_STRUCTURE_STAGE : PROXILP_STRUCTURE_PARENT;
    return succeeded(proxilp_model_set_structure(b->r->model, form, count, value));
}

static bool fill_model(model_builder *b) {
    proxilp_model *model = b->r->model;
    const program *p = &b->made->program;
    if (!succeeded(proxilp_model_add_columns(model, p->columns, NULL, p->lower, p->upper, p->integer)) ||
        !succeeded(proxilp_model_add_rows(model, p->rows, p->row_lower, p->row_upper)) ||
        !succeeded(proxilp_model_set_matrix_by_rows(model, p->start, p->index, p->value)))
        return false;
    bool done =
        b->c->model->tree.nodes == 0
            ? keep_structure(b)
            : succeeded(proxilp_model_set_stages(model, b->column_stage, b->row_stage)) && add_nodes(b);
    return done && succeeded(proxilp_model_finish(model));
}

bool reduced_model_build(reduced_model *r) {
    const common_program *c = &r->source;
    const program *stored = &c->stored.program, *left = &r->reduction.reduced->program;
    int stages = c->model->tree.nodes > 0 ? c->model->tree.stages : 1;
    size_t columns = (size_t)c->common->program.columns + stages, rows = (size_t)stored->rows;
    editable_room room = {rows, columns,
                          (size_t)left->start[left->rows] + (c->parameter ? stored->start[rows] : 0)};
    model_builder b = {r, c, r->reduction.reduced, .made = editable_new(&(program){0}, false, room)};
    int *space = array_new(3 * columns + 2 * rows, sizeof *space);
    r->column_origin = array_new(columns, sizeof(int));
    r->row_origin = array_new(rows, sizeof(int));
    r->parameters = array_zeros(c->copies, sizeof *r->parameters);
    r->model = model_new_under_limits(c->model);
    b.scale = array_new(rows, sizeof *b.scale);
    bool done = b.made && b.scale && space && r->column_origin && r->row_origin && r->parameters && r->model;
    if (done) {
        b.column_stage = space;
        b.column_of = space + columns;
        b.left_column = space + 2 * columns;
        b.row_stage = space + 3 * columns;
        b.row_of = b.row_stage + rows;
        done = add_columns(&b, stages) && add_rows(&b, stages) && fill_model(&b);
    }
    void *arrays[] = {b.made, b.scale, space, b.moving.at, b.terms.at};
    FREE_ALL(arrays);
    return done;
}
