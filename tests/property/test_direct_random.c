/* The direct method, on its own, against enumeration and GLPK. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "core/direct/direct.h"
#include "tests/support/staged.h"

static staged s;
static double x[STAGED_COLUMNS];

static program flatten(void) {
    static int start[STAGED_ROWS + 1], index[STAGED_ROWS * STAGED_COLUMNS];
    static double value[STAGED_ROWS * STAGED_COLUMNS], cost[STAGED_COLUMNS];
    for (int i = 0, count = 0; i < s.rows; start[++i] = count) {
        for (int j = 0; j < s.columns; j++) {
            index[count] = j;
            value[count] = s.a[i][j];
            count += s.a[i][j] != 0;
        }
    }
    for (int j = 0; j < s.columns; j++)
        cost[j] = s.maximise ? -s.cost[j] : s.cost[j];
    return (program){s.rows,      s.columns, start,   index,   value,     s.row_lower,
                     s.row_upper, cost,      s.lower, s.upper, s.integer, 0};
}

static bool count_down(void *polls) {
    return --*(long *)polls < 0;
}

/* Counting polls rather than seconds shows an endless search on any machine. */
static direct_answer solve(double cutoff, long polls) {
    program p = flatten();
    return direct_solve(
        &p,
        &(direct_request){.cutoff = cutoff, .without_mip = s.seed % 2, .stop = {count_down, &polls, NULL}},
        x);
}

static staged_claim claim_of(direct_answer answer, bool may_stop) {
    staged_claim claim = {CLAIM_FAILED, isfinite(answer.value) ? x : NULL, answer.value, answer.bound};
    if (claim.x && (double)staged_cost(&s, x) == answer.value)
        claim.value = staged_cost(&s, x);
    if (answer.verdict == VERDICT_OPTIMAL)
        claim.status = CLAIM_OPTIMAL;
    if (answer.verdict == VERDICT_INFEASIBLE)
        claim.status = CLAIM_INFEASIBLE;
    if (answer.verdict == VERDICT_UNBOUNDED && claim.x)
        claim.status = CLAIM_UNBOUNDED;
    if (may_stop && (answer.verdict == VERDICT_STOPPED || answer.verdict == VERDICT_CUTOFF))
        claim.status = CLAIM_STOPPED;
    return claim;
}

static void expect_none(const char *objection, direct_answer answer, const staged_opinion *opinion) {
    if (!objection)
        return;
    staged_print(&s);
    fail_msg("%s: verdict %d, value %.17g, bound %.17g, reference %.20Lg", objection, answer.verdict,
             answer.value, (double)answer.bound, opinion->value);
}

static direct_answer expect_truth(const staged_opinion *opinion, double cutoff, long polls, bool may_stop) {
    direct_answer answer = solve(cutoff, polls);
    staged_claim claim = claim_of(answer, may_stop);
    expect_none(staged_objection(&s, &claim, opinion), answer, opinion);
    return answer;
}

enum { AMPLE_POLLS = 3000000 };

static void check_style(staged_style style, int quick) {
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(quick); seed++) {
        staged_generate(&s, &style, seed);
        staged_opinion opinion = staged_reference(&s);
        direct_answer answer = expect_truth(&opinion, INFINITY, AMPLE_POLLS, false);
        if (answer.verdict != VERDICT_OPTIMAL || seed % 4 != 0)
            continue;
        opinion.value = fminl(opinion.value, staged_cost(&s, x));
        expect_truth(&opinion, INFINITY, staged_draw(&s, 0, 30), true);
        double margin = 1 + 1e-6 * fabs(answer.value);
        assert_int_equal(expect_truth(&opinion, answer.value - margin, AMPLE_POLLS, true).verdict,
                         VERDICT_CUTOFF);
        expect_truth(&opinion, answer.value + margin, AMPLE_POLLS, false);
    }
}

static void bounded_programs(void **state) {
    (void)state;
    check_style((staged_style){{1, 1}, {0, 0}, {1, 6}, {0, 4}, 5, 6, .continuous = 40, .fractional = 40},
                1500);
}

static void unbounded_columns(void **state) {
    (void)state;
    check_style((staged_style){{1, 1}, {0, 0}, {2, 7}, {1, 5}, 6, 9, 40, 25, .open = 100}, 1000);
}

