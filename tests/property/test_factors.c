/* The sparse factors and the ranking against their definitions, at sizes that no rational simplex could
 * judge. */
#include "core/lp/lu.h"
#include "core/lp/ranking.h"
#include "tests/support/flat_sample.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

enum { MOST_ROWS = 1500 };

typedef struct {
    sample dice;
    sparse columns;
    lu lu;
    int rows, head[MOST_ROWS];
    int index[2][MOST_ROWS + 1];
    double value[2][MOST_ROWS + 1], tau[MOST_ROWS + 1];
    packed row, column;
} fixture;

static int draw(fixture *f, int lowest, int highest) {
    return sample_draw(&f->dice, lowest, highest);
}

/* Twice as many columns as rows, each near the diagonal, and then the rows' own. */
static void draw_matrix(fixture *f, int longest) {
    sparse_clear(&f->columns);
    assert_true(sparse_reserve(&f->columns, 3 * f->rows, 3 * f->rows * longest));
    for (int j = 0; j < 2 * f->rows; j++) {
        for (int e = draw(f, 1, longest), i = j / 2; e > 0 && i < j / 2 + f->rows; e--, i += draw(f, 1, 4))
            sparse_push(&f->columns, i % f->rows, (i == j / 2 ? 9 : draw(f, 1, 3)) * (draw(f, 0, 1) - 0.5));
        sparse_close(&f->columns);
    }
    for (int i = 0; i < f->rows; i++) {
        sparse_push(&f->columns, i, 1);
        sparse_close(&f->columns);
    }
}

/* With flaws, the basis has a column twice, and too many or too few. */
static void build(fixture *f, bool has_flaws) {
    int basic[MOST_ROWS + 1], count = 0, open = 0, placed = 0, slack_percent = 20 * draw(f, 0, 3);
    for (int i = 0; i < f->rows; i++) {
        f->head[i] = draw(f, 0, 99) < slack_percent ? 2 * f->rows + i : -1;
        open += f->head[i] < 0;
        basic[count] = 2 * i;
        count += has_flaws && draw(f, 0, 9) == 0 ? f->head[i] >= 0 : f->head[i] < 0;
    }
    basic[count] = basic[0];
    sparse structural = f->columns;
    structural.count = 2 * f->rows;
    assert_true(lu_build(&f->lu, &(basis_matrix){&structural, f->rows, basic, count + has_flaws, f->head}));
    for (int i = 0; i < f->rows; i++) {
        placed += f->head[i] >= 0 && f->head[i] < 2 * f->rows;
        f->head[i] = f->head[i] < 0 ? 2 * f->rows + i : f->head[i];
    }
    assert_true(has_flaws ? placed <= count : placed == open);
}

static void unpack(const fixture *f, packed vector, double *dense) {
    memset(dense, 0, (size_t)f->rows * sizeof *dense);
    for (int e = 0; e < vector.count; e++)
        dense[vector.index[e]] += vector.value[e];
}

static double length_of(const fixture *f, const double *dense) {
    double length = 1;
    for (int i = 0; i < f->rows; i++)
        length += fabs(dense[i]);
    return length;
}

static void check_solution(const fixture *f, const double *x, packed side) {
    double residual[MOST_ROWS];
    unpack(f, side, residual);
    for (int i = 0; i < f->rows; i++)
        sparse_add(&f->columns, f->head[i], -x[i], residual);
    assert_true(length_of(f, residual) - 1 <= 1e-9 * length_of(f, x));
}

static void check_row(fixture *f, int position) {
    double row[MOST_ROWS], full[MOST_ROWS] = {0};
    unpack(f, f->row, row);
    full[position] = 1;
    lu_solve_transposed(&f->lu, full);
    double allowed = 1e-9 * length_of(f, row);
    for (int i = 0; i < f->rows; i++) {
        assert_true(fabs(sparse_dot(&f->columns, f->head[i], row) - (i == position)) <= allowed);
        assert_true(fabs(full[i] - row[i]) <= allowed);
    }
}

static void exchange(fixture *f) {
    int entering = draw(f, 0, f->columns.count - 1), best = 0;
    double x[MOST_ROWS];
    packed column = packed_view(&f->columns, entering);
    lu_add(&f->lu, column, 1);
    lu_solve_added(&f->lu, &f->column);
    unpack(f, f->column, x);
    check_solution(f, x, column);
    for (int i = 0; i < f->rows; i++)
        best = fabs(x[i]) > fabs(x[best]) ? i : best;
    double pivot = x[best];
    lu_solve_leaving(&f->lu, best, &f->row);
    check_row(f, best);
    lu_solve_entering(&f->lu, column, f->row, &f->column, f->tau);
    unpack(f, f->column, x);
    check_solution(f, x, column);
    unpack(f, f->row, x);
    lu_solve(&f->lu, x);
    check_solution(f, x, f->row);
    double allowed = 1e-9 * length_of(f, x);
    for (int e = 0; e < f->column.count; e++)
        assert_true(fabs(f->tau[e] - x[f->column.index[e]]) <= allowed);
    assert_true(lu_update(&f->lu, best, pivot));
    f->head[best] = entering;
}

static void solves_hold_through_updates_and_rewinds(void **state) {
    fixture *f = *state;
    for (int seed = 0; seed < sample_rounds(40); seed++) {
        sample_start(&f->dice, (uint64_t)seed);
        f->rows = draw(f, 20, seed % 4 ? 200 : MOST_ROWS);
        draw_matrix(f, seed % 4 == 1 ? 20 : draw(f, 2, 5));
        build(f, seed % 3 == 0);
        for (int updates = 0; updates < 30; updates++) {
            int head[MOST_ROWS];
            memcpy(head, f->head, sizeof head);
            for (int trial = draw(f, -3, 3); trial > 0; trial--)
                exchange(f);
            lu_rewind(&f->lu, updates);
            memcpy(f->head, head, sizeof head);
            exchange(f);
        }
    }
}

static void the_ranking_finds_the_greatest_merit(void **state) {
    fixture *f = *state;
    ranking ranking = {0};
    assert_true(ranking_resize(&ranking, 3000));
    for (int count = 3000; count > 0; count /= 3) {
        ranking_clear(&ranking, count);
        assert_int_equal(ranking_best(&ranking), -1);
        for (int step = 0; step < 300; step++) {
            ranking_set(&ranking, draw(f, 0, count - 1), draw(f, 1, 1000));
            int best = ranking_best(&ranking);
            for (int k = 0; k < count; k++)
                assert_true(ranking.merit[k] <= ranking.merit[best]);
            if (step % 2)
                ranking_set(&ranking, best, 0);
        }
    }
    ranking_resize(&ranking, ARRAY_RELEASE);
}

static int set_up(void **state) {
    fixture *f = *state = calloc(1, sizeof *f);
    if (!f)
        return -1;
    f->row = (packed){0, f->index[0], f->value[0]};
    f->column = (packed){0, f->index[1], f->value[1]};
    f->lu.negligible = 1e-14;
    return 0;
}

static int tear_down(void **state) {
    fixture *f = *state;
    lu_release(&f->lu);
    sparse_release(&f->columns);
    free(f);
    return 0;
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(solves_hold_through_updates_and_rewinds),
                                       cmocka_unit_test(the_ranking_finds_the_greatest_merit)};
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
