/* How a window is divided over continuous links. A child's value is a step function of such a link, so
 * bisection would never close. The split goes where the point found over the window stops fitting, with
 * the side open on which it does not. */
#include "core/proximity/fit.h"
#include "core/proximity/search.h"

/* No window is divided below this relative width. */
#define NARROWEST 1e-12
/* From so many links in dispute for each of their columns, a column is split first. */
enum { LINKS_PER_COLUMN = 2 };

/* A window answer that does not fit the candidate. */
typedef struct {
    int side; /* twice the link; plus one when the candidate is too high */
    int child, coordinate;
    double at, weight;
} misfit;

typedef struct {
    misfit *at;
    int count, capacity;
    double discrete_weight; /* of misfits on links that take discrete values */
} misfit_list;

static bool collect_misfits(const search *t, misfit_list *found) {
    const block *b = t->block;
    for (int k = 0; k < b->children; k++) {
        const child *kid = &b->child[k];
        double over_window = kid->block->has_integer ? t->children.window_value[k] : 0,
               scale = 1 + fabs(over_window);
        if (!kid->block->has_integer || t->children.value[k].upper <= over_window + 1e-12 * scale)
            continue;
        double rise = larger(1e-9 * scale, smaller(t->children.value[k].lower - over_window, 1e3 * scale));
        const range *need = t->children.need + t->children.first[k];
        for (int c = 0; c < kid->block->states; c++) {
            int l = kid->link[c];
            bool low = t->candidate.links[l] < need[c].lower;
            bool high = t->candidate.links[l] > need[c].upper;
            misfit m = {2 * l + !low, k, c, low ? need[c].lower : need[c].upper, kid->weight * rise};
            if (!low && !high)
                continue;
            if (b->link_kind[l] != STATE_CONTINUOUS)
                found->discrete_weight += m.weight;
            else if (isfinite(m.at) && !LIST_PUSH(*found, m))
                return false;
        }
    }
    return true;
}

/* The weighted median, by selection: sorting would cost more than the sweep did. */
static misfit median(misfit *items, int count, double half) {
    for (;;) {
        misfit pivot = items[count / 2];
        int less = 0, end = count;
        double below = 0, equal = 0;
        for (int k = 0; k < end;) {
            misfit m = items[k];
            if (m.at > pivot.at) {
                items[k] = items[--end];
                items[end] = m;
                continue;
            }
            *(m.at < pivot.at ? &below : &equal) += m.weight;
            if (m.at < pivot.at) {
                items[k] = items[less];
                items[less++] = m;
            }
            k++;
        }
        if (half < below && less > 0) {
            count = less;
        } else if (half <= below + equal || end == count) {
            return pivot;
        } else {
            half -= below + equal;
            items += end;
            count -= end;
        }
    }
}

/* An open end stays this far from its step: enough that the point which needs the step no longer fits,
 * yet so little that any state in between fits one side within the tolerance. */
static double open_end(search *t, const misfit *m) {
    const block *leaf = t->block->child[m->child].block;
    const block *flat = leaf->children > 0 ? subtree_as_leaf(t->worker, leaf) : NULL;
    leaf = flat ? flat : leaf;
    double steepest = 0;
    for (int i = 0; i < leaf->own.rows; i++)
        if (leaf->row_tie[i].coordinate == m->coordinate)
            steepest = larger(steepest, fabs(leaf->row_tie[i].factor));
    return 1.5 * side_noise(leaf, 0) / (steepest > 0 ? steepest : 1) + 2 * ROUNDING * fabs(m->at);
}

/* With continuous columns a child's point merely follows the window's edge, and marks no step. Both parts
 * then stay closed: a state that is feasible all alone could lie in any gap between them. */
static bool split_gradually(search *t, int dimension, double value, double at, bool low) {
    range within = {t->window.lower[dimension], t->window.upper[dimension]};
    double to_edge = low ? within.upper - at : at - within.lower, way = fabs(at - value);
    if (way <= NARROWEST * (1 + fabs(at)))
        return false;
    at = to_edge > way / 16 ? at : (at + value) / 2;
    branch_in_two(t, dimension, at, at, low);
    return true;
}

