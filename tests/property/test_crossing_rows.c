/* Flat programs with rows across their scenarios, under the audit. Such rows come after those of the last
 * node. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "tests/support/two_stage.h"

static staged s;
static staged_outcome outcome;

#define FOR_SEEDS(quick) for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(quick); seed++)

static int draw(int least, int most) {
    return staged_draw(&s, least, most);
}

static double number(int least, int most) {
    return two_stage_number(&s, least, most, false);
}

static int add_crossing_row(double lower, double upper) {
    for (int j = 0; j < s.columns; j++)
        s.a[s.rows][j] = 0;
    s.row_lower[s.rows] = lower;
    s.row_upper[s.rows] = upper;
    return s.rows++;
}

static void solve_once(void) {
    staged_opinion opinion = staged_reference(&s);
    staged_setting setting = {draw(0, 2) ? FORM_STAGE : FORM_FLAT,
                              draw(0, 1),
                              .threads = 1 + !draw(0, 6),
                              .eager = draw(0, 2) > 0,
                              .on_tree = true,
                              .ranks = s.seed % 7 < 2 ? 3 : 0};
    staged_solve(&s, setting, &opinion, &outcome);
}

static bool has_fired(counter kind) {
    return outcome.by_proximity && outcome.audited > 0 && outcome.counted[kind] > 0;
}

/* Its sides lie near the planted point. */
static void cross_at_random(bool one_to_a_node) {
    int i = add_crossing_row(-INFINITY, INFINITY), sign = draw(0, 2) ? 1 : -1;
    double activity = 0;
    for (int j = 0; j < s.columns; j++) {
        int node = s.column_node[j];
        if (one_to_a_node ? j == s.first_column[node] : draw(0, 3) > 0)
            s.a[i][j] = (draw(0, 5) ? sign : -sign) * draw(1, 3);
        activity += s.a[i][j] * s.planted[j];
    }
    int sides = draw(0, 5);
    s.row_lower[i] = sides < 3 ? activity - draw(0, 2) : -INFINITY;
    s.row_upper[i] = sides > 1 ? activity + draw(-1, 2) : INFINITY;
}

static void integer_rows_agree_with_enumeration(void **state) {
    (void)state;
    const staged_style styles[] = {{{2, 2}, {4, 5}, {2, 2}, {1, 2}, .width = 2, .coefficient = 3},
                                   {{3, 3}, {2, 2}, {1, 2}, {1, 1}, .width = 2, .coefficient = 3}};
    int on_tree = 0;
    FOR_SEEDS(300) {
        staged_generate(&s, &styles[seed % 2], seed);
        for (int rows = draw(1, 2); rows > 0; rows--)
            cross_at_random(draw(0, 3) > 0);
        solve_once();
        on_tree += outcome.by_proximity && staged_reference(&s).proven;
    }
    assert_in_range(on_tree, 60, INT32_MAX);
}

static void continuous_rows_are_priced(void **state) {
    (void)state;
    const staged_style styles[] = {{{2, 2}, {6, 12}, {2, 4}, {1, 3}, 8, 5, .fractional = 40, .open = 30},
                                   {{3, 3}, {3, 4}, {2, 3}, {1, 2}, 8, 4, .continuous = 40, .open = 10}};
    int priced = 0;
    FOR_SEEDS(300) {
        staged_generate(&s, &styles[seed % 3 == 0], seed);
        for (int j = s.first_column[1]; j < s.columns; j++)
            s.integer[j] = false;
        for (int rows = draw(0, 1) ? 1 : draw(2, 3); rows > 0; rows--)
            cross_at_random(false);
        solve_once();
        priced += has_fired(COUNT_PRICINGS);
    }
    assert_in_range(priced, 100, INT32_MAX);
}

/* The root has the sites and a level. A scenario has shipments, shortfalls and one column for its risk. */
enum { SITES = 4, LEVEL = SITES, CLIENTS = 2, UNMET = SITES * CLIENTS, RISK = UNMET + CLIENTS };
enum { RISK_ROW = SITES + CLIENTS };

typedef enum { CHANCE, SERVICE, SERVED, TAIL, WORST, CHANCE_AND_SERVICE, RISK_FORMS } risk_form;

static double demand_in(int node) {
    double sum = 0;
    for (int k = 0; k < CLIENTS; k++)
        sum += s.row_upper[s.first_row[node] + SITES + k];
    return sum;
}

static void add_shipments(int node, bool alike) {
    int first = s.first_column[node], row = s.first_row[node];
    for (int k = 0; k < CLIENTS; k++) /* some scenarios are twins */
        s.row_lower[row + SITES + k] = s.row_upper[row + SITES + k] = node % 3 ? number(1, 14) : 11;
    uint64_t own = s.random;
    s.random = alike ? s.seed : s.random;
    int penalty = draw(0, 2) * 4;
    for (int k = 0; k < CLIENTS; k++) {
        two_stage_column(&s, first + UNMET + k, number(penalty, 2 * penalty), INFINITY, false);
        s.a[row + SITES + k][first + UNMET + k] = 1;
    }
    for (int site = 0; site < SITES; site++) {
        for (int k = 0, j = first + site * CLIENTS; k < CLIENTS; k++, j++) {
            two_stage_column(&s, j, number(0, 6), INFINITY, false);
            s.a[row + site][j] = draw(0, 5) ? 1 : number(1, 2);
            s.a[row + SITES + k][j] = 1;
        }
        s.a[row + site][site] = -number(4, 14);
        s.row_upper[row + site] = 0;
    }
    s.random = own;
}

