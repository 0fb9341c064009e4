/* Sparse elimination with the pivots of Markowitz: of the entries that are large enough in their column, one
 * that can cause little fill. The search is that of Suhl and Suhl. */
#include "core/lp/nucleus.h"

#include "core/base/number.h"

#define PIVOT_THRESHOLD 0.1
/* Once the best pivot touches this share of what is left, a full matrix is faster. */
#define DENSE_SHARE 0.15
enum { MOST_SEARCHED = 4, SPARE_ROOM = 4, WORK_PER_PIVOT = 150, WORK_PER_ENTRY = 12, WORK_PER_UPDATE = 3 };

typedef struct {
    int row, column;
    double fill;
} markowitz_pivot;

static bool resize(nucleus *n, int size) {
    int nodes = size < 0 ? size : 2 * size + 1;
    return GROW(n->row_name, size) && GROW(n->column_name, size) && GROW(n->row_number, size) &&
           GROW(n->closed, size) && GROW(n->largest, size) && GROW(n->zero, size) &&
           GROW(n->multiplier, size) && GROW(n->visit, size) && GROW(n->row_lists.next, nodes) &&
           GROW(n->row_lists.previous, nodes) && GROW(n->column_lists.next, nodes) &&
           GROW(n->column_lists.previous, nodes);
}

void nucleus_free(nucleus *n) {
    if (!n)
        return;
    resize(n, ARRAY_RELEASE);
    segments_release(&n->by_column);
    segments_release(&n->by_row);
    free(n->dense);
    free(n);
}

static void lists_start(count_lists *lists, int items, int longest) {
    lists->items = items;
    for (int head = items; head <= items + longest; head++)
        lists->next[head] = lists->previous[head] = head;
}

static inline void lists_insert(count_lists *lists, int item, int count) {
    int head = lists->items + count, first = lists->next[head];
    lists->next[item] = first;
    lists->previous[item] = head;
    lists->next[head] = lists->previous[first] = item;
}

static inline void lists_remove(count_lists *lists, int item) {
    lists->next[lists->previous[item]] = lists->next[item];
    lists->previous[lists->next[item]] = lists->previous[item];
}

static inline int first_open(const nucleus *n, int c) {
    return n->by_column.of[c].start + n->closed[c];
}

static inline int open_entries(const nucleus *n, int c) {
    return n->by_column.of[c].end - first_open(n, c);
}

static void load_column(nucleus *n, int k) {
    const lu *lu = n->lu;
    packed column = packed_view(n->basis->columns, n->basis->basic[k]);
    int c = n->columns++;
    double size = 0;
    n->column_name[c] = n->basis->basic[k];
    segments_open(&n->by_column, c, lu->column_count[k] + SPARE_ROOM);
    for (int e = 0; e < column.count; e++) {
        int i = column.index[e];
        size = larger(size, lu->slot_of_row[i] < lu->slacks ? 0 : fabs(column.value[e]));
        if (lu->slot_of_row[i] == OPEN_ROW) {
            segments_push(&n->by_column, c, n->row_number[i], column.value[e]);
            n->by_row.index[n->by_row.of[n->row_number[i]].end++] = c;
        }
    }
    n->closed[c] = 0;
    n->largest[c] = -1;
    n->zero[c] = FACTOR_SINGULAR * size;
}

static bool load(nucleus *n) {
    lu *lu = n->lu;
    size_t entries = 0;
    n->rows = n->columns = n->by_row.used = n->by_column.used = 0;
    n->first_slot = lu->slots;
    for (int i = 0; i < lu->rows; i++) {
        n->row_name[n->rows] = i;
        n->row_number[i] = n->rows;
        n->rows += lu->slot_of_row[i] == OPEN_ROW;
    }
    for (int r = 0; r < n->rows; r++)
        entries += (size_t)lu->row_count[n->row_name[r]];
    if (!segments_reserve(&n->by_row, entries + SPARE_ROOM * (size_t)n->rows) ||
        !segments_reserve(&n->by_column, entries + SPARE_ROOM * (size_t)n->basis->count))
        return false;
    for (int r = 0; r < n->rows; r++) {
        segments_open(&n->by_row, r, lu->row_count[n->row_name[r]] + SPARE_ROOM);
        n->multiplier[r] = 0;
    }
    for (int k = 0; k < n->basis->count; k++)
        if (lu->column_count[k] > 0)
            load_column(n, k);
    int longest = n->rows > n->columns ? n->rows : n->columns;
    lists_start(&n->row_lists, n->rows, longest);
    lists_start(&n->column_lists, n->columns, longest);
    for (int r = 0; r < n->rows; r++)
        lists_insert(&n->row_lists, r, segments_length(&n->by_row, r));
    for (int c = 0; c < n->columns; c++)
        lists_insert(&n->column_lists, c, open_entries(n, c));
    n->rows_left = n->rows;
    n->columns_left = n->columns;
    lu->effort += WORK_PER_ENTRY * (int64_t)entries;
    return true;
}

