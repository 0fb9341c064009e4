#include "core/decision/piece.h"

#include <math.h>

#include "core/base/array.h"

typedef struct {
    int node, first_column; /* in the piece */
} placement;

struct piece {
    const solve_settings *settings;
    proxilp_model *model;
    proxilp_row_reader *reader;
    proxilp_error *error;
    placement *placed;
    size_t placed_count, placed_capacity;
    int columns, rows;

    int *shift;             /* by stage: from the tree's columns to the piece's */
    long double *path_cost; /* by stage */
    /* Of one node's columns, and of one row's entries. */
    double *cost, *lower, *upper;
    bool *integer;
    int *entry_row, *entry_column;
};

static int widest_node(const proxilp_model *model) {
    int widest = 0;
    for (int t = 0; t < model->tree.stages; t++) {
        int columns = model_get_node(model, model->tree.stage_node[t]).columns;
        widest = columns > widest ? columns : widest;
    }
    return widest;
}

piece *piece_new(const solve_settings *settings) {
    const proxilp_model *tree = &settings->model;
    size_t stages = (size_t)tree->tree.stages, width = (size_t)widest_node(tree);
    piece *made = malloc(sizeof *made);
    if (!made)
        return NULL;
    *made = (piece){.settings = settings,
                    .model = proxilp_model_new(NULL),
                    .reader = proxilp_row_reader_new(tree),
                    .shift = array_zeros(stages, sizeof(int)),
                    .path_cost = array_zeros(stages, sizeof(long double)),
                    .cost = array_new(width, sizeof(double)),
                    .lower = array_new(width, sizeof(double)),
                    .upper = array_new(width, sizeof(double)),
                    .integer = array_new(width, sizeof(bool)),
                    .entry_row = array_new((size_t)tree->longest_row, sizeof(int)),
                    .entry_column = array_new((size_t)tree->longest_row, sizeof(int))};
    if (made->model && made->reader && made->shift && made->path_cost && made->cost && made->lower &&
        made->upper && made->integer && made->entry_row && made->entry_column)
        return made;
    piece_free(made);
    return NULL;
}

void piece_free(piece *piece) {
    if (!piece)
        return;
    void *arrays[] = {piece->placed, piece->shift,   piece->path_cost, piece->cost,        piece->lower,
                      piece->upper,  piece->integer, piece->entry_row, piece->entry_column};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++)
        free(arrays[k]);
    proxilp_model_free(piece->model);
    proxilp_row_reader_free(piece->reader);
    proxilp_error_free(piece->error);
    free(piece);
}

void apply_fixings(const solve_settings *settings, model_node node, double *lower, double *upper) {
    for (int k = 0; k < settings->fixed_count; k++) {
        int j = settings->fixed[k].column - node.first_column;
        if (j >= 0 && j < node.columns) {
            lower[j] = fmax(lower[j], settings->fixed[k].value);
            upper[j] = fmin(upper[j], settings->fixed[k].value);
        }
    }
}

static proxilp_error *add_columns(piece *piece, int n, const double *lower, const double *upper) {
    model_node node = model_get_node(&piece->settings->model, n);
    if (!array_reserve(&piece->placed, &piece->placed_capacity, piece->placed_count + 1, sizeof(placement)))
        return proxilp_error_no_memory();
    piece->placed[piece->placed_count++] = (placement){n, piece->columns};
    piece->shift[node.stage] = piece->columns - node.first_column;
    piece->columns += node.columns;
    return proxilp_model_add_columns(piece->model, node.columns, piece->cost, lower, upper, piece->integer);
}

static proxilp_error *add_row(piece *piece, int i) {
    const model_soft_row *soft = model_find_soft_row(&piece->settings->model, i);
    if (soft && soft->chance == IN_THE_MEAN)
        return NULL;
    const int *stage_column = piece->settings->model.tree.stage_column;
    model_row row = model_read_row(piece->reader, i);
    for (int k = 0, t = 0; k < row.count; k++) {
        while (row.index[k] >= stage_column[t + 1])
            t++;
        piece->entry_row[k] = piece->rows;
        piece->entry_column[k] = row.index[k] + piece->shift[t];
    }
    piece->rows++;
    proxilp_error *error = proxilp_model_add_rows(piece->model, 1, &row.lower, &row.upper);
    return error ? error
                 : proxilp_model_add_entries(piece->model, row.count, piece->entry_row, piece->entry_column,
                                             row.value);
}

void piece_add_node(piece *piece, int n, double weight) {
    if (piece->error)
        return;
    const proxilp_model *tree = &piece->settings->model;
    model_node node = model_get_node(tree, n);
    proxilp_model_get_columns(tree, node.first_column, node.columns, NULL, piece->lower, piece->upper,
                              piece->integer);
    apply_fixings(piece->settings, node, piece->lower, piece->upper);
    model_node_costs(tree, n, piece->cost);
    for (int j = 0; j < node.columns; j++)
        piece->cost[j] *= weight;
    piece->error = add_columns(piece, n, piece->lower, piece->upper);
    for (int i = node.first_row; i < node.first_row + node.rows && !piece->error; i++)
        piece->error = add_row(piece, i);
}

void piece_add_held_root(piece *piece, const double *plan) {
    if (piece->error)
        return;
    const proxilp_model *tree = &piece->settings->model;
    int columns = model_get_node(tree, 0).columns;
    proxilp_model_get_columns(tree, 0, columns, NULL, NULL, NULL, piece->integer);
    memset(piece->cost, 0, (size_t)columns * sizeof *piece->cost);
    piece->error = add_columns(piece, 0, plan, plan);
}

proxilp_error *piece_finish(piece *piece, const proxilp_model **model) {
    proxilp_error *error = piece->error ? piece->error : proxilp_model_finish(piece->model);
    piece->error = NULL;
    *model = piece->model;
    return error;
}

void piece_price(piece *piece, const double *x, piece_visitor *visit, void *context) {
    const proxilp_model *tree = &piece->settings->model;
    int last = tree->tree.stages - 1;
    for (size_t k = 0; k < piece->placed_count; k++) {
        placement placed = piece->placed[k];
        model_node node = model_get_node(tree, placed.node);
        model_node_costs(tree, placed.node, piece->cost);
        long double sum = node.stage > 1 ? piece->path_cost[node.stage - 1] : 0;
        for (int j = 0; j < node.columns; j++)
            sum += (long double)piece->cost[j] * x[placed.first_column + j];
        piece->path_cost[node.stage] = sum;
        if (node.stage == last)
            visit(context, placed.node - tree->tree.stage_node[last], (double)piece->path_cost[0],
                  (double)sum);
    }
}
