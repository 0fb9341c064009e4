/* Each reduction, and the exactness of substitutions. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

#include "tests/support/toy.h"

static int new_toy(void **state) {
    *state = toy_new(0);
    return 0;
}

static int free_toy(void **state) {
    free(*state);
    return 0;
}

static void assert_row(const problem *p, int number, double lower, double upper, int count,
                       const double *value) {
    problem_reader *reader = problem_reader_new(p);
    problem_row row = problem_read_row(reader, number);
    assert_true(row.lower == lower && row.upper == upper);
    assert_int_equal(row.count, count);
    assert_memory_equal(row.value, value, (size_t)count * sizeof *value);
    assert_int_equal(problem_read_columns(reader, number).count, count);
    problem_reader_free(reader);
}

static void assert_conflict(const toy *s, presolve_request request, int row, int column) {
    proxilp_model *model = toy_model(s);
    assert_null(proxilp_model_finish(model));
    problem *p;
    presolve_conflict conflict;
    assert_int_equal(problem_new(model, &request, &p, &conflict), VERDICT_INFEASIBLE);
    assert_int_equal(conflict.row, row);
    assert_int_equal(conflict.column, column);
    proxilp_model_free(model);
}

static void scales_and_rounds_integer_rows(void **state) {
    toy *s = *state;
    int x = toy_integer(s, 1, 0.5, 90.5), y = toy_integer(s, 1, 0, INFINITY);
    TOY_ROW(s, 5, 27, x, 4, y, -6);
    TOY_ROW(s, 0.3, 0.7, x, 0.1, y, 0.3);
    TOY_ROW(s, -INFINITY, 2.5, x, 1.0 / 3, y, 0.5);
    TOY_ROW(s, -INFINITY, 2.5, x, 1, y, M_PI);
    TOY_ROW(s, -INFINITY, 2.5, x, 2, toy_continuous(s, 1, 0, 1), 4);
    TOY_ROW(s, -INFINITY, 0.3, y, 0.1);
    analysed a = analysed_presolve(toy_model(s));
    assert_int_equal(a.problem->rows, 5);
    assert_row(a.problem, 0, 3, 13, 2, (double[]){2, -3});
    assert_row(a.problem, 1, 3, 7, 2, (double[]){1, 3});
    assert_row(a.problem, 2, -INFINITY, 15, 2, (double[]){2, 3});
    assert_row(a.problem, 3, -INFINITY, 2.5, 2, (double[]){1, M_PI});
    assert_row(a.problem, 4, -INFINITY, 2.5, 2, (double[]){2, 4});
    assert_true(a.problem->lower[x] == 1 && a.problem->upper[x] == 90 && a.problem->upper[y] == 3);
    assert_true(problem_is_tightened(a.problem));

    problem *relaxed;
    assert_int_equal(problem_new(a.model, &(presolve_request){.keep_relaxation = true}, &relaxed, NULL),
                     VERDICT_OPTIMAL);
    assert_row(relaxed, 0, 5, 27, 2, (double[]){4, -6});
    assert_true(relaxed->lower[x] == 0.5 && !problem_is_tightened(relaxed));
    problem_free(relaxed);
    analysed_release(&a);
}

static void names_what_is_infeasible(void **state) {
    toy *s = *state;
    int x = toy_integer(s, 1, 0, 9), y = toy_integer(s, 1, -INFINITY, INFINITY);
    TOY_ROW(s, -INFINITY, 4, x, 1, y, 1);
    assert_conflict(s, (presolve_request){(fixing[]){{x, 10}}, .fixed_count = 1}, -1, x);
    assert_conflict(s, (presolve_request){(fixing[]){{y, 0.5}}, .fixed_count = 1}, -1, y);
    assert_conflict(s, (presolve_request){(fixing[]){{x, 3}, {y, 2}}, .fixed_count = 2}, 0, -1);
    TOY_ROW(s, 7, 11, x, 6, y, 12);
    assert_conflict(s, (presolve_request){0}, 1, -1);
    s->lower[x] = 8.2;
    s->upper[x] = 8.9;
    assert_conflict(s, (presolve_request){0}, -1, x);
}

static void merges_and_fixes_in_turn(void **state) {
    toy *s = *state;
    int x = toy_continuous(s, 1, 0.5, 9), copy = toy_integer(s, 2, 0, 7), z = toy_integer(s, 4, 0, 9);
    int two = toy_integer(s, 10, 2, 2), five = toy_integer(s, 100, 0, 9);
    TOY_ROW(s, 0, 0, x, 3, copy, -3);
    TOY_ROW(s, 7, 7, two, 1, five, 1);
    TOY_ROW(s, -INFINITY, 26, x, 1, copy, 1, z, 4, five, 1);
    analysed a = analysed_presolve(toy_model(s));
    const problem *p = a.problem;
    assert_true(p->rows == 1 && p->columns == 2 && problem_model_row(p, 0) == 2);
    assert_true(p->integer[0] && p->lower[0] == 1 && p->upper[0] == 7 && p->cost[0] == 3 && p->offset == 520);
    assert_row(p, 0, -INFINITY, 10, 2, (double[]){1, 2});
    double lifted[5], back[2];
    int64_t whole[5];
    assert_true(problem_lift(p, (double[]){6, 1}, lifted, whole));
    assert_memory_equal(lifted, ((double[]){6, 6, 1, 2, 5}), sizeof lifted);
    problem_project(p, lifted, whole, back);
    assert_true(back[0] == 6 && back[1] == 1);
    analysed_release(&a);
}

static void merges_nothing_that_a_double_would_round(void **state) {
    toy *s = *state;
    int x = toy_integer(s, 0x1p53, 0, 9), y = toy_integer(s, 1, 0, 9);
    TOY_ROW(s, 0, 0, x, 1, y, -1);
    for (int round = 0; round < 2; round++) {
        analysed a = analysed_presolve(toy_model(s));
        assert_int_equal(a.problem->columns, s->columns);
        analysed_release(&a);
        s->cost[x] = 1;
        TOY_ROW(s, 0, INFINITY, x, 0x1p53, y, 1, toy_integer(s, 1, 0, 9), -1);
    }
}

static void takes_no_huge_integers_for_equal(void **state) {
    toy *s = *state;
    int x = toy_integer(s, 1, 0, 9), y = toy_integer(s, 1, 0, 9);
    TOY_ROW(s, 0, 0, x, 0x1p64, y, -0x1p64 - 4096);
    analysed a = analysed_presolve(toy_model(s));
    assert_true(a.problem->pure_integer);
    assert_row(a.problem, 0, 0, 0, 2, (double[]){0x1p64, -0x1p64 - 4096});
    analysed_release(&a);
}

static void substitutes_past_the_doubles(void **state) {
    toy *s = *state;
    int x = toy_integer(s, 1, 0, INFINITY), y = toy_integer(s, -1, -INFINITY, INFINITY);
    TOY_ROW(s, 5, 5, x, 1001, y, -1000);
    analysed a = analysed_presolve(toy_model(s));
    const int64_t far = 4000000000000001;
    assert_true(problem_substitute(a.problem, (int64_t[]){1000 * far, 0}, NULL));
    problem_reader *reader = problem_reader_new(a.problem);
    problem_row loose = problem_read_row(reader, 0);
    assert_true(loose.lower < loose.upper && nextafter(loose.lower, INFINITY) == loose.upper);
    problem_reader_free(reader);

    assert_true(problem_substitute(a.problem, (int64_t[]){5, 1001 * far + 5}, (int64_t[]){1000, 1001}));
    assert_row(a.problem, 0, 0, 0, 2, (double[]){1, -1});
    assert_true(a.problem->offset == -far && a.problem->lower[x] == (double)-far &&
                a.problem->cost[y] == -1001);
    assert_false(problem_substitute(a.problem, (int64_t[]){INT64_MAX / 1000, 0}, NULL));
    assert_false(problem_substitute(a.problem, (int64_t[]){0, 0}, (int64_t[]){INT64_C(1) << 40, 1}));
    assert_row(a.problem, 0, 0, 0, 2, (double[]){1, -1});

    double lifted[2], back[2];
    int64_t whole[2];
    assert_true(problem_lift(a.problem, (double[]){2, 2}, lifted, whole));
    assert_true(whole[x] == 1000 * far + 2005 && whole[y] == 1001 * far + 2007);
    problem_project(a.problem, lifted, whole, back);
    assert_true(back[0] == 2 && back[1] == 2);
    assert_false(problem_lift(a.problem, (double[]){6e15, 6e15}, lifted, whole));
    analysed_release(&a);
}

/* Three continuous columns in a cycle of rows, whose last entry decides whether the determinant is 0 or 2. */
static int add_cycle(toy *s, int whole, double last_entry, double side) {
    int first = s->columns;
    for (int k = 0; k < 3; k++)
        toy_continuous(s, 1, 0, 5);
    TOY_ROW(s, 1, INFINITY, first, 1, first + 1, 1, whole, 3);
    TOY_ROW(s, 2, INFINITY, first + 1, 2, first + 2, 2);
    TOY_ROW(s, side, INFINITY, first + 2, 1, first, last_entry);
    return first;
}

