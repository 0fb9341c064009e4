/* Random programs of the shapes that strain exactness: rows on the brink, large remainders, interruptions,
 * fractional starts, cancelling objectives and rounded data. An argument selects tests by name. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "core/base/tolerance.h"
#include "tests/support/staged_solve.h"

static staged s;
static staged_outcome outcome;

#define FOR_SEEDS(quick) for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(quick); seed++)
/* Not for a test that counts on a rare event. */
#define FOR_THINNED_SEEDS(quick)                                                                             \
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed_thinned(quick); seed++)

static int draw(int least, int most) {
    return staged_draw(&s, least, most);
}

/* Two stages of this size, with every row empty and free, and every column an integer without cost. */
static void start_blank(uint64_t seed, staged_range children, int columns, int rows) {
    staged_style style = {{2, 2}, children, {columns, columns}, {rows, rows}, .width = 1, .coefficient = 1};
    for (uint64_t attempt = 0; attempt == 0 || s.stage_columns[1] != columns || s.stage_rows[0] == 0;
         attempt++)
        staged_generate(&s, &style, seed + (attempt << 32));
    s.maximise = false;
    memset(s.a, 0, (size_t)s.rows * sizeof s.a[0]);
    for (int i = 0; i < s.rows; i++) {
        s.row_lower[i] = -INFINITY;
        s.row_upper[i] = INFINITY;
    }
    for (int j = 0; j < s.columns; j++)
        s.lower[j] = s.upper[j] = s.planted[j] = s.cost[j] = s.node_cost[j] = 0;
}

static void set_column(int j, double cost, double lower, double upper) {
    s.node_cost[j] = cost;
    s.cost[j] = cost * s.weight[s.column_node[j]];
    s.lower[j] = lower;
    s.upper[j] = upper;
}

static void solve_once(staged_setting setting) {
    staged_opinion opinion = staged_reference(&s);
    staged_solve(&s, setting, &opinion, &outcome);
}

/* The recourse is only just feasible, in rows whose side dwarfs the first stage's share. */
static void rows_on_the_brink(void **state) {
    (void)state;
    FOR_THINNED_SEEDS(300) {
        start_blank(seed, (staged_range){2, 4}, 2, 2);
        int needed = draw(2, 6), digits = draw(5, 10);
        set_column(0, draw(1, 9), 0, needed + 3 * draw(0, 1));
        set_column(1, draw(10, 25), 0, 5);
        s.a[0][0] = 7;
        s.a[0][1] = 2;
        s.row_lower[0] = 1;
        for (int node = 1; node < s.nodes; node++) {
            int j = s.first_column[node], i = s.first_row[node], units = draw(1, 5);
            set_column(j, draw(0, 9), 0, units);
            set_column(j + 1, draw(1, 9), 0, 8);
            s.a[i][0] = draw(1, 3);
            s.a[i][j] = round(pow(10, digits - 9) * draw(100000000, 999999999));
            s.row_lower[i] = units * s.a[i][j] + s.a[i][0] * needed;
            s.a[i + 1][0] = s.a[i + 1][1] = 1;
            s.a[i + 1][j + 1] = 2;
            s.row_lower[i + 1] = draw(3, 12);
        }
        solve_once((staged_setting){.form = FORM_STAGE, .threads = 1});
    }
}

static void add_equation(int i, int column, int root_share, int own_share) {
    s.a[i][0] = root_share;
    s.a[i][column] = own_share;
    s.row_lower[i] = s.row_upper[i] = root_share * s.planted[0] + own_share * s.planted[column];
}

