#include "core/search/frontier.h"

static bool comes_before(const frontier *f, int a, int b) {
    double first = f->all.at[a].bound, second = f->all.at[b].bound;
    return first < second || (first == second && a > b);
}

int frontier_add(frontier *f, box made) {
    if (!LIST_RESERVE(f->heap, f->all.count + 1 - f->heap.count) || !LIST_PUSH(f->all, made))
        return NONE;
    return f->all.count - 1;
}

void frontier_open(frontier *f, int number) {
    int at = f->heap.count++;
    for (; at > 0 && comes_before(f, number, f->heap.at[(at - 1) / 2]); at = (at - 1) / 2)
        f->heap.at[at] = f->heap.at[(at - 1) / 2];
    f->heap.at[at] = number;
}

int frontier_take(frontier *f) {
    int *heap = f->heap.at, best = heap[0], count = --f->heap.count, last = heap[count], at = 0;
    for (int child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && comes_before(f, heap[child + 1], heap[child]);
        if (!comes_before(f, heap[child], last))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return best;
}

double frontier_bound(const frontier *f) {
    return f->heap.count > 0 ? f->all.at[f->heap.at[0]].bound : INFINITY;
}

void frontier_free_lists(frontier *f) {
    free(f->all.at);
    free(f->heap.at);
    free(f->floors.at);
}
