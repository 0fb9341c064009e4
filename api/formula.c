#include "api/formula.h"

#include <float.h>
#include <math.h>
#include <string.h>

static const formula unchanged = {.factor = 1, .divisor = 1};

static const char *skip_spaces(const char *text) {
    return text + strspn(text, " ");
}

/* Moves past the number and the spaces around it, or stays. */
static bool take_number(const char **text, double *number) {
    const char *cursor = skip_spaces(*text);
    if (proxilp_parse_number(&cursor, cursor + strlen(cursor), number) != PROXILP_OK || !isfinite(*number))
        return false;
    *text = skip_spaces(cursor);
    return true;
}

/* Reads "[constant +|-] [-] [factor *]", and returns what follows. */
static const char *read_front(const char *text, formula *found) {
    double number;
    const char *ahead = text = skip_spaces(text);
    if (take_number(&ahead, &number) && (*ahead == '+' || *ahead == '-')) {
        found->constant = number;
        text = ahead;
    }
    if (*text == '+' || *text == '-') {
        found->factor = *text == '-' ? -1 : 1;
        text = skip_spaces(text + 1);
    }
    ahead = text;
    if (take_number(&ahead, &number) && *ahead == '*') {
        found->factor *= number;
        text = skip_spaces(ahead + 1);
    }
    return text;
}

/* Whether the text is all "[* factor] [/ divisor] [+|- constant]". */
static bool read_back(const char *text, formula *found) {
    double factor = 1, constant = 0;
    text = skip_spaces(text);
    if (*text == '*' && (text++, !take_number(&text, &factor)))
        return false;
    if (*text == '/' && (text++, !take_number(&text, &found->divisor) || found->divisor == 0))
        return false;
    bool subtracts = *text == '-';
    if ((*text == '+' || subtracts) && (text++, !take_number(&text, &constant)))
        return false;
    found->factor *= factor;
    found->constant += subtracts ? -constant : constant;
    return !*text;
}

static bool is_word(const char *name) {
    return *name && !strchr("0123456789.+-", *name);
}

static bool passes(name_test test, const char *name) {
    return test.function(test.context, name);
}

static bool read_formula(const char *text, name_test is_given, formula *best, char name[PROXILP_NAME_SIZE]) {
    formula front = unchanged;
    const char *rest = read_front(text, &front);
    bool has_reading = false;
    for (size_t length = 1; length <= strlen(rest); length++) {
        formula found = front;
        if (rest[length - 1] == ' ' || !read_back(rest + length, &found))
            continue;
        char candidate[PROXILP_NAME_SIZE];
        snprintf(candidate, sizeof candidate, "%.*s", (int)length, rest);
        if (passes(is_given, candidate) || (!has_reading && is_word(candidate))) {
            has_reading = true;
            *best = found;
            memcpy(name, candidate, length + 1);
        }
    }
    return has_reading;
}

bool formula_parse(const char *text, name_test is_given, formula *formula, char name[PROXILP_NAME_SIZE]) {
    *formula = unchanged;
    const char *after = text, *plain = text + (*text == '-');
    double number;
    if (take_number(&after, &number) && !*after)
        return false;
    if (is_word(plain) && (!strpbrk(plain, "+-*/ ") || passes(is_given, plain)))
        formula->factor = plain == text ? 1 : -1;
    else if (passes(is_given, text))
        plain = text;
    else
        return read_formula(text, is_given, formula, name);
    memcpy(name, plain, strlen(plain) + 1);
    return true;
}

/* In doubles 0.07 * 100 is a little over 7, which would cost a model its exactness. */
static double without_rounding_noise(double value, double magnitude) {
    double scale = pow(10, 12 - ceil(log10(magnitude)));
    double decimal = scale >= 1 && scale <= 1e22 ? round(value * scale) / scale : value;
    return fabs(decimal - value) <= 2 * DBL_EPSILON * magnitude ? decimal : value;
}

proxilp_error *formula_apply(formula formula, double value, double *result) {
    if (isinf(value) || (fabs(formula.factor) == 1 && formula.divisor == 1 && formula.constant == 0)) {
        *result = formula.factor < 0 ? -value : value;
        return NULL;
    }
    long double term = (long double)formula.factor * value / formula.divisor, sum = term + formula.constant;
    *result = without_rounding_noise((double)sum, fmax((double)fabsl(term), fabs(formula.constant)));
    if (!isfinite(*result))
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "a formula with the value %g overflows", value);
    if (fabsl(sum) > 0x1p53L && fabsl(sum) < 1e20L && sum == floorl(sum) && sum != *result)
        return proxilp_error_new(
            PROXILP_ERROR_INEXACT_NUMBER,
            "a formula gives the integer %.0Lf, which is past 2^53 and would have to be rounded", sum);
    return NULL;
}
