/* The full presolve on models as people write them: what it leaves, and the tree that then shows. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "core/model/model.h"
#include "core/structure/simplify.h"
#include "tests/support/toy.h"

enum { BRANCHES = 4, STAGES = 4, SCENARIOS = 64, MODES = 3 };

static int new_toy(void **state) {
    *state = toy_new(1);
    return 0;
}

static int free_toy(void **state) {
    free(*state);
    return 0;
}

/* Puts the reduced problem in the first one's place, and builds its tree. */
static analysed simplified(proxilp_model *model, presolve_request request) {
    analysed a = {.model = model};
    problem *first;
    assert_null(proxilp_model_finish(model));
    assert_int_equal(problem_new(model, &request, &first, NULL), VERDICT_DONE);
    a.problem = simplify_early(first, &request, &default_parameters, (stop_signal){0});
    problem_free(first);
    assert_non_null(a.problem);
    assert_true(partition_find(a.problem, NULL, (stop_signal){0}, &a.partition));
    a.tree = tree_build(a.problem, &a.partition, NULL, (stop_signal){0});
    assert_tree_is_problem(a.tree, a.problem);
    return a;
}

/* Each scenario has all stages. Its decisions are tied to those of its like, but not the prices of its stock.
 */
static void copies_of_earlier_stages_go(void **state) {
    toy *s = *state;
    int decisions[SCENARIOS][STAGES];
    for (int scenario = 0; scenario < SCENARIOS; scenario++)
        for (int t = 0, span = SCENARIOS; t < STAGES; t++, span /= BRANCHES) {
            int first = scenario - scenario % span, demand = 10 + t + first;
            int made = decisions[scenario][t] = toy_continuous(s, 1, 0, 200);
            int stock = toy_continuous(s, 0, -500, 500), open = toy_integer(s, 30, 0, 1);
            int over = toy_continuous(s, 0.5, 0, 500), under = toy_continuous(s, 5, 0, 500);
            TOY_ROW(s, demand, demand, made, 1, stock, -1);
            if (t > 0)
                toy_entry(s, decisions[scenario][t - 1] + 1, 1);
            TOY_ROW(s, -INFINITY, 0, made, 1, open, -5000);
            TOY_ROW(s, 0, 0, stock, 1, over, -1, under, 1);
            for (int k = 0; first != scenario && k < 3; k++)
                TOY_ROW(s, 0, 0, made + k, 1, decisions[first][t] + k, -1);
        }
    analysed a = simplified(toy_model(s), (presolve_request){0});
    int nodes = 1 + 4 + 16 + 64;
    /* The root's balance is a doubleton. */
    assert_int_equal(a.problem->columns, 5 * nodes - 1);
    assert_int_equal(a.problem->rows, 3 * nodes - 1);
    assert_int_equal(a.tree->root->copies, BRANCHES);
    assert_int_equal(a.tree->root->height, STAGES - 1);
    analysed_release(&a);
}

static void columns_that_only_define_costs_go(void **state) {
    toy *s = *state;
    int total = toy_continuous(s, 1, -INFINITY, INFINITY), built = toy_integer(s, 0, 0, 50), cost[SCENARIOS];
    int first_cost = toy_continuous(s, 0, 0, INFINITY);
    TOY_ROW(s, 0, 0, first_cost, 1, built, -7);
    for (int k = 0; k < SCENARIOS; k++) {
        int used = toy_integer(s, 0, 0, 50), bought = toy_integer(s, 0, 0, 90);
        cost[k] = toy_continuous(s, 0, 0, INFINITY);
        TOY_ROW(s, -INFINITY, 0, used, 1, built, -1);
        TOY_ROW(s, k + 1, INFINITY, used, 2, bought, 3);
        TOY_ROW(s, 0, 0, cost[k], 1, used, -2, bought, -40);
    }
    TOY_ROW(s, 0, 0, total, 1, first_cost, -1);
    for (int k = 0; k < SCENARIOS; k++)
        toy_entry(s, cost[k], -1.0 / SCENARIOS);
    analysed a = simplified(toy_model(s), (presolve_request){0});
    assert_true(a.problem->columns == 1 + 2 * SCENARIOS && a.problem->cost[0] == 7);
    assert_true(a.partition.nodes == 1 + SCENARIOS && a.partition.crossings == 0);
    int node[3 + 3 * SCENARIOS];
    assert_true(problem_spread(a.problem, a.partition.owner, node));
    assert_true(node[built] == 0 && node[first_cost] == 0 && node[cost[5]] == node[cost[5] - 1] &&
                node[total] > 0);
    analysed_release(&a);
}

