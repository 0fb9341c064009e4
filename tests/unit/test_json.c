/* Reading both JSON forms, and writing models and results. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/output.h"
#include "api/writer.h"
#include "tests/support/request_text.h"

#define ONE_ROW "'c': [1, 1], 'A': [[1, 1]], 'b': [1]"
#define STAGES                                                                                               \
    "'stages': [{'columns': {'x': {'cost': 2}}}, {'columns': {'y': {'cost': 4}},"                            \
    " 'rows': {'need': {'terms': {'x': 1, 'y': 1}, 'lower': 'demand'}}}]"

static const struct {
    const char *text;
    proxilp_code code;
    const char *message;
} refusals[] = {
    {"{'c': [1,\n2,]}", PROXILP_ERROR_SYNTAX, "model.json, line 2: expected a value"},
    {"{'c': [1] // cost\n}", PROXILP_ERROR_SYNTAX, "no comments"},
    {"/* costs */\n# all\n{'c': [1]}", PROXILP_ERROR_SYNTAX, "no comments"},
    {"{'c': [1/* cost */, 2]}", PROXILP_ERROR_SYNTAX, "no comments"},
    {"{'c': [1\u00A0, 2]}", PROXILP_ERROR_SYNTAX, "no-break space"},
    {"{'c': [1], 'A': [[2]], 'b': [9223372036854775807]}", PROXILP_ERROR_INEXACT_NUMBER, "b[0]"},
    {"{'c': [1]} {}", PROXILP_ERROR_SYNTAX, "the end"},
    {"{'c': [1, 2", PROXILP_ERROR_SYNTAX, "cut short"},
    {"{'c': [True]}", PROXILP_ERROR_SYNTAX, "True"},
    {"{}", PROXILP_ERROR_INVALID_MODEL, "'c'"},
    {"{'c': [1,\n\n'2']}", PROXILP_ERROR_INVALID_MODEL, "line 3, c[1]: expected a number"},
    {"{'c': [1,000]}", PROXILP_ERROR_INVALID_MODEL, "c[1]"},
    {"{'c': [1.2.3]}", PROXILP_ERROR_INVALID_MODEL, "1.2.3"},
    {"{'c': [NaN]}", PROXILP_ERROR_INVALID_MODEL, "finite"},
    {"{'c': [1e999]}", PROXILP_ERROR_INVALID_MODEL, "finite"},
    {"{'c': [1], 'upper': NaN}", PROXILP_ERROR_INVALID_MODEL, "upper"},
    {"{'c': [9007199254740993]}", PROXILP_ERROR_INEXACT_NUMBER, "c[0]: the integer 9007199254740993"},
    {"{'c': [1], 'upper': 9007199254740993}", PROXILP_ERROR_INEXACT_NUMBER, "null is no bound"},
    {"{'c': [1], 'A': {'row': [0, 0], 'col': [0, 0], 'val': [9007199254740992, 1]}, 'b': [1]}",
     PROXILP_ERROR_INEXACT_NUMBER, "row 0, column 0"},
    {"{'c': [1], 'c': [2]}", PROXILP_ERROR_INVALID_MODEL, "repeated"},
    {"{'c': [1], 'uper': 1}", PROXILP_ERROR_UNKNOWN_KEY, "did you mean 'upper'"},
    {"{'c': [1], 'a': []}", PROXILP_ERROR_UNKNOWN_KEY, "did you mean 'A'"},
    {"{'c': [1], 'options': {'timelimit': null}}", PROXILP_ERROR_UNKNOWN_KEY, "did you mean 'time_limit'"},
    {"{'c': [1], 'options': {'gap': -1}}", PROXILP_ERROR_INVALID_OPTION, "options.gap"},
    {"{'c': [1], 'options': {'threads': 1.5}}", PROXILP_ERROR_INVALID_OPTION, "whole"},
    {"{'c': [1], 'options': {'fix': {'x1': 1}}}", PROXILP_ERROR_UNKNOWN_NAME, "no column 'x1'"},
    {"{'c': [1], 'lower': [0, 0]}", PROXILP_ERROR_INVALID_MODEL, "lower: has 2 values, but needs 1"},
    {"{'c': [1], 'integer': 2}", PROXILP_ERROR_INVALID_MODEL, "true or false"},
    {"{'c': [1], 'sense': 'up'}", PROXILP_ERROR_INVALID_MODEL, "sense"},
    {"{'c': [1], 'A': [[1]]}", PROXILP_ERROR_INVALID_MODEL, "'b'"},
    {"{'c': [1], 'b': [1]}", PROXILP_ERROR_INVALID_MODEL, "'A'"},
    {"{'c': [1], 'A': [[1]], 'b': [1e30]}", PROXILP_ERROR_INVALID_MODEL, "b[0]"},
    {"{'c': [1], 'A': [[1]], 'b': [1e30], 'relation': '>='}", PROXILP_ERROR_INVALID_MODEL, "b[0]"},
    {"{'c': [1], 'A': [[1, 2]], 'b': [1]}", PROXILP_ERROR_INVALID_MODEL, "A[0]"},
    {"{'c': [1], 'A': {'row': [0], 'col': [1], 'val': [1]}, 'b': [1]}", PROXILP_ERROR_INVALID_MODEL,
     "A.col[0]: column 1 does not exist"},
    {"{'c': [1], 'A': {'row': [0.5], 'col': [0], 'val': [1]}, 'b': [1]}", PROXILP_ERROR_INVALID_MODEL,
     "A.row[0]"},
    {"{'c': [1], 'A': {'row': [0], 'col': [0]}, 'b': [1]}", PROXILP_ERROR_INVALID_MODEL, "'val'"},
    {"{'c': [1], 'A': {'row': [2000000000], 'col': [0], 'val': [1]}, 'b': 1}", PROXILP_ERROR_TOO_MANY_ROWS,
     "A.row"},
    {"{'c': [1], 'A': {'row': [90000000], 'col': [0], 'val': [1]}, 'b': 1}", PROXILP_ERROR_INVALID_MODEL,
     "empty"},
    {"{" ONE_ROW ", 'relation': '<'}", PROXILP_ERROR_INVALID_MODEL, "relation"},
    {"{" ONE_ROW ", 'row_upper': 1}", PROXILP_ERROR_INVALID_MODEL, "in place of"},
    {"{" ONE_ROW ", 'names': ['a', '\\u0061']}", PROXILP_ERROR_DUPLICATE_NAME, "'a'"},
    {"{" ONE_ROW ", 'names': ['a', 'b\\u0000']}", PROXILP_ERROR_INVALID_MODEL, "names[1]"},
    {"{" ONE_ROW ", 'start': [1]}", PROXILP_ERROR_INVALID_MODEL, "start"},
    {"{" ONE_ROW ", 'structure': {'parent': [-1, -1]}}", PROXILP_ERROR_INVALID_STRUCTURE, "row 0 (r0)"},
    {"{" ONE_ROW ", 'structure': {'parent': [1, 0]}}", PROXILP_ERROR_INVALID_STRUCTURE, "cycle"},
    {"{" ONE_ROW ", 'structure': {'first_stage': [2]}}", PROXILP_ERROR_INVALID_MODEL, "first_stage[0]"},
    {"{" ONE_ROW ", 'structure': {}}", PROXILP_ERROR_INVALID_MODEL, "exactly one"},
    {"{" STAGES "}", PROXILP_ERROR_INVALID_MODEL, "needs 'scenarios'"},
    {"{" STAGES ", 'scenarios': [{'values': {'demand': 1}}, {}]}", PROXILP_ERROR_INVALID_MODEL,
     "scenarios[1]: the parameter 'demand' has no value"},
    {"{" STAGES ", 'scenarios': [{'values': {'demnad': 1}}]}", PROXILP_ERROR_UNKNOWN_NAME,
     "did you mean 'demand'"},
    {"{" STAGES ", 'scenarios': {'values': {'demand': [1, 2]}, 'probability': [1]}}",
     PROXILP_ERROR_INVALID_MODEL, "needs 2"},
    {"{" STAGES ", 'scenarios': {'values': {'demand': 1}}}", PROXILP_ERROR_INVALID_MODEL, "a table"},
    {"{" STAGES ", 'scenarios': {'values': {'demand': [1]}, 'probability': [-1]}}",
     PROXILP_ERROR_INVALID_MODEL, "probability[0]"},
    {"{" STAGES ", 'scenarios': {'values': {'demand': [1, 2]}, 'name': ['a', 'a']}}",
     PROXILP_ERROR_DUPLICATE_NAME, "scenario name 'a'"},
    {"{" STAGES ", 'parameters': {'demand': 1}, 'scenarios': [{'probability': 1}, {}]}",
     PROXILP_ERROR_INVALID_MODEL, "or to none"},
    {"{" STAGES ", 'parameters': {'demand': 1}, 'scenarios': [{'scenarios': [{}]}]}",
     PROXILP_ERROR_INVALID_MODEL, "deeper"},
    {"{'stages': [{'columns': {'x': {'cost': 'p'}}}, {'columns': {'y': {}}}], 'parameters': {'p': 1},"
     " 'scenarios': [{'values': {'p': 2}}]}",
     PROXILP_ERROR_INVALID_MODEL, "not used in stage 2 or later"},
    {"{'stages': [{'rows': {'r': {'terms': {'y': 1}, 'upper': 1}}}, {'columns': {'y': {}}}], 'scenarios': "
     "[{}]}",
     PROXILP_ERROR_UNKNOWN_NAME, "stages[0].rows.r.terms"},
    {"{'stages': [{'columns': {'x': {}}, 'rows': {'r': {'terms': {'x': 1}}}}]}", PROXILP_ERROR_INVALID_MODEL,
     "'equals'"},
    {"{'stages': [{'columns': {'x': {'cost': '3'}}}]}", PROXILP_ERROR_INVALID_MODEL, "without quotes"},
};

