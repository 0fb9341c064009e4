/* Every cut against the point that comes nearest to breaking it, and probing against every point. */
#include "core/mip/cuts/cuts.h"
#include "tests/support/flat_sample.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

static sample s;
static int seed;
static counters counts;
static formulation form;
static probe_results probed;
static separator *cutter;
static lp *relaxation;

static void require(bool holds, const char *what) {
    if (!holds)
        fail_msg("seed %d, %d x %d: %s", seed, s.rows, s.columns, what);
}

static int draw(int lowest, int highest) {
    return sample_draw(&s, lowest, highest);
}

static void draw_general(void) {
    int continuous_percent = 30 * (seed % 3);
    for (int j = draw(5, 12); j > 0; j--)
        sample_draw_column(&s, 0, draw(0, 99) >= continuous_percent);
    for (int i = draw(2, 6), largest = draw(1, 30); i > 0; i--)
        sample_draw_row(&s, 7, largest, false);
}

/* Adds a flow under a binary, which opens it at 1 or at 0, and may hold it above a least value. */
static int add_arc(double capacity) {
    int flow = s.columns, shuts = draw(0, 4) == 0;
    double least = draw(0, 3) ? 0 : draw(1, 30) / 10.0, rate = draw(0, 2) ? 1 : draw(1, 30) / 10.0;
    sample_add_column(&s, draw(0, 3), 0, draw(0, 3) ? INFINITY : draw(15, 40), least == 0 && draw(0, 9) == 0);
    sample_add_column(&s, draw(20, 200) * (shuts ? -1 : 1), 0, draw(0, 9) || shuts ? 1 : 3, true);
    double row[SAMPLE_COLUMNS] = {0};
    row[flow] = rate;
    row[flow + 1] = shuts ? capacity : -capacity;
    sample_add_row(&s, row, -INFINITY, shuts ? capacity : 0);
    row[flow + 1] = -least;
    if (least > 0 && !shuts)
        sample_add_row(&s, row, 0, INFINITY);
    return flow;
}

/* Lot sizing on a tree of scenarios, with backlogs now and then. */
static void draw_lots(void) {
    int stock[8], nodes = draw(3, 7), backlogs = draw(0, 2) == 0;
    for (int node = 0; node < nodes; node++) {
        double row[SAMPLE_COLUMNS] = {0}, demand = draw(0, 200) / 10.0;
        row[add_arc(draw(0, 1) ? 500 : draw(20, 60))] = 1;
        stock[node] = s.columns;
        for (int k = 0, parent = node ? draw(node / 2, node) / 2 : -1; k <= backlogs; k++) {
            sample_add_column(&s, draw(1, 30) / (k ? 1.0 : 10.0), 0, draw(0, 3) ? 1000 : 25, false);
            row[stock[node] + k] = k ? 1 : -1;
            if (parent >= 0)
                row[stock[parent] + k] = k ? -0.9 : 1;
        }
        sample_add_row(&s, row, demand, draw(0, 4) ? demand : INFINITY);
    }
}

static void draw_network(void) {
    double balance[4][SAMPLE_COLUMNS] = {{0}};
    for (int arc = draw(5, 8); arc > 0; arc--) {
        int flow = add_arc(draw(80, 300) / 10.0), to = arc % 3;
        balance[to][flow] = 1;
        balance[arc < 4 ? 3 : (to + draw(1, 2)) % 3][flow] = -1;
    }
    for (int node = 0; node < 3; node++) {
        double demand = draw(-20, 120) / 10.0;
        sample_add_row(&s, balance[node], demand, draw(0, 2) ? demand : INFINITY);
    }
}

/* Binaries that exclude or force each other in pairs and threes, and a knapsack. */
static void draw_packing(void) {
    double knapsack[SAMPLE_COLUMNS] = {0};
    for (int j = draw(6, 10); j > 0; j--) {
        knapsack[s.columns] = draw(1, 20);
        sample_add_column(&s, -draw(5, 9), 0, j == 1 ? 4 : 1, true);
    }
    for (int i = draw(5, 14); i > 0; i--) {
        double row[SAMPLE_COLUMNS] = {0}, side = 1;
        for (int k = draw(0, 3) ? 2 : 3; k > 0; k--)
            row[draw(0, s.columns - 1)] = draw(0, 5) ? 1 : -1;
        for (int j = 0; j < s.columns; j++)
            side -= row[j] < 0;
        sample_add_row(&s, row, draw(0, 9) ? -INFINITY : side, side);
    }
    sample_add_row(&s, knapsack, -INFINITY, draw(15, 50));
}

static void check_cut(int row) {
    double x[SAMPLE_COLUMNS];
    memset(s.cost, 0, sizeof s.cost);
    sparse_add(&form.by_row, row, -1, s.cost);
    if (sample_optimum(&s, x) == VERDICT_OPTIMAL && sample_miss(&s, x) <= 1e-13)
        require(sparse_dot(&form.by_row, row, x) <= form.row_upper[row] + 1e-9, "a cut removes a point");
}

