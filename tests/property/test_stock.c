/* Trees that keep one stock, however their rows are written, against the enumeration of their integer
 * columns. An argument selects tests by name; PROXILP_SEED=N starts at seed N. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "core/base/number.h"
#include "tests/support/staged_solve.h"

enum { MOST_ENUMERATED = 32 };

static staged s;
static staged_outcome outcome;

static double tenths(int least, int most) {
    return staged_draw(&s, least, most) / 10.0;
}

static bool one_in(int count) {
    return staged_draw(&s, 1, count) == 1;
}

static void set_column(int j, double cost, double lower, double upper) {
    s.cost[j] = cost;
    s.lower[j] = lower;
    s.upper[j] = upper;
}

static void set_sides(int row, double lower, double upper) {
    s.row_lower[row] = lower;
    s.row_upper[row] = upper;
}

/* The column at this place in the node's parent. */
static int inherited(int node, int place) {
    return s.first_column[s.parent[node]] + place;
}

/* A switch, what is made, the stock that the children see, and a loss or purchase. */
static void lot_sizing(int node) {
    int on = s.first_column[node], made = on + 1, stock = on + 2, lost = on + 3, row = s.first_row[node];
    for (int j = on; j <= lost; j++) {
        s.lower[j] = j == stock && one_in(4) ? -4.5 : 0;
        s.upper[j] = j == made || one_in(2) ? INFINITY : 1.5 * staged_draw(&s, 0, 8);
        s.upper[on] = staged_draw(&s, 1, 2);
        s.cost[j] = staged_draw(&s, isinf(s.upper[j]) ? 0 : -8, j == stock ? 20 : 90) / 7.0;
    }
    s.a[row][made] = one_in(3) ? 0.8 : 1;
    s.a[row][stock] = -1;
    s.a[row][lost] = one_in(3) ? -2 : 1;
    if (node > 0)
        s.a[row][inherited(node, 2)] = one_in(3) ? 0.9 : 1;
    double demand = tenths(5, 120);
    set_sides(row, demand, one_in(5) ? INFINITY : demand);
    s.a[row + 1][made] = 1;
    s.a[row + 1][on] = -tenths(30, 150);
    set_sides(row + 1, one_in(3) ? 0 : -INFINITY, 0); /* whole batches leave lone states */
}

/* The same, counted in ten thousands. */
static void large_lots(int node) {
    int on = s.first_column[node], row = s.first_row[node];
    lot_sizing(node);
    for (int j = on + 1; j < s.first_column[node + 1]; j++)
        set_column(j, s.cost[j] / 1e4, 1e4 * s.lower[j], 1e4 * s.upper[j]);
    set_sides(row, 1e4 * s.row_lower[row], 1e4 * s.row_upper[row]);
    s.a[row + 1][on] *= 1e4;
}

/* Batches that meet the demands exactly, so that any miss would call for another one. */
static void exact_batches(int node) {
    int batches = s.first_column[node], stock = batches + 1, row = s.first_row[node];
    set_column(batches, tenths(50, 200), 0, 2);
    set_column(stock, tenths(1, 20), 0, INFINITY);
    s.a[row][batches] = 2.5;
    s.a[row][stock] = -1;
    if (node > 0)
        s.a[row][inherited(node, 1)] = 1;
    double demand = 1.25 * staged_draw(&s, 0, 4);
    set_sides(row, demand, demand);
}

/* A free position moves by a step or not, and pays for its distance from zero, to which it may be held. */
static void distance_from_zero(int node) {
    int step = s.first_column[node], position = step + 1, far = step + 2, row = s.first_row[node];
    set_column(step, tenths(0, 5), 0, 1);
    set_column(position, 0, -INFINITY, INFINITY);
    set_column(far, tenths(1, 30), 0, one_in(4) ? tenths(20, 60) : INFINITY);
    s.a[row][position] = 1;
    s.a[row][step] = -tenths(10, 30);
    if (node > 0)
        s.a[row][inherited(node, 1)] = one_in(4) ? 0.5 : -1;
    double drift = staged_draw(&s, -2000000, 500000) / 999983.0;
    set_sides(row, drift, drift);
    for (int side = 1; side <= 2; side++) {
        s.a[row + side][far] = 1;
        s.a[row + side][position] = side == 1 ? 1 : -1;
        set_sides(row + side, 0, INFINITY);
    }
}

