/* Path and mixing cuts. A chain of sums with rising demands is joined by the pairing of Guan, Ahmed and
 * Nemhauser: along one path that gives the (l,S) inequalities of lot sizing, and across the scenarios below
 * one stock it gives mixing inequalities. */
#include "core/mip/cuts/demand_tree.h"

static double paired_coefficient(double earlier, double later, double rise) {
    return smaller(earlier + rise, larger(earlier, later));
}

static inline supply_share pair_shares(supply_share earlier, supply_share later, double rise) {
    return (supply_share){paired_coefficient(earlier.own, later.own, rise),
                          paired_coefficient(earlier.gated, later.gated, rise),
                          larger(earlier.flow, later.flow)};
}

static inline double cover_of(supply_share share, double open) {
    return isinf(open) ? share.flow : smaller(share.own * open + share.flow, share.gated * open);
}

static supply_share *chain_of(sum_tree *tree, int last) {
    return tree->chains.at + (size_t)(last + 1) * (size_t)tree->supply_count;
}

static double demand_of(const sum_tree *tree, int at) {
    return at < 0 ? 0 : tree->sums[at].demand;
}

/* Of the best chain that ends at `last`, continued by this sum. */
static double violation_after(sum_tree *tree, int last, const demand_sum *sum) {
    const supply_share *chain = chain_of(tree, last);
    double rise = sum->demand - demand_of(tree, last),
           violation = rise + (last < 0 ? 0 : tree->sums[last].violation);
    for (int s = sum->first_share; s < sum->end_share; s++) {
        supply_share earlier = chain[tree->supply_of[s]];
        double open = tree->supplies[tree->supply_of[s]].open;
        violation -= cover_of(pair_shares(earlier, tree->shares[s], rise), open) - cover_of(earlier, open);
    }
    tree->separator->work += 4 * (int64_t)(sum->end_share - sum->first_share + 2);
    return rise > CUT_TIGHT ? violation : -INFINITY;
}

static int sort_by_demand(const sum_tree *tree, int *order) {
    int count = 0;
    for (int at = 0; at < tree->sum_count; at++) {
        double demand = tree->sums[at].demand;
        if (!(demand > 10 * CUT_TIGHT && demand < INFINITY))
            continue;
        int place = count++;
        for (; place && tree->sums[order[place - 1]].demand > demand; place--)
            order[place] = order[place - 1];
        order[place] = at;
    }
    return count;
}

/* Dynamic programming, which is exact along a path and across one stock. Returns the last sum of the chain.
 */
static int find_best_chain(sum_tree *tree) {
    int order[MOST_SUMS], count = sort_by_demand(tree, order), best = -1;
    size_t size = (size_t)tree->supply_count * sizeof(supply_share);
    memset(tree->chains.at, 0, size);
    for (int k = 0; k < count; k++) {
        demand_sum *sum = &tree->sums[order[k]];
        sum->before = -1;
        sum->violation = violation_after(tree, -1, sum);
        for (int earlier = 0; earlier < k; earlier++) {
            double violation = violation_after(tree, order[earlier], sum);
            sum->before = violation > sum->violation + CUT_TIGHT ? order[earlier] : sum->before;
            sum->violation = sum->before == order[earlier] ? violation : sum->violation;
        }
        supply_share *chain = memcpy(chain_of(tree, order[k]), chain_of(tree, sum->before), size);
        for (int s = sum->first_share; s < sum->end_share; s++)
            chain[tree->supply_of[s]] = pair_shares(chain[tree->supply_of[s]], tree->shares[s],
                                                    sum->demand - demand_of(tree, sum->before));
        tree->separator->work += tree->supply_count;
        if (sum->violation > (best < 0 ? 1e-4 * sum->demand : tree->sums[best].violation + CUT_TIGHT))
            best = order[k];
    }
    return best;
}

/* Chooses the anchors that the best chain assumes. */
static void choose_anchors(sum_tree *tree, const supply_share *chain) {
    separator *me = tree->separator;
    int count = me->sum.count;
    for (int p = 0; p < count; p++)
        me->view[me->sum.list[p]].chosen = plain_anchor(me, me->sum.list[p], me->sum.value[me->sum.list[p]]);
    for (int p = 0; p < count; p++) {
        int j = me->sum.list[p];
        const moving_bound *gate = me->sum.value[j] < 0 ? gate_of_supply(me, j) : NULL;
        int k = gate ? me->slots[slot_of_gate(gate)] : -1;
        if (k < 0)
            continue;
        double open = tree->supplies[k].open;
        bool uses_gate = chain[k].gated * open <= chain[k].own * open + chain[k].flow + CUT_TIGHT;
        me->view[j].chosen = uses_gate ? FROM_VARIABLE_UPPER : FROM_LOWER;
        if (uses_gate) {
            sum_add(&me->sum, gate->on, 0);
            me->view[gate->on].chosen = (uint8_t)(slot_of_gate(gate) % ANCHOR_KINDS);
        }
    }
}

