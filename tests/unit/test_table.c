/* Scenarios from a CSV file, and the formulas and binaries of the scenario form. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/table.h"
#include "tests/support/request_text.h"

/* Each scenario's `demand` is the lower side of its row, and its `room` the upper bound of its column. */
#define MODEL                                                                                                \
    "{\"parameters\": {\"room\": 9}, \"stages\": [{\"columns\": {\"x\": {\"cost\": 1}}},"                    \
    " {\"columns\": {\"y\": {\"cost\": 3, \"upper\": \"room\"}},"                                            \
    " \"rows\": {\"need\": {\"terms\": {\"x\": 1, \"y\": 1}, \"lower\": \"demand\"}}}]}"

static proxilp_error *load(const char *model, const char *csv, api_request *request) {
    /* With no terminator, a sanitizer sees any read past the end. */
    size_t size = strlen(csv);
    char *copy = malloc(size + (size == 0));
    assert_non_null(copy);
    for (size_t k = 0; k < size; k++)
        copy[k] = csv[k];
    api_file files[] = {{"model.json", model, strlen(model)}, {"table.csv", copy, size}};
    proxilp_error *error = api_request_load(files, 2, NULL, 0, NULL, request);
    free(copy);
    return error;
}

static double lower_side(const proxilp_model *model, int row) {
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    const int *columns;
    const double *values;
    double lower, upper;
    proxilp_row_reader_get(reader, row, &columns, &values, &lower, &upper);
    proxilp_row_reader_free(reader);
    return lower;
}

static double upper_bound(const proxilp_model *model, int column) {
    double upper;
    proxilp_model_get_columns(model, column, 1, NULL, NULL, &upper, NULL);
    return upper;
}

static void tables_are_read_as_people_save_them(void **state) {
    (void)state;
    static const struct {
        const char *csv;
        double first, second;
    } tables[] = {
        {"demand\n1.5\n2", 1.5, 2},
        {"demand\n1,5\n2\n", 1.5, 2},
        {"Demand\n\ndemand\n1.234\n2\n", 1.234, 2},
        {"name,demand\na,1.234\nb,2\n", 1.234, 2},
        {"\xEF\xBB\xBFHistory, by day;;\r\n;;\r\nName ; DEMAND;\r\na;27,5;\r\n;;\r\nb;1,234;\r\n", 27.5,
         1.234},
        {"sep=;\nname;demand\na;1.234,5\nb;2.000\n", 1234.5, 2000},
        {"name\t demand\xC2\xA0\ra\t1 234,5\rb\t\xE2\x88\x92"
         "3\r",
         1234.5, -3},
        {"name|demand\na|1'000\nb|1e3\n", 1000, 1000},
        {"name,demand\n\"a, \"\"b\"\"\nc\",\"1,234.5\"\nd, \"2,000\" \n", 1234.5, 2000},
        {"name,demand\na,\"27,5\"\nb,7%\n", 27.5, 0.07},
        {"name,demand\na,-$5.50\nb,(3)\n\x1A", -5.5, -3},
        {"name,demand\ndemand,1\nname,2\n", 1, 2},
    };
    for (size_t k = 0; k < sizeof tables / sizeof *tables; k++) {
        api_request request;
        expect_success(load(MODEL, tables[k].csv, &request));
        if (proxilp_model_scenarios(request.model) != 2 || lower_side(request.model, 0) != tables[k].first ||
            lower_side(request.model, 1) != tables[k].second ||
            proxilp_model_warning_count(request.model) > 0)
            fail_msg("misread: %s", tables[k].csv);
        api_request_release(&request);
    }
}

