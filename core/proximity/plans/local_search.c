/* Where the children's integrality gap is wide, the search evaluates the many points that the relaxation
 * likes before it reaches the best one. This walks there: one column moves, or two move opposite ways.
 * Integer ones move by one, and continuous ones by a step that halves. Moves are tried in the order of their
 * bounds. */
#include "core/proximity/fit.h"
#include "core/proximity/plans/heuristic.h"

enum { MOST_COLUMNS = 64, HALVINGS = 9, NODES_FOR_A_CANDIDATE = 300 };

static double step_of(const search *t, int j) {
    const program *own = &t->block->own;
    double width = smaller(own->upper[j] - own->lower[j], 64 * (1 + fabs(t->incumbent.x[j])));
    return own->integer[j] ? 1 : ldexp(width, -t->plans.walk.halvings);
}

/* Move number up * (columns + 1) + down, where `columns` stands for none. False when it is no new move. */
static bool make_move(const search *t, int move, double *x) {
    const program *own = &t->block->own;
    int none = own->columns, up = move / (none + 1), down = move % (none + 1);
    for (int j = 0; j < none; j++)
        x[j] = own->integer[j] ? round_nearest(t->incumbent.x[j]) : t->incumbent.x[j];
    double fall = down == none ? 0 : smaller(step_of(t, down), x[down] - own->lower[down]);
    bool falls_smoothly = down != none && !own->integer[down],
         rises_smoothly = up != none && !own->integer[up];
    double rise = 0;
    if (up != none)
        rise = smaller(falls_smoothly && rises_smoothly ? fall : step_of(t, up), own->upper[up] - x[up]);
    if (up == down || (up != none && rise <= 0) || (down != none && fall <= 0))
        return false;
    if (up != none)
        x[up] = smaller(x[up] + rise, own->upper[up]);
    if (down != none)
        x[down] = larger(x[down] - fall, own->lower[down]);
    return t->plans.walk.halvings == 0 || falls_smoothly || rises_smoothly;
}

static void list_moves(search *t, double *x) {
    int choices = t->block->own.columns + 1;
    heap *moves = &t->plans.walk.moves;
    moves->count = 0;
    for (int move = 0; move < choices * choices && !worker_poll(t->worker); move++) {
        if (!make_move(t, move, x) || !own_rows_hold(t->block, x, NULL, true))
            continue;
        double bound = own_cost(t->block, x) + family_bounds(t->family, x, t->candidate.group_bound).upper;
        worker_spend(t->worker, t->family->cuts.terms.count);
        if (!search_rules_out(t, bound) && !heap_push(moves, (heap_entry){bound, move, move}))
            out_of_memory(t->worker);
    }
}

static bool has_moves_left(const search *t) {
    const local_walk *w = &t->plans.walk;
    return w->moves.count > 0 || w->halvings < HALVINGS;
}

/* Cheap children are evaluated in batches, which a single move cannot match, so there the nodes count. */
static double candidates_so_far(const search *t) {
    return children_are_cheap(t->worker, t->block) ? (double)t->nodes / NODES_FOR_A_CANDIDATE
                                                   : (double)t->candidate.evaluated;
}

static bool is_due(const search *t) {
    const local_walk *w = &t->plans.walk;
    const parameters *p = t->worker->parameters;
    return t->family->has_integer && t->incumbent.value < INFINITY && t->block->own.columns <= MOST_COLUMNS &&
           larger(candidates_so_far(t), (double)(search_work(t) - t->plans.started_at) / p->first_slice) >=
               p->local_search_after &&
           (!w->has_begun || w->from != t->incumbent.value || has_moves_left(t)) &&
           (double)w->work < p->local_search_share * (double)(search_work(t) - t->plans.started_at);
}

/* A move that succeeds keeps its step, and halves the work on record. */
static bool find(search *t, double *y) {
    local_walk *w = &t->plans.walk;
    int64_t start = search_work(t);
    if (!w->has_begun || w->from != t->incumbent.value) {
        w->halvings = w->has_begun && has_moves_left(t) ? w->halvings : 0;
        list_moves(t, y);
    } else if (w->moves.count == 0) {
        w->halvings++;
        list_moves(t, y);
    }
    w->has_begun = true;
    w->from = t->incumbent.value;
    if (w->moves.count > 0 && make_move(t, heap_pop(&w->moves), y)) {
        worker_count(t->worker, COUNT_LOCAL_MOVES, 1);
        candidate_try(t, y);
    }
    w->work = (w->work + search_work(t) - start) / (t->incumbent.value < w->from ? 2 : 1);
    return false;
}

const heuristic local_search_heuristic = {is_due, find, .repeats = true};
