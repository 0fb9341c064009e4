#include "core/direct/draft.h"

#include <limits.h>
#include <stdlib.h>

draft *draft_new(const program *source, bool with_rows, draft_room extra) {
    size_t rows = (size_t)source->rows + extra.rows, columns = (size_t)source->columns + extra.columns;
    size_t entries =
        extra.entries + (source->rows > 0 ? (size_t)(source->start[source->rows] - source->start[0]) : 0);
    if (entries + rows + columns >= INT_MAX)
        return NULL;
    draft *d = malloc(sizeof *d + (entries + 2 * rows + 3 * columns) * sizeof(double) +
                      (entries + rows + 1) * sizeof(int) + columns);
    if (!d)
        return NULL;
    d->value = (double *)(d + 1);
    d->row_lower = d->value + entries;
    d->row_upper = d->row_lower + rows;
    d->cost = d->row_upper + rows;
    d->lower = d->cost + columns;
    d->upper = d->lower + columns;
    d->index = (int *)(d->upper + columns);
    d->start = d->index + entries;
    d->integer = (bool *)(d->start + rows + 1);
    d->start[0] = 0;
    d->program = (program){0,       0,        d->start, d->index,  d->value, d->row_lower, d->row_upper,
                           d->cost, d->lower, d->upper, d->integer};
    for (int j = 0; j < source->columns; j++)
        draft_add_column(d, source->cost[j], source->lower[j], source->upper[j],
                         source->integer && source->integer[j]);
    for (int i = 0; with_rows && i < source->rows; i++) {
        draft_add_row(d, source->row_lower[i], source->row_upper[i]);
        draft_add_entries(d, source, i);
    }
    return d;
}

int draft_add_column(draft *d, double cost, double lower, double upper, bool integer) {
    int column = d->program.columns++;
    d->cost[column] = cost;
    d->lower[column] = lower;
    d->upper[column] = upper;
    d->integer[column] = integer;
    return column;
}

void draft_add_row(draft *d, double lower, double upper) {
    int row = d->program.rows++;
    d->row_lower[row] = lower;
    d->row_upper[row] = upper;
    d->start[row + 1] = d->start[row];
}

void draft_add_entry(draft *d, int column, double value) {
    if (value == 0)
        return;
    int place = d->start[d->program.rows]++;
    d->index[place] = column;
    d->value[place] = value;
}

void draft_add_entries(draft *d, const program *source, int row) {
    for (int k = source->start[row]; k < source->start[row + 1]; k++)
        draft_add_entry(d, source->index[k], source->value[k]);
}
