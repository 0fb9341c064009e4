#include "core/presolve/common_program.h"

#include "core/base/sets.h"
#include "core/presolve/map.h"

/* A larger piece is better left a block of its own, which is stored once anyway. */
enum { LARGEST_MOVED_PIECE = 16 };
#define LARGEST_PARAMETER 1e12

double presolve_sense(const presolve_request *request) {
    if (request->ignore_costs)
        return 0;
    return request->maximise ? -1 : 1;
}

/* Costs are those for a whole stage, so that they add up across stages. */
static void add_template_columns(common_program *c, const presolve_request *request) {
    range *const *of = c->spread.of;
    for (int j = 0; j < c->stored.program.columns; j++) {
        int stage = c->stage[j] = c->stored.column_stage[j];
        double weight = presolve_sense(request) * (stage > 0 ? model_total_probability(c->model) : 1);
        double ends[] = {weight * of[PROXILP_CHANGE_COST][j].lower,
                         weight * of[PROXILP_CHANGE_COST][j].upper};
        editable_add_column(c->common, smaller(ends[0], ends[1]), of[PROXILP_CHANGE_LOWER][j].lower,
                            of[PROXILP_CHANGE_UPPER][j].upper, c->stored.program.integer[j]);
        c->most_cost[j] = larger(ends[0], ends[1]);
        if (spread_varies(&c->spread, PROXILP_CHANGE_LOWER, j) ||
            spread_varies(&c->spread, PROXILP_CHANGE_UPPER, j))
            c->use[j] = USE_KEPT;
    }
}

static bool has_varying_entries(const common_program *c, int row) {
    for (int e = c->stored.program.start[row]; e < c->stored.program.start[row + 1]; e++)
        if (spread_varies(&c->spread, PROXILP_CHANGE_COEFFICIENT, e))
            return true;
    return false;
}

/* Returns the row's parameter, which is its one side, or both. */
static int add_parameter(common_program *c, int row, range *sides) {
    range lower = c->spread.of[PROXILP_CHANGE_ROW_LOWER][row],
          upper = c->spread.of[PROXILP_CHANGE_ROW_UPPER][row];
    bool has_lower = lower.upper > -INFINITY, has_upper = upper.lower < INFINITY;
    range values = has_lower ? lower : upper;
    *sides = (range){lower.lower, upper.upper};
    if (lower.lower == lower.upper && upper.lower == upper.upper)
        return SIDES_CONSTANT;
    if ((has_lower && has_upper && c->spread.is_ranged[row]) ||
        larger(-values.lower, values.upper) > LARGEST_PARAMETER)
        return ROW_OPAQUE;
    *sides = (range){has_lower ? 0 : -INFINITY, has_upper ? 0 : INFINITY};
    int column = editable_add_column(c->common, 0, values.lower, values.upper, !c->spread.is_fractional[row]);
    c->use[column] = USE_PARAMETER;
    c->stage[column] = c->stored.row_stage[row];
    return column;
}

static void add_template_row(common_program *c, int row) {
    const program *p = &c->stored.program;
    range sides;
    int parameter = c->parameter[row] =
        has_varying_entries(c, row) ? ROW_OPAQUE : add_parameter(c, row, &sides);
    if (parameter == ROW_OPAQUE)
        sides = (range){-INFINITY, INFINITY};
    editable_add_row(c->common, sides.lower, sides.upper);
    for (int e = p->start[row]; e < p->start[row + 1]; e++)
        if (parameter == ROW_OPAQUE)
            c->use[p->index[e]] = USE_KEPT;
        else
            editable_add_entry(c->common, p->index[e], c->spread.of[PROXILP_CHANGE_COEFFICIENT][e].lower);
    if (parameter >= 0)
        editable_add_entry(c->common, parameter, -1);
}

static int latest_stage(const common_program *c, int row) {
    int latest = 0;
    for (int e = c->common->start[row]; e < c->common->start[row + 1]; e++)
        latest = c->stage[c->common->index[e]] > latest ? c->stage[c->common->index[e]] : latest;
    return latest;
}

