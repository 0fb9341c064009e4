/* What only a C caller of include/proxilp/decision.h can meet. */
#include <math.h>
#include <string.h>

#include "tests/support/request_text.h"

/* Buy at 1 before the demand is known, or at 3 after it. The best is to buy 2, for 5. */
static const char shop[] = "{'stages': [{'columns': {'buy': {'cost': 1}}},"
                           " {'columns': {'rush': {'cost': 3}},"
                           "  'rows': {'need': {'terms': {'buy': 1, 'rush': 1}, 'lower': 'demand'}}}],"
                           " 'scenarios': {'probability': [0.75, 0.25], 'values': {'demand': [2, 6]}}}";

static proxilp_error *draw(void *model, int size, uint64_t seed, proxilp_model **sample) {
    return proxilp_model_sample(model, size, seed, sample);
}

static proxilp_error *fail_to_draw(void *context, int size, uint64_t seed, proxilp_model **sample) {
    (void)context, (void)size, (void)seed, (void)sample;
    return proxilp_error_new(PROXILP_ERROR_IO, "the forecast is gone");
}

static proxilp_result *solved_sample(proxilp_sampler *sampler) {
    api_request request = request_loaded(shop);
    proxilp_model *sample;
    proxilp_result *result;
    expect_success(proxilp_options_set(request.options, "sample", "8"));
    expect_error(proxilp_solve(request.model, request.options, NULL, &result), PROXILP_ERROR_MISUSE,
                 "proxilp_solve_sample");
    expect_success(draw(request.model, 8, 1, &sample));
    expect_success(proxilp_solve_sample(sample, sampler, request.model, request.options, NULL, &result));
    proxilp_model_free(sample);
    api_request_release(&request);
    return result;
}

static void a_copy_keeps_the_interval(void **state) {
    (void)state;
    proxilp_result *result = solved_sample(draw), *copy = proxilp_result_copy(result);
    proxilp_result_free(result);
    const proxilp_interval *interval = proxilp_result_interval(copy);
    expect_near(proxilp_interval_get(interval, PROXILP_INTERVAL_BOUND), 5);
    expect_near(proxilp_interval_get(interval, PROXILP_INTERVAL_ESTIMATE), 5);
    assert_null(proxilp_interval_note(interval, 0));
    proxilp_result_free(copy);
}

static void a_sampler_that_fails_does_not_lose_the_solve(void **state) {
    (void)state;
    proxilp_result *result = solved_sample(fail_to_draw);
    expect_near(proxilp_result_objective(result), 5);
    assert_true(isnan(proxilp_interval_get(proxilp_result_interval(result), PROXILP_INTERVAL_UPPER)));
    assert_non_null(strstr(proxilp_result_warning(result, 0), "the forecast is gone"));
    proxilp_result_free(result);
}

typedef struct {
    const proxilp_model *model;
    proxilp_control *control;
    int given;
} endless_parts;

static proxilp_error *next_part(void *context, proxilp_model **part, double *probability) {
    endless_parts *parts = context;
    if (++parts->given > 3)
        proxilp_control_cancel(parts->control);
    *probability = 0.001;
    return proxilp_model_sample(parts->model, 4, 1, part);
}

static void a_cancel_ends_a_stream_of_parts(void **state) {
    (void)state;
    api_request request = request_loaded(shop);
    endless_parts parts = {request.model, proxilp_control_new(), 0};
    proxilp_result *result;
    expect_success(proxilp_evaluate_parts(request.model, next_part, &parts, (double[]){2}, NULL,
                                          parts.control, &result));
    assert_int_equal(proxilp_result_status(result), PROXILP_UNKNOWN);
    assert_int_equal(proxilp_result_stopped_by(result), PROXILP_STOPPED_BY_CANCEL);
    const proxilp_report *report = proxilp_result_report(result);
    assert_true(isnan(proxilp_plan_figure(proxilp_report_plan(report), PROXILP_FIGURE_MEAN)));
    assert_string_equal(
        proxilp_report_note(report, 1),
        "of the 6 scenarios priced so far, the plan fails in 0; the others cost 5 on average");
    proxilp_result_free(result);
    proxilp_control_free(parts.control);
    api_request_release(&request);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_copy_keeps_the_interval),
        cmocka_unit_test(a_sampler_that_fails_does_not_lose_the_solve),
        cmocka_unit_test(a_cancel_ends_a_stream_of_parts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
