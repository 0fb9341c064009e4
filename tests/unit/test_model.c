/* Building and reading models through the C API, and the independent check. */
#include <math.h>
#include <string.h>

#include "tests/support/request_text.h"

static proxilp_model *model_of_size(int rows, int columns) {
    proxilp_model *model = proxilp_model_new(NULL);
    expect_success(proxilp_model_add_columns(model, columns, NULL, NULL, NULL, NULL));
    expect_success(proxilp_model_add_rows(model, rows, NULL, NULL));
    return model;
}

static void expect_row(proxilp_row_reader *reader, int row, int count, const int *columns,
                       const double *values) {
    const int *found_columns;
    const double *found_values;
    double lower, upper;
    assert_int_equal(proxilp_row_reader_get(reader, row, &found_columns, &found_values, &lower, &upper),
                     count);
    for (int k = 0; k < count; k++) {
        assert_int_equal(found_columns[k], columns[k]);
        assert_true(found_values[k] == values[k]);
    }
}

static void every_way_of_loading_gives_sorted_rows(void **state) {
    (void)state;
    for (int way = 0; way < 3; way++) {
        proxilp_model *model = model_of_size(2, 3);
        if (way == 0)
            expect_success(proxilp_model_add_entries(model, 6, (int[]){1, 0, 0, 1, 0, 1},
                                                     (int[]){1, 2, 0, 1, 2, 0},
                                                     (double[]){4, 1, 7, -4, 2, 5}));
        if (way == 1)
            expect_success(proxilp_model_set_matrix_by_rows(model, (int[]){0, 3, 5}, (int[]){2, 0, 2, 1, 0},
                                                            (double[]){1, 7, 2, 0, 5}));
        if (way == 2)
            expect_success(proxilp_model_set_matrix_by_columns(model, (int[]){0, 2, 2, 3}, (int[]){1, 0, 0},
                                                               (double[]){5, 7, 3}));
        expect_success(proxilp_model_finish(model));
        assert_int_equal(proxilp_model_nonzeros(model), 3);
        proxilp_row_reader *reader = proxilp_row_reader_new(model);
        expect_row(reader, 0, 2, (int[]){0, 2}, (double[]){7, 3});
        expect_row(reader, 1, 1, (int[]){0}, (double[]){5});
        proxilp_row_reader_free(reader);
        proxilp_model_free(model);
    }
}

static void a_long_row_is_sorted(void **state) {
    (void)state;
    enum { LENGTH = 101 };
    int columns[LENGTH];
    double values[LENGTH];
    proxilp_model *model = model_of_size(1, LENGTH);
    for (int k = 0; k < LENGTH; k++) {
        int column = k * 37 % LENGTH;
        expect_success(proxilp_model_add_entries(model, 1, (int[]){0}, &column, (double[]){column + 1}));
        columns[k] = k;
        values[k] = k + 1;
    }
    expect_success(proxilp_model_finish(model));
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    expect_row(reader, 0, LENGTH, columns, values);
    proxilp_row_reader_free(reader);
    proxilp_model_free(model);
}

static void bad_numbers_and_calls_are_refused(void **state) {
    (void)state;
    proxilp_model *model = model_of_size(1, 1);
    proxilp_result *result;
    expect_error(proxilp_model_add_columns(model, 1, (double[]){NAN}, NULL, NULL, NULL),
                 PROXILP_ERROR_INVALID_MODEL, "cost");
    expect_error(proxilp_model_add_rows(model, 1, (double[]){NAN}, NULL), PROXILP_ERROR_INVALID_MODEL,
                 "side");
    expect_error(proxilp_model_add_entries(model, 1, (int[]){0}, (int[]){1}, (double[]){1}),
                 PROXILP_ERROR_INVALID_MODEL, "column 1");
    expect_error(proxilp_model_add_entries(model, 1, (int[]){0}, (int[]){0}, (double[]){INFINITY}),
                 PROXILP_ERROR_INVALID_MODEL, "finite");
    expect_error(proxilp_model_add_column_name(model, "a\nb"), PROXILP_ERROR_INVALID_MODEL, "'a?b'");
    expect_error(proxilp_model_add_column_name(model, "caf\xe9"), PROXILP_ERROR_INVALID_MODEL, "UTF-8");
    expect_error(proxilp_model_add_node(model, 0, NULL, 1, 0, NULL, NULL), PROXILP_ERROR_MISUSE, "stages");
    expect_error(proxilp_solve(model, NULL, NULL, &result), PROXILP_ERROR_MISUSE, "not finished");
    expect_success(proxilp_model_finish(model));
    expect_error(proxilp_model_add_rows(model, 1, NULL, NULL), PROXILP_ERROR_MISUSE, "before");
    proxilp_model_free(model);
}

