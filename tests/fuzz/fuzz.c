#include "tests/fuzz/fuzz.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

void fuzz_require(bool holds, const char *promise) {
    if (holds)
        return;
    (void)fprintf(stderr, "broken promise: %s\n", promise);
    abort();
}

proxilp_limits *fuzz_limits(void) {
    proxilp_limits *limits = proxilp_limits_new();
    fuzz_require(limits != NULL, "there is memory");
    proxilp_limits_set(limits, PROXILP_LIMIT_ROWS, 200);
    proxilp_limits_set(limits, PROXILP_LIMIT_COLUMNS, 200);
    proxilp_limits_set(limits, PROXILP_LIMIT_NONZEROS, 1000);
    proxilp_limits_set(limits, PROXILP_LIMIT_SCENARIOS, 50);
    proxilp_limits_set(limits, PROXILP_LIMIT_TEXT_BYTES, 100000);
    return limits;
}

void fuzz_check_refusal(proxilp_error *error) {
    proxilp_code code = proxilp_error_code(error);
    fuzz_require(code != PROXILP_ERROR_NO_MEMORY && code != PROXILP_ERROR_MISUSE,
                 proxilp_error_message(error));
    fuzz_require(*proxilp_error_message(error) != '\0', "a refusal says why");
    proxilp_error_free(error);
}

static void check_rows(const proxilp_model *model) {
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    int64_t nonzeros = 0;
    for (int row = 0; row < proxilp_model_rows(model); row++) {
        const int *columns = NULL;
        const double *values = NULL;
        double lower = 0, upper = 0;
        int count = proxilp_row_reader_get(reader, row, &columns, &values, &lower, &upper);
        fuzz_require(lower < INFINITY && upper > -INFINITY, "a row's sides are numbers");
        for (int k = 0; k < count; k++) {
            fuzz_require(columns[k] > (k ? columns[k - 1] : -1), "columns rise");
            fuzz_require(columns[k] < proxilp_model_columns(model), "columns exist");
            fuzz_require(isfinite(values[k]) && values[k] != 0, "entries are finite and not zero");
        }
        nonzeros += count;
    }
    fuzz_require(nonzeros == proxilp_model_nonzeros(model), "the nonzeros are counted right");
    proxilp_row_reader_free(reader);
}

static void check_same_columns(const proxilp_model *model, const proxilp_model *copy) {
    fuzz_require(proxilp_model_sense(model) == proxilp_model_sense(copy), "the sense comes back");
    fuzz_require(proxilp_model_columns(copy) >= proxilp_model_columns(model), "every column comes back");
    for (int column = 0; column < proxilp_model_columns(model); column++) {
        double cost[2], lower[2], upper[2];
        bool integer[2];
        for (int k = 0; k < 2; k++)
            proxilp_model_get_columns(k ? copy : model, column, 1, &cost[k], &lower[k], &upper[k],
                                      &integer[k]);
        fuzz_require(cost[0] == cost[1] && integer[0] == integer[1], "costs and integrality come back");
        fuzz_require((integer[0] ? ceil(lower[0]) : lower[0]) == lower[1], "lower bounds come back");
        fuzz_require((integer[0] ? floor(upper[0]) : upper[0]) == upper[1], "upper bounds come back");
    }
}

static void check_round_trip(const proxilp_model *model,
                             proxilp_error *write(const proxilp_model *, FILE *)) {
    char *data = NULL;
    size_t size = 0;
    FILE *file = open_memstream(&data, &size);
    proxilp_error *error = write(model, file);
    fuzz_require(fclose(file) == 0, "the copy is written");
    proxilp_text *text = NULL;
    proxilp_model *copy = NULL;
    if (!error)
        error = proxilp_text_decode("copy", data, size, NULL, &text);
    if (!error)
        error = proxilp_read(1, &text, NULL, &copy);
    if (!error)
        check_same_columns(model, copy);
    else /* A model may hold a cost or a coefficient of 1e20, which a file may not. */
        fuzz_require(strstr(proxilp_error_message(error), "counts as infinite"),
                     proxilp_error_message(error));
    proxilp_error_free(error);
    proxilp_model_free(copy);
    proxilp_text_free(text);
    free(data);
}

void fuzz_check_model(const proxilp_model *model) {
    check_rows(model);
    check_round_trip(model, proxilp_write_mps);
    check_round_trip(model, proxilp_write_lp);
}

static void read_sample(proxilp_text *const *texts, const proxilp_limits *limits, uint64_t seed) {
    enum { SIZE = 3 };
    proxilp_model *model = NULL;
    proxilp_error *error = proxilp_read_sample(FUZZ_MOST_FILES, texts, limits, SIZE, seed, &model);
    if (error) {
        fuzz_check_refusal(error);
        return;
    }
    fuzz_require(proxilp_model_scenarios(model) == SIZE, "a sample has its size");
    check_rows(model);
    proxilp_model_free(model);
}

void fuzz_read(const uint8_t *data, size_t size, int most_files, proxilp_format format) {
    static const char *const names[FUZZ_MOST_FILES] = {"file", "file.col", "file.row"};
    proxilp_limits *limits = fuzz_limits();
    proxilp_text *texts[FUZZ_MOST_FILES] = {0};
    void *copies[FUZZ_MOST_FILES] = {0}; /* each file on its own, so that reading past its end shows */
    proxilp_error *error = NULL;
    int count = 0;
    for (size_t at = 0; !error && at < size; count++) {
        const uint8_t *cut = count + 1 < most_files ? memchr(data + at, '\f', size - at) : NULL;
        size_t length = cut ? (size_t)(cut - data) + 1 - at : size - at;
        copies[count] = malloc(length);
        fuzz_require(copies[count] != NULL, "there is memory");
        memcpy(copies[count], data + at, length);
        error =
            proxilp_text_decode(names[count], copies[count], length - (cut != NULL), limits, &texts[count]);
        at += length;
    }
    proxilp_model *model = NULL;
    if (!error && count && proxilp_text_format(texts[0]) == format)
        error = proxilp_read(count, texts, limits, &model);
    if (count == FUZZ_MOST_FILES && texts[count - 1] && format == PROXILP_FORMAT_MPS)
        read_sample(texts, limits, size);
    for (int k = 0; k < count; k++) {
        proxilp_text_free(texts[k]);
        free(copies[k]);
    }
    if (error)
        fuzz_check_refusal(error);
    if (model)
        fuzz_check_model(model);
    proxilp_model_free(model);
    proxilp_limits_free(limits);
}
