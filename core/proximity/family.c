#include "core/proximity/context.h"
#include "core/proximity/crossing/chances.h"
#include "core/proximity/crossing/leaf_variant.h"
#include "core/proximity/crossing/pricing.h"
#include "core/proximity/crossing/quantiles.h"

enum { CHILDREN_FOR_ALL_THREADS = 128, SEARCHED_GROUPS = 8, GROUPS_WITH_MEANS = 64 };
enum { MOST_DIMENSIONS = 512, LARGEST_PLAIN_COST = 1024, WORK_PER_SQUARED_GROUP = 400 };

typedef struct {
    int kind; /* 0 without integer columns, 1 with */
    int dimension, child;
} member_key;

typedef LIST(child_group) group_list;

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

static int sole_dimension(const block *b, const child *kid) {
    int column = NONE;
    bool one_column = kid->block->states > 0;
    for (int k = 0; one_column && k < kid->block->states; k++) {
        int first = b->link_start[kid->link[k]], count = b->link_start[kid->link[k] + 1] - first;
        one_column = count == 1 && (k == 0 || b->link_index[first] == column);
        column = one_column ? b->link_index[first] : column;
    }
    if (one_column)
        return column;
    return kid->block->states == 1 ? b->own.columns + kid->link[0] : NONE;
}

