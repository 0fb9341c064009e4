/* Errors, size limits and the version. */
#ifndef PROXILP_BASE_H
#define PROXILP_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define PROXILP_API extern "C" __attribute__((visibility("default")))
#else
#define PROXILP_API __attribute__((visibility("default")))
#endif

PROXILP_API const char *proxilp_version(void);

/* Each code with its stable name. New codes are added at the end. */
#define PROXILP_CODES(X)                                                                                     \
    X(NO_MEMORY, "no_memory")                                                                                \
    X(IO, "io_error")                                                                                        \
    X(MISUSE, "misuse")                   /* calls in the wrong order */                                     \
    X(SYNTAX, "syntax_error")             /* malformed or cut short */                                       \
    X(ENCODING, "bad_encoding")           /* broken gzip, or not text */                                     \
    X(UNKNOWN_FORMAT, "unknown_format")   /* or a set of files that makes no model */                        \
    X(UNSUPPORTED, "unsupported_feature") /* quadratic terms, SOS and the like */                            \
    X(INVALID_MODEL, "invalid_model")     /* a wrong type, length, index or value */                         \
    X(UNKNOWN_KEY, "unknown_key")                                                                            \
    X(UNKNOWN_NAME, "unknown_name")                                                                          \
    X(DUPLICATE_NAME, "duplicate_name")                                                                      \
    X(INEXACT_NUMBER, "inexact_number") /* an integer that no double holds */                                \
    X(INVALID_STRUCTURE, "invalid_structure")                                                                \
    X(INVALID_OPTION, "invalid_option")                                                                      \
    X(INFEASIBLE_POINT, "infeasible_point") /* from proxilp_check */                                         \
    X(TOO_MANY_ROWS, "too_many_rows")                                                                        \
    X(TOO_MANY_COLUMNS, "too_many_columns")                                                                  \
    X(TOO_MANY_NONZEROS, "too_many_nonzeros")                                                                \
    X(TOO_MANY_SCENARIOS, "too_many_scenarios")                                                              \
    X(TEXT_TOO_LARGE, "text_too_large")                                                                      \
    X(NESTING_TOO_DEEP, "nesting_too_deep")

#define PROXILP_CODE_ENUMERATOR(code, name) PROXILP_ERROR_##code,
typedef enum { PROXILP_OK, PROXILP_CODES(PROXILP_CODE_ENUMERATOR) } proxilp_code;
#undef PROXILP_CODE_ENUMERATOR

PROXILP_API const char *proxilp_code_name(proxilp_code code);

typedef struct proxilp_error proxilp_error;

/* Never NULL: without memory it gives the error for that. The message is made valid UTF-8. */
PROXILP_API proxilp_error *proxilp_error_new(proxilp_code code, const char *format, ...)
    __attribute__((format(printf, 2, 3), returns_nonnull));
PROXILP_API proxilp_error *proxilp_error_no_memory(void) __attribute__((returns_nonnull));
/* Takes the error and returns it with "place: " before its message. NULL stays NULL. */
PROXILP_API proxilp_error *proxilp_error_at(proxilp_error *error, const char *place_format, ...)
    __attribute__((format(printf, 2, 3)));
/* PROXILP_OK for NULL. */
PROXILP_API proxilp_code proxilp_error_code(const proxilp_error *error);
/* Names the field, or the file and line. */
PROXILP_API const char *proxilp_error_message(const proxilp_error *error);
PROXILP_API void proxilp_error_free(proxilp_error *error);

/* The candidate that a misspelt word most likely means, or NULL. */
PROXILP_API const char *proxilp_nearest_word(const char *word, const char *const *candidates, int count);

/* Rows, columns and nonzeros are those of the flat program, also for scenario input. */
typedef enum {
    PROXILP_LIMIT_ROWS,
    PROXILP_LIMIT_COLUMNS,
    PROXILP_LIMIT_NONZEROS,
    PROXILP_LIMIT_SCENARIOS,
    PROXILP_LIMIT_TEXT_BYTES, /* of one file after gunzip */
    PROXILP_LIMIT_JSON_NESTING
} proxilp_limit;

/* Wherever limits are asked for, NULL stands for the defaults. */
typedef struct proxilp_limits proxilp_limits;

/* The defaults, or NULL without memory. */
PROXILP_API proxilp_limits *proxilp_limits_new(void);
PROXILP_API void proxilp_limits_free(proxilp_limits *limits);
/* A value past what the library can index is lowered to that. */
PROXILP_API void proxilp_limits_set(proxilp_limits *limits, proxilp_limit limit, int64_t value);
PROXILP_API int64_t proxilp_limits_get(const proxilp_limits *limits, proxilp_limit limit);
/* The limit's own error when `amount` passes it. A double, so that a product of counts cannot overflow. */
PROXILP_API proxilp_error *proxilp_limits_check(const proxilp_limits *limits, proxilp_limit limit,
                                                double amount);

#endif
