/* The tree's nodes, its totals by stage, and the picture of the reordered matrix. */
#include "core/analysis/analysis.h"
#include "core/base/array.h"
#include "core/model/model.h"

typedef struct {
    const block *block;
    int first, stage; /* `first` is a position in the tree's order of columns */
} tree_node;

typedef struct {
    const problem *problem;
    const tree *tree;
    LIST(tree_node) nodes;
    int *position; /* for each column of the problem */
    int *node_at;  /* for each position */
    int *next_row; /* for each position, the place of the next row of the node that starts there */
    problem_reader *reader;
} outline;

static bool list_nodes(outline *o, proxilp_analysis *a) {
    bool done = LIST_PUSH(o->nodes, (tree_node){o->tree->root, 0, 0}) && LIST_PUSH(a->parents, -1);
    for (int k = 0; done && k < o->nodes.count; k++) {
        tree_node node = o->nodes.at[k];
        int position = node.first;
        for (; position < node.first + node.block->own.columns; position++) {
            o->node_at[position] = k;
            o->position[o->tree->column[position]] = position;
        }
        for (int c = 0; done && c < node.block->copies; c++) {
            const block *child = node.block->child[node.block->copy_of[c]].block;
            done =
                LIST_PUSH(o->nodes, (tree_node){child, position, node.stage + 1}) && LIST_PUSH(a->parents, k);
            position += child->total_columns;
        }
    }
    return done;
}

static bool add_up(const outline *o, proxilp_analysis *a) {
    int *stages_at_last_sight = array_zeros(o->tree->blocks, sizeof(int));
    bool done = stages_at_last_sight && LIST_RESERVE(a->stages, o->tree->root->height + 1);
    for (int k = 0; done && k < o->nodes.count; k++) {
        tree_node node = o->nodes.at[k];
        const block *b = node.block;
        if (node.stage == a->stages.count)
            a->stages.at[a->stages.count++] = (stage_totals){0};
        stage_totals *totals = &a->stages.at[node.stage];
        totals->nodes++;
        totals->distinct += stages_at_last_sight[b->id] != a->stages.count;
        totals->columns += b->own.columns;
        totals->rows += b->own.rows;
        a->blocks += b->copies == 0;
        a->distinct_blocks += b->copies == 0 && !stages_at_last_sight[b->id];
        stages_at_last_sight[b->id] = a->stages.count;
        if ((node.stage == 1 || o->nodes.count == 1) && b->total_columns > a->s)
            a->s = b->total_columns;
    }
    a->r = o->nodes.count > 1 ? o->tree->root->own.columns : 0;
    free(stages_at_last_sight);
    return done;
}

/* The first position of the node that owns the row. */
static int home_of(const outline *o, row_columns row) {
    int deepest = 0;
    for (int k = 0; k < row.count; k++)
        deepest = o->position[row.index[k]] > deepest ? o->position[row.index[k]] : deepest;
    return row.count > 0 ? o->nodes.at[o->node_at[deepest]].first : 0;
}

static int cell_of(int place, int places, int cells) {
    return (int)((int64_t)place * cells / places);
}

/* A subtree that starts in the cells of the one before gets no rectangle. */
static void frame_subtrees(const outline *o, picture *p) {
    int rows = o->problem->rows, columns = o->problem->columns;
    rectangle last = {0};
    for (int k = 1; k < o->nodes.count && p->rectangles < MOST_RECTANGLES; k++) {
        tree_node node = o->nodes.at[k];
        int end = node.first + node.block->total_columns;
        if (o->next_row[end] == o->next_row[node.first])
            continue;
        rectangle r = {node.stage, cell_of(o->next_row[node.first], rows, p->rows),
                       .column = cell_of(node.first, columns, p->columns)};
        r.rows = cell_of(o->next_row[end] - 1, rows, p->rows) - r.row + 1;
        r.columns = cell_of(end - 1, columns, p->columns) - r.column + 1;
        if (r.stage != last.stage || r.row > last.row || r.column > last.column)
            last = p->rectangle[p->rectangles++] = r;
    }
}

static void draw(outline *o, picture *p) {
    int rows = o->problem->rows, columns = o->problem->columns;
    p->rows = rows < PICTURE_SIZE ? rows : PICTURE_SIZE;
    p->columns = columns < PICTURE_SIZE ? columns : PICTURE_SIZE;
    for (int i = 0; i < rows; i++)
        o->next_row[home_of(o, problem_read_columns(o->reader, i)) + 1]++;
    for (int position = 0; position < columns; position++)
        o->next_row[position + 1] += o->next_row[position];
    frame_subtrees(o, p);
    for (int i = 0; i < rows; i++) {
        row_columns row = problem_read_columns(o->reader, i);
        uint8_t *line = p->cell[cell_of(o->next_row[home_of(o, row)]++, rows, p->rows)];
        for (int k = 0; k < row.count; k++) {
            int position = o->position[row.index[k]], mark = o->nodes.at[o->node_at[position]].stage + 1;
            uint8_t *cell = &line[cell_of(position, columns, p->columns)];
            *cell = *cell && *cell < mark ? *cell : (uint8_t)mark;
        }
    }
}

bool outline_tree(const problem *p, const tree *t, proxilp_analysis *a) {
    outline o = {p,
                 t,
                 .position = array_new(p->columns, sizeof(int)),
                 .node_at = array_new(p->columns, sizeof(int)),
                 .next_row = array_zeros((size_t)p->columns + 2, sizeof(int)),
                 .reader = problem_reader_new(p)};
    bool done = o.position && o.node_at && o.next_row && o.reader && list_nodes(&o, a) && add_up(&o, a);
    if (done) {
        draw(&o, &a->picture);
        int *node = o.position;
        for (int j = 0; j < p->columns; j++)
            node[j] = o.node_at[node[j]];
        done = problem_spread(p, node, a->column_node);
    }
    problem_reader_free(o.reader);
    void *arrays[] = {o.nodes.at, o.position, o.node_at, o.next_row};
    FREE_ALL(arrays);
    return done;
}
