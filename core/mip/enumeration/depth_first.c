/* Depth-first enumeration of a pure integer formulation under table bounds. Where many points are nearly as
 * good as the relaxation, as in packing, this takes a thousand steps for the price of one node. The simplex
 * is asked only about a subtree that has proved expensive, and its proof becomes a lane for all that follows.
 */
#include "core/lp/wide.h"
#include "core/mip/mip_search.h"

enum { STEPS_PER_CHECK = 2000, STEPS_PER_NODE = 2000, NO_CHECK = -1, LAST_ROUND = 6 };
enum { LEAST_SLICE = 20000, SHORT_ROUND = 75000 };

/* The sum after a step, from the sum before it. False when that rules the step out. */
SHARED bool try_step(const enumeration *walk, const table_level *level, int steps, const charge *before,
                     charge *after) {
    const tables *tables = &walk->tables;
    quad low = before->half[0] + (level->at_lower.half[0] + (float)steps * level->per_step.half[0]);
    quad high = before->half[1] + (level->at_lower.half[1] + (float)steps * level->per_step.half[1]);
    for (const table_entry *entry = tables->entries + level->first_entry;
         entry < tables->entries + level->end_entry; entry++) {
        int64_t from = walk->activity[entry->row], to = from + steps * entry->coefficient;
        if (((to - entry->after.least) | (entry->after.most - to)) < 0)
            return false;
        const charge *left = table_charge(tables, &entry->before, from),
                     *reached = table_charge(tables, &entry->after, to);
        low += reached->half[0] - left->half[0];
        high += reached->half[1] - left->half[1];
    }
    after->half[0] = low;
    after->half[1] = high;
    typedef int64_t pair __attribute__((vector_size(16)));
    pair over = (pair)((low > 1) | (high > 1));
    return !(over[0] | over[1]);
}

static inline void move(enumeration *walk, int depth, int steps) {
    const table_level *level = &walk->tables.levels[depth];
    for (int e = level->first_entry; e < level->end_entry && steps; e++)
        walk->activity[walk->tables.entries[e].row] += steps * walk->tables.entries[e].coefficient;
}

static inline float strain(const charge *sum) {
    quad squares = sum->half[0] * sum->half[0] + sum->half[1] * sum->half[1];
    return (squares[0] + squares[2]) + (squares[1] + squares[3]);
}

/* Takes the untried value that leaves the most room. False when none is left. */
static inline bool step_down(enumeration *walk) {
    choice_point *here = &walk->stack[walk->depth], *next = here + 1;
    const table_level *level = &walk->tables.levels[walk->depth];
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
    next->untried = walk->depth < walk->tables.level_count ? (2U << level[1].range) - 1 : 0;
    next->entered = walk->steps;
    walk->steps += 1 + (level->end_entry - level->first_entry) / 4;
    return true;
}

static inline void step_up(enumeration *walk) {
    if (--walk->depth >= 0)
        move(walk, walk->depth, -walk->stack[walk->depth].steps);
    walk->checked_depth = walk->checked_depth < walk->depth ? walk->checked_depth : walk->depth;
}

/* After the lanes have changed: sums the path afresh, and leaves it where it is now ruled out. */
static void retrace(enumeration *walk) {
    int depth = walk->depth;
    tables_fill(&walk->tables);
    walk->steps += walk->tables.charge_count / 4;
    memset(walk->activity, 0, (size_t)walk->search->form->rows * sizeof(int64_t));
    walk->stack[0].sum = walk->tables.start;
    for (walk->depth = 0; walk->depth < depth; walk->depth++) {
        choice_point *here = &walk->stack[walk->depth];
        if (!try_step(walk, &walk->tables.levels[walk->depth], here->steps, &here->sum, &here[1].sum))
            break;
        move(walk, walk->depth, here->steps);
    }
    walk->checked_depth = walk->checked_depth < walk->depth ? walk->checked_depth : walk->depth;
}

static double value_at(const enumeration *walk, int column) {
    int depth = walk->tables.level_of[column];
    return walk->tables.lower[column] + (depth >= 0 ? walk->stack[depth].steps : 0);
}

static int64_t steps_per_iteration(const formulation *form) {
    return 20 + (form->by_row.entries + form->columns) / 8;
}

/* Solves the relaxation at a depth of the path. Its proof goes into a lane if it closes the subtree, or
 * if it is the root's. */
static void consult_relaxation(enumeration *walk, int depth) {
    const tables *tables = &walk->tables;
    lp *lp = walk->search->lp;
    for (int j = 0; j < tables->form->columns; j++)
        if (tables->level_of[j] < depth)
            lp_set_column_bounds(lp, j, value_at(walk, j), value_at(walk, j));
        else
            lp_set_column_bounds(lp, j, tables->lower[j], tables->upper[j]);
    walk->search->lp_is_stale = true;
    int64_t before = lp_iterations(lp);
    verdict result = lp_solve(lp, INFINITY, walk->search->task.request.stop);
    int64_t spent = (lp_iterations(lp) - before) * steps_per_iteration(tables->form);
    walk->steps += spent + 4 * steps_per_iteration(tables->form);
    walk->earned += spent;
    walk->checked_depth = depth;
    bool closes = result == VERDICT_INFEASIBLE || (result == VERDICT_OPTIMAL && lp_bound(lp) >= walk->limit);
    if (!closes && depth > 0)
        return;
    int lane = depth == 0 ? 0 : 1 + walk->next_lane++ % (LANES - 1);
    if ((closes || result == VERDICT_OPTIMAL) &&
        !tables_set_lane(&walk->tables, lane, lp_duals(lp), result == VERDICT_INFEASIBLE, walk->limit)) {
        depth = 0;
        closes = true;
    }
    while (closes && walk->depth >= depth)
        step_up(walk);
    if (walk->depth >= 0)
        retrace(walk);
}