static void bad_input_is_refused_with_its_place(void **state) {
    (void)state;
    for (size_t k = 0; k < sizeof refusals / sizeof *refusals; k++) {
        api_request request;
        expect_error(request_from_text(refusals[k].text, NULL, &request), refusals[k].code,
                     refusals[k].message);
        assert_null(request.model);
    }
}

static char *as_flat_json(const char *text) {
    api_request request = request_loaded(text);
    char *json;
    size_t size;
    FILE *out = open_memstream(&json, &size);
    assert_true(api_write_model(out, request.model));
    fclose(out);
    api_request_release(&request);
    return json;
}

static void expect_same_model(const char *text, const char *other) {
    char *first = as_flat_json(text), *second = as_flat_json(other), *again = as_flat_json(first);
    assert_string_equal(first, second);
    assert_string_equal(first, again);
    free(first);
    free(second);
    free(again);
}

static void other_spellings_give_the_same_model(void **state) {
    (void)state;
    expect_same_model("{'c': [1], 'A': [[1]], 'b': [1e18], 'relation': '<=', 'lower': null}",
                      "{'c': [1], 'A': [[1]], 'row_lower': -9.223372036854776e18, 'row_upper': 1e18,"
                      " 'lower': -9223372036854775808, 'upper': 9223372036854775807}");
    expect_same_model("{'c': [1], 'A': [[1]], 'b': [9007199254740992], 'integer': false}",
                      "{'c': [1], 'A': [[1]], 'b': [9007199254740993], 'integer': false}");
    expect_same_model(
        "{'c': [1, 0.1], 'A': [[3, 0], [0, 2]], 'b': [4, 5], 'relation': ['<=', '=']}",
        "\r\n{'row_upper': [4e0, 5.0], 'row_lower': [null, 5], 'c': [1.0, 1e-1], 'integer': [1, true],\r\n"
        "\t'A': {'val': [2, 1, 2], 'row': [1.0, 0, 0], 'col': [1, 0, 0]}, 'names': null}");
    expect_same_model(
        "{'c': [0, 0, 0, 0, 0, 0], 'lower': null}",
        "{'c': [0, 0, 0, 0, 0, 0], 'lower': [null, -1e20, -1e999, -Infinity, '-inf', -100000000000000000001],"
        " 'upper': [null, 1e30, 1e999, Infinity, 'Infinity', 123456789012345678901234567890]}");
    expect_same_model(
        "{'c': [1], 'A': [[1], [2]], 'b': [3, 3], 'names': ['\xc3\xa9\\'\\\\'], 'start': [9007199254740993]}",
        "{'c': [1], 'A': {'row': [1, 0], 'col': [0, 0], 'val': [2, 1]}, 'b': 3, 'names': ['\\u00e9\\'\\\\'],"
        " 'start': [9007199254740993]}");
}

