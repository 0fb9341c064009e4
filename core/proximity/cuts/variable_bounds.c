#include "core/proximity/cuts/variable_bounds.h"

#include "core/base/propagation.h"
#include "core/presolve/dominance.h"
#include "core/proximity/state_range.h"

enum { PROBE_WORK_PER_NONZERO = 30, SAMPLED_LEAVES = 8, WORK_PER_NONZERO = 100 };
/* A span beyond this would spoil the cuts' scaling, and gains little. */
#define WIDEST_SPAN 1e8
#define CLEAR_VIOLATION 1e-3

/* Propagation over a leaf with its state as columns. */
typedef struct {
    const block *leaf;
    const bool *is_held;
    program p;
    sparse columns;
    double *lower, *upper, *usual_lower, *usual_upper; /* in a probe, and between them */
    int *queue, head, queued, *changed, changes;
    bool *is_queued, *is_changed;
    int64_t work_left;
} probing;

static void enqueue(probing *s, int row) {
    if (!s->is_queued[row])
        s->queue[(s->head + s->queued++) % s->p.rows] = row;
    s->is_queued[row] = true;
}

static void note_change(void *context, int column, double direction) {
    (void)direction;
    probing *s = context;
    if (!s->is_changed[column])
        s->changed[s->changes++] = column;
    s->is_changed[column] = true;
    for (int e = s->columns.start[column]; e < s->columns.start[column + 1]; e++)
        enqueue(s, s->columns.index[e]);
}

/* The state goes into the sides, where an exact zero stays one. */
static linear_row own_part(const probing *s, int i) {
    const program *own = &s->leaf->own;
    int first = own->start[i];
    safe_sum lower = {own->row_lower[i], 0, 0}, upper = {own->row_upper[i], 0, 0};
    tie t = s->leaf->row_tie[i];
    if (t.coordinate >= 0) {
        int column = own->columns + t.coordinate;
        safe_add_product(&lower, -t.factor, (t.factor > 0 ? s->upper : s->lower)[column]);
        safe_add_product(&upper, -t.factor, (t.factor > 0 ? s->lower : s->upper)[column]);
    }
    return (linear_row){own->start[i + 1] - first,
                        own->index + first,
                        own->value + first,
                        isfinite(lower.high) ? safe_below(lower) : -INFINITY,
                        isfinite(upper.high) ? safe_above(upper) : INFINITY,
                        false};
}

static void propagate(probing *s, int64_t most_work) {
    const program *p = &s->p;
    domain d = {s->lower, s->upper, p->integer, p->leeway, 0.05, note_change, s, 0, 0};
    while (s->queued > 0) {
        int i = s->queue[s->head], count = p->start[i + 1] - p->start[i];
        s->head = (s->head + 1) % p->rows;
        s->queued--;
        s->is_queued[i] = false;
        if ((most_work -= count) < 0 && s->work_left < 0)
            continue;
        s->work_left -= count;
        propagate_row(&d, own_part(s, i));
    }
}

static void undo_changes(probing *s) {
    while (s->changes > 0) {
        int j = s->changed[--s->changes];
        s->is_changed[j] = false;
        s->lower[j] = s->usual_lower[j];
        s->upper[j] = s->usual_upper[j];
    }
}

/* Propagates every row, and keeps what follows. */
static void settle(probing *s) {
    for (int i = 0; i < s->p.rows; i++)
        enqueue(s, i);
    s->work_left = 0;
    propagate(s, 4 * (int64_t)s->p.start[s->p.rows]);
    memcpy(s->usual_lower, s->lower, (size_t)s->p.columns * sizeof(double));
    memcpy(s->usual_upper, s->upper, (size_t)s->p.columns * sizeof(double));
    undo_changes(s);
    s->work_left = PROBE_WORK_PER_NONZERO * (int64_t)s->p.start[s->p.rows];
}

typedef LIST(column_switch) switch_list;

