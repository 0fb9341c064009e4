#include "core/relaxation/cuts.h"

#include "core/relaxation/grouping.h"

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

    int *numbers = SCRATCH(memory, int, 2 * (size_t)b->branches);
    if (memory->failed)
        return NULL;
    *cuts = (cut_pool){.member = numbers, .offset = numbers + b->branches};
    place_branches(cuts, b);
    return group_branches(cuts, b, floors, groups_allowed, memory) ? cuts : NULL;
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