/* Joins the row's columns of its own stage, and notes the earliest stage that each column could be in. */
static void connect_row(const common_program *c, int row, int *leader, int *earliest) {
    const editable *p = c->common;
    int stage = latest_stage(c, row), before = 0, first = -1;
    for (int e = p->start[row]; e < p->start[row + 1]; e++) {
        int j = p->index[e];
        if (c->stage[j] == stage) {
            first = first < 0 ? j : sets_join(leader, first, j);
        } else {
            before = c->stage[j] > before ? c->stage[j] : before;
            earliest[j] = c->stage[j];
        }
    }
    if (first >= 0 && before > earliest[first])
        earliest[first] = before;
}

/* Modellers price an early stage's stock among the last stage's columns. A piece that depends on nothing of
 * its own stage, and on which nothing later depends, is the same in all nodes below the latest that it sees.
 */
static bool move_pieces_up(common_program *c) {
    const editable *p = c->common;
    int columns = p->program.columns, *leader = c->piece = sets_new(columns);
    int *earliest = array_zeros(2 * (size_t)columns, sizeof *earliest), *size = earliest + columns;
    int *next = c->next_in_piece = array_new(columns, sizeof *next);
    bool done = leader && earliest && next;
    for (int i = 0; done && i < p->program.rows; i++)
        connect_row(c, i, leader, earliest);
    for (int j = 0; done && j < columns; j++) {
        int first = leader[j] = sets_find(leader, j);
        if (c->use[j] != USE_ORDINARY || p->cost[j] < c->most_cost[j] || ++size[first] > LARGEST_MOVED_PIECE)
            earliest[j] = c->stage[j];
        earliest[first] = earliest[j] > earliest[first] ? earliest[j] : earliest[first];
    }
    for (int j = 0; done && j < columns; j++) {
        int stage = earliest[leader[j]];
        leader[j] = stage < c->stage[j] ? leader[j] : -1;
        c->stage[j] = stage;
        next[j] = -1;
        if (leader[j] >= 0 && leader[j] != j) {
            next[j] = next[leader[j]];
            next[leader[j]] = j;
        }
    }
    free(earliest);
    return done;
}

static bool lay_out_copies(common_program *c) {
    const model_tree *tree = &c->model->tree;
    c->place = array_new(c->common->program.columns, sizeof *c->place);
    c->width = array_zeros(tree->stages, sizeof *c->width);
    c->stage_start = array_new(tree->stages, sizeof *c->stage_start);
    if (!c->place || !c->width || !c->stage_start)
        return false;
    for (int j = 0; j < c->common->program.columns; j++)
        c->place[j] = c->width[c->stage[j]]++;
    for (int t = 0; t < tree->stages; t++) {
        c->stage_start[t] = c->copies;
        c->copies += (size_t)(tree->stage_node[t + 1] - tree->stage_node[t]) * (size_t)c->width[t];
    }
    c->layout = (copy_layout){tree->parent, tree->stage_node, c->stage, c->place, c->width, c->stage_start};
    return c->copies < INT_MAX;
}

/* A column that is fixed in one node of many is left to the presolve of the reduced model. */
static void apply_fixings(common_program *c, const presolve_request *request) {
    for (int k = 0; k < request->fixed_count; k++) {
        int j = common_program_column(c, request->fixed[k].column);
        double value = request->fixed[k].value;
        if (c->parameter && c->stage[j] > 0)
            c->use[j] = USE_KEPT;
        else
            c->common->lower[j] = c->common->upper[j] = c->common->integer[j] ? round_nearest(value) : value;
    }
}

static void scale_small_rows(editable *p, int columns) {
    for (int i = 0; i < p->program.rows; i++) {
        int count = p->start[i + 1] - p->start[i];
        bool ends_in_parameter = count > 0 && p->index[p->start[i + 1] - 1] >= columns;
        double scale = row_scale(largest_entry(count - ends_in_parameter, p->value + p->start[i]));
        for (int e = p->start[i]; e < p->start[i + 1]; e++)
            p->value[e] *= scale;
        p->row_lower[i] *= scale;
        p->row_upper[i] *= scale;
    }
}

