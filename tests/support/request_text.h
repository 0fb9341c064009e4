/* Requests and results from JSON text, for tests. In the text, ' stands for ". */
#ifndef PROXILP_TESTS_REQUEST_TEXT_H
#define PROXILP_TESTS_REQUEST_TEXT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "api/request.h"

proxilp_error *request_from_text(const char *text, const proxilp_limits *limits, api_request *request);
/* These fail the test on an error. */
api_request request_loaded(const char *text);
proxilp_result *request_solved(const api_request *request);
void expect_success(proxilp_error *error);
/* Frees the error. */
void expect_error(proxilp_error *error, proxilp_code code, const char *part_of_message);
void expect_near(double actual, double expected);

#endif