static cut_term *paired_term(sum_tree *tree, const cut_term *term) {
    separator *me = tree->separator;
    me->work += tree->paired.count;
    for (int k = 0; k < tree->paired.count; k++)
        if (tree->paired.at[k].variable == term->variable && tree->paired.at[k].anchor == term->anchor)
            return &tree->paired.at[k];
    cut_term fresh = {0, term->distance, term->range, 0, term->variable, term->anchor, term->integer};
    if (tree->paired.count == 2 * me->capacity || !separator_fits(me, LIST_PUSH(tree->paired, fresh)))
        return NULL;
    return &tree->paired.at[tree->paired.count - 1];
}

/* Pairs the inequality so far, whose demand is `demand`, with the base. An integer that is at least 1 makes
 * up for the whole rise in demand, so it needs no more than that; where no such integer is, the base itself
 * holds. */
static bool pair_with_base(sum_tree *tree, double demand) {
    const cut_base *base = &tree->separator->base;
    double rise = sum_above(-base->side, -demand);
    for (const cut_term *term = base->terms; term < base->terms + base->count; term++) {
        if (term->coefficient >= 0)
            continue;
        cut_term *paired = paired_term(tree, term);
        if (!paired)
            return false;
        double needed = larger(-paired->cut, -term->coefficient);
        paired->cut = -(term->integer ? smaller(sum_above(-paired->cut, rise), needed) : needed);
    }
    return true;
}

static void keep_chain(sum_tree *tree, int last) {
    separator *me = tree->separator;
    cut_base *base = &me->base;
    int chain[MOST_SUMS], count = 0;
    for (int at = last; at >= 0; at = tree->sums[at].before)
        chain[count++] = at;
    double demand = 0, leeway = 0;
    tree->paired.count = 0;
    while (count--) {
        sum_tree_rebuild(tree, chain[count]);
        choose_anchors(tree, chain_of(tree, last));
        if (!aggregate_measure(me, 1) || -base->side <= demand)
            continue;
        if (!pair_with_base(tree, demand))
            return;
        demand = -base->side;
        leeway += base->leeway;
    }
    for (int k = 0; k < tree->paired.count; k++)
        base->terms[k] = tree->paired.at[k];
    *base = (cut_base){base->terms, tree->paired.count, 0, -demand, -demand, leeway, 1, base->work};
    aggregate_keep_cut(me, COUNT_MIXING_CUTS);
}

static void cut_tree(sum_tree *tree) {
    separator *me = tree->separator;
    sum_tree_grow(tree);
    bool has_fraction = false;
    for (int k = 0; k < tree->supply_count; k++)
        has_fraction |= fraction_of(&me->view[tree->supplies[k].slot / ANCHOR_KINDS]) > CUT_TIGHT;
    int shares = (tree->sum_count + 1) * tree->supply_count;
    int last =
        has_fraction && separator_fits(me, LIST_RESERVE(tree->chains, shares)) ? find_best_chain(tree) : -1;
    if (last >= 0)
        keep_chain(tree, last);
    sum_tree_clear(tree);
}

static bool has_flow(const separator *me, int row) {
    const sparse *rows = &me->form->by_row;
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++)
        if (me->view[rows->index[e]].is_flow)
            return true;
    return false;
}

static void start_from_row(sum_tree *tree, int row) {
    const formulation *form = tree->separator->form;
    if (sparse_length(&form->by_row, row) > LONGEST_SUMMED_ROW || !has_flow(tree->separator, row) ||
        nearer_distance(row_view(tree->separator, row)) > CUT_TIGHT)
        return;
    for (int sign = -1; sign <= 1; sign += 2)
        if (isfinite(sign > 0 ? form->row_upper[row] : form->row_lower[row])) {
            tree->sums[tree->sum_count++] = (demand_sum){-1, row, .weight = sign};
            cut_tree(tree);
        }
}

/* A stock that several rows draw on. */
static void start_from_column(sum_tree *tree, int column) {
    const formulation *form = tree->separator->form;
    if (!tree->separator->view[column].is_flow || sparse_length(&form->by_column, column) < 3 ||
        gate_of(tree->separator, column))
        return;
    sum_tree_branch(tree, -1, column, 1);
    if (tree->sum_count > 1)
        cut_tree(tree);
    tree->sum_count = 0;
}

void separate_mixing(separator *me, int64_t most_work) {
    int columns = me->form->columns, starts = columns + me->form->rows;
    bool has_flows = false;
    for (int j = 0; j < columns; j++)
        has_flows |= me->view[j].is_flow;
    sum_tree *tree = has_flows ? calloc(1, sizeof *tree) : NULL;
    if (!has_flows || !separator_fits(me, tree != NULL))
        return;
    tree->separator = me;
    for (int step = 0, first = separator_draw(me, starts); step < starts && me->work < most_work; step++) {
        int k = (first + step) % starts;
        if (k < columns)
            start_from_column(tree, k);
        else
            start_from_row(tree, k - columns);
    }
    void *arrays[] = {tree->chains.at, tree->paired.at, tree};
    FREE_ALL(arrays);
}