/* The deepest subtree on the path that has been expensive, unless it is known to be worth it. */
static int depth_to_check(const enumeration *walk) {
    for (int depth = walk->depth; depth > walk->checked_depth; depth--)
        if (walk->steps - walk->stack[depth].entered >= STEPS_PER_CHECK)
            return depth;
    return NO_CHECK;
}

/* The old lanes still hold under a lower limit, though with more room than they need. */
static void follow_threshold(enumeration *walk) {
    const mip_search *search = walk->search;
    if (search->threshold >= walk->limit)
        return;
    walk->limit = search->threshold;
    if (walk->limit <= search->floor)
        walk->depth = -1;
    if (walk->depth >= 0)
        consult_relaxation(walk, 0);
}

static void reach_point(enumeration *walk) {
    mip_search *search = walk->search;
    for (int j = 0; j < search->form->columns; j++)
        search->trial[j] = value_at(walk, j);
    walk->steps += walk->tables.entry_count / 8;
    mip_search_offer(search);
    step_up(walk);
    follow_threshold(walk);
}

/* True when the round has seen all. */
static bool walk_on(enumeration *walk, int64_t budget) {
    follow_threshold(walk);
    for (int64_t pause = walk->steps + STEPS_PER_CHECK; walk->depth >= 0;) {
        if (walk->depth == walk->tables.level_count)
            reach_point(walk);
        else if (!step_down(walk))
            step_up(walk);
        if (walk->steps < pause || walk->depth < 0)
            continue;
        if (walk->steps > budget || stop_requested(walk->search->task.request.stop))
            return false;
        int depth = depth_to_check(walk);
        if (depth != NO_CHECK)
            consult_relaxation(walk, depth);
        pause = walk->steps + STEPS_PER_CHECK;
    }
    return true;
}

static bool reserve(enumeration *walk, const formulation *form) {
    int capacity = walk->tables.capacity;
    if (!tables_reserve(&walk->tables, form))
        return false;
    int size = walk->tables.capacity;
    if (size == capacity || (GROW(walk->stack, size) && GROW(walk->activity, size)))
        return true;
    walk->tables.capacity = 0;
    return false;
}

/* The rounds look first for points just above the floor, and then further and further up. */
static double next_limit(const mip_search *search, int round) {
    double share = ldexp(0.125, round), gap = search->threshold - search->floor, unit = search->unit;
    if (round >= LAST_ROUND || isinf(search->floor))
        return search->threshold;
    if (unit == 0)
        return smaller(search->floor + share * gap, search->threshold);
    double units = isinf(gap) || gap > fabs(search->floor) ? 4 : gap / unit;
    return smaller(search->floor + (round_down(share * units) + 0.01) * unit, search->threshold);
}

/* False when the formulation does not suit, for now. */
static bool begin_round(enumeration *walk) {
    tables *tables = &walk->tables;
    walk->limit = next_limit(walk->search, walk->round);
    mip_search_affordable_box(walk->search, walk->limit, tables->lower, tables->upper);
    walk->stack[0].entered = walk->steps;
    verdict laid_out = tables_lay_out(tables);
    if (laid_out != VERDICT_OPTIMAL)
        return laid_out == VERDICT_INFEASIBLE;
    walk->steps += tables->entry_count;
    walk->depth = 0;
    walk->stack[0] = (choice_point){.untried = tables->level_count ? (2U << tables->levels[0].range) - 1 : 0,
                                    .entered = walk->steps};
    consult_relaxation(walk, 0);
    return true;
}

void mip_search_enumerate(mip_search *search, int64_t node_limit) {
    enumeration *walk = &search->enumeration;
    int64_t tree_work = (lp_iterations(search->lp) + 4 * search->nodes) * steps_per_iteration(search->form);
    /* It has a start on the tree, then matches its work twice over, and at last falls behind. */
    int64_t slice = walk->steps < search->parameters->enumeration_patience ? 2 * (tree_work - walk->earned)
                                                                           : (tree_work - walk->earned) / 4;
    slice += walk->earned ? 0 : (int64_t)search->parameters->enumeration_start;
    if (slice < LEAST_SLICE || !reserve(walk, search->form))
        return;
    if (slice / STEPS_PER_NODE > (node_limit - search->nodes) / 2)
        slice = (node_limit - search->nodes) / 2 * STEPS_PER_NODE;
    int64_t first = walk->steps;
    walk->search = search;
    walk->earned = tree_work;
    while (search->floor < search->threshold && walk->steps < first + slice &&
           (walk->depth >= 0 || begin_round(walk)) && walk_on(walk, first + slice)) {
        search->floor = larger(search->floor, mip_search_lift(search, walk->limit));
        /* A round that was no harder than the one before was not held back by its limit. */
        int64_t work = walk->steps - walk->stack[0].entered;
        walk->round =
            work > SHORT_ROUND && work < walk->last_work + walk->last_work / 4 ? LAST_ROUND : walk->round + 1;
        walk->last_work = work;
    }
    count_up(search->task.request.stop.counters, COUNT_WORK, 8 * (walk->steps - first));
    if (known_is_wanted(search->task.request.known, search->threshold))
        audit_bound(search->task.request.known, smaller(search->floor, search->closed), "enumeration");
    /* Its work counts towards the node limit, but earns it nothing. */
    int64_t nodes = (walk->steps - first < slice ? walk->steps - first : slice) / STEPS_PER_NODE;
    search->nodes += nodes;
    walk->earned += 4 * nodes * steps_per_iteration(search->form);
}
