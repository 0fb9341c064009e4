#include "core/base/editable.h"

#include "core/base/array.h"

editable *editable_new(const program *source, bool with_rows, editable_room extra) {
    size_t rows = (size_t)source->rows + extra.rows, columns = (size_t)source->columns + extra.columns;
    size_t entries =
        extra.entries + (source->rows > 0 ? (size_t)(source->start[source->rows] - source->start[0]) : 0);
    if (entries + rows + columns >= INT_MAX)
        return NULL;
    editable *s = array_new(1, sizeof *s + (entries + 2 * rows + 3 * columns) * sizeof(double) +
                                   (entries + rows + 1) * sizeof(int) + columns);
    if (!s)
        return NULL;
    s->value = (double *)(s + 1);
    s->row_lower = s->value + entries;
    s->row_upper = s->row_lower + rows;
    s->cost = s->row_upper + rows;
    s->lower = s->cost + columns;
    s->upper = s->lower + columns;
    s->index = (int *)(s->upper + columns);
    s->start = s->index + entries;
    s->integer = (bool *)(s->start + rows + 1);
    s->start[0] = 0;
    s->program = (program){0,       0,        s->start, s->index,   s->value,      s->row_lower, s->row_upper,
                           s->cost, s->lower, s->upper, s->integer, source->leeway};
    for (int j = 0; j < source->columns; j++)
        editable_add_column(s, source->cost[j], source->lower[j], source->upper[j],
                            source->integer && source->integer[j]);
    for (int i = 0; with_rows && i < source->rows; i++) {
        editable_add_row(s, source->row_lower[i], source->row_upper[i]);
        editable_add_entries(s, source, i);
    }
    return s;
}

int editable_add_column(editable *s, double cost, double lower, double upper, bool integer) {
    int column = s->program.columns++;
    s->cost[column] = cost;
    s->lower[column] = lower;
    s->upper[column] = upper;
    s->integer[column] = integer;
    return column;
}

void editable_add_row(editable *s, double lower, double upper) {
    int row = s->program.rows++;
    s->row_lower[row] = lower;
    s->row_upper[row] = upper;
    s->start[row + 1] = s->start[row];
}

void editable_add_entry(editable *s, int column, double value) {
    if (value == 0)
        return;
    int place = s->start[s->program.rows]++;
    s->index[place] = column;
    s->value[place] = value;
}

void editable_add_entries(editable *s, const program *source, int row) {
    for (int k = source->start[row]; k < source->start[row + 1]; k++)
        editable_add_entry(s, source->index[k], source->value[k]);
}
