#include "server/http/exchange.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "server/base/log.h"
#include "server/base/spool.h"
#include "server/http/server.h"
#include "server/http/solution_lines.h"
#include "server/http/watchers.h"

enum { SEND_BLOCK = 32 * 1024, STREAM_BLOCK = 4096, LONGEST_WAIT = 3600 };

exchange *exchange_new(service *service, struct MHD_Connection *connection, const char *path) {
    exchange *x = calloc(1, sizeof *x);
    if (!x)
        return NULL;
    x->service = service;
    x->connection = connection;
    x->path = path;
    STAILQ_INIT(&x->outbox);
    return x;
}

static void drop_first_part(exchange *x) {
    outbox_part *part = STAILQ_FIRST(&x->outbox);
    STAILQ_REMOVE_HEAD(&x->outbox, link);
    strbuf_free(&part->text);
    free(part);
}

static void empty_outbox(exchange *x) {
    while (!STAILQ_EMPTY(&x->outbox))
        drop_first_part(x);
    x->last_part = NULL;
}

static void on_timer_closed(uv_handle_t *timer) {
    free(timer->data);
}

void exchange_free(exchange *x) {
    watcher_stop(x);
    x->service->metrics.streams -= x->is_stream;
    if (x->response)
        MHD_destroy_response(x->response);
    empty_outbox(x);
    spool_discard(x->service->loop, &x->body);
    strbuf_free(&x->incoming);
    strbuf_free(&x->options);
    strbuf_free(&x->last_known);
    solution_lines_free(x->lines);
    if (x->timer.data)
        uv_close((uv_handle_t *)&x->timer, on_timer_closed);
    else
        free(x);
}

/* ---- The request ---- */

const char *exchange_header(const exchange *x, const char *name) {
    return MHD_lookup_connection_value(x->connection, MHD_HEADER_KIND, name);
}

const char *exchange_parameter(const exchange *x, const char *name) {
    const char *value = NULL;
    if (!MHD_lookup_connection_value_n(x->connection, MHD_GET_ARGUMENT_KIND, name, strlen(name), &value,
                                       NULL))
        return NULL;
    return value ? value : "";
}

bool exchange_switch(exchange *x, const char *name, bool *value) {
    const char *text = exchange_parameter(x, name);
    if (!text)
        return true;
    *value = !*text || strcasecmp(text, "true") == 0 || strcmp(text, "1") == 0;
    if (*value || strcasecmp(text, "false") == 0 || strcmp(text, "0") == 0)
        return true;
    exchange_refuse(x, PROBLEM_INVALID_PARAMETER, "%s must be true or false, not \"%.60s\"", name, text);
    return false;
}

bool exchange_seconds(exchange *x, const char *name, double *value) {
    const char *text = exchange_parameter(x, name);
    if (!text)
        return true;
    char *end;
    double seconds = strtod(text, &end);
    *value = fmin(seconds, LONGEST_WAIT);
    if (end != text && !*end && seconds >= 0)
        return true;
    exchange_refuse(x, PROBLEM_INVALID_PARAMETER, "%s must be a number of seconds, not \"%.60s\"", name,
                    text);
    return false;
}

bool exchange_count(exchange *x, const char *name, const char *text, int64_t least, int64_t most,
                    int64_t *value) {
    if (!text || !*text)
        return true;
    char *end;
    errno = 0;
    *value = strtoll(text, &end, 10);
    if (!*end && !errno && *value >= least && *value <= most)
        return true;
    exchange_refuse(x, PROBLEM_INVALID_PARAMETER,
                    "%s must be a whole number from %" PRId64 " to %" PRId64 ", not \"%.60s\"", name, least,
                    most, text);
    return false;
}

/* ---- Waiting ---- */

void exchange_await(exchange *x, bool started) {
    x->awaiting = started;
    if (started)
        return;
    if (x->service->phase == SERVICE_CLOSING)
        exchange_refuse(x, PROBLEM_SHUTTING_DOWN, "the daemon is stopping");
    else
        exchange_refuse(x, PROBLEM_INTERNAL_ERROR, "the daemon is out of memory");
}

exchange *exchange_arrived(void *context) {
    exchange *x = context;
    x->awaiting = false;
    return x;
}

void exchange_suspend(exchange *x) {
    x->suspended = true;
    MHD_suspend_connection(x->connection);
}

