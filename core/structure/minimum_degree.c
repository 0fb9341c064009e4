/* Finds stages that are joined by several columns, however few rows those have: contracts the inside of
 * the nodes, orders what is left by minimum degree, and roots the result at its centre. */
#include <stdlib.h>
#include <suitesparse/amd.h>

#include "core/base/hash.h"
#include "core/base/scratch.h"
#include "core/structure/nesting.h"

enum { CLUSTER_SHARE = 6 };
/* AMD cannot be stopped, so it only gets graphs that take it about a second at the worst. */
enum { MOST_NONZEROS = 100000000, MOST_VERTICES = 500000, MOST_EDGES = 4000000, MOST_STEPS = 50000000 };

/* The columns under some level of degree form clusters, and the rows of a cluster count as one. In a
 * scenario tree a cluster is the inside of a node, and what is left is only how the nodes are joined. */
typedef struct {
    int low_levels;
    int *cluster; /* for each piece of the nesting by degree; -1 from low_levels up */
    int clusters;
} contraction;

/* As many levels as leave every cluster small, less those that hold next to nothing: they tend to be the
 * root's linking columns, which lack the row that ties other nodes to their parent. */
static int count_low_levels(const nesting *t, const int *level, int columns) {
    int in_level[MOST_DEGREE_LEVELS] = {0}, low_levels = MOST_DEGREE_LEVELS, high_columns = 0;
    for (int j = 0; j < columns; j++) {
        in_level[level[j]]++;
        if (t->size[t->piece_of[j]] > columns / CLUSTER_SHARE && level[j] < low_levels)
            low_levels = level[j];
    }
    for (int l = low_levels; l < MOST_DEGREE_LEVELS; l++)
        high_columns += in_level[l];
    for (int spare = high_columns / 4; low_levels > 0 && in_level[low_levels - 1] <= spare;)
        spare -= in_level[--low_levels];
    return low_levels;
}

static void contract(const nesting *t, const int *level, int columns, contraction *c) {
    int top = t->pieces - 1;
    c->low_levels = count_low_levels(t, level, columns);
    for (int j = 0; j < columns; j++)
        c->cluster[t->piece_of[j]] = level[j];
    c->cluster[top] = -1;
    for (int piece = top - 1; piece >= 0; piece--) {
        int above = c->cluster[t->parent[piece]];
        c->cluster[piece] = c->cluster[piece] >= c->low_levels ? -1 : above >= 0 ? above : c->clusters++;
    }
}

/* Lists of numbers: list k is item[start[k] .. end[k] - 1]. */
typedef struct {
    int count;
    int *start, *end, *item;
} lists;

/* The high columns as a graph. Columns in the same contracted rows are twins, and make one vertex. */
typedef struct {
    scratch memory;
    int rows;
    lists rows_of;  /* for each column; empty for a low one */
    int *vertex_of; /* for each high column */
    int vertices;
    int *column_of; /* for each vertex, one of its columns */
    lists vertices_of;
    int *mark; /* for each row or vertex */
} high_graph;

static int *new_filled(high_graph *g, size_t count, int byte) {
    int *numbers = scratch_array(&g->memory, count + 1, sizeof *numbers);
    return numbers ? memset(numbers, byte, (count + 1) * sizeof *numbers) : NULL;
}

/* Empty lists with the given room. */
static bool new_lists(high_graph *g, int count, const int *room, lists *made) {
    *made = (lists){count, new_filled(g, count, 0), new_filled(g, count, 0), NULL};
    if (g->memory.failed)
        return false;
    for (int k = 0; k < count; k++)
        made->end[k + 1] = made->start[k + 1] = made->start[k] + room[k];
    made->item = scratch_array(&g->memory, made->start[count], sizeof(int));
    return made->item != NULL;
}

