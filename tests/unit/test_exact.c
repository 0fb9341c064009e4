/* The lattice tests across blocks, recentring, and the checks of proofs. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "core/exact/remainders.h"
#include "core/exact/verify.h"
#include "core/solve/recentre.h"
#include "proxilp.h"

enum { MOST = 6 };
/* Each row is its two sides, then its coefficients. */
typedef const double table[][MOST + 2];

static proxilp_model *model;
static problem *made;

/* Columns are integers from 0 up. */
static void make(int rows, int columns, const double *cost, const double *upper, table row) {
    model = proxilp_model_new(NULL);
    assert_null(proxilp_model_add_columns(model, columns, cost, NULL, upper, NULL));
    for (int i = 0; i < rows; i++) {
        assert_null(proxilp_model_add_rows(model, 1, &row[i][0], &row[i][1]));
        for (int j = 0; j < columns; j++)
            assert_null(proxilp_model_add_entries(model, 1, &i, &j, &row[i][j + 2]));
    }
    assert_null(proxilp_model_finish(model));
    presolve_conflict conflict;
    assert_int_equal(problem_new(model, &(presolve_request){0}, &made, &conflict), VERDICT_OPTIMAL);
}

static int release(void **state) {
    (void)state;
    problem_free(made);
    proxilp_model_free(model);
    made = NULL;
    return 0;
}

/* The model's column when all of the problem's have this value. */
static int64_t lifted(int column, double value) {
    double y[MOST], x[MOST];
    int64_t whole[MOST];
    for (int j = 0; j < MOST; j++)
        y[j] = value;
    assert_true(problem_lift(made, y, x, whole));
    return whole[column];
}

static void expect_stride(int column, int64_t remainder, int64_t modulus) {
    int row;
    assert_int_equal(lattice_reduce(made, (stop_signal){0}, &row), VERDICT_OPTIMAL);
    assert_int_equal(lifted(column, 0), remainder);
    assert_int_equal(lifted(column, 1), remainder + modulus);
}

static int conflict_row(void) {
    int row;
    assert_int_equal(lattice_reduce(made, (stop_signal){0}, &row), VERDICT_INFEASIBLE);
    return row;
}

static void remainders_of_blocks_are_joined(void **state) {
    (void)state;
    make(3, 4, NULL, NULL, (table){{2, 2, 1, -3}, {3, 3, 1, 0, -5}, {4, 4, 2, 0, 0, -7}});
    expect_stride(0, 23, 105);
}

static void clashing_remainders_name_a_row(void **state) {
    (void)state;
    make(3, 4, NULL, NULL, (table){{0, 9, 1, 0, 0, 1}, {1, 1, 1, -4}, {2, 2, 1, 0, -6}});
    assert_in_range(conflict_row(), 1, 2);
}

static void a_remainder_outside_the_bounds_is_infeasible(void **state) {
    (void)state;
    make(2, 3, NULL, (double[]){7, 9, 9}, (table){{2, 2, 1, -3}, {3, 3, 1, 0, -5}});
    assert_in_range(conflict_row(), 0, 1);
}

static void a_narrow_row_acts_as_an_equation(void **state) {
    (void)state;
    make(2, 3, NULL, NULL, (table){{0, 0, 1, -10}, {1, 4, 1, 0, -5}});
    assert_int_equal(conflict_row(), 1);
}

static void an_odd_cycle_needs_the_hermite_form(void **state) {
    (void)state;
    make(3, 3, NULL, NULL, (table){{5, 5, 1, 1}, {5, 5, 0, 1, 1}, {5, 5, 1, 0, 1}});
    assert_in_range(conflict_row(), 0, 2);
}

static void a_group_gives_a_stride_that_no_row_shows(void **state) {
    (void)state;
    make(2, 4, NULL, NULL, (table){{9, 9, 3, 1, 1, 0}, {4, 4, 0, 1, -1, 2}});
    expect_stride(0, 1, 2);
}

static void unit_slacks_leave_everything_alone(void **state) {
    (void)state;
    make(2, 5, NULL, NULL, (table){{9, 9, 3, 1, -1}, {4, 4, 6, 0, 0, 1, -1}});
    expect_stride(0, 0, 1);
    assert_false(problem_is_tightened(made));
    assert_false(needs_recentring(made));
}

static verdict recentred(void) {
    assert_true(needs_recentring(made));
    return recentre(made, NULL, NULL, (stop_signal){0});
}

static void the_origin_moves_to_an_optimum_past_2_53(void **state) {
    (void)state;
    make(2, 3, (double[]){0, 0, 1}, NULL, (table){{9e15, 9e15, 1, 0, 1}, {7, 7, -1000, 1}});
    assert_int_equal(recentred(), VERDICT_OPTIMAL);
    assert_true(llabs(lifted(1, 0) - 9000000000000000007) < 100000);
}

static void an_optimum_past_2_63_is_refused(void **state) {
    (void)state;
    make(2, 3, (double[]){0, 0, 1}, NULL, (table){{9e15, 9e15, 1, 0, 1}, {7, 7, -2000, 1}});
    assert_int_equal(recentred(), VERDICT_NUMERICS);
}

