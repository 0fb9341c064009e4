/* CVaR, chance constraints and expected rows on models that can be worked out by hand. */
#include <math.h>
#include <string.h>

#include "tests/support/request_text.h"

/* Stock costs 2 a unit beforehand, and a shortage 3. The demands are 10, 20, 30 and 40. */
#define SHOP(STOCK, ROWS, KEYS)                                                                              \
    "{'stages': [{'columns': {'stock': {'cost': 2" STOCK "}}, 'rows': {'room': {'terms': {'stock': 1},"      \
    " 'upper': 99}}}, {'columns': {'short': {'cost': 3, 'integer': false}}, 'rows': {'need': {'terms':"      \
    " {'stock': 1, 'short': 1}, 'lower': 'demand'}" ROWS                                                     \
    "}}], 'scenarios': {'probability': [0.4, 0.3, 0.2, 0.1],"                                                \
    " 'values': {'demand': [10, 20, 30, 40]}}" KEYS "}"
#define SERVED ", 'served': {'terms': {'short': 1}, 'upper': 0}"
#define CHANCE(LEVEL) ", 'chance': [{'rows': ['served'], 'probability': " LEVEL "}]"

static proxilp_result *solved(const char *text) {
    api_request request = request_loaded(text);
    proxilp_result *result = request_solved(&request);
    api_request_release(&request);
    return result;
}

static void each_form_has_its_optimum(void **state) {
    (void)state;
    static const struct {
        const char *text;
        double stock, objective;
    } cases[] = {
        {SHOP("", "", ""), 10, 50},
        {SHOP("", "", ", 'options': {'cvar': 1}"), 40, 80},
        {SHOP("", "", ", 'options': {'cvar': 0.8}"), 30, 75},
        {SHOP("", "", ", 'options': {'cvar': 0.8, 'cvar_weight': 0.5}"), 20, 68.5},
        {SHOP("", "", ", 'options': {'cvar': 0.8, 'cvar_weight': 0}"), 10, 50},
        {SHOP("", "", ", 'options': {'cvar': 0.8, 'fix': {'stock': 10}}"), 10, 95},
        {SHOP("", SERVED, CHANCE("0.9")), 30, 63},
        {SHOP("", SERVED, CHANCE("0.9") ", 'start': [35, 0, 0, 0, 500]"), 30, 63},
        {SHOP("", SERVED, CHANCE("0.91")), 40, 80},
        {SHOP("", SERVED, CHANCE("0")), 10, 50},
        {SHOP("", ", 'served': {'terms': {'short': 1}, 'upper': 2.5}", ", 'expected': ['served']"), 25, 57.5},
    };
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        proxilp_result *result = solved(cases[k].text);
        const int *first_stage;
        assert_int_equal(proxilp_result_status(result), PROXILP_OPTIMAL);
        expect_near(proxilp_result_objective(result), cases[k].objective);
        expect_near(proxilp_result_x(result)[0], cases[k].stock);
        assert_int_equal(proxilp_result_first_stage(result, &first_stage), 1);
        assert_int_equal(proxilp_result_warning_count(result), 0);
        assert_int_equal(proxilp_result_scenarios(result), 0);
        proxilp_result_free(result);
    }
}

static void the_relaxation_lies_between_the_plain_model_and_the_optimum(void **state) {
    (void)state;
    api_request request = request_loaded(SHOP("", SERVED, CHANCE("0.7")));
    proxilp_result *relaxed, *whole = request_solved(&request);
    expect_success(proxilp_solve_relaxation(request.model, request.options, NULL, &relaxed));
    assert_int_equal(proxilp_result_status(relaxed), PROXILP_OPTIMAL);
    expect_near(proxilp_result_objective(whole), 52);
    assert_true(proxilp_result_objective(relaxed) >= 50 && proxilp_result_objective(relaxed) <= 52 + 1e-9);
    proxilp_result_free(relaxed);
    proxilp_result_free(whole);
    api_request_release(&request);
}