static bool probe(probing *s, const block *leaf, int coordinate, double direction, switch_list *found) {
    int column = leaf->own.columns + coordinate;
    double end = direction > 0 ? s->lower[column] : s->upper[column];
    if (!isfinite(end) || s->lower[column] == s->upper[column])
        return true;
    s->lower[column] = s->upper[column] = end;
    note_change(s, column, direction);
    propagate(s, s->p.start[s->p.rows] / leaf->states);
    bool fits = true;
    for (int k = 0; k < s->changes; k++) {
        int j = s->changed[k];
        if (j < leaf->own.columns && s->upper[j] == s->p.lower[j])
            fits &= LIST_PUSH(*found, (column_switch){j, coordinate, end, direction});
    }
    undo_changes(s);
    return fits;
}

static bool find_spans(probing *s, const block *leaf, scratch *stack, double *span) {
    program p = s->p;
    double *cost = SCRATCH(stack, double, p.columns);
    for (int j = 0; cost && j < p.columns; j++) /* what a priced row holds up must not fall */
        cost[j] = s->is_held && j < leaf->own.columns && s->is_held[j] ? -1 : p.cost[j];
    p.cost = cost;
    if (!cost || !dominance_bounds(&p, &s->columns, leaf->own.columns, stack, s->upper))
        return false;
    settle(s);
    for (int j = 0; j < leaf->own.columns; j++)
        span[j] = isfinite(s->upper[j] - s->p.lower[j]) ? sum_above(s->upper[j], -s->p.lower[j]) : INFINITY;
    return true;
}

static bool start_probing(probing *s, const block *leaf, const range *states, scratch *stack) {
    if (!leaf_with_free_state(leaf, states, stack, &s->p))
        return false;
    int columns = s->p.columns, rows = s->p.rows;
    s->lower = SCRATCH(stack, double, columns);
    s->upper = SCRATCH(stack, double, columns);
    s->queue = SCRATCH(stack, int, rows);
    s->changed = SCRATCH(stack, int, columns);
    s->is_queued = SCRATCH(stack, bool, rows);
    s->is_changed = SCRATCH(stack, bool, columns);
    s->usual_lower = SCRATCH(stack, double, columns);
    s->usual_upper = SCRATCH(stack, double, columns);
    sparse by_row = {0};
    bool fits = !stack->failed && sparse_assign(&by_row, rows, s->p.start, s->p.index, s->p.value) &&
                sparse_transpose(&s->columns, &by_row, columns);
    sparse_release(&by_row);
    if (!fits)
        return false;
    memcpy(s->lower, s->p.lower, (size_t)columns * sizeof(double));
    memcpy(s->upper, s->p.upper, (size_t)columns * sizeof(double));
    memset(s->is_queued, 0, (size_t)rows);
    memset(s->is_changed, 0, (size_t)columns);
    settle(s);
    return true;
}

bool leaf_needed_bounds(worker *me, const block *leaf, const range *states, double *lower, double *upper) {
    scratch_mark mark = me->stack.top;
    probing s = {.leaf = leaf};
    bool fits = leaf->own.rows > 0 && start_probing(&s, leaf, states, &me->stack) &&
                find_spans(&s, leaf, &me->stack, upper);
    if (fits) {
        memcpy(lower, s.lower, (size_t)leaf->own.columns * sizeof *lower);
        memcpy(upper, s.upper, (size_t)leaf->own.columns * sizeof *upper);
    }
    worker_spend(me, WORK_PER_NONZERO * leaf->total_nonzeros);
    sparse_release(&s.columns);
    scratch_return(&me->stack, mark);
    return fits;
}

static bool same_switches(const variable_bounds *a, const variable_bounds *b) {
    return a && b && a->count == b->count &&
           (a->switches == b->switches ||
            memcmp(a->switches, b->switches, (size_t)a->count * sizeof *a->switches) == 0);
}

static const column_switch *keep_switches(worker *me, const variable_bounds *made) {
    if (same_switches(me->last_bounds, made))
        return me->last_bounds->switches;
    column_switch *kept = SCRATCH(&me->lasting, column_switch, made->count);
    return kept ? memcpy(kept, made->switches, (size_t)made->count * sizeof *kept) : NULL;
}

