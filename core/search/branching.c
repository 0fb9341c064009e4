/* How a box is divided over integer columns and integer links. */
#include "core/search/fit.h"
#include "core/search/node.h"

/* Pins links where they are integers and fewer than their columns, and otherwise the columns. */
void branching_find_pinned(boxes *t) {
    const block *b = t->block;
    int columns = b->own.columns, *used = t->pinned, used_columns = 0, used_links = 0;
    bool links_are_integer = true;
    memset(used, 0, (size_t)(columns + b->links) * sizeof(int));
    for (int k = 0; k < b->children; k++) {
        const child *br = &b->child[k];
        t->has_integer_groups |= br->block->has_integer;
        t->has_mixed_leaves |=
            br->block->has_integer && br->block->has_continuous && br->block->children == 0;
        t->has_continuous_groups |= !br->block->has_integer;
        for (int c = 0; br->block->has_integer && c < br->block->states; c++) {
            int l = br->link[c];
            if (used[columns + l] || b->link_start[l] == b->link_start[l + 1])
                continue;
            t->splits_links |= b->link_kind[l] == STATE_CONTINUOUS;
            if (b->link_kind[l] == STATE_CONTINUOUS)
                continue;
            used[columns + l] = 1;
            used_links++;
            links_are_integer &= b->link_kind[l] == STATE_INTEGER;
            for (int e = b->link_start[l]; e < b->link_start[l + 1]; e++) {
                used_columns += !used[b->link_index[e]];
                used[b->link_index[e]] = 1;
            }
        }
    }
    bool by_links = links_are_integer && used_links < used_columns;
    for (int d = by_links ? columns : 0; d < (by_links ? columns + b->links : columns); d++)
        if (used[d])
            t->pinned[t->pinned_count++] = d;
}

static double expected_gain(const boxes *t, int column, int side) {
    const pseudocost *own = &t->pseudocosts[column], *all = &t->pseudocosts[t->block->own.columns];
    const pseudocost *known = own->seen[side] > 0 ? own : all;
    return known->seen[side] > 0 ? known->gain[side] / known->seen[side] : 1;
}

int branching_fractional_column(const boxes *t, double tolerance) {
    const program *own = &t->block->own;
    int chosen = NONE;
    double best = -1;
    for (int j = 0; j < own->columns; j++) {
        double value = t->master->point[j], down = value - round_down(value);
        if (!own->integer[j] || smaller(down, 1 - down) <= tolerance || value < t->within[j].lower ||
            value > t->within[j].upper)
            continue;
        double score =
            (down * expected_gain(t, j, 0) + 1e-9 * down) * ((1 - down) * (expected_gain(t, j, 1) + 1e-9));
        if (score > best) {
            best = score;
            chosen = j;
        }
    }
    return chosen;
}

void branching_learn(boxes *t, const box *child, double gain) {
    int side = child->distance > 0;
    pseudocost *both[] = {&t->pseudocosts[child->dimension], &t->pseudocosts[t->block->own.columns]};
    for (int k = 0; k < 2 && isfinite(gain); k++) {
        both[k]->gain[side] += larger(gain, 0) / larger(fabsf(child->distance), 1e-3);
        both[k]->seen[side]++;
    }
}

static int add_child(boxes *t, int parent, int dimension, double lower, double upper) {
    const box *above = &t->frontier.all.at[parent];
    box made = {parent, dimension, {lower, upper}, t->bound, above->floors, above->effort, 0};
    if (above->dimension ==
        dimension) { /* skip the parent, or a long walk along one line makes a long chain */
        made.parent = above->parent;
        made.within = (range){larger(lower, above->within.lower), smaller(upper, above->within.upper)};
    }
    int number = frontier_add(&t->frontier, made);
    if (number == NONE)
        search_out_of_memory(t->search);
    return number;
}

box_outcome branch_in_two(boxes *t, int dimension, double below_ends, double above_starts,
                          bool prefer_above) {
    range within = t->within[dimension];
    int below = add_child(t, t->current, dimension, -INFINITY, below_ends);
    int above = add_child(t, t->current, dimension, above_starts, INFINITY);
    if (below == NONE || above == NONE)
        return BOX_AGAIN;
    below = below_ends >= within.lower ? below : NONE;
    above = above_starts <= within.upper ? above : NONE;
    t->next = prefer_above ? above : below;
    if ((prefer_above ? below : above) != NONE)
        frontier_open(&t->frontier, prefer_above ? below : above);
    return BOX_SPLIT;
}

box_outcome branch_on_fraction(boxes *t, int column) {
    double value = t->master->point[column], down = round_down(value);
    /* Rounding up is likelier to keep a point: it opens capacity more often than it uses some. */
    box_outcome outcome = branch_in_two(t, column, down, down + 1, value - down > 0.3);
    if (outcome == BOX_SPLIT) {
        box *above = &t->frontier.all.at[t->frontier.all.count - 1];
        above[-1].distance = (float)(down - value);
        above->distance = (float)(down + 1 - value);
    }
    return outcome;
}

int branch_around_candidate(boxes *t, const int *dimensions, int count) {
    int columns = t->block->own.columns, rest = t->current;
    for (int k = 0; k < count; k++) {
        int d = dimensions[k];
        double value = d < columns ? t->candidate[d] : t->links[d - columns];
        range within = t->within[d];
        if (within.lower == within.upper)
            continue;
        if (fabs(value) > EXACT_INTEGER_LIMIT / 4)
            halt_with(t->search->halt, VERDICT_NUMERICS);
        int below = value > within.lower ? add_child(t, rest, d, -INFINITY, value - 1) : NONE;
        int above = value < within.upper ? add_child(t, rest, d, value + 1, INFINITY) : NONE;
        rest = add_child(t, rest, d, value, value);
        if (rest == NONE)
            return NONE;
        if (below != NONE)
            frontier_open(&t->frontier, below);
        if (above != NONE)
            frontier_open(&t->frontier, above);
    }
    return rest == t->current ? NONE : rest;
}
