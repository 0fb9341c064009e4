#include "core/relaxation/means.h"

#include "core/relaxation/sweep.h"

static bool same_numbers(const void *a, const void *b, size_t bytes) {
    return a == b || bytes == 0 || memcmp(a, b, bytes) == 0;
}

static bool differ_only_in_sides(const child *first, const child *other) {
    const block *a = first->block, *b = other->block;
    const program *p = &a->own, *q = &b->own;
    return b->children == 0 && p->rows == q->rows && p->columns == q->columns && p->start == q->start &&
           p->index == q->index && p->value == q->value && p->cost == q->cost && p->lower == q->lower &&
           p->upper == q->upper && a->row_tie == b->row_tie && a->states == b->states &&
           same_numbers(first->link, other->link, (size_t)a->states * sizeof(int));
}

/* Rounded outward, so that the mean stays a relaxation. */
static double mean_side(const block *b, const int *member, int count, int row, int outward, double weight) {
    safe_sum sum = {0};
    bool all_equal = true;
    double first = 0;
    for (int k = 0; k < count; k++) {
        const child *br = &b->child[member[k]];
        double side = (outward < 0 ? br->block->own.row_lower : br->block->own.row_upper)[row];
        if (!isfinite(side))
            return side;
        first = k == 0 ? side : first;
        all_equal &= side == first;
        safe_add_product(&sum, br->weight, side);
    }
    sum.error += 2 * DBL_EPSILON * fabs(sum.high); /* for the weight and the division */
    return all_equal ? first : (outward < 0 ? safe_below(sum) : safe_above(sum)) / weight;
}

static const child *mean_of(const block *b, const int *member, int count, scratch *memory) {
    const child *first = &b->child[member[0]];
    safe_sum weight = {0};
    for (int k = 0; k < count; k++) {
        if (!differ_only_in_sides(first, &b->child[member[k]]))
            return NULL;
        safe_add(&weight, b->child[member[k]].weight);
    }
    int rows = first->block->own.rows;
    child *mean = SCRATCH(memory, child, 1);
    block *leaf = SCRATCH(memory, block, 1);
    double *lower = SCRATCH(memory, double, rows), *upper = SCRATCH(memory, double, rows);
    if (memory->failed)
        return NULL;
    for (int i = 0; i < rows; i++) {
        lower[i] = mean_side(b, member, count, i, -1, safe_value(weight));
        upper[i] = mean_side(b, member, count, i, 1, safe_value(weight));
    }
    *leaf = *first->block;
    leaf->own.row_lower = lower;
    leaf->own.row_upper = upper;
    *mean = (child){leaf, safe_value(weight), first->link};
    return mean;
}

bool means_cover_all(const block *b, const parameters *parameters) {
    for (int k = 0; k < b->children; k++)
        if (!differ_only_in_sides(&b->child[0], &b->child[k]))
            return false;
    return b->children >= parameters->mean_from;
}

bool means_prepare(cut_pool *cuts, const block *b, const parameters *parameters, scratch *memory) {
    if (b->children >= parameters->mean_from)
        cuts->mean = mean_of(b, cuts->member, b->children, memory);
    for (int g = 0; g < cuts->groups; g++) {
        branch_group *group = &cuts->group[g];
        if (group->end - group->first >= parameters->group_mean_from)
            group->mean = mean_of(b, cuts->member + group->first, group->end - group->first, memory);
        cuts->has_group_means |= group->mean != NULL;
    }
    return !memory->failed;
}

bool means_lift(master *m, const double *point, double wanted) {
    halt *h = m->relaxation->halt;
    if (m->cuts->mean && (sweep_overall_mean(m, point, wanted) || halted(h)))
        return true;
    if (!m->cuts->has_group_means)
        return false;
    sweep_result r =
        sweep(m, &(sweep_request){.point = point, .enough = INFINITY, .means = true, .wanted = wanted});
    return r.infeasible || r.gain > 0 || halted(h);
}
