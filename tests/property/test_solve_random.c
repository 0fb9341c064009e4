/* Random scenario programs under the audit, against enumeration and GLPK. An argument selects tests
 * by name; PROXILP_SEED=N starts at seed N. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "tests/support/staged_solve.h"

static staged s;
static staged_outcome outcome;

/* Stages, children of a node, and each node's columns and rows; then the widest domain and largest entry. */
#define TWO_STAGES {2, 2}, {2, 5}, {1, 3}, {1, 2}, 4, 4
#define MANY_STAGES {3, 4}, {2, 2}, {1, 2}, {1, 2}, 3, 3
#define MANY_BLOCKS {2, 2}, {12, 30}, {2, 3}, {1, 2}, 12, 5
#define WIDE_TREES {3, 3}, {3, 4}, {1, 2}, {1, 1}, 25, 4

/* Returns the share of the programs that the tree search finished. */
static double check_style(staged_style style, int quick) {
    int by_proximity = 0, count = 0;
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed_thinned(quick); seed++, count++) {
        staged_generate(&s, &style, seed);
        staged_opinion opinion = staged_reference(&s);
        staged_solve(&s, staged_any_setting(&s), &opinion, &outcome);
        by_proximity += outcome.by_proximity;
    }
    return (double)by_proximity / count;
}

static void two_stages_of_integers(void **state) {
    (void)state;
    assert_true(check_style((staged_style){TWO_STAGES, .fractional = 30}, 1500) > 0.2);
}

static void two_stages_of_mixed_columns(void **state) {
    (void)state;
    assert_true(check_style((staged_style){TWO_STAGES, .continuous = 100, .fractional = 40}, 1000) > 0.2);
}

static void two_stages_of_unbounded_columns(void **state) {
    (void)state;
    check_style((staged_style){TWO_STAGES, .continuous = 40, .fractional = 20, .open = 100}, 500);
}

static void many_stages_of_integers(void **state) {
    (void)state;
    assert_true(check_style((staged_style){MANY_STAGES, .fractional = 30}, 600) > 0.2);
}

static void many_stages_of_any_columns(void **state) {
    (void)state;
    check_style((staged_style){MANY_STAGES, .continuous = 80, .fractional = 30, .open = 30}, 400);
}

static void many_blocks(void **state) {
    (void)state;
    check_style((staged_style){MANY_BLOCKS, .continuous = 40, .fractional = 20, .open = 20}, 40);
}

static void wide_trees(void **state) {
    (void)state;
    check_style((staged_style){WIDE_TREES, .continuous = 30, .fractional = 20, .open = 20}, 40);
}

static void flat_programs(void **state) {
    (void)state;
    check_style((staged_style){{1, 1}, {0, 0}, {1, 7}, {0, 5}, 6, 9, 40, 30, .open = 60}, 600);
}

static void big_m_rows(void **state) {
    (void)state;
    check_style((staged_style){{1, 3}, {2, 2}, {3, 3}, {2, 2}, 4, 4, 70, 20, .big_m = true}, 300);
}

static void close_costs(void **state) {
    (void)state;
    check_style((staged_style){{1, 2}, {2, 4}, {2, 3}, {1, 2}, 4, 3, .close_costs = true}, 400);
}

static void form_order_and_threads_do_not_matter(void **state) {
    (void)state;
    staged_style style = {{2, 3}, {2, 3}, {1, 3}, {1, 2}, 6, 4, 50, 30, .open = 25};
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed_thinned(80); seed++) {
        staged_generate(&s, &style, seed);
        staged_opinion opinion = staged_reference(&s);
        staged_solve(&s, (staged_setting){.threads = 1}, &opinion, &outcome);
        int status = outcome.claim.status;
        for (staged_form form = 0; form < FORMS; form++) {
            staged_solve(&s, (staged_setting){form, true, .threads = staged_draw(&s, 1, 4)}, &opinion,
                         &outcome);
            assert_int_equal(outcome.claim.status, status);
        }
    }
}

static void stopped_solves_give_true_bounds(void **state) {
    (void)state;
    staged_style style = {{2, 3}, {3, 4}, {2, 2}, {1, 2}, 8, 5, 40, 30, .open = 20};
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed_thinned(100); seed++) {
        staged_generate(&s, &style, seed);
        staged_opinion opinion = staged_reference(&s);
        staged_setting stops[] = {staged_any_setting(&s), staged_any_setting(&s), staged_any_setting(&s),
                                  staged_any_setting(&s)};
        stops[1].cancel_at_first_point = true;
        stops[2].gap = 0.2;
        stops[3].time_limit = 1e-5 * staged_draw(&s, 1, 100);
        for (int k = 0; k < 4; k++)
            staged_solve(&s, stops[k], &opinion, &outcome);
    }
}

static void shifts_move_the_optimum_exactly(void **state) {
    (void)state;
    staged_style style = {{1, 3}, {2, 3}, {2, 3}, {1, 2}, 5, 4, .open = 70};
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed_thinned(300); seed++) {
        staged_generate(&s, &style, seed);
        staged_opinion opinion = staged_reference(&s);
        staged_solve(&s, staged_any_setting(&s), &opinion, &outcome);
        int status = outcome.claim.status;
        double shift[STAGED_COLUMNS], size = pow(10, 3 * staged_draw(&s, 1, 4));
        for (int j = 0; j < s.columns; j++)
            shift[j] = round(size * staged_draw(&s, -999999999, 999999999) / 1000000007);
        opinion.value += staged_cost(&s, shift);
        staged_shift(&s, shift);
        for (int j = 0; j < s.columns; j++)
            opinion.x[j] += shift[j];
        staged_solve(&s, staged_any_setting(&s), &opinion, &outcome);
        assert_int_equal(outcome.claim.status, status);
    }
}

int main(int argc, char **argv) {
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {cmocka_unit_test(two_stages_of_integers),
                                       cmocka_unit_test(two_stages_of_mixed_columns),
                                       cmocka_unit_test(two_stages_of_unbounded_columns),
                                       cmocka_unit_test(many_stages_of_integers),
                                       cmocka_unit_test(many_stages_of_any_columns),
                                       cmocka_unit_test(many_blocks),
                                       cmocka_unit_test(wide_trees),
                                       cmocka_unit_test(flat_programs),
                                       cmocka_unit_test(big_m_rows),
                                       cmocka_unit_test(close_costs),
                                       cmocka_unit_test(form_order_and_threads_do_not_matter),
                                       cmocka_unit_test(stopped_solves_give_true_bounds),
                                       cmocka_unit_test(shifts_move_the_optimum_exactly)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
