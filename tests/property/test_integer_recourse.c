/* Random two-stage programs of the shapes that the methods for integer recourse are made for, under the
 * audit. An argument selects tests by name. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "tests/support/staged_solve.h"

static staged s;
static staged_outcome outcome;

#define FOR_SEEDS(quick) for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(quick); seed++)

typedef struct {
    int columns, rows;
} stage_size;

static int draw(int least, int most) {
    return staged_draw(&s, least, most);
}

/* In tenths, or whole. */
static double draw_number(int least, int most, bool whole) {
    return whole ? draw(least, most) : draw(10 * least, 10 * most) / 10.0;
}

/* Every row is empty and free, and every column an integer that is fixed at 0. */
static void start_blank(uint64_t seed, int scenarios, stage_size first, stage_size second) {
    memset(&s, 0, sizeof s);
    s.seed = seed;
    s.random = seed * 0x9e3779b97f4a7c15U;
    s.stages = 2;
    s.nodes = 1 + scenarios;
    for (int node = 0; node < s.nodes; node++) {
        stage_size size = node == 0 ? first : second;
        s.stage[node] = node > 0;
        s.parent[node] = node == 0 ? -1 : 0;
        s.weight[node] = node == 0 ? 1 : draw(1, 2);
        s.stage_columns[node > 0] = size.columns;
        s.stage_rows[node > 0] = size.rows;
        for (int k = 0; k < size.columns; k++, s.columns++) {
            s.column_node[s.columns] = node;
            s.integer[s.columns] = true;
        }
        for (int k = 0; k < size.rows; k++, s.rows++) {
            s.row_lower[s.rows] = -INFINITY;
            s.row_upper[s.rows] = INFINITY;
        }
        s.first_column[node + 1] = s.columns;
        s.first_row[node + 1] = s.rows;
    }
}

static void set_column(int j, double cost, double upper, bool integer) {
    s.node_cost[j] = cost;
    s.cost[j] = cost * s.weight[s.column_node[j]];
    s.upper[j] = upper;
    s.integer[j] = integer;
}

/* Returns how often the method of this counter was used. */
static int64_t solve_and_count(uint64_t seed, counter kind) {
    staged_opinion opinion = staged_reference(&s);
    staged_setting setting = {FORM_STAGE, seed % 2, .threads = 1 + (seed % 7 == 0), .eager = true};
    staged_solve(&s, setting, &opinion, &outcome);
    return outcome.audited > 0 ? outcome.counted[kind] : 0;
}

enum { SITES = 3, CLIENTS = 3 };
typedef enum { BY_CAPACITY, BY_EXTENSION, BY_EACH_FLOW, SITE_FORMS } site_form;

/* A site's columns are whether it is open and its extension; in a scenario, its flows and its overflow. */
static void add_site(int node, int site, site_form form, bool whole) {
    int j = s.first_column[node] + site * (CLIENTS + 1), i = s.first_row[node] + site * (CLIENTS + 1);
    double sign = draw(0, 1) ? 1 : -1, capacity = draw_number(4, 14, whole);
    for (int k = 0; k < CLIENTS; k++) {
        set_column(j + k, draw_number(-6, 9, whole), draw(1, 2), whole || draw(0, 5) > 0);
        s.a[i][j + k] = sign * draw_number(draw(0, 9) ? 2 : -3, 8, whole);
        if (form == BY_EACH_FLOW) {
            s.a[i + 1 + k][j + k] = 1;
            s.a[i + 1 + k][site] = -s.upper[j + k];
            s.row_upper[i + 1 + k] = 0;
        }
    }
    set_column(j + CLIENTS, draw_number(3, 30, whole), draw(0, 1) ? INFINITY : 0, whole);
    s.a[i][j + CLIENTS] = -sign;
    s.a[i][site] = form == BY_EACH_FLOW ? 0 : -sign * capacity;
    s.a[i][SITES + site] = form == BY_EXTENSION ? -sign * capacity : 0;
    *(sign > 0 ? &s.row_upper[i] : &s.row_lower[i]) = form == BY_EACH_FLOW ? sign * capacity : 0;
}

static void add_client(int node, int k, bool whole) {
    int first = s.first_column[node], i = s.first_row[node] + SITES * (CLIENTS + 1) + k;
    int unmet = first + SITES * (CLIENTS + 1) + k;
    for (int site = 0; site < SITES; site++)
        s.a[i][first + site * (CLIENTS + 1) + k] = 1;
    set_column(unmet, draw_number(10, 40, whole), draw(0, 2) ? INFINITY : draw(0, 2), whole || draw(0, 1));
    s.a[i][unmet] = 1;
    s.row_lower[i] = draw(1, 2);
    s.row_upper[i] = draw(0, 1) ? s.row_lower[i] : INFINITY;
}