static void faults_name_the_line_and_the_column(void **state) {
    (void)state;
    static const char *const faults[][2] = {
        {"", "needs a header line that names the model's parameters: room, demand"},
        {"1,2\n3,4\n", "needs a header"},
        {"title\nname,demand\n", "no scenarios below the header in line 2"},
        {"\nname,room\na,1\n", "table.csv: line 2: there is no column for the parameter 'demand'"},
        {"name,demnad\na,1\n", "is it column 2, 'demnad'?"},
        {"demand,Demand\n1,2\n", "columns 1 and 2 are both"},
        {"name,demand\n\"a\nb\",1\nc,\n", "line 4, column 'demand': the cell is empty"},
        {"name,demand\na\n", "line 2, column 'demand': the cell is empty"},
        {"name,demand\na,n/a\n", "line 2, column 'demand': expected a number, but found 'n/a'"},
        {"name,demand\na,1.2.3\n", "expected a number"},
        {"name,demand\na,inf\n", "needs a finite value"},
        {"name,demand\na,27,5\n", "line 2, column 3: the header has only 2 columns"},
        {"name,demand\na,\"1,234\"\n", "line 2, column 'demand': '1,234' could be read two ways"},
        {"name;demand\na;1.234\n", "two ways"},
        {"name;demand\na;27,5\nb;1.234\n", "line 3, column 'demand': '1.234' could be read two ways"},
        {"name;demand\na;27,5\nb;2.5\nc;1,234\n", "line 4, column 'demand': '1,234' could be read two ways"},
        {"name,demand\na,9007199254740993\n", "past 2^53"},
        {"probability,demand\n-0.5,1\n", "column 'probability': expected a probability"},
        {"probability,demand\n1,1\n,2\n", "line 3, column 'probability': the cell is empty"},
        {"name,demand\na,1\nb,2\nTotal,3\n", "line 4: 'Total' looks like a line of sums"},
    };
    for (size_t k = 0; k < sizeof faults / sizeof *faults; k++) {
        api_request request;
        proxilp_error *error = load(MODEL, faults[k][0], &request);
        assert_non_null(error);
        expect_error(error, proxilp_error_code(error), faults[k][1]);
    }
    api_request request;
    expect_error(load("{\"c\": [1]}", "demand\n1\n", &request), PROXILP_ERROR_INVALID_MODEL, "scenario form");
    expect_error(load("{\"stages\": [{\"columns\": {\"x\": {}}}]}", "demand\n1\n", &request),
                 PROXILP_ERROR_INVALID_MODEL, "two stages");
}

static void names_probabilities_defaults_and_spare_columns(void **state) {
    (void)state;
    api_request request;
    expect_success(load(
        MODEL, "name,probability,demand,room,total\nwet,25%,8,,0\nwet,0.5,2,inf,0\n,0.25,4,3,0", &request));
    const proxilp_model *model = request.model;
    char name[PROXILP_NAME_SIZE];
    assert_string_equal(proxilp_model_scenario_name(model, 1, name), "wet#2");
    assert_string_equal(proxilp_model_scenario_name(model, 2, name), "S3");
    assert_true(upper_bound(model, 1) == 9 && isinf(upper_bound(model, 2)) && upper_bound(model, 3) == 3);
    assert_int_equal(proxilp_model_warning_count(model), 2);
    assert_non_null(strstr(proxilp_model_warning(model, 0), "column 'total'"));
    assert_non_null(strstr(proxilp_model_warning(model, 1), "line 3 repeats"));
    proxilp_result *result = request_solved(&request);
    expect_near(proxilp_result_objective(result), 4 + 0.25 * 3 * 4);
    proxilp_result_free(result);
    api_request_release(&request);
}

static void a_parameter_outranks_a_reserved_title_and_a_formula(void **state) {
    (void)state;
    static const char model[] =
        "{\"stages\": [{\"columns\": {\"x\": {}}}, {\"columns\": {\"a\": {\"upper\": \"probability\"},"
        " \"b\": {\"upper\": \"Größe-2\"}, \"c\": {\"upper\": \"2*probability - 1\"}}}]}";
    api_request request;
    expect_success(load(model, "probability,GRÖSSE-2\n7,5\n", &request));
    assert_true(upper_bound(request.model, 1) == 7 && upper_bound(request.model, 2) == 5);
    assert_true(upper_bound(request.model, 3) == 13);
    assert_int_equal(proxilp_model_warning_count(request.model), 0);
    api_request_release(&request);
}

static void a_model_is_built_from_chosen_lines(void **state) {
    (void)state;
    static const char csv[] = "name,demand\na,1\n\nb,2\nc,3\n";
    document document;
    doc_value root;
    proxilp_text *text;
    table *table;
    expect_success(doc_open(&document, "model.json", MODEL, strlen(MODEL), NULL, &root));
    expect_success(proxilp_text_decode("table.csv", csv, strlen(csv), NULL, &text));
    expect_success(table_open(root, text, &table));
    assert_int_equal(table_count(table), 3);
    table_line lines[3], line = {0};
    for (int k = 0; k < 3; k++) {
        assert_true(table_next(table, &line));
        lines[k] = line;
    }
    assert_false(table_next(table, &line));
    assert_int_equal(lines[1].number, 4);
    proxilp_model *model;
    expect_success(table_model(table, (table_line[]){lines[2], lines[0], lines[2]}, 3, NULL, &model));
    char name[PROXILP_NAME_SIZE];
    assert_string_equal(proxilp_model_scenario_name(model, 2, name), "c#2");
    assert_true(lower_side(model, 0) == 3 && lower_side(model, 1) == 1 && lower_side(model, 2) == 3);
    proxilp_model_free(model);
    table_close(table);
    proxilp_text_free(text);
    doc_close(&document);
}

