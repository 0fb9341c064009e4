/* How a window is divided over integer columns and integer links. */
#include "core/lp/strong_branching.h"
#include "core/proximity/search.h"

enum { MOST_STEPS_FIXED = 1000000 };

static double fraction_of(const search *t, int column) {
    return t->master->point[column] - round_down(t->master->point[column]);
}

/* By pseudocosts; negative where the column is no candidate. */
static double estimated_score(const search *t, int j, double tolerance) {
    const program *own = &t->block->own;
    double value = t->master->point[j], fraction = fraction_of(t, j);
    if (!own->integer[j] || smaller(fraction, 1 - fraction) <= tolerance || value < t->window.lower[j] ||
        value > t->window.upper[j])
        return -1;
    return pseudocost_score(t->pseudocosts, own->columns, j, fraction);
}

int branching_column(const search *t, double tolerance) {
    int chosen = NONE;
    double best = -1;
    for (int j = 0; j < t->block->own.columns; j++) {
        double score = estimated_score(t, j, tolerance);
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
    int parts = t->queue.all.count - first;
    master_basis *basis = t->is_wide && t->worker->parameters->master_bases > 0 && parts > 0
                              ? master_save_basis(t->master, parts)
                              : NULL;
    t->queue.warm = basis;
    for (int k = 0; k < parts; k++) {
        t->queue.all.at[first + k].distance = (float)(down + k - value);
        t->queue.all.at[first + k].basis = basis;
    }
}

/* Drops the values of integer columns at which the last solve's reduced costs pass the threshold. */
static void fix_by_reduced_costs(search *t) {
    const open_window *w = &t->window;
    const double *reduced = lp_reduced_costs(t->master->lp);
    double bound = lp_bound(t->master->lp), room = t->incumbent.threshold - bound;
    for (int j = 0; room >= 0 && room < INFINITY && j < t->block->own.columns; j++) {
        double rate = fabs(reduced[j]) * (1 - 1e-9), from = reduced[j] > 0 ? w->lower[j] : w->upper[j];
        if (!t->block->own.integer[j] || rate == 0 || t->master->point[j] != from)
            continue;
        double steps = floor(room / rate);
        if (steps >= (w->upper[j] - w->lower[j]) / 2 || steps > MOST_STEPS_FIXED ||
            !search_closes(t, sum_below(bound, rate * (steps + 1))))
            continue;
        window_narrow(t, j, reduced[j] > 0 ? from : from - steps, reduced[j] > 0 ? from + steps : from);
        worker_count(t->worker, COUNT_FIXINGS, 1);
    }
}

static bool wants_strong_branching(const search *t, int column) {
    const parameters *set = t->worker->parameters;
    const int *count = t->pseudocosts[column].count;
    return smaller(count[0], count[1]) < set->master_reliable_after &&
           2 * (double)t->strong_iterations < (double)lp_iterations(t->master->lp) + set->strong_credit;
}

/* The score from a look at both parts; NaN when one was closed, and the window is now the other. */
static double strong_score(search *t, int j) {
    lp *lp = t->master->lp;
    const open_window *w = &t->window;
    double down = round_down(t->master->point[j]), value = lp_objective(lp), gain[2];
    double cutoff = nextafter(t->incumbent.threshold, INFINITY);
    for (int up = 0; up < 2; up++) {
        int64_t before = lp_iterations(lp);
        gain[up] = lp_strong_branch(lp, j, up ? down + 1 : w->lower[j], up ? w->upper[j] : down, cutoff,
                                    (int)t->worker->parameters->strong_iterations) -
                   value;
        t->strong_iterations += lp_iterations(lp) - before;
        pseudocost_learn(t->pseudocosts, t->block->own.columns, j, up - fraction_of(t, j),
                         smaller(gain[up], cutoff - value));
        if (gain[up] == INFINITY && search_closes(t, cutoff)) {
            window_narrow(t, j, up ? -INFINITY : down + 1, up ? down : INFINITY);
            return NAN;
        }
    }
    return branching_score(gain[0], gain[1]);
}

/* Reliability branching. NONE when the window has been narrowed instead. */
static int reliable_column(search *t, double *score) {
    int columns = t->block->own.columns, best = NONE;
    for (int j = 0; j < columns; j++)
        score[j] = estimated_score(t, j, INTEGER_TOLERANCE);
    double best_score = -1;
    bool has_begun = false;
    for (int behind = 0; behind <= t->worker->parameters->strong_lookahead; behind++) {
        int j = 0;
        for (int other = 1; other < columns; other++)
            j = score[other] > score[j] ? other : j;
        if (score[j] < 0)
            break;
        if (wants_strong_branching(t, j) &&
            (has_begun || (has_begun = lp_begin_strong_branching(t->master->lp))))
            score[j] = strong_score(t, j);
        if (isnan(score[j]))
            return NONE;
        if (score[j] > best_score) {
            best_score = score[j];
            best = j;
            behind = 0;
        }
        score[j] = -1;
    }
    return best;
}

window_step branch_or_narrow(search *t) {
    int column = branching_column(t, INTEGER_TOLERANCE);
    if (t->is_wide) {
        scratch_mark mark = t->worker->stack.top;
        double *score = SCRATCH(&t->worker->stack, double, t->block->own.columns);
        if (t->worker->parameters->master_fixing > 0)
            fix_by_reduced_costs(t);
        column = stack_failed(t->worker) ? NONE : reliable_column(t, score);
        scratch_return(&t->worker->stack, mark);
    }
    if (column == NONE)
        return WINDOW_AGAIN;
    branch_on_fraction(t, column);
    return WINDOW_DONE;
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
