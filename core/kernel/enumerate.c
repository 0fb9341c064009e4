/* Depth-first enumeration of a pure integer draft under table bounds. Where many points are nearly as good
 * as the relaxation, as in packing, this takes a thousand steps for the price of one node. The simplex is
 * asked only about a subtree that has proved expensive, and its proof becomes a lane for all that follows. */
#include "core/kernel/explorer.h"

enum { STEPS_PER_CHECK = 2000, NO_CHECK = -1 };

typedef struct {
    explorer *explorer;
    tables *tables;
    choice_point *stack;
    int64_t *activity;
    double limit; /* points that cost less are wanted */
    int64_t steps, budget;
    int depth, checked_depth, next_lane;
} walk;

static inline bool is_ruled_out(const charge *sum) {
    int over = 0;
    for (int l = 0; l < LANES; l++)
        over |= sum->lane[l] > 1;
    return over;
}

/* The sum after a step, from the sum before it. False when that rules the step out. */
static inline bool try_step(const walk *walk, const table_level *level, int steps, const charge *before,
                            charge *after) {
    const tables *tables = walk->tables;
    charge sum;
    for (int l = 0; l < LANES; l++)
        sum.lane[l] = before->lane[l] + (level->at_lower.lane[l] + (float)steps * level->per_step.lane[l]);
    for (const table_entry *entry = tables->entries + level->first_entry;
         entry < tables->entries + level->end_entry; entry++) {
        int64_t from = walk->activity[entry->row], to = from + steps * entry->coefficient;
        if (to < entry->after.least || to > entry->after.most)
            return false;
        const charge *old = table_charge(tables, &entry->before, from),
                     *new = table_charge(tables, &entry->after, to);
        for (int l = 0; l < LANES; l++)
            sum.lane[l] += new->lane[l] - old->lane[l];
    }
    *after = sum;
    return !is_ruled_out(&sum);
}

static inline void move(walk *walk, int depth, int steps) {
    const table_level *level = &walk->tables->levels[depth];
    for (int e = level->first_entry; e < level->end_entry && steps; e++)
        walk->activity[walk->tables->entries[e].row] += steps * walk->tables->entries[e].coefficient;
}

static inline float strain(const charge *sum) {
    float total = 0;
    for (int l = 0; l < LANES; l++)
        total += sum->lane[l] * sum->lane[l];
    return total;
}

/* Takes the untried value that leaves the most room. False when none is left. */
static inline bool step_down(walk *walk) {
    choice_point *here = &walk->stack[walk->depth], *next = here + 1;
    const table_level *level = &walk->tables->levels[walk->depth];
    int best = -1;
    for (unsigned left = here->untried; left; left &= left - 1) {
        int steps = __builtin_ctz(left);
        charge sum;
        if (!try_step(walk, level, steps, &here->sum, &sum)) {
            here->untried &= ~(1U << steps);
        } else if (best < 0 || strain(&sum) <= strain(&next->sum)) {
            best = steps;
            next->sum = sum;
        }
    }
    if (best < 0)
        return false;
    here->untried &= ~(1U << best);
    here->steps = best;
    move(walk, walk->depth++, best);
    next->untried = walk->depth < walk->tables->level_count ? (2U << level[1].range) - 1 : 0;
    next->entered = walk->steps++;
    return true;
}

static inline void step_up(walk *walk) {
    if (--walk->depth >= 0)
        move(walk, walk->depth, -walk->stack[walk->depth].steps);
    walk->checked_depth = walk->checked_depth < walk->depth ? walk->checked_depth : walk->depth;
}

/* After the lanes have changed: sums the path afresh, and leaves it where it is now ruled out. */
static void retrace(walk *walk) {
    int depth = walk->depth;
    tables_fill(walk->tables);
    walk->steps += walk->tables->charge_count / 8;
    memset(walk->activity, 0, (size_t)walk->explorer->draft->rows * sizeof(int64_t));
    walk->stack[0].sum = walk->tables->start;
    for (walk->depth = 0; walk->depth < depth; walk->depth++) {
        choice_point *here = &walk->stack[walk->depth];
        if (!try_step(walk, &walk->tables->levels[walk->depth], here->steps, &here->sum, &here[1].sum))
            break;
        move(walk, walk->depth, here->steps);
    }
    walk->checked_depth = walk->checked_depth < walk->depth ? walk->checked_depth : walk->depth;
}

static double value_at(const walk *walk, int column) {
    int depth = walk->tables->level_of[column];
    return walk->tables->lower[column] + (depth >= 0 ? walk->stack[depth].steps : 0);
}

/* Solves the relaxation at a depth of the path. Its proof goes into a lane if it closes the subtree, or
 * if it is the root's. */
