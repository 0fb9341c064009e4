#include "core/search/enumerate.h"

#include "core/search/below.h"
#include "core/search/fit.h"

/* Past these many steps, an LP-based engine is the better choice. */
enum { LEAF_STEPS = 4000, INNER_STEPS = 60000 };

typedef struct {
    search *search;
    int thread;
    const block *block;
    const plan *plan;
    state_box state;
    double below_floor; /* a bound on the branches' cost, whatever the links */
    int steps_left;
    point_visitor *visit;
    void *context;

    /* What the remaining levels and the pieces together must add to each row. */
    range wanted[PLAN_MOST_ROWS];
    double noise[PLAN_MOST_ROWS];
    double penalty[PLAN_MOST_ROWS]; /* the least that the row's pieces can still cost */
    double steps[PLAN_MOST_LEVELS];
    double best, best_steps[PLAN_MOST_LEVELS];
} walk;

static double price_of_pieces(const plan *p, const plan_row *row, int way, double gap) {
    double cost = 0;
    for (int k = row->piece[way]; k < row->piece[way + 1] && gap > 0; k++) {
        cost += p->piece[k].price * smaller(gap, p->piece[k].room);
        gap -= p->piece[k].room;
    }
    return cost;
}

/* The levels' ranges keep a gap within the pieces' room, so it is never infinite here. */
static inline double least_penalty(const plan *p, const plan_row *row, range wanted, range later) {
    double under = larger(wanted.lower - later.upper, 0), over = larger(later.lower - wanted.upper, 0);
    if (row->several_pieces)
        return price_of_pieces(p, row, RAISE, under) + price_of_pieces(p, row, LOWER, over);
    return under * row->price[RAISE] + over * row->price[LOWER];
}

/* The steps of a level after which every row of it can still be met. */
static range possible_steps(const walk *w, const plan_level *level) {
    range steps = {0, level->steps};
    for (int e = level->first; e < level->end; e++) {
        const plan_entry *entry = &w->plan->entry[e];
        const plan_row *row = &w->plan->row[entry->row];
        double least =
            w->wanted[entry->row].lower - entry->later.upper - row->room[RAISE] - w->noise[entry->row];
        double most =
            w->wanted[entry->row].upper - entry->later.lower + row->room[LOWER] + w->noise[entry->row];
        double from = entry->step > 0 ? least : most, to = entry->step > 0 ? most : least;
        if (isfinite(from))
            steps.lower = larger(steps.lower, round_up(from / entry->step));
        if (isfinite(to))
            steps.upper = smaller(steps.upper, round_down(to / entry->step));
    }
    return steps;
}

/* Past this many steps, a column outside the links helps no row, whatever the later levels do. */
static double useful_steps(const walk *w, const plan_level *level) {
    double useful = 0;
    for (int e = level->first; e < level->end; e++) {
        const plan_entry *entry = &w->plan->entry[e];
        range wanted = w->wanted[entry->row];
        double gap = entry->step > 0 ? wanted.lower - entry->later.lower : wanted.upper - entry->later.upper;
        if (!isnan(gap))
            useful = larger(useful, round_up(gap / entry->step));
    }
    return useful;
}

static void finish_point(walk *w, double cost) {
    const block *b = w->block;
    if (w->visit || b->branches > 0) {
        double x[PLAN_MOST_COLUMNS];
        plan_write_point(w->plan, b, w->steps, NULL, x);
        if (w->visit && !w->visit(w->context, x))
            w->steps_left = 0;
        if (w->visit)
            return;
        cost += below_cost(w->search, w->thread, b, x, w->state, w->best - cost);
        if (halted(w->search->halt) || search_engine(w->search, b) != ENGINE_ENUMERATE)
            w->steps_left = 0;
    }
    if (cost < w->best) {
        w->best = cost;
        memcpy(w->best_steps, w->steps, (size_t)w->plan->levels * sizeof(double));
    }
}

/* `cost` is that of the levels before `depth`, and of every row's least penalty. As a function of this
 * level's steps that sum is convex, so the loop ends once it is too high and rising. */
