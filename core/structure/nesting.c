#include "core/structure/nesting.h"

#include <limits.h>
#include <stdlib.h>

#include "core/base/sets.h"

enum { MOST_HEIGHT = 200, ROWS_BETWEEN_POLLS = 65536, LOOK_AHEAD = 32 };

/* Two columns of one row, which are connected from the level of the higher on. */
typedef struct {
    int lower, higher;
} edge;

typedef struct {
    const int *level;
    int levels;
    int *leader;    /* the connected sets of columns */
    int *top_piece; /* for each leader, its set's latest piece; -1 while the set has none, or is growing */
    edge *edges;
    size_t edge_count, edge_capacity;
    int *edge_start, *column_start, *column; /* by level */
    int *joined;                             /* the pieces that wait for their parent */
} nester;

/* Columns of one level are joined at once, as nothing lower touches them before their turn. */
static bool read_edges(nester *n, const pattern *matrix) {
    int *seen = array_new(n->levels, sizeof *seen); /* for each level, a column of the row, or -1 */
    bool done = seen != NULL;
    if (done)
        memset(seen, -1, (size_t)n->levels * sizeof *seen);
    for (int i = 0; done && i < matrix->problem->rows; i++) {
        row_columns row = pattern_row(matrix, i, n->level, n->leader);
        size_t needed = n->edge_count + row.count;
        done = needed < INT_MAX &&
               (i % ROWS_BETWEEN_POLLS < ROWS_BETWEEN_POLLS - 1 || !stop_requested(matrix->stop)) &&
               (needed < n->edge_capacity ||
                array_reserve(&n->edges, &n->edge_capacity, needed + 1, sizeof(edge)));
        if (!done || row.count == 0)
            continue;
        edge *found = n->edges + n->edge_count;
        int count = 0, lowest = 0;
        for (int k = 0; k < row.count; k++) {
            int j = row.index[k], level = n->level[j];
            if (seen[level] >= 0)
                sets_join(n->leader, seen[level], j);
            else {
                found[count] = (edge){level, seen[level] = j};
                lowest = level < found[lowest].lower ? count : lowest;
                count++;
            }
        }
        int lowest_column = found[lowest].higher;
        for (int k = 0; k < count; k++) {
            seen[found[k].lower] = -1;
            found[k].lower = lowest_column;
        }
        found[lowest] = found[count - 1];
        n->edge_count += count - 1;
    }
    free(seen);
    return done;
}

static bool sort_edges(nester *n) {
    edge *sorted = array_new(n->edge_count, sizeof *sorted);
    if (!sorted)
        return false;
    for (size_t e = 0; e < n->edge_count; e++)
        n->edge_start[n->level[n->edges[e].higher]]++;
    for (int level = 0; level < n->levels; level++)
        n->edge_start[level + 1] += n->edge_start[level];
    for (size_t e = n->edge_count; e-- > 0;)
        sorted[--n->edge_start[n->level[n->edges[e].higher]]] = n->edges[e];
    free(n->edges);
    n->edges = sorted;
    return true;
}

/* While a piece waits, its `parent` holds one of its columns. */
static void add_level(nester *n, int level, nesting *t) {
    int waiting = 0;
    for (int e = n->edge_start[level], end = n->edge_start[level + 1]; e < end; e++) {
        if (e + LOOK_AHEAD < end) {
            __builtin_prefetch(&n->leader[n->edges[e + LOOK_AHEAD].lower]);
            __builtin_prefetch(&n->leader[n->edges[e + LOOK_AHEAD].higher]);
            int coming = n->leader[n->edges[e + LOOK_AHEAD / 2].lower];
            __builtin_prefetch(&n->leader[coming]);
            __builtin_prefetch(&n->top_piece[coming]);
        }
        int set = sets_find(n->leader, n->edges[e].lower), piece = n->top_piece[set];
        if (piece >= 0) {
            n->joined[waiting++] = piece;
            t->parent[piece] = n->edges[e].higher;
            n->top_piece[set] = -1;
        }
        sets_join(n->leader, set, n->edges[e].higher);
    }
    for (int k = n->column_start[level]; k < n->column_start[level + 1]; k++) {
        if (k + LOOK_AHEAD < n->column_start[level + 1]) {
            int coming = n->leader[n->column[k + LOOK_AHEAD]];
            __builtin_prefetch(&n->leader[coming]);
            __builtin_prefetch(&n->top_piece[coming]);
        }
        int *piece = &n->top_piece[sets_find(n->leader, n->column[k])];
        if (*piece < 0) {
            t->parent[t->pieces] = -1;
            *piece = t->pieces++;
        }
        t->piece_of[n->column[k]] = *piece;
    }
    for (int k = 0; k < waiting; k++)
        t->parent[n->joined[k]] = n->top_piece[sets_find(n->leader, t->parent[n->joined[k]])];
}

