/* Builds the blocks of a partition, a level at a time from the deepest. */
#include <stdatomic.h>
#include <stdlib.h>

#include "core/model/model.h"
#include "core/structure/crossing_rows.h"
#include "core/structure/raw_block.h"

enum { ROW_CHUNK = 8192, NONZEROS_IN_CHUNK = 8192, PARALLEL_FROM_NONZEROS = 20000 };
enum { NODES_AHEAD = 8, ROWS_AHEAD = 128 };
/* The root has no twin, and is ordered only so that a shuffled program is searched in the same way. */
enum { LARGEST_ORDERED_ROOT = 20000 };

typedef struct {
    scratch arena;
    block_tools tools;
    char apart[64]; /* from the next thread's cache line */
} builder_thread;

struct tree_storage {
    int threads;
    builder_thread thread[];
};

typedef struct {
    tree_plan plan;
    pool *pool;
    stop_signal stop;
    builder_thread *thread;
    scratch lists; /* released with the builder */
    int *row_node;
    const int *level; /* the nodes being built */
    int level_size, chunk;
    atomic_bool failed;
} tree_builder;

/* A parent precedes its children, so a row's deepest node has the greatest number. */
static void place_rows(void *context, int chunk, int thread) {
    tree_builder *b = context;
    const int *owner = b->plan.partition->owner;
    pattern matrix = {b->plan.problem, .reader = b->thread[thread].tools.reader};
    for (int i = chunk * ROW_CHUNK, end = chunk_end(b->plan.problem->rows, ROW_CHUNK, i); i < end; i++) {
        row_columns row = pattern_row(&matrix, i, owner, NULL);
        int node = 0;
        for (int k = 0; k < row.count; k++)
            node = owner[row.index[k]] > node ? owner[row.index[k]] : node;
        b->row_node[i] = node;
    }
}

static grouping new_grouping(tree_builder *b, int count, int groups) {
    return (grouping){scratch_array(&b->lists, (size_t)groups + 1, sizeof(int)),
                      scratch_array(&b->lists, count, sizeof(int))};
}

static void group_by_node(void *context, int which, int thread) {
    (void)thread;
    tree_builder *b = context;
    const tree_plan *plan = &b->plan;
    const int *node[] = {plan->partition->owner, b->row_node, plan->partition->parent};
    int count[] = {plan->problem->columns, plan->problem->rows, plan->partition->nodes};
    grouping groups[] = {plan->columns, plan->rows, plan->children};
    items_group(node[which], count[which], plan->partition->nodes, groups[which].start, groups[which].member);
}

static bool make_plan(tree_builder *b) {
    tree_plan *plan = &b->plan;
    const problem *p = plan->problem;
    int nodes = plan->partition->nodes;
    b->row_node = scratch_array(&b->lists, p->rows, sizeof *b->row_node);
    plan->columns = new_grouping(b, p->columns, nodes);
    plan->rows = new_grouping(b, p->rows, nodes);
    plan->children = new_grouping(b, nodes, nodes);
    plan->built = scratch_array(&b->lists, nodes, sizeof *plan->built);
    bool promotes = p->implied_integer && plan->partition->crossings == 0;
    bool *promoted = promotes ? scratch_array(&b->lists, p->columns, sizeof *promoted) : NULL;
    if (b->lists.failed)
        return false;
    plan->integer = promoted ? promoted : p->integer;
    plan->canonical = p->model->tree.nodes == 0;
    pool_for(b->pool, 0, chunk_count(p->rows, ROW_CHUNK), place_rows, b);
    for (int k = 0; k < plan->partition->crossings; k++)
        b->row_node[plan->partition->crossing_row[k]] = -1;
    pool_for(b->pool, 0, 3, group_by_node, b);
    return !promoted || promote_implied_integers(p, plan->partition, b->row_node, promoted);
}

static bool build_node(block_tools *tools, int node) {
    raw_block d;
    scratch_return(&tools->scratch, (scratch_mark){0});
    if (!raw_block_read(tools, node, &d))
        return false;
    bool canonical = tools->plan->canonical && (node > 0 || d.entries + d.links <= LARGEST_ORDERED_ROOT);
    return raw_block_order(tools, canonical, &d) && raw_block_complete(tools, &d, &tools->plan->built[node]);
}

/* Starts to load the columns and rows of the next few of `count` nodes, if they are small. */
static void prefetch_nodes(block_tools *tools, const int *node, int count) {
    const tree_plan *plan = tools->plan;
    int rows[ROWS_AHEAD], row_count = 0;
    for (int n = 0; n < count && n < NODES_AHEAD; n++) {
        int first_row = plan->rows.start[node[n]], end_row = plan->rows.start[node[n] + 1];
        if (end_row - first_row > ROWS_AHEAD - row_count)
            break;
        for (int k = first_row; k < end_row; k++)
            rows[row_count++] = plan->rows.member[k];
        for (int k = plan->columns.start[node[n]]; k < plan->columns.start[node[n] + 1]; k++) {
            int column = plan->columns.member[k];
            __builtin_prefetch(plan->problem->cost + column);
            __builtin_prefetch(plan->problem->lower + column);
            __builtin_prefetch(plan->problem->upper + column);
            __builtin_prefetch(plan->integer + column);
        }
    }
    problem_prefetch_rows(tools->reader, rows, row_count);
}