static void the_scenario_form_means_its_flat_program(void **state) {
    (void)state;
    const char *flat = "{'c': [2, 1, 3], 'A': [[1, 1, 0], [1, 0, 1]], 'b': [3, 5], 'relation': '>=',"
                       " 'names': ['x', 'y@low', 'y@high'], 'row_names': ['need@low', 'need@high']}";
    expect_same_model(
        flat, "{" STAGES ", 'parameters': {'demand': 3}, 'scenarios': [{'name': 'low', 'probability': 0.25},"
              " {'name': 'high', 'probability': 0.75, 'values': {'demand': 5}}]}");
    expect_same_model(flat, "{" STAGES ", 'scenarios': {'name': ['low', 'high'], 'probability': [0.25, 0.75],"
                            " 'values': {'demand': [3, 5]}}}");
}

static void values_hold_from_their_stage_on(void **state) {
    (void)state;
    expect_same_model(
        "{'stages': [{'columns': {'x': {'upper': 'p'}}}, {'columns': {'y': {'cost': 'p'}}},"
        " {'columns': {'z': {'cost': 8}}, 'rows': {'r': {'terms': {'z': 1, 'y': '-p'}, 'equals': 'p'}}}],"
        " 'parameters': {'p': 9}, 'scenarios': {'name': ['a', 'b'], 'values': {'p': [2, 4]},"
        " 'scenarios': [{}, {'values': {'p': 0}}]}}",
        "{'c': [0, 1, 2, 2, 2, 2, 2], 'upper': [9, null, null, null, null, null, null],"
        " 'A': {'row': [0, 0, 1, 2, 2, 3], 'col': [1, 3, 4, 2, 5, 6], 'val': [-2, 1, 1, -4, 1, 1]}, 'b': [2, "
        "0, 4, 0],"
        " 'names': ['x', 'y@a', 'y@b', 'z@a.1', 'z@a.2', 'z@b.1', 'z@b.2'],"
        " 'row_names': ['r@a.1', 'r@a.2', 'r@b.1', 'r@b.2']}");
}

