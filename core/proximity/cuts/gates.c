#include "core/proximity/cuts/gates.h"

/* Whether the row, with the integer of entry `by` at this end, keeps the other entry's column at its lower
 * bound. */
static bool shuts(const program *p, int i, int by, int other, double end) {
    safe_sum room = {p->value[other] > 0 ? p->row_upper[i] : p->row_lower[i], 0, 0};
    safe_add_product(&room, -p->value[by], end);
    safe_add_product(&room, -p->value[other], p->lower[p->index[other]]);
    return isfinite(room.high) && (p->value[other] > 0 ? safe_above(room) <= 0 : safe_below(room) >= 0);
}

static void gate_row(const block *b, int i, gate *by_column) {
    const program *p = &b->own;
    int first = p->start[i];
    if (p->start[i + 1] - first != 2 || b->row_tie[i].coordinate >= 0)
        return;
    for (int by = first, other = first + 1; other >= first; by++, other--) {
        int j = p->index[by];
        double direction = p->value[by] * p->value[other] < 0 ? 1 : -1,
               end = direction > 0 ? p->lower[j] : p->upper[j];
        if (p->integer[j] && is_whole(end) && shuts(p, i, by, other, end))
            by_column[p->index[other]] = (gate){j, end, direction, p->lower[p->index[other]]};
    }
}

const gate *gates_find(worker *me, const block *b) {
    scratch_mark mark = me->stack.top;
    gate *by_column = SCRATCH(&me->stack, gate, b->own.columns), *by_link = NULL;
    for (int j = 0; by_column && j < b->own.columns; j++)
        by_column[j].column = NONE;
    for (int i = 0; by_column && i < b->own.rows; i++)
        gate_row(b, i, by_column);
    for (int l = 0; by_column && l < b->links; l++) {
        int e = b->link_start[l];
        if (b->link_kind[l] == STATE_INTEGER || b->link_start[l + 1] != e + 1 ||
            b->link_tie[l].coordinate >= 0 || by_column[b->link_index[e]].column == NONE)
            continue;
        if (!by_link && (by_link = SCRATCH(&me->lasting, gate, b->links)))
            for (int k = 0; k < b->links; k++)
                by_link[k] = (gate){.column = NONE};
        gate found = by_column[b->link_index[e]];
        if (by_link && product_remainder(found.shut_at, b->link_value[e]) == 0)
            by_link[l] = (gate){found.column, found.end, found.direction, found.shut_at * b->link_value[e]};
    }
    scratch_return(&me->stack, mark);
    return by_link;
}

void gates_read(const gate *gates, const child *kid, const double *point, gate_reading *readings) {
    for (int c = 0; c < kid->block->states; c++) {
        const gate *g = &gates[kid->link[c]];
        readings[c] = g->column == NONE
                          ? (gate_reading){NAN, NAN}
                          : (gate_reading){g->shut_at, g->direction * (point[g->column] - g->end)};
    }
}

void gates_add_slope(const gate *gates, const child *kid, double weight, const safe_sum *slope, plane *cut) {
    for (int c = 0; c < kid->block->states; c++) {
        const gate *g = &gates[kid->link[c]];
        if (g->column != NONE)
            safe_add_scaled(&cut->slope[g->column], weight * g->direction, slope[c]);
    }
}