static int by_kind_and_dimension(const void *first, const void *second) {
    const member_key *a = first, *b = second;
    if (a->kind != b->kind)
        return a->kind - b->kind;
    return a->dimension != b->dimension ? a->dimension - b->dimension : a->child - b->child;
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
        const child *kid = &b->child[k];
        keys[k] = (member_key){kid->block->has_integer, separate ? sole_dimension(b, kid) : NONE, k};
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

static child_group group_of(const block *b, const member_key *keys, int first, int end,
                            const block_record *records) {
    child_group made = {
        .first = first, .end = end, .has_integer = keys[first].kind == 1, .dimension = keys[first].dimension};
    safe_sum floor = {0};
    for (int m = first; m < end; m++) {
        const child *kid = &b->child[keys[m].child];
        made.unit += kid->weight * cost_unit(kid->block);
        safe_add_product(&floor, kid->weight, records[kid->block->id].floor);
    }
    made.unit = made.unit > 0 ? power_of_two_below(1.5 * made.unit) : 1;
    made.floor = safe_below(floor);
    return made;
}

static bool divide_runs(const block *b, const member_key *keys, int runs, const block_record *records,
                        range allowed, group_list *groups) {
    for (int first = 0, end; first < b->children; first = end) {
        end = end_of_run(keys, first, b->children);
        bool separated = keys[first].dimension != NONE && runs > 1;
        double share = larger(1, floor(allowed.lower / runs));
        int64_t count = end - first, parts = groups_in_run(b, keys + first, end - first,
                                                           separated ? (range){share, share} : allowed);
        for (int64_t g = 0; g < parts; g++)
            if (!LIST_PUSH(*groups, group_of(b, keys, first + (int)(g * count / parts),
                                             first + (int)((g + 1) * count / parts), records)))
                return false;
    }
    return true;
}

/* A group is also a thread's share of a sweep. Where means do most of the cutting, few are best, and fewer
 * still when the master is searched. */
static range groups_allowed(const worker *me, const block *b) {
    int threads = b->children >= CHILDREN_FOR_ALL_THREADS ? pool_threads(me->shared->pool) : 1;
    double most = me->parameters->most_groups, fewest = smaller(GROUPS_PER_THREAD * threads, most);
    root_division division = b == me->shared->tree->root ? me->shared->division : (root_division){0};
    /* The proposals for priced rows are blended group by group, and several rows need that freedom. */
    if (means_cover_all(b, me->parameters) && me->shared->tree->priced.count <= 1)
        most = smaller(b->has_integer ? SEARCHED_GROUPS : GROUPS_WITH_MEANS / (1.0 + division.other_ranks),
                       most);
    return (range){larger(fewest, division.groups), most};
}

static bool form_groups(worker *me, const block *b, family *f) {
    member_key *keys = SCRATCH(&me->stack, member_key, b->children);
    group_list groups = {0};
    bool fits = keys &&
                divide_runs(b, keys, sort_members(b, b->states == 0, keys), me->shared->record,
                            groups_allowed(me, b), &groups) &&
                (f->group = SCRATCH(&me->lasting, child_group, groups.count));
    for (int k = 0; fits && k < b->children; k++)
        f->member[k] = keys[k].child;
    for (; fits && f->groups < groups.count; f->groups++) {
        f->group[f->groups] = groups.at[f->groups];
        f->unit += groups.at[f->groups].unit;
    }
    f->unit = fits ? power_of_two_below(f->unit) : 1;
    free(groups.at);
    return fits;
}

static bool take_groups(worker *me, const block *b, family *f, root_division division) {
    for (int k = 0; k < b->children; k++)
        f->member[k] = k;
    f->groups = division.groups;
    f->group = SCRATCH(&me->lasting, child_group, f->groups);
    return f->group && memcpy(f->group, division.given, (size_t)f->groups * sizeof *f->group);
}

/* Pins links where they are integers and fewer than their columns, and otherwise the columns. */
static bool find_pinned(worker *me, const block *b, family *f) {
    int columns = b->own.columns, used_columns = 0, used_links = 0;
    bool *used = SCRATCH(&me->stack, bool, columns + b->links), links_are_integer = true;
    if (!used)
        return false;
    memset(used, 0, (size_t)columns + (size_t)b->links);
    for (const child *kid = b->child; kid < b->child + b->children; kid++) {
        f->has_integer |= kid->block->has_integer;
        f->has_continuous |= !kid->block->has_integer;
        f->has_mixed_leaves |=
            kid->block->has_integer && kid->block->has_continuous && kid->block->children == 0;
        for (int c = 0; kid->block->has_integer && c < kid->block->states; c++) {
            int l = kid->link[c];
            if (used[columns + l] || b->link_start[l] == b->link_start[l + 1])
                continue;
            f->has_continuous_links |= b->link_kind[l] == STATE_CONTINUOUS;
            if (b->link_kind[l] == STATE_CONTINUOUS)
                continue;
            used[columns + l] = true;
            used_links++;
            links_are_integer &= b->link_kind[l] == STATE_INTEGER;
            for (int e = b->link_start[l]; e < b->link_start[l + 1]; e++) {
                used_columns += !used[b->link_index[e]];
                used[b->link_index[e]] = true;
            }
        }
    }
    bool by_links = links_are_integer && used_links < used_columns;
    f->pinned = SCRATCH(&me->lasting, int, by_links ? used_links : used_columns);
    for (int d = by_links ? columns : 0; f->pinned && d < (by_links ? columns + b->links : columns); d++)
        if (used[d])
            f->pinned[f->pinned_count++] = d;
    return f->pinned != NULL;
}

static bool prepare_root(worker *me, const block *root, family *f) {
    f->ceiling = me->parameters->ceilings > 0 ? ceiling_link(root) : NONE;
    return pricing_prepare(me, f, root) && chances_find(me, f, root);
}

family *family_new(worker *me, const block *b) {
    scratch *memory = &me->lasting;
    family *f = SCRATCH(memory, family, 1);
    family made = {.ceiling = NONE,
                   .member = SCRATCH(memory, int, b->children),
                   .offset = SCRATCH(memory, int, b->children),
                   .settled = {.state = SCRATCH(memory, double, b->states),
                               .slope = SCRATCH(memory, safe_sum, b->states)}};
    if (memory->failed)
        return NULL;
    *f = made;
    for (int c = b->copies - 1, position = b->total_columns; c >= 0; c--) {
        const block *below = b->child[b->copy_of[c]].block;
        f->offset[b->copy_of[c]] = position -= below->total_columns;
        f->widest_state = below->states > f->widest_state ? below->states : f->widest_state;
    }
    scratch_mark mark = me->stack.top;
    bool is_given = b == me->shared->tree->root && me->shared->division.given;
    bool fits = (is_given ? take_groups(me, b, f, me->shared->division) : form_groups(me, b, f)) &&
                find_pinned(me, b, f) && means_prepare(me, f, b) &&
                (b != me->shared->tree->root || prepare_root(me, b, f));
    scratch_return(&me->stack, mark);
    return fits ? f : NULL;
}

void family_release(family *f) {
    cut_pool_release(&f->cuts);
    pricing_release(f->pricing);
    quantiles_free(f->quantiles);
}

range family_bounds(family *f, const double *point, double *bounds) {
    safe_sum sum = {0};
    for (int g = 0; g < f->groups; g++)
        bounds[g] = f->group[g].floor;
    double total = cut_pool_raise(&f->cuts, point, bounds);
    for (int g = 0; g < f->groups; g++)
        safe_add(&sum, bounds[g]);
    return (range){safe_below(sum), larger(safe_below(sum), total)};
}

void family_fill_copies(const family *f, const block *b, double *y) {
    for (int c = 0, position = b->own.columns; c < b->copies; c++) {
        int k = b->copy_of[c], columns = b->child[k].block->total_columns;
        if (position != f->offset[k])
            memcpy(y + position, y + f->offset[k], (size_t)columns * sizeof(double));
        position += columns;
    }
}

void family_fill_all_copies(const worker *me, const block *b, double *y) {
    for (int k = 0; k < b->children; k++)
        if (b->child[k].block->children > 0)
            family_fill_all_copies(me, b->child[k].block, y + family_of(me, b)->offset[k]);
    family_fill_copies(family_of(me, b), b, y);
}
