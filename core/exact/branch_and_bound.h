/* Branch and bound in which no tolerance decides: a node is closed by a proven bound, or by a point that
 * is whole in rational numbers. */
#ifndef PROXILP_EXACT_BRANCH_AND_BOUND_H
#define PROXILP_EXACT_BRANCH_AND_BOUND_H

#include "core/exact/flat_incumbent.h"
#include "core/exact/proven_lp.h"

typedef struct exact_search exact_search;

typedef struct {
    /* The last fractional column from this one on is branched on; at -1, pseudocosts choose among all. */
    int ordered_from;
    /* Called when those columns are exactly whole, but the rounded point did not close the node. It may
     * change the relaxation's bounds. Returns VERDICT_OPTIMAL when it has offered the node's best point. */
    verdict (*complete)(void *context);
    void *context;
} exact_search_rule;

/* The relaxation must be bounded, and its first columns the incumbent's. Its present bounds are the root's.
 */
exact_search *exact_search_new(proven_lp *lp, flat_incumbent *incumbent, exact_search_rule rule);
void exact_search_free(exact_search *tree);

/* Continues for at most `nodes` nodes. VERDICT_OPTIMAL when nothing within the incumbent's target is left,
 * and VERDICT_OPEN when the nodes are spent or `complete` says so. */
verdict exact_search_run(exact_search *tree, int64_t nodes);

#endif
