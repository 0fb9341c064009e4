/* What proxilp_solve adds around the search: options, starts, verdicts, conflicts and callbacks. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "api/output.h"
#include "core/solve/attempt.h"
#include "tests/support/request_text.h"

#define TWO_BLOCKS "'c': [3, 2, 2], 'A': [[1, 2, 0], [1, 0, 2]], 'b': [5, 7]"
#define NEWSVENDOR                                                                                           \
    "'sense': 'max', 'stages': [{'columns': {'order': {'cost': -2}}},"                                       \
    " {'columns': {'sell': {'cost': 5, 'upper': 'demand'}},"                                                 \
    " 'rows': {'stock': {'terms': {'sell': 1, 'order': -1}, 'upper': 0}}}]"
#define DEMANDS "'scenarios': {'probability': [0.25, 0.5, 0.25], 'values': {'demand': [40, 70, 100]}}"

typedef struct {
    api_request request;
    proxilp_result *result;
} run;

static run solve(const char *text, proxilp_status status) {
    run run = {.request = request_loaded(text)};
    run.result = request_solved(&run.request);
    assert_string_equal(proxilp_status_name(proxilp_result_status(run.result)), proxilp_status_name(status));
    return run;
}

static void release(run run) {
    proxilp_result_free(run.result);
    api_request_release(&run.request);
}

static void expect_optimum(const char *text, double objective) {
    run run = solve(text, PROXILP_OPTIMAL);
    expect_near(proxilp_result_objective(run.result), objective);
    expect_near(proxilp_result_bound(run.result), objective);
    assert_int_equal(proxilp_result_stopped_by(run.result), PROXILP_NOT_STOPPED);
    release(run);
}

static void the_statistics_are_of_the_relaxation_as_given(void **state) {
    (void)state;
    run run = solve("{" TWO_BLOCKS "}", PROXILP_OPTIMAL);
    expect_near(proxilp_result_objective(run.result), 13);
    expect_near(proxilp_result_relaxation(run.result), 12);
    expect_near(proxilp_result_distance(run.result), 1);
    proxilp_result *relaxed;
    expect_success(proxilp_solve_relaxation(run.request.model, NULL, NULL, &relaxed));
    assert_int_equal(proxilp_result_status(relaxed), PROXILP_OPTIMAL);
    expect_near(proxilp_result_objective(relaxed), 12);
    expect_near(proxilp_result_x(relaxed)[1], 2.5);
    proxilp_result_free(relaxed);
    release(run);
}

static void options_change_what_is_solved(void **state) {
    (void)state;
    expect_optimum("{" TWO_BLOCKS ", 'options': {'sense': 'max'}}", 17);
    expect_optimum("{" TWO_BLOCKS ", 'sense': 'max', 'offset': 0.5}", 17.5);
    expect_optimum("{" TWO_BLOCKS ", 'options': {'fix': {'x0': 3}}}", 15);
    expect_optimum("{" NEWSVENDOR ", " DEMANDS "}", 172.5);
    expect_optimum("{" NEWSVENDOR
                   ", 'scenarios': {'probability': [1, 2, 1], 'values': {'demand': [40, 70, 100]}},"
                   " 'options': {'normalize_probabilities': true}}",
                   172.5);
    expect_optimum("{'c': []}", 0);
}

static void a_plan_is_priced_by_scenario(void **state) {
    (void)state;
    run run = solve("{" NEWSVENDOR ", " DEMANDS
                    ", 'offset': 1, 'options': {'fix': {'order': 80}, 'scenario_costs': true}}",
                    PROXILP_OPTIMAL);
    const int *columns;
    assert_int_equal(proxilp_result_first_stage(run.result, &columns), 1);
    expect_near(proxilp_result_x(run.result)[columns[0]], 80);
    assert_int_equal(proxilp_result_scenarios(run.result), 3);
    for (int k = 0; k < 3; k++) {
        expect_near(proxilp_result_scenario_probability(run.result, k), (double[]){0.25, 0.5, 0.25}[k]);
        expect_near(proxilp_result_scenario_cost(run.result, k), (double[]){41, 191, 241}[k]);
    }
    expect_near(proxilp_result_objective(run.result), 166);
    release(run);
}

static void the_given_structure_names_the_first_stage(void **state) {
    (void)state;
    static const char *const texts[] = {"{" TWO_BLOCKS ", 'structure': {'first_stage': [0, 2]}}",
                                        "{" TWO_BLOCKS ", 'structure': {'stage': [1990, 2000, 1990]}}",
                                        "{'c': [1, 1, 1, 1], 'structure': {'parent': [2, 0, -1, 0]}}"};
    for (int k = 0; k < 3; k++) {
        run run = solve(texts[k], PROXILP_OPTIMAL);
        const int *columns;
        assert_int_equal(proxilp_result_first_stage(run.result, &columns), 2);
        assert_memory_equal(columns, ((int[]){0, 2}), 2 * sizeof(int));
        release(run);
    }
}

static void objectives_are_exact_up_to_2_to_the_63(void **state) {
    (void)state;
    int64_t objective;
    run run = solve("{'c': [1000000001, 1], 'lower': [9000000001, 3], 'offset': 7}", PROXILP_OPTIMAL);
    assert_true(proxilp_result_objective_int64(run.result, &objective));
    assert_true(objective == INT64_C(1000000001) * 9000000001 + 10);
    release(run);

    run.request = request_loaded("{'c': [1000000001], 'lower': 19000000001}");
    run.result = request_solved(&run.request);
    assert_int_not_equal(proxilp_result_status(run.result), PROXILP_OPTIMAL);
    assert_int_equal(proxilp_result_stopped_by(run.result), PROXILP_STOPPED_BY_NUMERICS);
    assert_true(isnan(proxilp_result_objective(run.result)));
    release(run);
}

static void a_ray_needs_a_point(void **state) {
    (void)state;
    release(solve("{'c': [-1, 0], 'A': [[1, -2]], 'b': [1]}", PROXILP_UNBOUNDED));
    release(solve("{'c': [-1, 0, 0], 'A': [[0, 3, 5]], 'b': [7]}", PROXILP_INFEASIBLE));
}

typedef struct {
    int count;
    proxilp_result *first;
    double last;
    proxilp_control *cancelled; /* at the first point, unless NULL */
} incumbents;