static void large_coefficients(void **state) {
    (void)state;
    check_style((staged_style){{1, 1}, {0, 0}, {3, 6}, {1, 3}, 40, 3000, 20, 0, .open = 70}, 150);
}

static void programs_large_enough_for_glpk(void **state) {
    (void)state;
    check_style((staged_style){{2, 2}, {4, 6}, {3, 4}, {1, 2}, 4, 4, 60, .open = 40}, 200);
}

static void big_m_rows(void **state) {
    (void)state;
    check_style((staged_style){{1, 2}, {1, 3}, {3, 4}, {2, 3}, 4, 4, 70, 20, .big_m = true}, 300);
}

static void close_costs(void **state) {
    (void)state;
    check_style((staged_style){{1, 1}, {0, 0}, {2, 6}, {1, 3}, 5, 3, .close_costs = true}, 500);
}

/* Adds three unbounded columns in a prism whose triangle has no integer point, and a fourth that widens it
 * at a cost of 2, unless the program is to be `empty`. */
static void add_prism(bool empty) {
    static const double rows[3][4] = {{-3, -1, 4, -9}, {3, -1, -2, 0}, {1, 2, -3, 0}};
    for (int k = 0; k < 4; k++) {
        s.integer[s.columns + k] = true;
        s.cost[s.columns + k] = k < 3 ? 0 : s.maximise ? -2 : 2;
        s.upper[s.columns + k] = k == 3 && empty ? 0 : INFINITY;
    }
    for (int i = 0; i < 3; i++, s.rows++) {
        memset(s.a[s.rows], 0, sizeof s.a[0]);
        memcpy(s.a[s.rows] + s.columns, rows[i], sizeof rows[i]);
        s.row_lower[s.rows] = -INFINITY;
        s.row_upper[s.rows] = i == 0 ? -1 : 1;
    }
    s.columns += 4;
}

/* These are too large for the lattice search to come in time. */
static void rays_are_taken_out_of_large_programs(void **state) {
    (void)state;
    staged_style style = {{2, 2}, {20, 30}, {3, 4}, {1, 2}, 2, 3, .continuous = 50};
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(12); seed++) {
        staged_generate(&s, &style, seed);
        direct_answer before = solve(INFINITY, 3000);
        if (before.verdict != VERDICT_OPTIMAL)
            continue;
        bool empty = seed % 4 < 2;
        add_prism(empty);
        direct_answer after = solve(INFINITY, 100000);
        assert_int_equal(after.verdict, empty ? VERDICT_INFEASIBLE : VERDICT_OPTIMAL);
        assert_true(empty || fabs(after.value - before.value - 2) <= 1e-6);
    }
}

static void shifts_move_the_optimum_exactly(void **state) {
    (void)state;
    staged_style style = {{1, 1}, {0, 0}, {2, 6}, {1, 4}, 6, 7, .open = 60};
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(400); seed++) {
        staged_generate(&s, &style, seed);
        direct_answer before = solve(INFINITY, AMPLE_POLLS);
        double shift[STAGED_COLUMNS];
        for (int j = 0; j < s.columns; j++)
            shift[j] = staged_draw(&s, -999999, 999999) * 1e6 + staged_draw(&s, 0, 999999);
        staged_opinion opinion = {isfinite(before.value) ? staged_cost(&s, x) + staged_cost(&s, shift)
                                                         : INFINITY,
                                  before.verdict != VERDICT_UNBOUNDED,
                                  before.verdict == VERDICT_UNBOUNDED,
                                  {0}};
        staged_shift(&s, shift);
        assert_int_equal(expect_truth(&opinion, INFINITY, AMPLE_POLLS, false).verdict, before.verdict);
    }
}

int main(int argc, char **argv) {
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {cmocka_unit_test(bounded_programs),
                                       cmocka_unit_test(unbounded_columns),
                                       cmocka_unit_test(large_coefficients),
                                       cmocka_unit_test(programs_large_enough_for_glpk),
                                       cmocka_unit_test(big_m_rows),
                                       cmocka_unit_test(close_costs),
                                       cmocka_unit_test(rays_are_taken_out_of_large_programs),
                                       cmocka_unit_test(shifts_move_the_optimum_exactly)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
