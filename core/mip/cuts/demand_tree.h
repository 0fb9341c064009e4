/* From one row or column, a tree of sums grows by following what flows out into the rows that take it in.
 * Each sum says that some supplies cover a demand. The numbers here only guide the choice of a mixing cut. */
#ifndef PROXILP_MIP_CUTS_DEMAND_TREE_H
#define PROXILP_MIP_CUTS_DEMAND_TREE_H

#include "core/mip/cuts/separator.h"

enum { MOST_SUMS = 64, MOST_SUPPLIES = 256, MOST_SHARES = 1024, LONGEST_SUMMED_ROW = 100 };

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
    LIST(supply_share) chains; /* the empty chain's shares, then those of each sum's best */
    LIST(cut_term) paired;
} sum_tree;

static inline int slot_of_gate(const moving_bound *gate) {
    return ANCHOR_KINDS * gate->on + (gate->slope > 0 ? FROM_LOWER : FROM_UPPER);
}

/* The gate of a supply, unless it is wide open and the flow near its capacity. */
const moving_bound *gate_of_supply(const separator *me, int variable);
/* The anchor of a variable without its gate: a fractional integer counts as a supply, and a row's slack is
 * given up. */
anchor plain_anchor(const separator *me, int variable, double coefficient);

/* Adds a sum below `parent`, or a root for -1, for each row that can cancel this coefficient of the column.
 */
void sum_tree_branch(sum_tree *tree, int parent, int column, double coefficient);
/* Grows the tree from its roots. The separator's slots then number the supplies, until the tree is cleared.
 */
void sum_tree_grow(sum_tree *tree);
/* Makes this sum the separator's. */
void sum_tree_rebuild(sum_tree *tree, int at);
void sum_tree_clear(sum_tree *tree);

#endif
