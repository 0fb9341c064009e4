/* Random two-stage programs of the shapes that the methods for integer recourse are made for, under the
 * audit. An argument selects tests by name. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "tests/support/two_stage.h"

static staged s;
static staged_outcome outcome;

#define FOR_SEEDS(quick) for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(quick); seed++)

static int draw(int least, int most) {
    return staged_draw(&s, least, most);
}

enum { SITES = 3, CLIENTS = 3 };
typedef enum { BY_CAPACITY, BY_EXTENSION, BY_EACH_FLOW, SITE_FORMS } site_form;

/* A site's columns are whether it is open and its extension; in a scenario, its flows and its overflow. */
static void add_site(int node, int site, site_form form, bool whole) {
    int j = s.first_column[node] + site * (CLIENTS + 1), i = s.first_row[node] + site * (CLIENTS + 1);
    double sign = draw(0, 1) ? 1 : -1, capacity = two_stage_number(&s, 4, 14, whole);
    for (int k = 0; k < CLIENTS; k++) {
        two_stage_column(&s, j + k, two_stage_number(&s, -6, 9, whole), draw(1, 2), whole || draw(0, 5) > 0);
        s.a[i][j + k] = sign * two_stage_number(&s, draw(0, 9) ? 2 : -3, 8, whole);
        if (form == BY_EACH_FLOW) {
            s.a[i + 1 + k][j + k] = 1;
            s.a[i + 1 + k][site] = -s.upper[j + k];
            s.row_upper[i + 1 + k] = 0;
        }
    }
    two_stage_column(&s, j + CLIENTS, two_stage_number(&s, 3, 30, whole), draw(0, 1) ? INFINITY : 0, whole);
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
    two_stage_column(&s, unmet, two_stage_number(&s, 10, 40, whole), draw(0, 2) ? INFINITY : draw(0, 2),
                     whole || draw(0, 1));
    s.a[i][unmet] = 1;
    s.row_lower[i] = draw(1, 2);
    s.row_upper[i] = draw(0, 1) ? s.row_lower[i] : INFINITY;
}

static void sites_with_capacities_get_knapsack_cuts(void **state) {
    (void)state;
    int fired[SITE_FORMS] = {0};
    FOR_SEEDS(200) {
        int size = SITES * (CLIENTS + 1) + CLIENTS;
        two_stage_start(&s, seed, 2 + (int)(seed % 2), (stage_size){2 * SITES, SITES},
                        (stage_size){size, size});
        site_form form = (site_form)draw(0, SITE_FORMS - 1);
        bool whole = draw(0, 1);
        for (int site = 0; site < SITES; site++) {
            two_stage_column(&s, site, two_stage_number(&s, 5, 50, whole), 1, true);
            two_stage_column(&s, SITES + site, two_stage_number(&s, 5, 20, whole),
                             form == BY_EXTENSION ? 2 : 0, whole);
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
        fired[form] += two_stage_solve(&s, &outcome, COUNT_KNAPSACK_CUTS) > 0;
    }
    for (int form = 0; form < SITE_FORMS; form++)
        assert_true(fired[form] >= 10);
}

enum { PERIODS = 5 };

/* Staff and crews each serve two periods of a ring; what is short or over has a price, or is forbidden. */
static void add_period(int node, int t, bool whole) {
    int j = s.first_column[node], i = s.first_row[node] + t, before = (t + PERIODS - 1) % PERIODS;
    two_stage_column(&s, j + t, two_stage_number(&s, draw(0, 9) ? 12 : -2, 24, whole), draw(1, 4), true);
    two_stage_column(&s, j + PERIODS + t, two_stage_number(&s, 5, 12, whole),
                     draw(0, 5) ? INFINITY : draw(1, 3), whole);
    s.a[i][t] = s.a[i][before] = s.a[i][j + PERIODS + t] = 1;
    s.a[i][j + t] = two_stage_number(&s, 2, 3, whole);
    s.a[i][j + before] = draw(0, 7) ? 3 : -2;
    s.row_lower[i] = two_stage_number(&s, 1, 9, whole);
    if (draw(0, 3) > 0)
        return;
    two_stage_column(&s, j + 2 * PERIODS + t, two_stage_number(&s, 0, 4, whole), draw(0, 1) ? INFINITY : 2,
                     whole);
    s.a[i][j + 2 * PERIODS + t] = -1;
    s.row_upper[i] = s.row_lower[i] + draw(0, 2);
}

static void rings_of_rows_are_eliminated(void **state) {
    (void)state;
    int fired = 0, batched = 0;
    FOR_SEEDS(200) {
        two_stage_start(&s, seed, 2 + (int)(seed % 3), (stage_size){PERIODS, 0},
                        (stage_size){3 * PERIODS, PERIODS});
        bool whole = draw(0, 1), is_continuous = !whole && draw(0, 3) == 0;
        for (int t = 0; t < PERIODS; t++)
            two_stage_column(&s, t, two_stage_number(&s, 8, 25, whole), 3, t > 0 || !is_continuous);
        for (int node = 1; node < s.nodes; node++)
            for (int t = 0; t < PERIODS; t++)
                add_period(node, t, whole);
        bool has_fired = two_stage_solve(&s, &outcome, COUNT_ELIMINATIONS) > 0;
        fired += has_fired;
        batched += has_fired && outcome.counted[COUNT_BATCHES] > 0;
    }
    assert_true(fired >= 40 && batched >= 10);
}

enum { PLANTS = 3 };

/* A plant has an output, which the reserved capacity bounds, and a binary that lets it run within limits. */
static void add_plant(int node, int k, bool whole) {
    int j = s.first_column[node] + 2 * k, i = s.first_row[node] + 3 * k;
    two_stage_column(&s, j, two_stage_number(&s, 0, 3, whole), 12, whole);
    two_stage_column(&s, j + 1, two_stage_number(&s, 5, 25, whole), 1, true);
    s.a[i][j] = s.a[i + 1][j] = s.a[i + 2][j] = s.a[s.first_row[node] + 3 * PLANTS][j] = 1;
    s.a[i][k] = -1;
    s.a[i + 1][j + 1] = -12;
    s.a[i + 2][j + 1] = -two_stage_number(&s, 1, 4, whole);
    s.row_upper[i] = s.row_upper[i + 1] = s.row_lower[i + 2] = 0;
}

static void fixed_charges_get_lagrangian_cuts_in_shrinking_windows(void **state) {
    (void)state;
    int cut = 0, shrunk = 0, walked = 0;
    FOR_SEEDS(200) {
        two_stage_start(&s, seed, 2 + (int)(seed % 3), (stage_size){PLANTS, 0},
                        (stage_size){2 * PLANTS + 1, 3 * PLANTS + 1});
        bool whole = draw(0, 2) == 0;
        for (int k = 0; k < PLANTS; k++)
            two_stage_column(&s, k, two_stage_number(&s, 2, 9, whole), draw(0, 5) ? 12 : INFINITY,
                             whole || draw(0, 1));
        for (int node = 1; node < s.nodes; node++) {
            int unmet = s.first_column[node + 1] - 1, demand = s.first_row[node + 1] - 1;
            for (int k = 0; k < PLANTS; k++)
                add_plant(node, k, whole);
            two_stage_column(&s, unmet, two_stage_number(&s, 6, 16, whole), draw(0, 5) ? INFINITY : 4, whole);
            s.a[demand][unmet] = 1;
            s.row_lower[demand] = two_stage_number(&s, 2, 20, whole);
        }
        cut += two_stage_solve(&s, &outcome, COUNT_BUNDLE_CUTS) > 0;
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
