/* Expands a tree at a random point, and compares every row's slacks and every column with the problem's. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

#include "toy.h"

typedef struct {
    const tree *t;
    const problem *p;
    double *y, *slacks;
    bool *seen;
    int position, rows;
} expansion;

/* One number that depends on both slacks of a row. */
static double slacks_of(double activity, double lower, double upper) {
    return (isfinite(lower) ? 3 * (activity - lower) : 0.25) +
           (isfinite(upper) ? 7 * (upper - activity) : 0.5);
}

static double activity(const double *y, const int *column, const int *start, const int *index,
                       const double *value, tie outer, const double *state) {
    double sum = outer.coordinate < 0 ? 0 : outer.factor * state[outer.coordinate];
    for (int k = start[0]; k < start[1]; k++)
        sum += value[k] * y[column[index[k]]];
    return sum;
}

static void expand_columns(expansion *e, const block *b) {
    for (int k = 0; k < b->own.columns; k++) {
        assert_true(e->position < e->p->columns);
        int j = e->t->column[e->position++];
        assert_false(e->seen[j]);
        e->seen[j] = true;
        assert_true(b->own.lower[k] == e->p->lower[j] && b->own.upper[k] == e->p->upper[j]);
        assert_true(b->own.integer[k] == e->p->integer[j] ||
                    (e->p->implied_integer && e->p->implied_integer[j]));
        assert_true(b->own.integer[k] ? b->has_integer : b->has_continuous);
        if (b->integer_valued)
            assert_true(b->own.cost[k] == (b->own.integer[k] ? floor(b->own.cost[k]) : 0));
        /* Continuous columns get fractions, so that a state that is wrongly called integer shows. */
        e->y[j] += b->own.integer[k] ? 0 : 0.3719;
    }
}

static void expand(expansion *e, const block *b, const double *state) {
    const int *column = e->t->column + e->position;
    int first_position = e->position, first_row = e->rows, height = 0;
    assert_ptr_equal(e->t->block[b->id], b);
    expand_columns(e, b);
    for (int k = 0; k < b->states; k++)
        assert_true(b->state_kind[k] != STATE_INTEGER || state[k] == floor(state[k]));
    for (int i = 0; i < b->own.rows; i++) {
        assert_true(e->rows < e->p->rows);
        double sum =
            activity(e->y, column, b->own.start + i, b->own.index, b->own.value, b->row_tie[i], state);
        e->slacks[e->rows++] = slacks_of(sum, b->own.row_lower[i], b->own.row_upper[i]);
    }
    for (int c = 0; c < b->copies; c++) {
        const child *to = &b->child[b->copy_of[c]];
        double *seen_state = calloc((size_t)to->block->states + 1, sizeof *seen_state);
        for (int k = 0; k < to->block->states; k++) {
            int l = to->link[k];
            assert_in_range(l, 0, b->links - 1);
            assert_int_equal(b->link_kind[l], to->block->state_kind[k]);
            seen_state[k] = activity(e->y, column, b->link_start + l, b->link_index, b->link_value,
                                     b->link_tie[l], state);
        }
        assert_true(to->block->id < b->id && to->weight > 0);
        assert_true(!b->integer_valued || (to->block->integer_valued && to->weight == floor(to->weight)));
        height = to->block->height < height ? height : to->block->height + 1;
        expand(e, to->block, seen_state);
        free(seen_state);
    }
    assert_int_equal(b->total_columns, e->position - first_position);
    assert_int_equal(b->total_rows, e->rows - first_row);
    assert_int_equal(b->height, height);
}

/* The problem's costs by position. Equal children take equal values, so each branch's costs are summed into
 * its first child before they are compared with the block's. */
static void compare_costs(const block *b, long double weight, long double *cost, double error) {
    for (int k = 0; k < b->own.columns; k++)
        assert_true(fabsl(weight * b->own.cost[k] - cost[k]) <= error * fabsl(cost[k]));
    long double *next = cost + b->own.columns;
    for (int c = 0; c < b->copies;) {
        const child *to = &b->child[b->copy_of[c]];
        long double *first = next;
        for (; c < b->copies && &b->child[b->copy_of[c]] == to; c++, next += to->block->total_columns)
            for (int k = 0; next != first && k < to->block->total_columns; k++)
                first[k] += next[k];
        compare_costs(to->block, weight * to->weight, first, error);
    }
}

static int by_value(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void compare_rows(const expansion *e) {
    double *slacks = calloc((size_t)e->p->rows + 1, sizeof *slacks), largest = 1;
    problem_reader *reader = problem_reader_new(e->p);
    int64_t nonzeros = 0;
    for (int i = 0; i < e->p->rows; i++) {
        problem_row row = problem_read_row(reader, i);
        double sum = 0;
        for (int k = 0; k < row.count; k++)
            sum += row.value[k] * e->y[row.index[k]];
        slacks[i] = slacks_of(sum, row.lower, row.upper);
        largest = fmax(largest, fabs(slacks[i]));
        nonzeros += row.count;
    }
    assert_int_equal(nonzeros, e->p->nonzeros);
    qsort(slacks, e->p->rows, sizeof *slacks, by_value);
    qsort(e->slacks, e->rows, sizeof *slacks, by_value);
    for (int i = 0; i < e->p->rows; i++)
        assert_true(fabs(slacks[i] - e->slacks[i]) <= (e->p->pure_integer ? 0 : 1e-11 * largest));
    problem_reader_free(reader);
    free(slacks);
}

static void add_priced_rows(expansion *e) {
    const priced_rows *rows = &e->t->priced;
    for (int i = 0; i < rows->count; i++) {
        double activity = 0;
        for (int position = 0; position < e->p->columns; position++)
            for (int k = rows->start[position]; k < rows->start[position + 1]; k++)
                activity += rows->row[k] == i ? rows->value[k] * e->y[e->t->column[position]] : 0;
        e->slacks[e->rows++] = slacks_of(activity, rows->lower[i], rows->upper[i]);
    }
}

void assert_tree_is_problem(const tree *t, const problem *p) {
    expansion e = {t, p, calloc((size_t)p->columns + 1, sizeof(double)),
                   calloc((size_t)p->rows + 1, sizeof(double)), .seen = calloc((size_t)p->columns + 1, 1)};
    for (int j = 0; j < p->columns; j++)
        e.y[j] = (double)((uint64_t)(j + 1) * (uint64_t)(j + 7) * 2654435761U % 2003) - 1001;
    assert_int_equal(t->root->states, 0);
    expand(&e, t->root, NULL);
    assert_int_equal(e.position, p->columns);
    add_priced_rows(&e);
    assert_int_equal(e.rows, p->rows);
    compare_rows(&e);
    long double *cost = calloc((size_t)p->columns + 1, sizeof *cost);
    for (int k = 0; k < p->columns; k++)
        cost[k] = p->cost[t->column[k]];
    compare_costs(t->root, t->weight, cost, p->pure_integer ? 0 : 1e-13);
    free(cost);
    free(e.y);
    free(e.slacks);
    free(e.seen);
}