static void far_bounds_that_do_not_matter_move_nothing(void **state) {
    (void)state;
    make(1, 3, (double[]){-1, 1, 3}, (double[]){1e15, 1e15, 5}, (table){{-INFINITY, 3, 1, -1, 2}});
    assert_int_equal(recentred(), VERDICT_OPTIMAL);
    assert_int_equal(lifted(0, 0), 0);
}

/* Blocks 3 x + 2 y - s = demand with a cost on each column, all moved by `shift`. Returns the optimum less
 * the cost of the shift. */
static int64_t optimum_of_many_blocks(double shift) {
    enum { BLOCKS = 1500 };
    model = proxilp_model_new(NULL);
    int64_t cost_of_shift = 0, optimum;
    for (int j = 0; j <= 2 * BLOCKS; j++) {
        double cost = j == 0 ? BLOCKS : j % 2;
        cost_of_shift += (int64_t)cost * (int64_t)shift;
        assert_null(proxilp_model_add_columns(model, 1, &cost, &shift, NULL, NULL));
    }
    for (int i = 0; i < BLOCKS; i++) {
        double side = 4 * shift + 10 + i % 37;
        assert_null(proxilp_model_add_rows(model, 1, &side, &side));
        assert_null(proxilp_model_add_entries(model, 3, (int[]){i, i, i}, (int[]){0, 2 * i + 1, 2 * i + 2},
                                              (double[]){3, 2, -1}));
    }
    assert_null(proxilp_model_finish(model));
    proxilp_result *result;
    assert_null(proxilp_solve(model, NULL, NULL, &result));
    assert_int_equal(proxilp_result_status(result), PROXILP_OPTIMAL);
    assert_true(proxilp_result_objective_int64(result, &optimum));
    proxilp_result_free(result);
    release(NULL);
    return optimum - cost_of_shift;
}

static void a_large_problem_is_recentred_on_its_tree(void **state) {
    (void)state;
    assert_int_equal(optimum_of_many_blocks(1e15 + 7), optimum_of_many_blocks(0));
}

/* x1 <= 1e8 x0 and x2 <= 1e8 x1, so x2 is at most 1e16 times x0. */
static program chain(const double *lower, const double *upper) {
    static const int start[] = {0, 2, 4}, index[] = {0, 1, 1, 2};
    static const double value[] = {1e8, -1, 1e8, -1}, row_lower[] = {0, 0},
                        row_upper[] = {INFINITY, INFINITY};
    static const double cost[] = {0, 0, -1};
    static const bool integer[3];
    return (program){2, 3, start, index, value, row_lower, row_upper, cost, lower, upper, integer, 0};
}

static void a_ray_is_stopped_by_its_smallest_entry(void **state) {
    (void)state;
    const double ray[] = {1e-14, 1e-6, 100}, zeros[3] = {0};
    const double bounded[] = {1, INFINITY, INFINITY}, open[] = {INFINITY, INFINITY, INFINITY};
    program p = chain(zeros, bounded);
    assert_false(verify_ray(&p, ray, 1e-10));
    p = chain(zeros, open);
    assert_true(verify_ray(&p, (const double[]){1e-8, 1, 1}, 1e-10));
}

static void a_farkas_ray_is_spoilt_by_its_smallest_entry(void **state) {
    (void)state;
    const double value[] = {1e-7, -1, 1e-7, -1}, lower[] = {0, 0, 1}, y[] = {1e-7, 1};
    double upper[] = {INFINITY, INFINITY, INFINITY};
    reduced_cost reduced[3];
    program p = chain(lower, upper);

    p.value = value;
    assert_true(verify_bound(&p, y, false, 1e-10, reduced) == -INFINITY);
    upper[0] = 1;
    assert_true(verify_bound(&p, y, false, 1e-10, reduced) > 0.99);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(remainders_of_blocks_are_joined, release),
        cmocka_unit_test_teardown(clashing_remainders_name_a_row, release),
        cmocka_unit_test_teardown(a_remainder_outside_the_bounds_is_infeasible, release),
        cmocka_unit_test_teardown(a_narrow_row_acts_as_an_equation, release),
        cmocka_unit_test_teardown(an_odd_cycle_needs_the_hermite_form, release),
        cmocka_unit_test_teardown(a_group_gives_a_stride_that_no_row_shows, release),
        cmocka_unit_test_teardown(unit_slacks_leave_everything_alone, release),
        cmocka_unit_test_teardown(the_origin_moves_to_an_optimum_past_2_53, release),
        cmocka_unit_test_teardown(an_optimum_past_2_63_is_refused, release),
        cmocka_unit_test(a_large_problem_is_recentred_on_its_tree),
        cmocka_unit_test(a_ray_is_stopped_by_its_smallest_entry),
        cmocka_unit_test(a_farkas_ray_is_spoilt_by_its_smallest_entry),
        cmocka_unit_test_teardown(far_bounds_that_do_not_matter_move_nothing, release)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
