#include "core/proximity/state_range.h"

#include "core/proximity/master.h"

static void add_scaled_range(safe_sum *ends, double factor, range term) {
    safe_add_product(&ends[0], factor, factor > 0 ? term.lower : term.upper);
    safe_add_product(&ends[1], factor, factor > 0 ? term.upper : term.lower);
}

range link_range(const block *b, int link, const range *states) {
    safe_sum ends[2] = {{0}};
    for (int e = b->link_start[link]; e < b->link_start[link + 1]; e++)
        add_scaled_range(ends, b->link_value[e],
                         (range){b->own.lower[b->link_index[e]], b->own.upper[b->link_index[e]]});
    if (b->link_tie[link].coordinate >= 0)
        add_scaled_range(ends, b->link_tie[link].factor, states[b->link_tie[link].coordinate]);
    range made = {isfinite(ends[0].high) ? safe_below(ends[0]) : -INFINITY,
                  isfinite(ends[1].high) ? safe_above(ends[1]) : INFINITY};
    if (b->link_kind[link] == STATE_INTEGER)
        return (range){floor(made.lower), ceil(made.upper)};
    return made;
}

static bool widen_children(worker *me, const block *b) {
    scratch_mark mark = me->stack.top;
    range *links = SCRATCH(&me->stack, range, b->links);
    for (int l = 0; links && l < b->links; l++)
        links[l] = link_range(b, l, record_of(me, b)->state_range);
    for (const child *kid = b->child; links && kid < b->child + b->children; kid++) {
        block_record *record = record_of(me, kid->block);
        bool is_first = !record->state_range;
        if (is_first && !(record->state_range = SCRATCH(&me->lasting, range, kid->block->states)))
            return false;
        for (int k = 0; k < kid->block->states; k++) {
            range seen = links[kid->link[k]], known = is_first ? seen : record->state_range[k];
            record->state_range[k] =
                (range){smaller(seen.lower, known.lower), larger(seen.upper, known.upper)};
        }
    }
    scratch_return(&me->stack, mark);
    return links != NULL;
}

bool state_ranges_note(worker *me) {
    proximity *p = me->shared;
    for (int id = p->tree->blocks - 1; id >= 0 && !p->has_state_ranges; id--)
        if (p->tree->block[id]->children > 0 && !widen_children(me, p->tree->block[id])) {
            out_of_memory(me);
            return false;
        }
    return p->has_state_ranges = true;
}

bool leaf_with_free_state(const block *leaf, const range *states, scratch *stack, program *made) {
    const program *own = &leaf->own;
    int columns = own->columns + leaf->states;
    double *cost = SCRATCH(stack, double, columns), *lower = SCRATCH(stack, double, columns),
           *upper = SCRATCH(stack, double, columns);
    bool *integer = SCRATCH(stack, bool, columns);
    if (stack->failed)
        return false;
    for (int j = 0; j < columns; j++) {
        int k = j - own->columns;
        cost[j] = k < 0 ? own->cost[j] : 0;
        lower[j] = k < 0 ? own->lower[j] : states[k].lower;
        upper[j] = k < 0 ? own->upper[j] : states[k].upper;
        integer[j] = k < 0 ? own->integer[j] : leaf->state_kind[k] == STATE_INTEGER;
    }
    *made = (program){own->rows,      columns, own->start, own->index, own->value, own->row_lower,
                      own->row_upper, cost,    lower,      upper,      integer,    own->leeway};
    return rows_with_state_columns(leaf, stack, made);
}

bool has_fractional_state(const block *b, const double *state) {
    for (int k = 0; k < b->states; k++)
        if (b->state_kind[k] == STATE_INTEGER &&
            fabs(state[k] - round_nearest(state[k])) > TOLERANCE_CHECK_ABSOLUTE)
            return true;
    return false;
}
