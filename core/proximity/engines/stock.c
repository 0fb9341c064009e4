/* Dynamic programming over a continuous state, for trees of stock-keeping blocks (see balance.h). Each
 * block's value is a piecewise linear function of its state, made from those of its children. */
#include "core/proximity/engines/engine.h"

#include "core/base/tolerance.h"
#include "core/proximity/engines/balance.h"

/* Rows are loosened a little, so that no state is feasible all alone and rounding cannot lose it. The
 * way back down allows a little more, and so always finds what the way up has promised. */
static double slack_of(const block *b, bool going_down) {
    return b->own.leeway + (going_down ? TOLERANCE_FEASIBLE : TOLERANCE_FEASIBLE / 2);
}

typedef struct {
    worker *worker;
    curve *value, *below;            /* by block: over its state, and of all its children over its link */
    curve link_cost, penalty, loose; /* for one choice; in any order */
    int64_t bytes;
} stock_work;

/* Whether the whole tree is of that kind, and passes a continuous state to integer columns. */
static bool applies(const worker *me, const block *root) {
    const tree *t = me->shared->tree;
    bool is_needed = false;
    for (int id = t->blocks - 1; id >= 0 && root == t->root; id--) {
        const block *b = t->block[id];
        if (balance_choices(b) == 0)
            return false;
        is_needed |= b->has_integer && b->states > 0 && b->state_kind[0] == STATE_CONTINUOUS;
    }
    return is_needed;
}

static bool sum_children(const stock_work *w, const child *first, int count, curve *made) {
    if (count == 0)
        return LIST_PUSH(*made, (segment){-INFINITY, INFINITY, 0, 0});
    if (count == 1) {
        const curve *value = &w->value[first->block->id];
        bool fits = LIST_RESERVE(*made, value->count);
        for (int k = 0; fits && k < value->count; k++) {
            segment s = value->at[k];
            made->at[made->count++] =
                (segment){s.from, s.to, first->weight * s.slope, first->weight * s.at_zero};
        }
        return fits;
    }
    curve left = {0}, right = {0};
    bool fits = sum_children(w, first, count / 2, &left) &&
                sum_children(w, first + count / 2, count - count / 2, &right) &&
                curve_sum(&left, &right, made);
    free(left.at);
    free(right.at);
    return fits;
}

/* The cost of the choice and of all children, as a function of the link's column; or at 0 without one. */
static bool describe_choice(stock_work *w, const block *b, const balance *choice, double slack) {
    const curve *below = &w->below[b->id];
    int j = choice->link_column;
    w->link_cost.count = w->penalty.count = 0;
    if (!LIST_RESERVE(w->link_cost, below->count))
        return false;
    for (int k = 0; k < below->count; k++) {
        segment s =
            j < 0 ? below->at[k] : segment_stretched(below->at[k], 1 / b->link_value[b->link_start[0]]);
        range within = j < 0 ? (range){0, 0} : choice->link_range;
        s = (segment){larger(s.from, within.lower), smaller(s.to, within.upper),
                      s.slope + (j < 0 ? 0 : b->own.cost[j]), s.at_zero + choice->cost};
        if (s.from <= s.to)
            w->link_cost.at[w->link_cost.count++] = s;
    }
    return balance_penalty(choice, slack, &w->penalty);
}

typedef struct {
    double cost, at;
} minimum;

/* The best value of the link's column when the state adds this much to the balance. */
static minimum best_link(const stock_work *w, double share, double added) {
    minimum best = {INFINITY, 0};
    for (int p = 0; p < w->penalty.count; p++) {
        segment line = w->penalty.at[p];
        line = (segment){line.from - added, line.to - added, line.slope, segment_at(&line, added)};
        if (share == 0 && (line.from > 0 || line.to < 0))
            continue;
        line =
            share == 0 ? (segment){-INFINITY, INFINITY, 0, line.at_zero} : segment_stretched(line, 1 / share);
        for (int k = 0; k < w->link_cost.count; k++) {
            const segment *s = &w->link_cost.at[k];
            segment both = {larger(s->from, line.from), smaller(s->to, line.to), s->slope + line.slope,
                            s->at_zero + line.at_zero};
            double at = both.slope > 0   ? both.from
                        : both.slope < 0 ? both.to
                                         : larger(both.from, smaller(both.to, 0));
            if (both.from <= both.to && segment_at(&both, at) < best.cost)
                best = (minimum){segment_at(&both, at), at};
        }
    }
    return best;
}

