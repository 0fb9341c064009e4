/* Reading, awaiting, cancelling, deleting and listing jobs. */
#include <inttypes.h>
#include <string.h>

#include "server/base/log.h"
#include "server/base/stored_result.h"
#include "server/http/access.h"
#include "server/http/handlers.h"
#include "server/http/solution_lines.h"
#include "server/http/watchers.h"
#include "server/pool/dispatcher.h"

enum { CANCEL_WAIT_SECONDS = 3, DEFAULT_PAGE = 100, LARGEST_PAGE = 1000 };

/* ---- One job, and long polls ---- */

static bool has_ended(const store_job *job) {
    return job->state >= STORE_JOB_DONE;
}

static void reply_job(exchange *x, bool ended) {
    strbuf_puts(exchange_text(x), "\n");
    exchange_reply(x, ended ? MHD_HTTP_OK : x->pending_status, TYPE_JSON);
    if (!(x->route->traits & ROUTE_JOB))
        return;
    char location[sizeof "/jobs/" + STORE_ID_SIZE];
    snprintf(location, sizeof location, "/jobs/%s", x->id);
    exchange_add_header(x, "Location", location);
    if (x->replayed)
        exchange_add_header(x, "Idempotent-Replayed", "true");
}

static void answer(exchange *x, const store_job *job, const blob *values) {
    job_write(x, job, values);
    reply_job(x, has_ended(job));
}

static bool keeps_waiting(const exchange *x) {
    return x->watch.changed && !x->watch.leaving;
}

/* A job that is known to exist must not look refused because the database went away afterwards. */
static bool read_succeeded(exchange *x, const store_reply *reply) {
    if (reply->status != STORE_UNAVAILABLE || !x->last_known.size || x->last_known.failed)
        return exchange_store_ok(x, reply);
    if (!keeps_waiting(x)) {
        strbuf_puts(exchange_text(x), x->last_known.data);
        reply_job(x, false);
    }
    return false;
}

static void on_values_read(void *context, store_reply *reply) {
    exchange *x = exchange_arrived(context);
    if (read_succeeded(x, reply))
        answer(x, &reply->job, &reply->solution);
}

static void on_job_read(void *context, store_reply *reply);

static void read_job(exchange *x) {
    x->watch.stale = false;
    exchange_await(x, store_get(x->service->store, x->owner, x->id, false, on_job_read, x));
}

/* The end of a job that runs here comes through job_let_go, so its other changes need no read. */
static void on_changed(exchange *x) {
    if (!x->awaiting && x->watch.stale && !dispatcher_holds(x->service->dispatcher, x->id))
        read_job(x);
}

static void on_leave(exchange *x) {
    if (!x->awaiting)
        read_job(x);
}

static void on_wait_over(uv_timer_t *timer) {
    watcher_dismiss(timer->data);
}

static void start_waiting(exchange *x) {
    if (x->wait <= 0 || x->service->phase >= SERVICE_FLUSHING)
        return;
    watcher_start(x, on_changed, on_leave);
    uv_timer_init(x->service->loop, &x->timer);
    x->timer.data = x;
    uv_timer_start(&x->timer, on_wait_over, (uint64_t)(x->wait * 1e3) + 1, 0);
}

/* Values are read only once the job has ended, since they may be large. */
static void consider(exchange *x, const store_job *job) {
    if (has_ended(job) && x->values && job->has_solution) {
        exchange_await(x, store_get(x->service->store, x->owner, x->id, true, on_values_read, x));
    } else if (has_ended(job) || !keeps_waiting(x)) {
        answer(x, job, NULL);
    } else {
        x->last_known.size = 0;
        job_write_text(&x->last_known, job);
        on_changed(x);
    }
}

static void on_job_read(void *context, store_reply *reply) {
    exchange *x = exchange_arrived(context);
    if (read_succeeded(x, reply))
        consider(x, &reply->job);
}

void job_follow(exchange *x, const store_job *job) {
    start_waiting(x);
    /* An earlier job may have ended since it was looked up. A new one is told of in any case. */
    x->watch.stale = x->replayed;
    consider(x, job);
}

void job_let_go(service *service, const char *id, const store_job *job, const char *values) {
    exchange *next;
    for (exchange *x = job ? watcher_next(service->watches, id, NULL) : NULL; x; x = next) {
        next = watcher_next(service->watches, id, x);
        bool lacks_values = x->values && job->has_solution && !values;
        if (x->watch.changed != on_changed || x->awaiting || lacks_values)
            continue;
        blob view = {.data = (char *)values, .size = values ? strlen(values) : 0};
        answer(x, job, x->values ? &view : NULL);
    }
    watcher_notify(service->watches, id);
}

static bool read_job_parameters(exchange *x, unsigned pending_status) {
    x->pending_status = pending_status;
    x->values = true;
    return exchange_switch(x, "values", &x->values) && exchange_seconds(x, "wait", &x->wait);
}

bool job_read_parameters(exchange *x) {
    return read_job_parameters(x, MHD_HTTP_ACCEPTED);
}

void handle_job(exchange *x) {
    if (!read_job_parameters(x, MHD_HTTP_OK))
        return;
    start_waiting(x);
    read_job(x);
}