/* Column 0 is the capacity. A scenario ships by one of three modes, whose prices it draws, and buys the rest.
 */
static proxilp_model *shipping_model(toy *s) {
    int capacity = toy_continuous(s, 1, 0, 100), bought = toy_integer(s, 50, 0, 100);
    int mode[MODES], stage[2 + MODES] = {0, 1, 1, 1, 1};
    for (int m = 0; m < MODES; m++)
        mode[m] = toy_continuous(s, 0, 0, INFINITY);
    TOY_ROW(s, -INFINITY, 0, mode[0], 1, mode[1], 1, mode[2], 1, capacity, -1);
    TOY_ROW(s, 0, INFINITY, mode[0], 1, mode[1], 1, mode[2], 1, bought, 2.5);
    proxilp_model *model = toy_model(s);
    assert_null(proxilp_model_set_stages(model, stage, NULL));
    for (int k = 0, set; k < SCENARIOS; k++) {
        assert_null(proxilp_model_add_change_set(model, &set));
        assert_null(proxilp_model_add_change(model, PROXILP_CHANGE_ROW_LOWER, 1, 0, 10 + k % 2));
        for (int m = 0; m < MODES; m++)
            assert_null(
                proxilp_model_add_change(model, PROXILP_CHANGE_COST, 0, mode[m], 1 + (k + m) % MODES));
        assert_null(proxilp_model_add_node(model, 0, NULL, 1.0 / SCENARIOS, 1, &set, NULL));
    }
    return model;
}

static void a_template_is_reduced_once_for_all_scenarios(void **state) {
    analysed a = simplified(shipping_model(*state), (presolve_request){0});
    assert_true(a.problem->model->tree.nodes == 1 + SCENARIOS && a.problem->columns == 1 + 2 * SCENARIOS);
    assert_int_equal(a.tree->root->children, 2);
    double y[1 + 2 * SCENARIOS] = {11}, x[1 + 4 * SCENARIOS];
    for (int k = 0; k < SCENARIOS; k++)
        y[2 + 2 * k] = 11;
    assert_true(problem_lift(a.problem, y, x, NULL));
    for (int k = 0; k < SCENARIOS; k++)
        for (int m = 0; m < MODES; m++)
            assert_true(x[2 + 4 * k + m] == ((k + m) % MODES == 0 ? 11 : 0));
    analysed_release(&a);
}

/* One scenario must ship by a dear mode, which presolve would otherwise drop. */
static void a_column_fixed_in_one_scenario_stays(void **state) {
    fixing dear = {2 + 1, 4};
    analysed a = simplified(shipping_model(*state), (presolve_request){.fixed = &dear, .fixed_count = 1});
    assert_int_equal(a.problem->columns, 3 * SCENARIOS);
    double y[3 * SCENARIOS] = {0}, x[1 + 4 * SCENARIOS];
    assert_true(problem_lift(a.problem, y, x, NULL));
    assert_true(x[dear.column] == dear.value);
    analysed_release(&a);
}

static void a_relaxation_is_left_alone(void **state) {
    analysed a = analysed_presolve(shipping_model(*state));
    assert_null(simplify_early(a.problem, &(presolve_request){.keep_relaxation = true}, &default_parameters,
                               (stop_signal){0}));
    analysed_release(&a);
}

#define TOY_TEST(name) cmocka_unit_test_setup_teardown(name, new_toy, free_toy)

int main(void) {
    const struct CMUnitTest tests[] = {
        TOY_TEST(copies_of_earlier_stages_go), TOY_TEST(columns_that_only_define_costs_go),
        TOY_TEST(a_template_is_reduced_once_for_all_scenarios),
        TOY_TEST(a_column_fixed_in_one_scenario_stays), TOY_TEST(a_relaxation_is_left_alone)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
