/* Writes an ordered raw block as a block. Each group of its arrays is kept once, and then the block itself,
 * so that equal pointers mean equal contents at every level. */
#include "core/base/sort.h"
#include "core/structure/raw_block.h"

typedef struct {
    block_tools *tools;
    const raw_block *d;
    block block;
    uint64_t hash; /* of contents alone, so that no order depends on an address */
    numbering state;
} writer;

/* Room for arrays that are kept together, with zeros in the padding at its end. */
static void *new_record(writer *w, size_t *bytes) {
    *bytes = (*bytes + 7) & ~(size_t)7;
    char *record = scratch_array(&w->tools->scratch, 1, *bytes);
    if (record && *bytes > 0)
        memset(record + *bytes - 8, 0, 8);
    return record;
}

static const void *keep(writer *w, const void *record, size_t bytes) {
    const void *copy = unique_bytes(&w->tools->unique, record, bytes);
    if (copy)
        w->hash = hash_mix(w->hash, unique_hash(copy));
    return copy;
}

static void write_entries(const raw_block *d, const raw_block_line *line, keyed_item *order, int *index,
                          double *value) {
    const raw_block_entry *entry = d->entry + line->first;
    int count = line->end - line->first;
    for (int k = 0; k < count; k++)
        order[k] = (keyed_item){(uint64_t)d->column_place[entry[k].column], k};
    items_sort(order, order + count, count);
    for (int k = 0; k < count; k++) {
        index[k] = (int)order[k].key;
        value[k] = entry[order[k].item].value;
    }
}

/* Keeps the own entries of the lines first .. first + lines - 1: the values, the starts, then the indices. */
static bool keep_matrix(writer *w, int first, int lines, const double **kept_value, const int **kept_start,
                        const int **kept_index) {
    const raw_block *d = w->d;
    size_t entries = lines > 0 ? d->line[first + lines - 1].end - d->line[first].first : 0;
    size_t bytes = entries * sizeof(double) + (entries + lines + 3) * sizeof(int);
    double *value = new_record(w, &bytes);
    keyed_item *order = scratch_array(&w->tools->scratch, 2 * (size_t)d->columns, sizeof *order);
    if (!value || !order)
        return false;
    int *start = (int *)(value + entries), *index = start + lines + 1;
    start[0] = 0;
    for (int k = 0; k < lines; k++) {
        const raw_block_line *line = &d->line[d->line_order[first + k]];
        write_entries(d, line, order, index + start[k], value + start[k]);
        start[k + 1] = start[k] + line->end - line->first;
    }
    index[entries] = lines;
    index[entries + 1] = d->columns;
    if (!(*kept_value = keep(w, value, bytes)))
        return false;
    *kept_start = (const int *)(*kept_value + entries);
    *kept_index = *kept_start + lines + 1;
    return true;
}

static bool keep_bounds(writer *w) {
    const raw_block *d = w->d;
    const tree_plan *plan = w->tools->plan;
    size_t columns = d->columns, bytes = columns * (2 * sizeof(double) + sizeof(bool));
    double *lower = new_record(w, &bytes);
    if (!lower)
        return false;
    bool *integer = (bool *)(lower + 2 * columns);
    for (size_t k = 0; k < columns; k++) {
        int column = d->column[d->column_order[k]];
        lower[k] = plan->problem->lower[column] + 0.0;
        lower[columns + k] = plan->problem->upper[column] + 0.0;
        integer[k] = plan->integer[column];
        w->block.has_integer |= integer[k];
        w->block.has_continuous |= !integer[k];
        w->block.integer_valued &= integer[k] || d->cost[d->column_order[k]] == 0;
    }
    program *own = &w->block.own;
    if (!(own->lower = keep(w, lower, bytes)))
        return false;
    own->upper = own->lower + columns;
    own->integer = (const bool *)(own->upper + columns);
    return true;
}

static bool keep_sides(writer *w) {
    const raw_block *d = w->d;
    size_t bytes = 2 * (size_t)d->rows * sizeof(double);
    double *side = new_record(w, &bytes);
    if (!side)
        return false;
    for (int k = 0; k < d->rows; k++) {
        side[k] = d->line[d->line_order[k]].lower;
        side[d->rows + k] = d->line[d->line_order[k]].upper;
    }
    if (!(w->block.own.row_lower = keep(w, side, bytes)))
        return false;
    w->block.own.row_upper = w->block.own.row_lower + d->rows;
    return true;
}

