/* The analysis on programs whose answers are known, and the radius at work in the search. */
#include <math.h>
#include <stdlib.h>

#include "core/analysis/radius.h"
#include "core/solve/attempt.h"
#include "core/solve/strategy_tree.h"
#include "tests/support/request_text.h"
#include "tests/support/toy.h"

static proxilp_analysis *analysis_of_text(const char *text) {
    api_request request = request_loaded(text);
    proxilp_analysis *analysis;
    expect_success(proxilp_analyze(request.model, request.options, &analysis));
    api_request_release(&request);
    return analysis;
}

/* Takes the toy. */
static proxilp_model *finished(toy *t) {
    proxilp_model *model = toy_model(t);
    expect_success(proxilp_model_finish(model));
    free(t);
    return model;
}

static proxilp_analysis *analysis_of(toy *t) {
    proxilp_model *model = finished(t);
    proxilp_analysis *analysis;
    expect_success(proxilp_analyze(model, NULL, &analysis));
    proxilp_model_free(model);
    return analysis;
}

static double radius_of(toy *t) {
    proxilp_analysis *analysis = analysis_of(t);
    double radius = proxilp_analysis_radius(analysis);
    proxilp_analysis_free(analysis);
    return radius;
}

static void two_blocks_are_described(void **state) {
    (void)state;
    proxilp_analysis *a = analysis_of_text("{'c': [3, 2, 2], 'A': [[1, 2, 0], [1, 0, 2]], 'b': [5, 7]}");
    assert_string_equal(proxilp_analysis_method(a), "proximity");
    assert_null(proxilp_analysis_reason(a));
    assert_true(proxilp_analysis_radius(a) == 2 && proxilp_analysis_max_coefficient(a) == 2);
    assert_true(proxilp_analysis_r(a) == 1 && proxilp_analysis_s(a) == 1 && proxilp_analysis_blocks(a) == 2);
    assert_true(proxilp_analysis_depth(a) == 2 && proxilp_analysis_depth_is_exact(a));
    const int *parents, *node = proxilp_analysis_column_nodes(a);
    assert_int_equal(proxilp_analysis_nodes(a, &parents), 3);
    assert_memory_equal(parents, ((int[]){-1, 0, 0}), 3 * sizeof(int));
    assert_true(node[0] == 0 && node[1] + node[2] == 3);
    int nodes, rows, row, column;
    assert_true(proxilp_analysis_stage(a, 1, &nodes, NULL, NULL, &rows) && nodes == 2 && rows == 2);
    assert_false(proxilp_analysis_stage(a, 2, NULL, NULL, NULL, NULL));
    const int cells[2][3] = {{0, 1, -1}, {0, -1, 1}};
    for (int k = 0; k < 6; k++)
        assert_int_equal(proxilp_analysis_picture_cell(a, k / 3, k % 3), cells[k / 3][k % 3]);
    assert_true(proxilp_analysis_picture_block(a, 1, &row, &column, NULL, NULL) == 1 && row == 1 &&
                column == 2);
    proxilp_analysis_free(a);
}

/* Scenario k needs x + (k % kinds + 2) y = 1000 + k. */
static toy *remainders(int scenarios, int kinds) {
    toy *t = toy_new(0);
    int x = toy_integer(t, 1, 0, INFINITY);
    for (int k = 0; k < scenarios; k++)
        TOY_ROW(t, 1000 + k, 1000 + k, x, 1, toy_integer(t, 1, 0, INFINITY), k % kinds + 2);
    return t;
}

static void the_radius_is_the_common_step_however_many_scenarios_there_are(void **state) {
    (void)state;
    assert_true(radius_of(remainders(40, 4)) == 60);
    assert_true(radius_of(remainders(4000, 4)) == 60);
}

/* Blocks too wide for their circuits to be listed. */
static toy *wide_blocks(int scenarios) {
    toy *t = toy_new(0);
    int x = toy_integer(t, 1, 0, INFINITY);
    for (int k = 0; k < scenarios; k++) {
        TOY_ROW(t, k, k, x, 1);
        for (int j = 0; j < 30; j++)
            toy_entry(t, toy_integer(t, 1, 0, INFINITY), j % 2 ? 1 : -1);
    }
    return t;
}

static void the_worst_case_does_not_grow_with_the_scenarios(void **state) {
    (void)state;
    double radius = radius_of(wide_blocks(200));
    assert_true(radius > 1 && isfinite(radius) && radius_of(wide_blocks(600)) == radius);
}

