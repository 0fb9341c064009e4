/* Factorises a basis. Slacks and singletons go first, which leaves a small nucleus of a typical one. */
#include "core/lp/lu_build.h"

#include "core/lp/marks.h"

/* Updates wear the factors out long before this, unless the solves are very sparse. */
enum { FEWEST_UPDATES = 150, MOST_UPDATES = 2000, ROWS_PER_UPDATE = 16 };
enum { SPARE_IN_ROW = 3, WORK_PER_ROW = 14, WORK_PER_ENTRY = 6, WORK_PER_PIVOT = 30 };

static bool resize(lu *lu, int size) {
    return GROW(lu->slot_of_row, size) && GROW(lu->slot_of_position, size) && GROW(lu->home, size) &&
           GROW(lu->reciprocal, size) && GROW(lu->retired_reciprocal, size) && GROW(lu->work, size) &&
           GROW(lu->row_work, size) && GROW(lu->row_count, size) && GROW(lu->column_count, size) &&
           GROW(lu->queue, size) && packed_resize(&lu->spike, size) && packed_resize(&lu->eta, size) &&
           GROW(lu->spare, size) && GROW(lu->marks, size < 0 ? size : size / 64 + MARKS_STRIDE);
}

static bool reserve(lu *lu, const basis_matrix *basis) {
    int updates = FEWEST_UPDATES + basis->rows / ROWS_PER_UPDATE;
    lu->rows = basis->rows;
    lu->most_slots = lu->rows + (updates < MOST_UPDATES ? updates : MOST_UPDATES);
    int size = array_capacity_for(
        lu->capacity, (size_t)(lu->most_slots > basis->count ? lu->most_slots : basis->count) + 64);
    if (size != lu->capacity) {
        if (!resize(lu, size) || !GROW(lu->upper_rows.of, size))
            return false;
        memset(lu->work, 0, (size_t)size * sizeof *lu->work);
        memset(lu->row_work, 0, (size_t)size * sizeof *lu->row_work);
        memset(lu->marks, 0, ((size_t)size / 64 + MARKS_STRIDE + 1) * sizeof *lu->marks);
        lu->capacity = size;
    }
    int entries = 0;
    for (int k = 0; k < basis->count; k++)
        entries += sparse_length(basis->columns, basis->basic[k]);
    sparse_clear(&lu->lower.by_slot);
    sparse_clear(&lu->upper.by_slot);
    sparse_clear(&lu->basis_rows);
    lu->slots = 0;
    return sparse_reserve(&lu->basis_rows, lu->rows + 1, entries + 1) &&
           sparse_reserve(&lu->lower.by_slot, lu->rows, entries + 1) &&
           sparse_reserve(&lu->upper.by_slot, lu->rows, entries + 1);
}

static void close_slot(lu *lu, int row, double reciprocal) {
    lu->slot_of_row[row] = lu->slots;
    lu->home[lu->slots] = row;
    lu->reciprocal[lu->slots++] = reciprocal;
    sparse_close(&lu->lower.by_slot);
    sparse_close(&lu->upper.by_slot);
}

void lu_close_pivot(lu *lu, const basis_matrix *basis, int j, int row, double pivot) {
    basis->head[row] = j;
    close_slot(lu, row, 1 / pivot);
}

static void take_slacks(lu *lu, const int *head) {
    int slacks = 0;
    for (int i = 0; i < lu->rows; i++) {
        lu->slot_of_row[i] = head[i] < 0 ? OPEN_ROW : slacks;
        lu->home[slacks] = i;
        lu->reciprocal[i] = 1;
        slacks += head[i] >= 0;
    }
    memset(lu->lower.by_slot.start, 0, ((size_t)slacks + 1) * sizeof(int));
    memset(lu->upper.by_slot.start, 0, ((size_t)slacks + 1) * sizeof(int));
    lu->slots = lu->slacks = lu->lower.by_slot.count = lu->upper.by_slot.count = slacks;
}

