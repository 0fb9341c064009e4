/* Every error that the HTTP API gives, with its status and stable code. */
#ifndef PROXILP_SERVER_PROBLEM_DETAILS_H
#define PROXILP_SERVER_PROBLEM_DETAILS_H

#include "server/base/strbuf.h"

/* A code of the library that is not listed here, such as invalid_model, has status 422. */
#define PROBLEMS(X)                                                                                          \
    X(INVALID_PARAMETER, 400, "invalid_parameter")                                                           \
    X(EMPTY_BODY, 400, "empty_body")                                                                         \
    X(BAD_MULTIPART, 400, "bad_multipart")                                                                   \
    X(SYNTAX_ERROR, 400, "syntax_error")                                                                     \
    X(BAD_ENCODING, 400, "bad_encoding")                                                                     \
    X(UNKNOWN_FORMAT, 400, "unknown_format")                                                                 \
    X(INVALID_OPTION, 400, "invalid_option")                                                                 \
    X(UNAUTHORIZED, 401, "unauthorized")                                                                     \
    X(INVALID_TOKEN, 401, "invalid_token")                                                                   \
    X(HOST_NOT_ALLOWED, 403, "host_not_allowed")                                                             \
    X(ORIGIN_NOT_ALLOWED, 403, "origin_not_allowed")                                                         \
    X(NOT_FOUND, 404, "not_found")                                                                           \
    X(JOB_NOT_FOUND, 404, "job_not_found")                                                                   \
    X(NO_SOLUTION, 404, "no_solution")                                                                       \
    X(METHOD_NOT_ALLOWED, 405, "method_not_allowed")                                                         \
    X(REQUEST_TIMEOUT, 408, "request_timeout")                                                               \
    X(BODY_TOO_LARGE, 413, "body_too_large")                                                                 \
    X(TEXT_TOO_LARGE, 413, "text_too_large")                                                                 \
    X(NESTING_TOO_DEEP, 413, "nesting_too_deep")                                                             \
    X(TOO_MANY_ROWS, 413, "too_many_rows")                                                                   \
    X(TOO_MANY_COLUMNS, 413, "too_many_columns")                                                             \
    X(TOO_MANY_NONZEROS, 413, "too_many_nonzeros")                                                           \
    X(TOO_MANY_SCENARIOS, 413, "too_many_scenarios")                                                         \
    X(MODEL_OUT_OF_MEMORY, 413, "model_out_of_memory")                                                       \
    X(MODEL_TOO_SLOW, 413, "model_too_slow")                                                                 \
    X(QUERY_TOO_LONG, 414, "query_too_long")                                                                 \
    X(IDEMPOTENCY_KEY_REUSED, 422, "idempotency_key_reused")                                                 \
    X(TIME_LIMIT_TOO_LARGE, 422, "time_limit_too_large")                                                     \
    X(QUEUE_FULL, 429, "queue_full")                                                                         \
    X(INTERNAL_ERROR, 500, "internal_error")                                                                 \
    X(SHUTTING_DOWN, 503, "shutting_down")                                                                   \
    X(STORE_UNAVAILABLE, 503, "store_unavailable")                                                           \
    X(TOO_MANY_CONNECTIONS, 503, "too_many_connections")                                                     \
    X(TOO_MANY_STREAMS, 503, "too_many_streams")                                                             \
    X(DISK_FULL, 507, "disk_full")

#define PROBLEM_ENUMERATOR(name, status, code) PROBLEM_##name,
typedef enum { PROBLEMS(PROBLEM_ENUMERATOR) PROBLEM_COUNT } problem_kind;
#undef PROBLEM_ENUMERATOR

typedef struct {
    unsigned status;
    const char *code;
} http_problem;

http_problem problem_of(problem_kind kind);
/* For the code of a child's refusal, which the result may point to. */
http_problem problem_named(const char *code);

/* The body, in the form of RFC 9457. */
void problem_write(strbuf *out, http_problem problem, const char *detail);

#endif
