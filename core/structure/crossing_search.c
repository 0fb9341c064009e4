/* Finds the rows across scenarios. A scenario's row has a twin in every other scenario, so the suspects are
 * the long rows with few twins. They are left out, and those that contradict the tree then found are to
 * blame.
 */
#include "core/base/hash.h"
#include "core/base/list.h"
#include "core/model/model.h"
#include "core/structure/crossing_rows.h"

enum { MOST_CROSSING_ROWS = 64, LEAST_CROSSED = 3, MANY_CHILDREN = 12 };

typedef LIST(keyed_item) row_list;

static int root_children(const partition *nodes) {
    int children = 0;
    for (int node = 1; node < nodes->nodes; node++)
        children += nodes->parent[node] == 0;
    return children;
}

/* Passes over lengths so common that the scenarios outnumber them. */
static bool list_long_rows(const pattern *matrix, row_list *rows) {
    const problem *p = matrix->problem;
    int *length = array_new(p->rows, sizeof *length),
        *tally = array_zeros((size_t)p->columns + 1, sizeof *tally);
    bool fits = length && tally;
    for (int i = 0; fits && i < p->rows; i++)
        tally[length[i] = pattern_row(matrix, i, NULL, NULL).count]++;
    for (int i = 0; fits && i < p->rows; i++)
        if (length[i] >= LEAST_CROSSED && tally[length[i]] / MOST_CROSSING_ROWS <= length[i])
            fits = LIST_PUSH(*rows, (keyed_item){0, i});
    free(length);
    free(tally);
    return fits;
}

/* Keys the rows so that twins agree, and drops those whose columns are all seen as widely as a first stage.
 */
static bool key_by_degrees(const pattern *matrix, row_list *rows) {
    int *degree = array_zeros(matrix->problem->columns, sizeof *degree), kept = 0;
    if (!degree)
        return false;
    pattern_count_degrees(matrix, degree);
    for (int k = 0; k < rows->count; k++) {
        row_columns row = problem_read_columns(matrix->reader, rows->at[k].item);
        uint64_t degrees = 0;
        int narrow = 0;
        for (int e = 0; e < row.count; e++) {
            degrees += (uint64_t)degree[row.index[e]];
            narrow += degree[row.index[e]] <= row.count;
        }
        if (narrow >= LEAST_CROSSED)
            rows->at[kept++] = (keyed_item){hash_mix((uint64_t)row.count, degrees), rows->at[k].item};
    }
    rows->count = kept;
    free(degree);
    return true;
}

/* Keeps the longest rows among those with fewer twins than entries. */
static bool keep_rare(const pattern *matrix, row_list *rows) {
    if (!LIST_RESERVE(*rows, rows->count))
        return false;
    items_sort(rows->at, rows->at + rows->count, rows->count);
    int kept = 0;
    for (int first = 0, end = 0; first < rows->count; first = end) {
        while (end < rows->count && rows->at[end].key == rows->at[first].key)
            end++;
        int length = problem_read_columns(matrix->reader, rows->at[first].item).count;
        bool is_rare = end - first <= MOST_CROSSING_ROWS && 2 * (end - first) <= length;
        for (int k = first; is_rare && k < end; k++)
            rows->at[kept++] = (keyed_item){(uint64_t)(INT_MAX - length), rows->at[k].item};
    }
    items_sort(rows->at, rows->at + rows->count, kept);
    rows->count = kept < MOST_CROSSING_ROWS ? kept : MOST_CROSSING_ROWS;
    return true;
}

static bool partition_without(pattern matrix, const row_list *rows, partition *found) {
    bool *ignored = array_zeros(matrix.problem->rows, sizeof *ignored);
    for (int k = 0; ignored && k < rows->count; k++)
        ignored[rows->at[k].item] = true;
    matrix.ignored = ignored;
    partition_release(found);
    bool done = ignored && partition_of_pattern(&matrix, found);
    free(ignored);
    return done;
}

/* Keeps the rows that leave every path, and have columns in at least so many nodes. */
static bool keep_crossing(const pattern *matrix, const partition *nodes, int least, row_list *rows) {
    int *seen_in = array_zeros(nodes->nodes, sizeof *seen_in), kept = 0;
    if (!seen_in)
        return false;
    for (int k = 0; k < rows->count; k++) {
        problem_row row = problem_read_row(matrix->reader, rows->at[k].item);
        int crossed = 0;
        for (int e = 0; e < row.count; e++) {
            int node = nodes->owner[row.index[e]];
            crossed += node > 0 && seen_in[node] <= k;
            seen_in[node] = k + 1;
        }
        if (crossed >= least && !partition_holds_row(nodes, row))
            rows->at[kept++] = rows->at[k];
    }
    rows->count = kept;
    free(seen_in);
    return true;
}