static void bad_input_is_refused_on_loading(void **state) {
    (void)state;
    static const struct {
        const char *text;
        proxilp_code code;
        const char *message;
    } refusals[] = {
        {SHOP("", "", ", 'options': {'cvar': 0}"), PROXILP_ERROR_INVALID_OPTION, "above 0 and at most 1"},
        {SHOP("", "", ", 'options': {'cvar': 95}"), PROXILP_ERROR_INVALID_OPTION, "above 0 and at most 1"},
        {SHOP("", "", ", 'options': {'cvar': 0.9, 'cvar_weight': 2}"), PROXILP_ERROR_INVALID_OPTION,
         "from 0 to 1"},
        {SHOP("", "", ", 'options': {'cvar_weight': 0.5}"), PROXILP_ERROR_INVALID_OPTION, "needs cvar"},
        {"{'c': [1], 'options': {'cvar': 0.9}}", PROXILP_ERROR_INVALID_OPTION, "flat"},
        {SHOP("", SERVED, CHANCE("95")), PROXILP_ERROR_INVALID_MODEL,
         "chance[0]: a chance constraint needs a probability"},
        {SHOP("", SERVED, ", 'chance': [{'rows': ['served']}]"), PROXILP_ERROR_INVALID_MODEL,
         "'probability'"},
        {SHOP("", SERVED, ", 'chance': [{'rows': [], 'probability': 1}]"), PROXILP_ERROR_INVALID_MODEL,
         "one row"},
        {SHOP("", SERVED, ", 'chance': {'rows': ['served']}"), PROXILP_ERROR_INVALID_MODEL,
         "an array such as"},
        {SHOP("", SERVED, ", 'expected': ['servd']"), PROXILP_ERROR_UNKNOWN_NAME, "did you mean 'served'"},
        {SHOP("", SERVED, ", 'expected': 'served'"), PROXILP_ERROR_INVALID_MODEL, "an array of names"},
        {SHOP("", SERVED, ", 'expected': ['room']"), PROXILP_ERROR_INVALID_MODEL,
         "row 'room' is in the first stage"},
        {SHOP("", SERVED, ", 'expected': ['served', 'served']"), PROXILP_ERROR_INVALID_MODEL, "repeated"},
        {SHOP("", SERVED, CHANCE("0.9") ", 'expected': ['served']"), PROXILP_ERROR_INVALID_MODEL, "both"},
        {SHOP("", SERVED, CHANCE("0.9") ", 'sense': 'max'"), PROXILP_ERROR_INVALID_MODEL,
         "row 'served' can miss where it need not hold; give column 'short' a finite upper bound"},
    };
    for (size_t k = 0; k < sizeof refusals / sizeof *refusals; k++) {
        api_request request;
        expect_error(request_from_text(refusals[k].text, NULL, &request), refusals[k].code,
                     refusals[k].message);
    }
}

static void expect_infeasible(const char *text, const char *warning) {
    proxilp_result *result = solved(text);
    assert_int_equal(proxilp_result_status(result), PROXILP_INFEASIBLE);
    assert_int_equal(proxilp_result_warning_count(result), 1);
    assert_string_equal(proxilp_result_warning(result, 0), warning);
    proxilp_result_free(result);
}

static void an_infeasible_level_says_what_can_be_reached(void **state) {
    (void)state;
    expect_infeasible(
        SHOP(", 'upper': 25", SERVED, CHANCE("0.9")),
        "chance: 'served' cannot hold with probability 0.9; the best that can be reached is 0.7");
    expect_infeasible(
        SHOP(", 'upper': 25", SERVED, ", 'expected': ['served']"),
        "expected: the mean of row 'served' cannot be at most 0; the best that can be reached is 2.5");
}

static void a_conflict_names_the_rows_of_the_model(void **state) {
    (void)state;
    static const char *const texts[] = {
        SHOP(", 'upper': 25", SERVED ", 'cap': {'terms': {'short': 1}, 'upper': 10}", CHANCE("0.1")),
        SHOP(", 'upper': 25", ", 'cap': {'terms': {'short': 1}, 'upper': 10}", ", 'options': {'cvar': 0.5}")};
    for (size_t k = 0; k < sizeof texts / sizeof *texts; k++) {
        api_request request = request_loaded(texts[k]);
        proxilp_result *result = request_solved(&request);
        const int *rows;
        char name[PROXILP_NAME_SIZE];
        assert_int_equal(proxilp_result_conflict(result, PROXILP_CONFLICT_ROWS, &rows), 2);
        assert_string_equal(proxilp_model_row_name(request.model, rows[0], name), "need@S4");
        assert_string_equal(proxilp_model_row_name(request.model, rows[1], name), "cap@S4");
        proxilp_result_free(result);
        api_request_release(&request);
    }
}

