/* Modellers give each scenario its own copy of the columns and rows that only price an earlier stage. Such
 * pieces are equal but for a factor in their costs, and hang on the same columns, so one does for all. */
#include "core/base/hash.h"
#include "core/base/sets.h"
#include "core/base/sort.h"
#include "core/presolve/rules/presolver.h"

/* A piece is a connected set of columns that are each in few rows. */
enum { MOST_ROWS_OF_COLUMN = 4, LARGEST_PIECE = 64 };

/* Pieces go by their leaders. column_mark holds each column's place in its piece, plus one. */
typedef struct {
    presolver *p;
    int *piece_of, *row_piece;
    int *column_start, *column, *row_start, *row;
    keyed_item *order;
} piece_list;

static void find_pieces(piece_list *l, int most_rows) {
    presolver *p = l->p;
    const sparse *rows = &p->by_row;
    for (int j = 0; j < p->columns; j++) {
        int length = sparse_length(&p->by_column, j);
        l->piece_of[j] = length > 0 && length <= most_rows && is_movable(p, j) ? j : -1;
    }
    for (int i = 0; i < p->rows; i++) {
        l->row_piece[i] = -1;
        for (int e = rows->start[i]; e < rows->start[i + 1]; e++) {
            int j = rows->index[e];
            if (l->piece_of[j] >= 0)
                l->row_piece[i] = l->row_piece[i] < 0 ? j : sets_join(l->piece_of, l->row_piece[i], j);
        }
    }
    for (int j = 0; j < p->columns; j++)
        l->piece_of[j] = l->piece_of[j] < 0 ? -1 : sets_find(l->piece_of, j);
    for (int i = 0; i < p->rows; i++)
        l->row_piece[i] = l->row_piece[i] < 0 ? -1 : l->piece_of[l->row_piece[i]];
    items_group(l->piece_of, p->columns, p->columns, l->column_start, l->column);
    items_group(l->row_piece, p->rows, p->columns, l->row_start, l->row);
}

static int piece_size(const int *start, int piece) {
    return start[piece + 1] - start[piece];
}

/* The size of its first cost. */
static double cost_unit(const piece_list *l, int piece) {
    for (int k = l->column_start[piece]; k < l->column_start[piece + 1]; k++)
        if (l->p->cost[l->column[k]].lower != 0)
            return fabs(l->p->cost[l->column[k]].lower);
    return 1;
}

static uint64_t hash_piece(const piece_list *l, int piece) {
    presolver *p = l->p;
    const sparse *rows = &p->by_row;
    double unit = cost_unit(l, piece);
    uint64_t hash = 0;
    for (int k = l->column_start[piece]; k < l->column_start[piece + 1]; k++) {
        p->column_mark[l->column[k]] = k - l->column_start[piece] + 1;
        hash = hash_number(hash_number(hash, p->upper[l->column[k]]),
                           (float)(p->cost[l->column[k]].lower / unit));
    }
    for (int k = l->row_start[piece]; k < l->row_start[piece + 1]; k++) {
        int i = l->row[k];
        hash = hash_number(hash_number(hash, p->row_lower[i] + 0.0), p->row_upper[i] + 0.0);
        for (int e = rows->start[i]; e < rows->start[i + 1]; e++) {
            int j = rows->index[e];
            hash += hash_number((uint64_t)(l->piece_of[j] < 0 ? j : -p->column_mark[j]), rows->value[e]);
        }
    }
    return hash;
}

/* `kept_columns` are those of the piece that row a is in. */
static bool rows_match(const piece_list *l, int a, int b, const int *kept_columns) {
    presolver *p = l->p;
    const sparse *rows = &p->by_row;
    bool same = sparse_length(rows, a) == sparse_length(rows, b) && p->row_lower[a] == p->row_lower[b] &&
                p->row_upper[a] == p->row_upper[b];
    sparse_add(rows, a, 1, p->column_value);
    for (int e = rows->start[b]; same && e < rows->start[b + 1]; e++) {
        int j = rows->index[e];
        same =
            p->column_value[l->piece_of[j] < 0 ? j : kept_columns[p->column_mark[j] - 1]] == rows->value[e];
    }
    sparse_add(rows, a, -1, p->column_value);
    return same;
}

