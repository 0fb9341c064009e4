#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "proxilp.h"

enum { SIZE = 200 };

static const char core[] = "ROWS\n N c\n G a\n G b\n G d\nCOLUMNS\n x c 1 a 1\n y c 2 b 1\n z d 1\n"
                           "RHS\n R b 10 d 20\nENDATA\n";
static const char two_periods[] = "TIME\nPERIODS\n x a T1\n y b T2\nENDATA\n";

/* The right-hand sides of each scenario. */
typedef struct {
    double b[SIZE], d[SIZE];
    int warnings;
} draws;

static proxilp_error *read_sample(const char *time, const char *lines, uint64_t seed, proxilp_model **model) {
    char stoch[20000];
    snprintf(stoch, sizeof stoch, "STOCH\n%sENDATA\n", lines);
    const char *files[] = {core, time, stoch};
    proxilp_text *texts[3];
    for (int k = 0; k < 3; k++)
        assert_null(proxilp_text_decode("f", files[k], strlen(files[k]), NULL, &texts[k]));
    proxilp_limits *limits = proxilp_limits_new();
    proxilp_limits_set(limits, PROXILP_LIMIT_SCENARIOS, SIZE);
    proxilp_error *error = proxilp_read_sample(3, texts, limits, SIZE, seed, model);
    proxilp_limits_free(limits);
    for (int k = 0; k < 3; k++)
        proxilp_text_free(texts[k]);
    return error;
}

static draws draw(const char *lines, uint64_t seed) {
    proxilp_model *model = NULL;
    assert_null(read_sample(two_periods, lines, seed, &model));
    assert_int_equal(proxilp_model_scenarios(model), SIZE);
    draws drawn = {.warnings = proxilp_model_warning_count(model)};
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    for (int k = 0; k < SIZE; k++) {
        const int *columns;
        const double *values;
        double upper, cost;
        proxilp_row_reader_get(reader, 1 + 2 * k, &columns, &values, &drawn.b[k], &upper);
        proxilp_row_reader_get(reader, 2 + 2 * k, &columns, &values, &drawn.d[k], &upper);
        proxilp_model_get_columns(model, 1 + 2 * k, 1, &cost, NULL, NULL, NULL);
        assert_true(fabs(cost - 2.0 / SIZE) < 1e-15);
    }
    proxilp_row_reader_free(reader);
    proxilp_model_free(model);
    return drawn;
}

static int count(const double *values, double value) {
    int found = 0;
    for (int k = 0; k < SIZE; k++)
        found += values[k] == value;
    return found;
}

static void each_outcome_gets_its_share(void **state) {
    (void)state;
    draws drawn = draw("INDEP DISCRETE\n R b 9 0\n R b 1 .25\n R b 2 .7\n R b 3 .05\n R b 4 0\n", 1);
    assert_true(count(drawn.b, 1) == 50 && count(drawn.b, 2) == 140 && count(drawn.b, 3) == 10);
    assert_true(count(drawn.d, 20) == SIZE && drawn.warnings == 0);
    drawn = draw("INDEP DISCRETE\n R b 1 1\n R b 2 3\n", 1);
    assert_true(count(drawn.b, 1) == 50 && drawn.warnings == 1);
}

static void a_block_or_scenario_is_drawn_whole(void **state) {
    (void)state;
    const char *files[] = {"BLOCKS\n BL k T2 .4\n R b 1 d 5\n BL k T2 .1\n R b 2\n BL k T2 .5\n R b 3 d 6\n",
                           "SCENARIOS\n SC A ROOT .4 T2\n R b 1 d 5\n SC B A .1 T2\n R b 2\n"
                           " SC C ROOT .5 T2\n R b 3 d 6\n"};
    for (int file = 0; file < 2; file++) {
        draws drawn = draw(files[file], 2);
        assert_true(count(drawn.b, 1) == 80 && count(drawn.b, 2) == 20);
        for (int k = 0; k < SIZE; k++)
            assert_true(drawn.d[k] == (drawn.b[k] == 3 ? 6 : 5));
    }
}

static void only_the_sample_must_keep_to_the_limits(void **state) {
    (void)state;
    char lines[19000] = "SCENARIOS\n";
    for (int k = 0; k < 2 * SIZE; k++)
        snprintf(lines + strlen(lines), sizeof lines - strlen(lines), " SC s%d ROOT .0025 T2\n R b %d\n", k,
                 k);
    draws drawn = draw(lines, 3);
    for (int k = 0; k < SIZE; k++)
        assert_int_equal(count(drawn.b, 2 * k) + count(drawn.b, 2 * k + 1), 1);
}

