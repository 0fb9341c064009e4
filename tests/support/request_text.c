#include "tests/support/request_text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

proxilp_error *request_from_text(const char *text, const proxilp_limits *limits, api_request *request) {
    /* With no terminator, a sanitizer sees any read past the end. */
    size_t size = strlen(text);
    char *json = malloc(size + (size == 0));
    assert_non_null(json);
    for (size_t k = 0; k < size; k++)
        json[k] = text[k] == '\'' ? '"' : text[k];
    proxilp_error *error =
        api_request_load(&(api_file){"model.json", json, size}, 1, NULL, 0, limits, request);
    free(json);
    return error;
}

api_request request_loaded(const char *text) {
    api_request request;
    expect_success(request_from_text(text, NULL, &request));
    return request;
}

proxilp_result *request_solved(const api_request *request) {
    proxilp_result *result = NULL;
    expect_success(proxilp_solve(request->model, request->options, NULL, &result));
    return result;
}

void expect_success(proxilp_error *error) {
    if (error)
        fail_msg("unexpected error: %s", proxilp_error_message(error));
}

void expect_error(proxilp_error *error, proxilp_code code, const char *part_of_message) {
    if (proxilp_error_code(error) != code || !strstr(proxilp_error_message(error), part_of_message))
        fail_msg("expected %s with \"%s\", but got %s: %s", proxilp_code_name(code), part_of_message,
                 proxilp_code_name(proxilp_error_code(error)), proxilp_error_message(error));
    proxilp_error_free(error);
}

void expect_near(double actual, double expected) {
    if (!(actual == expected || fabs(actual - expected) <= 1e-7 * fmax(1, fabs(expected))))
        fail_msg("%.17g is not %.17g", actual, expected);
}
