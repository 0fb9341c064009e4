/* The `structure` of a flat model, and its check against the matrix. */
#include "core/base/sort.h"
#include "core/model/data.h"

static proxilp_error *check_values(const model_data *data, proxilp_structure form, int count,
                                   const int *values) {
    if (form != PROXILP_STRUCTURE_FIRST_STAGE && count != data->columns)
        return proxilp_error_new(PROXILP_ERROR_INVALID_STRUCTURE, "%d values for %d columns", count,
                                 data->columns);
    int lowest = form == PROXILP_STRUCTURE_PARENT ? -1 : 0;
    for (int k = 0; k < count; k++) {
        if (form == PROXILP_STRUCTURE_STAGE && values[k] < 0)
            return proxilp_error_new(PROXILP_ERROR_INVALID_STRUCTURE, "column %d has a negative stage", k);
        if (form != PROXILP_STRUCTURE_STAGE && (values[k] < lowest || values[k] >= data->columns))
            return proxilp_error_new(PROXILP_ERROR_INVALID_STRUCTURE,
                                     "entry %d is %d, but there are %d columns, and indices start at 0", k,
                                     values[k], data->columns);
    }
    return NULL;
}

proxilp_error *proxilp_model_set_structure(proxilp_model *model, proxilp_structure form, int count,
                                           const int *values) {
    model_data *data = model->data;
    if (data->finished || data->scenario || count < 0 || (unsigned)form > PROXILP_STRUCTURE_PARENT)
        return proxilp_error_new(PROXILP_ERROR_MISUSE, "a structure is for a flat, unfinished model");
    if (form == PROXILP_STRUCTURE_NONE)
        count = 0;
    proxilp_error *error = form == PROXILP_STRUCTURE_NONE ? NULL : check_values(data, form, count, values);
    if (error)
        return error;
    free(data->structure_values);
    data->structure_values = array_copy(values, (size_t)count, sizeof *values);
    data->structure = form;
    data->structure_count = count;
    return data->structure_values ? NULL : proxilp_error_no_memory();
}

proxilp_structure proxilp_model_structure(const proxilp_model *model, int *count, const int **values) {
    *count = model->data->structure_count;
    *values = model->data->structure_values;
    return model->data->structure;
}

/* Numbers the stages 0, 1, ... whatever numbers they were given. */
static bool rank_stages(const int *given, int count, int *rank) {
    int *distinct = array_new((size_t)count, sizeof *distinct);
    if (!distinct)
        return false;
    size_t listed = 0, kept = 0;
    int recent[64] = {0}; /* spares the sort nearly all repeats */
    for (int j = 0; j < count; j++)
        if (given[j] >= 64 || !recent[given[j]]++)
            distinct[listed++] = given[j];
    qsort(distinct, listed, sizeof *distinct, compare_ints);
    for (size_t k = 0; k < listed; k++)
        if (kept == 0 || distinct[k] != distinct[kept - 1])
            distinct[kept++] = distinct[k];
    for (int j = 0; j < count; j++)
        rank[j] = (int)((int *)bsearch(&given[j], distinct, kept, sizeof *distinct, compare_ints) - distinct);
    free(distinct);
    return true;
}

static proxilp_error *finish_stages(proxilp_model *model) {
    model_data *data = model->data;
    int *stage = data->structure_stage = array_new((size_t)data->columns, sizeof *stage);
    if (!stage)
        return proxilp_error_no_memory();
    model->given_stage = stage;
    if (data->structure == PROXILP_STRUCTURE_STAGE)
        return rank_stages(data->structure_values, data->columns, stage) ? NULL : proxilp_error_no_memory();
    for (int j = 0; j < data->columns; j++)
        stage[j] = 1;
    for (int k = 0; k < data->structure_count; k++)
        stage[data->structure_values[k]] = 0;
    return NULL;
}

/* In a preorder of the forest, the subtree of column j takes the places first .. first + size - 1. */
typedef struct {
    int first, size;
    int waiting; /* children not yet counted; later, the next free place for a child */
} subtree;

/* Returns a column on a cycle, or -1. `order` is scratch. */
static int number_forest(const int *parent, int count, subtree *tree, int *order) {
    for (int j = 0; j < count; j++)
        if (parent[j] >= 0)
            tree[parent[j]].waiting++;
    int ordered = 0;
    for (int j = 0; j < count; j++)
        for (int k = j; k >= 0 && k <= j && tree[k].waiting == 0; k = parent[k]) {
            order[ordered++] = k;
            tree[k].size++;
            if (parent[k] >= 0) {
                tree[parent[k]].size += tree[k].size;
                tree[parent[k]].waiting--;
            }
        }
    for (int j = 0; j < count; j++)
        if (tree[j].waiting > 0)
            return j;
    for (int next_root = 0; ordered-- > 0;) {
        int j = order[ordered];
        int *next = parent[j] < 0 ? &next_root : &tree[parent[j]].waiting;
        tree[j].first = *next;
        tree[j].waiting = *next + 1;
        *next += tree[j].size;
    }
    return -1;
}

static proxilp_error *check_row_on_path(const proxilp_model *model, int row, const subtree *tree) {
    const model_data *data = model->data;
    int deepest = -1;
    for (int k = data->start[row]; k < data->start[row + 1]; k++)
        if (deepest < 0 || tree[data->index[k]].first > tree[deepest].first)
            deepest = data->index[k];
    for (int k = data->start[row]; k < data->start[row + 1]; k++) {
        int j = data->index[k];
        if (tree[deepest].first < tree[j].first + tree[j].size)
            continue;
        char names[3][PROXILP_NAME_SIZE];
        return proxilp_error_new(PROXILP_ERROR_INVALID_STRUCTURE,
                                 "structure: row %d (%s) links the columns %s and %s, but neither is an "
                                 "ancestor of the other",
                                 row, proxilp_model_row_name(model, row, names[0]),
                                 proxilp_model_column_name(model, j, names[1]),
                                 proxilp_model_column_name(model, deepest, names[2]));
    }
    return NULL;
}

static proxilp_error *finish_forest(proxilp_model *model) {
    const int *parent = model->data->structure_values;
    subtree *tree = array_zeros((size_t)model->columns, sizeof *tree);
    int *order = array_new((size_t)model->columns, sizeof *order);
    if (!tree || !order) {
        free(tree);
        free(order);
        return proxilp_error_no_memory();
    }
    proxilp_error *error = NULL;
    int on_cycle = number_forest(parent, model->columns, tree, order);
    if (on_cycle >= 0)
        error = proxilp_error_new(PROXILP_ERROR_INVALID_STRUCTURE,
                                  "structure: `parent` has a cycle through column %d", on_cycle);
    for (int i = 0; i < model->rows && !error; i++)
        error = check_row_on_path(model, i, tree);
    free(tree);
    free(order);
    model->given_parent = parent;
    return error;
}

proxilp_error *structure_finish(proxilp_model *model) {
    const model_data *data = model->data;
    if (data->structure_count == 0)
        return NULL;
    return data->structure == PROXILP_STRUCTURE_PARENT ? finish_forest(model) : finish_stages(model);
}
