#include "core/mip/draft.h"

static bool reserve_rows(draft *draft, int rows) {
    if (rows < draft->row_capacity)
        return true;
    int size = grown(draft->row_capacity, (size_t)rows + 1);
    if (!(GROW(draft->row_lower, size) && GROW(draft->row_upper, size) && GROW(draft->integral, size) &&
          GROW(draft->queue, size) && GROW(draft->queued, size)))
        return false;
    draft->row_capacity = size;
    return true;
}

bool draft_reset(draft *draft, int rows, int columns, int entries) {
    if (columns >= draft->column_capacity) {
        int size = grown(draft->column_capacity, (size_t)columns + 1);
        if (!(GROW(draft->cost, size) && GROW(draft->lower, size) && GROW(draft->upper, size) &&
              GROW(draft->integer, size)))
            return false;
        draft->column_capacity = size;
    }
    draft->rows = draft->columns = 0;
    sparse_clear(&draft->by_row);
    return reserve_rows(draft, rows) && sparse_reserve(&draft->by_row, rows, entries);
}

static void round_sides(draft *draft, int row) {
    const sparse *rows = &draft->by_row;
    double divisor = 0;
    draft->integral[row] = false;
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++) {
        double value = rows->value[e];
        if (!draft->integer[rows->index[e]] || !is_whole(value) || fabs(value) > EXACT_INTEGER_LIMIT)
            return;
        divisor = divisor == 1 ? 1 : whole_gcd(value, divisor);
    }
    draft->integral[row] = true;
    double lower = -whole_within(-draft->row_lower[row], draft->leeway),
           upper = whole_within(draft->row_upper[row], draft->leeway);
    if (divisor > 1) {
        for (int e = rows->start[row]; e < rows->start[row + 1]; e++)
            rows->value[e] /= divisor;
        lower = (double)ceill((long double)lower / divisor);
        upper = (double)floorl((long double)upper / divisor);
    }
    draft->row_lower[row] = lower;
    draft->row_upper[row] = upper;
}

bool draft_seal(draft *draft) {
    draft->rows = draft->by_row.count;
    for (int j = 0; j < draft->columns; j++)
        if (draft->integer[j]) {
            draft->lower[j] = -whole_within(-draft->lower[j], draft->leeway);
            draft->upper[j] = whole_within(draft->upper[j], draft->leeway);
        }
    for (int i = 0; i < draft->rows; i++)
        round_sides(draft, i);
    draft_queue_all(draft);
    return sparse_transpose(&draft->by_column, &draft->by_row, draft->columns);
}

bool draft_load(draft *draft, const program *program) {
    if (!draft_reset(draft, program->rows, program->columns, 0) ||
        !sparse_assign(&draft->by_row, program->rows, program->start, program->index, program->value))
        return false;
    draft->columns = program->columns;
    draft->leeway = program->leeway;
    for (int j = 0; j < program->columns; j++) {
        draft->cost[j] = program->cost[j];
        draft->lower[j] = program->lower[j];
        draft->upper[j] = program->upper[j];
        draft->integer[j] = program->integer[j];
    }
    for (int i = 0; i < program->rows; i++) {
        draft->row_lower[i] = program->row_lower[i];
        draft->row_upper[i] = program->row_upper[i];
    }
    return draft_seal(draft);
}

bool draft_add_cut(draft *draft, int count, const int *index, const double *value, double upper) {
    int row = draft->by_row.count;
    if (!reserve_rows(draft, row + 1) || !sparse_reserve(&draft->by_row, 1, count))
        return false;
    for (int e = 0; e < count; e++)
        sparse_push(&draft->by_row, index[e], value[e]);
    sparse_close(&draft->by_row);
    draft->row_lower[row] = -INFINITY;
    draft->row_upper[row] = upper;
    round_sides(draft, row);
    return true;
}

void draft_remove_cuts(draft *draft, const bool *remove) {
    for (int from = draft->rows, to = from; from < draft->by_row.count; from++)
        if (!remove[from]) {
            draft->row_upper[to] = draft->row_upper[from];
            draft->integral[to++] = draft->integral[from];
        }
    sparse_remove(&draft->by_row, remove);
}

program draft_program(const draft *draft) {
    return (program){draft->rows,         draft->columns,   draft->by_row.start, draft->by_row.index,
                     draft->by_row.value, draft->row_lower, draft->row_upper,    draft->cost,
                     draft->lower,        draft->upper,     draft->integer,      draft->leeway};
}

void draft_release(draft *draft) {
    void *arrays[] = {draft->row_lower, draft->row_upper, draft->integral, draft->cost,  draft->lower,
                      draft->upper,     draft->integer,   draft->queue,    draft->queued};
    FREE_ALL(arrays);
    sparse_release(&draft->by_row);
    sparse_release(&draft->by_column);
}

bool draft_is_crossed(const draft *draft) {
    for (int j = 0; j < draft->columns; j++)
        if (draft->lower[j] - draft->upper[j] > TOLERANCE_FEASIBLE)
            return true;
    for (int i = 0; i < draft->rows; i++)
        if (draft->row_lower[i] - draft->row_upper[i] > TOLERANCE_FEASIBLE)
            return true;
    return false;
}