/* The relaxation has x = 0.005 and y = 500. Rounding x up, as presolve does, moves y to 100000. */
static void the_radius_holds_for_the_relaxation_before_rounding(void **state) {
    (void)state;
    toy *t = toy_new(0);
    int x = toy_integer(t, 1, 0.005, 1), y = toy_continuous(t, 1, 0, INFINITY);
    TOY_ROW(t, 0, INFINITY, x, -100000, y, 1);
    assert_true(radius_of(t) >= 99500);
}

/* Each of 20 scenarios ships from a site or falls short. The last row limits the shortfalls, or their
 * binaries. */
static toy *service_level(bool by_chance, bool whole_recourse) {
    toy *t = toy_new(0);
    int site = toy_integer(t, 3, 0, 50), limited[20];
    for (int k = 0; k < 20; k++) {
        int shipped = whole_recourse ? toy_integer(t, 1, 0, 50) : toy_continuous(t, 1, 0, 50);
        int unmet = limited[k] = toy_continuous(t, 2, 0, INFINITY);
        TOY_ROW(t, -INFINITY, 0, shipped, 1.5, site, -1);
        TOY_ROW(t, k + 0.5, INFINITY, shipped, 1, unmet, 1);
        if (by_chance) {
            limited[k] = toy_integer(t, 0, 0, 1);
            TOY_ROW(t, -INFINITY, 0, unmet, 1, limited[k], -30);
        }
    }
    toy_row(t, -INFINITY, 3, 0, NULL);
    for (int k = 0; k < 20; k++)
        toy_entry(t, limited[k], 1);
    return t;
}

static void a_row_across_scenarios_is_named_and_keeps_the_first_stage(void **state) {
    (void)state;
    for (int form = 0; form < 4; form++) {
        bool by_chance = form & 1, whole_recourse = form & 2;
        proxilp_analysis *a = analysis_of(service_level(by_chance, whole_recourse));
        const int *rows;
        assert_int_equal(proxilp_analysis_crossing_rows(a, &rows), 1);
        assert_int_equal(rows[0], by_chance ? 60 : 40);
        assert_int_equal(proxilp_analysis_r(a), 1);
        assert_int_equal(proxilp_analysis_blocks(a), 20);
        assert_string_equal(proxilp_analysis_method(a),
                            whole_recourse && !by_chance ? "direct" : "proximity");
        proxilp_analysis_free(a);
        proxilp_model *model = finished(service_level(by_chance, whole_recourse));
        proxilp_result *result;
        expect_success(proxilp_solve(model, NULL, NULL, &result));
        assert_int_equal(proxilp_result_status(result), PROXILP_OPTIMAL);
        assert_int_equal(proxilp_result_first_stage(result, &rows), 1);
        proxilp_result_free(result);
        proxilp_model_free(model);
    }
}

static void direct_names_its_cause(void **state) {
    (void)state;
    toy *t = remainders(40, 4);
    toy_row(t, -INFINITY, 1e6, 0, NULL);
    for (int j = 1; j <= 40; j++)
        toy_entry(t, j, 1);
    proxilp_analysis *a = analysis_of(t);
    assert_string_equal(proxilp_analysis_method(a), "direct");
    assert_string_equal(proxilp_analysis_reason(a), "row r40 links blocks that would otherwise be separate");
    proxilp_analysis_free(a);
    a = analysis_of_text("{'c': [1, 1], 'A': [[2, 2]], 'b': [1]}");
    assert_string_equal(proxilp_analysis_reason(a), "presolve proves that row r0 cannot be met");
    assert_true(proxilp_analysis_stages(a) == 0 && proxilp_analysis_depth(a) == 2);
    proxilp_analysis_free(a);
}

static void a_large_program_gets_its_exact_depth_and_form(void **state) {
    (void)state;
    toy *t = toy_new(3);
    int x = toy_integer(t, 1, 0, 9), linking[2], count, depth, parent[7001];
    for (int k = 0; k < 1000; k++)
        for (int j = 0; j < 7; j++) {
            int y = toy_integer(t, 1, 0, 9);
            TOY_ROW(t, 0, 9, x, 1, y, 1);
            if (j > 0)
                TOY_ROW(t, 0, 9, y - 1, 1, y, 1);
        }
    toy_shuffle(t);
    proxilp_model *model = finished(t);
    bool exact;
    proxilp_search outcome;
    expect_success(proxilp_find_forest(model, 3, 0, parent, &depth, &exact, &outcome));
    assert_true(outcome == PROXILP_SEARCH_NONE && depth == 4 && exact);
    expect_success(proxilp_find_stochastic(model, 2, 6, 0, linking, &count, &outcome));
    assert_int_equal(outcome, PROXILP_SEARCH_NONE);
    expect_success(proxilp_find_stochastic(model, 1, 7, 0, linking, &count, &outcome));
    assert_true(outcome == PROXILP_SEARCH_FOUND && count == 1 && parent[linking[0]] == -1);
    proxilp_model_free(model);
}