void exchange_resume(exchange *x) {
    if (!x->suspended || x->awaiting)
        return;
    x->suspended = false;
    MHD_resume_connection(x->connection);
    http_wake(x->service->http);
}

/* ---- The answer's body ---- */

strbuf *exchange_text(exchange *x) {
    if (x->last_part && !x->last_part->stored.size)
        return &x->last_part->text;
    outbox_part *part = calloc(1, sizeof *part);
    if (!part) {
        x->broken = x->nowhere.failed = true;
        return &x->nowhere;
    }
    STAILQ_INSERT_TAIL(&x->outbox, part, link);
    x->last_part = part;
    return &part->text;
}

void exchange_add_bytes(exchange *x, const blob *bytes, size_t skip) {
    strbuf *text = exchange_text(x);
    if (bytes->stored && !x->broken) {
        x->last_part->stored = *bytes;
        x->last_part->stored_read = skip;
    } else if (bytes->data && bytes->size > skip) {
        strbuf_add(text, bytes->data + skip, bytes->size - skip);
    }
}

bool exchange_drained(const exchange *x) {
    return STAILQ_EMPTY(&x->outbox);
}

static void on_piece_read(void *context, store_reply *reply) {
    exchange *x = exchange_arrived(context);
    outbox_part *part = STAILQ_FIRST(&x->outbox);
    part->text.size = part->text_sent = 0;
    strbuf_add(&part->text, reply->bytes.data, reply->bytes.size);
    part->stored_read += reply->bytes.size;
    x->broken |= reply->status != STORE_OK;
    exchange_resume(x);
}

/* Copies what is at hand, or starts to read more. Returns 0 then, and when the outbox is empty. */
static size_t take_from_outbox(exchange *x, char *bytes, size_t room) {
    for (outbox_part *part; !x->broken && !x->awaiting && (part = STAILQ_FIRST(&x->outbox));) {
        size_t left = part->text.size - part->text_sent, size = left < room ? left : room;
        if (part->text.failed) {
            x->broken = true;
        } else if (size) {
            memcpy(bytes, part->text.data + part->text_sent, size);
            part->text_sent += size;
            return size;
        } else if (part->stored_read < part->stored.size) {
            x->awaiting = store_read(x->service->store, &part->stored, part->stored_read, on_piece_read, x);
            x->broken |= !x->awaiting;
        } else {
            x->last_part = part == x->last_part ? NULL : x->last_part;
            drop_first_part(x);
        }
    }
    return 0;
}

/* libmicrohttpd's content reader. A client that reads nothing makes it fetch nothing more. */
static ssize_t read_outbox(void *context, uint64_t position, char *bytes, size_t room) {
    (void)position;
    exchange *x = context;
    size_t size = take_from_outbox(x, bytes, room);
    if (!size && !x->broken && !x->awaiting && x->refill) {
        x->refill(x);
        size = take_from_outbox(x, bytes, room);
    }
    if (size)
        return (ssize_t)size;
    if (x->broken)
        return MHD_CONTENT_READER_END_WITH_ERROR;
    if (!x->awaiting && !x->refill)
        return MHD_CONTENT_READER_END_OF_STREAM;
    exchange_suspend(x);
    return 0;
}

/* ---- The response ---- */

void exchange_add_header(exchange *x, const char *name, const char *value) {
    if (x->response)
        MHD_add_response_header(x->response, name, value);
}

static void set_response(exchange *x, unsigned status, const char *type, struct MHD_Response *response) {
    x->status = status;
    x->response = response;
    x->broken |= !response;
    if (type)
        exchange_add_header(x, "Content-Type", type);
    exchange_add_header(x, "Cache-Control", "no-store");
    exchange_add_header(x, "X-Content-Type-Options", "nosniff");
    if (x->cors_origin) {
        exchange_add_header(x, "Access-Control-Allow-Origin", x->cors_origin);
        exchange_add_header(x, "Access-Control-Expose-Headers",
                            "Location, Retry-After, Idempotent-Replayed, Content-Disposition");
        exchange_add_header(x, "Vary", "Origin");
    }
    exchange_resume(x);
}