double common_program_opaque_scale(const common_program *c, int row) {
    const range *entry = c->spread.of[PROXILP_CHANGE_COEFFICIENT];
    double largest = 0;
    for (int e = c->stored.program.start[row]; e < c->stored.program.start[row + 1]; e++)
        largest = larger(largest, larger(-entry[e].lower, entry[e].upper));
    return row_scale(largest);
}

static bool make_for_tree(common_program *c, const presolve_request *request, double leeway) {
    const program *p = &c->stored.program;
    size_t rows = (size_t)p->rows, most = (size_t)p->columns + rows;
    c->common =
        editable_new(&(program){.leeway = leeway}, false, (editable_room){rows, most, p->start[rows] + rows});
    c->most_cost = array_zeros(most, sizeof *c->most_cost);
    c->use = array_zeros(most, sizeof *c->use);
    c->stage = array_new(most, sizeof *c->stage);
    c->parameter = array_new(rows, sizeof *c->parameter);
    if (!c->common || !c->most_cost || !c->use || !c->stage || !c->parameter ||
        !spread_measure(c->model, &c->stored, &c->spread))
        return false;
    add_template_columns(c, request);
    for (int i = 0; i < p->rows; i++)
        add_template_row(c, i);
    scale_small_rows(c->common, p->columns);
    apply_fixings(c, request);
    return move_pieces_up(c) && lay_out_copies(c);
}

bool common_program_make(common_program *c, const proxilp_model *model, const presolve_request *request,
                         double leeway) {
    *c = (common_program){model, .stored = model_get_template(model)};
    if (model->tree.nodes > 0)
        return make_for_tree(c, request, leeway);
    if (!(c->common = editable_new(&c->stored.program, true, (editable_room){0})))
        return false;
    c->common->program.leeway = leeway;
    c->copies = (size_t)model->columns;
    for (int j = 0; j < model->columns; j++)
        c->common->cost[j] *= presolve_sense(request);
    scale_small_rows(c->common, model->columns);
    apply_fixings(c, request);
    return true;
}

void common_program_release(common_program *c) {
    void *arrays[] = {c->common, c->most_cost,     c->use,   c->stage, c->parameter,
                      c->piece,  c->next_in_piece, c->place, c->width, c->stage_start};
    FREE_ALL(arrays);
    spread_release(&c->spread);
}

int common_program_column(const common_program *c, int model_column) {
    if (c->model->tree.nodes == 0)
        return model_column;
    model_node node = model_get_node(c->model, model_node_of_column(c->model, model_column));
    return c->stored.first_column[node.stage] + model_column - node.first_column;
}

int *common_program_places(const common_program *c) {
    const model_tree *tree = &c->model->tree;
    int *place = sets_new(c->model->columns), *next = place;
    for (int t = 0; place && t < tree->stages; t++)
        for (int node = tree->stage_node[t]; node < tree->stage_node[t + 1]; node++)
            for (int j = c->stored.first_column[t]; j < c->stored.first_column[t + 1]; j++)
                *next++ = (int)copy_seen(&c->layout, j, node, t);
    return place;
}

/* `x` is the node's part of a point of the model. */
static void offer_copies(const common_program *c, int node, int stage, const double *x, long double *point,
                         double *best) {
    int first = c->stored.first_column[stage];
    for (int piece = first; piece < c->stored.first_column[stage + 1]; piece++) {
        if (c->piece[piece] != piece)
            continue;
        double cost = 0, *least = &best[copy_seen(&c->layout, piece, node, stage)];
        for (int j = piece; j >= 0; j = c->next_in_piece[j])
            cost += c->most_cost[j] * x[j - first];
        for (int j = piece; cost < *least && j >= 0; j = c->next_in_piece[j])
            point[copy_seen(&c->layout, j, node, stage)] = x[j - first];
        *least = smaller(*least, cost);
    }
}

void common_program_choose_copies(const common_program *c, const double *x, long double *point,
                                  double *best) {
    const model_tree *tree = &c->model->tree;
    for (size_t k = 0; tree->nodes > 0 && k < c->copies; k++)
        best[k] = INFINITY;
    for (int t = 1; t < tree->stages; t++)
        for (int node = tree->stage_node[t]; node < tree->stage_node[t + 1]; node++)
            offer_copies(c, node, t, x + model_get_node(c->model, node).first_column, point, best);
}
