/* Random programs that make the cuts inside scenarios and the root's master fire, under the audit. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "core/direct/direct.h"
#include "core/mip/mip.h"
#include "core/presolve/dominance.h"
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

enum { FLAT_ROWS = 4, FLAT_COLUMNS = 9 };

typedef struct {
    sparse rows, columns;
    double row_lower[FLAT_ROWS], row_upper[FLAT_ROWS];
    double cost[FLAT_COLUMNS], lower[FLAT_COLUMNS], upper[FLAT_COLUMNS];
    bool integer[FLAT_COLUMNS];
} flat_network;

/* A network, with now and then a gain, a third entry, a profit, a floor, a turned row or an inequality. */
static program draw_network(flat_network *n) {
    bool integers = draw(0, 3) == 0;
    double scale[FLAT_ROWS];
    for (int i = 0; i < FLAT_ROWS; i++) {
        scale[i] = (draw(0, 1) ? 1 : -1) * (draw(0, 3) ? 1 : 3);
        double side = scale[i] * two_stage_number(&s, -6, 6, integers && draw(0, 5));
        n->row_lower[i] = draw(0, 5) ? side : -INFINITY;
        n->row_upper[i] = draw(0, 5) ? side + 2 * !draw(0, 7) : INFINITY;
    }
    sparse_clear(&n->columns);
    assert_true(sparse_reserve(&n->columns, FLAT_COLUMNS, 3 * FLAT_COLUMNS));
    for (int j = 0; j < FLAT_COLUMNS; j++) {
        int from = draw(0, FLAT_ROWS), to = draw(0, FLAT_ROWS), third = draw(0, 20 * FLAT_ROWS);
        for (int i = 0; i < FLAT_ROWS; i++)
            if (i == from || i == to || i == third)
                sparse_push(&n->columns, i,
                            scale[i] * (i == from ? -1 : 1) * (draw(0, 40) ? 1 : draw(-1, 0) * 2.5 + 2));
        sparse_close(&n->columns);
        n->cost[j] = draw(0, 15) ? draw(0, 9) : -4;
        n->lower[j] = draw(0, 15) ? 0 : draw(-3, 3);
        n->upper[j] = draw(0, 3) && !integers ? INFINITY : draw(20, 60);
        n->integer[j] = integers && draw(0, 15);
    }
    assert_true(sparse_transpose(&n->rows, &n->columns, FLAT_ROWS));
    return (program){FLAT_ROWS,    FLAT_COLUMNS, n->rows.start, n->rows.index, n->rows.value, n->row_lower,
                     n->row_upper, n->cost,      n->lower,      n->upper,      n->integer,    0};
}

static void dominance_keeps_the_optimum(void **state) {
    (void)state;
    flat_network n = {0};
    scratch stack = {0};
    mip *solver = mip_new();
    int narrowed = 0;
    FOR_SEEDS(6000) {
        s.random = seed * 0x9e3779b97f4a7c15U;
        program p = draw_network(&n);
        double x[FLAT_COLUMNS], upper[FLAT_COLUMNS];
        mip_request request = {.cutoff = INFINITY, .node_limit = 300};
        mip_answer plain = mip_solve(solver, &p, &request, x);
        assert_true(
            dominance_bounds(&p, &n.columns, FLAT_COLUMNS, &stack, memcpy(upper, n.upper, sizeof upper)));
        p.upper = upper;
        mip_answer bounded = mip_solve(solver, &p, &request, x);
        if (plain.verdict != VERDICT_OPTIMAL || bounded.verdict == VERDICT_STOPPED)
            continue;
        if (!(fabs(plain.value - bounded.value) <= 1e-7 * (1 + fabs(plain.value))))
            fail_msg("seed %d: %.12g becomes %.12g", (int)seed, plain.value, bounded.value);
        int lowered = 0;
        for (int j = 0; j < FLAT_COLUMNS; j++)
            lowered += upper[j] < n.upper[j];
        narrowed += lowered > FLAT_COLUMNS / 2;
    }
    assert_true(narrowed > 300);
    mip_free(solver);
    scratch_free(&stack);
    sparse_release(&n.rows);
    sparse_release(&n.columns);
}

/* A third of the arcs are whole, so that the direct method bounds the others. */
static void the_direct_method_bounds_flows(void **state) {
    (void)state;
    flat_network n = {0};
    counters used = {0};
    parameters plain = default_parameters;
    plain.variable_bounds = 0;
    FOR_SEEDS(1500) {
        s.random = seed * 0x9e3779b97f4a7c15U;
        program p = draw_network(&n);
        for (int j = 0; j < FLAT_COLUMNS; j += 3) {
            n.integer[j] = true;
            n.upper[j] = 4;
        }
        double x[FLAT_COLUMNS];
        direct_answer a = direct_solve(&p, &(direct_request){.cutoff = INFINITY, .parameters = &plain}, x);
        direct_answer b = direct_solve(&p, &(direct_request){.cutoff = INFINITY, .stop.counters = &used}, x);
        assert_int_equal(a.verdict, b.verdict);
        assert_true(a.verdict != VERDICT_OPTIMAL || fabs(a.value - b.value) <= 1e-6 * (1 + fabs(a.value)));
    }
    assert_true(counted(&used, COUNT_VARIABLE_BOUNDS) > 1000);
    sparse_release(&n.rows);
    sparse_release(&n.columns);
}