static void each_limit_holds_just_under_and_just_over(void **state) {
    (void)state;
    const char *flat = "{'c': [1, 1, 1], 'A': [[1, 1, 0], [1, 0, 1]], 'b': [1, 1]}";
    const char *tree = "{" STAGES ", 'scenarios': {'values': {'demand': [1, 2]}}}";
    const struct {
        const char *text;
        int size;
        proxilp_limit limit;
        proxilp_code code;
    } cases[] = {{flat, 2, PROXILP_LIMIT_ROWS, PROXILP_ERROR_TOO_MANY_ROWS},
                 {tree, 2, PROXILP_LIMIT_ROWS, PROXILP_ERROR_TOO_MANY_ROWS},
                 {flat, 3, PROXILP_LIMIT_COLUMNS, PROXILP_ERROR_TOO_MANY_COLUMNS},
                 {tree, 3, PROXILP_LIMIT_COLUMNS, PROXILP_ERROR_TOO_MANY_COLUMNS},
                 {flat, 4, PROXILP_LIMIT_NONZEROS, PROXILP_ERROR_TOO_MANY_NONZEROS},
                 {tree, 4, PROXILP_LIMIT_NONZEROS, PROXILP_ERROR_TOO_MANY_NONZEROS},
                 {tree, 2, PROXILP_LIMIT_SCENARIOS, PROXILP_ERROR_TOO_MANY_SCENARIOS},
                 {flat, 3, PROXILP_LIMIT_JSON_NESTING, PROXILP_ERROR_NESTING_TOO_DEEP},
                 {flat, (int)strlen(flat), PROXILP_LIMIT_TEXT_BYTES, PROXILP_ERROR_TEXT_TOO_LARGE}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        proxilp_limits *limits = proxilp_limits_new();
        api_request request;
        proxilp_limits_set(limits, cases[k].limit, cases[k].size);
        expect_success(request_from_text(cases[k].text, limits, &request));
        api_request_release(&request);
        proxilp_limits_set(limits, cases[k].limit, cases[k].size - 1);
        expect_error(request_from_text(cases[k].text, limits, &request), cases[k].code, "limit");
        proxilp_limits_free(limits);
    }
}

