/* Programs on which general solvers hang, abort or err. */
#include <float.h>
#include <math.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/direct/direct.h"
#include "core/exact/rational.h"

enum { MOST = 8 };
#define INF INFINITY

/* A row is its two sides, then its coefficients. Columns are integers from 0 up, unless marked. */
typedef struct {
    int rows, columns;
    double cost[MOST], row[MOST][MOST + 2];
    bool continuous[MOST], free[MOST], binary[MOST];
} small;

static bool count_down(void *polls) {
    return --*(long *)polls < 0;
}

static direct_answer solve(small s) {
    int start[MOST + 1] = {0}, index[MOST * MOST];
    double value[MOST * MOST], row_lower[MOST], row_upper[MOST], lower[MOST], upper[MOST], x[MOST];
    bool integer[MOST];
    for (int i = 0, count = 0; i < s.rows; start[++i] = count) {
        row_lower[i] = s.row[i][0];
        row_upper[i] = s.row[i][1];
        for (int j = 0; j < s.columns; j++) {
            index[count] = j;
            value[count] = s.row[i][j + 2];
            count += value[count] != 0;
        }
    }
    for (int j = 0; j < s.columns; j++) {
        lower[j] = s.free[j] ? -INF : 0;
        upper[j] = s.binary[j] ? 1 : INF;
        integer[j] = !s.continuous[j];
    }
    program p = {s.rows,    s.columns, start, index, value,   row_lower,
                 row_upper, s.cost,    lower, upper, integer, 0};
    long polls = 200000; /* an endless search fails on any machine, without a clock */
    return direct_solve(&p, &(direct_request){.cutoff = INF, .stop = {count_down, &polls, NULL}}, x);
}

static void expect_verdict(verdict expected, small s) {
    assert_int_equal(solve(s).verdict, expected);
}

static void expect_optimum(double optimum, small s) {
    direct_answer answer = solve(s);
    assert_int_equal(answer.verdict, VERDICT_OPTIMAL);
    if (!(fabs(answer.value - optimum) <= 1e-7 && answer.bound <= answer.value))
        fail_msg("%.17g with the bound %.17g is not %.17g", answer.value, (double)answer.bound, optimum);
}

static void big_m_is_not_met_by_a_nearly_whole_value(void **state) {
    (void)state;
    small gate = {2, 2, {0, 1}, {{1, INF, 1, 0}, {-INF, 0, 1}}, .continuous = {true}, .binary = {[1] = true}};
    for (int digits = 5; digits <= 15; digits++) {
        gate.row[1][3] = -pow(10, digits);
        expect_optimum(1, gate);
    }
}

static void close_costs_are_told_apart(void **state) {
    (void)state;
    expect_optimum(1e15, (small){1, 2, {1e11 + 1, 1e11}, .row = {{1e4, 1e4, 1, 1}}});
    expect_optimum(1e15, (small){1, 2, {1e11, 1e11 + 1}, .row = {{1e4, 1e4, 1, 1}}});
}

static void decimals_mean_what_they_say(void **state) {
    (void)state;
    expect_optimum(-3, (small){1, 1, {-1}, .row = {{-INF, 0.3, 0.1}}});
    small squeezed = {2, 1, {1}, {{0.1 + 0.2, INF, 1}, {-INF, 0.3, 1}}, .continuous = {true}};
    expect_optimum(0.3, squeezed);
    squeezed.row[0][0] = 0.30001;
    expect_verdict(VERDICT_INFEASIBLE, squeezed);
}

static void unbounded_regions_without_points_are_infeasible(void **state) {
    (void)state;
    const small cases[] = {
        {1, 2, {-1, 0}, .row = {{1, 1, 2, -2}}},
        {1, 2, {1, 1}, .row = {{0.3, 0.7, 1, -1}}},
        {2, 2, {1, 1}, .row = {{1, INF, 1, -1}, {1, INF, -1, 1}}},
        {2, 3, {0}, {{0, 0, 0, 6, -1}, {-20, -20, 9, 0, 1}}, .free = {true, true, true}},
        /* A continuous column hides the parity. */
        {2, 3, {1, 1, 1}, {{0, 0, 2, 0, -1}, {1, 1, 0, -2, 1}}, .continuous = {[2] = true}},
        /* A prism over a triangle in x - z and y - z, which no row shows to be empty. */
        {3, 3, {-1, 0, 0}, .row = {{1, INF, 3, 1, -4}, {-INF, 1, 3, -1, -2}, {-INF, 1, 1, 2, -3}}}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++)
        expect_verdict(VERDICT_INFEASIBLE, cases[k]);
}

