/* The block partition, and the (r,s)-stochastic form: r columns without which no block has more than s. */
#include <limits.h>
#include <stdlib.h>

#include "core/analysis/graph.h"
#include "core/base/sets.h"
#include "core/base/sort.h"

enum { TAKEN = -1, MOST_SEARCHED_COLUMNS = 1000 };

static proxilp_error *take_out(int columns, int r, const int *linking, int *leader) {
    for (int k = 0; k < r && (linking || k < columns); k++) {
        int j = linking ? linking[k] : k;
        if (j < 0 || j >= columns)
            return proxilp_error_new(PROXILP_ERROR_INVALID_STRUCTURE,
                                     "linking[%d] is %d, and the model has %d columns", k, j, columns);
        leader[j] = TAKEN;
    }
    return NULL;
}

/* Turns the sets into the numbers of their blocks. Each column points to a lower one, or to itself. */
static int number_blocks(const proxilp_model *model, proxilp_row_reader *reader, int *leader,
                         int *row_block) {
    for (int i = 0; i < model->rows; i++) {
        model_row row = model_read_row(reader, i);
        int member = TAKEN;
        for (int k = 0; k < row.count; k++)
            if (leader[row.index[k]] != TAKEN)
                member = member == TAKEN ? row.index[k] : sets_join(leader, member, row.index[k]);
        if (row_block)
            row_block[i] = member;
    }
    int blocks = 0;
    for (int j = 0; j < model->columns; j++)
        if (leader[j] != TAKEN)
            leader[j] = leader[j] == j ? blocks++ : leader[leader[j]];
    for (int i = 0; row_block && i < model->rows; i++)
        row_block[i] = row_block[i] == TAKEN ? TAKEN : leader[row_block[i]];
    return blocks;
}

proxilp_error *proxilp_block_partition(const proxilp_model *model, int r, const int *linking,
                                       int *column_block, int *row_block, int *blocks) {
    *blocks = 0;
    proxilp_error *error = check_search(model, r, 0);
    if (error)
        return error;
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    int *leader = sets_new(model->columns);
    error = reader && leader ? take_out(model->columns, r, linking, leader) : proxilp_error_no_memory();
    if (!error)
        *blocks = number_blocks(model, reader, leader, row_block);
    if (!error && column_block)
        memcpy(column_block, leader, (size_t)model->columns * sizeof *leader);
    proxilp_row_reader_free(reader);
    free(leader);
    return error;
}

proxilp_error *proxilp_is_stochastic(const proxilp_model *model, int r, const int *linking, int s,
                                     bool *is_stochastic) {
    *is_stochastic = false;
    proxilp_error *error = check_search(model, r, s);
    if (error)
        return error;
    int blocks, *block = array_zeros(2 * (size_t)model->columns, sizeof *block);
    if (!block)
        return proxilp_error_no_memory();
    int *size = block + model->columns;
    error = proxilp_block_partition(model, r, linking, block, NULL, &blocks);
    *is_stochastic = !error;
    for (int j = 0; *is_stochastic && j < model->columns; j++)
        *is_stochastic = block[j] == TAKEN || ++size[block[j]] <= s;
    free(block);
    return error;
}

/* Of any s + 1 connected columns, one must be taken. Vertices are numbered by falling degree. */
typedef struct {
    graph graph;
    int s;
    int64_t budget;
    bool out_of_memory;
    bool *taken;
    int *kept_from; /* the level of the search that has ruled out taking it, or 0 */
    int64_t *seen, visit;
    int *queue;
} separator_search;

/* Gathers up to s + 1 connected vertices that this visit has not seen. */
static int gather(separator_search *c, int first, int *set) {
    int count = 1;
    set[0] = first;
    c->seen[first] = c->visit;
    for (int next = 0; next < count; next++)
        for (int k = c->graph.start[set[next]]; k < c->graph.start[set[next] + 1] && count <= c->s; k++) {
            int u = c->graph.neighbour[k];
            c->budget--;
            if (!c->taken[u] && c->seen[u] != c->visit) {
                c->seen[u] = c->visit;
                set[count++] = u;
            }
        }
    return count;
}

