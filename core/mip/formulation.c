#include "core/mip/formulation.h"

#include "core/base/divisor.h"

static bool reserve_rows(formulation *form, int rows) {
    if (rows < form->row_capacity)
        return true;
    int size = array_capacity_for(form->row_capacity, (size_t)rows + 1);
    if (!(GROW(form->row_lower, size) && GROW(form->row_upper, size) && GROW(form->integral, size) &&
          GROW(form->serial, size) && GROW(form->queue, size) && GROW(form->queued, size)))
        return false;
    form->row_capacity = size;
    return true;
}

bool formulation_reset(formulation *form, int rows, int columns, int entries) {
    if (columns >= form->column_capacity) {
        int size = array_capacity_for(form->column_capacity, (size_t)columns + 1);
        if (!(GROW(form->cost, size) && GROW(form->lower, size) && GROW(form->upper, size) &&
              GROW(form->integer, size)))
            return false;
        form->column_capacity = size;
    }
    form->rows = form->columns = form->next_serial = 0;
    form->work = 0;
    form->trail.is_on = false;
    sparse_clear(&form->by_row);
    return reserve_rows(form, rows) && sparse_reserve(&form->by_row, rows, entries);
}

static void round_sides(formulation *form, int row) {
    const sparse *rows = &form->by_row;
    double divisor = 0;
    form->integral[row] = false;
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++) {
        double value = rows->value[e];
        if (!form->integer[rows->index[e]] || !is_whole(value) || fabs(value) > EXACT_INTEGER_LIMIT)
            return;
        divisor = divisor == 1 ? 1 : whole_gcd(value, divisor);
    }
    form->integral[row] = true;
    double lower = -whole_within(-form->row_lower[row], form->leeway),
           upper = whole_within(form->row_upper[row], form->leeway);
    if (divisor > 1) {
        for (int e = rows->start[row]; e < rows->start[row + 1]; e++)
            rows->value[e] /= divisor;
        lower = (double)ceill((long double)lower / divisor);
        upper = (double)floorl((long double)upper / divisor);
    }
    form->row_lower[row] = lower;
    form->row_upper[row] = upper;
}

bool formulation_seal(formulation *form) {
    form->rows = form->by_row.count;
    for (int j = 0; j < form->columns; j++)
        if (form->integer[j]) {
            form->lower[j] = -whole_within(-form->lower[j], form->leeway);
            form->upper[j] = whole_within(form->upper[j], form->leeway);
        }
    for (int i = 0; i < form->rows; i++)
        round_sides(form, i);
    formulation_queue_all(form);
    return sparse_transpose(&form->by_column, &form->by_row, form->columns);
}

bool formulation_load(formulation *form, const program *program) {
    if (!formulation_reset(form, program->rows, program->columns, 0) ||
        !sparse_assign(&form->by_row, program->rows, program->start, program->index, program->value))
        return false;
    form->columns = program->columns;
    form->leeway = program->leeway;
    for (int j = 0; j < program->columns; j++) {
        form->cost[j] = program->cost[j];
        form->lower[j] = program->lower[j];
        form->upper[j] = program->upper[j];
        form->integer[j] = program->integer[j];
    }
    for (int i = 0; i < program->rows; i++) {
        form->row_lower[i] = program->row_lower[i];
        form->row_upper[i] = program->row_upper[i];
    }
    return formulation_seal(form);
}

bool formulation_add_cut(formulation *form, int count, const int *index, const double *value, double upper) {
    int row = form->by_row.count;
    if (!reserve_rows(form, row + 1) || !sparse_reserve(&form->by_row, 1, count))
        return false;
    for (int e = 0; e < count; e++)
        sparse_push(&form->by_row, index[e], value[e]);
    sparse_close(&form->by_row);
    form->row_lower[row] = -INFINITY;
    form->row_upper[row] = upper;
    form->serial[row] = form->next_serial++;
    round_sides(form, row);
    return true;
}

void formulation_remove_cuts(formulation *form, const bool *remove) {
    for (int from = form->rows, to = from; from < form->by_row.count; from++)
        if (!remove[from]) {
            form->row_upper[to] = form->row_upper[from];
            form->serial[to] = form->serial[from];
            form->integral[to++] = form->integral[from];
        }
    sparse_remove(&form->by_row, remove);
}

program formulation_program(const formulation *form) {
    return (program){form->rows,         form->columns,   form->by_row.start, form->by_row.index,
                     form->by_row.value, form->row_lower, form->row_upper,    form->cost,
                     form->lower,        form->upper,     form->integer,      form->leeway};
}

void formulation_release(formulation *form) {
    void *arrays[] = {form->row_lower,    form->row_upper,   form->integral,         form->cost,
                      form->lower,        form->upper,       form->integer,          form->queue,
                      form->queued,       form->serial,      form->trail.entries.at, form->trail.start,
                      form->trail.latest, form->trail.moved, form->trail.has_moved};
    FREE_ALL(arrays);
    sparse_release(&form->by_row);
    sparse_release(&form->by_column);
}

bool formulation_is_crossed(const formulation *form) {
    for (int j = 0; j < form->columns; j++)
        if (form->lower[j] - form->upper[j] > TOLERANCE_FEASIBLE)
            return true;
    for (int i = 0; i < form->rows; i++)
        if (form->row_lower[i] - form->row_upper[i] > TOLERANCE_FEASIBLE)
            return true;
    return false;
}