static void rays_do_not_trap_the_search(void **state) {
    (void)state;
    /* The slack must be 2, though the relaxation has it 0 all along a ray. */
    expect_optimum(2, (small){1, 3, {0, 0, 1}, {{2, 2, 6, -6, 1}}, .continuous = {[2] = true}});
    expect_verdict(VERDICT_UNBOUNDED, (small){1, 2, {-1, 0}, .row = {{1, 1, 3, -2}}});
    expect_verdict(VERDICT_UNBOUNDED, (small){1, 3, {-1, 0, 0}, .row = {{1, 1, 100003, -100019, 200006}}});
}

static void distant_points_are_found(void **state) {
    (void)state;
    expect_optimum(1999, (small){1, 2, {1, 1}, .row = {{1, 1, 1000, -1001}}});
    expect_optimum(1999999999, (small){1, 2, {1, 1}, .row = {{1, 1, 1e9, -1e9 - 1}}});
}

/* 89643481 is the largest sum that these coins cannot pay (Aardal and Lenstra, 2004). */
static void an_equality_knapsack_falls_to_the_lattice(void **state) {
    (void)state;
    small coins = {1, 5, .row = {{89643481, 89643481, 12223, 12224, 36674, 61119, 85569}}};
    expect_verdict(VERDICT_INFEASIBLE, coins);
    coins.row[0][0] = coins.row[0][1] = 89643482;
    expect_optimum(0, coins);
}

static void bad_numbers_give_a_verdict(void **state) {
    (void)state;
    expect_verdict(VERDICT_NUMERICS, (small){1, 1, {NAN}, .row = {{1, 1, 1}}});
    expect_verdict(VERDICT_NUMERICS, (small){1, 1, {1}, .row = {{1, 1, INF}}});
    expect_verdict(VERDICT_NUMERICS, (small){1, 1, {1}, .row = {{NAN, 1, 1}}});
    expect_verdict(VERDICT_INFEASIBLE, (small){1, 1, {1}, .row = {{2, 1, 1}}});
    expect_verdict(VERDICT_INFEASIBLE, (small){1, 0, .row = {{1, 2}}});
    expect_optimum(0, (small){0});
    /* GLPK's scaling aborts on this one. */
    expect_optimum(1, (small){1, 2, {1, 2}, {{1e200, INF, 1e200, 1e200}}, .continuous = {true, true}});
    /* The only point lies past 2^53. */
    expect_verdict(VERDICT_NUMERICS, (small){2, 2, {1, 1}, .row = {{1e15, 1e15, 1, 0}, {1, 1, -1001, 1}}});
}

static void *solve_on_a_thread(void *value) {
    *(double *)value = solve((small){1, 2, {1, 1}, .row = {{1, 1, 1000, -1001}}}).value;
    return NULL;
}

/* Under the sanitizers this also shows that no thread leaves GLPK's state behind. */
static void threads_solve_side_by_side(void **state) {
    (void)state;
    pthread_t thread[3];
    double value[3];
    for (int k = 0; k < 3; k++)
        assert_int_equal(pthread_create(&thread[k], NULL, solve_on_a_thread, &value[k]), 0);
    for (int k = 0; k < 3; k++) {
        pthread_join(thread[k], NULL);
        assert_true(value[k] == 1999);
    }
}

static void expect_reading(double value, const char *text) {
    mpq_t number, expected;
    mpq_inits(number, expected, NULL);
    assert_int_equal(rational_read(number, value), text != NULL);
    if (text)
        mpq_set_str(expected, text, 10);
    else
        mpq_set_d(expected, value);
    assert_true(mpq_equal(number, expected));
    assert_true(fabs(rational_near(number) - value) <= 4 * DBL_EPSILON * fabs(value));
    mpq_clears(number, expected, NULL);
}

static void doubles_are_read_as_the_fractions_they_stand_for(void **state) {
    (void)state;
    expect_reading(0.1, "1/10");
    expect_reading(0.1 + 0.2, "3/10");
    expect_reading(-2.0 / 997, "-2/997");
    expect_reading(1234.5678, "6172839/5000");
    expect_reading(9007199254740991.0, "9007199254740991");
    expect_reading(0.1 + 1e-13, NULL);
    expect_reading(sqrt(2), NULL);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(big_m_is_not_met_by_a_nearly_whole_value),
                                       cmocka_unit_test(close_costs_are_told_apart),
                                       cmocka_unit_test(decimals_mean_what_they_say),
                                       cmocka_unit_test(unbounded_regions_without_points_are_infeasible),
                                       cmocka_unit_test(rays_do_not_trap_the_search),
                                       cmocka_unit_test(distant_points_are_found),
                                       cmocka_unit_test(an_equality_knapsack_falls_to_the_lattice),
                                       cmocka_unit_test(bad_numbers_give_a_verdict),
                                       cmocka_unit_test(threads_solve_side_by_side),
                                       cmocka_unit_test(doubles_are_read_as_the_fractions_they_stand_for)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