/* The least magnitude of a pivot in the column. */
static double least_pivot(nucleus *n, int c) {
    if (n->largest[c] < 0) {
        double largest = 0;
        for (int e = first_open(n, c); e < n->by_column.of[c].end; e++)
            largest = larger(largest, fabs(n->by_column.value[e]));
        n->largest[c] = largest;
    }
    return n->largest[c] > n->zero[c] ? PIVOT_THRESHOLD * n->largest[c] : INFINITY;
}

static inline int find_entry(const nucleus *n, int r, int c) {
    int e = first_open(n, c);
    while (n->by_column.index[e] != r)
        e++;
    return e;
}

static void search_column(nucleus *n, int c, markowitz_pivot *best) {
    double least = least_pivot(n, c), others = open_entries(n, c) - 1;
    for (int e = first_open(n, c); e < n->by_column.of[c].end; e++) {
        int r = n->by_column.index[e];
        double fill = others * (segments_length(&n->by_row, r) - 1);
        if (fill < best->fill && fabs(n->by_column.value[e]) >= least)
            *best = (markowitz_pivot){r, c, fill};
    }
}

static void search_row(nucleus *n, int r, markowitz_pivot *best) {
    double others = segments_length(&n->by_row, r) - 1;
    for (int e = n->by_row.of[r].start; e < n->by_row.of[r].end; e++) {
        int c = n->by_row.index[e];
        double fill = others * (open_entries(n, c) - 1);
        if (fill < best->fill && fabs(n->by_column.value[find_entry(n, r, c)]) >= least_pivot(n, c))
            *best = (markowitz_pivot){r, c, fill};
    }
}

/* The row is negative when what is left is singular. */
static markowitz_pivot choose_pivot(nucleus *n) {
    markowitz_pivot best = {-1, -1, INFINITY};
    int searched = 0;
    for (int count = 1; count <= n->rows_left; count++) {
        double least_fill = (count - 1.0) * (count - 1);
        for (int c = n->column_lists.next[n->columns + count]; c < n->columns; c = n->column_lists.next[c]) {
            search_column(n, c, &best);
            if (best.row >= 0 && (++searched >= MOST_SEARCHED || best.fill <= least_fill))
                return best;
        }
        for (int r = n->row_lists.next[n->rows + count]; r < n->rows; r = n->row_lists.next[r]) {
            search_row(n, r, &best);
            if (best.row >= 0 && (++searched >= MOST_SEARCHED || best.fill <= least_fill + count - 1))
                return best;
        }
    }
    return best;
}

bool nucleus_open_pivot(nucleus *n, int c) {
    lu *lu = n->lu;
    packed column = packed_view(n->basis->columns, n->column_name[c]);
    if (!sparse_reserve(&lu->lower.by_slot, 1, n->rows) ||
        !sparse_reserve(&lu->upper.by_slot, 1, n->rows + column.count))
        return false;
    sparse *upper = &lu->upper.by_slot;
    int above = upper->entries;
    for (int e = 0; e < column.count; e++) {
        upper->index[above] = column.index[e];
        upper->value[above] = column.value[e];
        above += lu->slot_of_row[column.index[e]] < n->first_slot;
    }
    upper->entries = above;
    for (int e = n->by_column.of[c].start; e < first_open(n, c); e++)
        sparse_push(upper, n->row_name[n->by_column.index[e]], n->by_column.value[e]);
    return true;
}

static inline void drop_from_row(nucleus *n, int r, int c) {
    int *entry = n->by_row.index + n->by_row.of[r].start;
    while (*entry != c)
        entry++;
    *entry = n->by_row.index[--n->by_row.of[r].end];
}