/* Equations that determine their columns, so that remainders could grow for ever. A knapsack rides along. */
static void equations_with_one_solution(void **state) {
    (void)state;
    FOR_THINNED_SEEDS(300) {
        start_blank(seed, (staged_range){2, 3}, 5, 3);
        set_column(0, draw(1, 9000), -9, draw(0, 1) ? 20 : INFINITY);
        s.planted[0] = draw(-9, 9);
        for (int node = 1; node < s.nodes; node++) {
            int j = s.first_column[node], i = s.first_row[node];
            set_column(j, draw(1, 90), -9, s.upper[0]);
            s.planted[j] = draw(-9, 9);
            /* Each pass over two such rows doubles a modulus. */
            int root_share = draw(1, 5), own_share = 2 * draw(1, 4) + 1;
            add_equation(i, j,
                         node > 1   ? 1
                         : seed % 4 ? 2 * root_share
                                    : draw(1, 9),
                         node > 1 ? 1 : own_share);
            if (node == 1)
                add_equation(i + 1, j, root_share, seed % 4 ? -own_share : draw(1, 9));
            for (int k = 1; k <= 3; k++) {
                set_column(j + k, draw(5, 40), 0, 3);
                s.a[i + 2][j + k] = draw(3, 20);
            }
            set_column(j + 4, draw(30, 90) / 10.0, 0, INFINITY);
            s.integer[j + 4] = false;
            s.a[i + 2][j] = s.a[i + 2][j + 4] = 1;
            s.row_lower[i + 2] = draw(10, 40);
        }
        solve_once((staged_setting){.form = seed % 2 ? FORM_FLAT : FORM_STAGE, .threads = 1});
    }
}

/* Inner blocks that need a search of their own. Over continuous links it may take long. */
static void draw_deep(uint64_t seed, bool integer_links) {
    staged_style style = {{3, 3}, {2, integer_links ? 4 : 2}, {2, 3},          {2, 2}, 5,
                          5,      .continuous = 70,           .fractional = 60};
    staged_generate(&s, &style, seed);
    for (int j = 0; integer_links && j < s.columns; j++)
        s.integer[j] |= s.stage[s.column_node[j]] < s.stages - 1;
}

static void the_methods_may_take_turns_anywhere(void **state) {
    (void)state;
    FOR_THINNED_SEEDS(80) {
        draw_deep(seed, seed % 8 > 0);
        staged_opinion opinion = staged_reference(&s);
        for (int k = 0; k < 6; k++) {
            staged_setting setting = {FORM_STAGE, .threads = 1, .eager = k % 2,
                                      .slice = draw(3000, 30000) << k};
            staged_solve(&s, setting, &opinion, &outcome);
        }
    }
}

static void one_thread_repeats_its_search(void **state) {
    (void)state;
    FOR_THINNED_SEEDS(40) {
        draw_deep(seed, seed % 8 > 0);
        staged_opinion opinion = staged_reference(&s);
        staged_setting setting = {FORM_STAGE, .threads = 1, .slice = seed % 2 ? 1e5 : 0};
        staged_solve(&s, setting, &opinion, &outcome);
        staged_outcome first = outcome;
        staged_solve(&s, setting, &opinion, &outcome);
        assert_memory_equal(first.counted, outcome.counted, sizeof first.counted);
        assert_true(!first.claim.x || memcmp(first.x, outcome.x, (size_t)s.columns * sizeof(double)) == 0);
    }
}

/* Each piece of a scenario sees one continuous column of the root, which is whole in some optimum. */
static void draw_separable(uint64_t seed) {
    enum { PIECES = 2, COLUMNS = 3 };
    start_blank(seed, (staged_range){3, 5}, PIECES * COLUMNS, PIECES);
    s.row_upper[0] = draw(10, 30);
    for (int piece = 0; piece < PIECES; piece++) {
        int small = draw(2, 9), large = draw(3, 13), cheap = draw(3, 20), dear = draw(5, 30),
            lost = draw(4, 12);
        set_column(piece, draw(0, 30) / 10.0, 0, 20);
        s.integer[piece] = false;
        s.a[0][piece] = 1;
        for (int node = 1; node < s.nodes; node++) {
            int j = s.first_column[node] + piece * COLUMNS, i = s.first_row[node] + piece;
            set_column(j, cheap, 0, 10);
            set_column(j + 1, dear, 0, 10);
            set_column(j + 2, lost, 0, 2);
            s.a[i][piece] = s.a[i][j + 2] = 1;
            s.a[i][j] = small;
            s.a[i][j + 1] = large;
            s.row_lower[i] = draw(0, 20);
            s.row_upper[i] = s.row_lower[i] + 3;
        }
    }
}

