/* Random trees on several ranks, beside a solve of one process. An argument selects tests by name. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "tests/support/staged_solve.h"

static staged s;
static staged_outcome outcome;

#define FOR_SEEDS(quick) for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(quick); seed++)

static const int rank_counts[] = {2, 3, 5};
static const staged_style styles[] = {
    {{2, 2}, {6, 14}, {2, 3}, {1, 2}, 8, 5, .continuous = 40},
    {{3, 4}, {2, 3}, {2, 2}, {1, 2}, 6, 4, .continuous = 10},
    {{2, 2}, {3, 5}, {6, 8}, {3, 4}, 4, 9, .continuous = 60},
    {{2, 3}, {3, 5}, {2, 3}, {1, 2}, 5, 5, .continuous = 80, .fractional = 60, .open = 20},
    {{2, 2}, {5, 9}, {3, 4}, {2, 3}, 1, 6, .continuous = 70, .big_m = true}};

enum { STYLES = sizeof styles / sizeof *styles, MOST_WORK = 3000000 };

/* Solves it in one process, which the opinion learns from. False for a program that takes long. */
static bool draw_program(uint64_t seed, staged_opinion *opinion) {
    staged_generate(&s, &styles[seed / 8 % STYLES], seed);
    for (int j = 0; seed % 3 == 0 && j < s.columns; j++) /* cuts inside the scenarios need this */
        s.integer[j] &= s.column_node[j] == 0;
    *opinion = staged_reference(&s);
    staged_solve(&s, (staged_setting){FORM_STAGE, .threads = 1, .slice = 2 * MOST_WORK}, opinion, &outcome);
    return outcome.counted[COUNT_WORK] < MOST_WORK;
}

static void ranks_agree_with_one_process(void **state) {
    (void)state;
    int64_t total[COUNTER_KINDS] = {0};
    FOR_SEEDS(120) {
        staged_opinion opinion;
        if (!draw_program(seed, &opinion))
            continue;
        staged_claim alone = outcome.claim;
        for (int k = 0; k < 3; k++) {
            staged_setting setting = {seed % 2 ? FORM_SCENARIOS : FORM_STAGE,
                                      .threads = staged_draw(&s, 0, 7) == 0 ? 2 : 1,
                                      .eager = staged_draw(&s, 0, 3) > 0, .ranks = rank_counts[k]};
            staged_solve(&s, setting, &opinion, &outcome);
            assert_int_equal(outcome.claim.status, alone.status);
            assert_false(alone.x && (staged_exceeds(&s, outcome.claim.value, alone.value) ||
                                     staged_exceeds(&s, alone.value, outcome.claim.value)));
            if (outcome.counted[COUNT_SHARE_BYTES] == 0)
                assert_true(outcome.warnings > 0);
            for (int kind = 0; outcome.counted[COUNT_MESSAGE_ROUNDS] > 0 && kind < COUNTER_KINDS; kind++)
                total[kind] += outcome.counted[kind];
        }
    }
    /* two_stage_solve takes batches and the other cuts onto the ranks. */
    counter wanted[] = {COUNT_MESSAGE_BYTES,    COUNT_MOVED_GROUPS,    COUNT_SPREAD_WORK,
                        COUNT_FEASIBILITY_CUTS, COUNT_MEAN_CUTS,       COUNT_BOX_BOUNDS,
                        COUNT_FIRST_PLANS,      COUNT_LAGRANGIAN_CUTS, COUNT_BUNDLE_CUTS};
    for (size_t k = 0; k < sizeof wanted / sizeof *wanted; k++)
        if (total[wanted[k]] == 0)
            fail_msg("counter %d stayed at zero", wanted[k]);
}

static void a_stop_leaves_a_true_bound(void **state) {
    (void)state;
    int stopped[3] = {0};
    FOR_SEEDS(80) {
        staged_opinion opinion;
        if (!draw_program(seed, &opinion))
            continue;
        for (int k = 0; k < 3; k++) {
            staged_setting setting = {FORM_STAGE,
                                      .threads = 1 + (seed % 7 == 0),
                                      .time_limit = k == 0 ? staged_draw(&s, 2, 30) * 1e-4 : 0,
                                      .gap = k == 1 ? 0.3 : 0,
                                      .cancel_at_first_point = k == 2,
                                      .eager = seed % 2,
                                      .ranks = rank_counts[(seed + k) % 3]};
            staged_solve(&s, setting, &opinion, &outcome);
            stopped[k] += outcome.claim.status == CLAIM_STOPPED;
        }
    }
    assert_true(stopped[0] > 0 && stopped[1] > 0 && stopped[2] > 0);
}

static void the_direct_method_may_break_into_a_round(void **state) {
    (void)state;
    int ended_by_direct = 0;
    FOR_SEEDS(60) {
        staged_opinion opinion;
        if (!draw_program(seed, &opinion))
            continue;
        staged_setting setting = {FORM_STAGE, .threads = 1, .eager = seed % 2,
                                  .slice = staged_draw(&s, 3000, 30000), .ranks = rank_counts[seed % 3]};
        staged_solve(&s, setting, &opinion, &outcome);
        ended_by_direct += !outcome.by_proximity && outcome.counted[COUNT_MESSAGE_ROUNDS] > 0;
    }
    assert_true(ended_by_direct > 0);
}

int main(int argc, char **argv) {
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {cmocka_unit_test(ranks_agree_with_one_process),
                                       cmocka_unit_test(a_stop_leaves_a_true_bound),
                                       cmocka_unit_test(the_direct_method_may_break_into_a_round)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
