#include "core/kernel/frontier.h"

enum { MOST_BASIS_BYTES = 32 << 20 };

void frontier_reset(frontier *frontier, int basis_size) {
    frontier->count = frontier->change_count = frontier->basis_bytes = 0;
    frontier->free_change = frontier->free_basis = -1;
    frontier->basis_size = basis_size + (int)sizeof(int);
}

void frontier_release(frontier *frontier) {
    free(frontier->heap);
    free(frontier->changes);
    free(frontier->bases);
}

/* Ties go to the shallow node, so that no endless branch starves the others. */
static bool precedes(const open_node *a, const open_node *b) {
    return a->bound < b->bound || (a->bound == b->bound && a->depth < b->depth);
}

bool frontier_push(frontier *frontier, open_node node) {
    if (frontier->count == frontier->capacity) {
        int capacity = grown(frontier->capacity, (size_t)frontier->count + 1);
        if (!GROW(frontier->heap, capacity))
            return false;
        frontier->capacity = capacity;
    }
    int place = frontier->count++;
    for (; place && precedes(&node, &frontier->heap[(place - 1) / 2]); place = (place - 1) / 2)
        frontier->heap[place] = frontier->heap[(place - 1) / 2];
    frontier->heap[place] = node;
    return true;
}

open_node frontier_pop(frontier *frontier) {
    open_node *heap = frontier->heap, best = heap[0], last = heap[--frontier->count];
    int place = 0;
    for (int child = 1; child < frontier->count; place = child, child = 2 * child + 1) {
        child += child + 1 < frontier->count && precedes(&heap[child + 1], &heap[child]);
        if (!precedes(&heap[child], &last))
            break;
        heap[place] = heap[child];
    }
    heap[place] = last;
    return best;
}

bool frontier_extend(frontier *frontier, int *chain, int column, double lower, double upper) {
    if (frontier->free_change < 0 && frontier->change_count == frontier->change_capacity) {
        int capacity = grown(frontier->change_capacity, (size_t)frontier->change_count + 1);
        if (!GROW(frontier->changes, capacity))
            return false;
        frontier->change_capacity = capacity;
    }
    int slot = frontier->free_change;
    if (slot < 0)
        slot = frontier->change_count++;
    else
        frontier->free_change = frontier->changes[slot].previous;
    frontier->changes[slot] = (bound_change){lower, upper, column, *chain, 1};
    *chain = slot;
    return true;
}

void frontier_share(frontier *frontier, int chain) {
    if (chain >= 0)
        frontier->changes[chain].references++;
}

void frontier_drop(frontier *frontier, int chain) {
    while (chain >= 0 && --frontier->changes[chain].references == 0) {
        int previous = frontier->changes[chain].previous;
        frontier->changes[chain].previous = frontier->free_change;
        frontier->free_change = chain;
        chain = previous;
    }
}

int frontier_take_basis(frontier *frontier) {
    int slot = frontier->free_basis;
    if (slot >= 0) {
        memcpy(&frontier->free_basis, frontier->bases + slot, sizeof slot);
        return slot;
    }
    if (frontier->basis_size > MOST_BASIS_BYTES - frontier->basis_bytes)
        return -1;
    int capacity =
        grown(frontier->basis_capacity, (size_t)frontier->basis_bytes + (size_t)frontier->basis_size);
    if (capacity > frontier->basis_capacity && !GROW(frontier->bases, capacity))
        return -1;
    frontier->basis_capacity = capacity;
    frontier->basis_bytes += frontier->basis_size;
    return frontier->basis_bytes - frontier->basis_size;
}

void frontier_return_basis(frontier *frontier, int slot) {
    if (slot < 0)
        return;
    memcpy(frontier->bases + slot, &frontier->free_basis, sizeof slot);
    frontier->free_basis = slot;
}