static void sites_with_capacities_get_knapsack_cuts(void **state) {
    (void)state;
    int fired[SITE_FORMS] = {0};
    FOR_SEEDS(200) {
        int size = SITES * (CLIENTS + 1) + CLIENTS;
        start_blank(seed, 2 + (int)(seed % 2), (stage_size){2 * SITES, SITES}, (stage_size){size, size});
        site_form form = (site_form)draw(0, SITE_FORMS - 1);
        bool whole = draw(0, 1);
        for (int site = 0; site < SITES; site++) {
            set_column(site, draw_number(5, 50, whole), 1, true);
            set_column(SITES + site, draw_number(5, 20, whole), form == BY_EXTENSION ? 2 : 0, whole);
            s.a[site][SITES + site] = 1;
            s.a[site][site] = -draw(1, 2);
            s.row_upper[site] = 0;
        }
        for (int node = 1; node < s.nodes; node++) {
            for (int site = 0; site < SITES; site++)
                add_site(node, site, form, whole);
            for (int k = 0; k < CLIENTS; k++)
                add_client(node, k, whole);
        }
        fired[form] += solve_and_count(seed, COUNT_KNAPSACK_CUTS) > 0;
    }
    for (int form = 0; form < SITE_FORMS; form++)
        assert_true(fired[form] >= 10);
}

enum { PERIODS = 5 };

/* Staff and crews each serve two periods of a ring; what is short or over has a price, or is forbidden. */
static void add_period(int node, int t, bool whole) {
    int j = s.first_column[node], i = s.first_row[node] + t, before = (t + PERIODS - 1) % PERIODS;
    set_column(j + t, draw_number(draw(0, 9) ? 12 : -2, 24, whole), draw(1, 4), true);
    set_column(j + PERIODS + t, draw_number(5, 12, whole), draw(0, 5) ? INFINITY : draw(1, 3), whole);
    s.a[i][t] = s.a[i][before] = s.a[i][j + PERIODS + t] = 1;
    s.a[i][j + t] = draw_number(2, 3, whole);
    s.a[i][j + before] = draw(0, 7) ? 3 : -2;
    s.row_lower[i] = draw_number(1, 9, whole);
    if (draw(0, 3) > 0)
        return;
    set_column(j + 2 * PERIODS + t, draw_number(0, 4, whole), draw(0, 1) ? INFINITY : 2, whole);
    s.a[i][j + 2 * PERIODS + t] = -1;
    s.row_upper[i] = s.row_lower[i] + draw(0, 2);
}

static void rings_of_rows_are_eliminated(void **state) {
    (void)state;
    int fired = 0, batched = 0;
    FOR_SEEDS(200) {
        start_blank(seed, 2 + (int)(seed % 3), (stage_size){PERIODS, 0}, (stage_size){3 * PERIODS, PERIODS});
        bool whole = draw(0, 1), is_continuous = !whole && draw(0, 3) == 0;
        for (int t = 0; t < PERIODS; t++)
            set_column(t, draw_number(8, 25, whole), 3, t > 0 || !is_continuous);
        for (int node = 1; node < s.nodes; node++)
            for (int t = 0; t < PERIODS; t++)
                add_period(node, t, whole);
        bool has_fired = solve_and_count(seed, COUNT_ELIMINATIONS) > 0;
        fired += has_fired;
        batched += has_fired && outcome.counted[COUNT_BATCHES] > 0;
    }
    assert_true(fired >= 40 && batched >= 10);
}

enum { PLANTS = 3 };

/* A plant has an output, which the reserved capacity bounds, and a binary that lets it run within limits. */
static void add_plant(int node, int k, bool whole) {
    int j = s.first_column[node] + 2 * k, i = s.first_row[node] + 3 * k;
    set_column(j, draw_number(0, 3, whole), 12, whole);
    set_column(j + 1, draw_number(5, 25, whole), 1, true);
    s.a[i][j] = s.a[i + 1][j] = s.a[i + 2][j] = s.a[s.first_row[node] + 3 * PLANTS][j] = 1;
    s.a[i][k] = -1;
    s.a[i + 1][j + 1] = -12;
    s.a[i + 2][j + 1] = -draw_number(1, 4, whole);
    s.row_upper[i] = s.row_upper[i + 1] = s.row_lower[i + 2] = 0;
}

static void fixed_charges_get_lagrangian_cuts_in_shrinking_windows(void **state) {
    (void)state;
    int cut = 0, shrunk = 0, walked = 0;
    FOR_SEEDS(200) {
        start_blank(seed, 2 + (int)(seed % 3), (stage_size){PLANTS, 0},
                    (stage_size){2 * PLANTS + 1, 3 * PLANTS + 1});
        bool whole = draw(0, 2) == 0;
        for (int k = 0; k < PLANTS; k++)
            set_column(k, draw_number(2, 9, whole), draw(0, 5) ? 12 : INFINITY, whole || draw(0, 1));
        for (int node = 1; node < s.nodes; node++) {
            int unmet = s.first_column[node + 1] - 1, demand = s.first_row[node + 1] - 1;
            for (int k = 0; k < PLANTS; k++)
                add_plant(node, k, whole);
            set_column(unmet, draw_number(6, 16, whole), draw(0, 5) ? INFINITY : 4, whole);
            s.a[demand][unmet] = 1;
            s.row_lower[demand] = draw_number(2, 20, whole);
        }
        cut += solve_and_count(seed, COUNT_BUNDLE_CUTS) > 0;
        shrunk += outcome.counted[COUNT_SHRUNK_LINKS] > 0;
        walked += outcome.counted[COUNT_LOCAL_MOVES] > 0;
    }
    assert_true(cut >= 20 && shrunk >= 20 && walked >= 20);
}

int main(int argc, char **argv) {
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sites_with_capacities_get_knapsack_cuts),
        cmocka_unit_test(rings_of_rows_are_eliminated),
        cmocka_unit_test(fixed_charges_get_lagrangian_cuts_in_shrinking_windows)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
