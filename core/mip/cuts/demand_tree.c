#include "core/mip/cuts/demand_tree.h"

enum { DEEPEST = 24 };

void sum_tree_rebuild(sum_tree *tree, int at) {
    sum_clear(&tree->separator->sum);
    for (; at >= 0; at = tree->sums[at].parent)
        aggregate_row(tree->separator, tree->sums[at].row, tree->sums[at].weight);
}

const moving_bound *gate_of_supply(const separator *me, int variable) {
    const moving_bound *gate = gate_of(me, variable);
    const variable_view *v = &me->view[variable];
    return gate && (fraction_of(&me->view[gate->on]) > CUT_TIGHT || nearer_bound(v) == FROM_LOWER) ? gate
                                                                                                   : NULL;
}

anchor plain_anchor(const separator *me, int variable, double coefficient) {
    const variable_view *v = &me->view[variable];
    bool is_row = variable >= me->form->columns;
    if (is_row || (!v->is_flow && fraction_of(v) > CUT_TIGHT)) {
        bool from_upper = (coefficient > 0) != is_row;
        if (isfinite(from_upper ? v->upper : v->lower))
            return from_upper ? FROM_UPPER : FROM_LOWER;
    }
    return nearer_bound(v);
}

/* The share of the sum at hand for this slot, or NULL when the tree is full. */
static supply_share *share_for(sum_tree *tree, const demand_sum *sum, int slot) {
    separator *me = tree->separator;
    if (tree->supply_count == MOST_SUPPLIES || tree->share_count == MOST_SHARES)
        return NULL;
    if (me->slots[slot] < 0) {
        const variable_view *v = &me->view[slot / ANCHOR_KINDS];
        double distance = slot % ANCHOR_KINDS == FROM_UPPER ? v->upper - v->value : v->value - v->lower;
        tree->share_of[tree->supply_count] = -1;
        tree->supplies[tree->supply_count] = (supply){slot, v->integer ? larger(0, distance) : INFINITY};
        me->slots[slot] = tree->supply_count++;
    }
    int k = me->slots[slot];
    if (tree->share_of[k] < sum->first_share) {
        tree->supply_of[tree->share_count] = k;
        tree->shares[tree->share_count] = (supply_share){0};
        tree->share_of[k] = tree->share_count++;
    }
    return &tree->shares[tree->share_of[k]];
}

/* Reads the demand and the shares of the sum at hand, and finds its largest outflow. False when the tree is
 * full. */
static bool read_sum(sum_tree *tree, demand_sum *sum, int *outflow) {
    separator *me = tree->separator;
    double largest = CUT_TIGHT;
    sum->first_share = tree->share_count;
    for (int p = 0; p < me->sum.count; p++) {
        int k = me->sum.list[p];
        const variable_view *v = &me->view[k];
        double coefficient = me->sum.value[k];
        if (coefficient == 0)
            continue;
        const moving_bound *gate = coefficient < 0 ? gate_of_supply(me, k) : NULL;
        anchor from = gate ? FROM_LOWER : plain_anchor(me, k, coefficient);
        double bound = from == FROM_UPPER ? v->upper : v->lower, distance = fabs(v->value - bound);
        double rate = from == FROM_UPPER ? coefficient : -coefficient;
        sum->demand += coefficient * bound;
        if (v->is_flow && (rate < 0 || isinf(bound)) && fabs(rate) * distance > largest) {
            largest = fabs(rate) * distance;
            *outflow = k;
        }
        if (rate < 0 || isinf(bound) || (!gate && distance < CUT_TIGHT))
            continue;
        supply_share *share = share_for(tree, sum, gate ? slot_of_gate(gate) : ANCHOR_KINDS * k + (int)from);
        if (!share)
            return false;
        share->gated += gate ? rate * fabs(gate->slope) : rate;
        if (v->integer && !gate)
            share->own += rate;
        else
            share->flow += rate * distance;
    }
    sum->end_share = tree->share_count;
    me->work += 20 * (int64_t)me->sum.count;
    return true;
}

void sum_tree_branch(sum_tree *tree, int parent, int column, double coefficient) {
    separator *me = tree->separator;
    const formulation *form = me->form;
    const sparse *columns = &form->by_column;
    int length = sparse_length(columns, column), first = separator_draw(me, length);
    for (int step = 0;
         step < length && tree->sum_count < me->given.parameters->mixed_sums && tree->sum_count < MOST_SUMS;
         step++) {
        int e = columns->start[column] + (first + step) % length, i = columns->index[e];
        int entries = sparse_length(&form->by_row, i);
        double weight = -coefficient / columns->value[e];
        if (me->sum.listed[form->columns + i] ||
            isinf(weight > 0 ? form->row_upper[i] : form->row_lower[i]) || entries > LONGEST_SUMMED_ROW ||
            fabs(weight) > 1e4 || fabs(weight) < 1e-4)
            continue;
        int depth = parent < 0 ? 0 : tree->sums[parent].depth + 1;
        tree->sums[tree->sum_count++] = (demand_sum){parent, i, depth, .weight = weight};
    }
}

void sum_tree_grow(sum_tree *tree) {
    separator *me = tree->separator;
    for (int at = 0; at < tree->sum_count; at++) {
        int outflow = -1;
        sum_tree_rebuild(tree, at);
        if (!read_sum(tree, &tree->sums[at], &outflow))
            tree->sum_count = at;
        else if (outflow >= 0 && tree->sums[at].depth < DEEPEST)
            sum_tree_branch(tree, at, outflow, me->sum.value[outflow]);
    }
    sum_clear(&me->sum);
}

void sum_tree_clear(sum_tree *tree) {
    for (int k = 0; k < tree->supply_count; k++)
        tree->separator->slots[tree->supplies[k].slot] = -1;
    sum_clear(&tree->separator->sum);
    tree->sum_count = tree->supply_count = tree->share_count = 0;
}