static void on_cancelled(void *context, store_reply *reply) {
    const exchange *x = context;
    if (reply->status == STORE_OK && reply->job.state != STORE_JOB_DONE)
        LOG(INFO, "job_cancel_requested", LOG_TEXT("job", x->id));
    on_job_read(context, reply);
}

void handle_cancel(exchange *x) {
    x->wait = CANCEL_WAIT_SECONDS;
    if (!job_read_parameters(x))
        return;
    start_waiting(x);
    exchange_await(x, store_cancel(x->service->store, x->owner, x->id, on_cancelled, x));
}

/* ---- Solutions ---- */

static const char *solution_format(const exchange *x) {
    const char *format = exchange_parameter(x, "format");
    return format && *format ? format : "json";
}

static void on_solution_read(void *context, store_reply *reply) {
    exchange *x = exchange_arrived(context);
    if (!exchange_store_ok(x, reply))
        return;
    const store_job *job = &reply->job;
    const char *format = solution_format(x);
    bool is_json = strcmp(format, "json") == 0;
    if (summary_is_evaluation(job->result) && !(is_json && reply->solution.size)) {
        exchange_refuse(x, PROBLEM_NO_SOLUTION, "an evaluation has no point; GET /jobs/%s gives its result",
                        x->id);
    } else if (!reply->solution.size || !job->result) {
        exchange_refuse(x, PROBLEM_NO_SOLUTION, "the job is %s, and has found no point",
                        job_state_name(job->state));
    } else if (is_json) {
        job_write_result(x, job, &reply->solution);
        strbuf_puts(exchange_text(x), "\n");
        exchange_reply(x, MHD_HTTP_OK, TYPE_JSON);
    } else {
        solution_lines_reply(x, format, job->result, &reply->solution);
    }
}

void handle_solution(exchange *x) {
    const char *format = solution_format(x);
    if (strcmp(format, "json") != 0 && strcmp(format, "csv") != 0 && strcmp(format, "sol") != 0)
        exchange_refuse(x, PROBLEM_INVALID_PARAMETER, "format must be json, csv or sol, not \"%.60s\"",
                        format);
    else
        exchange_await(x, store_get(x->service->store, x->owner, x->id, true, on_solution_read, x));
}

/* ---- The rest ---- */

static void on_deleted(void *context, store_reply *reply) {
    exchange *x = exchange_arrived(context);
    if (!exchange_store_ok(x, reply))
        return;
    LOG(INFO, "job_deleted", LOG_TEXT("job", x->id));
    exchange_reply(x, MHD_HTTP_NO_CONTENT, NULL);
}

void handle_delete(exchange *x) {
    exchange_await(x, store_delete(x->service->store, x->owner, x->id, on_deleted, x));
}

static void on_listed(void *context, store_reply *reply) {
    exchange *x = exchange_arrived(context);
    if (!exchange_store_ok(x, reply))
        return;
    strbuf *out = exchange_text(x);
    strbuf_puts(out, "{\"jobs\":[");
    for (size_t k = 0; k < reply->count; k++) {
        strbuf_puts(out, k ? "," : "");
        job_write_text(out, &reply->jobs[k]);
    }
    if (reply->next)
        strbuf_printf(out, "],\"next\":\"%" PRId64 "\"}\n", reply->next);
    else
        strbuf_puts(out, "],\"next\":null}\n");
    exchange_reply(x, MHD_HTTP_OK, TYPE_JSON);
}

void handle_list(exchange *x) {
    int64_t limit = DEFAULT_PAGE, cursor = 0;
    if (!exchange_count(x, "limit", exchange_parameter(x, "limit"), 1, LARGEST_PAGE, &limit) ||
        !exchange_count(x, "cursor", exchange_parameter(x, "cursor"), 0, INT64_MAX, &cursor))
        return;
    const char *name = exchange_parameter(x, "state");
    store_state state = STORE_JOB_QUEUED;
    while (state < STORE_JOB_STATES && !(name && strcmp(name, job_state_name(state)) == 0))
        state++;
    if (name && *name && state == STORE_JOB_STATES)
        exchange_refuse(x, PROBLEM_INVALID_PARAMETER,
                        "state must be queued, running, done, cancelled or failed, not \"%.60s\"", name);
    else
        exchange_await(x, store_list(x->service->store, x->owner, state, cursor, (int)limit, on_listed, x));
}

static void on_token_job_read(void *context, store_reply *reply) {
    exchange *x = exchange_arrived(context);
    if (!exchange_store_ok(x, reply))
        return;
    const unsigned char *secret = store_secret(x->service->store);
    int64_t expires_at = wall_microseconds() + (int64_t)(x->service->settings.token_lifetime * 1e6);
    char token[ACCESS_TOKEN_SIZE];
    if (!secret || !access_make_token(secret, x->owner, x->id, expires_at, token)) {
        exchange_refuse(x, PROBLEM_INTERNAL_ERROR, "the token could not be signed");
        return;
    }
    strbuf *out = exchange_text(x);
    strbuf_printf(out, "{\"token\":\"%s\",\"expires_at\":", token);
    strbuf_quote_time(out, expires_at);
    strbuf_puts(out, "}\n");
    exchange_reply(x, MHD_HTTP_OK, TYPE_JSON);
}

void handle_token(exchange *x) {
    exchange_await(x, store_get(x->service->store, x->owner, x->id, false, on_token_job_read, x));
}
