#include "core/proximity/crossing/chances.h"

#include "core/base/editable.h"
#include "core/proximity/crossing/leaf_variant.h"

enum { SEEN_BY_SEVERAL = -2, LEAST_EXCUSES = 3, WORK_PER_NONZERO = 20 };

/* For each binary column, the one leaf that sees it; otherwise a negative number. */
static void find_viewers(const block *root, int *viewer) {
    const program *own = &root->own;
    for (int j = 0; j < own->columns; j++)
        viewer[j] = own->integer[j] && own->lower[j] == 0 && own->upper[j] == 1 ? NONE : SEEN_BY_SEVERAL;
    for (int k = 0; k < root->children; k++) {
        const child *kid = &root->child[k];
        for (const int *l = kid->link; l < kid->link + kid->block->states; l++)
            for (int e = root->link_start[*l]; e < root->link_start[*l + 1]; e++) {
                int *seen = &viewer[root->link_index[e]];
                *seen = kid->block->children == 0 && (*seen == NONE || *seen == k) ? k : SEEN_BY_SEVERAL;
            }
    }
}

/* What the side leaves when every column takes the least room; infinite without enough excuses. */
static double room_in(const program *own, int i, double sign, const int *viewer) {
    safe_sum room = {sign > 0 ? own->row_upper[i] : -own->row_lower[i], 0, 0};
    int excuses = 0;
    for (int e = own->start[i]; e < own->start[i + 1]; e++) {
        double value = sign * own->value[e];
        safe_add_product(&room, -value, (value > 0 ? own->lower : own->upper)[own->index[e]]);
        excuses += viewer[own->index[e]] >= 0;
    }
    return excuses >= LEAST_EXCUSES && isfinite(room.high) ? safe_above(room) : INFINITY;
}

static bool add_row(worker *me, const block *root, int i, double sign, const int *viewer, chances *made) {
    const program *own = &root->own;
    double room = room_in(own, i, sign, viewer);
    if (room == INFINITY)
        return true;
    excuse *of_child = SCRATCH(&me->lasting, excuse, root->children);
    if (!of_child)
        return false;
    for (int k = 0; k < root->children; k++)
        of_child[k] = (excuse){.column = NONE};
    for (int e = own->start[i]; e < own->start[i + 1]; e++) {
        int j = own->index[e];
        if (viewer[j] < 0)
            continue;
        of_child[viewer[j]] = (excuse){j, sign * own->value[e] < 0, fabs(own->value[e])};
        made->row_of_column[j] = made->row_of_column[j] == NONE ? made->count : made->row_of_column[j];
    }
    made->row[made->count++] =
        (chance_row){of_child, room + TOLERANCE_CHECK_ABSOLUTE + TOLERANCE_FEASIBLE * fabs(room)};
    return true;
}

bool chances_find(worker *me, family *f, const block *root) {
    enum { MOST_ROWS = 16 };
    const program *own = &root->own;
    if (own->rows == 0 || own->columns < LEAST_EXCUSES)
        return true;
    int *viewer = SCRATCH(&me->stack, int, own->columns);
    chances *made = SCRATCH(&me->lasting, chances, 1);
    chance_row *rows = SCRATCH(&me->lasting, chance_row, MOST_ROWS);
    int *row_of_column = SCRATCH(&me->lasting, int, own->columns);
    if (!viewer || me->lasting.failed)
        return false;
    *made = (chances){0, rows, memset(row_of_column, NONE, (size_t)own->columns * sizeof(int))};
    find_viewers(root, viewer);
    for (int side = 0; side < 2 * own->rows && made->count < MOST_ROWS; side++)
        if (!add_row(me, root, side / 2, side % 2 ? -1 : 1, viewer, made))
            return false;
    f->chances = made->count > 0 ? made : NULL;
    return true;
}

/* The root's columns in a leaf's program, which come after its own. */
typedef struct {
    const block *root;
    editable *p;
    int *place; /* by column of the root, or NONE */
    const double *direction;
} lifted_leaf;

static int place_column(lifted_leaf *lifted, int j) {
    const program *own = &lifted->root->own;
    if (lifted->place[j] == NONE)
        lifted->place[j] = editable_add_column(lifted->p, lifted->direction[j], own->lower[j], own->upper[j],
                                               own->integer[j]);
    return lifted->place[j];
}

static size_t link_entries(const block *root, const child *kid) {
    size_t entries = 0;
    for (const int *l = kid->link; l < kid->link + kid->block->states; l++)
        entries += (size_t)(root->link_start[*l + 1] - root->link_start[*l]);
    return entries;
}