/* In lasting memory. NULL where there are none, and without memory. */
static const variable_bounds *derive(worker *me, const block *leaf, const range *states, bool with_gates) {
    scratch_mark mark = me->stack.top;
    probing s = {leaf, .is_held = record_of(me, leaf)->is_held};
    switch_list found = {0};
    variable_bounds *made = NULL;
    bool fits = leaf->own.rows > 0 && start_probing(&s, leaf, states, &me->stack);
    for (int k = 0; fits && k < leaf->states; k++)
        if (leaf->state_kind[k] == STATE_INTEGER || with_gates)
            fits = probe(&s, leaf, k, 1, &found) && probe(&s, leaf, k, -1, &found);
    if (fits && found.count > 0 && (made = SCRATCH(&me->lasting, variable_bounds, 1))) {
        *made = (variable_bounds){found.count, found.at, SCRATCH(&me->lasting, double, leaf->own.columns)};
        made->switches = keep_switches(me, made);
        if (made->span && made->switches && find_spans(&s, leaf, &me->stack, made->span))
            me->last_bounds = made;
        else
            made = NULL;
    }
    worker_spend(me, WORK_PER_NONZERO * leaf->total_nonzeros);
    free(found.at);
    sparse_release(&s.columns);
    scratch_return(&me->stack, mark);
    return made;
}

/* NaN where the switch does not apply. */
static double opening(const column_switch *s, const block *leaf, const double *state,
                      const gate_reading *gates) {
    if (leaf->state_kind[s->coordinate] == STATE_INTEGER)
        return s->direction * (state[s->coordinate] - s->end);
    return gates && gates[s->coordinate].shut_at == s->end ? gates[s->coordinate].opened : NAN;
}

void variable_bounds_apply(const variable_bounds *bounds, const block *leaf, const double *state,
                           const gate_reading *gates, double *upper, int *active) {
    const program *own = &leaf->own;
    memcpy(upper, own->upper, (size_t)own->columns * sizeof *upper);
    memset(active, NONE, (size_t)own->columns * sizeof *active);
    for (int k = 0; k < bounds->count; k++) {
        int j = bounds->switches[k].column;
        double opened = opening(&bounds->switches[k], leaf, state, gates);
        double bound = own->lower[j] + bounds->span[j] * larger(0, opened);
        if (opened <= 1 && bounds->span[j] <= WIDEST_SPAN && bound <= upper[j]) {
            upper[j] = bound;
            active[j] = k;
        }
    }
}

double variable_bounds_slope(const variable_bounds *bounds, const block *leaf, const program *at_state,
                             const int *active, const double *reduced, safe_sum *slope) {
    double error = 0;
    for (int j = 0; j < at_state->columns; j++) {
        if (active[j] == NONE || !(reduced[j] < 0))
            continue;
        const column_switch *s = &bounds->switches[active[j]];
        double rate = reduced[j] * bounds->span[j];
        bool is_gated = leaf->state_kind[s->coordinate] != STATE_INTEGER;
        safe_sum *share = &slope[s->coordinate + is_gated * leaf->states];
        safe_add(share, is_gated ? rate : s->direction * rate);
        share->error += 2 * DBL_EPSILON * fabs(rate);
        if (at_state->upper[j] > at_state->lower[j])
            error -= 4 * DBL_EPSILON * reduced[j] * (fabs(at_state->lower[j]) + fabs(at_state->upper[j]));
    }
    return error;
}

static bool children_share_link(const block *b, const int *member, int count, int coordinate) {
    for (int k = 1; k < count; k++)
        if (b->child[member[k]].link[coordinate] != b->child[member[0]].link[coordinate])
            return false;
    return true;
}

const variable_bounds *variable_bounds_mean(worker *me, const block *b, const int *member, int count,
                                            double weight) {
    const block *leaf = b->child[member[0]].block;
    const variable_bounds *first = record_of(me, leaf)->variable_bounds;
    for (int k = 0; k < count; k++)
        if (!same_switches(first, record_of(me, b->child[member[k]].block)->variable_bounds))
            return NULL;
    variable_bounds *mean = SCRATCH(&me->lasting, variable_bounds, 1);
    double *span = SCRATCH(&me->lasting, double, leaf->own.columns);
    column_switch *switches = SCRATCH(&me->lasting, column_switch, first->count);
    if (!mean || !span || !switches)
        return NULL;
    memset(span, 0, (size_t)leaf->own.columns * sizeof *span);
    for (int k = 0; k < count; k++) {
        const child *kid = &b->child[member[k]];
        for (int j = 0; j < leaf->own.columns; j++)
            span[j] += kid->weight * record_of(me, kid->block)->variable_bounds->span[j];
    }
    for (int j = 0; j < leaf->own.columns; j++)
        span[j] *= (1 + (count + 4) * DBL_EPSILON) / weight;
    int shared = 0;
    for (const column_switch *s = first->switches; s < first->switches + first->count; s++)
        if (children_share_link(b, member, count, s->coordinate))
            switches[shared++] = *s;
    *mean = (variable_bounds){shared, switches, span};
    return mean;
}

