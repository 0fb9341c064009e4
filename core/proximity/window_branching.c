/* How a window is divided over integer columns and integer links. */
#include "core/proximity/search.h"

int branching_column(const search *t, double tolerance) {
    const program *own = &t->block->own;
    int chosen = NONE;
    double best = -1;
    for (int j = 0; j < own->columns; j++) {
        double value = t->master->point[j], fraction = value - round_down(value);
        if (!own->integer[j] || smaller(fraction, 1 - fraction) <= tolerance || value < t->window.lower[j] ||
            value > t->window.upper[j])
            continue;
        double score = pseudocost_score(t->pseudocosts, own->columns, j, fraction);
        if (score > best) {
            best = score;
            chosen = j;
        }
    }
    return chosen;
}

void branch_in_two(search *t, int dimension, double below_ends, double above_starts, bool prefer_above) {
    int below = window_add(t, t->window.number, dimension, -INFINITY, below_ends);
    int above = window_add(t, t->window.number, dimension, above_starts, INFINITY);
    below = below_ends >= t->window.lower[dimension] ? below : NONE;
    above = above_starts <= t->window.upper[dimension] ? above : NONE;
    t->queue.next = prefer_above ? above : below;
    window_open(t, prefer_above ? below : above);
}

void branch_on_fraction(search *t, int column) {
    double value = t->master->point[column], down = round_down(value);
    int first = t->queue.all.count;
    /* Rounding up is likelier to keep a point: it opens capacity more often than it uses some. */
    branch_in_two(t, column, down, down + 1, value - down > 0.3);
    for (int k = first; k < t->queue.all.count; k++)
        t->queue.all.at[k].distance = (float)(down + (k - first) - value);
}

int branch_around_candidate(search *t, const int *dimensions, int count) {
    int columns = t->block->own.columns, rest = t->window.number;
    for (int k = 0; k < count && rest != NONE; k++) {
        int d = dimensions[k];
        double value = d < columns ? t->candidate.x[d] : t->candidate.links[d - columns];
        if (t->window.lower[d] == t->window.upper[d])
            continue;
        if (fabs(value) > EXACT_INTEGER_LIMIT / 4)
            halt_with(t->worker->halt, VERDICT_NUMERICS);
        if (value > t->window.lower[d])
            window_open(t, window_add(t, rest, d, -INFINITY, value - 1));
        if (value < t->window.upper[d])
            window_open(t, window_add(t, rest, d, value + 1, INFINITY));
        rest = window_add(t, rest, d, value, value);
    }
    return rest == t->window.number ? NONE : rest;
}
