#include "core/proximity/engines/enumeration.h"

#include "core/proximity/engines/below.h"
#include "core/proximity/fit.h"

enum { STEPS_BETWEEN_TAILS = 4 };

typedef struct {
    worker *worker;
    const block *block;
    const layout *layout;
    state_box state;
    range below; /* what is known of the children' cost */
    link_box links;
    int steps_left;
    point_visitor *visitor;
    void *context;

    /* What the remaining levels and the pieces together must add to each row. */
    range wanted[LAYOUT_MOST_ROWS];
    double noise[LAYOUT_MOST_ROWS];
    double penalty[LAYOUT_MOST_ROWS]; /* the least that meeting the row can still cost */
    double steps[LAYOUT_MOST_LEVELS];
    double best, best_steps[LAYOUT_MOST_LEVELS];
} walk;

static double price_of_pieces(const layout *p, const layout_row *row, int way, double gap) {
    double cost = 0;
    for (int k = row->piece[way]; k < row->piece[way + 1] && gap > 0; k++) {
        cost += p->piece[k].price * smaller(gap, p->piece[k].room);
        gap -= p->piece[k].room;
    }
    return cost;
}

/* The levels' ranges keep a gap within the pieces' room, so it is never infinite here. */
static inline double least_penalty(const layout *p, const layout_row *row, range wanted,
                                   const layout_supply *later) {
    double short_by = larger(wanted.lower, 0), over_by = larger(-wanted.upper, 0);
    double raised = smaller(short_by, later->reach.upper), lowered = smaller(over_by, -later->reach.lower);
    double by_levels = raised * later->rate[RAISE] + lowered * later->rate[LOWER];
    if (row->several_pieces)
        return by_levels + price_of_pieces(p, row, RAISE, short_by - raised) +
               price_of_pieces(p, row, LOWER, over_by - lowered);
    return by_levels + (short_by - raised) * row->price[RAISE] + (over_by - lowered) * row->price[LOWER];
}

/* The steps of a level after which every row of it can still be met. */
static range possible_steps(const walk *w, const layout_level *level) {
    range steps = {0, level->steps};
    for (int e = level->first; e < level->end; e++) {
        const layout_entry *entry = &w->layout->entry[e];
        const layout_row *row = &w->layout->row[entry->row];
        double least =
            w->wanted[entry->row].lower - entry->later.reach.upper - row->room[RAISE] - w->noise[entry->row];
        double most =
            w->wanted[entry->row].upper - entry->later.reach.lower + row->room[LOWER] + w->noise[entry->row];
        double from = entry->step > 0 ? least : most, to = entry->step > 0 ? most : least;
        if (isfinite(from))
            steps.lower = larger(steps.lower, round_up(from / entry->step));
        if (isfinite(to))
            steps.upper = smaller(steps.upper, round_down(to / entry->step));
    }
    return steps;
}

/* Past this many steps, a column outside the links helps no row, whatever the later levels do. */
static double useful_steps(const walk *w, const layout_level *level) {
    double useful = 0;
    for (int e = level->first; e < level->end; e++) {
        const layout_entry *entry = &w->layout->entry[e];
        range wanted = w->wanted[entry->row];
        double gap = entry->step > 0 ? wanted.lower - entry->later.reach.lower
                                     : wanted.upper - entry->later.reach.upper;
        if (!isnan(gap))
            useful = larger(useful, round_up(gap / entry->step));
    }
    return useful;
}

static void finish_point(walk *w, double cost) {
    if (w->visitor) {
        double x[LAYOUT_MOST_COLUMNS];
        layout_write_point(w->layout, w->block, w->steps, NULL, x);
        w->steps_left = w->visitor(w->context, x) ? w->steps_left : 0;
        return;
    }
    if (w->below.lower < w->below.upper) {
        w->below = exactly(below_cost(w->worker, w->block, &w->links));
        if (halted(w->worker->halt) || engine_of(w->worker, w->block) != &inner_enumeration_engine)
            w->steps_left = 0;
    }
    if (cost + w->below.lower < w->best) {
        w->best = cost + w->below.lower;
        memcpy(w->best_steps, w->steps, (size_t)w->layout->levels * sizeof(double));
    }
}

