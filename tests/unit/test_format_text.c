#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include <cmocka.h>

#include "tests/support/file_sample.h"

static proxilp_code parse(const char *text, double *value) {
    return proxilp_parse_number(&text, text + strlen(text), value);
}

static uint64_t next_random(uint64_t *seed) {
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return *seed ^ *seed >> 29;
}

static void numbers_round_as_strtod_does(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (int round = 0; round < 200000; round++) {
        char text[64];
        int digits = 1 + (int)(next_random(&seed) % 24), point = (int)(next_random(&seed) % 12), length = 0;
        for (int k = 0; k < digits; k++) {
            if (k == point)
                text[length++] = '.';
            text[length++] = (char)('0' + next_random(&seed) % 10);
        }
        snprintf(text + length, 16, "e%d", round % 2 ? 0 : (int)(next_random(&seed) % 60) - 55);
        double value = NAN;
        if (parse(text, &value) == PROXILP_ERROR_INEXACT_NUMBER)
            assert_true(value >= 0x1p53);
        assert_true(value == strtod(text, NULL));
    }
}

static void a_digit_far_out_breaks_a_tie(void **state) {
    (void)state;
    char text[1100];
    double value = 0;
    snprintf(text, sizeof text, "4503599627370496.5%01000d", 0);
    assert_true(parse(text, &value) == PROXILP_OK && value == 4503599627370496);
    snprintf(text, sizeof text, "4503599627370496.5%01000d", 1);
    assert_true(parse(text, &value) == PROXILP_OK && value == 4503599627370497);
}

static void integers_are_never_rounded(void **state) {
    (void)state;
    double value = 0;
    for (const char *const *text = FILES("9007199254740993", "-9007199254740993.00", "9.007199254740993e15",
                                         "9223372036854775807", "99999999999999999999");
         *text; text++)
        assert_int_equal(parse(*text, &value), PROXILP_ERROR_INEXACT_NUMBER);
    for (const char *const *text =
             FILES("9007199254740992", "9007199254740994", "1e19", "1e30", "100000000000000000001");
         *text; text++)
        assert_true(parse(*text, &value) == PROXILP_OK && value == strtod(*text, NULL));
    assert_true(parse("1e99999999999999999999", &value) == PROXILP_OK && value == INFINITY);
    assert_int_equal(parse("-.e1", &value), PROXILP_ERROR_SYNTAX);
}

static void written_numbers_are_short_and_read_back(void **state) {
    (void)state;
    char text[PROXILP_NUMBER_SIZE];
    for (const char *const *known = FILES("0", "-12", "0.1", "0.30000000000000004", "1152921504606846976",
                                          "10000000000000000000", "1e+30", "5e-324");
         *known; known++) {
        proxilp_format_number(strtod(*known, NULL), text);
        assert_string_equal(text, *known);
    }
    uint64_t seed = 2;
    for (int round = 0; round < 20000; round++) {
        double value = ldexp((double)next_random(&seed), (int)(next_random(&seed) % 200) - 150), back = 0;
        int length = proxilp_format_number(value, text);
        assert_int_equal(length, strlen(text));
        assert_true(parse(text, &back) == PROXILP_OK && back == value);
    }
}

/* `expected` is the text, or the message of the refusal. */
static void check_decoding(const void *data, size_t size, const proxilp_limits *limits,
                           const char *expected) {
    proxilp_text *text = NULL;
    proxilp_error *error = proxilp_text_decode("f", data, size, limits, &text);
    char *found = error ? strdup(proxilp_error_message(error))
                        : strndup(proxilp_text_data(text), proxilp_text_size(text));
    assert_string_equal(found, expected);
    free(found);
    proxilp_error_free(error);
    proxilp_text_free(text);
}

#define DECODES(bytes, expected) check_decoding(bytes, sizeof(bytes) - 1, NULL, expected)

static void encodings_become_utf8(void **state) {
    (void)state;
    DECODES("\xEF\xBB\xBFx\xC3\xA9", "xé");
    DECODES("x\xE9\x80", "xé€");
    DECODES("\xFF\xFEx\0\xE9\0\x35\xD8\xD1\xDE", "xé𝛑");
    DECODES("\xFE\xFF\0x\0\xE9", "xé");
    DECODES("x\0y\0", "xy");
    DECODES("\0x\0y", "xy");
    DECODES("\xFF\xFE\0\0x\0\0\0", "x");
    DECODES("\0\0\xFE\xFF\0\0\0x", "x");
    DECODES("x\ry\r\nz", "x\ny\r\nz");
    DECODES("", "");
    assert_files_mention(FILES("min\n \xE9\nend"), NULL, "é 1 [0,inf]; warning: f1 is not UTF-8");
}

static void what_is_not_text_is_named(void **state) {
    (void)state;
    DECODES("\xFF\xFEx\0y", "f: the UTF-16 text is cut short");
    DECODES("\xFF\xFE\n\0\x35\xD8x\0", "f: line 2 is not valid UTF-16");
    DECODES("NAME\0", "f: this is not text: byte 5 is zero");
    DECODES("PK\3\4", "f: this is a zip file; unpack it, or compress with gzip");
}

static size_t gzip(const char *text, unsigned char *out) {
    z_stream stream = {
        .next_in = (Bytef *)text, .avail_in = (uInt)strlen(text), .next_out = out, .avail_out = 100};
    assert_int_equal(deflateInit2(&stream, 6, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY), Z_OK);
    assert_int_equal(deflate(&stream, Z_FINISH), Z_STREAM_END);
    deflateEnd(&stream);
    return stream.total_out;
}

static void gzip_is_undone_within_the_limit(void **state) {
    (void)state;
    unsigned char data[200];
    size_t size = gzip("one ", data);
    size += gzip("two", data + size);
    proxilp_limits *limits = proxilp_limits_new();
    proxilp_limits_set(limits, PROXILP_LIMIT_TEXT_BYTES, 7);
    check_decoding(data, size, limits, "one two");
    check_decoding(data, size - 1, limits, "f: the gzip data is cut short");
    proxilp_limits_set(limits, PROXILP_LIMIT_TEXT_BYTES, 6);
    check_decoding(data, size, limits, "f: 7 bytes of text are more than the limit of 6");
    data[size - 5] ^= 1;
    check_decoding(data, size, NULL, "f: the gzip data is damaged");
    proxilp_limits_free(limits);
}

static void files_that_make_no_model_are_refused(void **state) {
    (void)state;
    assert_files_read_as(FILES(" \n"), "unknown_format: f1: the file is empty");
    assert_files_mention(FILES("\nhello there\n"), NULL, "line 2: 'hello there' does not start a JSON, MPS");
    assert_files_mention(FILES("NAME\nROWS", "NAME\nPERIODS"), NULL, "the STOCH file is missing");
    assert_files_mention(FILES("NAME\nINDEP DISCRETE"), NULL, "the core file is missing");
    assert_files_mention(FILES("ROWS", "* note\nNAME x"), NULL, "f1 and f2 are of one kind");
    assert_files_mention(FILES("ROWS", "min"), NULL, "f1 and f2 are of one kind");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_round_as_strtod_does),
        cmocka_unit_test(a_digit_far_out_breaks_a_tie),
        cmocka_unit_test(integers_are_never_rounded),
        cmocka_unit_test(written_numbers_are_short_and_read_back),
        cmocka_unit_test(encodings_become_utf8),
        cmocka_unit_test(what_is_not_text_is_named),
        cmocka_unit_test(gzip_is_undone_within_the_limit),
        cmocka_unit_test(files_that_make_no_model_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