static proxilp_error *load_column(const char *column, const char *values, api_request *request) {
    char text[512];
    snprintf(
        text, sizeof text,
        "{'stages': [{'columns': {'x': {}}}, {'columns': {'y': {%s}}}], 'scenarios': [{'values': {%s}}]}",
        column, values);
    return request_from_text(text, NULL, request);
}

static void formulas_and_binaries_give_their_bounds(void **state) {
    (void)state;
    static const struct {
        const char *column, *values;
        double upper;
    } cases[] = {
        {"'upper': '0.95*d + 2'", "'d': 20", 21},
        {"'upper': '0.07 * d'", "'d': 100", 7},
        {"'upper': '0.1*d-0.3'", "'d': 3", 0},
        {"'upper': '-2*d+1e1'", "'d': 3", 4},
        {"'upper': '100 - d'", "'d': 3", 97},
        {"'upper': 'd*2e-1'", "'d': 5", 1},
        {"'upper': 'd/3'", "'d': 1", 1.0 / 3},
        {"'upper': '-d'", "'d': -4", 4},
        {"'upper': '0*d + 1'", "'d': null", INFINITY},
        {"'upper': 'd-1'", "'d': 4", 3},
        {"'upper': 'd-1', 'cost': 'd'", "'d': 4, 'd-1': 9", 9},
        {"'upper': '-d-1'", "'d-1': -9", 9},
        {"'upper': '2*d-1 + 1'", "'d-1': 9", 19},
        {"'upper': '2020 sales'", "'2020 sales': 6", 6},
        {"'binary': true", "", 1},
        {"'binary': false", "", INFINITY},
        {"'binary': true, 'upper': 'd'", "'d': 5", 1},
        {"'binary': true, 'upper': 'd'", "'d': 0", 0},
    };
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        api_request request;
        expect_success(load_column(cases[k].column, cases[k].values, &request));
        if (upper_bound(request.model, 1) != cases[k].upper)
            fail_msg("%s gives %.17g", cases[k].column, upper_bound(request.model, 1));
        api_request_release(&request);
    }
    api_request request;
    expect_error(load_column("'upper': '5'", "", &request), PROXILP_ERROR_INVALID_MODEL, "without quotes");
    expect_error(load_column("'upper': '2d'", "'d': 1", &request), PROXILP_ERROR_INVALID_MODEL,
                 "0.95*demand");
    expect_error(load_column("'upper': 'a + b', 'cost': 'a', 'lower': 'b'", "'a': 1, 'b': 1", &request),
                 PROXILP_ERROR_INVALID_MODEL, "only one parameter");
    expect_error(load_column("'cost': '1e300*d'", "'d': 1e300", &request), PROXILP_ERROR_INVALID_MODEL,
                 "overflows");
    expect_error(load_column("'upper': 'd + 1'", "'d': 9007199254740992", &request),
                 PROXILP_ERROR_INEXACT_NUMBER, "2^53");
    expect_error(load_column("'binary': true, 'integer': false", "", &request), PROXILP_ERROR_INVALID_MODEL,
                 "binary");
}

static const char *warning_of(const char *column, const char *demand, char text[512]) {
    snprintf(
        text, 512,
        "{'stages': [{'columns': {'x': {'upper': 0}}}, {'columns': {'y': {%s}}, 'rows': {'need': {'terms':"
        " {'x': 1, 'y': 1}, 'equals': 'd'}}}], 'scenarios': {'values': {'d': [2, %s]}}}",
        column, demand);
    api_request request = request_loaded(text);
    proxilp_result *result = request_solved(&request);
    assert_int_equal(proxilp_result_status(result), PROXILP_INFEASIBLE);
    snprintf(text, 512, "%s", proxilp_result_warning_count(result) ? proxilp_result_warning(result, 0) : "");
    proxilp_result_free(result);
    api_request_release(&request);
    return text;
}

static void default_integrality_is_blamed_only_when_it_is_the_cause(void **state) {
    (void)state;
    char text[512];
    assert_non_null(strstr(warning_of("", "2.5", text), "integer by default"));
    assert_non_null(strstr(text, "y@S2 = 2.5"));
    assert_string_equal(warning_of("'integer': true", "2.5", text), "");
    assert_string_equal(warning_of("", "-2.5", text), "");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tables_are_read_as_people_save_them),
        cmocka_unit_test(faults_name_the_line_and_the_column),
        cmocka_unit_test(names_probabilities_defaults_and_spare_columns),
        cmocka_unit_test(a_parameter_outranks_a_reserved_title_and_a_formula),
        cmocka_unit_test(a_model_is_built_from_chosen_lines),
        cmocka_unit_test(formulas_and_binaries_give_their_bounds),
        cmocka_unit_test(default_integrality_is_blamed_only_when_it_is_the_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