static void try_level(walk *w, int depth, double cost);

static inline void descend(walk *w, int depth, double cost) {
    if (depth < w->layout->levels)
        try_level(w, depth, cost);
    else
        finish_point(w, cost);
}

/* The links when the levels before `settled` keep their steps, and the others take at least theirs, which
 * is none after the first of them. */
static void find_links(walk *w, int settled) {
    const layout *p = w->layout;
    const block *b = w->block;
    w->links.is_point = true;
    for (int l = 0; l < b->links; l++) {
        range link = tie_range(b->link_tie[l], w->state);
        double own = p->link_step[p->link_levels * b->links + l];
        for (int d = 0; d < p->link_levels; d++) {
            double step = p->link_step[d * b->links + l];
            own += d <= settled ? w->steps[d] * step : 0;
            if (d >= settled && step != 0)
                *(step > 0 ? &link.upper : &link.lower) += step * INFINITY;
        }
        w->links.ends[l] = own + link.lower;
        w->links.ends[b->links + l] = own + link.upper;
        w->links.is_point &= link.lower == link.upper;
    }
}

/* Whether no point with this many steps of a link's level, or more, can pay for the cost below. */
static bool is_past_hope(walk *w, int depth, double cost) {
    if (w->best == INFINITY)
        return false;
    find_links(w, depth);
    return cost + below_tail(w->worker, w->block, &w->links, w->best - cost) >= w->best;
}

/* The links are settled. The cost below is looked up now, but computed only if a point needs it. */
static void descend_from_links(walk *w, double cost) {
    const layout *p = w->layout;
    find_links(w, p->link_levels);
    range anywhere = w->below;
    if (!below_recall(w->worker, w->block, &w->links, &w->below) && w->best < INFINITY)
        w->below.lower = larger(anywhere.lower, below_tail(w->worker, w->block, &w->links, w->best - cost));
    if (cost + w->below.lower < w->best)
        descend(w, p->link_levels, cost);
    w->below = anywhere;
}

/* A level being tried, with what its rows were before it. */
typedef struct {
    const layout_level *level;
    const layout_entry *entry;
    int entries;
    double cost; /* without those rows' penalties */
    range wanted[LAYOUT_MOST_ROWS];
} trial;

/* Sets the level's rows for this many steps, and returns the bound on the block's own cost. */
static inline __attribute__((always_inline)) double take_steps(walk *w, const trial *t, double steps) {
    double sum = t->cost + steps * t->level->price;
    for (int e = 0; e < t->entries; e++) {
        int i = t->entry[e].row;
        double added = steps * t->entry[e].step;
        w->wanted[i] = (range){t->wanted[e].lower - added, t->wanted[e].upper - added};
        sum += w->penalty[i] = least_penalty(w->layout, &w->layout->row[i], w->wanted[i], &t->entry[e].later);
    }
    w->steps_left--;
    return sum;
}

/* Goes from `first` to `last` for as long as the bound, which only rises on the way, leaves hope. */
static inline void try_outward(walk *w, const trial *t, int depth, double first, double last, double way) {
    for (double steps = first; (last - steps) * way >= 0 && w->steps_left > 0;
         steps += way) { // NOLINT: exact
        double sum = take_steps(w, t, steps);
        if (!(sum + w->below.lower < w->best))
            return;
        w->steps[depth] = steps;
        if (way > 0 && t->level->links &&
            (int64_t)(steps - first) % STEPS_BETWEEN_TAILS == STEPS_BETWEEN_TAILS - 1 &&
            is_past_hope(w, depth, sum))
            return;
        if (depth + 1 == w->layout->link_levels)
            descend_from_links(w, sum);
        else
            descend(w, depth + 1, sum);
    }
}

/* `cost` is that of the levels before `depth`, and of every row's least penalty. As a function of this
 * level's steps that bound is convex, so they are tried outward from its minimum. */