/* Numbers the state's coordinates as the lines first use them. Keeps the ties, then the kinds of the links
 * and of the coordinates. */
static bool keep_ties(writer *w) {
    const raw_block *d = w->d;
    size_t lines = (size_t)d->rows + d->links, bytes = lines * (sizeof(tie) + 1) + d->links;
    tie *ties = new_record(w, &bytes);
    if (!ties)
        return false;
    memset(ties, 0, bytes);
    uint8_t *link_kind = (uint8_t *)(ties + lines), *state_kind = link_kind + d->links;
    for (size_t k = 0; k < lines; k++) {
        const raw_block_line *line = &d->line[d->line_order[k]];
        ties[k].coordinate = -1;
        if (!line->outer)
            continue;
        if ((ties[k].coordinate = numbering_add(&w->state, &w->tools->scratch, line->outer, NULL)) < 0)
            return false;
        ties[k].factor = line->factor;
        state_kind[ties[k].coordinate] = (uint8_t)line->outer->kind;
        w->block.total_nonzeros += k < (size_t)d->rows;
    }
    for (int l = 0; l < d->links; l++) {
        const linear_form *form = d->link_forms.pair[d->line_order[d->rows + l] - d->rows].first;
        link_kind[l] = (uint8_t)form->kind;
    }
    block *b = &w->block;
    if (!(b->row_tie = keep(w, ties, bytes)))
        return false;
    b->link_tie = b->row_tie + d->rows;
    b->link_kind = (const uint8_t *)(b->row_tie + lines);
    b->state_kind = b->link_kind + d->links;
    b->states = w->state.count;
    return true;
}

/* For each view, its links under their final numbers. */
static const int **keep_views(writer *w) {
    const raw_block *d = w->d;
    const int **kept = scratch_array(&w->tools->scratch, d->views.count, sizeof *kept);
    for (int v = 0; kept && v < d->views.count; v++) {
        int count = d->view_start[v + 1] - d->view_start[v];
        size_t bytes = (size_t)count * sizeof(int);
        int *link = new_record(w, &bytes);
        for (int k = 0; link && k < count; k++)
            link[k] = d->line_place[d->rows + d->view_link[d->view_start[v] + k]] - d->rows;
        if (!link || !(kept[v] = unique_bytes(&w->tools->unique, link, bytes)))
            return NULL;
    }
    return kept;
}

/* Orders the children by their matrix, then by all else. */
static keyed_item *sort_kinds(writer *w, const int *const *links) {
    const raw_block *d = w->d;
    keyed_item *order = scratch_array(&w->tools->scratch, 2 * (size_t)d->children, sizeof *order);
    if (!order)
        return NULL;
    for (int b = 0; b < d->children; b++) {
        const block *child = d->kind[b].child;
        uint64_t rest = hash_mix(unique_hash(child), unique_hash(links[d->kind[b].view]));
        order[b] = (keyed_item){unique_hash(child->own.value) << 32 | rest >> 32, b};
    }
    items_sort(order, order + d->children, d->children);
    return order;
}

/* The weights go with the costs, since they have the same rounding errors. */
static bool keep_costs(writer *w, const keyed_item *branch_order) {
    const raw_block *d = w->d;
    int count = d->columns + d->children;
    double *cost = scratch_array(&w->tools->scratch, count, sizeof *cost);
    if (!cost)
        return false;
    bool exact = d->whole_costs || w->tools->plan->problem->pure_integer;
    uint64_t hash = 0;
    for (int k = 0; k < count; k++) {
        cost[k] =
            d->cost[k < d->columns ? d->column_order[k] : d->columns + branch_order[k - d->columns].item];
        hash = exact ? hash_number(hash, cost[k]) : hash_cost(hash, cost[k]);
    }
    w->hash = hash_mix(w->hash, hash);
    w->block.own.cost = unique_copy(&w->tools->unique, exact ? UNIQUE_BYTES : UNIQUE_NEARLY_DOUBLES, hash,
                                    cost, (size_t)count * sizeof *cost);
    return w->block.own.cost != NULL;
}

static void add_subtrees(block *b, const block *child, int count) {
    b->total_columns += count * child->total_columns;
    b->total_rows += count * child->total_rows;
    b->total_nonzeros += count * child->total_nonzeros;
    b->height = child->height < b->height ? b->height : child->height + 1;
    b->has_integer |= child->has_integer;
    b->has_continuous |= child->has_continuous;
    b->integer_valued &= child->integer_valued;
}