/* A tie whose products would be rounded leaves its row out. */
static void add_tied_row(lifted_leaf *lifted, const child *kid, int i) {
    const block *leaf = kid->block, *root = lifted->root;
    tie t = leaf->row_tie[i];
    editable_add_row(lifted->p, leaf->own.row_lower[i], leaf->own.row_upper[i]);
    editable_add_entries(lifted->p, &leaf->own, i);
    if (t.coordinate < 0)
        return;
    int l = kid->link[t.coordinate];
    for (int e = root->link_start[l]; e < root->link_start[l + 1]; e++) {
        editable_add_entry(lifted->p, place_column(lifted, root->link_index[e]),
                           t.factor * root->link_value[e]);
        if (product_remainder(t.factor, root->link_value[e]) != 0)
            lifted->p->row_lower[i] = -(lifted->p->row_upper[i] = INFINITY);
    }
}

/* The leaf's rows over the columns behind its state, and the direction as the only cost. */
static bool lift(lifted_leaf *lifted, const child *kid, const excuse *held, const int *support, int count) {
    const program *own = &kid->block->own;
    const block *root = lifted->root;
    size_t entries = (size_t)(own->start[own->rows] - own->start[0]);
    for (const tie *t = kid->block->row_tie; t < kid->block->row_tie + own->rows; t++)
        if (t->coordinate >= 0)
            entries += (size_t)(root->link_start[kid->link[t->coordinate] + 1] -
                                root->link_start[kid->link[t->coordinate]]);
    lifted->p = editable_new(
        own, false, (editable_room){(size_t)own->rows, link_entries(root, kid) + (size_t)count, entries});
    if (!lifted->p)
        return false;
    memset(lifted->p->cost, 0, (size_t)own->columns * sizeof(double));
    for (int k = 0; k < count; k++)
        place_column(lifted, support[k]);
    for (int i = 0; i < own->rows; i++)
        add_tied_row(lifted, kid, i);
    int place = place_column(lifted, held->column);
    lifted->p->lower[place] = lifted->p->upper[place] = held->held;
    for (int k = 0; k < count; k++)
        lifted->place[support[k]] = NONE;
    for (const int *l = kid->link; l < kid->link + kid->block->states; l++)
        for (int e = root->link_start[*l]; e < root->link_start[*l + 1]; e++)
            lifted->place[root->link_index[e]] = NONE;
    return true;
}

/* The last leaf's basis serves the next of the same size. */
typedef struct {
    LIST(uint8_t) statuses;
} last_basis;

static range least_cost(worker *me, const program *p, last_basis *last) {
    int size = p->columns + p->rows;
    me->leaf_loaded = NULL;
    if (!lp_load(me->leaf_lp, p) || !LIST_RESERVE(last->statuses, size))
        return out_of_memory(me);
    if (last->statuses.count == size)
        lp_set_basis(me->leaf_lp, last->statuses.at);
    verdict v = lp_solve(me->leaf_lp, INFINITY, me->stop);
    worker_count(me, COUNT_SCENARIO_LPS, 1);
    worker_spend(me, WORK_PER_NONZERO * (int64_t)p->start[p->rows]);
    if (v != VERDICT_OPTIMAL)
        return exactly(v == VERDICT_INFEASIBLE ? INFINITY : -INFINITY);
    last->statuses.count = size;
    lp_get_basis(me->leaf_lp, last->statuses.at);
    double bound = lp_bound(me->leaf_lp);
    return (range){bound - optimum_leeway(me->leaf_lp, p), bound};
}

/* The order's details are the direction, and then the number of the chance row. */
static void measure_group(visit *v) {
    worker *me = v->worker;
    const block *root = v->evaluation->block;
    int columns = root->own.columns, count = 0;
    lifted_leaf lifted = {root, NULL, SCRATCH(&me->stack, int, columns), v->order->details};
    const chance_row *row = &family_of(me, root)->chances->row[(int)lifted.direction[columns]];
    int *support = SCRATCH(&me->stack, int, columns);
    if (stack_failed(me))
        return;
    for (int j = 0; j < columns; j++) {
        lifted.place[j] = NONE;
        support[count] = j;
        count += lifted.direction[j] != 0;
    }
    last_basis last = {0};
    while (visit_next(v)) {
        range *height = &v->evaluation->notes.value[v->k];
        *height = exactly(-INFINITY);
        if (row->of_child[v->k].column == NONE)
            continue;
        *height = lift(&lifted, v->child, &row->of_child[v->k], support, count)
                      ? least_cost(me, &lifted.p->program, &last)
                      : out_of_memory(me);
        free(lifted.p);
    }
    free(last.statuses.at);
}

bool chances_least_heights(worker *me, int row, const double *direction, range *heights) {
    const block *root = me->shared->tree->root;
    scratch_mark mark = me->stack.top;
    double *details = SCRATCH(&me->stack, double, root->own.columns + 1);
    if (stack_failed(me))
        return false;
    memcpy(details, direction, (size_t)root->own.columns * sizeof *details);
    details[root->own.columns] = row;
    evaluation work = {me, root, {measure_group, .details = details}, .notes = {.value = heights}};
    bool done = evaluate(&work);
    scratch_return(&me->stack, mark);
    return done;
}