static void try_level(walk *w, int depth, double cost) {
    const layout_level *level = &w->layout->level[depth];
    range steps = possible_steps(w, level);
    if (level->price == 0 && !level->links && !w->visitor)
        steps.upper = smaller(steps.upper, larger(steps.lower, useful_steps(w, level)));
    if (steps.lower > steps.upper)
        return;
    trial t; /* its array is written before it is read */
    double penalty[LAYOUT_MOST_ROWS];
    t.level = level;
    t.entry = &w->layout->entry[level->first];
    t.entries = level->end - level->first;
    t.cost = cost;
    for (int e = 0; e < t.entries; e++) {
        t.wanted[e] = w->wanted[t.entry[e].row];
        t.cost -= penalty[e] = w->penalty[t.entry[e].row];
    }
    double cheapest = steps.lower,
           least = steps.lower < steps.upper ? take_steps(w, &t, cheapest) : -INFINITY;
    for (double next;
         cheapest < steps.upper && w->steps_left > 0 && (next = take_steps(w, &t, cheapest + 1)) < least;) {
        least = next;
        cheapest++;
    }
    if (least + w->below.lower < w->best) {
        try_outward(w, &t, depth, cheapest, steps.lower, -1);
        try_outward(w, &t, depth, cheapest + 1, steps.upper, 1);
    }
    for (int e = 0; e < t.entries; e++) {
        w->wanted[t.entry[e].row] = t.wanted[e];
        w->penalty[t.entry[e].row] = penalty[e];
    }
}

/* Sets what each row wants. Returns the cost so far, or INFINITY when a row cannot be met. */
static double start_walk(walk *w) {
    const layout *p = w->layout;
    double cost = p->start_cost;
    for (int i = 0; i < w->block->own.rows; i++) {
        const layout_row *row = &p->row[i];
        range sides = row_sides(w->block, i, w->state);
        range wanted = w->wanted[i] = layout_wanted(p, w->block, i, sides);
        w->noise[i] = row->integral ? 0 : side_noise(w->block, smaller(fabs(sides.lower), fabs(sides.upper)));
        if (wanted.lower > wanted.upper ||
            wanted.lower > row->levels.reach.upper + row->room[RAISE] + w->noise[i] ||
            wanted.upper < row->levels.reach.lower - row->room[LOWER] - w->noise[i])
            return INFINITY;
        cost += w->penalty[i] = least_penalty(p, row, wanted, &row->levels);
    }
    return cost;
}

static void run_walk(walk *w) {
    double cost = start_walk(w);
    if (cost == INFINITY || w->below.lower == INFINITY)
        return;
    if (w->block->children > 0 && w->layout->link_levels == 0)
        descend_from_links(w, cost);
    else
        descend(w, 0, cost);
}

bool enumerate_best(worker *me, const block *b, const layout *p, state_box state, int allowed, double *value,
                    double *x) {
    walk w; /* its arrays are large, and written before they are read */
    w.worker = me;
    w.block = b;
    w.layout = p;
    w.state = state;
    w.below = b->children > 0 ? (range){below_floor(me, b), INFINITY} : exactly(0);
    w.steps_left = allowed;
    w.visitor = NULL;
    w.best = *value;
    run_walk(&w);
    worker_spend(me, 4 * (int64_t)(allowed - w.steps_left) + 10);
    if (x && w.best < *value)
        layout_complete_point(p, b, w.best_steps, w.wanted, x);
    *value = w.best;
    return w.steps_left > 0;
}

bool enumerate_all(const block *b, const layout *p, int most_steps, point_visitor *visitor, void *context) {
    double lower[LAYOUT_MOST_ROWS], upper[LAYOUT_MOST_ROWS];
    for (int k = 0; k < LAYOUT_MOST_ROWS; k++) {
        lower[k] = -INFINITY;
        upper[k] = INFINITY;
    }
    walk w = {.block = b,
              .layout = p,
              .state = {lower, upper},
              .steps_left = most_steps,
              .visitor = visitor,
              .context = context,
              .best = INFINITY};
    run_walk(&w);
    return w.steps_left > 0;
}
