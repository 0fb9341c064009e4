/* A subtree over a continuous state, solved as one leaf with each child once. Only the root searches over
 * continuous states: nested, such searches would multiply. */
#include "core/proximity/engines/engine.h"

typedef struct flat_subtree {
    block leaf;
    const int *position; /* of each of its columns among the subtree's */
} flat_subtree;

/* A block on the way down, and where its columns start. */
typedef struct path_step {
    const block *block;
    const struct path_step *parent;
    const child *by;
    int first_column, position;
    double weight;
} path_step;

typedef struct {
    const worker *worker;
    int rows, columns, entries;
    int *start, *index, *position;
    double *value, *row_lower, *row_upper, *cost, *lower, *upper;
    bool *integer;
    tie *row_tie;
} flattening;

static void write_entries(flattening *w, const int *index, const double *value, int first, int end, int shift,
                          double factor) {
    for (int e = first; e < end; e++) {
        w->index[w->entries] = shift + index[e];
        w->value[w->entries++] = factor * value[e];
    }
}

/* Follows the row's tie up through the links, to the state of the subtree's top. */
static void write_row(flattening *w, const path_step *d, int i) {
    const program *own = &d->block->own;
    write_entries(w, own->index, own->value, own->start[i], own->start[i + 1], d->first_column, 1);
    tie t = d->block->row_tie[i];
    for (; d->parent && t.coordinate >= 0; d = d->parent) {
        const block *above = d->parent->block;
        int l = d->by->link[t.coordinate];
        write_entries(w, above->link_index, above->link_value, above->link_start[l], above->link_start[l + 1],
                      d->parent->first_column, t.factor);
        t = (tie){above->link_tie[l].coordinate, t.factor * above->link_tie[l].factor};
    }
    w->row_lower[w->rows] = own->row_lower[i];
    w->row_upper[w->rows] = own->row_upper[i];
    w->row_tie[w->rows++] = t;
    w->start[w->rows] = w->entries;
}

static void write_subtree(flattening *w, const path_step *d) {
    const block *b = d->block;
    for (int j = 0; j < b->own.columns; j++, w->columns++) {
        w->position[w->columns] = d->position + j;
        w->cost[w->columns] = d->weight * b->own.cost[j];
        w->lower[w->columns] = b->own.lower[j];
        w->upper[w->columns] = b->own.upper[j];
        w->integer[w->columns] = b->own.integer[j];
    }
    for (int i = 0; i < b->own.rows; i++)
        write_row(w, d, i);
    for (int k = 0; k < b->children; k++) {
        const child *kid = &b->child[k];
        int position = d->position + family_of(w->worker, b)->offset[k];
        write_subtree(w, &(path_step){kid->block, d, kid, w->columns, position, d->weight * kid->weight});
    }
}

static size_t entries_of_tie(const path_step *d, tie t) {
    size_t count = 0;
    for (; d->parent && t.coordinate >= 0; d = d->parent) {
        const block *above = d->parent->block;
        int l = d->by->link[t.coordinate];
        count += (size_t)(above->link_start[l + 1] - above->link_start[l]);
        t = above->link_tie[l];
    }
    return count;
}

static size_t count_entries(const path_step *d) {
    const block *b = d->block;
    size_t count = 0;
    for (int i = 0; i < b->own.rows; i++)
        count += (size_t)(b->own.start[i + 1] - b->own.start[i]) + entries_of_tie(d, b->row_tie[i]);
    for (int k = 0; k < b->children; k++)
        count += count_entries(&(path_step){.block = b->child[k].block, .parent = d, .by = &b->child[k]});
    return count;
}

const block *subtree_flatten(const worker *me, const block *b, scratch *memory) {
    path_step top = {.block = b, .weight = 1};
    size_t entries = count_entries(&top), rows = (size_t)b->total_rows, columns = (size_t)b->total_columns;
    flat_subtree *made = SCRATCH(memory, flat_subtree, 1);
    flattening w = {.worker = me,
                    .start = SCRATCH(memory, int, rows + 1),
                    .index = SCRATCH(memory, int, entries),
                    .position = SCRATCH(memory, int, columns),
                    .value = SCRATCH(memory, double, entries),
                    .row_lower = SCRATCH(memory, double, rows),
                    .row_upper = SCRATCH(memory, double, rows),
                    .cost = SCRATCH(memory, double, columns),
                    .lower = SCRATCH(memory, double, columns),
                    .upper = SCRATCH(memory, double, columns),
                    .integer = SCRATCH(memory, bool, columns),
                    .row_tie = SCRATCH(memory, tie, rows)};
    if (memory->failed || entries > INT_MAX)
        return NULL;
    w.start[0] = 0;
    write_subtree(&w, &top);
    *made = (flat_subtree){*b, w.position};
    made->leaf.own = (program){w.rows,      w.columns, w.start, w.index, w.value,   w.row_lower,
                               w.row_upper, w.cost,    w.lower, w.upper, w.integer, b->own.leeway};
    made->leaf.row_tie = w.row_tie;
    made->leaf.links = made->leaf.children = made->leaf.copies = made->leaf.height = 0;
    return &made->leaf;
}

const block *subtree_as_leaf(worker *me, const block *b) {
    block_memory *memory = engine_memory(me, b);
    const flat_subtree *made = memory ? atomic_load(&memory->flat) : NULL;
    if (memory && !made)
        atomic_store(&memory->flat, made = (const flat_subtree *)subtree_flatten(me, b, &me->lasting));
    if (!made)
        out_of_memory(me);
    return made ? &made->leaf : NULL;
}

static bool has_continuous_state(const block *b) {
    return b->states > 0 && memchr(b->state_kind, STATE_CONTINUOUS, (size_t)b->states);
}

static bool applies(const worker *me, const block *b) {
    bool found = has_continuous_state(b);
    for (int k = 0; k < b->children; k++)
        found |= b->child[k].block->has_integer && has_continuous_state(b->child[k].block);
    return found && b->children > 0 && b != me->shared->tree->root;
}

static bool solve(worker *me, const block *b, const question *q, range *value) {
    const flat_subtree *flat = (const flat_subtree *)subtree_as_leaf(me, b);
    scratch_mark mark = me->stack.top;
    question as_leaf = *q;
    as_leaf.x = flat && q->x ? SCRATCH(&me->stack, double, flat->leaf.own.columns) : NULL;
    if (flat && !stack_failed(me) && mip_engine.solve(me, &flat->leaf, &as_leaf, value) && q->x &&
        value->upper < INFINITY) {
        for (int j = 0; j < flat->leaf.own.columns; j++)
            q->x[flat->position[j]] = as_leaf.x[j];
        family_fill_all_copies(me, b, q->x);
    }
    scratch_return(&me->stack, mark);
    return true;
}

const engine subtree_engine = {applies, solve, .takes_boxes = true, .gives_need = true};
