/* Path and mixing cuts. From one row or column, a tree of sums grows by following what flows out into the
 * rows that take it in. Each sum says that some supplies cover a demand. A chain of them with rising demands
 * is joined by the pairing of Guan, Ahmed and Nemhauser: along one path that gives the (l,S) inequalities of
 * lot sizing, and across the scenarios below one stock it gives mixing inequalities. */
#include "core/base/random.h"
#include "core/mip/cuts/separator.h"

enum { MOST_SUMS = 64, MOST_SUPPLIES = 256, MOST_SHARES = 2048, LONGEST_ROW = 100, DEEPEST = 24 };

/* What an integer and the flows that it gates, or a flow without a gate, add to the cover of a demand. */
typedef struct {
    double own,
        gated; /* the integer's coefficient with the flows kept, and with their capacities in their place */
    double flow;
} supply_share;

typedef struct {
    int slot;    /* of the variable and its anchor */
    double open; /* the integer's distance, or INFINITY without one */
} supply;

typedef struct {
    int parent, row, depth;
    double weight, demand;
    int first_share, end_share;
    int before; /* in the best chain that ends here */
    double violation;
} demand_sum;

typedef struct {
    separator *separator;
    demand_sum sums[MOST_SUMS];
    supply supplies[MOST_SUPPLIES];
    supply_share shares[MOST_SHARES];
    int supply_of[MOST_SHARES], share_of[MOST_SUPPLIES];
    int sum_count, supply_count, share_count;
    supply_share chains[(MOST_SUMS + 1) * MOST_SUPPLIES]; /* the empty chain's, then each sum's best */
    cut_term paired[MOST_SHARES];
    int paired_count;
} sum_tree;

static void rebuild(sum_tree *tree, int at) {
    sum_clear(&tree->separator->sum);
    for (; at >= 0; at = tree->sums[at].parent)
        aggregate_row(tree->separator, tree->sums[at].row, tree->sums[at].weight);
}

/* The gate of a supply, unless it is wide open and the flow near its capacity. */
static const moving_bound *gate_of_supply(const separator *me, int variable) {
    const moving_bound *gate = anchors_gate(me, variable);
    const variable_view *v = &me->view[variable];
    return gate && (fraction_of(&me->view[gate->on]) > CUT_TIGHT || nearer_bound(v) == FROM_LOWER) ? gate
                                                                                                   : NULL;
}

/* A fractional integer counts as a supply, and a row's slack is given up. */
static anchor plain_anchor(const separator *me, int variable, double coefficient) {
    const variable_view *v = &me->view[variable];
    bool is_row = variable >= me->form->columns;
    if (is_row || fraction_of(v) > CUT_TIGHT) {
        bool from_upper = (coefficient > 0) != is_row;
        if (isfinite(from_upper ? v->upper : v->lower))
            return from_upper ? FROM_UPPER : FROM_LOWER;
    }
    return nearer_bound(v);
}