static void bad_arguments_are_refused(void **state) {
    (void)state;
    proxilp_model *model = proxilp_model_new(NULL);
    int blocks, depth;
    bool answer;
    proxilp_search outcome;
    proxilp_analysis *analysis;
    expect_error(proxilp_block_partition(model, 0, NULL, NULL, NULL, &blocks), PROXILP_ERROR_MISUSE,
                 "finished");
    expect_success(proxilp_model_finish(model));
    expect_error(proxilp_is_stochastic(model, 1, (int[]){5}, 1, &answer), PROXILP_ERROR_INVALID_STRUCTURE,
                 "linking[0] is 5");
    expect_error(proxilp_is_stochastic(model, 0, NULL, -2, &answer), PROXILP_ERROR_INVALID_OPTION, "-2");
    expect_success(proxilp_find_forest(model, 0, 0, NULL, &depth, &answer, &outcome));
    assert_true(outcome == PROXILP_SEARCH_FOUND && depth == 0 && answer);
    expect_success(proxilp_analyze(model, NULL, &analysis));
    assert_true(proxilp_analysis_radius(analysis) == 0);
    proxilp_analysis_free(analysis);
    proxilp_model_free(model);
}

/* A free x costs nothing. Each scenario pays for missing its remainder, and no x suits them all, so every
 * box of x has the bound 0 until it is tiny, and the optimum is 2. */
static proxilp_model *endless_first_stage(double penalty) {
    toy *t = toy_new(0);
    int x = toy_integer(t, 0, -INFINITY, INFINITY);
    for (int k = 0; k < 2; k++)
        for (int remainder = 0; remainder < 2; remainder++) {
            int multiple = toy_integer(t, 0, -INFINITY, INFINITY),
                miss = toy_integer(t, k ? 1 : penalty, 0, INFINITY);
            TOY_ROW(t, remainder, remainder, x, 1, multiple, -2 - 2 * k, miss, k ? -1 : 1);
        }
    proxilp_model *model = toy_model(t);
    expect_success(proxilp_model_set_structure(model, PROXILP_STRUCTURE_FIRST_STAGE, 1, &x));
    free(t);
    return model;
}

/* The tree method runs alone here, as the direct method has its own way out. */
static void the_radius_ends_a_search_that_no_bound_ends(void **state) {
    (void)state;
    analysed a = analysed_build(endless_first_stage(1), 1);
    assert_true(radius_around_incumbent(a.tree, (stop_signal){0}) == 8);
    solve_settings settings;
    expect_success(settings_resolve(a.model, NULL, &settings));
    settings.threads = 1;
    monitor watcher;
    monitor_begin(&watcher, &settings, NULL, &(counters){0}, AIM_OPTIMUM);
    watcher.work_limit = 30 * WORK_PER_SECOND;
    pool *workers = pool_new(1);
    tree_run *run =
        tree_run_new(a.problem, a.tree, workers, &watcher, monitor_stop_signal(&watcher), 1 << 20);
    assert_int_equal(tree_run_solve(run), VERDICT_OPTIMAL);
    assert_true(monitor_incumbent(&watcher, a.problem, NULL) == 2);
    tree_run_free(run);
    pool_free(workers);
    monitor_end(&watcher);
    settings_release(&settings);
    analysed_release(&a);
}

static void no_radius_prunes_where_a_tolerance_could_hide_the_better_point(void **state) {
    (void)state;
    analysed a = analysed_build(endless_first_stage(sqrt(2)), 1);
    assert_true(radius_around_incumbent(a.tree, (stop_signal){0}) == INFINITY);
    analysed_release(&a);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_blocks_are_described),
        cmocka_unit_test(the_radius_is_the_common_step_however_many_scenarios_there_are),
        cmocka_unit_test(the_worst_case_does_not_grow_with_the_scenarios),
        cmocka_unit_test(the_radius_holds_for_the_relaxation_before_rounding),
        cmocka_unit_test(a_row_across_scenarios_is_named_and_keeps_the_first_stage),
        cmocka_unit_test(direct_names_its_cause),
        cmocka_unit_test(a_large_program_gets_its_exact_depth_and_form),
        cmocka_unit_test(bad_arguments_are_refused),
        cmocka_unit_test(the_radius_ends_a_search_that_no_bound_ends),
        cmocka_unit_test(no_radius_prunes_where_a_tolerance_could_hide_the_better_point),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