static void a_start_may_be_fractional_in_implied_integers(void **state) {
    (void)state;
    int64_t hull_cuts = 0;
    FOR_SEEDS(150) {
        draw_separable(seed);
        staged_opinion opinion = staged_reference(&s);
        staged_solve(&s, (staged_setting){FORM_STAGE, .threads = 1}, &opinion, &outcome);
        double start[STAGED_COLUMNS] = {opinion.x[0] + draw(-3, 3) / 2.0, opinion.x[1] + draw(-3, 3) / 2.0};
        staged_solve(&s, (staged_setting){FORM_STAGE, .threads = 1, .eager = true, .start = start}, &opinion,
                     &outcome);
        hull_cuts += outcome.counted[COUNT_HULL_CUTS];
    }
    assert_true(hull_cuts > 0);
}

/* The gap is relative to the objective, however large the offset that cancels a fixed cost. */
static void an_offset_may_cancel_a_fixed_cost(void **state) {
    (void)state;
    staged_style style = {{2, 2}, {2, 3}, {3, 4}, {1, 2}, 4, 5, .continuous = 100};
    FOR_THINNED_SEEDS(200) {
        staged_generate(&s, &style, seed);
        s.maximise = false;
        s.offset = -pow(10, draw(9, 11));
        set_column(0, -s.offset, 1, 1);
        s.planted[0] = 1;
        solve_once((staged_setting){.form = seed % 2 ? FORM_FLAT : FORM_STAGE, .threads = 1});
    }
}

/* Far from the origin, blocks have huge values and the objective is their small difference. */
static void blocks_may_cancel_each_other(void **state) {
    (void)state;
    FOR_THINNED_SEEDS(200) {
        draw_deep(seed, true);
        s.maximise = false;
        double shift[STAGED_COLUMNS] = {0};
        for (int node = 1; s.stage[node] == 1; node++) {
            int j = s.first_column[node];
            s.cost[j] = draw(100, 900);
            shift[j] = draw(3000000, 9000000);
            for (int i = 0; i < s.rows; i++) {
                double moved = (round(s.a[i][j]) - s.a[i][j]) * s.planted[j];
                s.a[i][j] = round(s.a[i][j]);
                s.row_lower[i] += moved;
                s.row_upper[i] += moved;
            }
        }
        staged_opinion opinion = staged_reference(&s);
        for (int j = 0; j < s.columns; j++)
            opinion.x[j] += shift[j];
        s.offset = -(double)staged_cost(&s, shift);
        staged_shift(&s, shift);
        opinion.proven = false;
        if (!staged_holds(&s, opinion.x, 1e-8))
            opinion.value = INFINITY;
        staged_solve(&s, (staged_setting){FORM_STAGE, .threads = 1, .eager = seed % 2}, &opinion, &outcome);
    }
}

/* Moves every side and continuous bound inward by a small miss or less. */
static void round_inward(void) {
    for (int i = 0; i < s.rows; i++) {
        double largest = 0;
        for (int j = 0; j < s.columns; j++)
            largest = fmax(largest, fabs(s.a[i][j]));
        double miss = TOLERANCE_SMALL_MISS * fmin(1, largest) * draw(-9, 9) / 10;
        s.row_lower[i] += miss;
        s.row_upper[i] += miss;
    }
    for (int j = 0; j < s.columns; j++) {
        double miss =
            s.lower[j] < s.upper[j] ? TOLERANCE_SMALL_MISS * draw(0, 9) / 10 * (draw(0, 3) == 0) : 0;
        s.upper[j] -= miss;
    }
}

