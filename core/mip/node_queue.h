/* The open nodes of a search, best bound first. A node's bounds are a chain of changes, which it shares
 * with its relatives. */
#ifndef PROXILP_MIP_NODE_QUEUE_H
#define PROXILP_MIP_NODE_QUEUE_H

#include "core/base/heap.h"
#include "core/mip/formulation.h"

typedef struct {
    double lower, upper;
    int column, previous, references;
    int length; /* of the chain that ends here */
    bool is_branching;
} bound_change;

typedef struct {
    double bound;
    double parent_value, distance; /* of the parent's relaxation; the signed move that the branching asks */
    int column;                    /* branched on, or -1 */
    int changes;                   /* the last of its chain, or -1 */
    int basis;                     /* its slot, or -1 */
    int depth;
} open_node;

typedef struct {
    heap order; /* of places in `nodes` */
    LIST(open_node) nodes;
    LIST(bound_change) changes;
    LIST(uint8_t) bases;
    int free_node, free_change, free_basis; /* each heads a chain of unused places, or is -1 */
    int basis_size;
    int most_tight_cuts;    /* that a saved basis has room for */
    LIST(uint8_t) statuses; /* a basis as the lp has it */
} node_queue;

void node_queue_reset(node_queue *queue, const formulation *form, int most_tight_cuts);
void node_queue_release(node_queue *queue);
bool node_queue_push(node_queue *queue, open_node node);
open_node node_queue_pop(node_queue *queue);

/* Adds a change to the chain, whose reference passes to the new end. False without memory. */
bool node_queue_extend(node_queue *queue, int *chain, bound_change change);
void node_queue_share(node_queue *queue, int chain);
void node_queue_drop(node_queue *queue, int chain);

/* Returns a slot in `bases`, or -1 when their memory is spent, which costs only time. */
int node_queue_save_basis(node_queue *queue, const formulation *form, const lp *lp);
/* Cuts may have come and gone since. The new ones are basic. */
void node_queue_load_basis(node_queue *queue, int slot, const formulation *form, lp *lp);
void node_queue_return_basis(node_queue *queue, int slot);

#endif
