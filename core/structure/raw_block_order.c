/* Orders a raw block's lines and columns by their contents, so that shuffled copies become one block.
 *
 * Lines get colours from the matrix alone, so that blocks with one matrix share it whatever their other
 * numbers. Costs and bounds, and last the sides, only choose among lines that the matrix cannot tell apart.
 * Columns then follow the lines. Any order is correct: a poor one only misses a merge. */
#include "core/base/sort.h"
#include "core/structure/raw_block.h"

enum { MOST_REFINEMENTS = 4, MOST_SPLITS = 6, RANK_BITS = 20, DETAIL_BITS = 20 };

typedef struct {
    const raw_block *d;
    int lines;
    uint64_t *column_detail, *column_sum;
    keyed_item *sorted, *spare;
} painter;

/* Sorts the lines by colour, and counts the colours. */
static int sort_lines(painter *p, const uint64_t *colour) {
    for (int i = 0; i < p->lines; i++)
        p->sorted[i] = (keyed_item){colour[i], i};
    items_sort(p->sorted, p->spare, p->lines);
    int colours = p->lines > 0;
    for (int i = 1; i < p->lines; i++)
        colours += p->sorted[i].key != p->sorted[i - 1].key;
    return colours;
}

/* Passes colours through the columns until they tell no more lines apart. Leaves the lines sorted. */
static int refine(painter *p, uint64_t *colour, const uint64_t *column_seed, int colours) {
    const raw_block *d = p->d;
    for (int round = 0, before = -1; round < MOST_REFINEMENTS && before < colours && colours < p->lines;
         round++) {
        for (int j = 0; j < d->columns; j++)
            p->column_sum[j] = column_seed ? column_seed[j] : 0;
        for (int i = 0; i < p->lines; i++)
            for (const raw_block_entry *e = d->entry + d->line[i].first; e < d->entry + d->line[i].end; e++)
                p->column_sum[e->column] += hash_number(colour[i], e->value);
        for (int i = 0; i < p->lines; i++) {
            uint64_t sum = 0;
            for (const raw_block_entry *e = d->entry + d->line[i].first; e < d->entry + d->line[i].end; e++)
                sum += hash_number(p->column_sum[e->column], e->value);
            colour[i] = hash_mix(colour[i], sum);
        }
        before = colours;
        colours = sort_lines(p, colour);
    }
    return colours;
}

static void sort_by(painter *p, keyed_item *items, int count, const uint64_t *key) {
    for (int k = 0; k < count; k++)
        items[k].key = key[items[k].item];
    items_sort(items, p->spare, count);
}

/* The shortest run of sorted lines that share a colour. */
static keyed_item *smallest_class(const painter *p, int *size) {
    keyed_item *found = NULL;
    for (int first = 0, end = 0; first < p->lines; first = end) {
        while (end < p->lines && p->sorted[end].key == p->sorted[first].key)
            end++;
        if (end - first > 1 && (!found || end - first < *size)) {
            found = p->sorted + first;
            *size = end - first;
        }
    }
    return found;
}

/* Hashes into each link the children that see it. */
static void note_users(const raw_block *d) {
    for (int b = 0; b < d->children; b++) {
        uint64_t user = hash_cost(unique_hash(d->kind[b].child), d->cost[d->columns + b]);
        const int *link = d->view_link + d->view_start[d->kind[b].view];
        for (int k = 0; k < d->kind[b].child->states; k++)
            d->line[d->rows + link[k]].users += hash_mix(user, k);
    }
}

/* What the lines hold beyond the matrix, including which of them share a state coordinate. */
static bool add_line_details(painter *p, scratch *scratch, const uint64_t *colour, uint64_t *detailed) {
    const raw_block *d = p->d;
    uint64_t *sharers = scratch_array(scratch, p->lines, sizeof *sharers);
    int *coordinate = scratch_array(scratch, p->lines, sizeof *coordinate);
    if (scratch->failed)
        return false;
    memset(sharers, 0, (size_t)p->lines * sizeof *sharers);
    note_users(d);
    numbering forms = {0};
    for (int i = 0; i < p->lines; i++) {
        const raw_block_line *line = &d->line[i];
        uint64_t hash = hash_number(hash_number(colour[i] + line->users, line->lower), line->upper);
        detailed[i] = hash_mix(hash_number(hash, line->factor), line->outer ? line->outer->kind : 0);
        if ((coordinate[i] = numbering_add(&forms, scratch, line->outer, NULL)) < 0)
            return false;
        sharers[coordinate[i]] += detailed[i];
    }
    for (int i = 0; i < p->lines; i++)
        detailed[i] = hash_mix(detailed[i], d->line[i].outer ? sharers[coordinate[i]] : 0);
    return true;
}