static int change_set(proxilp_model *model, proxilp_change kind, int row, int column, double value) {
    int set;
    expect_success(proxilp_model_add_change_set(model, &set));
    expect_success(proxilp_model_add_change(model, kind, row, column, value));
    return set;
}

/* Columns z, x, y in stages 2, 0, 1, out of order on purpose; rows x + y (stage 1) and y + z (stage 2). */
static proxilp_model *three_stage_template(void) {
    proxilp_model *model = proxilp_model_new(NULL);
    expect_success(proxilp_model_add_columns(model, 3, (double[]){8, 1, 4}, NULL, NULL, NULL));
    expect_success(proxilp_model_add_rows(model, 2, (double[]){1, 1}, NULL));
    expect_success(proxilp_model_add_entries(model, 4, (int[]){0, 0, 1, 1}, (int[]){2, 0, 1, 2},
                                             (double[]){1, 1, 1, 1}));
    for (int j = 0; j < 3; j++)
        expect_success(proxilp_model_add_column_name(model, (const char *[]){"z", "x", "y"}[j]));
    expect_success(proxilp_model_set_stages(model, (int[]){2, 0, 1}, NULL));
    return model;
}

static void a_tree_reads_breadth_first_with_its_changes(void **state) {
    (void)state;
    proxilp_model *model = three_stage_template();
    int absent_entry = change_set(model, PROXILP_CHANGE_COEFFICIENT, 0, 1, 5);
    int dropped_entry = change_set(model, PROXILP_CHANGE_COEFFICIENT, 0, 2, 0);
    int dear = change_set(model, PROXILP_CHANGE_COST, 0, 0, 16),
        dearer = change_set(model, PROXILP_CHANGE_COST, 0, 0, 32);
    int up, down;
    expect_success(proxilp_model_add_node(model, 0, "up", 0, 1, &dear, &up));
    expect_success(proxilp_model_add_node(model, 0, "down", 0, 0, NULL, &down));
    expect_success(
        proxilp_model_add_node(model, down, "c", 0.5, 2, (int[]){absent_entry, dropped_entry}, NULL));
    expect_success(proxilp_model_add_node(model, up, "a", 0.25, 0, NULL, NULL));
    expect_success(proxilp_model_add_node(model, up, "b", 0.25, 1, &dearer, NULL));
    expect_success(proxilp_model_finish(model));

    static const char *const names[] = {"x", "y@up", "y@down", "z@a", "z@b", "z@c"};
    static const double costs[] = {1, 2, 2, 4, 8, 4};
    char name[PROXILP_NAME_SIZE];
    double cost[6];
    assert_int_equal(proxilp_model_columns(model), 6);
    assert_int_equal(proxilp_model_scenarios(model), 3);
    assert_int_equal(proxilp_model_nonzeros(model), 10);
    assert_int_equal(proxilp_model_warning_count(model), 0);
    assert_true(proxilp_model_is_pure_integer(model));
    proxilp_model_get_columns(model, 0, 6, cost, NULL, NULL, NULL);
    assert_memory_equal(cost, costs, sizeof costs);
    int found[6];
    expect_success(proxilp_model_find_columns(model, 6, names, found));
    for (int j = 0; j < 6; j++) {
        assert_string_equal(proxilp_model_column_name(model, j, name), names[j]);
        assert_int_equal(found[j], j);
    }
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    expect_row(reader, 4, 2, (int[]){0, 5}, (double[]){5, 1});
    expect_row(reader, 2, 2, (int[]){1, 3}, (double[]){1, 1});
    expect_row(reader, 1, 2, (int[]){0, 2}, (double[]){1, 1});
    assert_string_equal(proxilp_model_row_name(model, 1, name), "r1@down");
    proxilp_row_reader_free(reader);
    proxilp_model_free(model);
}