/* The later rounds see the bounds of a node, and must still cut for the whole program. */
static void cut_sample(void) {
    stop_signal stop = {.counters = &counts};
    program p = sample_program(&s);
    assert_true(formulation_load(&form, &p));
    p = formulation_program(&form);
    assert_true(lp_load(relaxation, &p));
    if (probing_run(&probed, &p, NULL, INT64_MAX, stop) != VERDICT_DONE)
        return;
    assert_true(
        separator_start(&cutter, (cut_setting){&form, relaxation, probed.lower, probed.upper,
                                               seed % 4 ? &probed : NULL, &default_parameters, stop}));
    for (int round = 0; round < 4; round++) {
        for (int j = 0; j < s.columns; j++)
            lp_set_column_bounds(relaxation, j, probed.lower[j],
                                 round > 1 && draw(0, 9) == 0 ? probed.lower[j] : probed.upper[j]);
        if (lp_solve(relaxation, INFINITY, stop) != VERDICT_OPTIMAL)
            continue;
        int added = separator_round(cutter, CUTS_FROM_ALL);
        assert_true(added >= 0 && lp_rows(relaxation) == form.by_row.count);
        for (int i = form.by_row.count - added; i < form.by_row.count; i++)
            check_cut(i);
    }
}

static void cut_samples(void (*family)(void), int count) {
    memset(&counts, 0, sizeof counts);
    for (seed = 0; seed < sample_rounds(count); seed++) {
        sample_start(&s, (uint64_t)seed);
        family();
        cut_sample();
    }
}

static void assert_fired(counter kind) {
    assert_in_range(counted(&counts, kind), 10, INT64_MAX);
}

static void rounding_keeps_every_point(void **state) {
    (void)state;
    cut_samples(draw_general, 400);
    assert_fired(COUNT_ROUNDING_CUTS);
    assert_fired(COUNT_TABLEAU_CUTS);
}

static void mixing_keeps_every_point(void **state) {
    (void)state;
    cut_samples(draw_lots, 150);
    assert_fired(COUNT_MIXING_CUTS);
    assert_fired(COUNT_IMPLIED_BOUND_CUTS);
}

static void flow_covers_keep_every_point(void **state) {
    (void)state;
    cut_samples(draw_network, 150);
    assert_fired(COUNT_FLOW_COVER_CUTS);
}

static void packing_cuts_keep_every_point(void **state) {
    (void)state;
    cut_samples(draw_packing, 400);
    assert_fired(COUNT_CLIQUE_CUTS);
    assert_fired(COUNT_ZERO_HALF_CUTS);
    assert_fired(COUNT_COVER_CUTS);
}

static void check_findings_at(const double *x) {
    for (int j = 0; j < s.columns; j++)
        require(probed.lower[j] <= x[j] && x[j] <= probed.upper[j], "a bound removes a point");
    for (int k = 0; k < probed.implications.count; k++) {
        implication implied = probed.implications.at[k];
        double excess = (x[implied.column] - implied.bound) * (implied.is_upper ? 1 : -1);
        require(literal_value(implied.literal, x) == 0 || excess <= 0, "an implication fails");
    }
    for (int k = 0; k < probed.equations.count; k++) {
        probed_equation equation = probed.equations.at[k];
        require(x[equation.column] == (x[equation.binary] == 1 ? equation.at_one : equation.at_zero),
                "an equation fails");
    }
    const sparse *members = &probed.cliques.members;
    for (int c = 0; c < members->count; c++) {
        double held = 0;
        for (int e = members->start[c]; e < members->start[c + 1]; e++)
            held += literal_value(members->index[e], x);
        require(held <= 1, "a clique fails");
    }
}

static void probing_keeps_every_point(void **state) {
    (void)state;
    int tightened = 0, implications = 0, equations = 0, infeasible = 0;
    for (seed = 0; seed < sample_rounds(600); seed++) {
        sample_start(&s, (uint64_t)seed);
        draw_packing();
        program p = sample_program(&s);
        verdict result = probing_run(&probed, &p, NULL, seed % 5 ? INT64_MAX : 2000, (stop_signal){0});
        for (int bits = 0; bits < 5 << (s.columns - 1); bits++) {
            double x[SAMPLE_COLUMNS];
            for (int j = 0; j < s.columns; j++)
                x[j] = j == s.columns - 1 ? bits >> j : bits >> j & 1;
            if (sample_miss(&s, x) > 0)
                continue;
            require(result == VERDICT_DONE, "a point is lost");
            check_findings_at(x);
        }
        infeasible += result == VERDICT_INFEASIBLE;
        tightened += probed.tightened;
        implications += probed.implications.count;
        equations += probed.equations.count;
    }
    assert_true(tightened > 100 && implications > 100 && equations > 100 && infeasible > 10);
}

static int set_up(void **state) {
    (void)state;
    return (relaxation = lp_new()) == NULL;
}

static int tear_down(void **state) {
    (void)state;
    lp_free(relaxation);
    separator_free(cutter);
    probing_release(&probed);
    formulation_release(&form);
    return 0;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rounding_keeps_every_point), cmocka_unit_test(mixing_keeps_every_point),
        cmocka_unit_test(flow_covers_keep_every_point), cmocka_unit_test(packing_cuts_keep_every_point),
        cmocka_unit_test(probing_keeps_every_point)};
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