static void consult_relaxation(walk *walk, int depth) {
    const tables *tables = walk->tables;
    lp *lp = walk->explorer->lp;
    for (int j = 0; j < tables->draft->columns; j++)
        if (tables->level_of[j] < depth)
            lp_set_column_bounds(lp, j, value_at(walk, j), value_at(walk, j));
        else
            lp_set_column_bounds(lp, j, tables->lower[j], tables->upper[j]);
    int64_t before = lp_iterations(lp);
    verdict result = lp_solve(lp, INFINITY, walk->explorer->task.request.stop);
    walk->steps += (lp_iterations(lp) - before + 4) * (tables->entry_count + tables->draft->columns) / 16;
    walk->checked_depth = depth;
    bool closes = result == VERDICT_INFEASIBLE || (result == VERDICT_OPTIMAL && lp_bound(lp) >= walk->limit);
    if (!closes && (depth > 0 || result != VERDICT_OPTIMAL))
        return;
    int lane = depth == 0 ? 0 : 1 + walk->next_lane++ % (LANES - 1);
    if (!tables_set_lane(walk->tables, lane, lp_duals(lp), result == VERDICT_INFEASIBLE, walk->limit))
        depth = 0, closes = true;
    while (closes && walk->depth >= depth)
        step_up(walk);
    if (walk->depth >= 0)
        retrace(walk);
}

/* The deepest subtree on the path that has been expensive, unless it is known to be worth it. */
static int depth_to_check(const walk *walk) {
    for (int depth = walk->depth; depth > walk->checked_depth; depth--)
        if (walk->steps - walk->stack[depth].entered >= STEPS_PER_CHECK)
            return depth;
    return NO_CHECK;
}

static void reach_point(walk *walk) {
    explorer *explorer = walk->explorer;
    for (int j = 0; j < explorer->draft->columns; j++)
        explorer->trial[j] = value_at(walk, j);
    walk->steps += walk->tables->entry_count / 8;
    explorer_offer(explorer);
    step_up(walk);
    if (explorer->threshold >= walk->limit)
        return;
    /* The old lanes still hold, though with more room than they need. */
    walk->limit = explorer->threshold;
    if (walk->limit <= explorer->floor)
        walk->depth = -1;
    if (walk->depth >= 0)
        consult_relaxation(walk, 0);
}

/* True when all has been seen. */
static bool walk_tree(walk *walk) {
    const tables *tables = walk->tables;
    walk->depth = 0;
    walk->stack[0] = (choice_point){.untried = tables->level_count ? (2U << tables->levels[0].range) - 1 : 0};
    retrace(walk);
    consult_relaxation(walk, 0);
    for (int64_t pause = walk->steps + STEPS_PER_CHECK; walk->depth >= 0;) {
        if (walk->depth == tables->level_count)
            reach_point(walk);
        else if (!step_down(walk))
            step_up(walk);
        if (walk->steps < pause || walk->depth < 0)
            continue;
        if (walk->steps > walk->budget || stop_requested(walk->explorer->task.request.stop))
            return false;
        int depth = depth_to_check(walk);
        if (depth != NO_CHECK)
            consult_relaxation(walk, depth);
        pause = walk->steps + STEPS_PER_CHECK;
    }
    return true;
}

static bool reserve(explorer *explorer) {
    int capacity = explorer->tables.capacity;
    if (!tables_reserve(&explorer->tables, explorer->draft))
        return false;
    if (explorer->tables.capacity == capacity ||
        (GROW(explorer->choices, explorer->tables.capacity) &&
         GROW(explorer->partial_activities, explorer->tables.capacity)))
        return true;
    explorer->tables.capacity = 0;
    return false;
}

/* Looks first for points just above the bound, and then further and further up. */
static double next_limit(const explorer *explorer, double share) {
    if (explorer->unit == 0)
        return lesser(explorer->floor + share * (explorer->threshold - explorer->floor), explorer->threshold);
    double units = isinf(explorer->threshold) ? 1 : (explorer->threshold - explorer->floor) / explorer->unit;
    return lesser(explorer->floor + (whole_below(share * lesser(units, 1000)) + 0.01) * explorer->unit,
                  explorer->threshold);
}

bool explorer_enumerate(explorer *explorer, int64_t budget) {
    if (!reserve(explorer))
        return false;
    walk walk = {explorer, &explorer->tables, explorer->choices, explorer->partial_activities,
                 .budget = budget};
    for (int round = 0; explorer->floor < explorer->threshold; round++) {
        walk.limit = next_limit(explorer, ldexp(0.125, round));
        if (!isfinite(walk.limit) || walk.steps > budget)
            return false;
        explorer_affordable_box(explorer, walk.limit, walk.tables->lower, walk.tables->upper);
        verdict laid_out = tables_lay_out(walk.tables);
        walk.steps += explorer->draft->by_row.entries;
        if (laid_out != VERDICT_INFEASIBLE && (laid_out != VERDICT_OPTIMAL || !walk_tree(&walk)))
            return false;
        explorer->floor = greater(explorer->floor, explorer_lift(explorer, walk.limit));
    }
    return true;
}
