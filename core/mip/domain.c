/* The bounds of the node at hand, and the queue of rows that may narrow them. */
#include "core/base/propagation.h"
#include "core/mip/formulation.h"

/* Bounds can chase each other for ever, so the visits are counted. */
enum { VISITS_PER_ROW = 8 };
#define WORTHWHILE_SHARE 0.1

/* Queues the rows in which the column has lost room. `direction` is 1 for a raised lower bound. */
static void wake_rows(void *context, int column, double direction) {
    formulation *form = context;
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

void formulation_raise(formulation *form, int column, double lower) {
    if (lower > form->lower[column]) {
        form->lower[column] = lower;
        wake_rows(form, column, 1);
    }
}

void formulation_lower(formulation *form, int column, double upper) {
    if (upper < form->upper[column]) {
        form->upper[column] = upper;
        wake_rows(form, column, -1);
    }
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
                     WORTHWHILE_SHARE, wake_rows,   .context = form};
    bool feasible = true;
    for (int64_t visits = (int64_t)VISITS_PER_ROW * form->rows; feasible && form->queue_count && visits;
         visits--) {
        int i = next_row(form), first = rows->start[i];
        feasible = propagate_row(&bounds, (linear_row){sparse_length(rows, i), rows->index + first,
                                                       rows->value + first, form->row_lower[i],
                                                       form->row_upper[i], form->integral[i]});
        form->queued[i] = false;
    }
    formulation_clear_queue(form);
    return feasible;
}