static void note_incumbent(void *context, const proxilp_result *result) {
    incumbents *seen = context;
    assert_int_equal(proxilp_result_status(result), PROXILP_FEASIBLE);
    if (seen->count++ == 0)
        seen->first = proxilp_result_copy(result);
    seen->last = proxilp_result_objective(result);
    if (seen->cancelled)
        proxilp_control_cancel(seen->cancelled);
}

static run solve_watched(const char *text, bool cancel, incumbents *seen) {
    run run = {.request = request_loaded(text)};
    proxilp_control *control = proxilp_control_new();
    *seen = (incumbents){.cancelled = cancel ? control : NULL};
    proxilp_control_on_incumbent(control, note_incumbent, seen);
    expect_success(proxilp_solve(run.request.model, run.request.options, control, &run.result));
    proxilp_control_free(control);
    return run;
}

static void a_start_is_the_first_incumbent(void **state) {
    (void)state;
    static const char *const texts[] = {"{" TWO_BLOCKS ", 'start': [5, 0, 1.0000000001]}",
                                        "{" TWO_BLOCKS ", 'start': {'x0': 5}}"};
    for (int k = 0; k < 2; k++) {
        incumbents seen;
        run run = solve_watched(texts[k], false, &seen);
        expect_near(seen.last, 13);
        assert_int_equal(proxilp_result_warning_count(run.result), 0);
        release(run);
        proxilp_result *kept = proxilp_result_stopped(seen.first, PROXILP_STOPPED_BY_TIME_LIMIT, 2);
        proxilp_result_free(seen.first);
        assert_int_equal(proxilp_result_stopped_by(kept), PROXILP_STOPPED_BY_TIME_LIMIT);
        expect_near(proxilp_result_objective(kept), 17);
        expect_near(proxilp_result_x(kept)[0], 5);
        proxilp_result_free(kept);
    }
}