static void nested_tables_are_counted_before_they_are_made(void **state) {
    (void)state;
    enum { DEPTH = 15 };
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    fputs("{'stages': [{}", out);
    for (int t = 0; t < DEPTH; t++)
        fprintf(out, ", {'columns': {'x%d': {'cost': 'p'}}}", t);
    fputs("]", out);
    for (int t = 0; t < DEPTH; t++)
        fputs(", 'scenarios': {'values': {'p': [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]}", out);
    for (int t = 0; t <= DEPTH; t++)
        fputs("}", out);
    fclose(out);
    api_request request;
    expect_error(request_from_text(text, NULL, &request), PROXILP_ERROR_TOO_MANY_SCENARIOS,
                 "1e+15 scenarios");
    free(text);
}

/* Run under the sanitizers, this shows that no damage leads outside the text. */
static void damaged_text_is_refused_or_read(void **state) {
    (void)state;
    static const char *const samples[] = {
        "{'c': [1, -2.5], 'A': {'row': [0], 'col': [1], 'val': [1]}, 'b': [1], 'names': ['a', '\\n'], "
        "'start': {'a': 1}}",
        "{" STAGES
        ", 'options': {'fix': {'x': 1}}, 'scenarios': {'name': ['a', 'b'], 'values': {'demand': [1, 2]}}}"};
    for (int s = 0; s < 2; s++)
        for (size_t place = 0; place < strlen(samples[s]); place++)
            for (size_t k = 0; k < sizeof "'\\[]{},:-0 n"; k++) {
                char *text = strdup(samples[s]);
                text[place] = "'\\[]{},:-0 n"[k];
                api_request request;
                proxilp_error *error = request_from_text(text, NULL, &request);
                assert_true(error ? *proxilp_error_message(error) && !request.model
                                  : text[place] && request.model);
                proxilp_error_free(error);
                api_request_release(&request);
                free(text);
            }
}

