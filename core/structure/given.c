/* The partition that the model's scenario tree or `structure` gives, split where its nodes fall apart. */
#include <stdlib.h>

#include "core/model/model.h"
#include "core/structure/nesting.h"

/* In a scenario of more columns than this, continuous pieces of so few columns share one leaf. */
enum { CROWDED_NODE = 64, TRIVIAL_PIECE = 3 };

/* Counts only the ancestors that branch, so that a chain of single children is one node. */
static bool scenario_depths(const proxilp_model *model, int *depth) {
    const model_tree *given = &model->tree;
    int *node_depth = array_new(given->nodes, sizeof *node_depth);
    for (int stage = 0; node_depth && stage < given->stages; stage++) {
        int first = given->stage_node[stage], end = given->stage_node[stage + 1];
        int width = (given->stage_column[stage + 1] - given->stage_column[stage]) / (end - first);
        for (int node = first, j = given->stage_column[stage]; node < end; node++) {
            int parent = given->parent[node];
            bool has_sibling = (node > first && given->parent[node - 1] == parent) ||
                               (node + 1 < end && given->parent[node + 1] == parent);
            node_depth[node] = parent < 0 ? 0 : node_depth[parent] + has_sibling;
            for (int k = 0; k < width; k++)
                depth[j++] = node_depth[node];
        }
    }
    bool done = node_depth != NULL;
    free(node_depth);
    return done;
}

static void forest_depths(const int *parent, int columns, int *depth) {
    memset(depth, -1, (size_t)columns * sizeof *depth);
    for (int j = 0; j < columns; j++) {
        int steps = 0, known = j;
        for (; known >= 0 && depth[known] < 0; known = parent[known])
            steps++;
        int next = (known < 0 ? -1 : depth[known]) + steps;
        for (int k = j; k != known; k = parent[k])
            depth[k] = next--;
    }
}

/* A merged column goes to its shallowest owner. Returns the number of levels, or -1 without memory. */
static int given_levels(const problem *p, int *level) {
    const proxilp_model *model = p->model;
    int *own_depths = model->given_stage ? NULL : array_new(model->columns, sizeof *own_depths);
    const int *depth = model->given_stage ? model->given_stage : own_depths;
    if (depth && model->given_parent)
        forest_depths(model->given_parent, model->columns, own_depths);
    bool done = depth && (model->tree.nodes == 0 || scenario_depths(model, own_depths));
    int deepest = 0;
    for (int j = 0; done && j < model->columns; j++)
        deepest = depth[j] > deepest ? depth[j] : deepest;
    for (int j = 0; done && j < model->columns; j++) {
        int column = problem_column_of(p, j);
        if (column >= 0 && deepest - depth[j] > level[column])
            level[column] = deepest - depth[j];
    }
    free(own_depths);
    return done ? deepest + 1 : -1;
}

static void gather_in_node(const problem *p, const nesting *t, model_node node, const bool *trivial,
                           int *role) {
    int gathering = -1;
    for (int j = node.first_column; j < node.first_column + node.columns; j++) {
        int column = problem_column_of(p, j), piece = column < 0 ? -1 : t->piece_of[column];
        if (piece < 0 || !trivial[piece] || role[piece] != ROLE_STARTS_NODE || piece <= gathering)
            continue;
        if (gathering >= 0 && t->parent[gathering] == t->parent[piece])
            role[piece] = gathering;
        else
            gathering = piece;
    }
}

static bool gather_trivial_pieces(const problem *p, const nesting *t, int *role) {
    const model_tree *given = &p->model->tree;
    bool *trivial = array_new(t->pieces, sizeof *trivial);
    if (!trivial)
        return false;
    for (int piece = 0; piece < t->pieces; piece++)
        trivial[piece] = t->size[piece] <= TRIVIAL_PIECE && nesting_children(t, piece) == 0;
    for (int j = 0; j < p->columns; j++)
        trivial[t->piece_of[j]] &= !p->integer[j];
    for (int stage = 1; stage < given->stages; stage++) {
        int first = given->stage_node[stage];
        bool crowded = model_get_node(p->model, first).columns > CROWDED_NODE;
        for (int node = first; crowded && node < given->stage_node[stage + 1]; node++)
            gather_in_node(p, t, model_get_node(p->model, node), trivial, role);
    }
    free(trivial);
    return true;
}

/* Every piece is a node, but for only children. The first stage is the root, unless it falls into trees. */
static void keep_stages(const problem *p, const nesting *t, const int *level, int levels, int *role) {
    int top = t->pieces - 1, trees = 0;
    for (int piece = 0; piece < top; piece++)
        role[piece] = nesting_children(t, t->parent[piece]) == 1 ? ROLE_JOINS_PARENT : ROLE_STARTS_NODE;
    role[top] = ROLE_STARTS_NODE;
    int first_stage = top; /* its pieces are the last */
    for (int j = 0; j < p->columns; j++)
        if (level[j] == levels - 1 && t->piece_of[j] < first_stage)
            first_stage = t->piece_of[j];
    for (int piece = first_stage; piece < top; piece++)
        trees += nesting_children(t, piece) > 1;
    for (int piece = first_stage; trees < 2 && piece < top; piece++)
        role[piece] = ROLE_JOINS_PARENT;
}

static bool cut_at_stages(const problem *p, const nesting *t, const int *level, int levels,
                          partition *given) {
    int *role = array_new(t->pieces, sizeof *role);
    if (role)
        keep_stages(p, t, level, levels, role);
    bool done = role && (p->model->tree.nodes == 0 || gather_trivial_pieces(p, t, role)) &&
                nesting_cut(t, role, p->columns, given);
    free(role);
    return done;
}

bool partition_as_given(const pattern *matrix, partition *given) {
    const problem *p = matrix->problem;
    *given = (partition){0};
    if (p->model->tree.nodes == 0 && !p->model->given_stage && !p->model->given_parent)
        return true;
    int *level = array_zeros(p->columns, sizeof *level), linking;
    int levels = level ? given_levels(p, level) : -1;
    nesting t = {0};
    bool done = levels > 0 && nesting_build(matrix, level, levels, &t) &&
                (p->model->given_parent ? nesting_choose(&t, p->columns, given, &linking)
                                        : cut_at_stages(p, &t, level, levels, given));
    nesting_release(&t);
    free(level);
    return done;
}