static bool keep_kinds(writer *w, const int *const *links, const keyed_item *order) {
    const raw_block *d = w->d;
    size_t bytes = (size_t)d->children * sizeof(child) + (size_t)d->copies * sizeof(int);
    child *children = new_record(w, &bytes);
    if (!children)
        return false;
    int *copy_of = (int *)(children + d->children);
    uint64_t hash = w->hash;
    for (int b = 0; b < d->children; b++) {
        const raw_child *from = &d->kind[order[b].item];
        double weight = w->block.own.cost[d->columns + b];
        children[b] = (child){from->child, weight > 0 ? weight : 1, links[from->view]};
        for (int k = 0; k < from->copies; k++)
            *copy_of++ = b;
        hash = hash_mix(hash + (uint64_t)from->copies, order[b].key);
    }
    for (int b = 0; b < d->children; b++)
        add_subtrees(&w->block, d->kind[b].child, d->kind[b].copies);
    w->hash = hash;
    if (!(w->block.child = unique_copy(&w->tools->unique, UNIQUE_BYTES, hash, children, bytes)))
        return false;
    w->block.copy_of = (const int *)(w->block.child + d->children);
    return true;
}

static bool reorder_children(writer *w, const keyed_item *order) {
    const raw_block *d = w->d;
    int *next = scratch_array(&w->tools->scratch, d->children, sizeof *next);
    int *child = scratch_array(&w->tools->scratch, d->copies, sizeof *child);
    if (!next || !child)
        return false;
    for (int b = 0, place = 0; b < d->children; place += d->kind[order[b++].item].copies)
        next[order[b].item] = place;
    for (int k = 0; k < d->copies; k++)
        child[next[d->copy_of[k]]++] = d->child[k];
    memcpy(d->child, child, (size_t)d->copies * sizeof *child);
    return true;
}

static bool keep_children(writer *w) {
    block *b = &w->block;
    if (w->d->copies == 0) {
        b->link_start = b->own.start; /* it starts with the 0 that ends no links */
        return keep_costs(w, NULL);
    }
    const int **links = keep_views(w);
    keyed_item *order = links ? sort_kinds(w, links) : NULL;
    return order && keep_matrix(w, w->d->rows, w->d->links, &b->link_value, &b->link_start, &b->link_index) &&
           keep_costs(w, order) && keep_kinds(w, links, order) && reorder_children(w, order);
}

static const linear_form *const *keep_state(writer *w) {
    const void **forms = scratch_array(&w->tools->scratch, w->state.count, sizeof *forms);
    if (!forms)
        return NULL;
    uint64_t hash = 0;
    for (int k = 0; k < w->state.count; k++) {
        forms[k] = w->state.pair[k].first;
        hash = hash_mix(hash, unique_hash(forms[k]));
    }
    return unique_copy(&w->tools->unique, UNIQUE_BYTES, hash, forms, (size_t)w->state.count * sizeof *forms);
}

bool raw_block_complete(block_tools *tools, const raw_block *d, built_node *built) {
    writer w;
    memset(&w, 0, sizeof w); /* also the padding, since blocks are compared as bytes */
    w.tools = tools;
    w.d = d;
    block *b = &w.block;
    b->id = -1;
    b->own.leeway = tools->plan->problem->leeway;
    b->total_columns = b->own.columns = d->columns;
    b->total_rows = b->own.rows = d->rows;
    b->links = d->links;
    b->children = d->children;
    b->copies = d->copies;
    b->integer_valued = d->whole_costs;
    if (!keep_matrix(&w, 0, d->rows, &b->own.value, &b->own.start, &b->own.index) || !keep_bounds(&w) ||
        !keep_sides(&w) || !keep_ties(&w) || !keep_children(&w))
        return false;
    b->total_nonzeros += b->own.start[d->rows];
    *built = (built_node){unique_copy(&tools->unique, UNIQUE_BLOCK, w.hash, b, sizeof *b), keep_state(&w),
                          d->unit, b->total_columns};

    for (int k = 0; k < d->columns; k++)
        d->column_place[k] = d->column[d->column_order[k]];
    memcpy(d->column, d->column_place, (size_t)d->columns * sizeof *d->column);
    return built->block && built->state;
}
