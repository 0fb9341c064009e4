#include "core/relaxation/cuts.h"

enum { MOST_GROUPS = 64, LARGEST_PLAIN_COST = 1024, WORK_PER_SQUARED_GROUP = 400 };

/* More groups save sweeps and make the master dearer, so their number follows the cost of a sweep. */
static int wanted_groups(int branches, double work, range allowed) {
    double balanced = smaller(sqrt(work / WORK_PER_SQUARED_GROUP), allowed.upper);
    return (int)smaller(smaller(branches, MOST_GROUPS), larger(allowed.lower, balanced));
}

/* The master's column for a group must not range over huge values: a reduced cost too small to see would
 * then hide whole units of an integer objective. A deep block is judged by one path down. */
static double cost_unit(const block *b) {
    double largest = 0;
    for (int j = 0; b->integer_valued && j < b->own.columns; j++)
        largest = larger(largest, fabs(b->own.cost[j]));
    double below =
        b->integer_valued && b->branches > 0 ? b->branch[0].weight * cost_unit(b->branch[0].child) : 0;
    return larger(1, larger(largest / LARGEST_PLAIN_COST, below));
}

static void add_groups(cut_pool *cuts, const block *b, const double *floors, range allowed,
                       bool has_integer) {
    int first = cuts->groups ? cuts->group[cuts->groups - 1].end : 0, count = 0;
    double work = 0;
    for (int k = 0; k < b->branches; k++)
        if (b->branch[k].child->has_integer == has_integer) {
            cuts->member[first + count++] = k;
            work += (double)b->branch[k].child->total_nonzeros * sqrt(b->branch[k].child->total_rows);
        }
    int groups = wanted_groups(count, work, allowed);
    for (int64_t g = 0; g < groups; g++) {
        branch_group made = {.first = first + (int)(g * count / groups),
                             .end = first + (int)((g + 1) * count / groups),
                             .has_integer = has_integer};
        for (int m = made.first; m < made.end; m++) {
            const branch *br = &b->branch[cuts->member[m]];
            made.unit += br->weight * cost_unit(br->child);
            made.floor += br->weight * floors[br->child->id];
        }
        cuts->unit += made.unit;
        cuts->group[cuts->groups++] = made;
    }
}

static void place_branches(cut_pool *cuts, const block *b) {
    int position = b->total_columns;
    for (int c = b->children - 1; c >= 0; c--) {
        const block *child = b->branch[b->child_branch[c]].child;
        position -= child->total_columns;
        cuts->offset[b->child_branch[c]] = position;
        if (child->states > cuts->widest_state)
            cuts->widest_state = child->states;
    }
}

cut_pool *cut_pool_new(const block *b, const double *floors, range groups_allowed, scratch *memory) {
    cut_pool *cuts = SCRATCH(memory, cut_pool, 1);
    branch_group *groups = SCRATCH(memory, branch_group, smaller(b->branches, 2 * MOST_GROUPS));
    int *numbers = SCRATCH(memory, int, 2 * (size_t)b->branches);
    if (memory->failed)
        return NULL;
    *cuts = (cut_pool){.group = groups, .member = numbers, .offset = numbers + b->branches};
    add_groups(cuts, b, floors, groups_allowed, false);
    add_groups(cuts, b, floors, groups_allowed, true);
    place_branches(cuts, b);
    return cuts;
}

void cut_pool_release(cut_pool *cuts) {
    if (!cuts)
        return;
    free(cuts->cuts.at);
    free(cuts->terms.at);
}

bool cut_pool_add(cut_pool *cuts, int group, int variables, const double *slope, const double *point,
                  double value) {
    spinlock_take(&cuts->lock);
    bool fits = LIST_RESERVE(cuts->cuts, 1) && LIST_RESERVE(cuts->terms, variables);
    if (fits) {
        cut made = {.group = group, .first = cuts->terms.count, .constant = value};
        double magnitude = fabs(value);
        for (int v = 0; v < variables; v++) {
            if (slope[v] == 0)
                continue;
            cuts->terms.at[made.first + made.count++] = (cut_term){v, slope[v]};
            made.constant -= slope[v] * point[v];
            magnitude += fabs(slope[v] * point[v]);
        }
        made.constant -= ROUNDING * magnitude;
        cuts->terms.count += made.count;
        cuts->cuts.at[cuts->cuts.count++] = made;
    }
    spinlock_drop(&cuts->lock);
    return fits;
}

range cut_pool_bounds(cut_pool *cuts, const double *point, double *bounds) {
    double total = -INFINITY, sum = 0;
    for (int g = 0; g < cuts->groups; g++)
        bounds[g] = cuts->group[g].floor;
    spinlock_take(&cuts->lock);
    for (int k = 0; k < cuts->cuts.count; k++) {
        const cut *c = &cuts->cuts.at[k];
        if (c->group == FEASIBILITY_CUT)
            continue;
        double value = cut_value(cuts, c, point), *bound = c->group == TOTAL_CUT ? &total : &bounds[c->group];
        if (value > *bound)
            *bound = larger(*bound, value - ROUNDING * (fabs(value) + fabs(c->constant)));
    }
    spinlock_drop(&cuts->lock);
    for (int g = 0; g < cuts->groups; g++)
        sum += bounds[g];
    return (range){sum, larger(sum, total)};
}