void exchange_reply(exchange *x, unsigned status, const char *type) {
    watcher_stop(x);
    uint64_t size = 0;
    for (outbox_part *part = STAILQ_FIRST(&x->outbox); part; part = STAILQ_NEXT(part, link)) {
        size += part->text.size + part->stored.size - part->stored_read;
        x->broken |= part->text.failed;
    }
    const outbox_part *first = STAILQ_FIRST(&x->outbox);
    if (first && first->stored.size)
        set_response(x, status, type,
                     MHD_create_response_from_callback(size, SEND_BLOCK, read_outbox, x, NULL));
    else
        set_response(
            x, status, type,
            MHD_create_response_from_buffer(size, first ? first->text.data : NULL, MHD_RESPMEM_PERSISTENT));
}

void exchange_reply_static(exchange *x, const char *type, const char *bytes, size_t size) {
    set_response(x, MHD_HTTP_OK, type,
                 MHD_create_response_from_buffer(size, (void *)bytes, MHD_RESPMEM_PERSISTENT));
}

void exchange_reply_stream(exchange *x, const char *type, exchange_step *refill) {
    x->refill = refill;
    set_response(x, MHD_HTTP_OK, type,
                 MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, STREAM_BLOCK, read_outbox, x, NULL));
}

static bool resumes_events(const exchange *x) {
    return x->route && x->route->traits & ROUTE_EVENTS && exchange_header(x, "Last-Event-ID");
}

static void reply_problem(exchange *x, http_problem problem, const char *detail) {
    if (x->status) {
        x->broken = true;
        exchange_resume(x);
        return;
    }
    if (problem.status == MHD_HTTP_INTERNAL_SERVER_ERROR || problem.status == MHD_HTTP_INSUFFICIENT_STORAGE)
        LOG(ERROR, "request_failed", LOG_TEXT("job", *x->id ? x->id : NULL), LOG_TEXT("code", problem.code),
            LOG_TEXT("detail", detail));
    empty_outbox(x);
    /* To a browser's EventSource any status but 200 is final, whereas it opens a stream that ends again. */
    if (problem.status == MHD_HTTP_SERVICE_UNAVAILABLE && resumes_events(x)) {
        strbuf_printf(exchange_text(x), EVENTS_OPENING ": %s\n\n", problem.code);
        exchange_reply(x, MHD_HTTP_OK, TYPE_EVENTS);
        return;
    }
    problem_write(exchange_text(x), problem, detail);
    exchange_reply(x, problem.status, "application/problem+json");
    if (problem.status == MHD_HTTP_UNAUTHORIZED)
        exchange_add_header(x, "WWW-Authenticate", "Bearer realm=\"proxilp\"");
    if (problem.status == MHD_HTTP_TOO_MANY_REQUESTS || problem.status == MHD_HTTP_SERVICE_UNAVAILABLE)
        exchange_add_header(x, "Retry-After", "1");
}

void exchange_refuse(exchange *x, problem_kind kind, const char *format, ...) {
    char detail[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    reply_problem(x, problem_of(kind), detail);
}

void exchange_refuse_as_child(exchange *x, const child_message *refusal) {
    const char *code = refusal->type == FRAME_REFUSED ? refusal->fields[0].data : NULL;
    const char *detail = refusal->fields[1].data;
    reply_problem(x, problem_named(code ? code : "internal_error"), detail ? detail : "");
}

bool exchange_store_ok(exchange *x, const store_reply *reply) {
    switch (reply->status) {
    case STORE_OK:
        return true;
    case STORE_NOT_FOUND:
        exchange_refuse(x, PROBLEM_JOB_NOT_FOUND, "there is no job %s; it may have been deleted, or expired",
                        x->id);
        break;
    case STORE_QUEUE_FULL:
        exchange_refuse(x, PROBLEM_QUEUE_FULL, "the queue holds the %" PRId64 " jobs that --max-queue allows",
                        x->service->settings.max_queue);
        break;
    case STORE_KEY_REUSED:
        exchange_refuse(x, PROBLEM_IDEMPOTENCY_KEY_REUSED,
                        "this Idempotency-Key was used before with another body or other options");
        break;
    case STORE_DISK_FULL:
        exchange_refuse(x, PROBLEM_DISK_FULL, "the disk is full, so nothing was stored: %s", reply->message);
        break;
    case STORE_UNAVAILABLE:
        exchange_refuse(x, PROBLEM_STORE_UNAVAILABLE, "the database does not answer");
        break;
    default:
        exchange_refuse(x, PROBLEM_INTERNAL_ERROR, "the store failed: %s", reply->message);
    }
    return false;
}
