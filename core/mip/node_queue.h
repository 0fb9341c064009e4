/* The open nodes of a search, best bound first. A node's bounds are a chain of changes, which it shares
 * with its relatives. */
#ifndef PROXILP_MIP_NODE_QUEUE_H
#define PROXILP_MIP_NODE_QUEUE_H

#include "core/base/heap.h"

typedef struct {
    double lower, upper;
    int column, previous, references;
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
} node_queue;

void node_queue_reset(node_queue *queue, int basis_size);
void node_queue_release(node_queue *queue);
bool node_queue_push(node_queue *queue, open_node node);
open_node node_queue_pop(node_queue *queue);

/* Adds a change to the chain, whose reference passes to the new end. False without memory. */
bool node_queue_extend(node_queue *queue, int *chain, int column, double lower, double upper);
void node_queue_share(node_queue *queue, int chain);
void node_queue_drop(node_queue *queue, int chain);

/* A slot in `bases`, or -1 when their memory is spent, which costs only time. */
int node_queue_take_basis(node_queue *queue);
void node_queue_return_basis(node_queue *queue, int slot);

#endif