/* Lists, for each open row, the basic columns that meet it. Only the pattern is filled in. */
static void index_rows(lu *lu, const basis_matrix *basis) {
    int *restrict row_count = lu->row_count, *restrict next = lu->basis_rows.start + 1;
    const int *head = basis->head;
    memset(row_count, 0, (size_t)lu->rows * sizeof(int));
    for (int k = 0; k < basis->count; k++) {
        packed column = packed_view(basis->columns, basis->basic[k]);
        int open = 0;
        for (int e = 0; e < column.count; e++) {
            int is_open = head[column.index[e]] < 0;
            row_count[column.index[e]] += is_open;
            open += is_open;
        }
        lu->column_count[k] = open;
    }
    /* The entries of closed rows all land on one spare place, which spares a branch. */
    int spare = lu->basis_rows.entry_capacity - 1;
    for (int i = 0, sum = 0; i < lu->rows; sum += row_count[i++])
        next[i] = sum;
    for (int k = 0; k < basis->count; k++) {
        packed column = packed_view(basis->columns, basis->basic[k]);
        for (int e = 0; e < column.count; e++) {
            int i = column.index[e], is_open = head[i] < 0;
            lu->basis_rows.index[is_open ? next[i] : spare] = k;
            next[i] += is_open;
        }
    }
}

/* Pivots on a column that no elimination has changed. */
static void pivot_singleton(lu *lu, const basis_matrix *basis, int k, int row) {
    packed column = packed_view(basis->columns, basis->basic[k]);
    sparse *lower = &lu->lower.by_slot, *upper = &lu->upper.by_slot;
    int below = lower->entries, above = upper->entries, at_pivot = 0;
    for (int e = 0; e < column.count; e++) {
        int i = column.index[e], is_open = basis->head[i] < 0;
        lower->index[below] = upper->index[above] = i;
        lower->value[below] = upper->value[above] = column.value[e];
        below += is_open & (i != row);
        above += !is_open;
        at_pivot = i == row ? e : at_pivot;
    }
    lower->entries = below;
    upper->entries = above;
    lu->column_count[k] = PLACED_COLUMN;
    lu_close_pivot(lu, basis, basis->basic[k], row, column.value[at_pivot]);
}

static void take_column_singletons(lu *lu, const basis_matrix *basis) {
    int waiting = 0, *count = lu->column_count;
    for (int k = 0; k < basis->count; k++) {
        lu->queue[waiting] = k;
        waiting += count[k] == 1;
    }
    for (int next = 0; next < waiting; next++) {
        int k = lu->queue[next];
        if (count[k] != 1)
            continue;
        const int *row = packed_view(basis->columns, basis->basic[k]).index;
        while (basis->head[*row] >= 0)
            row++;
        pivot_singleton(lu, basis, k, *row);
        count[k] = PLACED_COLUMN + 1;
        for (int e = lu->basis_rows.start[*row], end = lu->basis_rows.start[*row + 1]; e < end; e++) {
            int other = lu->basis_rows.index[e];
            lu->queue[waiting] = other;
            waiting += --count[other] == 1;
        }
    }
}

static void take_row_singletons(lu *lu, const basis_matrix *basis) {
    int waiting = 0, *count = lu->row_count;
    for (int i = 0; i < lu->rows; i++) {
        lu->queue[waiting] = i;
        waiting += (basis->head[i] < 0) & (count[i] == 1);
    }
    for (int next = 0; next < waiting; next++) {
        int row = lu->queue[next], first = lu->lower.by_slot.entries;
        if (count[row] != 1)
            continue;
        const int *k = lu->basis_rows.index + lu->basis_rows.start[row];
        while (lu->column_count[*k] == PLACED_COLUMN)
            k++;
        pivot_singleton(lu, basis, *k, row);
        for (int e = first; e < lu->lower.by_slot.entries; e++) {
            lu->queue[waiting] = lu->lower.by_slot.index[e];
            waiting += --count[lu->lower.by_slot.index[e]] == 1;
        }
    }
}

