/* The bounds of the node at hand, their trail, and the queue of rows that may narrow them. */
#include "core/base/propagation.h"
#include "core/mip/formulation.h"

/* Bounds can chase each other for ever, so the visits are counted. */
enum { VISITS_PER_ROW = 8 };
#define WORTHWHILE_SHARE 0.1

/* Queues the rows in which the column has lost room. `direction` is 1 for a raised lower bound. */
static void wake_rows(formulation *form, int column, double direction) {
    const sparse *columns = &form->by_column;
    for (int e = columns->start[column], end = columns->start[column + 1]; e < end; e++) {
        int i = columns->index[e], place = form->queue_first + form->queue_count;
        if (form->queued[i] ||
            isinf(direction * columns->value[e] > 0 ? form->row_upper[i] : form->row_lower[i]))
            continue;
        form->queued[i] = true;
        form->queue[place < form->rows ? place : place - form->rows] = i;
        form->queue_count++;
    }
}

static void note_move(bound_trail *trail, int column) {
    if (!trail->has_moved[column])
        trail->moved[trail->moved_count++] = column;
    trail->has_moved[column] = true;
}

static void restore_end(formulation *form, int end) {
    double level = trail_level(&form->trail, end, form->trail.latest[end]);
    if (end % 2)
        form->upper[end / 2] = -level;
    else
        form->lower[end / 2] = level;
}

/* A change that the trail has no room for is taken back. */
static void note_change(void *context, int column, double direction) {
    formulation *form = context;
    bound_trail *trail = &form->trail;
    if (trail->is_on) {
        int end = end_of(column, direction < 0);
        trail_entry entry = {formulation_level(form, end), end, trail->latest[end], trail->reason, false};
        if (!LIST_PUSH(trail->entries, entry)) {
            trail->is_out_of_memory = true;
            restore_end(form, end);
            return;
        }
        trail->latest[end] = trail->entries.count - 1;
        note_move(trail, column);
    }
    wake_rows(form, column, direction);
}

void formulation_raise(formulation *form, int column, double lower) {
    if (lower > form->lower[column]) {
        form->lower[column] = lower;
        note_change(form, column, 1);
    }
}

void formulation_lower(formulation *form, int column, double upper) {
    if (upper < form->upper[column]) {
        form->upper[column] = upper;
        note_change(form, column, -1);
    }
}

bool formulation_narrow(formulation *form, int column, double lower, double upper) {
    if (lower > form->upper[column] + TOLERANCE_FEASIBLE || upper < form->lower[column] - TOLERANCE_FEASIBLE)
        return false;
    formulation_raise(form, column, smaller(lower, form->upper[column]));
    formulation_lower(form, column, larger(upper, form->lower[column]));
    return true;
}

bool formulation_begin_trail(formulation *form) {
    bound_trail *trail = &form->trail;
    trail->entries.count = trail->watched = trail->moved_count = 0;
    if (2 * form->columns >= trail->capacity) {
        int size = array_capacity_for(trail->capacity, 2 * (size_t)form->columns + 1);
        if (!(GROW(trail->start, size) && GROW(trail->latest, size) && GROW(trail->moved, size / 2) &&
              GROW(trail->has_moved, size / 2)))
            return false;
        trail->capacity = size;
    }
    for (int end = 0; end < 2 * form->columns; end++) {
        trail->start[end] = formulation_level(form, end);
        trail->latest[end] = -1;
    }
    memset(trail->has_moved, 0, (size_t)form->columns * sizeof(bool));
    trail->reason = REASON_UNTOLD;
    trail->is_out_of_memory = false;
    trail->is_on = true;
    return true;
}

void formulation_undo(formulation *form, int mark) {
    bound_trail *trail = &form->trail;
    formulation_clear_queue(form);
    while (trail->is_on && trail->entries.count > mark) {
        trail_entry entry = trail->entries.at[--trail->entries.count];
        trail->latest[entry.end] = entry.previous;
        restore_end(form, entry.end);
        note_move(trail, entry.end / 2);
    }
    trail->watched = trail->watched < mark ? trail->watched : mark;
}

static int next_row(formulation *form) {
    int row = form->queue[form->queue_first];
    form->queue_first = form->queue_first + 1 < form->rows ? form->queue_first + 1 : 0;
    form->queue_count--;
    return row;
}

void formulation_queue_all(formulation *form) {
    form->queue_first = 0;
    form->queue_count = form->rows;
    for (int i = 0; i < form->rows; i++) {
        form->queue[i] = i;
        form->queued[i] = true;
    }
}

void formulation_clear_queue(formulation *form) {
    while (form->queue_count)
        form->queued[next_row(form)] = false;
}

bool formulation_propagate(formulation *form) {
    const sparse *rows = &form->by_row;
    domain bounds = {form->lower,      form->upper, form->integer,  form->leeway,
                     WORTHWHILE_SHARE, note_change, .context = form};
    bool feasible = true;
    for (int64_t visits = (int64_t)VISITS_PER_ROW * form->rows; feasible && form->queue_count && visits;
         visits--) {
        int i = next_row(form), first = rows->start[i];
        form->trail.reason = form->failed_row = i;
        form->work += 20 + 4 * sparse_length(rows, i);
        feasible = propagate_row(&bounds, (linear_row){sparse_length(rows, i), rows->index + first,
                                                       rows->value + first, form->row_lower[i],
                                                       form->row_upper[i], form->integral[i]});
        form->queued[i] = false;
    }
    form->trail.reason = REASON_UNTOLD;
    formulation_clear_queue(form);
    return feasible;
}
