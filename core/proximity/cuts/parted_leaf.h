/* A leaf parted into its rows. Each row has its own copy of its columns, and a share of their costs, so that
 * the leaf costs at least the sum of its rows, each of which sees one link. Subgradient steps move the shares
 * until the copies agree. */
#ifndef PROXILP_PROXIMITY_CUTS_PARTED_LEAF_H
#define PROXILP_PROXIMITY_CUTS_PARTED_LEAF_H

#include "core/proximity/evaluator.h"

enum { MOST_LINK_VALUES = 128 };

/* The values that a link may take, their place in a table of all links, and the two between which the point
 * lies: `share` of the way from the first to the second. */
typedef struct {
    double first;
    int count, place;
    int corner[2];
    double share;
} link_span;

typedef struct {
    double *price;         /* by entry; NULL until it is started */
    double *excess;        /* of the row's copy over the others, averaged over the last steps */
    double *lower, *upper; /* by column, as far as some optimum needs */
    double scale;          /* of the price of a unit of activity */
} parted_leaf;

/* A bound on the cost of some children is the constant, and an entry of the table for each link. */
typedef struct {
    double *table;
    safe_sum constant;
    double promise; /* what a step of 1 would gain, if the bound were linear in the shares */
} parted_sums;

/* Starts the shares from the relaxation's duals at the visit's state. False when the leaf cannot be parted.
 */
bool parted_leaf_start(parted_leaf *leaf, const visit *v, const link_span *links);
/* Adds the child to the sums. Then moves the shares by `step`, towards the point. False as above. */
bool parted_leaf_tabulate(parted_leaf *leaf, const visit *v, const link_span *links, double step,
                          parted_sums *sums);

#endif
