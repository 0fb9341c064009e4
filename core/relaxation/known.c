#include "core/relaxation/known.h"

/* NULL when the point is fractional, or without memory. */
static known_subtree *place_subtree(relaxation *r, audit *audit, const block *b, double *state,
                                    const double *y) {
    scratch *memory = &r->place[0].lasting;
    known_subtree *made = SCRATCH(memory, known_subtree, 1);
    double *link = SCRATCH(memory, double, b->links), *branch_cost = SCRATCH(memory, double, b->children);
    bool fits = !memory->failed;
    for (int j = 0; j < b->own.columns; j++)
        fits &= !b->own.integer[j] || y[j] == floor(y[j]);
    if (!fits)
        return NULL;
    *made = (known_subtree){{audit, y, own_cost(b, y)}, state, link, branch_cost, r->known[b->id]};
    link_values(b, y, state, link);
    for (int k = 0; k < b->children; k++)
        branch_cost[k] = INFINITY;
    for (int c = 0, position = b->own.columns; c < b->copies; c++) {
        const child *br = &b->child[b->copy_of[c]];
        double *child_state = SCRATCH(memory, double, br->block->states);
        if (child_state)
            branch_state(br, link, child_state);
        const known_subtree *child =
            child_state ? place_subtree(r, audit, br->block, child_state, y + position) : NULL;
        if (!child)
            return NULL;
        branch_cost[b->copy_of[c]] = smaller(branch_cost[b->copy_of[c]], br->weight * child->point.cost);
        position += br->block->total_columns;
    }
    for (int k = 0; k < b->children; k++)
        made->point.cost += branch_cost[k];
    return r->known[b->id] = made;
}

void known_place(relaxation *r, audit *audit, const double *y) {
    const block *root = r->tree->root;
    double *kept = SCRATCH(&r->place[0].lasting, double, root->total_columns);
    r->known = kept ? SCRATCH(&r->place[0].lasting, known_subtree *, r->tree->blocks) : NULL;
    if (!r->known)
        return;
    memset(r->known, 0, (size_t)r->tree->blocks * sizeof *r->known);
    memcpy(kept, y, (size_t)root->total_columns * sizeof *kept);
    if (!place_subtree(r, audit, root, NULL, kept))
        r->known = NULL;
}

const known_subtree *known_at(const relaxation *r, const block *b, state_box state) {
    const known_subtree *best = NULL;
    for (const known_subtree *at = r->known ? r->known[b->id] : NULL; at; at = at->next) {
        bool inside = !best || at->point.cost < best->point.cost;
        for (int k = 0; k < b->states; k++)
            inside &= state.lower[k] <= at->state[k] && at->state[k] <= state.upper[k];
        best = inside ? at : best;
    }
    return best;
}

void known_audit_cut(const relaxation *r, const block *b, int group, const plane *cut) {
    const cut_pool *cuts = r->record[b->id].cuts;
    int first = group < 0 ? 0 : cuts->group[group].first;
    int end = group == TOTAL_CUT ? b->children : group == FEASIBILITY_CUT ? 0 : cuts->group[group].end;
    for (const known_subtree *at = r->known ? r->known[b->id] : NULL; at; at = at->next) {
        double height = safe_below(cut->value) - cut->leeway, size = fabs(height), cost = 0;
        for (int v = 0; v < b->own.columns + b->states; v++) {
            double value = v < b->own.columns ? at->point.x[v] : at->state[v - b->own.columns];
            height += cut->slope[v].high * (value - cut->point[v]);
            size += fabs(cut->slope[v].high) * (1 + fabs(value) + fabs(cut->point[v]));
        }
        for (int m = first; m < end; m++)
            cost += at->branch_cost[cuts->member[m]];
        audit_at_most(at->point.audit, height, cost, size, "a cut on the children");
    }
}
