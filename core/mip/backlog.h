/* The open nodes of a search, best bound first. A node's bounds are a chain of changes, which it shares
 * with its relatives. */
#ifndef PROXILP_MIP_BACKLOG_H
#define PROXILP_MIP_BACKLOG_H

#include "core/base/grow.h"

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
} backlog;

void backlog_reset(backlog *backlog, int basis_size);
void backlog_release(backlog *backlog);
bool backlog_push(backlog *backlog, open_node node);
open_node backlog_pop(backlog *backlog);

/* Adds a change to the chain, whose reference passes to the new end. False without memory. */
bool backlog_extend(backlog *backlog, int *chain, int column, double lower, double upper);
void backlog_share(backlog *backlog, int chain);
void backlog_drop(backlog *backlog, int chain);

/* A slot in `bases`, or -1 when their memory is spent, which costs only time. */
int backlog_take_basis(backlog *backlog);
void backlog_return_basis(backlog *backlog, int slot);

#endif