/* Leaves in `rows` those that cross the partition found, which holds all others. */
static bool blame(const pattern *matrix, row_list *rows, partition *found) {
    int suspects = rows->count;
    if (!partition_without(*matrix, rows, found))
        return false;
    /* A scenario's own row, once left out, may seem to cross the few pieces that it held together. */
    int least = root_children(found) / (2 * suspects);
    if (!keep_crossing(matrix, found, least > LEAST_CROSSED ? least : LEAST_CROSSED, rows))
        return false;
    return rows->count == 0 || rows->count == suspects ||
           (partition_without(*matrix, rows, found) && keep_crossing(matrix, found, 0, rows));
}

/* Blocks with nothing above them are no scenarios, unless the model says so. */
static bool has_scenarios(const problem *p, const partition *found, int crossings) {
    bool has_root = p->model->given_stage != NULL;
    for (int j = 0; j < p->columns && !has_root; j++)
        has_root = found->owner[j] == 0;
    return has_root && crossings < found->nodes - 1;
}

static bool list_in_partition(const row_list *rows, partition *nodes) {
    if (!(nodes->crossing_row = array_new(rows->count, sizeof(int))))
        return false;
    for (; nodes->crossings < rows->count; nodes->crossings++)
        nodes->crossing_row[nodes->crossings] = rows->at[nodes->crossings].item;
    qsort(nodes->crossing_row, (size_t)nodes->crossings, sizeof(int), compare_ints);
    return true;
}

/* Leaves the partition empty if there is none that a few rows cross. */
static bool find_crossed(const pattern *matrix, row_list *rows, partition *found) {
    bool done = list_long_rows(matrix, rows) &&
                (rows->count == 0 || (key_by_degrees(matrix, rows) && keep_rare(matrix, rows))) &&
                (rows->count == 0 || blame(matrix, rows, found));
    if (done && rows->count > 0 && has_scenarios(matrix->problem, found, rows->count))
        return list_in_partition(rows, found);
    partition_release(found);
    return done;
}

/* Whether some row crosses so many children that no tree which holds it need be sought. */
static bool is_evident(const pattern *matrix, const partition *found, row_list *rows) {
    int children = root_children(found);
    return children >= MANY_CHILDREN && keep_crossing(matrix, found, children - children / 4, rows) &&
           rows->count > 0;
}

static int root_columns(const partition *nodes, int columns) {
    int count = 0;
    for (int j = 0; j < columns; j++)
        count += nodes->owner[j] == 0;
    return count;
}

/* Where the stages are given, by a column of a later one. */
static bool drags_scenarios(const problem *p, const partition *plain, const partition *crossed) {
    const int *stage = p->model->given_stage;
    bool has_later_column = !stage;
    for (int j = 0; j < p->columns && !has_later_column; j++)
        has_later_column = plain->owner[j] == 0 && stage[problem_model_column(p, j)] > 0;
    return has_later_column && root_columns(plain, p->columns) > root_columns(crossed, p->columns);
}

/* Rows about as many as the nodes of a tree that holds them are those nodes' own. */
static bool are_rows_of_nodes(const partition *plain, const partition *crossed) {
    return plain->nodes > LEAST_CROSSED && 2 * crossed->crossings >= plain->nodes;
}

/* A tree that holds every row is better, unless it has dragged scenarios into its root. */
static bool compare_with_plain(const pattern *matrix, partition *found) {
    partition plain;
    bool done = partition_of_pattern(matrix, &plain);
    bool is_better = done && (found->nodes == 0 || are_rows_of_nodes(&plain, found) ||
                              (plain.nodes > 1 && !drags_scenarios(matrix->problem, &plain, found)));
    partition_release(is_better ? found : &plain);
    if (is_better)
        *found = plain;
    return done;
}

bool partition_with_crossings(const pattern *matrix, partition *found) {
    const proxilp_model *model = matrix->problem->model;
    row_list rows = {0};
    bool done = model->tree.nodes > 0 || model->given_parent || find_crossed(matrix, &rows, found);
    if (done && (found->nodes == 0 || !is_evident(matrix, found, &rows)))
        done = compare_with_plain(matrix, found);
    free(rows.at);
    return done;
}
