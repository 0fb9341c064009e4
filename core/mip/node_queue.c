#include "core/mip/node_queue.h"

enum { MOST_BASIS_BYTES = 32 << 20 };

void node_queue_reset(node_queue *queue, int basis_size) {
    queue->count = queue->change_count = queue->basis_bytes = 0;
    queue->free_change = queue->free_basis = -1;
    queue->basis_size = basis_size + (int)sizeof(int);
}

void node_queue_release(node_queue *queue) {
    free(queue->heap);
    free(queue->changes);
    free(queue->bases);
}

/* Ties go to the shallow node, so that no endless branch starves the others. */
static bool precedes(const open_node *a, const open_node *b) {
    return a->bound < b->bound || (a->bound == b->bound && a->depth < b->depth);
}

bool node_queue_push(node_queue *queue, open_node node) {
    if (queue->count == queue->capacity) {
        int capacity = grown(queue->capacity, (size_t)queue->count + 1);
        if (!GROW(queue->heap, capacity))
            return false;
        queue->capacity = capacity;
    }
    int place = queue->count++;
    for (; place && precedes(&node, &queue->heap[(place - 1) / 2]); place = (place - 1) / 2)
        queue->heap[place] = queue->heap[(place - 1) / 2];
    queue->heap[place] = node;
    return true;
}

open_node node_queue_pop(node_queue *queue) {
    open_node *heap = queue->heap, best = heap[0], last = heap[--queue->count];
    int place = 0;
    for (int child = 1; child < queue->count; place = child, child = 2 * child + 1) {
        child += child + 1 < queue->count && precedes(&heap[child + 1], &heap[child]);
        if (!precedes(&heap[child], &last))
            break;
        heap[place] = heap[child];
    }
    heap[place] = last;
    return best;
}

bool node_queue_extend(node_queue *queue, int *chain, int column, double lower, double upper) {
    if (queue->free_change < 0 && queue->change_count == queue->change_capacity) {
        int capacity = grown(queue->change_capacity, (size_t)queue->change_count + 1);
        if (!GROW(queue->changes, capacity))
            return false;
        queue->change_capacity = capacity;
    }
    int slot = queue->free_change;
    if (slot < 0)
        slot = queue->change_count++;
    else
        queue->free_change = queue->changes[slot].previous;
    queue->changes[slot] = (bound_change){lower, upper, column, *chain, 1};
    *chain = slot;
    return true;
}

void node_queue_share(node_queue *queue, int chain) {
    if (chain >= 0)
        queue->changes[chain].references++;
}

void node_queue_drop(node_queue *queue, int chain) {
    while (chain >= 0 && --queue->changes[chain].references == 0) {
        int previous = queue->changes[chain].previous;
        queue->changes[chain].previous = queue->free_change;
        queue->free_change = chain;
        chain = previous;
    }
}

int node_queue_take_basis(node_queue *queue) {
    int slot = queue->free_basis;
    if (slot >= 0) {
        memcpy(&queue->free_basis, queue->bases + slot, sizeof slot);
        return slot;
    }
    if (queue->basis_size > MOST_BASIS_BYTES - queue->basis_bytes)
        return -1;
    int capacity = grown(queue->basis_capacity, (size_t)queue->basis_bytes + (size_t)queue->basis_size);
    if (capacity > queue->basis_capacity && !GROW(queue->bases, capacity))
        return -1;
    queue->basis_capacity = capacity;
    queue->basis_bytes += queue->basis_size;
    return queue->basis_bytes - queue->basis_size;
}

void node_queue_return_basis(node_queue *queue, int slot) {
    if (slot < 0)
        return;
    memcpy(queue->bases + slot, &queue->free_basis, sizeof slot);
    queue->free_basis = slot;
}