static void implies_integers_by_component(void **state) {
    toy *s = *state;
    int whole = toy_integer(s, 1, 0, 9);
    int even = add_cycle(s, whole, -1, 1), odd = add_cycle(s, whole, 1, 1);
    int fractional_side = add_cycle(s, whole, -1, 0.5), large_entry = add_cycle(s, whole, -2, 1);
    int fractional_bound = add_cycle(s, whole, -1, 1);
    s->upper[fractional_bound + 1] = 4.5;
    analysed a = analysed_presolve(toy_model(s));
    const bool *implied = a.problem->implied_integer;
    for (int k = 0; k < 3; k++) {
        assert_true(implied[even + k]);
        assert_false(implied[odd + k] || implied[fractional_side + k] || implied[large_entry + k] ||
                     implied[fractional_bound + k] || implied[whole]);
    }
    analysed_release(&a);
}

int main(void) {
    struct CMUnitTest tests[] = {
        cmocka_unit_test(scales_and_rounds_integer_rows),
        cmocka_unit_test(names_what_is_infeasible),
        cmocka_unit_test(merges_and_fixes_in_turn),
        cmocka_unit_test(merges_nothing_that_a_double_would_round),
        cmocka_unit_test(takes_no_huge_integers_for_equal),
        cmocka_unit_test(substitutes_past_the_doubles),
        cmocka_unit_test(implies_integers_by_component),
    };
    for (size_t k = 0; k < sizeof tests / sizeof *tests; k++) {
        tests[k].setup_func = new_toy;
        tests[k].teardown_func = free_toy;
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