static void the_check_and_the_writers_know_soft_rows(void **state) {
    (void)state;
    api_request request = request_loaded(SHOP("", SERVED, CHANCE("0.9")));
    expect_success(proxilp_check(request.model, (double[]){30, 0, 0, 0, 10}, NULL, NULL));
    expect_error(proxilp_check(request.model, (double[]){29, 0, 0, 1, 11}, NULL, NULL),
                 PROXILP_ERROR_INFEASIBLE_POINT, "served");
    expect_error(proxilp_write_mps(request.model, stdout), PROXILP_ERROR_MISUSE, "proxilp_model_equivalent");
    api_request_release(&request);
}

/* In `calm`, no cover has the best mean, but would pass the worst cost of 8. */
static void a_tree_gets_the_least_mean_that_keeps_its_worst_cost(void **state) {
    (void)state;
    proxilp_result *result =
        solved("{'stages': [{'columns': {'x': {}}}, {'columns': {'cover': {'cost': 1, 'upper': 8}}},"
               " {'columns': {'fine': {'cost': 2}}, 'rows': {'loss': {'terms': {'cover': 1, 'fine': 1}, "
               "'lower': 'd'}}}],"
               " 'scenarios': [{'scenarios': [{'values': {'d': 8}}]},"
               " {'name': 'calm', 'scenarios': {'probability': [0.9, 0.1], 'values': {'d': [0, 5]}}}],"
               " 'options': {'cvar': 1, 'scenario_costs': true}}");
    expect_near(proxilp_result_objective(result), 8);
    expect_near(proxilp_result_scenario_cost(result, 1), 2);
    expect_near(proxilp_result_scenario_cost(result, 2), 8);
    assert_int_equal(proxilp_result_warning_count(result), 0);
    proxilp_result_free(result);
}

static void cancel_at_once(void *control, const proxilp_result *result) {
    (void)result;
    proxilp_control_cancel(control);
}

static void a_cancelled_solve_says_that_its_costs_are_not_settled(void **state) {
    (void)state;
    api_request request = request_loaded(SHOP("", "", ", 'options': {'cvar': 0.8}"));
    proxilp_control *control = proxilp_control_new();
    proxilp_control_on_incumbent(control, cancel_at_once, control);
    proxilp_result *result;
    expect_success(proxilp_solve(request.model, request.options, control, &result));
    assert_non_null(proxilp_result_x(result));
    assert_int_equal(proxilp_result_warning_count(result), 1);
    assert_non_null(strstr(proxilp_result_warning(result, 0), "not settled"));
    proxilp_result_free(result);
    proxilp_control_free(control);
    api_request_release(&request);
}

#define CAPPED(SIDE)                                                                                         \
    "{'stages': [{'columns': {'s': {'cost': 2}}}, {'columns': {'y': {'cost': -3, 'integer': false}},"        \
    " 'rows': {'cap': {'terms': {'y': 1}, 'upper': " SIDE                                                    \
    "}, 'served': {'terms': {'y': 1, 's': -1}, 'upper': 'd'}}}],"                                            \
    " 'scenarios': {'values': {'d': [-1, -2, -3, -4]}}" CHANCE("0.75") "}"

static void a_row_out_of_reach_still_gives_a_big_m(void **state) {
    (void)state;
    proxilp_result *barely = solved(CAPPED("-1e-8")), *far = solved(CAPPED("-1"));
    expect_near(proxilp_result_objective(barely), 6);
    assert_int_equal(proxilp_result_status(far), PROXILP_INFEASIBLE);
    proxilp_result_free(barely);
    proxilp_result_free(far);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_form_has_its_optimum),
        cmocka_unit_test(a_row_out_of_reach_still_gives_a_big_m),
        cmocka_unit_test(the_relaxation_lies_between_the_plain_model_and_the_optimum),
        cmocka_unit_test(bad_input_is_refused_on_loading),
        cmocka_unit_test(an_infeasible_level_says_what_can_be_reached),
        cmocka_unit_test(a_conflict_names_the_rows_of_the_model),
        cmocka_unit_test(the_check_and_the_writers_know_soft_rows),
        cmocka_unit_test(a_tree_gets_the_least_mean_that_keeps_its_worst_cost),
        cmocka_unit_test(a_cancelled_solve_says_that_its_costs_are_not_settled),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