static void a_tree_that_does_not_fit_the_stages_is_refused(void **state) {
    (void)state;
    proxilp_model *model = three_stage_template();
    expect_success(proxilp_model_add_node(model, 0, "short", 1, 0, NULL, NULL));
    expect_error(proxilp_model_finish(model), PROXILP_ERROR_INVALID_STRUCTURE, "short ends in stage 2");
    proxilp_model_free(model);

    model = three_stage_template();
    int set = change_set(model, PROXILP_CHANGE_UPPER, 0, 2, 3);
    expect_success(proxilp_model_add_node(model, 0, NULL, 1, 0, NULL, NULL));
    expect_success(proxilp_model_add_node(model, 1, "late", 1, 1, &set, NULL));
    expect_error(proxilp_model_finish(model), PROXILP_ERROR_INVALID_STRUCTURE,
                 "late is in stage 3, so it cannot change column y");
    proxilp_model_free(model);
}

static void normalising_can_make_a_model_pure_integer(void **state) {
    (void)state;
    api_request request = request_loaded("{'stages': [{}, {'columns': {'y': {'cost': 2}}}],"
                                         " 'scenarios': {'probability': [0.25, 0.25]}}");
    assert_false(proxilp_model_is_pure_integer(request.model));
    assert_non_null(strstr(proxilp_model_warning(request.model, 0), "sum to 0.5"));
    proxilp_model_normalize_probabilities(request.model);
    assert_true(proxilp_model_is_pure_integer(request.model));
    assert_int_equal(proxilp_model_warning_count(request.model), 0);
    api_request_release(&request);
}

static void expect_verdict(const char *text, const double *x, const int64_t *whole, const char *complaint) {
    api_request request = request_loaded(text);
    proxilp_error *error = proxilp_check(request.model, x, whole, NULL);
    if (complaint)
        expect_error(error, PROXILP_ERROR_INFEASIBLE_POINT, complaint);
    else
        expect_success(error);
    api_request_release(&request);
}

static void the_check_is_exact_on_integers(void **state) {
    (void)state;
    const char *difference = "{'c': [0, 0], 'A': [[9007199254740991, -9007199254740991]], 'b': [0]}";
    const int64_t large = INT64_C(1) << 62;
    const double x[] = {(double)large, (double)large};
    expect_verdict(difference, x, (int64_t[]){large + 1, large + 1}, NULL);
    expect_verdict(difference, x, (int64_t[]){large + 1, large}, "row r0");
    expect_verdict("{'c': [0], 'upper': 4611686018427387904}", x, (int64_t[]){large + 1}, "column x0");
    expect_verdict("{'c': [0]}", (double[]){1.0000001}, NULL, "column x0");
    /* A continuous column elsewhere does not loosen a row of integers. */
    expect_verdict("{'c': [0, 0, 0], 'A': [[1, -1, 0]], 'b': [0], 'integer': [true, true, false]}",
                   (double[]){1e15 + 1, 1e15, 0.5}, NULL, "row r0");
}

static void the_check_allows_the_stated_tolerance(void **state) {
    (void)state;
    const char *text = "{'c': [0, 0], 'A': [[1, -1]], 'b': [0], 'integer': false}";
    expect_verdict(text, (double[]){1 + 9e-7, 1}, NULL, NULL);
    expect_verdict(text, (double[]){1 + 2e-6, 1}, NULL, "row r0");
    expect_verdict(text, (double[]){1e9 + 1e-3, 1e9}, NULL, NULL);
    expect_verdict(text, (double[]){1e9 + 3e-3, 1e9}, NULL, "row r0");
    expect_verdict(text, (double[]){-2e-6, -2e-6}, NULL, "column x0");
    expect_verdict(text, (double[]){NAN, NAN}, NULL, "column x0");
    expect_verdict(text, (double[]){INFINITY, INFINITY}, NULL, "column x0");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_way_of_loading_gives_sorted_rows),
        cmocka_unit_test(a_long_row_is_sorted),
        cmocka_unit_test(bad_numbers_and_calls_are_refused),
        cmocka_unit_test(a_tree_reads_breadth_first_with_its_changes),
        cmocka_unit_test(a_tree_that_does_not_fit_the_stages_is_refused),
        cmocka_unit_test(normalising_can_make_a_model_pure_integer),
        cmocka_unit_test(the_check_is_exact_on_integers),
        cmocka_unit_test(the_check_allows_the_stated_tolerance),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