static void build_chunk(void *context, int chunk, int thread) {
    tree_builder *b = context;
    if (atomic_load(&b->failed))
        return;
    bool done = !stop_requested(b->stop);
    for (int k = chunk * b->chunk, end = chunk_end(b->level_size, b->chunk, k); done && k < end; k++) {
        if (k % NODES_AHEAD == 0 && k + NODES_AHEAD < end)
            prefetch_nodes(&b->thread[thread].tools, b->level + k + NODES_AHEAD, end - k - NODES_AHEAD);
        done = build_node(&b->thread[thread].tools, b->level[k]);
    }
    if (!done)
        atomic_store(&b->failed, true);
}

static bool build_levels(tree_builder *b) {
    const partition *nodes = b->plan.partition;
    int *depth = scratch_array(&b->lists, nodes->nodes, sizeof *depth), levels = 1;
    if (!depth)
        return false;
    depth[0] = 0;
    for (int node = 1; node < nodes->nodes; node++) {
        depth[node] = depth[nodes->parent[node]] + 1;
        levels += depth[node] == levels;
    }
    grouping by_depth = new_grouping(b, nodes->nodes, levels);
    if (b->lists.failed)
        return false;
    items_group(depth, nodes->nodes, levels, by_depth.start, by_depth.member);
    b->chunk = 1 + (int)(NONZEROS_IN_CHUNK / (1 + b->plan.problem->nonzeros / nodes->nodes));
    while (levels-- > 0 && !atomic_load(&b->failed)) {
        b->level = by_depth.member + by_depth.start[levels];
        b->level_size = by_depth.start[levels + 1] - by_depth.start[levels];
        pool_for(b->pool, 0, chunk_count(b->level_size, b->chunk), build_chunk, b);
    }
    return !atomic_load(&b->failed);
}

/* Numbers the blocks in the order in which the children reach them, which no thread's timing changes. */
static void number_blocks(tree *t, const block **list, const block *b) {
    for (int k = 0; k < b->children; k++)
        if (b->child[k].block->id < 0)
            number_blocks(t, list, b->child[k].block);
    list[t->blocks] = b;
    ((block *)b)->id = t->blocks++;
}

static void list_columns(const tree_plan *plan, int *position, int *column) {
    position[0] = 0;
    for (int node = 0; node < plan->partition->nodes; node++) {
        int place = position[node];
        for (int k = plan->columns.start[node]; k < plan->columns.start[node + 1]; k++)
            column[place++] = plan->columns.member[k];
        for (int k = plan->children.start[node]; k < plan->children.start[node + 1]; k++) {
            position[plan->children.member[k]] = place;
            place += plan->built[plan->children.member[k]].columns;
        }
    }
}

static bool publish(tree_builder *b, tree *t) {
    const tree_plan *plan = &b->plan;
    const block **list = scratch_array(&b->thread[0].arena, plan->partition->nodes, sizeof *list);
    int *column = scratch_array(&b->thread[0].arena, plan->problem->columns, sizeof *column);
    int *position = scratch_array(&b->lists, plan->partition->nodes, sizeof *position);
    if (!list || !column || !position)
        return false;
    t->root = plan->built[0].block;
    t->weight = plan->built[0].weight > 0 ? plan->built[0].weight : 1;
    t->block = list;
    t->column = column;
    number_blocks(t, list, t->root);
    list_columns(plan, position, column);
    return plan->partition->crossings == 0 ||
           crossing_rows_write(plan->problem, plan->partition, column, &b->thread[0].arena, &t->priced);
}

static bool build(tree_builder *b, tree *t) {
    int threads = t->storage->threads;
    unique_table *table = unique_table_new(threads, 8 * (size_t)b->plan.partition->nodes);
    bool done = table != NULL;
    for (builder_thread *own = b->thread; done && own < b->thread + threads; own++) {
        own->tools.plan = &b->plan;
        own->tools.reader = problem_reader_new(b->plan.problem);
        done = own->tools.reader && unique_user_start(&own->tools.unique, table, &own->arena);
    }
    done = done && make_plan(b) && build_levels(b);
    for (builder_thread *own = b->thread; own < b->thread + threads; own++) {
        problem_reader_free(own->tools.reader);
        unique_user_release(&own->tools.unique);
        scratch_free(&own->tools.scratch);
        free(own->tools.entry);
    }
    unique_table_free(table);
    done = done && publish(b, t);
    scratch_free(&b->lists);
    return done;
}

tree *tree_build(const problem *p, const partition *nodes, pool *workers, stop_signal stop) {
    workers = p->nonzeros >= PARALLEL_FROM_NONZEROS ? workers : NULL;
    int threads = pool_threads(workers);
    tree *t = calloc(1, sizeof *t + sizeof *t->storage + (size_t)threads * sizeof(builder_thread));
    if (!t)
        return NULL;
    t->storage = (struct tree_storage *)(t + 1);
    t->storage->threads = threads;
    tree_builder b = {{p, nodes, .canonical = true}, workers, stop, .thread = t->storage->thread};
    if (build(&b, t))
        return t;
    tree_free(t);
    return NULL;
}

void tree_free(tree *t) {
    for (int k = 0; t && k < t->storage->threads; k++)
        scratch_free(&t->storage->thread[k].arena);
    free(t);
}