/* Appends the choice's value as a function of what the state adds to the balance. */
static bool convolve_choice(stock_work *w, double share) {
    bool fits = true;
    for (int k = 0; k < w->link_cost.count; k++) {
        segment s = w->link_cost.at[k];
        double least = segment_at(&s, s.slope > 0 ? s.from : s.to);
        fits &= share != 0 || isfinite(least);
        s = share == 0 ? (segment){0, 0, 0, least} : segment_stretched(s, -share);
        for (int p = 0; fits && p < w->penalty.count; p++)
            fits = segment_convolve(s, w->penalty.at[p], &w->loose);
    }
    return fits;
}

static bool add_choice(stock_work *w, const block *b, const balance *choice) {
    if (!describe_choice(w, b, choice, slack_of(b, false)))
        return false;
    if (choice->state_share == 0) {
        double cost = best_link(w, choice->link_share, 0).cost;
        return cost == INFINITY ||
               (isfinite(cost) &&
                LIST_PUSH(w->loose, (segment){choice->state.lower, choice->state.upper, 0, cost}));
    }
    int first = w->loose.count;
    if (!convolve_choice(w, choice->link_share))
        return false;
    for (int k = first; k < w->loose.count; k++) {
        segment s = segment_stretched(w->loose.at[k], 1 / choice->state_share);
        w->loose.at[k] = (segment){larger(s.from, choice->state.lower), smaller(s.to, choice->state.upper),
                                   s.slope, s.at_zero};
    }
    return true;
}

static bool find_value(stock_work *w, const block *b) {
    bool fits = sum_children(w, b->child, b->children, &w->below[b->id]);
    w->loose.count = 0;
    for (int c = balance_choices(b) - 1; fits && c >= 0; c--) {
        balance choice;
        verdict v = balance_of(b, c, slack_of(b, false), &choice);
        fits = v == VERDICT_INFEASIBLE || (v == VERDICT_OPTIMAL && add_choice(w, b, &choice));
    }
    fits = fits && curve_envelope(w->loose.at, w->loose.count, &w->value[b->id]);
    w->bytes += (int64_t)sizeof(segment) * ((int64_t)w->value[b->id].capacity + w->below[b->id].capacity);
    return fits && w->bytes < w->worker->shared->budget.bytes_left &&
           !worker_spend(w->worker, 100 * (int64_t)w->loose.count);
}

static bool write_own_point(stock_work *w, const block *b, double state, double *x) {
    double least = INFINITY;
    for (int c = balance_choices(b) - 1; c >= 0; c--) {
        balance choice;
        if (balance_of(b, c, slack_of(b, true), &choice) != VERDICT_OPTIMAL || state < choice.state.lower ||
            state > choice.state.upper)
            continue;
        if (!describe_choice(w, b, &choice, slack_of(b, true)))
            return false;
        minimum best = best_link(w, choice.link_share, choice.state_share * state);
        if (!(best.cost < least))
            continue;
        least = best.cost;
        if (choice.link_column >= 0)
            choice.x[choice.link_column] = best.at;
        balance_settle(&choice, choice.state_share * state + choice.link_share * best.at);
        memcpy(x, choice.x, (size_t)b->own.columns * sizeof(double));
    }
    return isfinite(least);
}

static bool write_point(stock_work *w, const block *b, double state, double *y) {

    bool found = write_own_point(w, b, state, y);
    double link = found && b->links > 0 ? link_own_part(b, 0, y) : 0;
    for (int k = 0; found && k < b->children; k++)
        found = write_point(w, b->child[k].block, link, y + family_of(w->worker, b)->offset[k]);
    if (found && b->children > 0)
        family_fill_copies(family_of(w->worker, b), b, y);
    return found;
}

/* It declines when there is no point, or the functions outgrow the memory allowed. */
static bool solve(worker *me, const block *root, const question *q, range *value) {
    const tree *t = me->shared->tree;
    curve *curves = calloc(2 * (size_t)t->blocks, sizeof(curve));
    if (!curves)
        return false;
    stock_work w = {.worker = me, .value = curves, .below = curves + t->blocks};
    bool found = true;
    for (int id = 0; found && id < t->blocks; id++)
        found = find_value(&w, t->block[id]);
    found = found && w.value[root->id].count == 1 && (!q->x || write_point(&w, root, 0, q->x));
    if (found)
        *value = exactly(w.value[root->id].at[0].at_zero);
    for (int id = 0; found && id < t->blocks; id++)
        worker_count(me, COUNT_STOCK_PIECES, w.value[id].count);
    for (size_t k = 0; k < 2 * (size_t)t->blocks; k++)
        free(curves[k].at);
    free(curves);
    free(w.link_cost.at);
    free(w.penalty.at);
    free(w.loose.at);
    return found;
}

const engine stock_engine = {applies, .solve = solve};
