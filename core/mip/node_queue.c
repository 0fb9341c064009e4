#include "core/mip/node_queue.h"

enum { MOST_BASIS_BYTES = 32 << 20 };

void node_queue_reset(node_queue *queue, int basis_size) {
    queue->order.count = queue->nodes.count = queue->changes.count = queue->bases.count = 0;
    queue->free_node = queue->free_change = queue->free_basis = -1;
    queue->basis_size = basis_size + (int)sizeof(int);
}

void node_queue_release(node_queue *queue) {
    void *arrays[] = {queue->order.at, queue->nodes.at, queue->changes.at, queue->bases.at};
    FREE_ALL(arrays);
}

/* Ties go to the shallow node, so that no endless branch starves the others. */
bool node_queue_push(node_queue *queue, open_node node) {
    int slot = queue->free_node;
    if (slot >= 0)
        queue->free_node = queue->nodes.at[slot].changes;
    else if (LIST_RESERVE(queue->nodes, 1))
        slot = queue->nodes.count++;
    else
        return false;
    queue->nodes.at[slot] = node;
    return heap_push(&queue->order, (heap_entry){node.bound, node.depth, slot});
}

open_node node_queue_pop(node_queue *queue) {
    int slot = heap_pop(&queue->order);
    open_node best = queue->nodes.at[slot];
    queue->nodes.at[slot].changes = queue->free_node;
    queue->free_node = slot;
    return best;
}

bool node_queue_extend(node_queue *queue, int *chain, int column, double lower, double upper) {
    int slot = queue->free_change;
    if (slot >= 0)
        queue->free_change = queue->changes.at[slot].previous;
    else if (LIST_RESERVE(queue->changes, 1))
        slot = queue->changes.count++;
    else
        return false;
    queue->changes.at[slot] = (bound_change){lower, upper, column, *chain, 1};
    *chain = slot;
    return true;
}

void node_queue_share(node_queue *queue, int chain) {
    if (chain >= 0)
        queue->changes.at[chain].references++;
}

void node_queue_drop(node_queue *queue, int chain) {
    while (chain >= 0 && --queue->changes.at[chain].references == 0) {
        int previous = queue->changes.at[chain].previous;
        queue->changes.at[chain].previous = queue->free_change;
        queue->free_change = chain;
        chain = previous;
    }
}

int node_queue_take_basis(node_queue *queue) {
    int slot = queue->free_basis;
    if (slot >= 0) {
        memcpy(&queue->free_basis, queue->bases.at + slot, sizeof slot);
        return slot;
    }
    if (queue->basis_size > MOST_BASIS_BYTES - queue->bases.count ||
        !LIST_RESERVE(queue->bases, queue->basis_size))
        return -1;
    queue->bases.count += queue->basis_size;
    return queue->bases.count - queue->basis_size;
}

void node_queue_return_basis(node_queue *queue, int slot) {
    if (slot < 0)
        return;
    memcpy(queue->bases.at + slot, &queue->free_basis, sizeof slot);
    queue->free_basis = slot;
}
