#include "api/fields.h"

#include <errno.h>
#include <jansson.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

enum { QUOTED_BYTES = 40, EXACT_DIGITS = 15 };

proxilp_error *field_error(doc_value value, const char *format, ...) {
    char message[PROXILP_NAME_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    return doc_locate(value, proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "%s", message));
}

static int quoted_length(doc_value value) {
    ptrdiff_t length = doc_end(value) - value.at;
    return length < QUOTED_BYTES ? (int)length : QUOTED_BYTES;
}

proxilp_error *field_expected(doc_value value, const char *what) {
    doc_type type = doc_type_of(value);
    if (type == DOC_ABSENT)
        return field_error(value, "expected %s", what);
    if (type == DOC_ARRAY || type == DOC_OBJECT)
        return field_error(value, "expected %s, but found an %s", what,
                           type == DOC_ARRAY ? "array" : "object");
    return field_error(value, "expected %s, but found %.*s", what, quoted_length(value), value.at);
}

proxilp_error *field_unknown(doc_value value, proxilp_code code, const char *what, const char *word,
                             const char *const *known, int count) {
    const char *nearest = proxilp_nearest_word(word, known, count);
    if (nearest)
        return doc_locate(
            value, proxilp_error_new(code, "unknown %s '%s'; did you mean '%s'?", what, word, nearest));
    char list[256] = "";
    for (int k = 0; k < count && code == PROXILP_ERROR_UNKNOWN_KEY; k++)
        snprintf(list + strlen(list), sizeof list - strlen(list), "%s%s", k ? ", " : "; known here are ",
                 known[k]);
    return doc_locate(value, proxilp_error_new(code, "unknown %s '%s'%s", what, word, list));
}

proxilp_error *field_require_type(doc_value value, doc_type type) {
    static const char *const names[] = {[DOC_BOOLEAN] = "true or false",
                                        [DOC_NUMBER] = "a number",
                                        [DOC_STRING] = "a string",
                                        [DOC_ARRAY] = "an array",
                                        [DOC_OBJECT] = "an object"};
    return doc_type_of(value) == type ? NULL : field_expected(value, names[type]);
}

proxilp_error *field_require_length(doc_value array, int count, const char *unit) {
    proxilp_error *error = field_require_type(array, DOC_ARRAY);
    if (error || doc_count(array) == count)
        return error;
    return field_error(array, "has %d values, but needs %d, one for each %s", doc_count(array), count, unit);
}

static proxilp_error *unescape(doc_value value, size_t length, char text[PROXILP_NAME_SIZE]) {
    json_error_t failure;
    json_t *string = json_loadb(value.at, length + 2, JSON_DECODE_ANY, &failure);
    if (!string && json_error_code(&failure) == json_error_null_character)
        return field_error(value, "a string may not hold a null character");
    bool fits = string && json_string_length(string) < PROXILP_NAME_SIZE;
    if (fits)
        memcpy(text, json_string_value(string), json_string_length(string) + 1);
    proxilp_error *error =
        fits ? NULL : field_error(value, "%s", string ? "the string is too long" : failure.text);
    json_decref(string);
    return error;
}

proxilp_error *field_string(doc_value value, char text[PROXILP_NAME_SIZE]) {
    proxilp_error *error = field_require_type(value, DOC_STRING);
    if (error)
        return error;
    size_t length = (size_t)(doc_end(value) - value.at) - 2;
    if (length >= PROXILP_NAME_SIZE || memchr(value.at + 1, '\\', length) ||
        memchr(value.at + 1, '\0', length))
        return unescape(value, length, text);
    memcpy(text, value.at + 1, length);
    text[length] = '\0';
    return NULL;
}

proxilp_error *field_members(doc_value object, const char *const *keys, int count, doc_value *members) {
    memset(members, 0, (size_t)count * sizeof *members);
    proxilp_error *error = field_require_type(object, DOC_OBJECT);
    for (doc_value key = doc_first(object); key.at && !error; key = doc_next_key(key)) {
        char word[PROXILP_NAME_SIZE];
        if ((error = field_string(key, word)))
            break;
        int k = 0;
        while (k < count && strcmp(word, keys[k]) != 0)
            k++;
        if (k == count)
            error = field_unknown(key, PROXILP_ERROR_UNKNOWN_KEY, "key", word, keys, count);
        else if (members[k].at)
            error = field_error(key, "the key '%s' is repeated", word);
        else
            members[k] = doc_next(key);
    }
    return error;
}

doc_value field_member(doc_value object, const char *key) {
    size_t length = strlen(key);
    for (doc_value found = doc_first(object); found.at && *object.at == '{'; found = doc_next_key(found))
        if ((size_t)(doc_end(found) - found.at) == length + 2 && memcmp(found.at + 1, key, length) == 0)
            return doc_next(found);
    return (doc_value){0};
}

proxilp_error *field_boolean(doc_value value, bool *truth) {
    double number = doc_type_of(value) == DOC_BOOLEAN ? (double)(*value.at == 't') : NAN;
    if (doc_type_of(value) == DOC_NUMBER)
        proxilp_error_free(field_number(value, FIELD_FINITE, &number));
    *truth = number == 1;
    return number == 0 || number == 1 ? NULL : field_expected(value, "true or false");
}

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool ends_value(char c) {
    return c == ',' || c == ']' || c == '}' || c == ' ' || c == '\n' || c == '\r' || c == '\t';
}