static void a_bad_start_gives_a_warning(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"{" TWO_BLOCKS ", 'start': [1, 2, 2]}", "row r1"},
        {"{" TWO_BLOCKS ", 'start': [0, 2.5, 3.5]}", "column x1"},
        {"{" TWO_BLOCKS ", 'start': {'x0': 2}}", "no feasible point"},
        {"{" TWO_BLOCKS ", 'start': [1, 2, 3], 'options': {'fix': 'x0=3'}}", "column x0"}};
    for (int k = 0; k < 4; k++) {
        run run = solve(cases[k][0], PROXILP_OPTIMAL);
        expect_near(proxilp_result_objective(run.result), k < 3 ? 13 : 15);
        assert_int_equal(proxilp_result_warning_count(run.result), 1);
        assert_non_null(strstr(proxilp_result_warning(run.result, 0), cases[k][1]));
        release(run);
    }
}

static void a_stop_keeps_the_best_point(void **state) {
    (void)state;
    incumbents seen;
    run run = solve_watched("{" TWO_BLOCKS ", 'start': [5, 0, 1]}", true, &seen);
    assert_int_equal(proxilp_result_status(run.result), PROXILP_FEASIBLE);
    assert_int_equal(proxilp_result_stopped_by(run.result), PROXILP_STOPPED_BY_CANCEL);
    expect_near(proxilp_result_objective(run.result), 17);
    proxilp_result_free(seen.first);
    release(run);

    run = solve("{" TWO_BLOCKS ", 'options': {'time_limit': 0}}", PROXILP_UNKNOWN);
    assert_int_equal(proxilp_result_stopped_by(run.result), PROXILP_STOPPED_BY_TIME_LIMIT);
    assert_null(proxilp_result_x(run.result));
    release(run);
}

static void expect_conflict(const char *text, const char *expected) {
    run run = solve(text, PROXILP_INFEASIBLE);
    char message[API_CONFLICT_SIZE];
    assert_true(api_describe_conflict(run.request.model, run.result, message));
    assert_string_equal(message, expected);
    release(run);
}

static void an_infeasible_model_names_its_conflict(void **state) {
    (void)state;
    expect_conflict("{'c': [1, 1], 'lower': [0, 0.2], 'upper': [1, 0.8]}",
                    "column x1 can take no value within its bounds");
    expect_conflict("{'c': [1, 1], 'A': [[1, 1], [2, 4]], 'b': [3, 7]}", "row r1 cannot be met");
    expect_conflict("{" TWO_BLOCKS ", 'options': {'fix': 'x0=7'}}", "row r0 cannot be met");
    expect_conflict(
        "{'c': [0, 0], 'A': [[1, 0], [1, 1], [1, 0]], 'row_lower': [3, 0, null], 'row_upper': [null, 9, 2]}",
        "rows r0 and r2 cannot be met together");
    expect_conflict("{'stages': [{'columns': {'x': {}}}, {'columns': {'y': {'upper': 3}},"
                    " 'rows': {'d': {'terms': {'x': 1, 'y': 1}, 'equals': 'demand'}}}],"
                    " 'scenarios': {'values': {'demand': [12, 10, 12, 13, 12, 14, 11]}}}",
                    "scenarios S2 and S6 cannot be met together; rows d@S2 and d@S6 cannot be met together");
}