static void settings_override_the_body(void **state) {
    (void)state;
    const char *text =
        "{\"c\": [1, 1], \"names\": [\"f[a,b]\", \"g=h\"], \"options\": {\"gap\": 0.5, \"priority\": -3}}";
    const api_setting settings[] = {{"gap", "0.25"}, {"time-limit", "2"}, {"fix", "f[a,b]=2, g=h = 3"}};
    api_request request;
    expect_success(api_request_load(&(api_file){"body", text, strlen(text)}, 1, settings, 3, NULL, &request));
    assert_true(proxilp_options_get(request.options, "gap") == 0.25);
    assert_true(proxilp_options_get(request.options, "priority") == -3);
    assert_true(proxilp_options_get(request.options, "time_limit") == 2);
    assert_true(proxilp_options_get(request.options, "fix") == 2);
    expect_error(proxilp_options_set(request.options, "fix", "a"), PROXILP_ERROR_INVALID_OPTION,
                 "NAME=VALUE");
    expect_error(proxilp_options_set(request.options, "time_limit", "1,5"), PROXILP_ERROR_INVALID_OPTION,
                 "'1,5'");
    api_request_release(&request);
}

static void a_stored_result_gives_the_same_solution_files(void **state) {
    (void)state;
    api_request request =
        request_loaded("{'c': [1, 1, 1], 'lower': [-3, 0.1, 2], 'integer': [true, false, true],"
                       " 'names': ['=1+1', 'a,\\'b\\'', 'c d']}");
    static const char *const expected[] = {[API_CSV] =
                                               "name,value\n\"'=1+1\",-3\n\"a,\"\"b\"\"\",0.1\nc d,2\n",
                                           [API_SOL] = "=obj= -0.9\n=1+1 -3\na,\"b\" 0.1\nc_d 2\n"};
    proxilp_result *result = request_solved(&request);
    char *json, *text;
    size_t json_size, size;
    FILE *out = open_memstream(&json, &json_size);
    assert_true(api_write_result(out, request.model, result, API_VALUES));
    fclose(out);
    for (int k = 0; k < 4; k++) {
        api_solution_format format = k % 2 ? API_SOL : API_CSV;
        out = open_memstream(&text, &size);
        if (k < 2)
            expect_success(api_convert_result(out, json, json_size, format));
        else
            assert_true((format == API_CSV ? api_write_csv : api_write_sol)(out, request.model, result));
        fclose(out);
        assert_string_equal(text, expected[format]);
        free(text);
    }
    expect_success(api_request_resume(&request, json, json_size));
    assert_int_equal(proxilp_model_start_count(request.model), 3);
    free(json);
    proxilp_result_free(result);
    api_request_release(&request);
}

static void expect_shortest(double value) {
    writer writer;
    char reference[PROXILP_NUMBER_SIZE];
    writer_begin(&writer, NULL);
    put_number(&writer, value);
    writer.buffer[writer.used] = '\0';
    assert_true(strtod(writer.buffer, NULL) == value);
    assert_int_equal(writer.used, proxilp_format_number(value, reference));
}

static void fractions_read_back_from_the_fewest_digits(void **state) {
    (void)state;
    unsigned short seed[3] = {1, 2, 3};
    for (int k = 0; k < 20000; k++) {
        expect_shortest(ldexp(erand48(seed) / 3 - 0.1, k % 75 - 18));
        expect_shortest(k / 1000.0);
    }
    for (int exponent = -20; exponent < 54; exponent++)
        for (int side = 0; side < 3; side++)
            expect_shortest(nextafter(ldexp(1, exponent), ldexp(side, exponent)));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_input_is_refused_with_its_place),
        cmocka_unit_test(other_spellings_give_the_same_model),
        cmocka_unit_test(the_scenario_form_means_its_flat_program),
        cmocka_unit_test(values_hold_from_their_stage_on),
        cmocka_unit_test(each_limit_holds_just_under_and_just_over),
        cmocka_unit_test(nested_tables_are_counted_before_they_are_made),
        cmocka_unit_test(damaged_text_is_refused_or_read),
        cmocka_unit_test(fractions_read_back_from_the_fewest_digits),
        cmocka_unit_test(settings_override_the_body),
        cmocka_unit_test(a_stored_result_gives_the_same_solution_files),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