static bool cut_off_in_leaf(worker *me, const block *leaf, const double *state, const gate_reading *gates,
                            const range *states, const double *y) {
    const variable_bounds *bounds =
        gates || has_fractional_state(leaf, state) ? derive(me, leaf, states, gates) : NULL;
    double *upper = SCRATCH(&me->stack, double, leaf->own.columns);
    int *active = SCRATCH(&me->stack, int, leaf->own.columns);
    if (!bounds || me->stack.failed)
        return false;
    variable_bounds_apply(bounds, leaf, state, gates, upper, active);
    for (int j = 0; j < leaf->own.columns; j++)
        if (active[j] != NONE && y[j] > upper[j] + CLEAR_VIOLATION * bounds->span[j])
            return true;
    return false;
}

static bool cut_off_below(worker *me, const block *b, const double *state, const range *states,
                          const double *y, int samples) {
    const family *f = family_of(me, b);
    scratch_mark mark = me->stack.top;
    double *links = SCRATCH(&me->stack, double, b->links),
           *seen = SCRATCH(&me->stack, double, f->widest_state);
    range *seen_range = SCRATCH(&me->stack, range, f->widest_state);
    const gate *gates = gates_find(me, b);
    gate_reading *readings = SCRATCH(&me->stack, gate_reading, f->widest_state);
    int asked = samples < b->children ? samples : b->children;
    bool is_cut_off = false;
    if (!stack_failed(me))
        link_values(b, y, state, links);
    for (int64_t s = 0; s < asked && !is_cut_off && !me->stack.failed; s++) {
        int k = (int)(s * b->children / asked);
        const child *kid = &b->child[k];
        child_state(kid, links, seen);
        for (int c = 0; c < kid->block->states; c++)
            seen_range[c] = link_range(b, kid->link[c], states);
        if (gates)
            gates_read(gates, kid, y, readings);
        is_cut_off = kid->block->children > 0
                         ? cut_off_below(me, kid->block, seen, seen_range, y + f->offset[k], samples / asked)
                         : cut_off_in_leaf(me, kid->block, seen, gates ? readings : NULL, seen_range,
                                           y + f->offset[k]);
    }
    scratch_return(&me->stack, mark);
    return is_cut_off;
}

static void derive_for_block(void *context, int id, int thread) {
    proximity *p = context;
    worker *me = &p->worker[thread];
    const block *b = p->tree->block[id];
    block_record *record = record_of(me, b);
    if (b->children > 0 || halted(me->halt) ||
        !(record->variable_bounds = derive(me, b, record->state_range, p->has_gates)))
        return;
    worker_count(me, COUNT_VARIABLE_BOUNDS, record->variable_bounds->count);
}

bool variable_bounds_derive(worker *me) {
    proximity *p = me->shared;
    if (!state_ranges_note(me))
        return false;
    for (int id = 0; id < p->tree->blocks; id++)
        if (p->tree->block[id]->children > 0)
            p->has_gates |= (p->record[id].family->gates = gates_find(me, p->tree->block[id])) != NULL;
    p->is_tightened = p->has_variable_bounds = true;

    pool_for(p->pool, me->thread, p->tree->blocks, derive_for_block, p);

    for (int id = 0; id < p->tree->blocks; id++)
        if (p->tree->block[id]->children > 0) {
            p->record[id].family->settled.valid = false;
            means_take_variable_bounds(me, p->tree->block[id]);
        }
    return true;
}

bool variable_bounds_install(worker *me, const double *y) {
    return !me->shared->has_variable_bounds && me->parameters->variable_bounds != 0 &&
           cut_off_below(me, me->shared->tree->root, NULL, NULL, y, SAMPLED_LEAVES) &&
           variable_bounds_derive(me);
}
