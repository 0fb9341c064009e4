#include "core/formats/number_text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/base/tolerance.h"

__extension__ typedef unsigned __int128 wide;

enum {
    SHORT_DIGITS = 19,    /* fit 64 bits */
    EXACT_POWER = 22,     /* the last power of ten that a double holds */
    DECIDING_DIGITS = 780 /* later digits only break a tie between two doubles */
};

/* digits * 10^exponent, where the digits are those of `first` .. `last`, a point aside. */
typedef struct {
    const char *first, *last;
    uint64_t digits; /* valid when count <= SHORT_DIGITS */
    int64_t count, exponent;
} decimal;

static const double powers[EXACT_POWER + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                               1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                               1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static bool is_digit(char c) {
    return (unsigned)(c - '0') < 10;
}

static const char *scan_digits(const char *p, const char *end, decimal *number) {
    uint64_t digits = number->digits;
    const char *start = p;
    for (; p < end && is_digit(*p); p++)
        digits = digits * 10 + (uint64_t)(*p - '0');
    number->digits = digits;
    number->count += p - start;
    return p;
}

/* `p` is at the letter, and stays there when no digits follow it. */
static const char *scan_exponent(const char *p, const char *end, decimal *number) {
    const char *q = p + 1;
    bool negative = q < end && *q == '-';
    q += q < end && (*q == '-' || *q == '+');
    if (q == end || !is_digit(*q))
        return p;
    int64_t exponent = 0;
    for (; q < end && is_digit(*q); q++)
        if (exponent < INT64_MAX / 100)
            exponent = exponent * 10 + (*q - '0');
    number->exponent += negative ? -exponent : exponent;
    return q;
}

/* digits / 10^places. The quotient has ten bits to spare, and the last records a remainder. */
static double divide_exactly(uint64_t digits, int places) {
    uint64_t divisor = (uint64_t)powers[places];
    int up = __builtin_clzll(digits), down = __builtin_clzll(divisor);
    wide dividend = (wide)(digits << up) << 63;
    divisor <<= down;
    uint64_t quotient = (uint64_t)(dividend / divisor);
    return ldexp((double)(quotient | ((wide)quotient * divisor != dividend)), down - up - 63);
}

/* Whether the number, which is under 1e20, is an integer other than `value`. */
static bool is_other_integer(const char *digits, int count, int64_t exponent, double value) {
    for (; exponent < 0 && digits[count - 1] == '0'; exponent++)
        count--;
    if (exponent < 0)
        return false;
    wide whole = 0;
    for (int k = 0; k < count + exponent; k++)
        whole = whole * 10 + (wide)(k < count ? digits[k] - '0' : 0);
    return whole != (wide)value && whole < (wide)NO_BOUND_FROM;
}

/* strtod gets the digits without their point, so that the locale plays no part. */
static proxilp_code convert_slowly(const decimal *number, double *value) {
    char text[DECIDING_DIGITS + 32];
    int count = 0;
    int64_t exponent = number->exponent;
    for (const char *p = number->first; p < number->last; p++) {
        if (*p == '.' || (count == 0 && *p == '0'))
            continue;
        if (count < DECIDING_DIGITS) {
            text[count++] = *p;
            continue;
        }
        exponent++;
        if (*p != '0')
            text[count - 1] = '1';
    }
    (void)snprintf(text + count, sizeof text - (size_t)count, "e%lld", (long long)exponent);
    *value = count ? strtod(text, NULL) : 0;
    bool at_risk = count && *value >= EXACT_INTEGER_LIMIT && *value <= NO_BOUND_FROM;
    return at_risk && is_other_integer(text, count, exponent, *value) ? PROXILP_ERROR_INEXACT_NUMBER
                                                                      : PROXILP_OK;
}

static proxilp_code convert(const decimal *number, double *value) {
    if (number->count > SHORT_DIGITS || llabs(number->exponent) > EXACT_POWER)
        return convert_slowly(number, value);
    int exponent = (int)number->exponent;
    /* One operation on two exact doubles rounds correctly. */
    if (number->digits <= (uint64_t)EXACT_INTEGER_LIMIT)
        *value = exponent < 0 ? (double)number->digits / powers[-exponent]
                              : (double)number->digits * powers[exponent];
    else if (exponent < 0 && exponent >= -SHORT_DIGITS)
        *value = divide_exactly(number->digits, -exponent);
    else
        return convert_slowly(number, value);
    return *value < EXACT_INTEGER_LIMIT ? PROXILP_OK : convert_slowly(number, value);
}

static proxilp_code parse(const char **cursor, const char *end, bool fortran, double *value) {
    const char *p = *cursor;
    bool negative = p < end && *p == '-';
    p += p < end && (*p == '-' || *p == '+');
    decimal number = {.first = p};
    p = scan_digits(p, end, &number);
    if (p < end && *p == '.') {
        const char *fraction = p + 1;
        p = scan_digits(fraction, end, &number);
        number.exponent = fraction - p;
    }
    if (number.count == 0)
        return PROXILP_ERROR_SYNTAX;
    number.last = p;
    if (p < end && (*p == 'e' || *p == 'E' || (fortran && (*p == 'd' || *p == 'D'))))
        p = scan_exponent(p, end, &number);
    *cursor = p;
    proxilp_code code = convert(&number, value);
    if (negative)
        *value = -*value;
    return code;
}

proxilp_code proxilp_parse_number(const char **cursor, const char *end, double *value) {
    return parse(cursor, end, false, value);
}

/* Most numbers in most files are short integers. */
static bool read_short_integer(const char *word, size_t length, double *value) {
    bool negative = length > 1 && *word == '-';
    int whole = 0;
    if (length == 0 || length > 9)
        return false;
    for (size_t k = negative; k < length; k++) {
        if (!is_digit(word[k]))
            return false;
        whole = 10 * whole + (word[k] - '0');
    }
    *value = negative ? -whole : whole;
    return true;
}

proxilp_code number_from_word(const char *word, size_t length, double *value) {
    if (read_short_integer(word, length, value))
        return PROXILP_OK;
    const char *cursor = word;
    proxilp_code code = parse(&cursor, word + length, true, value);
    if (length == 0 || cursor != word)
        return cursor == word + length ? code : PROXILP_ERROR_SYNTAX;
    size_t sign = *word == '-' || *word == '+', letters = length - sign;
    if ((letters != 3 && letters != 8) || strncasecmp(word + sign, "infinity", letters) != 0)
        return PROXILP_ERROR_SYNTAX;
    *value = *word == '-' ? -INFINITY : INFINITY;
    return PROXILP_OK;
}

static bool could_round_integers(double a, double b, double result) {
    return fabs(result) >= EXACT_INTEGER_LIMIT && fabs(result) < NO_BOUND_FROM && a == floor(a) &&
           b == floor(b);
}

bool number_add(double a, double b, double *sum) {
    *sum = a + b;
    return !could_round_integers(a, b, *sum) || (*sum - a == b && *sum - b == a);
}

bool number_multiply(double a, double b, double *product) {
    *product = a * b;
    return !could_round_integers(a, b, *product) || fma(a, b, -*product) == 0;
}

static int format_integer(double value, char *text) {
    if (fabs(value) >= 1e19)
        return snprintf(text, PROXILP_NUMBER_SIZE, "%.0f", value);
    char digits[PROXILP_NUMBER_SIZE];
    int count = 0, length = 0;
    for (uint64_t rest = (uint64_t)fabs(value); rest || !count; rest /= 10)
        digits[count++] = (char)('0' + rest % 10);
    if (value < 0)
        text[length++] = '-';
    while (count)
        text[length++] = digits[--count];
    text[length] = '\0';
    return length;
}

/* The locale's decimal point, of however many bytes, becomes a full stop. */
static int format_digits(double value, int digits, char *text) {
    char local[2 * PROXILP_NUMBER_SIZE];
    (void)snprintf(local, sizeof local, "%.*g", digits, value);
    int length = 0;
    for (const char *p = local; *p; p++) {
        if (is_digit(*p) || *p == '-' || *p == '+' || *p == 'e')
            text[length++] = *p;
        else if (length == 0 || text[length - 1] != '.')
            text[length++] = '.';
    }
    text[length] = '\0';
    return length;
}

int proxilp_format_number(double value, char text[PROXILP_NUMBER_SIZE]) {
    if (value == floor(value) && fabs(value) < NO_BOUND_FROM)
        return format_integer(value, text);
    /* %g drops trailing zeros, so 15 digits stand for every shorter form of a normal number. */
    for (int digits = isnormal(value) ? 15 : 1; digits < 17; digits++) {
        int length = format_digits(value, digits, text);
        const char *cursor = text;
        double back = 0;
        if (proxilp_parse_number(&cursor, text + length, &back) == PROXILP_OK && back == value)
            return length;
    }
    return format_digits(value, 17, text);
}
