#include "core/relaxation/grouping.h"

enum { MOST_DIMENSIONS = 512, LARGEST_PLAIN_COST = 1024, WORK_PER_SQUARED_GROUP = 400 };

typedef struct {
    int kind; /* 0 without integer columns, 1 with */
    int dimension, child;
} member_key;

typedef LIST(branch_group) group_list;

/* The master's column for a group must not range over huge values: a reduced cost too small to see would
 * then hide whole units of an integer objective. A deep block is judged by one path down. */
static double cost_unit(const block *b) {
    double largest = 0;
    for (int j = 0; b->integer_valued && j < b->own.columns; j++)
        largest = larger(largest, fabs(b->own.cost[j]));
    double below =
        b->integer_valued && b->children > 0 ? b->child[0].weight * cost_unit(b->child[0].block) : 0;
    return larger(1, larger(largest / LARGEST_PLAIN_COST, below));
}

static int sole_dimension(const block *b, const child *br) {
    int column = SEVERAL_DIMENSIONS;
    bool one_column = br->block->states > 0;
    for (int k = 0; one_column && k < br->block->states; k++) {
        int first = b->link_start[br->link[k]], count = b->link_start[br->link[k] + 1] - first;
        one_column = count == 1 && (k == 0 || b->link_index[first] == column);
        column = one_column ? b->link_index[first] : column;
    }
    return one_column ? column : br->block->states == 1 ? b->own.columns + br->link[0] : SEVERAL_DIMENSIONS;
}

static int by_kind_and_dimension(const void *first, const void *second) {
    const member_key *a = first, *b = second;
    return a->kind != b->kind             ? a->kind - b->kind
           : a->dimension != b->dimension ? a->dimension - b->dimension
                                          : a->child - b->child;
}

static int end_of_run(const member_key *keys, int first, int count) {
    int end = first;
    while (end < count && keys[end].kind == keys[first].kind && keys[end].dimension == keys[first].dimension)
        end++;
    return end;
}

/* Branches that each depend on one dimension of the root are sorted by it, if these are few. Returns the
 * number of runs of equal keys. */
static int sort_members(const block *b, bool separate, member_key *keys) {
    bool sorted = true;
    for (int k = 0; k < b->children; k++) {
        const child *br = &b->child[k];
        keys[k] =
            (member_key){br->block->has_integer, separate ? sole_dimension(b, br) : SEVERAL_DIMENSIONS, k};
        sorted &= k == 0 || by_kind_and_dimension(&keys[k - 1], &keys[k]) < 0;
    }
    if (!sorted)
        qsort(keys, (size_t)b->children, sizeof *keys, by_kind_and_dimension);
    int runs = 0;
    for (int first = 0; first < b->children; first = end_of_run(keys, first, b->children))
        runs++;
    return separate && runs > smaller(MOST_DIMENSIONS, 2 + 2 * b->own.columns) ? sort_members(b, false, keys)
                                                                               : runs;
}

/* More groups save sweeps and make the master dearer, so their number follows the cost of a sweep. */
static int groups_in_run(const block *b, const member_key *run, int count, range allowed) {
    double work = 0;
    for (int k = 0; k < count; k++) {
        const block *child = b->child[run[k].child].block;
        work += (double)child->total_nonzeros * sqrt(child->total_rows);
    }
    double balanced = smaller(sqrt(work / WORK_PER_SQUARED_GROUP), allowed.upper);
    return (int)smaller(count, larger(allowed.lower, balanced));
}

static branch_group group_of(const block *b, const member_key *keys, int first, int end,
                             const double *floors) {
    branch_group made = {
        .first = first, .end = end, .has_integer = keys[first].kind == 1, .dimension = keys[first].dimension};
    safe_sum floor = {0};
    for (int m = first; m < end; m++) {
        const child *br = &b->child[keys[m].child];
        made.unit += br->weight * cost_unit(br->block);
        safe_add_product(&floor, br->weight, floors[br->block->id]);
    }
    made.unit = made.unit > 0 ? power_of_two_below(1.5 * made.unit) : 1;
    made.floor = safe_below(floor);
    return made;
}

static bool divide_runs(const block *b, const member_key *keys, int runs, const double *floors, range allowed,
                        group_list *groups) {
    for (int first = 0, end; first < b->children; first = end) {
        end = end_of_run(keys, first, b->children);
        bool separated = keys[first].dimension != SEVERAL_DIMENSIONS && runs > 1;
        double share = larger(1, floor(allowed.lower / runs));
        int64_t count = end - first, parts = groups_in_run(b, keys + first, end - first,
                                                           separated ? (range){share, share} : allowed);
        for (int64_t g = 0; g < parts; g++)
            if (!LIST_PUSH(*groups, group_of(b, keys, first + (int)(g * count / parts),
                                             first + (int)((g + 1) * count / parts), floors)))
                return false;
    }
    return true;
}

bool group_branches(cut_pool *cuts, const block *b, const double *floors, range allowed, scratch *memory) {
    member_key *keys = malloc((size_t)b->children * sizeof *keys);
    group_list groups = {0};
    bool fits = keys &&
                divide_runs(b, keys, sort_members(b, b->states == 0, keys), floors, allowed, &groups) &&
                (cuts->group = SCRATCH(memory, branch_group, groups.count));
    for (int k = 0; fits && k < b->children; k++)
        cuts->member[k] = keys[k].child;
    for (; fits && cuts->groups < groups.count; cuts->groups++) {
        cuts->group[cuts->groups] = groups.at[cuts->groups];
        cuts->unit += groups.at[cuts->groups].unit;
    }
    cuts->unit = fits ? power_of_two_below(cuts->unit) : 1;
    free(keys);
    free(groups.at);
    return fits;
}