/* Gives the lines of one class after another their own colours, and lets the matrix pass that on. */
static bool break_ties(painter *p, scratch *scratch, uint64_t *colour, int colours) {
    uint64_t *by_columns = scratch_array(scratch, p->lines, sizeof *by_columns);
    uint64_t *by_all = scratch_array(scratch, p->lines, sizeof *by_all);
    if (scratch->failed)
        return false;
    memcpy(by_columns, colour, (size_t)p->lines * sizeof *colour);
    refine(p, by_columns, p->column_detail, colours);
    if (!add_line_details(p, scratch, by_columns, by_all))
        return false;
    refine(p, by_all, p->column_detail, sort_lines(p, by_all));

    sort_lines(p, colour);
    for (int split = 0, size = 0; split < MOST_SPLITS && colours < p->lines; split++) {
        keyed_item *class = smallest_class(p, &size);
        sort_by(p, class, size, by_all);
        sort_by(p, class, size, by_columns);
        for (int k = 0; k < size; k++)
            colour[class[k].item] = hash_mix(colour[class[k].item], k);
        colours = refine(p, colour, NULL, sort_lines(p, colour));
    }
    if (colours < p->lines) {
        sort_by(p, p->sorted, p->lines, by_all);
        sort_by(p, p->sorted, p->lines, by_columns);
        sort_by(p, p->sorted, p->lines, colour);
    }
    return true;
}

static bool order_lines(painter *p, scratch *scratch, uint64_t *colour) {
    const raw_block *d = p->d;
    for (int i = 0; i < p->lines; i++) {
        colour[i] = i >= d->rows;
        for (const raw_block_entry *e = d->entry + d->line[i].first; e < d->entry + d->line[i].end; e++)
            colour[i] += hash_number(0, e->value);
    }
    int colours = refine(p, colour, NULL, sort_lines(p, colour));
    if (colours < p->lines && !break_ties(p, scratch, colour, colours))
        return false;
    for (int k = 0, rows = 0, links = d->rows; k < p->lines; k++)
        d->line_order[p->sorted[k].item < d->rows ? rows++ : links++] = p->sorted[k].item;
    return true;
}

/* By the first line that holds them, then by their entries, then by their details. */
static void order_columns(painter *p) {
    const raw_block *d = p->d;
    const uint64_t last_rank = (1 << RANK_BITS) - 1;
    for (int j = 0; j < d->columns; j++) {
        p->sorted[j] = (keyed_item){last_rank, j};
        p->column_sum[j] = 0;
    }
    for (int rank = p->lines - 1; rank >= 0; rank--) {
        const raw_block_line *line = &d->line[d->line_order[rank]];
        for (const raw_block_entry *e = d->entry + line->first; e < d->entry + line->end; e++) {
            p->sorted[e->column].key = (uint64_t)rank < last_rank ? (uint64_t)rank : last_rank;
            p->column_sum[e->column] += hash_number(rank, e->value);
        }
    }
    for (int j = 0; j < d->columns; j++)
        p->sorted[j].key = p->sorted[j].key << (64 - RANK_BITS) |
                           p->column_sum[j] >> (RANK_BITS + DETAIL_BITS) << DETAIL_BITS |
                           p->column_detail[j] >> (64 - DETAIL_BITS);
    items_sort(p->sorted, p->spare, d->columns);
    for (int j = 0; j < d->columns; j++)
        d->column_order[j] = p->sorted[j].item;
}

static bool order_by_contents(block_tools *tools, const raw_block *d) {
    scratch *scratch = &tools->scratch;
    const problem *source = tools->plan->problem;
    painter p = {d, .lines = d->rows + d->links};
    int most = p.lines > d->columns ? p.lines : d->columns;
    uint64_t *colour = scratch_array(scratch, p.lines, sizeof *colour);
    p.column_detail = scratch_array(scratch, d->columns, sizeof *p.column_detail);
    p.column_sum = scratch_array(scratch, d->columns, sizeof *p.column_sum);
    p.sorted = scratch_array(scratch, most, sizeof *p.sorted);
    p.spare = scratch_array(scratch, most, sizeof *p.spare);
    if (scratch->failed)
        return false;
    for (int j = 0; j < d->columns; j++) {
        int column = d->column[j];
        uint64_t hash = hash_number(tools->plan->integer[column], source->lower[column] + 0.0);
        hash = hash_number(hash, source->upper[column] + 0.0);
        p.column_detail[j] = d->whole_costs ? hash_number(hash, d->cost[j]) : hash_cost(hash, d->cost[j]);
    }
    if (!order_lines(&p, scratch, colour))
        return false;
    order_columns(&p);
    return true;
}

bool raw_block_order(block_tools *tools, bool canonical, raw_block *d) {
    int lines = d->rows + d->links;
    if (!(d->line_order = scratch_array(&tools->scratch, 2 * ((size_t)lines + d->columns), sizeof(int))))
        return false;
    d->line_place = d->line_order + lines;
    d->column_order = d->line_place + lines;
    d->column_place = d->column_order + d->columns;
    if (canonical && !order_by_contents(tools, d))
        return false;
    for (int k = 0; k < lines; k++) {
        d->line_order[k] = canonical ? d->line_order[k] : k;
        d->line_place[d->line_order[k]] = k;
    }
    for (int k = 0; k < d->columns; k++) {
        d->column_order[k] = canonical ? d->column_order[k] : k;
        d->column_place[d->column_order[k]] = k;
    }
    return true;
}