static void try_level(walk *w, int depth, double cost) {
    const plan *p = w->plan;
    const plan_level *level = &p->level[depth];
    const plan_entry *entry = &p->entry[level->first];
    int entries = level->end - level->first;
    range steps = possible_steps(w, level), wanted[PLAN_MOST_ROWS];
    double penalty[PLAN_MOST_ROWS], previous = INFINITY;
    if (level->price == 0 && !level->links && !w->visit)
        steps.upper = smaller(steps.upper, larger(steps.lower, useful_steps(w, level)));
    for (int e = 0; e < entries; e++) {
        wanted[e] = w->wanted[entry[e].row];
        penalty[e] = w->penalty[entry[e].row];
        cost -= penalty[e];
    }
    for (double step = steps.lower; step <= steps.upper && --w->steps_left > 0; step++) { // NOLINT: exact
        double sum = cost + step * level->price;
        for (int e = 0; e < entries; e++) {
            int i = entry[e].row;
            w->wanted[i] =
                (range){wanted[e].lower - step * entry[e].step, wanted[e].upper - step * entry[e].step};
            w->penalty[i] = least_penalty(p, &p->row[i], w->wanted[i], entry[e].later);
            sum += w->penalty[i];
        }
        w->steps[depth] = step;
        if (sum + w->below_floor < w->best && depth + 1 < p->levels)
            try_level(w, depth + 1, sum);
        else if (sum + w->below_floor < w->best)
            finish_point(w, sum);
        else if (sum >= previous)
            break;
        previous = sum;
    }
    for (int e = 0; e < entries; e++) {
        w->wanted[entry[e].row] = wanted[e];
        w->penalty[entry[e].row] = penalty[e];
    }
}

/* Sets what each row wants. Rows without levels are settled here; the others pay nothing until a level
 * prices them. Returns the cost so far, or INFINITY when a row cannot be met. */
static double start_walk(walk *w) {
    const plan *p = w->plan;
    double cost = p->start_cost;
    unsigned has_level = 0;
    for (int e = 0; p->levels > 0 && e < p->level[p->levels - 1].end; e++)
        has_level |= 1U << p->entry[e].row;
    for (int i = 0; i < w->block->own.rows; i++) {
        const plan_row *row = &p->row[i];
        range sides = row_sides(w->block, i, w->state);
        sides = row->integral ? on_lattice(sides) : sides;
        range wanted = w->wanted[i] = (range){sides.lower - row->start, sides.upper - row->start};
        w->noise[i] = row->integral ? 0 : side_noise(smaller(fabs(sides.lower), fabs(sides.upper)));
        w->penalty[i] = 0;
        if (wanted.lower > wanted.upper)
            return INFINITY;
        if (has_level >> i & 1)
            continue;
        if (wanted.lower > row->room[RAISE] + w->noise[i] || -wanted.upper > row->room[LOWER] + w->noise[i])
            return INFINITY;
        cost += least_penalty(p, row, wanted, (range){0, 0});
    }
    return cost;
}

static void run_walk(walk *w) {
    double cost = start_walk(w);
    if (cost < INFINITY && w->below_floor < INFINITY && w->plan->levels > 0)
        try_level(w, 0, cost);
    else if (cost < INFINITY && w->below_floor < INFINITY)
        finish_point(w, cost);
}

static void write_best(const walk *w, double *x) {
    const plan *p = w->plan;
    double moves[PLAN_MOST_ROWS] = {0};
    for (int d = 0; d < p->levels; d++)
        for (int e = p->level[d].first; e < p->level[d].end; e++)
            moves[p->entry[e].row] += w->best_steps[d] * p->entry[e].step;
    for (int i = 0; i < w->block->own.rows; i++)
        moves[i] = larger(w->wanted[i].lower - moves[i], 0) + smaller(w->wanted[i].upper - moves[i], 0);
    plan_write_point(p, w->block, w->best_steps, moves, x);
}

bool enumerate_best(search *s, int thread, const block *b, const plan *p, state_box state, double *value,
                    double *x) {
    int allowed = b->branches > 0 ? INNER_STEPS : LEAF_STEPS;
    walk w; /* its arrays are large, and written before they are read */
    w.search = s;
    w.thread = thread;
    w.block = b;
    w.plan = p;
    w.state = state;
    w.below_floor = b->branches > 0 ? below_floor(s, thread, b) : 0;
    w.steps_left = allowed;
    w.visit = NULL;
    w.best = INFINITY;
    run_walk(&w);
    search_spend(s, thread, 4 * (int64_t)(allowed - w.steps_left) + 10);
    *value = w.best;
    if (x && w.best < INFINITY)
        write_best(&w, x);
    return w.steps_left > 0;
}

bool enumerate_all(const block *b, const plan *p, int most_steps, point_visitor *visit, void *context) {
    double lower[PLAN_MOST_ROWS], upper[PLAN_MOST_ROWS];
    for (int k = 0; k < PLAN_MOST_ROWS; k++) {
        lower[k] = -INFINITY;
        upper[k] = INFINITY;
    }
    walk w = {.block = b,
              .plan = p,
              .state = {lower, upper},
              .steps_left = most_steps,
              .visit = visit,
              .context = context,
              .best = INFINITY};
    run_walk(&w);
    return w.steps_left > 0;
}