static bool split_link(search *t, misfit_list *found, int side, double weight) {
    int count = 0, link = side / 2, dimension = t->block->own.columns + link;
    for (int k = 0; k < found->count; k++)
        if (found->at[k].side == side)
            found->at[count++] = found->at[k];
    misfit m = median(found->at, count, weight / 2);
    bool low = side % 2 == 0;
    double at = larger(t->window.lower[dimension], smaller(t->window.upper[dimension], m.at));
    if (t->block->child[m.child].block->has_continuous)
        return split_gradually(t, dimension, t->candidate.links[link], at, low);
    /* A need outside the window shows that the leaf's tolerance is at least that wide. */
    double gap = larger(open_end(t, &m), fabs(m.at - at));
    /* A state between the two parts belongs to the nearer one. */
    master_set_link_leeway(t->master, link, t->block->own.leeway > 0 ? 0.51 * gap : 0);
    branch_in_two(t, dimension, low ? at - gap : at, low ? at : at + gap, low);
    return true;
}

static bool has_loose_pin(const search *t) {
    for (int k = 0; k < t->family->pinned_count; k++)
        if (t->window.lower[t->family->pinned[k]] < t->window.upper[t->family->pinned[k]])
            return true;
    return false;
}

/* Where many links in few columns are in dispute, a split of one link narrows no other, but a split of
 * a column narrows them all. */
static bool split_column(search *t, const double *weight, double *score, int links_per_column) {
    const block *b = t->block;
    int disputed = 0, columns = 0, chosen = NONE;
    memset(score, 0, (size_t)b->own.columns * sizeof(double));
    for (int l = 0; l < b->links; l++) {
        double both = weight[2 * (size_t)l] + weight[2 * (size_t)l + 1];
        disputed += both > 0;
        for (int e = b->link_start[l]; both > 0 && e < b->link_start[l + 1]; e++)
            score[b->link_index[e]] += both * fabs(b->link_value[e]);
    }
    for (int j = 0; j < b->own.columns; j++) {
        double width = smaller(t->window.upper[j] - t->window.lower[j], 4 * (1 + fabs(t->candidate.x[j])));
        columns += score[j] > 0;
        score[j] *= width > TOLERANCE_CHECK_ABSOLUTE * (1 + fabs(t->candidate.x[j])) ? width : 0;
        chosen = score[j] > (chosen == NONE ? 0 : score[chosen]) ? j : chosen;
    }
    if (chosen == NONE || disputed <= links_per_column * columns)
        return false;
    double value = t->candidate.x[chosen], reach = 1 + fabs(value);
    range within = {t->window.lower[chosen], t->window.upper[chosen]};
    double at = (within.lower + within.upper) / 2;
    if (larger(within.upper - value, value - within.lower) > 4 * reach)
        at = within.upper - value > 4 * reach ? value + reach : value - reach;
    bool integer = b->own.integer[chosen];
    branch_in_two(t, chosen, integer ? round_down(at) : at, integer ? round_down(at) + 1 : at, value > at);
    return true;
}

bool split_where_answers_fail(search *t) {
    const block *b = t->block;
    scratch *stack = &t->worker->stack;
    scratch_mark mark = stack->top;
    double *weight = SCRATCH(stack, double, 2 * (size_t)b->links),
           *score = SCRATCH(stack, double, b->own.columns);
    misfit_list found = {0};
    bool fits = !stack->failed && collect_misfits(t, &found), split = !fits || found.count > 0;
    if (!fits) {
        out_of_memory(t->worker);
    } else if (found.count > 0) {
        memset(weight, 0, 2 * (size_t)b->links * sizeof(double));
        int side = found.at[0].side;
        for (int k = 0; k < found.count; k++) {
            weight[found.at[k].side] += found.at[k].weight;
            side = weight[found.at[k].side] > weight[side] ? found.at[k].side : side;
        }
        split = !(found.discrete_weight >= weight[side] && has_loose_pin(t)) &&
                (split_column(t, weight, score, LINKS_PER_COLUMN) ||
                 split_link(t, &found, side, weight[side]) || split_column(t, weight, score, 0));
    }
    free(found.at);
    scratch_return(stack, mark);
    return split;
}
