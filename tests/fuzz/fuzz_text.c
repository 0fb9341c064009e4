/* Decoding, telling the formats apart, and numbers. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/fuzz.h"

static void check_number(const char *start, const char *end) {
    const char *cursor = start;
    double value = 0, back = 0;
    if (proxilp_parse_number(&cursor, end, &value) != PROXILP_OK)
        return;
    char *digits = strndup(start, (size_t)(cursor - start));
    fuzz_require(digits && strtod(digits, NULL) == value, "a number is read as strtod reads it");
    free(digits);
    if (!isfinite(value))
        return;
    char text[PROXILP_NUMBER_SIZE];
    int length = proxilp_format_number(value, text);
    cursor = text;
    fuzz_require(proxilp_parse_number(&cursor, text + length, &back) == PROXILP_OK && back == value,
                 "a written number reads back");
}

static void check_text(const proxilp_text *text) {
    const char *data = proxilp_text_data(text);
    size_t size = proxilp_text_size(text);
    fuzz_require(!memchr(data, 0, size), "a text holds no zero byte");
    proxilp_text *again = NULL;
    proxilp_error *error = proxilp_text_decode("again", data, size, NULL, &again);
    fuzz_require(error || proxilp_text_size(again) == size,
                 "a text is UTF-8, so decoding it again adds nothing");
    fuzz_require(error || proxilp_text_format(again) == proxilp_text_format(text), "its format stays");
    proxilp_error_free(error);
    proxilp_text_free(again);
    check_number(data, data + size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    proxilp_limits *limits = fuzz_limits();
    proxilp_text *text = NULL;
    proxilp_error *error = proxilp_text_decode("file", data, size, limits, &text);
    if (error)
        fuzz_check_refusal(error);
    else
        check_text(text);
    proxilp_text_free(text);
    proxilp_limits_free(limits);
    return 0;
}