/* Two tiers of production under one start-up, and stock and backlog as two columns. */
static void tiers_and_backlog(int node) {
    int on = s.first_column[node], regular = on + 1, overtime = on + 2, stock = on + 3, owed = on + 4;
    int row = s.first_row[node];
    set_column(on, tenths(50, 400), 0, 1);
    set_column(regular, tenths(10, 20), 0, tenths(40, 90));
    set_column(overtime, tenths(20, 40), 0, INFINITY);
    set_column(stock, tenths(0, 10), 0, one_in(2) ? INFINITY : tenths(0, 150));
    set_column(owed, tenths(45, 90), 0, one_in(4) ? 0 : INFINITY);
    s.a[row][regular] = s.a[row][overtime] = s.a[row][owed] = 1;
    s.a[row][stock] = -1;
    if (node > 0) {
        s.a[row][inherited(node, 3)] = 1;
        s.a[row][inherited(node, 4)] = -1;
    }
    double demand = tenths(5, 120);
    set_sides(row, demand, demand);
    s.a[row + 1][regular] = s.a[row + 1][overtime] = 1;
    s.a[row + 1][on] = one_in(2) ? -5000 : -tenths(100, 200);
    set_sides(row + 1, -INFINITY, 0);
}

/* Capacity adds up along a path. Nothing ties a node's switch to its shortfall but what it builds, so the two
 * may become leaves of their own. */
static void capacity(int node) {
    int on = s.first_column[node], built = on + 1, lacking = on + 2, row = s.first_row[node];
    set_column(on, tenths(50, 300), 0, 1);
    set_column(built, tenths(10, 50), 0, INFINITY);
    set_column(lacking, tenths(30, 120), 0, INFINITY);
    s.a[row][lacking] = 1;
    for (int owner = node; owner >= 0; owner = s.parent[owner])
        s.a[row][s.first_column[owner] + 1] = 1;
    set_sides(row, tenths(20, 80) * (1 + s.stage[node]), INFINITY);
    s.a[row + 1][built] = 1;
    s.a[row + 1][on] = -tenths(50, 200);
    set_sides(row + 1, -INFINITY, 0);
}

/* The form that a node passes on, which may hold what its parent passed to it. */
static double passed[STAGED_NODES][STAGED_COLUMNS];

/* Random rows around a planted point, over the node's columns and the form that its parent passes on. */
static void any_rows(int node) {
    int first = s.first_column[node], end = s.first_column[node + 1];
    double kept = node > 0 && one_in(3) ? tenths(5, 12) : 0;
    for (int j = 0; j < s.columns; j++)
        passed[node][j] = kept == 0 ? 0 : kept * passed[s.parent[node]][j];
    for (int j = first; j < end; j++) {
        double upper = one_in(4) ? INFINITY : tenths(10, 90);
        set_column(j, tenths(isinf(upper) ? 0 : -30, 50), j > first && one_in(4) ? -2.5 : 0,
                   j == first ? 1 : upper);
        s.planted[j] = j == first ? staged_draw(&s, 0, 1) : tenths(0, 10);
        passed[node][j] = j == end - 1 || one_in(3) ? tenths(5, 20) * (one_in(3) ? -1 : 1) : 0;
    }
    for (int i = s.first_row[node]; i < s.first_row[node + 1]; i++) {
        double factor = node == 0 || (i > s.first_row[node] && one_in(2)) ? 0 : tenths(-20, 20), activity = 0;
        for (int j = 0; j < end; j++) {
            s.a[i][j] = factor == 0 ? 0 : factor * passed[s.parent[node]][j];
            s.a[i][j] += j >= first && !one_in(4) ? staged_draw(&s, -4, 4) : 0;
            activity += s.a[i][j] * s.planted[j];
        }
        int kind = staged_draw(&s, 0, 3);
        set_sides(i, kind == 0 ? -INFINITY : activity - (kind == 1 ? 0 : tenths(0, 30)),
                  kind == 2 ? INFINITY : activity + (kind == 1 ? 0 : tenths(0, 30)));
    }
}

/* All integer: a set-up, what is made in units or in batches, and the stock. */
static void whole_units(int node) {
    int on = s.first_column[node], made = on + 1, stock = on + 2, row = s.first_row[node];
    int batch = one_in(2) ? 1 : staged_draw(&s, 2, 3), demand = staged_draw(&s, 0, 5);
    s.integer[made] = s.integer[stock] = true;
    set_column(on, staged_draw(&s, 0, 30), 0, 1);
    set_column(made, staged_draw(&s, 1, 6), 0, 6.0 / batch);
    set_column(stock, staged_draw(&s, 0, 4), one_in(4) ? -2 : 0, staged_draw(&s, 2, 5));
    s.a[row][made] = batch;
    s.a[row][stock] = -1;
    if (node > 0)
        s.a[row][inherited(node, 2)] = 1;
    set_sides(row, demand, one_in(4) ? INFINITY : (double)demand);
    s.a[row + 1][made] = 1;
    s.a[row + 1][on] = -s.upper[made];
    set_sides(row + 1, -INFINITY, 0);
}

