/* Typed values of a JSON document. Every error says where the value stands. */
#ifndef PROXILP_API_FIELDS_H
#define PROXILP_API_FIELDS_H

#include "api/document.h"

#define FIELD_COUNT(keys) ((int)(sizeof(keys) / sizeof *(keys)))

/* PROXILP_ERROR_INVALID_MODEL at the value. */
proxilp_error *field_error(doc_value value, const char *format, ...)
    __attribute__((format(printf, 2, 3), returns_nonnull));
proxilp_error *field_expected(doc_value value, const char *what) __attribute__((returns_nonnull));
/* For a word that is not among the known ones; it suggests the nearest. */
proxilp_error *field_unknown(doc_value value, proxilp_code code, const char *what, const char *word,
                             const char *const *known, int count) __attribute__((returns_nonnull));

proxilp_error *field_require_type(doc_value value, doc_type type);
/* An array of `count` elements, one for each of the `unit`s. */
proxilp_error *field_require_length(doc_value array, int count, const char *unit);
/* Sets members[k] to the value of keys[k], or absent. Any other key, or a repeated one, is an error. */
proxilp_error *field_members(doc_value object, const char *const *keys, int count, doc_value *members);
/* The value of one key, whatever other keys there are; absent when it has none or is no object. */
doc_value field_member(doc_value object, const char *key);

proxilp_error *field_string(doc_value value, char text[PROXILP_NAME_SIZE]);
/* Also takes 0 and 1. */
proxilp_error *field_boolean(doc_value value, bool *truth);

typedef enum {
    FIELD_FINITE,
    FIELD_SIDE,  /* finite; like a bound, it is rounded where the document allows that */
    FIELD_BOUND, /* null, Infinity and "inf" are read as INFINITY, which is no bound on either side */
} field_range;

proxilp_error *field_number(doc_value value, field_range range, double *number);
/* A finite number, which may also be an integer under 2^63 that no double holds. */
proxilp_error *field_wide_number(doc_value value, double *number, int64_t *whole);

/* Each reads `count` elements from *element on, and moves it past them. */
proxilp_error *field_numbers(doc_value *element, int count, field_range range, double *numbers);
/* Integers from `least` to below `end`, which counts the `unit`s. */
proxilp_error *field_indices(doc_value *element, int count, int least, int end, const char *unit,
                             int *indices);

#endif
