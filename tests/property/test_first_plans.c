/* Plans before the relaxation has converged, on programs where each scenario needs capacity of its own. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "tests/support/two_stage.h"

static staged s;
static staged_outcome outcome;

enum { PLANTS = 5, SCENARIOS = 5 };

/* Scenario k runs whole lines at plant k or the next, with no shortfall allowed. Capacity is bought, or given
 * up for a price. */
static void draw_plants(uint64_t seed, bool sells) {
    two_stage_start(&s, seed, SCENARIOS, (stage_size){PLANTS, 0}, (stage_size){2, 3});
    for (int j = 0; j < PLANTS; j++)
        two_stage_column(&s, j, (sells ? -1 : 1) * two_stage_number(&s, 5, 20, false), 6, true);
    for (int k = 0; k < SCENARIOS; k++) {
        int first = s.first_column[k + 1], row = s.first_row[k + 1];
        for (int place = 0; place < 2; place++) {
            two_stage_column(&s, first + place, two_stage_number(&s, 1, 9, false), 9, true);
            s.a[row + place][first + place] = 3;
            s.a[row + place][(k + place) % PLANTS] = sells ? 2 : -2;
            s.row_upper[row + place] = sells ? 12 : 0;
            s.a[row + 2][first + place] = staged_draw(&s, 2, 5);
        }
        s.row_lower[row + 2] = staged_draw(&s, 5, 15);
    }
}

/* Odd seeds look for a plan from the first sweep on. */
static void the_first_plan_comes_before_the_search(void **state) {
    (void)state;
    for (uint64_t seed = staged_first_seed() | 1; seed < staged_end_seed(120); seed += 2) {
        draw_plants(seed, seed % 4 == 1);
        staged_opinion opinion = staged_reference(&s);
        staged_setting setting = {FORM_STAGE, .threads = 1, .eager = true, .cancel_at_first_point = true};
        staged_solve(&s, setting, &opinion, &outcome);
        assert_non_null(outcome.claim.x);
        assert_int_equal(outcome.counted[COUNT_FIRST_PLANS], 1);
        setting.cancel_at_first_point = false;
        staged_solve(&s, setting, &opinion, &outcome);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_first_plan_comes_before_the_search)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