/* Each slice of the distribution function holds one value. */
static void check_slices(const double *values, double distribution(double)) {
    double slices[SIZE];
    for (int k = 0; k < SIZE; k++)
        slices[k] = floor(SIZE * distribution(values[k]));
    for (int k = 0; k < SIZE; k++)
        assert_int_equal(count(slices, k), 1);
}

static double uniform_from_8_to_13(double x) {
    return (x - 8) / 5;
}

static double normal_with_mean_5_and_variance_4(double x) {
    return erfc(-(x - 5) / 2 / sqrt(2)) / 2;
}

static double twenty_times_its_exponential(double x) {
    return normal_with_mean_5_and_variance_4(log(x / 20));
}

static void continuous_entries_fill_every_slice(void **state) {
    (void)state;
    draws drawn = draw("INDEP UNIFORM ADD\n R b -2 T2 3\nINDEP NORMAL\n R d 5 4\n", 4);
    check_slices(drawn.b, uniform_from_8_to_13);
    check_slices(drawn.d, normal_with_mean_5_and_variance_4);
    drawn = draw("INDEP LOGNORM MULTIPLY\n R d 5 4\nINDEP UNIFORM\n R b -3 -3\n", 4);
    check_slices(drawn.d, twenty_times_its_exponential);
    assert_int_equal(count(drawn.b, -3), SIZE);
}

static void entries_are_independent_and_follow_the_seed(void **state) {
    (void)state;
    const char *lines = "INDEP NORMAL\n R b 0 1\n R d 0 1\n";
    draws first = draw(lines, 0), again = draw(lines, 0), other = draw(lines, 1);
    assert_memory_equal(first.b, again.b, sizeof first.b);
    double within = 0, between = 0;
    for (int k = 0; k < SIZE; k++) {
        within += first.b[k] * first.d[k] / SIZE;
        between += first.b[k] * other.b[k] / SIZE;
    }
    assert_true(fabs(within) < 4 / sqrt(SIZE) && fabs(between) < 4 / sqrt(SIZE));
}

static void refuse(const char *time, const char *lines, const char *part) {
    proxilp_model *model = NULL;
    proxilp_error *error = read_sample(time, lines, 0, &model);
    if (!strstr(proxilp_error_message(error), part))
        fail_msg("\"%s\" is not in \"%s\"", part, proxilp_error_message(error));
    proxilp_error_free(error);
}

static void what_cannot_be_sampled_is_refused(void **state) {
    (void)state;
    refuse("TIME\nPERIODS\n x a T1\n y b T2\n z d T3\nENDATA\n", "",
           "sample needs two periods, and there are 3");
    refuse(two_periods, "INDEP NORMAL\n R b 1 -1\n", "line 3: the variance is negative");
    refuse(two_periods, "INDEP UNIFORM\n R b 2 1\n", "line 3: the upper end of the interval is below");
    refuse(two_periods, "INDEP NORMAL\n R b 1 1\n R b 2 1\n",
           "line 4: the right-hand side of 'b' is given two");
    refuse(two_periods, "INDEP NORMAL\n R a 1 1\n",
           "line 3: the right-hand side of 'a' is in the first period");
    refuse(two_periods, "INDEP LOGNORM\n R b 100 1\n",
           "line 3: the right-hand side of 'b' has a draw so large");
    refuse(two_periods, "INDEP DISCRETE\n R b 1 0\n", "line 3: the probabilities are all 0");
    refuse(two_periods, "INDEP GAMMA\n R b 1 1\n", "other than NORMAL, UNIFORM and LOGNORM ('GAMMA')");
    refuse(two_periods, "BLOCKS NORMAL\n", "outside INDEP");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_outcome_gets_its_share),
        cmocka_unit_test(a_block_or_scenario_is_drawn_whole),
        cmocka_unit_test(only_the_sample_must_keep_to_the_limits),
        cmocka_unit_test(continuous_entries_fill_every_slice),
        cmocka_unit_test(entries_are_independent_and_follow_the_seed),
        cmocka_unit_test(what_cannot_be_sampled_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
