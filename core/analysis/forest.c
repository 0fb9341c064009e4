/* Elimination forests from the orders that detect structure. */
#include "core/analysis/forest.h"

#include <limits.h>
#include <stdlib.h>

#include "core/analysis/graph.h"
#include "core/structure/nesting.h"

/* A larger model with a stage tree gets that tree's order alone. */
enum { NONZEROS_FOR_ALL_ORDERS = 1000000 };

typedef struct {
    pattern matrix;
    int columns;
    int *degree, *level, *parent;
    keyed_item *order;
    forest *best;
} guesser;

int forest_depths(const int *parent, int columns, int *depth) {
    memset(depth, 0, (size_t)columns * sizeof *depth);
    int deepest = 0;
    for (int j = 0; j < columns; j++) {
        int known = j, steps = 0;
        for (; known >= 0 && depth[known] == 0; known = parent[known])
            steps++;
        int next = steps + (known >= 0 ? depth[known] : 0);
        deepest = next > deepest ? next : deepest;
        for (int on_way = j; on_way != known; on_way = parent[on_way])
            depth[on_way] = next--;
    }
    return deepest;
}

/* With no two levels equal, piece k of the nesting is the k-th column of the order. */
static bool try_levels(guesser *g, int levels) {
    if (levels <= 0)
        return levels == 0;
    for (int j = 0; j < g->columns; j++)
        g->order[j] = (keyed_item){(uint64_t)g->level[j] << 32 | (uint64_t)g->degree[j], j};
    items_sort(g->order, g->order + g->columns, g->columns);
    for (int k = 0; k < g->columns; k++)
        g->level[g->order[k].item] = k;
    nesting pieces;
    bool done = nesting_build(&g->matrix, g->level, g->columns, &pieces);
    for (int k = 0; done && k < g->columns; k++)
        g->parent[g->order[k].item] = pieces.parent[k] < g->columns ? g->order[pieces.parent[k]].item : -1;
    nesting_release(&pieces);
    int depth = done ? forest_depths(g->parent, g->columns, g->level) : INT_MAX;
    if (depth < g->best->depth) {
        g->best->depth = depth;
        memcpy(g->best->parent, g->parent, (size_t)g->columns * sizeof(int));
    }
    return done;
}

/* Columns without a node go to the top. */
static bool try_nodes(guesser *g, const int *node) {
    for (int j = 0; j < g->columns; j++)
        g->level[j] = INT_MAX - 1 - node[j];
    return try_levels(g, 1);
}

static bool try_given_forest(guesser *g, const int *parent) {
    forest_depths(parent, g->columns, g->level);
    return try_nodes(g, g->level);
}

static bool try_elimination(guesser *g) {
    nesting by_degree;
    bool done =
        nesting_build(&g->matrix, g->level, levels_by_degree(g->columns, g->degree, g->level), &by_degree) &&
        try_levels(g, levels_by_elimination(&g->matrix, g->degree, &by_degree, g->level));
    nesting_release(&by_degree);
    return done;
}

static bool try_orders(guesser *g, const proxilp_model *model, const int *node) {
    if ((node && !try_nodes(g, node)) || (model->given_parent && !try_given_forest(g, model->given_parent)))
        return false;
    if (g->best->depth == g->best->least_depth || (node && model->nonzeros > NONZEROS_FOR_ALL_ORDERS))
        return true;
    return try_levels(g, levels_by_degree(g->columns, g->degree, g->level)) &&
           try_levels(g, levels_by_peeling(&g->matrix, g->level)) && try_elimination(g);
}

/* The columns of a row lie on one path. */
static int longest_row(const pattern *matrix) {
    int longest = 1;
    for (int i = 0; i < matrix->problem->rows; i++) {
        int count = problem_read_columns(matrix->reader, i).count;
        longest = count > longest ? count : longest;
    }
    return longest;
}

bool forest_guess(const proxilp_model *model, const int *node, forest *found) {
    size_t columns = model->columns;
    *found = (forest){array_new(columns, sizeof(int)), .depth = columns > 0 ? INT_MAX : 0};
    problem *as_given = problem_as_given(model);
    guesser g = {{as_given, .reader = as_given ? problem_reader_new(as_given) : NULL},
                 model->columns,
                 column_degrees(model),
                 array_new(columns, sizeof(int)),
                 array_new(columns, sizeof(int)),
                 array_new(2 * columns, sizeof(keyed_item)),
                 found};
    bool done = found->parent && g.matrix.reader && g.degree && g.level && g.parent && g.order;
    if (done && columns > 0) {
        found->least_depth = longest_row(&g.matrix);
        done = try_orders(&g, model, node);
    }
    problem_reader_free(g.matrix.reader);
    problem_free(as_given);
    void *arrays[] = {g.degree, g.level, g.parent, g.order, done ? NULL : found->parent};
    FREE_ALL(arrays);
    return done;
}

proxilp_error *proxilp_find_forest(const proxilp_model *model, int most_depth, int64_t budget, int *parent,
                                   int *depth, bool *depth_is_exact, proxilp_search *outcome) {
    proxilp_error *error = check_search(model, most_depth, budget);
    forest found;
    if (error || !forest_guess(model, NULL, &found))
        return error ? error : proxilp_error_no_memory();
    bool done = forest_improve(model, most_depth, budget ? budget : DEFAULT_SEARCH_BUDGET, &found);
    for (int j = 0; j < model->columns; j++)
        parent[j] = found.parent[j];
    free(found.parent);
    *depth = found.depth;
    *depth_is_exact = found.depth == found.least_depth;
    *outcome = found.least_depth > most_depth ? PROXILP_SEARCH_NONE : PROXILP_SEARCH_UNDECIDED;
    if (found.depth <= most_depth)
        *outcome = PROXILP_SEARCH_FOUND;
    return done ? NULL : proxilp_error_no_memory();
}