static bool list_rows(high_graph *g, const pattern *matrix, const nesting *t, const contraction *c,
                      const int *degree) {
    const problem *p = matrix->problem;
    int *room = new_filled(g, p->columns, 0);
    for (int j = 0; room && j < p->columns; j++)
        room[j] = c->cluster[t->piece_of[j]] < 0 ? degree[j] : 0;
    if (!room || !new_lists(g, p->columns, room, &g->rows_of))
        return false;
    g->rows = c->clusters;
    for (int i = 0; i < p->rows; i++) {
        row_columns row = pattern_row(matrix, i, t->piece_of, room);
        int contracted = -1;
        for (int k = 0; k < row.count && contracted < 0; k++)
            contracted = c->cluster[t->piece_of[row.index[k]]];
        contracted = contracted < 0 ? g->rows++ : contracted;
        for (int k = 0; k < row.count; k++)
            if (room[row.index[k]] > 0)
                g->rows_of.item[g->rows_of.end[row.index[k]]++] = contracted;
    }
    return true;
}

/* Drops repeats from each column's rows, and counts the columns of each row. */
static void drop_repeats(high_graph *g, int *length) {
    lists *rows = &g->rows_of;
    for (int j = 0; j < rows->count; j++) {
        int kept = rows->start[j];
        for (int k = kept; k < rows->end[j]; k++)
            if (g->mark[rows->item[k]] != j) {
                g->mark[rows->item[k]] = j;
                length[rows->item[k]]++;
                rows->item[kept++] = rows->item[k];
            }
        rows->end[j] = kept;
    }
}

/* Twins are told by a hash alone, since a mistake only changes the order. */
static bool merge_twins(high_graph *g, const int *length) {
    const lists *rows = &g->rows_of;
    keyed_item *sorted = scratch_array(&g->memory, 2 * (size_t)rows->count, sizeof *sorted);
    g->vertex_of = new_filled(g, rows->count, -1);
    g->column_of = new_filled(g, rows->count, -1);
    if (g->memory.failed)
        return false;
    int count = 0;
    for (int j = 0; j < rows->count; j++) {
        uint64_t hash = 0;
        for (int k = rows->start[j]; k < rows->end[j]; k++)
            hash += length[rows->item[k]] > 1 ? hash_mix(0, rows->item[k]) : 0;
        if (hash)
            sorted[count++] = (keyed_item){hash, j};
    }
    items_sort(sorted, sorted + count, count);
    for (int k = 0; k < count; k++) {
        if (k == 0 || sorted[k].key != sorted[k - 1].key)
            g->column_of[g->vertices++] = sorted[k].item;
        g->vertex_of[sorted[k].item] = g->vertices - 1;
    }
    return true;
}

static bool list_vertices(high_graph *g) {
    int *length = new_filled(g, g->rows, 0);
    g->mark = new_filled(g, g->rows, -1);
    if (g->memory.failed)
        return false;
    drop_repeats(g, length);
    if (!merge_twins(g, length) || !new_lists(g, g->rows, length, &g->vertices_of))
        return false;
    for (int v = 0; v < g->vertices; v++)
        for (int k = g->rows_of.start[g->column_of[v]]; k < g->rows_of.end[g->column_of[v]]; k++)
            g->vertices_of.item[g->vertices_of.end[g->rows_of.item[k]]++] = v;
    return true;
}

/* Writes each vertex's earlier neighbours, for as long as they fit. Returns whether all did. */
static bool list_neighbours(const high_graph *g, int *start, int *neighbour, int room) {
    const lists *vertices = &g->vertices_of;
    int edges = 0;
    for (int v = 0; v < g->vertices; start[++v] = edges)
        for (int k = g->rows_of.start[g->column_of[v]]; k < g->rows_of.end[g->column_of[v]]; k++)
            for (const int *other = vertices->item + vertices->start[g->rows_of.item[k]]; *other != v;
                 other++) {
                if (g->mark[*other] == v)
                    continue;
                if (edges == room)
                    return false;
                g->mark[*other] = v;
                neighbour[edges++] = *other;
            }
    return true;
}