static void sum_shortfall(int row, int node, double factor) {
    for (int k = 0; k < CLIENTS; k++)
        s.a[row][s.first_column[node] + UNMET + k] = factor;
}

/* The binary is 1 either where the scenario is excused, or where it is met. */
static void limit_chance(double total_weight) {
    bool marks_met = draw(0, 1);
    double room = total_weight * number(0, 5) / 10;
    int i = add_crossing_row(marks_met ? total_weight - room : -INFINITY, marks_met ? INFINITY : room);
    for (int node = 1; node < s.nodes; node++) {
        int j = s.first_column[node] + RISK, row = s.first_row[node] + RISK_ROW;
        two_stage_column(&s, j, 0, 1, true);
        sum_shortfall(row, node, 1);
        s.a[row][j] = marks_met ? demand_in(node) : -demand_in(node);
        s.row_upper[row] = marks_met ? demand_in(node) : 0;
        s.a[i][j] = s.weight[node];
    }
}

static void limit_shortfall(double most) {
    int i = add_crossing_row(-INFINITY, most);
    for (int node = 1; node < s.nodes; node++)
        sum_shortfall(i, node, s.weight[node]);
}

/* Shipments past the demand count too, so nothing but this row holds them up. */
static void demand_shipments(double least) {
    int i = add_crossing_row(least, INFINITY);
    for (int node = 1; node < s.nodes; node++) {
        for (int j = 0; j < UNMET; j++)
            s.a[i][s.first_column[node] + j] = s.weight[node];
        for (int k = 0; k < CLIENTS; k++)
            s.row_upper[s.first_row[node] + SITES + k] = INFINITY;
    }
}

static void limit_tail(double total_weight) {
    int i = add_crossing_row(-INFINITY, number(0, 6));
    two_stage_column(&s, LEVEL, 0, INFINITY, false);
    s.a[i][LEVEL] = 1;
    for (int node = 1; node < s.nodes; node++) {
        int j = s.first_column[node] + RISK, row = s.first_row[node] + RISK_ROW;
        two_stage_column(&s, j, 0, INFINITY, false);
        sum_shortfall(row, node, 1);
        s.a[row][LEVEL] = s.a[row][j] = -1;
        s.row_upper[row] = 0;
        s.a[i][j] = 4 * s.weight[node] / total_weight;
    }
}

static void pay_for_worst(void) {
    bool keeps_costs = draw(0, 1);
    two_stage_column(&s, LEVEL, number(2, 9), INFINITY, false);
    for (int node = 1; node < s.nodes; node++) {
        int row = s.first_row[node] + RISK_ROW;
        for (int j = s.first_column[node]; j < s.first_column[node] + RISK; j++) {
            s.a[row][j] = s.node_cost[j];
            s.cost[j] *= keeps_costs;
        }
        s.a[row][LEVEL] = -1;
        s.row_upper[row] = 0;
    }
}

static void add_risk(risk_form form) {
    double weight = 0, demand = 0;
    for (int node = 1; node < s.nodes; node++) {
        weight += s.weight[node];
        demand += s.weight[node] * demand_in(node);
    }
    if (form == CHANCE || form == CHANCE_AND_SERVICE)
        limit_chance(weight);
    if (form == SERVICE || form == CHANCE_AND_SERVICE)
        limit_shortfall(demand * number(0, 3) / 10);
    if (form == SERVED)
        demand_shipments(demand * number(5, 16) / 10);
    if (form == TAIL)
        limit_tail(weight);
    if (form == WORST)
        pay_for_worst();
}

static void each_form_of_risk_keeps_the_tree(void **state) {
    (void)state;
    const counter needs[RISK_FORMS] = {COUNT_QUANTILE_CUTS, COUNT_PRICINGS,     COUNT_PRICINGS,
                                       COUNT_PRICINGS,      COUNT_CEILING_CUTS, COUNT_QUANTILE_CUTS};
    int fired[RISK_FORMS] = {0}, with_means = 0, on_ranks = 0;
    FOR_SEEDS(300) {
        two_stage_start(&s, seed, 6 + (int)(seed % 5), (stage_size){SITES + 1, 0},
                        (stage_size){RISK + 1, RISK_ROW + 1});
        risk_form form = (risk_form)(seed % RISK_FORMS);
        bool alike = draw(0, 1), whole_sites = draw(0, 4) > 0;
        for (int site = 0; site < SITES; site++)
            two_stage_column(&s, site, number(40, 150), draw(1, 2), whole_sites);
        for (int node = 1; node < s.nodes; node++)
            add_shipments(node, alike);
        add_risk(form);
        s.maximise = draw(0, 1);
        for (int j = 0; s.maximise && j < s.columns; j++)
            s.cost[j] *= -1;
        solve_once();
        fired[form] += has_fired(needs[form]);
        on_ranks += has_fired(COUNT_QUANTILE_CUTS) && has_fired(COUNT_MESSAGE_ROUNDS);
        with_means += has_fired(needs[form]) && outcome.counted[COUNT_MEAN_CUTS] > 0;
    }
    for (int form = 0; form < RISK_FORMS; form++)
        assert_in_range(fired[form], 20, INT32_MAX);
    assert_in_range(with_means, 40, INT32_MAX);
    assert_in_range(on_ranks, 5, INT32_MAX);
}

int main(int argc, char **argv) {
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {cmocka_unit_test(integer_rows_agree_with_enumeration),
                                       cmocka_unit_test(continuous_rows_are_priced),
                                       cmocka_unit_test(each_form_of_risk_keeps_the_tree)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
