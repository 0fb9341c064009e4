/* Hulls across scenarios: the one-row programs against branch and cut, and the cuts under the audit. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/mip/formulation.h"
#include "core/mip/mip.h"
#include "core/proximity/cuts/one_row.h"
#include "tests/support/two_stage.h"

static staged s;
static staged_outcome outcome;

#define FOR_SEEDS(quick) for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(quick); seed++)

static int draw(int least, int most) {
    return staged_draw(&s, least, most);
}

enum { ENTRIES = 5, SIDES = 12 };

typedef struct {
    double value[ENTRIES], cost[ENTRIES], lower[ENTRIES], upper[ENTRIES];
    bool integer[ENTRIES];
} knapsack;

static knapsack draw_knapsack(void) {
    knapsack k;
    double unit = draw(1, 3);
    for (int j = 0; j < ENTRIES; j++) {
        k.integer[j] = draw(0, 2);
        k.value[j] = (draw(0, 2) ? 1 : -1) * (k.integer[j] ? unit * draw(1, 4) : draw(1, 12) / 4.0);
        k.cost[j] = draw(-20, 40) / 4.0;
        k.lower[j] = draw(-2, 1);
        k.upper[j] = k.integer[j] || k.cost[j] < 0 || draw(0, 2) ? k.lower[j] + draw(0, 5) : INFINITY;
    }
    return k;
}

static void one_row_agrees_with_branch_and_cut(void **state) {
    (void)state;
    const int start[] = {0, ENTRIES}, index[] = {0, 1, 2, 3, 4};
    scratch stack = {0};
    mip *solver = mip_new();
    int feasible = 0;
    FOR_SEEDS(400) {
        s.random = seed * 0x9e3779b97f4a7c15U;
        knapsack k = draw_knapsack();
        range first = {draw(-10, 10), 0}, sides;
        first.upper = draw(0, 2) ? first.lower + draw(0, 2) : INFINITY;
        first.lower = draw(0, 3) ? first.lower : -INFINITY;
        program p = {1,      ENTRIES, start,   index,     k.value, &sides.lower, &sides.upper,
                     k.cost, k.lower, k.upper, k.integer, 0};
        double shift = draw(0, 1) ? draw(1, 3) : -1.5, costs[SIDES], x[ENTRIES];
        one_row r;
        assert_true(
            one_row_prepare(&r, (linear_row){ENTRIES, index, k.value, 0, 0, false}, k.cost, &p, &stack));
        one_row_solve_series(&r, first, shift, SIDES, costs);
        for (int at = 0; at < SIDES; at++) {
            sides = (range){first.lower + at * shift, first.upper + at * shift};
            double best = mip_solve(solver, &p, &(mip_request){.cutoff = INFINITY}, x).value;
            assert_true(costs[at] == best || fabs(costs[at] - best) < 1e-6);
            if (one_row_solve(&r, sides, x) == INFINITY)
                continue;
            assert_true(fabs(point_settle(&p, x) - best) < 1e-6);
            feasible++;
        }
    }
    assert_true(feasible > 1500);
    mip_free(solver);
    scratch_free(&stack);
}

enum { PERIODS = 3, CREWS = 3 };

/* Whole crews cover two periods each. Rows may be equations, or turned, and lack their shortfall. */
static void add_crews(int node, bool whole) {
    int first = s.first_column[node], row = s.first_row[node];
    for (int c = 0; c < CREWS; c++)
        two_stage_column(&s, first + c, two_stage_number(&s, 30, 60, whole), draw(0, 3) ? 5 : 30,
                         whole || draw(0, 7));
    for (int t = 0; t < PERIODS; t++) {
        int i = row + t, unmet = first + CREWS + t;
        double sign = draw(0, 3) ? 1 : -1, demand = sign * two_stage_number(&s, 3, 14, whole || draw(0, 2));
        two_stage_column(&s, unmet, two_stage_number(&s, 15, 25, whole), draw(0, 5) ? 40 : draw(0, 2), whole);
        s.a[i][t] = sign * (t == 0 ? 2 : 1);
        s.a[i][(t + 1) % PERIODS] = t == 1 ? sign : 0;
        s.a[i][first + t] = sign * (whole || draw(0, 9) ? 3 : 2.5);
        s.a[i][first + (t + 1) % CREWS] = sign * draw(2, 4);
        s.a[i][unmet] = sign;
        bool is_equation = draw(0, 9) == 0;
        s.row_lower[i] = sign > 0 || is_equation ? demand : -INFINITY;
        s.row_upper[i] = sign < 0 || is_equation ? demand : INFINITY;
    }
    s.a[row + PERIODS][first] = s.a[row + PERIODS][first + 1] = 1;
    s.row_upper[row + PERIODS] = draw(2, 9);
}

static void crews_get_joint_hulls(void **state) {
    (void)state;
    int fired[2] = {0};
    FOR_SEEDS(240) {
        two_stage_start(&s, seed, draw(3, 7), (stage_size){PERIODS, 0},
                        (stage_size){CREWS + PERIODS, PERIODS + 1});
        bool whole = draw(0, 2) == 0;
        for (int j = 0; j < PERIODS; j++)
            two_stage_column(&s, j, (s.nodes - 1) * two_stage_number(&s, 8, 20, whole), 12, true);
        for (int node = 1; node < s.nodes; node++)
            add_crews(node, whole);
        fired[whole] += two_stage_solve(&s, &outcome, COUNT_JOINT_CUTS) > 0;
    }
    assert_in_range(fired[false], 40, INT32_MAX);
    assert_in_range(fired[true], 20, INT32_MAX);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(one_row_agrees_with_branch_and_cut),
                                       cmocka_unit_test(crews_get_joint_hulls)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