typedef enum { OPENED, CLOSED, IN_MODULES, SWITCH_FORMS } switch_form;

/* Row i holds the flows. It is shut where column `j` is 0, or 1 for a decision to close. */
static void add_capacity(int i, int j, switch_form form, double capacity) {
    s.a[i][j] = form == CLOSED ? capacity : -capacity;
    s.row_upper[i] = form == CLOSED ? capacity : 0;
    if (draw(0, 3) > 0)
        return;
    for (int k = 0; k < s.columns; k++)
        s.a[i][k] *= -2;
    s.row_lower[i] = -2 * s.row_upper[i];
    s.row_upper[i] = INFINITY;
}

static void add_decisions(int count, switch_form form) {
    for (int j = 0; j < count; j++)
        two_stage_column(&s, j, (form == CLOSED ? -1 : 1) * number(15, 70), form == IN_MODULES ? 2 : 1, true);
}

enum { SITES = 5, CLIENTS = 4 };

/* Scenarios that are `alike` differ in their demands alone, and so have a mean. */
static void add_shipments(int node, switch_form form, bool alike) {
    int first = s.first_column[node], row = s.first_row[node];
    double demand[CLIENTS];
    for (int k = 0; k < CLIENTS; k++)
        demand[k] = number(1, 9);
    uint64_t own = s.random;
    s.random = alike ? s.seed : s.random;
    bool is_equation = draw(0, 1), may_fall_short = draw(0, 3), whole = draw(0, 7) == 0;
    for (int k = 0; k < CLIENTS; k++) {
        int unmet = first + SITES * CLIENTS + k;
        two_stage_column(&s, unmet, number(15, 30), may_fall_short ? INFINITY : 0, false);
        s.a[row + SITES + k][unmet] = 1;
        s.row_lower[row + SITES + k] = demand[k];
        s.row_upper[row + SITES + k] = is_equation ? demand[k] : INFINITY;
    }
    for (int site = 0; site < SITES; site++) {
        for (int k = 0, j = first + site * CLIENTS; k < CLIENTS; k++, j++) {
            two_stage_column(&s, j, number(draw(0, 30) ? 0 : -3, 12), INFINITY, whole && k == 0);
            s.a[row + site][j] = draw(0, 5) ? 1 : number(1, 3);
            s.a[row + SITES + k][j] = draw(0, 5) ? 1 : 0.7;
        }
        add_capacity(row + site, site, form, draw(0, 1) ? number(8, 20) : 300);
    }
    s.random = own;
}

static void facilities_get_variable_bounds(void **state) {
    (void)state;
    int fired[SWITCH_FORMS] = {0}, with_means = 0;
    FOR_SEEDS(240) {
        two_stage_start(&s, seed, 2 + (int)(seed % 3), (stage_size){SITES, 0},
                        (stage_size){(SITES + 1) * CLIENTS, SITES + CLIENTS});
        switch_form form = (switch_form)draw(0, SWITCH_FORMS - 1);
        bool alike = draw(0, 1);
        add_decisions(SITES, form);
        for (int node = 1; node < s.nodes; node++)
            add_shipments(node, form, alike);
        bool has_fired = two_stage_solve(&s, &outcome, COUNT_VARIABLE_BOUNDS) > 0;
        fired[form] += has_fired;
        with_means += has_fired && outcome.counted[COUNT_MEAN_CUTS] > 0;
    }
    for (int form = 0; form < SWITCH_FORMS; form++)
        assert_in_range(fired[form], 30, INT32_MAX);
    assert_true(with_means >= 30);
}

enum { PLACES = 5, ARCS = 12, GOODS = 2 };

static void add_good(int node, int good, const int *tail, const int *head) {
    int first = s.first_column[node] + good * (ARCS + 1), row = s.first_row[node] + ARCS + good * PLACES;
    int source = draw(0, PLACES - 1), sink = (source + draw(1, PLACES - 1)) % PLACES;
    for (int arc = 0; arc < ARCS; arc++) {
        two_stage_column(&s, first + arc, number(0, 3), INFINITY, false);
        s.a[s.first_row[node] + arc][first + arc] = 1;
        s.a[row + tail[arc]][first + arc] = -1;
        s.a[row + head[arc]][first + arc] = 1;
    }
    two_stage_column(&s, first + ARCS, number(30, 90), draw(0, 2) ? INFINITY : 0, false);
    s.a[row + sink][first + ARCS] = 1;
    for (int place = 0; place < PLACES; place++)
        if (place != source)
            s.row_lower[row + place] = s.row_upper[row + place] = place == sink ? number(2, 9) : 0;
}

