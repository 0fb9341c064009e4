/* Evaluations and samples on ranks that are threads, so that the sanitizers see both sides. */
#include <math.h>
#include <string.h>

#include "core/base/random.h"
#include "core/solve/attempt.h"
#include "tests/support/request_text.h"
#include "tests/support/thread_ranks.h"

enum { RANKS = 3, THREADS = 2, SCENARIOS = 600, SPLIT_ROWS = 9, SPLIT_ITEMS = 80 };

static proxilp_control *control;
static proxilp_options *options;
static void (*send_plainly)(ranks *self, int to, topic topic, const void *bytes, size_t size);
static int parcels;
static bool cancels_at_parcel;

static void send_and_count(ranks *self, int to, topic topic, const void *bytes, size_t size) {
    send_plainly(self, to, topic, bytes, size);
    parcels += topic == TOPIC_DECISION && size > 0;
    if (cancels_at_parcel)
        proxilp_control_cancel(control);
}

static int start_ranks(void **state) {
    (void)state;
    options = proxilp_options_new();
    expect_success(proxilp_options_set_number(options, "threads", THREADS));
    control = proxilp_control_new();
    control->ranks = thread_ranks_start(RANKS, THREADS);
    send_plainly = control->ranks->send;
    control->ranks->send = send_and_count;
    parcels = 0;
    cancels_at_parcel = false;
    return 0;
}

static int end_ranks(void **state) {
    (void)state;
    bool is_clean = thread_ranks_end(control->ranks);
    proxilp_control_free(control);
    proxilp_options_free(options);
    return is_clean ? 0 : 1;
}

/* Scenario k sets the lower side of row 0 to k. Column 0 is the first stage. */
static proxilp_model *with_scenarios(proxilp_model *model, const int *stage, int count) {
    expect_success(proxilp_model_set_stages(model, stage, NULL));
    for (int k = 0, set; k < count; k++) {
        expect_success(proxilp_model_add_change_set(model, &set));
        expect_success(proxilp_model_add_change(model, PROXILP_CHANGE_ROW_LOWER, 0, 0, k));
        expect_success(proxilp_model_add_node(model, 0, NULL, 1, 1, &set, NULL));
    }
    expect_success(proxilp_model_finish(model));
    proxilp_model_normalize_probabilities(model);
    return model;
}

/* Buy at 1 before the demand is known, or up to `most` at 3 after it. Scenario k has the demand k. */
static proxilp_model *shop(double most) {
    proxilp_model *model = proxilp_model_new(NULL);
    expect_success(proxilp_model_add_columns(model, 2, (double[]){1, 3}, NULL, (double[]){1e4, most}, NULL));
    expect_success(proxilp_model_add_rows(model, 1, NULL, NULL));
    expect_success(proxilp_model_add_entries(model, 2, (int[]){0, 0}, (int[]){0, 1}, (double[]){1, 1}));
    return with_scenarios(model, (int[]){0, 1}, SCENARIOS);
}

/* Each scenario is a market split program, which takes hours. */
static proxilp_model *endless(void) {
    proxilp_model *model = proxilp_model_new(NULL);
    int stage[1 + SPLIT_ITEMS] = {0};
    for (int j = 0; j <= SPLIT_ITEMS; j++) {
        expect_success(proxilp_model_add_columns(model, 1, NULL, NULL, (double[]){1}, NULL));
        stage[j] = j > 0;
    }
    for (int i = 0; i <= SPLIT_ROWS; i++) {
        double side = 25 * SPLIT_ITEMS;
        expect_success(proxilp_model_add_rows(model, 1, &side, i > 0 ? &side : NULL));
        for (int j = 1; j <= SPLIT_ITEMS; j++) {
            double weight = (double)(random_at((uint64_t)i, (uint64_t)j) % 100);
            expect_success(proxilp_model_add_entries(model, 1, &i, &j, &weight));
        }
    }
    return with_scenarios(model, stage, 4 * RANKS * THREADS);
}

static void each_scenario_gets_its_own_price(void **state) {
    (void)state;
    proxilp_model *model = shop(490);
    proxilp_result *result;
    expect_success(proxilp_options_set_number(options, "scenario_costs", 1));
    expect_success(proxilp_evaluate(model, (double[]){100}, options, control, &result));
    assert_true(parcels >= RANKS - 1);
    for (int k = 0; k < SCENARIOS; k++) {
        double probability, cost;
        assert_non_null(proxilp_report_scenario(proxilp_result_report(result), k, &probability, &cost));
        assert_true(k > 590 ? isnan(cost) : cost == 100 + 3 * fmax(0, k - 100));
    }
    proxilp_result_free(result);
    proxilp_model_free(model);
}

static void a_cancel_recalls_the_parcels(void **state) {
    (void)state;
    proxilp_model *model = endless();
    proxilp_result *result;
    cancels_at_parcel = true;
    expect_success(proxilp_evaluate(model, (double[]){0}, options, control, &result));
    assert_int_equal(parcels, 1);
    assert_int_equal(proxilp_result_stopped_by(result), PROXILP_STOPPED_BY_CANCEL);
    proxilp_result_free(result);
    proxilp_model_free(model);
}

typedef struct {
    proxilp_model *model;
    int draws_left;
} forecast;

static proxilp_error *draw(void *context, int size, uint64_t seed, proxilp_model **sample) {
    forecast *f = context;
    if (f->draws_left-- == 0)
        return proxilp_error_new(PROXILP_ERROR_IO, "the forecast is gone");
    return proxilp_model_sample(f->model, size, seed, sample);
}

static proxilp_result *solved_sample(proxilp_control *with, int draws) {
    forecast f = {shop(INFINITY), 1 + draws};
    proxilp_model *sample;
    proxilp_result *result;
    expect_success(proxilp_options_set(options, "sample", "20"));
    expect_success(draw(&f, 20, 1, &sample));
    expect_success(proxilp_solve_sample(sample, draw, &f, options, with, &result));
    proxilp_model_free(sample);
    proxilp_model_free(f.model);
    return result;
}

static void the_interval_is_that_of_one_process(void **state) {
    (void)state;
    proxilp_result *alone = solved_sample(NULL, 100), *spread = solved_sample(control, 100);
    for (proxilp_interval_part part = 0; part <= PROXILP_INTERVAL_FAILING; part++)
        expect_near(proxilp_interval_get(proxilp_result_interval(spread), part),
                    proxilp_interval_get(proxilp_result_interval(alone), part));
    assert_true(parcels > 0);
    proxilp_result_free(alone);
    proxilp_result_free(spread);
}

/* The batches take 20 draws, and the first parcel of samples two. */
static void an_error_while_dealing_leaves_no_parcel_behind(void **state) {
    (void)state;
    proxilp_result *result = solved_sample(control, 23);
    assert_int_equal(proxilp_result_status(result), PROXILP_OPTIMAL);
    const char *last = proxilp_result_warning(result, proxilp_result_warning_count(result) - 1);
    assert_non_null(strstr(last, "the forecast is gone"));
    proxilp_result_free(result);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(each_scenario_gets_its_own_price, start_ranks, end_ranks),
        cmocka_unit_test_setup_teardown(a_cancel_recalls_the_parcels, start_ranks, end_ranks),
        cmocka_unit_test_setup_teardown(the_interval_is_that_of_one_process, start_ranks, end_ranks),
        cmocka_unit_test_setup_teardown(an_error_while_dealing_leaves_no_parcel_behind, start_ranks,
                                        end_ranks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
