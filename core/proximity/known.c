#include "core/proximity/known.h"

/* NULL when the point is fractional, or without memory. */
static known_subtree *place_subtree(worker *me, audit *audit, const block *b, double *state,
                                    const double *y) {
    scratch *memory = &me->lasting;
    known_subtree *made = SCRATCH(memory, known_subtree, 1);
    double *link = SCRATCH(memory, double, b->links), *child_cost = SCRATCH(memory, double, b->children);
    bool fits = !memory->failed;
    for (int j = 0; j < b->own.columns; j++)
        fits &= !b->own.integer[j] || y[j] == floor(y[j]);
    if (!fits)
        return NULL;
    *made = (known_subtree){{audit, y, own_cost(b, y)}, state, link, child_cost, me->shared->known[b->id]};
    link_values(b, y, state, link);
    for (int k = 0; k < b->children; k++)
        child_cost[k] = INFINITY;
    for (int c = 0, position = b->own.columns; c < b->copies; c++) {
        const child *kid = &b->child[b->copy_of[c]];
        double *seen = SCRATCH(memory, double, kid->block->states);
        if (seen)
            child_state(kid, link, seen);
        const known_subtree *below = seen ? place_subtree(me, audit, kid->block, seen, y + position) : NULL;
        if (!below)
            return NULL;
        child_cost[b->copy_of[c]] = smaller(child_cost[b->copy_of[c]], kid->weight * below->point.cost);
        position += kid->block->total_columns;
    }
    for (int k = 0; k < b->children; k++)
        made->point.cost += child_cost[k];
    return me->shared->known[b->id] = made;
}

void known_place(worker *me, audit *audit, const double *y) {
    const block *root = me->shared->tree->root;
    double *kept = SCRATCH(&me->lasting, double, root->total_columns);
    me->shared->known = kept ? SCRATCH(&me->lasting, known_subtree *, me->shared->tree->blocks) : NULL;
    if (!me->shared->known)
        return;
    memset(me->shared->known, 0, (size_t)me->shared->tree->blocks * sizeof *me->shared->known);
    memcpy(kept, y, (size_t)root->total_columns * sizeof *kept);
    if (!place_subtree(me, audit, root, NULL, kept))
        me->shared->known = NULL;
}

const known_subtree *known_at(const worker *me, const block *b, state_box state) {
    const known_subtree *best = NULL;
    for (const known_subtree *at = me->shared->known ? me->shared->known[b->id] : NULL; at; at = at->next) {
        bool inside = !best || at->point.cost < best->point.cost;
        for (int k = 0; k < b->states; k++)
            inside &= state.lower[k] <= at->state[k] && at->state[k] <= state.upper[k];
        best = inside ? at : best;
    }
    return best;
}

void known_audit_cut(const worker *me, const block *b, int group, const plane *cut) {
    const family *f = family_of(me, b);
    int first = group < 0 ? 0 : f->group[group].first;
    int end = group >= 0 ? f->group[group].end : (group == TOTAL_CUT) * b->children;
    for (const known_subtree *at = me->shared->known ? me->shared->known[b->id] : NULL; at; at = at->next) {
        double height = safe_below(cut->value) - cut->leeway, size = fabs(height), cost = 0;
        for (int v = 0; v < b->own.columns + b->states; v++) {
            double value = v < b->own.columns ? at->point.x[v] : at->state[v - b->own.columns];
            height += cut->slope[v].high * (value - cut->point[v]);
            size += fabs(cut->slope[v].high) * (1 + fabs(value) + fabs(cut->point[v]));
        }
        for (int m = first; m < end; m++)
            cost += at->child_cost[f->member[m]];
        audit_at_most(at->point.audit, height, cost, size, "a cut on the children");
    }
}
