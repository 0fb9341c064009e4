#include "core/proximity/crossing/quantiles.h"

#include "core/proximity/crossing/chances.h"
#include "core/proximity/cuts/benders.h"
#include "core/proximity/known.h"

/* Of the largest entry of a direction, which is 1. */
#define SAME_ENTRY 1e-7
/* Of the way from the quantile to the greatest height. */
#define CLEAR_VIOLATION 0.01
enum { FREE_DIRECTIONS = 12 };

typedef struct {
    const excuse *excuse;
    double height;
} rung;

/* terms.x reaches the quantile, and the height of each rung that is not excused. */
typedef struct {
    int row;
    LIST(pool_term) terms;
    LIST(rung) rungs; /* highest first */
    double quantile, leeway;
} ladder;

typedef struct quantiles {
    LIST(ladder) sets;
    int cuts_seen;
    int64_t work;
} quantiles;

void quantiles_free(quantiles *all) {
    for (int k = 0; all && k < all->sets.count; k++) {
        free(all->sets.at[k].terms.at);
        free(all->sets.at[k].rungs.at);
    }
    free(all ? all->sets.at : NULL);
    free(all);
}

static void audit_row(const master *m, linear_row row, double leeway) {
    const known_subtree *known = known_at(m->worker, m->block, state_point(NULL));
    double activity = 0, size = 0;
    for (int e = 0; known && e < row.count; e++) {
        activity += row.value[e] * known->point.x[row.index[e]];
        size += fabs(row.value[e]) * (1 + fabs(known->point.x[row.index[e]]));
    }
    if (known)
        audit_at_most(known->point.audit, activity, row.upper + leeway, size, "a mixing cut");
}

/* The cut: terms.x + the sum of (a rung's height - the next one's) * its excuse >= the first one's height. */
static bool keep_cut(master *m, const ladder *set, const rung *rungs, int count) {
    worker *me = m->worker;
    scratch_mark mark = me->stack.top;
    int *index = SCRATCH(&me->stack, int, set->terms.count + count), entries = 0;
    double *value = SCRATCH(&me->stack, double, set->terms.count + count);
    if (stack_failed(me))
        return false;
    safe_sum upper = {count > 0 ? -rungs[0].height : -set->quantile, 0, 0};
    for (; entries < set->terms.count; entries++) {
        index[entries] = set->terms.at[entries].variable;
        value[entries] = -set->terms.at[entries].slope;
    }
    for (int k = 0; k < count; k++) {
        double drop = sum_above(rungs[k].height, k + 1 < count ? -rungs[k + 1].height : -set->quantile);
        index[entries] = rungs[k].excuse->column;
        value[entries] = rungs[k].excuse->held == 0 ? -drop : drop;
        entries += drop > 0;
        safe_add(&upper, rungs[k].excuse->held * drop);
    }
    linear_row row = {entries, index, value, -INFINITY, safe_above(upper), false};
    audit_row(m, row, set->leeway);
    worker_count(me, COUNT_QUANTILE_CUTS, 1);
    bool fits = cut_pool_add_row(&m->family->cuts, row, set->leeway);
    scratch_return(&me->stack, mark);
    return fits;
}

/* The most violated cut takes each rung that is excused less than all higher ones. Returns their number, or
 * 0. */
static int violated_rungs(const ladder *set, const double *point, rung *chosen) {
    double reached = 0, least = 1, needed = set->quantile;
    for (const pool_term *t = set->terms.at; t < set->terms.at + set->terms.count; t++)
        reached += t->slope * point[t->variable];
    int count = 0;
    for (const rung *s = set->rungs.at; s < set->rungs.at + set->rungs.count && least > 0; s++) {
        double excused = excused_at(s->excuse, point);
        if (count > 0 && excused >= least - TOLERANCE_FEASIBLE)
            continue;
        needed += (least - excused) * (s->height - set->quantile);
        least = excused;
        chosen[count++] = *s;
    }
    double clear = count > 0 ? CLEAR_VIOLATION * (chosen[0].height - set->quantile) : 0;
    return needed - reached > clear + 2 * set->leeway + TOLERANCE_CHECK_ABSOLUTE * (1 + fabs(needed)) ? count
                                                                                                      : 0;
}

int quantiles_separate(master *m) {
    const quantiles *all = m->family->quantiles;
    worker *me = m->worker;
    scratch_mark mark = me->stack.top;
    rung *chosen = SCRATCH(&me->stack, rung, m->block->children);
    int added = chosen ? 0 : -1;
    for (const ladder *set = all->sets.at; added >= 0 && set < all->sets.at + all->sets.count; set++) {
        int count = violated_rungs(set, m->point, chosen);
        worker_count(me, COUNT_WORK, 2 * (int64_t)(set->terms.count + set->rungs.count));
        if (count > 0)
            added = keep_cut(m, set, chosen, count) && master_load_last(m) ? added + 1 : -1;
    }
    scratch_return(&me->stack, mark);
    return added;
}