static void networks_need_the_whole_master(void **state) {
    (void)state;
    const counter kinds[] = {COUNT_VARIABLE_BOUNDS, COUNT_MASTER_CUTS, COUNT_FIXINGS, COUNT_NEIGHBOURHOODS,
                             COUNT_FEASIBILITY_CUTS};
    int fired[sizeof kinds / sizeof *kinds] = {0};
    FOR_SEEDS(200) {
        two_stage_start(&s, seed, 2, (stage_size){ARCS, 0},
                        (stage_size){GOODS * (ARCS + 1), ARCS + GOODS * PLACES});
        switch_form form = (switch_form)draw(0, SWITCH_FORMS - 1);
        add_decisions(ARCS, form);
        int tail[ARCS], head[ARCS];
        for (int arc = 0; arc < ARCS; arc++) {
            tail[arc] = arc % PLACES;
            head[arc] = (arc + (arc < PLACES ? 1 : draw(2, PLACES - 1))) % PLACES;
        }
        for (int node = 1; node < s.nodes; node++) {
            for (int good = 0; good < GOODS; good++)
                add_good(node, good, tail, head);
            for (int arc = 0; arc < ARCS; arc++)
                add_capacity(s.first_row[node] + arc, arc, form, number(2, 14));
        }
        two_stage_solve(&s, &outcome, COUNT_NODES);
        for (size_t k = 0; k < sizeof kinds / sizeof *kinds; k++)
            fired[k] += outcome.audited > 0 && outcome.counted[kinds[k]] > 0;
    }
    for (size_t k = 0; k < sizeof kinds / sizeof *kinds; k++)
        assert_in_range(fired[k], 5, INT32_MAX);
}

enum { PERIODS = 4, LOT_COLUMNS = 3 * PERIODS };

/* Set-ups, or capacities behind gates, are chosen first; production, stock and shortfall follow. */
static void add_lots(int node, bool gated) {
    int first = s.first_column[node], row = s.first_row[node];
    for (int t = 0; t < PERIODS; t++) {
        int made = first + 3 * t, stock = made + 1, unmet = made + 2;
        two_stage_column(&s, made, number(0, 2), INFINITY, false);
        two_stage_column(&s, stock, number(1, 4), INFINITY, false);
        two_stage_column(&s, unmet, number(10, 30), draw(0, 5) ? INFINITY : 0, false);
        s.a[row + t][made] = s.a[row + t][unmet] = 1;
        s.a[row + t][stock] = -1;
        if (t > 0)
            s.a[row + t][stock - 3] = 1;
        s.row_lower[row + t] = s.row_upper[row + t] = number(1, 9);
        s.a[row + PERIODS + t][made] = 1;
        s.a[row + PERIODS + t][gated ? PERIODS + t : t] = gated ? -draw(1, 2) : -number(20, 90);
        s.row_upper[row + PERIODS + t] = 0;
    }
}

static void lots_get_rounding_cuts_and_gates(void **state) {
    (void)state;
    int cut = 0, gated = 0;
    FOR_SEEDS(450) {
        two_stage_start(&s, seed, 2 + (int)(seed % 3), (stage_size){2 * PERIODS, PERIODS},
                        (stage_size){LOT_COLUMNS, 2 * PERIODS});
        bool has_gates = draw(0, 1);
        switch_form form = has_gates ? (switch_form)draw(0, SWITCH_FORMS - 1) : OPENED;
        add_decisions(PERIODS, form);
        for (int t = 0; has_gates && t < PERIODS; t++) {
            two_stage_column(&s, PERIODS + t, number(0, 1), INFINITY, false);
            s.a[t][PERIODS + t] = 1;
            add_capacity(t, t, form, number(50, 200));
        }
        for (int node = 1; node < s.nodes; node++)
            add_lots(node, has_gates);
        cut += two_stage_solve(&s, &outcome, COUNT_SCENARIO_CUTS) > 0;
        gated += has_gates && outcome.counted[COUNT_VARIABLE_BOUNDS] > 0;
    }
    assert_in_range(cut, 50, INT32_MAX);
    assert_in_range(gated, 50, INT32_MAX);
}

int main(int argc, char **argv) {
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dominance_keeps_the_optimum), cmocka_unit_test(the_direct_method_bounds_flows),
        cmocka_unit_test(facilities_get_variable_bounds), cmocka_unit_test(networks_need_the_whole_master),
        cmocka_unit_test(lots_get_rounding_cuts_and_gates)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