/* Moves the entry in the pivot's row to the closed ones, and returns it. */
static double close_entry(nucleus *n, int r, int c) {
    segments *columns = &n->by_column;
    int e = find_entry(n, r, c), first = first_open(n, c);
    double value = columns->value[e];
    columns->index[e] = columns->index[first];
    columns->value[e] = columns->value[first];
    columns->index[first] = r;
    columns->value[first] = value;
    n->closed[c]++;
    return value;
}

/* Subtracts the multipliers, which are on the rows of column `source`, from column c. */
static bool update_column(nucleus *n, int c, int source, double factor) {
    segments *columns = &n->by_column;
    int missing = open_entries(n, source);
    n->lu->effort += WORK_PER_UPDATE * (int64_t)(missing + open_entries(n, c));
    for (int e = first_open(n, c); e < columns->of[c].end; e++) {
        int r = columns->index[e];
        double change = factor * n->multiplier[r];
        missing -= n->multiplier[r] != 0;
        n->visit[r] = c;
        columns->value[e] -= change;
        if (fabs(columns->value[e]) <= NUCLEUS_CANCELLED * fabs(change)) {
            int last = --columns->of[c].end;
            columns->index[e] = columns->index[last];
            columns->value[e--] = columns->value[last];
            drop_from_row(n, r, c);
        }
    }
    if (!segments_make_room(columns, c, missing))
        return false;
    for (int e = first_open(n, source); missing > 0 && e < columns->of[source].end; e++) {
        int r = columns->index[e];
        if (n->visit[r] == c)
            continue;
        if (!segments_make_room(&n->by_row, r, 1))
            return false;
        segments_push(columns, c, r, -factor * n->multiplier[r]);
        n->by_row.index[n->by_row.of[r].end++] = c;
        missing--;
    }
    return true;
}

static bool eliminate(nucleus *n, int row, int column) {
    segments *columns = &n->by_column;
    if (!nucleus_open_pivot(n, column))
        return false;
    double pivot = close_entry(n, row, column), reciprocal = 1 / pivot;
    lists_remove(&n->row_lists, row);
    lists_remove(&n->column_lists, column);
    drop_from_row(n, row, column);
    for (int e = first_open(n, column); e < columns->of[column].end; e++) {
        int r = columns->index[e];
        sparse_push(&n->lu->lower.by_slot, n->row_name[r], columns->value[e]);
        n->multiplier[r] = columns->value[e] * reciprocal;
        n->visit[r] = -1;
        drop_from_row(n, r, column);
    }
    for (int e = n->by_row.of[row].start; e < n->by_row.of[row].end; e++) {
        int c = n->by_row.index[e];
        double factor = close_entry(n, row, c);
        if (open_entries(n, column) > 0 && !update_column(n, c, column, factor))
            return false;
        n->largest[c] = -1;
        lists_remove(&n->column_lists, c);
        lists_insert(&n->column_lists, c, open_entries(n, c));
    }
    for (int e = first_open(n, column); e < columns->of[column].end; e++) {
        int r = columns->index[e];
        n->multiplier[r] = 0;
        lists_remove(&n->row_lists, r);
        lists_insert(&n->row_lists, r, segments_length(&n->by_row, r));
    }
    lu_close_pivot(n->lu, n->basis, n->column_name[column], n->row_name[row], pivot);
    n->column_name[column] = -1;
    n->rows_left--;
    n->columns_left--;
    n->lu->effort += WORK_PER_PIVOT;
    return true;
}

static nucleus *prepare(lu *lu, const basis_matrix *basis) {
    nucleus *n = lu->nucleus ? lu->nucleus : (lu->nucleus = calloc(1, sizeof(nucleus)));
    if (!n)
        return NULL;
    if (n->capacity < lu->capacity &&
        !(resize(n, lu->capacity) && GROW(n->by_row.of, lu->capacity) && GROW(n->by_column.of, lu->capacity)))
        return NULL;
    n->capacity = lu->capacity;
    n->lu = lu;
    n->basis = basis;
    return load(n) ? n : NULL;
}

bool nucleus_eliminate(lu *lu, const basis_matrix *basis) {
    nucleus *n = prepare(lu, basis);
    if (!n)
        return false;
    while (n->rows_left > 0 && n->columns_left > 0) {
        markowitz_pivot choice = choose_pivot(n);
        if (choice.row < 0)
            break;
        if (choice.fill > DENSE_SHARE * n->rows_left * n->columns_left)
            return nucleus_finish_densely(n);
        if (!eliminate(n, choice.row, choice.column))
            return false;
    }
    return true;
}