/* Lowers the opinion to the best LP over all values of the integer columns from j on. */
static void enumerate(int j, staged_opinion *best) {
    if (j == s.columns) {
        staged_opinion fixed = staged_reference(&s);
        *best = fixed.value < best->value ? fixed : *best;
        return;
    }
    range bounds = {s.lower[j], s.upper[j]};
    for (int step = 0; s.integer[j] && bounds.lower + step <= bounds.upper; step++) {
        s.lower[j] = s.upper[j] = bounds.lower + step;
        enumerate(j + 1, best);
    }
    set_column(j, s.cost[j], bounds.lower, bounds.upper);
    if (!s.integer[j])
        enumerate(j + 1, best);
}

/* Larger trees are left to the reference's own search. */
static staged_opinion reference(void) {
    double choices = 1;
    for (int j = 0; j < s.columns; j++)
        choices *= s.integer[j] ? s.upper[j] - s.lower[j] + 1 : 1;
    staged_opinion opinion = staged_reference(&s);
    if (choices <= MOST_ENUMERATED)
        enumerate(0, &opinion);
    return opinion;
}

/* A tree whose nodes all have this size, with one integer column first. */
static void generate(void (*write_node)(int), int columns, int rows, uint64_t seed) {
    staged_style style = {{2, 4}, {2, 2}, {columns, columns}, {rows, rows}, 4, 4, .continuous = 100};
    uint64_t draw = 100 * seed;
    do
        staged_generate(&s, &style, draw++);
    while (s.first_row[1] < rows || s.columns > columns * s.nodes);
    s.seed = seed;
    s.maximise = false;
    memset(s.a, 0, (size_t)s.rows * sizeof s.a[0]);
    for (int j = 0; j < s.columns; j++)
        s.integer[j] = j == s.first_column[s.column_node[j]];
    for (int node = 0; node < s.nodes; node++)
        write_node(node);
}

static bool engine_ended_it(void) {
    return outcome.counted[COUNT_STOCK_PIECES] > 0 && outcome.counted[COUNT_NODES] == 0;
}

/* The engine must end the solve on at least this share of the deeper trees; the others may be too small to
 * decompose. */
static void check_family(void (*write_node)(int), int columns, int rows, int quick, double share) {
    int by_engine = 0, count = 0;
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(quick); seed++) {
        generate(write_node, columns, rows, seed);
        staged_opinion opinion = reference();
        staged_solve(&s,
                     (staged_setting){seed % 4 < 3 ? FORM_STAGE : FORM_FLAT, seed % 2, .threads = 1,
                                      .eager = write_node == whole_units},
                     &opinion, &outcome);
        count += s.stages > 2;
        by_engine += s.stages > 2 && engine_ended_it();
    }
    assert_true(by_engine >= share * count);
}

static void lots_with_losses_and_batches(void **state) {
    (void)state;
    check_family(lot_sizing, 4, 2, 150, 0.6);
}

static void large_quantities(void **state) {
    (void)state;
    check_family(large_lots, 4, 2, 60, 0.5);
}

static void small_misses_rule_out_no_choice(void **state) {
    (void)state;
    int by_engine = 0, count = 0;
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(30); seed++, count++) {
        generate(exact_batches, 2, 1, seed);
        staged_opinion exact = reference(), none = {.value = INFINITY};
        for (int i = 1; i < s.rows; i++)
            set_sides(i, s.row_lower[i] + 2e-8, s.row_upper[i] + 2e-8);
        staged_solve(&s, (staged_setting){FORM_STAGE, .threads = 1}, &none, &outcome);
        assert_true(outcome.claim.value <= exact.value + 1e-4);
        by_engine += outcome.counted[COUNT_STOCK_PIECES] > 0;
    }
    assert_true(2 * by_engine >= count);
}

static void absolute_values(void **state) {
    (void)state;
    check_family(distance_from_zero, 3, 3, 60, 0.7);
}

static void a_link_of_two_columns(void **state) {
    (void)state;
    check_family(tiers_and_backlog, 5, 2, 60, 0.35);
}

static void a_link_that_holds_the_state(void **state) {
    (void)state;
    check_family(capacity, 3, 2, 60, 0.7);
}

static void rows_of_no_pattern(void **state) {
    (void)state;
    check_family(any_rows, 4, 3, 150, 0.1);
}

static void an_integer_stock(void **state) {
    (void)state;
    check_family(whole_units, 3, 2, 120, 0.1);
}

int main(int argc, char **argv) {
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {cmocka_unit_test(lots_with_losses_and_batches),
                                       cmocka_unit_test(large_quantities),
                                       cmocka_unit_test(small_misses_rule_out_no_choice),
                                       cmocka_unit_test(absolute_values),
                                       cmocka_unit_test(a_link_of_two_columns),
                                       cmocka_unit_test(a_link_that_holds_the_state),
                                       cmocka_unit_test(rows_of_no_pattern),
                                       cmocka_unit_test(an_integer_stock)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
