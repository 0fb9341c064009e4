#include "core/proximity/plans/locks.h"

/* Of a term, given those of its sum. */
static uint8_t through_factor(uint8_t locks, double factor) {
    return factor > 0
               ? locks
               : (uint8_t)((locks & LOCKED_DOWN ? LOCKED_UP : 0) | (locks & LOCKED_UP ? LOCKED_DOWN : 0));
}

static void lock_links(const block *b, uint8_t *const *of_states, uint8_t *of_links) {
    memset(of_links, 0, (size_t)b->links);
    for (const child *kid = b->child; kid < b->child + b->children; kid++)
        for (int c = 0; c < kid->block->states; c++)
            of_links[kid->link[c]] |= of_states[kid->block->id][c];
}

static void lock_state(const block *b, const uint8_t *of_links, uint8_t *of_state) {
    memset(of_state, 0, (size_t)b->states);
    for (int i = 0; i < b->own.rows; i++) {
        uint8_t locks = (b->own.row_lower[i] > -INFINITY ? LOCKED_DOWN : 0) |
                        (b->own.row_upper[i] < INFINITY ? LOCKED_UP : 0);
        if (b->row_tie[i].coordinate >= 0)
            of_state[b->row_tie[i].coordinate] |= through_factor(locks, b->row_tie[i].factor);
    }
    for (int l = 0; l < b->links; l++)
        if (b->link_tie[l].coordinate >= 0)
            of_state[b->link_tie[l].coordinate] |= through_factor(of_links[l], b->link_tie[l].factor);
}

const uint8_t *root_locks(worker *me) {
    const tree *t = me->shared->tree;
    uint8_t *of_columns = SCRATCH(&me->stack, uint8_t, t->root->own.columns), *of_links = NULL;
    scratch_mark mark = me->stack.top;
    uint8_t **of_states = SCRATCH(&me->stack, uint8_t *, t->blocks);
    if (stack_failed(me))
        return NULL;
    for (int id = 0; id <= t->root->id; id++) {
        const block *b = t->block[id];
        of_links = SCRATCH(&me->stack, uint8_t, b->links);
        of_states[id] = SCRATCH(&me->stack, uint8_t, b->states);
        if (stack_failed(me))
            return NULL;
        lock_links(b, of_states, of_links);
        lock_state(b, of_links, of_states[id]);
    }
    memset(of_columns, 0, (size_t)t->root->own.columns);
    for (int l = 0; of_links && l < t->root->links; l++)
        for (int e = t->root->link_start[l]; e < t->root->link_start[l + 1]; e++)
            of_columns[t->root->link_index[e]] |= through_factor(of_links[l], t->root->link_value[e]);
    scratch_return(&me->stack, mark);
    return of_columns;
}
