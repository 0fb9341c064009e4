/* The open nodes of a search, best bound first. A node's bounds are a chain of changes, which it shares
 * with its relatives. */
#ifndef PROXILP_KERNEL_FRONTIER_H
#define PROXILP_KERNEL_FRONTIER_H

#include "core/kernel/grow.h"

#include <stdint.h>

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
    open_node *heap;
    int count, capacity;
    bound_change *changes;
    int change_count, change_capacity, free_change;
    uint8_t *bases;
    int basis_size, basis_bytes, basis_capacity, free_basis;
} frontier;

void frontier_reset(frontier *frontier, int basis_size);
void frontier_release(frontier *frontier);
bool frontier_push(frontier *frontier, open_node node);
open_node frontier_pop(frontier *frontier);

/* Adds a change to the chain, whose reference passes to the new end. False without memory. */
bool frontier_extend(frontier *frontier, int *chain, int column, double lower, double upper);
void frontier_share(frontier *frontier, int chain);
void frontier_drop(frontier *frontier, int chain);

/* A slot in `bases`, or -1 when their memory is spent, which costs only time. */
int frontier_take_basis(frontier *frontier);
void frontier_return_basis(frontier *frontier, int slot);

#endif
