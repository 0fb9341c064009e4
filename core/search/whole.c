#include "core/search/whole.h"

/* A block on the way down, and where its columns start. */
typedef struct descent {
    const block *block;
    const struct descent *parent;
    const child *by;
    int first_column, position;
    double weight;
} descent;

typedef struct {
    const relaxation *relaxation;
    int rows, columns, entries;
    int *start, *index, *position;
    double *value, *row_lower, *row_upper, *cost, *lower, *upper;
    bool *integer;
    tie *row_tie;
} writer;

static void write_entries(writer *w, const int *index, const double *value, int first, int end, int shift,
                          double factor) {
    for (int e = first; e < end; e++) {
        w->index[w->entries] = shift + index[e];
        w->value[w->entries++] = factor * value[e];
    }
}

/* Follows the row's tie up through the links, to the state of the subtree's top. */
static void write_row(writer *w, const descent *d, int i) {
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

static void write_subtree(writer *w, const descent *d) {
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
        const child *br = &b->child[k];
        int position = d->position + w->relaxation->record[b->id].cuts->offset[k];
        write_subtree(w, &(descent){br->block, d, br, w->columns, position, d->weight * br->weight});
    }
}

static size_t entries_of_tie(const descent *d, tie t) {
    size_t count = 0;
    for (; d->parent && t.coordinate >= 0; d = d->parent) {
        const block *above = d->parent->block;
        int l = d->by->link[t.coordinate];
        count += (size_t)(above->link_start[l + 1] - above->link_start[l]);
        t = above->link_tie[l];
    }
    return count;
}

static size_t count_entries(const descent *d) {
    const block *b = d->block;
    size_t count = 0;
    for (int i = 0; i < b->own.rows; i++)
        count += (size_t)(b->own.start[i + 1] - b->own.start[i]) + entries_of_tie(d, b->row_tie[i]);
    for (int k = 0; k < b->children; k++)
        count += count_entries(&(descent){.block = b->child[k].block, .parent = d, .by = &b->child[k]});
    return count;
}

static const whole *whole_new(const relaxation *r, const block *b, scratch *memory) {
    descent top = {.block = b, .weight = 1};
    size_t entries = count_entries(&top), rows = (size_t)b->total_rows, columns = (size_t)b->total_columns;
    whole *made = SCRATCH(memory, whole, 1);
    writer w = {.relaxation = r,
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
    *made = (whole){*b, w.position};
    made->leaf.own = (program){w.rows,      w.columns, w.start, w.index, w.value,   w.row_lower,
                               w.row_upper, w.cost,    w.lower, w.upper, w.integer, b->own.leeway};
    made->leaf.row_tie = w.row_tie;
    made->leaf.links = made->leaf.children = made->leaf.copies = made->leaf.height = 0;
    return made;
}

const whole *whole_of(search *s, int thread, const block *b) {
    block_memory *memory = search_memory(s, thread, b);
    const whole *made = memory ? atomic_load(&memory->whole) : NULL;
    if (memory && !made) /* two threads may both write it; either copy serves */
        atomic_store(&memory->whole, made = whole_new(s->relaxation, b, search_lasting(s, thread)));
    if (!made)
        search_out_of_memory(s);
    return made;
}