static bool are_twins(const piece_list *l, int a, int b) {
    const presolver *p = l->p;
    const int *own = l->column + l->column_start[a], *its = l->column + l->column_start[b];
    double own_unit = cost_unit(l, a), its_unit = cost_unit(l, b);
    bool same = piece_size(l->column_start, a) == piece_size(l->column_start, b) &&
                piece_size(l->row_start, a) == piece_size(l->row_start, b);
    for (int k = 0; same && k < piece_size(l->column_start, a); k++) {
        int j = own[k], twin = its[k];
        double cost = p->cost[j].lower * its_unit;
        same = p->lower[j] == p->lower[twin] && p->upper[j] == p->upper[twin] &&
               p->integer[j] == p->integer[twin] && fabs(cost) < LARGEST_SUM &&
               is_same_number(cost, p->cost[twin].lower * own_unit);
    }
    for (int k = 0; same && k < piece_size(l->row_start, a); k++)
        same = rows_match(l, l->row[l->row_start[a] + k], l->row[l->row_start[b] + k], own);
    return same;
}

/* `sum` gathers the costs, which stay as they are while the twins are compared. */
static void join_twins(const piece_list *l, int a, int b, double *sum) {
    presolver *p = l->p;
    const int *own = l->column + l->column_start[a], *its = l->column + l->column_start[b];
    int size = piece_size(l->column_start, a);
    presolver_add_step(p, (logged_step){STEP_TWINS, .column = own[0]});
    for (int k = 0; k < 2 * size; k++)
        presolver_add_term(p, k < size ? own[k] : its[k - size], p->cost[own[k % size]].lower);
    for (int k = 0; k < size; k++) {
        presolver_add_step(p, (logged_step){STEP_DEFINE, its[k], .bounds = {-INFINITY, INFINITY}});
        presolver_add_term(p, own[k], -1);
        sum[own[k]] += p->cost[its[k]].lower;
        p->gone[its[k]] = true;
    }
    for (int k = l->row_start[b]; k < l->row_start[b + 1]; k++)
        drop_row(p, l->row[k]);
    note_rule(p, RULE_TWINS);
}

static void merge_pieces(const piece_list *l, double *sum) {
    presolver *p = l->p;
    int count = 0;
    for (int j = 0; j < p->columns; j++)
        if (l->piece_of[j] == j && piece_size(l->column_start, j) <= LARGEST_PIECE)
            l->order[count++] = (keyed_item){hash_piece(l, j) >> 24, j};
    items_sort(l->order, l->order + count, count);
    for (int k = 1, kept = 0; k < count; k++)
        if (l->order[k].key == l->order[kept].key && are_twins(l, l->order[kept].item, l->order[k].item))
            join_twins(l, l->order[kept].item, l->order[k].item, sum);
        else
            kept = k;
    for (int j = 0; j < p->columns; j++) {
        p->cost[j].lower = p->cost[j].upper += sum[j];
        p->gave_up |= fabs(p->cost[j].lower) > LARGEST_SUM;
        sum[j] = p->column_mark[j] = 0;
    }
}

void merge_twins(presolver *p) {
    if (p->request->has_copies)
        return;
    size_t rows = (size_t)p->rows, columns = (size_t)p->columns + 1;
    int *space = array_new(4 * columns + 2 * rows, sizeof *space);
    keyed_item *order = array_new(2 * columns, sizeof *order);
    double *sum = array_zeros(columns, sizeof *sum);
    for (int most = 1; space && order && sum && most <= MOST_ROWS_OF_COLUMN && !p->changed; most *= 2) {
        int *of_rows = space + 4 * columns;
        piece_list l = {
            p,    space, of_rows, space + columns, space + 2 * columns, space + 3 * columns, of_rows + rows,
            order};
        find_pieces(&l, most);
        merge_pieces(&l, sum);
    }
    free(space);
    free(order);
    free(sum);
}