/* Puts the high columns above all clusters. Returns as levels_by_elimination does. */
static int order_vertices(high_graph *g, int *level) {
    int64_t steps = 0;
    for (int i = 0; i < g->rows; i++) {
        int64_t length = g->vertices_of.end[i] - g->vertices_of.start[i];
        steps += length * (length - 1) / 2;
    }
    if (steps > MOST_STEPS || g->vertices > MOST_VERTICES || g->vertices == 0)
        return 0;
    int room = steps < MOST_EDGES ? (int)steps : MOST_EDGES;
    int *start = new_filled(g, g->vertices, 0), *order = new_filled(g, g->vertices, 0);
    int *neighbour = scratch_array(&g->memory, (size_t)room + 1, sizeof *neighbour);
    g->mark = new_filled(g, g->vertices, -1);
    if (g->memory.failed)
        return -1;
    if (!list_neighbours(g, start, neighbour, room))
        return 0;
    if (amd_order(g->vertices, start, neighbour, order, NULL, NULL) < AMD_OK)
        return -1;
    for (int k = 0; k < g->vertices; k++)
        g->mark[order[k]] = k;
    for (int j = 0; j < g->rows_of.count; j++)
        level[j] = g->vertex_of[j] < 0 ? level[j] : MOST_DEGREE_LEVELS + g->mark[g->vertex_of[j]];
    return MOST_DEGREE_LEVELS + g->vertices;
}

static int largest_child(const nesting *t, int piece) {
    int found = -1;
    for (int k = t->child_start[piece]; k < t->child_start[piece + 1]; k++)
        found = found < 0 || t->size[t->child[k]] > t->size[found] ? t->child[k] : found;
    return found;
}

/* Counts the steps down the path from each component's top to its centre, where no child holds half of it.
 * Every other piece gets minus the step at which it leaves the path, and the centre's largest child one more.
 */
static void trace_paths(const nesting *t, int *step) {
    int top = t->pieces - 1;
    for (int k = t->child_start[top]; k < t->child_start[top + 1]; k++) {
        int piece = t->child[k], half = t->size[piece] / 2, steps = 1;
        for (; piece >= 0 && t->size[piece] > half; piece = largest_child(t, piece))
            step[piece] = steps++;
        if (piece >= 0)
            step[piece] = -steps;
    }
    for (int piece = top - 1; piece >= 0; piece--)
        step[piece] = step[piece] ? step[piece] : -abs(step[t->parent[piece]]);
}

/* An elimination order may end anywhere. Turning the path to the centre upside down roots its tree there:
 * a column on the path rises by how near to the centre its rows reach. */
static bool root_at_centre(const pattern *matrix, int *level, int levels) {
    const problem *p = matrix->problem;
    nesting t;
    bool done = nesting_build(matrix, level, levels, &t);
    int *step = done ? array_zeros(t.pieces, sizeof *step) : NULL;
    if (step)
        trace_paths(&t, step);
    for (int i = 0; step && i < p->rows; i++) {
        row_columns row = pattern_row(matrix, i, t.piece_of, level);
        int reach = 0;
        for (int k = 0; k < row.count; k++)
            reach = abs(step[t.piece_of[row.index[k]]]) > reach ? abs(step[t.piece_of[row.index[k]]]) : reach;
        for (int k = 0; k < row.count; k++)
            if (step[t.piece_of[row.index[k]]] > 0 && level[row.index[k]] < levels + reach)
                level[row.index[k]] = levels + reach;
    }
    done = step != NULL;
    free(step);
    nesting_release(&t);
    return done;
}

int levels_by_elimination(const pattern *matrix, const int *degree, const nesting *by_degree, int *level) {
    if (matrix->problem->nonzeros > MOST_NONZEROS)
        return 0;
    high_graph g = {0};
    contraction c = {.cluster = new_filled(&g, by_degree->pieces, 0)};
    if (c.cluster)
        contract(by_degree, level, matrix->problem->columns, &c);
    bool listed = c.cluster && list_rows(&g, matrix, by_degree, &c, degree) && list_vertices(&g);
    int levels = listed ? order_vertices(&g, level) : -1;
    scratch_free(&g.memory);
    if (levels <= 0)
        return levels;
    return root_at_centre(matrix, level, levels) ? 2 * levels + 2 : -1;
}
