/* One request and its answer.
 *
 * A handler answers at once, or starts work and answers from its callback. From exchange_await to
 * exchange_arrived the connection stays suspended, so libmicrohttpd cannot end the exchange under a
 * callback that is still to come. */
#ifndef PROXILP_SERVER_EXCHANGE_H
#define PROXILP_SERVER_EXCHANGE_H

#include <microhttpd.h>

#include "server/http/problem_details.h"
#include "server/pool/intake.h"

#define TYPE_JSON "application/json"
#define TYPE_EVENTS "text/event-stream"
#define EVENTS_OPENING "retry: 1000\n\n"

typedef struct exchange exchange;
typedef void exchange_step(exchange *exchange);

typedef enum {
    ROUTE_PUBLIC = 1, /* needs no key */
    ROUTE_TOKEN = 2,  /* a job's token may stand in for the key */
    ROUTE_MODEL = 4,  /* takes a body, and is refused during a shutdown */
    ROUTE_JOB = 8,    /* stores its body as a job */
    ROUTE_EVENTS = 16 /* a stream of events, which has no HEAD */
} route_trait;

typedef struct {
    const char *method;
    const char *path; /* "{id}" stands for a job's id */
    exchange_step *handle;
    unsigned traits;
} http_route;

/* Part of an answer: text, and then the rest of a stored blob, which is read into the text piece by piece. */
typedef struct outbox_part {
    strbuf text;
    size_t text_sent;
    blob stored;
    size_t stored_read;
    STAILQ_ENTRY(outbox_part) link;
} outbox_part;

/* How an exchange follows its job; see watchers.h. */
typedef struct {
    exchange_step *changed; /* NULL while it follows none */
    exchange_step *leave;   /* the client has gone, or the daemon is stopping: answer now */
    LIST_ENTRY(exchange) link;
    TAILQ_ENTRY(exchange) news_link;
    bool has_news;
    bool stale; /* the job may have changed since the last read began */
    bool leaving;
} job_watch;

struct exchange {
    service *service;
    struct MHD_Connection *connection;
    const http_route *route;
    const char *path;
    char id[STORE_ID_SIZE];
    const char *owner;
    const char *cors_origin; /* set when the request's origin is listed */

    /* The request. */
    strbuf incoming; /* received and not yet spooled */
    blob body;       /* complete once the route's handler runs */
    size_t received;
    bool values; /* ?values= */
    double wait; /* ?wait=, in seconds */

    /* The work. */
    bool handled, suspended, awaiting;
    strbuf options;
    intake_task task;
    job_watch watch;
    uv_timer_t timer;  /* in use once its `data` is set */
    strbuf last_known; /* a long poll's latest view of its job, for when the database is away */
    unsigned pending_status;
    bool replayed;
    int64_t last_event;
    uint64_t last_sent_at;

    /* The answer. */
    STAILQ_HEAD(, outbox_part) outbox;
    outbox_part *last_part;
    strbuf nowhere;               /* takes the text when memory has run out */
    bool broken;                  /* the answer cannot be completed */
    exchange_step *refill;        /* of a stream that is still open: called when all of it has been sent */
    bool is_stream;               /* of events */
    struct solution_lines *lines; /* of a solution that is being sent as text */
    unsigned status;
    struct MHD_Response *response;
    bool queued;
};

exchange *exchange_new(service *service, struct MHD_Connection *connection, const char *path);
void exchange_free(exchange *exchange);

/* NULL when absent. A query parameter without a value is "". */
const char *exchange_header(const exchange *exchange, const char *name);
const char *exchange_parameter(const exchange *exchange, const char *name);
/* Each leaves `value` as it is when the parameter is absent, and refuses the request when it is bad. */
bool exchange_switch(exchange *exchange, const char *name, bool *value);
bool exchange_seconds(exchange *exchange, const char *name, double *value);
bool exchange_count(exchange *exchange, const char *name, const char *text, int64_t least, int64_t most,
                    int64_t *value);

/* Notes that work has been started, or refuses the request when it could not be. */
void exchange_await(exchange *exchange, bool started);
/* The first line of that work's callback. */
exchange *exchange_arrived(void *context);
void exchange_suspend(exchange *exchange);
/* Does nothing while work is awaited. */
void exchange_resume(exchange *exchange);

/* The text of the answer, to add to. The pointer holds until the next exchange_add_bytes. */
strbuf *exchange_text(exchange *exchange);
/* Adds all but the first `skip` of bytes that are in memory or stored. */
void exchange_add_bytes(exchange *exchange, const blob *bytes, size_t skip);
bool exchange_drained(const exchange *exchange);

/* Each makes the response, to which headers may then be added. */
void exchange_reply(exchange *exchange, unsigned status, const char *type);
void exchange_reply_static(exchange *exchange, const char *type, const char *bytes, size_t size);
void exchange_reply_stream(exchange *exchange, const char *type, exchange_step *refill);
void exchange_refuse(exchange *exchange, problem_kind kind, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void exchange_refuse_as_child(exchange *exchange, const child_message *refusal);
/* Refuses, and returns false, unless the reply is STORE_OK. */
bool exchange_store_ok(exchange *exchange, const store_reply *reply);
void exchange_add_header(exchange *exchange, const char *name, const char *value);

#endif