static int slot_of_gate(const moving_bound *gate) {
    return ANCHOR_KINDS * gate->on + (gate->slope > 0 ? FROM_LOWER : FROM_UPPER);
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
        if (k < me->form->columns && !v->integer && (rate < 0 || isinf(bound)) &&
            fabs(rate) * distance > largest) {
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

/* Adds a sum for each row that can cancel this coefficient of the column. */
static void branch(sum_tree *tree, int parent, int column, double coefficient) {
    separator *me = tree->separator;
    const formulation *form = me->form;
    const sparse *columns = &form->by_column;
    int length = sparse_length(columns, column),
        first = (int)(random_next(&me->random) % (uint64_t)(length + 1));
    for (int step = 0;
         step < length && tree->sum_count < me->given.parameters->mixed_sums && tree->sum_count < MOST_SUMS;
         step++) {
        int e = columns->start[column] + (first + step) % length, i = columns->index[e];
        int entries = sparse_length(&form->by_row, i);
        double weight = -coefficient / columns->value[e];
        if (me->sum.listed[form->columns + i] ||
            isinf(weight > 0 ? form->row_upper[i] : form->row_lower[i]) || entries > LONGEST_ROW ||
            fabs(weight) > 1e4 || fabs(weight) < 1e-4)
            continue;
        int depth = parent < 0 ? 0 : tree->sums[parent].depth + 1;
        tree->sums[tree->sum_count++] = (demand_sum){parent, i, depth, .weight = weight};
    }
}

static void grow(sum_tree *tree) {
    separator *me = tree->separator;
    tree->supply_count = tree->share_count = 0;
    for (int at = 0; at < tree->sum_count; at++) {
        int outflow = -1;
        rebuild(tree, at);
        if (!read_sum(tree, &tree->sums[at], &outflow))
            tree->sum_count = at;
        else if (outflow >= 0 && tree->sums[at].depth < DEEPEST)
            branch(tree, at, outflow, me->sum.value[outflow]);
    }
    sum_clear(&me->sum);
}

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
    return tree->chains + (size_t)(last + 1) * (size_t)tree->supply_count;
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
    memset(tree->chains, 0, size);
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
    tree->separator->work += tree->paired_count;
    for (cut_term *known = tree->paired; known < tree->paired + tree->paired_count; known++)
        if (known->variable == term->variable && known->anchor == term->anchor)
            return known;
    if (tree->paired_count == MOST_SHARES || tree->paired_count == 2 * tree->separator->capacity)
        return NULL;
    tree->paired[tree->paired_count] =
        (cut_term){0, term->distance, term->range, 0, term->variable, term->anchor, term->integer};
    return &tree->paired[tree->paired_count++];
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
    tree->paired_count = 0;
    while (count--) {
        rebuild(tree, chain[count]);
        choose_anchors(tree, chain_of(tree, last));
        if (!aggregate_measure(me, 1) || -base->side <= demand)
            continue;
        if (!pair_with_base(tree, demand))
            return;
        demand = -base->side;
        leeway += base->leeway;
    }
    memcpy(base->terms, tree->paired, (size_t)tree->paired_count * sizeof *base->terms);
    *base = (cut_base){base->terms, tree->paired_count, 0, -demand, -demand, leeway, 1, base->work};
    aggregate_keep_cut(me, COUNT_MIXING_CUTS);
}

static void cut_tree(sum_tree *tree) {
    separator *me = tree->separator;
    grow(tree);
    bool has_fraction = false;
    for (int k = 0; k < tree->supply_count; k++)
        has_fraction |= fraction_of(&me->view[tree->supplies[k].slot / ANCHOR_KINDS]) > CUT_TIGHT;
    int last = has_fraction ? find_best_chain(tree) : -1;
    if (last >= 0)
        keep_chain(tree, last);
    for (int k = 0; k < tree->supply_count; k++)
        me->slots[tree->supplies[k].slot] = -1;
    sum_clear(&me->sum);
    tree->sum_count = 0;
}

static bool has_continuous_column(const formulation *form, int row) {
    for (int e = form->by_row.start[row]; e < form->by_row.start[row + 1]; e++)
        if (!form->integer[form->by_row.index[e]])
            return true;
    return false;
}

static void start_from_row(sum_tree *tree, int row) {
    const formulation *form = tree->separator->form;
    if (sparse_length(&form->by_row, row) > LONGEST_ROW || !has_continuous_column(form, row) ||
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
    if (form->integer[column] || sparse_length(&form->by_column, column) < 3 ||
        anchors_gate(tree->separator, column))
        return;
    branch(tree, -1, column, 1);
    if (tree->sum_count > 1)
        cut_tree(tree);
    tree->sum_count = 0;
}

void separate_mixing(separator *me, int64_t most_work) {
    sum_tree *tree = malloc(sizeof *tree);
    if (!separator_fits(me, tree != NULL))
        return;
    tree->separator = me;
    tree->sum_count = 0;
    int columns = me->form->columns, starts = columns + me->form->rows;
    int first = (int)(random_next(&me->random) % (uint64_t)starts);
    for (int step = 0; step < starts && me->work < most_work; step++) {
        int k = (first + step) % starts;
        if (k < columns)
            start_from_column(tree, k);
        else
            start_from_row(tree, k - columns);
    }
    free(tree);
}
