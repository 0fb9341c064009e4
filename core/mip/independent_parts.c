#include "core/mip/independent_parts.h"

#include "core/base/sets.h"

bool parts_resize(independent_parts *parts, int size) {
    return GROW(parts->leader, size) && GROW(parts->next_column, size) && GROW(parts->first_row, size) &&
           GROW(parts->next_row, size) && GROW(parts->place, size) && GROW(parts->origin, size);
}

void parts_find(independent_parts *parts, const formulation *entire) {
    const sparse *rows = &entire->by_row;
    int *leader = parts->leader, *size = parts->place, largest = 0;
    parts->count = 0;
    for (int j = 0; j < entire->columns; j++) {
        leader[j] = j;
        size[j] = 0;
        parts->next_column[j] = parts->first_row[j] = -1;
    }
    for (int i = 0; i < entire->rows; i++)
        for (int e = rows->start[i] + 1; e < rows->start[i + 1]; e++)
            sets_join(leader, rows->index[e - 1], rows->index[e]);
    for (int j = 0; j < entire->columns; j++)
        size[sets_find(leader, j)]++;
    for (int j = entire->columns - 1; j >= 0; j--) {
        int first = sets_find(leader, j);
        largest = size[j] > size[largest] ? j : largest;
        parts->count += first == j;
        if (first != j) {
            parts->next_column[j] = parts->next_column[first];
            parts->next_column[first] = j;
        }
    }
    for (int i = entire->rows - 1; i >= 0; i--) {
        int first = sets_find(leader, rows->index[rows->start[i]]);
        parts->next_row[i] = parts->first_row[first];
        parts->first_row[first] = i;
    }
    parts->largest = largest;
}

bool parts_extract(independent_parts *parts, const formulation *entire, const int *origin, int leader) {
    formulation *part = &parts->part;
    if (!formulation_reset(part, entire->rows, entire->columns, entire->by_row.entries))
        return false;
    part->leeway = entire->leeway;
    for (int j = leader; j >= 0; j = parts->next_column[j]) {
        int to = parts->place[j] = part->columns++;
        parts->origin[to] = origin[j];
        formulation_copy_column(part, to, entire, j);
    }
    for (int i = parts->first_row[leader]; i >= 0; i = parts->next_row[i]) {
        for (int e = entire->by_row.start[i]; e < entire->by_row.start[i + 1]; e++)
            sparse_push(&part->by_row, parts->place[entire->by_row.index[e]], entire->by_row.value[e]);
        part->row_lower[part->by_row.count] = entire->row_lower[i];
        part->row_upper[part->by_row.count] = entire->row_upper[i];
        sparse_close(&part->by_row);
    }
    return formulation_seal(part);
}
