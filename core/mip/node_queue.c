#include "core/mip/node_queue.h"

enum { MOST_BASIS_BYTES = 64 << 20 };

void node_queue_reset(node_queue *queue, const formulation *form, int most_tight_cuts) {
    queue->order.count = queue->nodes.count = queue->changes.count = queue->bases.count = 0;
    queue->free_node = queue->free_change = queue->free_basis = -1;
    queue->most_tight_cuts = most_tight_cuts;
    queue->basis_size = form->columns + form->rows + (most_tight_cuts + 1) * (int)sizeof(int);
}

void node_queue_release(node_queue *queue) {
    void *arrays[] = {queue->order.at, queue->nodes.at, queue->changes.at, queue->bases.at,
                      queue->statuses.at};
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

bool node_queue_extend(node_queue *queue, int *chain, bound_change change) {
    int slot = queue->free_change;
    if (slot >= 0)
        queue->free_change = queue->changes.at[slot].previous;
    else if (LIST_RESERVE(queue->changes, 1))
        slot = queue->changes.count++;
    else
        return false;
    change.previous = *chain;
    change.references = 1;
    change.length = 1 + (*chain >= 0 ? queue->changes.at[*chain].length : 0);
    queue->changes.at[slot] = change;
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

static int take_slot(node_queue *queue) {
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

/* A slot holds the statuses of the columns and rows, then the serial numbers of the tight cuts, then -1. */
int node_queue_save_basis(node_queue *queue, const formulation *form, const lp *lp) {
    int slot = LIST_RESERVE(queue->statuses, form->columns + form->by_row.count) ? take_slot(queue) : -1;
    if (slot < 0)
        return slot;
    lp_get_basis(lp, queue->statuses.at);
    uint8_t *next = queue->bases.at + slot + form->columns + form->rows;
    memcpy(queue->bases.at + slot, queue->statuses.at, (size_t)form->columns + (size_t)form->rows);
    for (int i = form->rows, room = queue->most_tight_cuts; i < form->by_row.count && room > 0; i++)
        if (queue->statuses.at[form->columns + i] != LP_BASIC) {
            memcpy(next, &form->serial[i], sizeof(int));
            next += sizeof(int);
            room--;
        }
    memcpy(next, &(int){-1}, sizeof(int));
    return slot;
}

void node_queue_load_basis(node_queue *queue, int slot, const formulation *form, lp *lp) {
    if (slot < 0 || !LIST_RESERVE(queue->statuses, form->columns + form->by_row.count))
        return;
    const uint8_t *next = queue->bases.at + slot + form->columns + form->rows;
    memcpy(queue->statuses.at, queue->bases.at + slot, (size_t)form->columns + (size_t)form->rows);
    int tight;
    memcpy(&tight, next, sizeof tight);
    for (int i = form->rows; i < form->by_row.count; i++) {
        while (tight >= 0 && tight < form->serial[i])
            memcpy(&tight, next += sizeof tight, sizeof tight);
        queue->statuses.at[form->columns + i] = tight == form->serial[i] ? LP_AT_UPPER : LP_BASIC;
    }
    lp_set_basis(lp, queue->statuses.at);
}

void node_queue_return_basis(node_queue *queue, int slot) {
    if (slot < 0)
        return;
    memcpy(queue->bases.at + slot, &queue->free_basis, sizeof slot);
    queue->free_basis = slot;
}