/* The monitor alone, on a problem that has been moved far from the origin. */
static void the_monitor_is_exact_after_recentring(void **state) {
    (void)state;
    api_request request =
        request_loaded("{'c': [1000003, 1], 'A': [[1, 1]], 'b': [4000000000000], 'relation': '>=',"
                       " 'offset': 1e18, 'options': {'gap': 1e-18}}");
    solve_settings settings;
    expect_success(settings_resolve(request.model, request.options, &settings));
    settings.threads = 1;
    monitor monitor;
    monitor_begin(&monitor, &settings, NULL, &(counters){0}, AIM_OPTIMUM);
    problem *problem;
    presolve_conflict conflict;
    assert_int_equal(problem_new(&monitor.presolved, &(presolve_request){0}, &problem, &conflict),
                     VERDICT_OPTIMAL);
    assert_true(problem_substitute(problem, (int64_t[]){4000000000000, 0}, NULL));

    assert_false(monitor_offer(&monitor, problem, (double[]){-1, 0}));
    assert_true(monitor_offer(&monitor, problem, (double[]){0, 7}));
    assert_true(monitor_offer(&monitor, problem, (double[]){0, 8}));
    assert_true(monitor_incumbent(&monitor, problem, NULL) == 7);
    monitor_bound(&monitor, problem, 1.0000001);
    assert_int_equal(monitor_stop_reason(&monitor), PROXILP_NOT_STOPPED);
    monitor_bound(&monitor, problem, 5.5);
    assert_int_equal(monitor_stop_reason(&monitor), PROXILP_STOPPED_BY_GAP);
    assert_false(monitor_gap_is_closed(&monitor));
    monitor_refresh(&monitor);
    int64_t bound;
    assert_true(proxilp_result_bound_int64(&monitor.result, &bound));
    assert_true(bound == INT64_C(5000012000000000006));

    problem_free(problem);
    monitor_end(&monitor);
    settings_release(&settings);
    api_request_release(&request);
}

/* The work clock stops ever later, until the tree has been found. */
static void a_stop_during_recentring_reports_the_tree(void **state) {
    (void)state;
    enum { SCENARIOS = 2000 };
    static char text[20 * SCENARIOS];
    char *end = text + sprintf(text, "{" NEWSVENDOR ", 'scenarios': {'values': {'demand': [");
    for (int k = 0; k < SCENARIOS; k++)
        end += sprintf(end, "1%012d%s", 7 * k, k + 1 < SCENARIOS ? "," : "]}}}");
    api_request request = request_loaded(text);
    solve_settings settings;
    expect_success(settings_resolve(request.model, request.options, &settings));
    settings.threads = 1;
    bool has_tree = false;
    for (int64_t work = 100000; !has_tree; work += work / 10) {
        monitor monitor;
        monitor_begin(&monitor, &settings, NULL, &(counters){0}, AIM_OPTIMUM);
        monitor.work_limit = (double)work;
        assert_int_equal(attempt_run(&monitor).verdict, VERDICT_STOPPED);
        const proxilp_result *result = &monitor.result;
        has_tree = result->stages > 0;
        assert_true(result->phase_seconds[PHASE_RELAXATION] == 0);
        assert_true(!has_tree ||
                    (result->by_proximity && result->stages == 2 && result->blocks == SCENARIOS));
        monitor_end(&monitor);
    }
    settings_release(&settings);
    api_request_release(&request);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_statistics_are_of_the_relaxation_as_given),
        cmocka_unit_test(options_change_what_is_solved),
        cmocka_unit_test(a_plan_is_priced_by_scenario),
        cmocka_unit_test(the_given_structure_names_the_first_stage),
        cmocka_unit_test(objectives_are_exact_up_to_2_to_the_63),
        cmocka_unit_test(a_ray_needs_a_point),
        cmocka_unit_test(a_start_is_the_first_incumbent),
        cmocka_unit_test(a_bad_start_gives_a_warning),
        cmocka_unit_test(a_stop_keeps_the_best_point),
        cmocka_unit_test(an_infeasible_model_names_its_conflict),
        cmocka_unit_test(the_monitor_is_exact_after_recentring),
        cmocka_unit_test(a_stop_during_recentring_reports_the_tree),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
