/* Branch and bound in which no tolerance decides: a node is closed by a proven bound, or by a point that
 * is whole in rational numbers. */
#ifndef PROXILP_DIRECT_BRANCHING_H
#define PROXILP_DIRECT_BRANCHING_H

#include "core/direct/proven_lp.h"
#include "core/direct/record.h"

typedef struct branching branching;

typedef struct {
    /* The last fractional column from this one on is branched on; at -1, pseudocosts choose among all. */
    int ordered_from;
    /* Called when those columns are exactly whole, but the rounded point did not close the node. It may
     * change the relaxation's bounds. Returns VERDICT_OPTIMAL when it has offered the node's best point. */
    verdict (*complete)(void *context);
    void *context;
} branching_rule;

/* The relaxation must be bounded, and its first columns the record's. Its present bounds are the root's. */
branching *branching_new(proven_lp *lp, record *record, branching_rule rule);
void branching_free(branching *tree);

/* Continues for at most `nodes` nodes. VERDICT_OPTIMAL when nothing within the record's target is left, and
 * VERDICT_CUTOFF when the nodes are spent or `complete` says so. */
verdict branching_run(branching *tree, int64_t nodes);

#endif