static bool find_owners(triangle *factor) {
    const sparse *list = &factor->by_slot;
    if (!triangle_reserve_owners(factor, 0))
        return false;
    int *owner = factor->owner;
    memset(owner, 0, (size_t)list->entries * sizeof *owner);
    for (int s = 0, end = list->count; s < end; s++)
        owner[list->start[s]] = s;
    for (int e = 0, end = list->entries, s = 0; e < end; e++)
        s = owner[e] = owner[e] > s ? owner[e] : s;
    return true;
}

/* Turns a factor's rows into slots, and counts the entries of each. */
static void number_by_slots(lu *lu, sparse *factor) {
    memset(lu->row_count, 0, (size_t)lu->rows * sizeof(int));
    for (int e = 0, end = factor->entries; e < end; e++)
        lu->row_count[factor->index[e] = lu->slot_of_row[factor->index[e]]]++;
}

static bool finish_upper(lu *lu) {
    segments *rows = &lu->upper_rows;
    sparse *upper = &lu->upper.by_slot;
    rows->used = 0;
    if (!find_owners(&lu->upper) ||
        !segments_reserve(rows, (size_t)upper->entries + SPARE_IN_ROW * (size_t)lu->rows))
        return false;
    number_by_slots(lu, upper);
    for (int s = 0; s < lu->rows; s++)
        segments_open(rows, s, lu->row_count[s] + SPARE_IN_ROW);
    for (int e = 0, end = upper->entries; e < end; e++) {
        segments_push(rows, upper->index[e], lu->upper.owner[e], upper->value[e]);
        upper->value[e] *= lu->reciprocal[lu->upper.owner[e]];
    }
    return true;
}

static bool finish_lower(lu *lu) {
    sparse *lower = &lu->lower.by_slot, *rows = &lu->lower_rows.by_slot;
    sparse_clear(rows);
    if (!find_owners(&lu->lower) || !sparse_reserve(rows, lu->rows, lower->entries) ||
        !triangle_reserve_owners(&lu->lower_rows, lower->entries))
        return false;
    number_by_slots(lu, lower);
    int *next = rows->start + 1;
    for (int s = 0, sum = 0; s < lu->rows; sum += lu->row_count[s++])
        next[s] = sum;
    for (int e = 0, end = lower->entries; e < end; e++) {
        int column = lu->lower.owner[e], row = lower->index[e], place = next[row]++;
        rows->index[place] = column;
        rows->value[place] = lower->value[e] *= lu->reciprocal[column];
        lu->lower_rows.owner[place] = row;
    }
    rows->count = lu->rows;
    rows->entries = lower->entries;
    return true;
}

static bool finish(lu *lu) {
    for (int i = 0; lu->slots < lu->rows; i++)
        if (lu->slot_of_row[i] == OPEN_ROW)
            close_slot(lu, i, 1);
    memcpy(lu->slot_of_position, lu->slot_of_row, (size_t)lu->rows * sizeof(int));
    return finish_upper(lu) && finish_lower(lu);
}

bool lu_build(lu *lu, const basis_matrix *basis) {
    int64_t before = lu->effort;
    if (!reserve(lu, basis))
        return false;
    take_slacks(lu, basis->head);
    index_rows(lu, basis);
    take_column_singletons(lu, basis);
    take_row_singletons(lu, basis);
    if ((lu->slots < lu->rows && !nucleus_eliminate(lu, basis)) || !finish(lu))
        return false;
    lu->effort += WORK_PER_ROW * (int64_t)lu->rows + WORK_PER_PIVOT * (int64_t)basis->count +
                  WORK_PER_ENTRY * ((int64_t)lu->lower.by_slot.entries + lu->upper.by_slot.entries);
    lu->build_effort = lu->effort - before;
    lu->wear = 0;
    return true;
}

void lu_release(lu *lu) {
    triangle *factors[] = {&lu->lower, &lu->upper, &lu->lower_rows};
    for (size_t k = 0; k < sizeof factors / sizeof factors[0]; k++) {
        sparse_release(&factors[k]->by_slot);
        free(factors[k]->owner);
    }
    sparse_release(&lu->basis_rows);
    segments_release(&lu->upper_rows);
    nucleus_free(lu->nucleus);
    resize(lu, ARRAY_RELEASE);
}