static bool add_top(nesting *t, int columns) {
    int top = t->pieces++;
    t->own = array_zeros(t->pieces, sizeof *t->own);
    t->size = array_zeros(t->pieces, sizeof *t->size);
    t->child_start = array_new((size_t)t->pieces + 1, sizeof *t->child_start);
    t->child = array_new(t->pieces, sizeof *t->child);
    if (!t->own || !t->size || !t->child_start || !t->child)
        return false;
    for (int j = 0; j < columns; j++)
        t->own[t->piece_of[j]]++;
    for (int piece = 0; piece < top; piece++) {
        t->parent[piece] = t->parent[piece] < 0 ? top : t->parent[piece];
        t->size[piece] += t->own[piece];
        t->size[t->parent[piece]] += t->size[piece];
    }
    t->parent[top] = -1;
    items_group(t->parent, t->pieces, t->pieces, t->child_start, t->child);
    return true;
}

bool nesting_build(const pattern *matrix, const int *level, int levels, nesting *t) {
    size_t columns = matrix->problem->columns;
    *t =
        (nesting){.piece_of = array_new(columns, sizeof(int)), .parent = array_new(columns + 1, sizeof(int))};
    nester n = {level, levels, sets_new((int)columns), .top_piece = array_new(columns, sizeof(int))};
    n.edge_start = array_zeros((size_t)levels + 1, sizeof(int));
    n.column_start = array_new((size_t)levels + 1, sizeof(int));
    n.column = array_new(columns, sizeof(int));
    n.joined = array_new(columns, sizeof(int));
    bool done = t->piece_of && t->parent && n.leader && n.top_piece && n.edge_start && n.column_start &&
                n.column && n.joined && read_edges(&n, matrix) && sort_edges(&n);
    if (done) {
        memset(n.top_piece, -1, columns * sizeof *n.top_piece);
        items_group(level, (int)columns, levels, n.column_start, n.column);
        for (int l = 0; l < levels; l++)
            add_level(&n, l, t);
    }
    void *arrays[] = {n.leader, n.top_piece, n.edges, n.edge_start, n.column_start, n.column, n.joined};
    FREE_ALL(arrays);
    return done && add_top(t, (int)columns);
}

void nesting_release(nesting *t) {
    void *arrays[] = {t->piece_of, t->parent, t->own, t->size, t->child_start, t->child};
    FREE_ALL(arrays);
}

/* Numbers the nodes breadth first over the pieces. */
static void number_nodes(const nesting *t, const int *role, int *queue, int *node_of, uint8_t *room_below,
                         partition *cut) {
    int top = t->pieces - 1;
    queue[0] = top;
    node_of[top] = 0;
    cut->parent[0] = -1;
    cut->nodes = 1;
    room_below[0] = role[top] == ROLE_STARTS_LEAF ? 0 : MOST_HEIGHT;
    for (int next = 0, queued = 1; next < queued; next++) {
        int above = node_of[queue[next]];
        for (int k = t->child_start[queue[next]]; k < t->child_start[queue[next] + 1]; k++) {
            int piece = queue[queued++] = t->child[k];
            if (role[piece] == ROLE_JOINS_PARENT || room_below[above] == 0)
                node_of[piece] = above;
            else if (role[piece] >= 0)
                node_of[piece] = node_of[role[piece]];
            else {
                cut->parent[cut->nodes] = above;
                room_below[cut->nodes] = role[piece] == ROLE_STARTS_LEAF ? 0 : room_below[above] - 1;
                node_of[piece] = cut->nodes++;
            }
        }
    }
}

bool nesting_cut(const nesting *t, const int *role, int columns, partition *cut) {
    *cut = (partition){.parent = array_new(t->pieces, sizeof(int)), .owner = array_new(columns, sizeof(int))};
    int *queue = array_new(t->pieces, sizeof *queue), *node_of = array_new(t->pieces, sizeof *node_of);
    uint8_t *room_below = array_new(t->pieces, sizeof *room_below);
    bool done = cut->parent && cut->owner && queue && node_of && room_below;
    if (done)
        number_nodes(t, role, queue, node_of, room_below, cut);
    for (int j = 0; done && j < columns; j++)
        cut->owner[j] = node_of[t->piece_of[j]];
    free(queue);
    free(node_of);
    free(room_below);
    if (!done)
        partition_release(cut);
    return done;
}
