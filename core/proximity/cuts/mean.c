/* Leaves that differ only in their rows' sides cost together at least as much as their mean, by Jensen's
 * inequality. One LP then gives a cut on thousands of scenarios, and often spares the sweep. */
#include "core/proximity/cuts/variable_bounds.h"
#include "core/proximity/search.h"

enum { MOST_LIFTS_IN_A_ROW = 1000, OWN_PART = 4 };

static bool see_alike(const child *first, const child *other, int row) {
    tie a = first->block->row_tie[row], b = other->block->row_tie[row];
    return a.coordinate == b.coordinate &&
           (a.coordinate < 0 ||
            (a.factor == b.factor && first->link[a.coordinate] == other->link[a.coordinate]));
}

/* The mean leaves out the rows in which each child sees a link of its own, such as its excuse from a chance
 * constraint. It is of use only while they are few. */
static bool see_nearly_alike(const child *first, const child *other) {
    int own_links = 0, states = first->block->states;
    for (int c = 0; c < states; c++)
        own_links += first->link[c] != other->link[c];
    if (own_links == 0)
        return first->block->row_tie == other->block->row_tie;
    int own_rows = 0;
    for (int i = 0; i < first->block->own.rows; i++)
        own_rows += !see_alike(first, other, i);
    return OWN_PART * own_links <= states && 2 * own_rows <= first->block->own.rows;
}

static bool differ_only_in_sides(const child *first, const child *other) {
    const block *a = first->block, *b = other->block;
    const program *p = &a->own, *q = &b->own;
    return b->children == 0 && p->rows == q->rows && p->columns == q->columns && p->start == q->start &&
           p->index == q->index && p->value == q->value && p->cost == q->cost && p->lower == q->lower &&
           p->upper == q->upper && a->states == b->states && see_nearly_alike(first, other);
}

/* Rounded outward, so that the mean stays a relaxation. */
static double mean_side(const block *b, const int *member, int count, int row, int outward, double weight) {
    safe_sum sum = {0};
    bool all_equal = true;
    double first = 0;
    for (int k = 0; k < count; k++) {
        const child *kid = &b->child[member[k]];
        double side = (outward < 0 ? kid->block->own.row_lower : kid->block->own.row_upper)[row];
        if (!isfinite(side) || !see_alike(&b->child[member[0]], kid, row))
            return outward < 0 ? -INFINITY : INFINITY;
        first = k == 0 ? side : first;
        all_equal &= side == first;
        safe_add_product(&sum, kid->weight, side);
    }
    sum.error += 2 * DBL_EPSILON * fabs(sum.high); /* for the weight and the division */
    return all_equal ? first : (outward < 0 ? safe_below(sum) : safe_above(sum)) / weight;
}

static const child *mean_of(worker *me, const block *b, const int *member, int count) {
    scratch *memory = &me->lasting;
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
    leaf->id = me->shared->records++;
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

size_t means_at_most(const block *b) {
    return b->children < 2 ? 0 : 1 + (size_t)b->children / 2;
}

bool means_prepare(worker *me, family *f, const block *b) {
    if (b->children >= me->parameters->mean_from)
        f->mean = mean_of(me, b, f->member, b->children);
    for (int g = 0; g < f->groups; g++) {
        child_group *group = &f->group[g];
        if (group->end - group->first >= me->parameters->group_mean_from)
            group->mean = mean_of(me, b, f->member + group->first, group->end - group->first);
        f->has_group_means |= group->mean != NULL;
    }
    return !me->lasting.failed;
}

static void take_variable_bounds(worker *me, const block *b, const child *mean, int first, int end) {
    if (mean)
        record_of(me, mean->block)->variable_bounds =
            variable_bounds_mean(me, b, family_of(me, b)->member + first, end - first, mean->weight);
}

void means_take_variable_bounds(worker *me, const block *b) {
    const family *f = family_of(me, b);
    take_variable_bounds(me, b, f->mean, 0, b->children);
    for (const child_group *group = f->group; group < f->group + f->groups; group++)
        take_variable_bounds(me, b, group->mean, group->first, group->end);
}

static bool lifts(master *m, const double *point, scope scope, double wanted) {
    sweep_result r = sweep(m, (sweep_request){point, scope, INFINITY, .wanted = wanted});
    return r.infeasible || r.gain > 0 || halted(m->worker->halt);
}

bool means_lift(master *m, const double *point, double wanted) {
    return (m->family->mean && lifts(m, point, MEAN_OF_ALL, wanted)) ||
           (m->family->has_group_means && lifts(m, point, MEAN_OF_EACH_GROUP, wanted));
}

static bool has_mean(const search *t) {
    return t->family->mean != NULL;
}

static cut_outcome separate_at_fraction(search *t, double wanted) {
    return (cut_outcome){.paid = lifts(t->master, t->master->point, MEAN_OF_ALL, wanted)};
}

static cut_outcome separate_at_candidate(search *t, double wanted) {
    bool paid =
        t->candidate.mean_lifts++ < MOST_LIFTS_IN_A_ROW && means_lift(t->master, t->candidate.x, wanted);
    t->candidate.mean_lifts *= paid;
    return (cut_outcome){.paid = paid};
}

const cut_generator mean_cuts = {AT_FRACTION, has_mean, separate_at_fraction, 0.3, LONGEST_PAUSE, false};
const cut_generator candidate_mean_cuts = {AT_CANDIDATE, NULL, separate_at_candidate, 0.2, 0, false};