/* Writes the cut's direction without its excuses, and returns the row of one of these; or NONE. */
static int read_direction(const master *m, const cut *c, double *direction) {
    const pool_term *terms = m->family->cuts.terms.at + c->first;
    int row = NONE;
    double largest = 0;
    memset(direction, 0, (size_t)m->variables * sizeof *direction);
    for (const pool_term *t = terms; t < terms + c->count; t++) {
        if (t->variable >= m->variables)
            return NONE;
        int owner = m->family->chances->row_of_column[t->variable];
        row = owner == NONE ? row : owner;
        direction[t->variable] = owner == NONE ? -t->slope : 0;
        largest = larger(largest, fabs(direction[t->variable]));
    }
    for (int j = 0; largest > 0 && j < m->variables; j++)
        direction[j] = fabs(direction[j]) > SAME_ENTRY * largest ? direction[j] / largest : 0;
    return largest > 0 ? row : NONE;
}

static bool is_known(const master *m, int row, const double *direction) {
    const quantiles *all = m->family->quantiles;
    int count = 0;
    for (int j = 0; j < m->variables; j++)
        count += direction[j] != 0;
    for (const ladder *set = all->sets.at; set < all->sets.at + all->sets.count; set++) {
        bool same = set->row == row && set->terms.count == count;
        for (const pool_term *t = set->terms.at; same && t < set->terms.at + count; t++)
            same = fabs(t->slope - direction[t->variable]) <= SAME_ENTRY;
        if (same)
            return true;
    }
    return false;
}

static int by_falling_height(const void *first, const void *second) {
    const rung *a = first, *b = second;
    if (a->height != b->height)
        return a->height < b->height ? 1 : -1;
    return a->excuse->column - b->excuse->column;
}

/* Keeps the rungs above the quantile. A leaf with no point at all is always excused, and only takes room. */
static void find_quantile(ladder *set, double room) {
    rung *rungs = set->rungs.at;
    qsort(rungs, (size_t)set->rungs.count, sizeof *rungs, by_falling_height);
    int end = 0;
    while (end < set->rungs.count && (room -= rungs[end].excuse->weight) >= 0)
        end++;
    set->quantile = end < set->rungs.count ? rungs[end].height : -INFINITY;
    set->rungs.count = 0;
    for (int k = 0; k < end && isfinite(set->quantile); k++)
        if (rungs[k].height > set->quantile && rungs[k].height < INFINITY)
            rungs[set->rungs.count++] = rungs[k];
}

static bool add_set(master *m, int row, const double *direction) {
    worker *me = m->worker;
    quantiles *all = m->family->quantiles;
    const chance_row *chance = &m->family->chances->row[row];
    range *heights = SCRATCH(&me->stack, range, m->block->children);
    if (!heights || !LIST_PUSH(all->sets, (ladder){.row = row}))
        return false;
    ladder *set = &all->sets.at[all->sets.count - 1];
    if (!chances_least_heights(me, row, direction, heights))
        return true;
    bool fits = LIST_RESERVE(set->rungs, m->block->children);
    for (int j = 0; fits && j < m->variables; j++)
        fits = direction[j] == 0 || LIST_PUSH(set->terms, (pool_term){j, direction[j]});
    for (int k = 0; fits && k < m->block->children; k++) {
        if (heights[k].upper > -INFINITY)
            set->rungs.at[set->rungs.count++] = (rung){&chance->of_child[k], heights[k].upper};
        if (isfinite(heights[k].upper))
            set->leeway = larger(set->leeway, heights[k].upper - heights[k].lower);
    }
    if (fits)
        find_quantile(set, chance->room);
    return fits && (!isfinite(set->quantile) || keep_cut(m, set, NULL, 0));
}

/* A direction costs about two sweeps. */
static bool is_earned(const master *m) {
    const quantiles *all = m->family->quantiles;
    double share = m->worker->parameters->quantile_share;
    return share > 0 &&
           (all->sets.count < FREE_DIRECTIONS ||
            (double)all->work < share * (double)proximity_counted(m->worker->shared, COUNT_WORK));
}

void quantiles_learn(master *m) {
    worker *me = m->worker;
    family *f = m->family;
    scratch_mark mark = me->stack.top;
    double *direction = SCRATCH(&me->stack, double, m->variables);
    f->quantiles = f->quantiles ? f->quantiles : calloc(1, sizeof(quantiles));
    if (!direction || !f->quantiles) {
        master_failed(m);
        return;
    }
    int64_t start = proximity_counted(me->shared, COUNT_WORK);
    for (int k = f->cuts.cuts.count - 1; k >= f->quantiles->cuts_seen && is_earned(m); k--) {
        const cut *c = &f->cuts.cuts.at[k];
        int row = c->group == FEASIBILITY_CUT ? read_direction(m, c, direction) : NONE;
        if (row == NONE || is_known(m, row, direction))
            continue;
        if (!add_set(m, row, direction))
            master_failed(m);
        break;
    }
    f->quantiles->cuts_seen = f->cuts.cuts.count;
    f->quantiles->work += proximity_counted(me->shared, COUNT_WORK) - start;
    scratch_return(&me->stack, mark);
}