/* Counts disjoint sets that are too large, up to one more than `most`, and writes the first. */
static int count_oversized(separator_search *c, int most, int *first_set) {
    int found = 0;
    c->visit++;
    for (int v = 0; v < c->graph.vertices && found <= most; v++, c->budget--)
        if (!c->taken[v] && c->seen[v] != c->visit)
            found += gather(c, v, found == 0 ? first_set : c->queue) > c->s;
    return found;
}

/* False is a proof only while the budget lasts. */
static bool separate(separator_search *c, int r) {
    int *set = array_new((size_t)c->s + 1, sizeof *set);
    if (!set) {
        c->out_of_memory = true;
        c->budget = -1;
        return false;
    }
    int oversized = count_oversized(c, r, set), tried = 0;
    bool found = oversized == 0;
    for (; !found && oversized <= r && tried <= c->s && c->budget >= 0; tried++) {
        int v = set[tried];
        if (c->kept_from[v])
            continue;
        c->taken[v] = true;
        found = c->taken[v] = separate(c, r - 1);
        c->kept_from[v] = r;
    }
    for (int k = 0; k < tried; k++)
        c->kept_from[set[k]] = c->kept_from[set[k]] == r ? 0 : c->kept_from[set[k]];
    free(set);
    return found;
}

static bool search(const proxilp_model *model, const keyed_item *order, int r, separator_search *c,
                   int *linking, int *count, proxilp_search *outcome) {
    size_t columns = model->columns;
    c->taken = array_zeros(columns, sizeof(bool));
    c->kept_from = array_zeros(columns, sizeof(int));
    c->seen = array_zeros(columns, sizeof(int64_t));
    c->queue = array_new(columns, sizeof(int));
    bool done =
        c->taken && c->kept_from && c->seen && c->queue && graph_build(model, order, &c->budget, &c->graph);
    if (done && c->graph.start && separate(c, r))
        *outcome = PROXILP_SEARCH_FOUND;
    else if (done && c->graph.start)
        *outcome = c->budget >= 0 ? PROXILP_SEARCH_NONE : PROXILP_SEARCH_UNDECIDED;
    for (int v = 0; *outcome == PROXILP_SEARCH_FOUND && v < model->columns; v++)
        if (c->taken[v])
            linking[(*count)++] = order[v].item;
    graph_release(&c->graph);
    void *arrays[] = {c->taken, c->kept_from, c->seen, c->queue};
    FREE_ALL(arrays);
    return done && !c->out_of_memory;
}

static keyed_item *order_by_falling_degree(const proxilp_model *model) {
    int *degree = column_degrees(model);
    keyed_item *order = degree ? array_new(2 * (size_t)model->columns, sizeof *order) : NULL;
    for (int j = 0; order && j < model->columns; j++)
        order[j] = (keyed_item){(uint64_t)(INT_MAX - degree[j]), j};
    if (order)
        items_sort(order, order + model->columns, model->columns);
    free(degree);
    return order;
}

proxilp_error *proxilp_find_stochastic(const proxilp_model *model, int r, int s, int64_t budget, int *linking,
                                       int *count, proxilp_search *outcome) {
    *count = 0;
    *outcome = PROXILP_SEARCH_UNDECIDED;
    proxilp_error *error = check_search(model, r < s ? r : s, budget);
    keyed_item *order = error ? NULL : order_by_falling_degree(model);
    if (!order)
        return error ? error : proxilp_error_no_memory();
    r = r < model->columns ? r : model->columns;
    for (int k = 0; k < r; k++)
        linking[k] = order[k].item;
    bool busiest_suffice;
    error = proxilp_is_stochastic(model, r, linking, s, &busiest_suffice);
    separator_search c = {.s = s, .budget = budget ? budget : DEFAULT_SEARCH_BUDGET};
    if (busiest_suffice) {
        *count = r;
        *outcome = PROXILP_SEARCH_FOUND;
    } else if (!error && r <= MOST_SEARCHED_COLUMNS &&
               !search(model, order, r, &c, linking, count, outcome)) {
        error = proxilp_error_no_memory();
    }
    if (*count > 0)
        qsort(linking, (size_t)*count, sizeof *linking, compare_ints);
    free(order);
    return error;
}
