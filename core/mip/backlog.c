#include "core/mip/backlog.h"

enum { MOST_BASIS_BYTES = 32 << 20 };

void backlog_reset(backlog *backlog, int basis_size) {
    backlog->count = backlog->change_count = backlog->basis_bytes = 0;
    backlog->free_change = backlog->free_basis = -1;
    backlog->basis_size = basis_size + (int)sizeof(int);
}

void backlog_release(backlog *backlog) {
    free(backlog->heap);
    free(backlog->changes);
    free(backlog->bases);
}

/* Ties go to the shallow node, so that no endless branch starves the others. */
static bool precedes(const open_node *a, const open_node *b) {
    return a->bound < b->bound || (a->bound == b->bound && a->depth < b->depth);
}

bool backlog_push(backlog *backlog, open_node node) {
    if (backlog->count == backlog->capacity) {
        int capacity = grown(backlog->capacity, (size_t)backlog->count + 1);
        if (!GROW(backlog->heap, capacity))
            return false;
        backlog->capacity = capacity;
    }
    int place = backlog->count++;
    for (; place && precedes(&node, &backlog->heap[(place - 1) / 2]); place = (place - 1) / 2)
        backlog->heap[place] = backlog->heap[(place - 1) / 2];
    backlog->heap[place] = node;
    return true;
}

open_node backlog_pop(backlog *backlog) {
    open_node *heap = backlog->heap, best = heap[0], last = heap[--backlog->count];
    int place = 0;
    for (int child = 1; child < backlog->count; place = child, child = 2 * child + 1) {
        child += child + 1 < backlog->count && precedes(&heap[child + 1], &heap[child]);
        if (!precedes(&heap[child], &last))
            break;
        heap[place] = heap[child];
    }
    heap[place] = last;
    return best;
}

bool backlog_extend(backlog *backlog, int *chain, int column, double lower, double upper) {
    if (backlog->free_change < 0 && backlog->change_count == backlog->change_capacity) {
        int capacity = grown(backlog->change_capacity, (size_t)backlog->change_count + 1);
        if (!GROW(backlog->changes, capacity))
            return false;
        backlog->change_capacity = capacity;
    }
    int slot = backlog->free_change;
    if (slot < 0)
        slot = backlog->change_count++;
    else
        backlog->free_change = backlog->changes[slot].previous;
    backlog->changes[slot] = (bound_change){lower, upper, column, *chain, 1};
    *chain = slot;
    return true;
}

void backlog_share(backlog *backlog, int chain) {
    if (chain >= 0)
        backlog->changes[chain].references++;
}

void backlog_drop(backlog *backlog, int chain) {
    while (chain >= 0 && --backlog->changes[chain].references == 0) {
        int previous = backlog->changes[chain].previous;
        backlog->changes[chain].previous = backlog->free_change;
        backlog->free_change = chain;
        chain = previous;
    }
}

int backlog_take_basis(backlog *backlog) {
    int slot = backlog->free_basis;
    if (slot >= 0) {
        memcpy(&backlog->free_basis, backlog->bases + slot, sizeof slot);
        return slot;
    }
    if (backlog->basis_size > MOST_BASIS_BYTES - backlog->basis_bytes)
        return -1;
    int capacity = grown(backlog->basis_capacity, (size_t)backlog->basis_bytes + (size_t)backlog->basis_size);
    if (capacity > backlog->basis_capacity && !GROW(backlog->bases, capacity))
        return -1;
    backlog->basis_capacity = capacity;
    backlog->basis_bytes += backlog->basis_size;
    return backlog->basis_bytes - backlog->basis_size;
}

void backlog_return_basis(backlog *backlog, int slot) {
    if (slot < 0)
        return;
    memcpy(backlog->bases + slot, &backlog->free_basis, sizeof slot);
    backlog->free_basis = slot;
}