static void rounded_data_rule_nothing_out(void **state) {
    (void)state;
    staged_style style = {{1, 3}, {2, 3}, {2, 3}, {1, 2}, 4, 4, .continuous = 80, .fractional = 60};
    int warned = 0;
    FOR_THINNED_SEEDS(600) {
        staged_generate(&s, &style, seed);
        staged_opinion opinion = staged_reference(&s);
        staged_setting setting = staged_any_setting(&s);
        staged_solve(&s, setting, &opinion, &outcome);
        if (outcome.claim.status != CLAIM_OPTIMAL)
            continue;
        if (!staged_holds(&s, outcome.x, 1e-9)) {
            staged_print(&s);
            fail_msg("the point is not clean");
        }
        long double exact = outcome.claim.value;
        round_inward();
        opinion = (staged_opinion){.value = INFINITY};
        staged_solve(&s, setting, &opinion, &outcome);
        if (outcome.claim.status != CLAIM_OPTIMAL || outcome.claim.value > exact + 1e-3) {
            staged_print(&s);
            fail_msg("status %d and %.12Lg, for %.12Lg before rounding", outcome.claim.status,
                     outcome.claim.value, exact);
        }
        assert_true(outcome.warnings > 0 || staged_holds(&s, outcome.x, 1e-9));
        warned += outcome.warnings > 0;
    }
    assert_true(warned > 0);
}

/* test_ranks.c shows these. */
static bool is_counted_by_ranks(counter kind) {
    return kind == COUNT_MESSAGE_ROUNDS || kind == COUNT_MESSAGE_BYTES || kind == COUNT_SHARE_BYTES ||
           kind == COUNT_MOVED_GROUPS || kind == COUNT_SPREAD_WORK;
}

static void low_thresholds_reach_every_part_of_the_search(void **state) {
    (void)state;
    staged_style styles[] = {{{2, 2}, {6, 12}, {2, 3}, {1, 2}, 8, 5, .continuous = 40},
                             {{3, 4}, {2, 2}, {2, 2}, {1, 2}, 9, 4, .continuous = 10},
                             {{2, 2}, {2, 3}, {7, 9}, {3, 5}, 4, 9, .continuous = 60}};
    int64_t total[COUNTER_KINDS] = {0}, audited = 0;
    FOR_SEEDS(300) {
        staged_generate(&s, &styles[seed / 4 % 3], seed);
        solve_once((staged_setting){FORM_STAGE, .threads = 1 + (int)(seed % 5 == 0), .eager = true});
        for (int kind = 0; kind < COUNTER_KINDS; kind++)
            total[kind] += outcome.counted[kind];
        audited += outcome.audited;
    }
    for (int kind = 0; kind < COUNTER_KINDS; kind++)
        if (total[kind] == 0 && !is_counted_by_ranks((counter)kind) &&
            kind != COUNT_SCENARIO_CUTS &&                          /* see test_weak_formulations.c */
            kind != COUNT_REDUCTIONS &&                             /* see test_full_presolve.c */
            kind != COUNT_SPLIT_NODES &&                            /* see test_flat_search.c */
            (kind < COUNT_PRICINGS || kind > COUNT_CEILING_CUTS) && /* see test_crossing_rows.c */
            (kind < COUNT_COVER_CUTS || kind > COUNT_NODE_CUTS))    /* see test_cuts.c */
            fail_msg("counter %d stayed at zero", kind);
    assert_true(audited > 0);
}

int main(int argc, char **argv) {
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {cmocka_unit_test(rows_on_the_brink),
                                       cmocka_unit_test(equations_with_one_solution),
                                       cmocka_unit_test(the_methods_may_take_turns_anywhere),
                                       cmocka_unit_test(one_thread_repeats_its_search),
                                       cmocka_unit_test(a_start_may_be_fractional_in_implied_integers),
                                       cmocka_unit_test(an_offset_may_cancel_a_fixed_cost),
                                       cmocka_unit_test(blocks_may_cancel_each_other),
                                       cmocka_unit_test(rounded_data_rule_nothing_out),
                                       cmocka_unit_test(low_thresholds_reach_every_part_of_the_search)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