/* Past a plain number, or NULL for anything else. Values stand inside a container, so text follows. */
static inline const char *read_plain(doc_value value, double *number) {
    const char *cursor = value.at, *digits = cursor + (*cursor == '-');
    if (!is_digit(digits[0]) || (digits[0] == '0' && is_digit(digits[1])))
        return NULL;
    /* Most are short integers. */
    const char *digit = digits;
    int64_t whole = 0;
    for (; is_digit(*digit) && digit - digits < EXACT_DIGITS; digit++)
        whole = 10 * whole + (*digit - '0');
    if (*digit == ',') {
        *number = (double)(digits > cursor ? -whole : whole);
        return digit;
    }
    bool read = proxilp_parse_number(&cursor, value.document->end, number) == PROXILP_OK;
    return read && ends_value(*cursor) && isfinite(*number) ? cursor : NULL;
}

static bool spells_infinity(doc_value value) {
    const char *at = value.at, *end = doc_end(value);
    if (*at == '"') {
        at++;
        end--;
    }
    const char *word = at + (*at == '-' || *at == '+'), *cursor = at;
    double number;
    if (end - word == 3 || end - word == 8)
        if (strncasecmp(word, "infinity", (size_t)(end - word)) == 0)
            return true;
    return proxilp_parse_number(&cursor, end, &number) == PROXILP_OK && cursor == end && fabs(number) >= 1e20;
}

static proxilp_error *not_a_number(doc_value value, field_range range) {
    const char *cursor = value.at;
    double number;
    if (doc_type_of(value) != DOC_NUMBER)
        return field_expected(value, range == FIELD_BOUND ? "a number or null" : "a number");
    if (proxilp_parse_number(&cursor, doc_end(value), &number) == PROXILP_ERROR_INEXACT_NUMBER)
        return doc_locate(value,
                          proxilp_error_new(PROXILP_ERROR_INEXACT_NUMBER,
                                            "the integer %.*s is past 2^53 and would have to be rounded%s",
                                            quoted_length(value), value.at,
                                            range == FIELD_BOUND ? "; null is no bound" : ""));
    return field_expected(value,
                          *value.at == 'N' || spells_infinity(value) ? "a finite number" : "a JSON number");
}

static bool read_rounded(doc_value value, field_range range, double *number) {
    const char *cursor = value.at;
    if (range == FIELD_FINITE || doc_type_of(value) != DOC_NUMBER ||
        proxilp_parse_number(&cursor, doc_end(value), number) != PROXILP_ERROR_INEXACT_NUMBER ||
        cursor != doc_end(value))
        return false;
    held_refusals *held = value.document->rounded;
    proxilp_error **place = held ? sides_free_place(held, *number) : NULL;
    if (place)
        *place = not_a_number(value, range);
    return held || (range == FIELD_BOUND && side_is_largest_integer(fabs(*number)));
}

proxilp_error *field_number(doc_value value, field_range range, double *number) {
    if (value.at && (read_plain(value, number) || read_rounded(value, range, number)))
        return NULL;
    bool unbounded =
        range == FIELD_BOUND && value.at && (doc_type_of(value) == DOC_NULL || spells_infinity(value));
    *number = unbounded ? INFINITY : NAN;
    return unbounded ? NULL : not_a_number(value, range);
}

proxilp_error *field_wide_number(doc_value value, double *number, int64_t *whole) {
    if (read_plain(value, number)) {
        *whole = fabs(*number) < 0x1p63 ? llround(*number) : 0;
        return NULL;
    }
    char *end = NULL;
    errno = 0;
    *whole = doc_type_of(value) == DOC_NUMBER ? strtoll(value.at, &end, 10) : 0;
    *number = (double)*whole;
    return end == doc_end(value) && errno == 0 ? NULL : not_a_number(value, FIELD_FINITE);
}

/* doc_after, without a call where a comma stands between the elements, with at most one space. */
static inline void step_past(doc_value *element, const char *end) {
    if (end[0] == ',' && end[1] > ' ')
        element->at = end + 1;
    else if (end[0] == ',' && end[2] > ' ')
        element->at = end + 2;
    else
        element->at = doc_after(*element, end).at;
}

proxilp_error *field_numbers(doc_value *element, int count, field_range range, double *numbers) {
    for (int k = 0; k < count; k++) {
        const char *end = read_plain(*element, &numbers[k]);
        proxilp_error *error = end ? NULL : field_number(*element, range, &numbers[k]);
        if (error)
            return error;
        step_past(element, end ? end : doc_end(*element));
    }
    return NULL;
}

proxilp_error *field_indices(doc_value *element, int count, int least, int end, const char *unit,
                             int *indices) {
    for (int k = 0; k < count; k++) {
        double number;
        const char *past = read_plain(*element, &number);
        if (!past || number < least || number > INT_MAX || number != (int)number)
            return field_expected(*element, least < 0 ? "an index or -1" : "a whole number, 0 or more");
        if (number >= end)
            return field_error(*element, "%s %.0f does not exist: there are %d, and indices start at 0", unit,
                               number, end);
        indices[k] = (int)number;
        step_past(element, past);
    }
    return NULL;
}
