/* Server-Sent Events. A stream reads the job's stored events a page at a time, and the next page only when
 * the client has taken the last. */
#include <inttypes.h>

#include "server/http/handlers.h"
#include "server/http/watchers.h"

enum { KEEP_ALIVE_MILLISECONDS = 10000 };

static void write_event(exchange *x, store_event *event, const store_job *job) {
    static const char *const names[] = {[STORE_EVENT_STATE] = "state",
                                        [STORE_EVENT_PROGRESS] = "progress",
                                        [STORE_EVENT_INCUMBENT] = "incumbent",
                                        [STORE_EVENT_DONE] = "done"};
    strbuf *out = exchange_text(x);
    strbuf_printf(out, "id: %" PRId64 "\nevent: %s\ndata: ", event->id, names[event->kind]);
    if (event->kind == STORE_EVENT_STATE) {
        strbuf_printf(out, "{\"state\":\"%s\",\"attempt\":%" PRId64 ",\"at\":", job_state_name(event->state),
                      event->attempt);
        strbuf_quote_time(out, event->at);
        strbuf_puts(out, "}");
    } else if (event->kind == STORE_EVENT_DONE) {
        job_write(x, job, &event->solution);
    } else {
        strbuf_puts(out, event->data ? event->data : "{}");
        job_join_values(x, &event->solution);
    }
    strbuf_puts(exchange_text(x), "\n\n");
    x->last_event = event->id;
    x->last_sent_at = uv_now(x->service->loop);
}

static void end_stream(exchange *x) {
    watcher_stop(x);
    x->refill = NULL;
    exchange_resume(x);
}

static void on_events_read(void *context, store_reply *reply);

static void read_events(exchange *x) {
    x->watch.stale = false;
    exchange_await(
        x, store_events(x->service->store, x->owner, x->id, x->last_event, x->values, on_events_read, x));
}

static void refill(exchange *x) {
    if (x->watch.stale)
        read_events(x);
}

/* Only a stream that is suspended for want of events may start work; any other comes to `refill` itself. */
static bool is_parked(const exchange *x) {
    return x->is_stream && x->suspended && !x->awaiting && x->refill && exchange_drained(x);
}

static void on_changed(exchange *x) {
    if (is_parked(x))
        refill(x);
}

static void on_leave(exchange *x) {
    if (x->status)
        end_stream(x);
}

static void open_stream(exchange *x) {
    strbuf_puts(exchange_text(x), EVENTS_OPENING);
    x->last_sent_at = uv_now(x->service->loop);
    exchange_reply_stream(x, TYPE_EVENTS, refill);
    exchange_add_header(x, "X-Accel-Buffering", "no");
}

static void on_events_read(void *context, store_reply *reply) {
    exchange *x = exchange_arrived(context);
    const store_job *job = &reply->job;
    bool read = reply->status == STORE_OK, ended = read && job->state >= STORE_JOB_DONE;
    if (!x->status) {
        if (!exchange_store_ok(x, reply))
            return;
        if (ended && x->last_event >= job->last_event) {
            exchange_reply(x, MHD_HTTP_NO_CONTENT, NULL); /* tells EventSource not to reconnect */
            return;
        }
        open_stream(x);
    }
    for (size_t k = 0; read && k < reply->count; k++)
        write_event(x, &reply->events[k], job);
    bool more = read && reply->count && x->last_event < job->last_event;
    x->watch.stale |= more;
    /* While the database is away the stream stays open, and its return is told as a change. */
    if ((ended && !more) || x->watch.leaving || (!read && reply->status != STORE_UNAVAILABLE))
        end_stream(x);
    exchange_resume(x);
}

void events_keep_alive(exchange *x) {
    uint64_t now = uv_now(x->service->loop);
    if (!is_parked(x) || now - x->last_sent_at < KEEP_ALIVE_MILLISECONDS)
        return;
    strbuf_puts(exchange_text(x), ": keep-alive\n\n");
    x->last_sent_at = now;
    exchange_resume(x);
}

void handle_events(exchange *x) {
    service *service = x->service;
    if (!exchange_switch(x, "values", &x->values) ||
        !exchange_count(x, "after", exchange_parameter(x, "after"), 0, INT64_MAX, &x->last_event) ||
        !exchange_count(x, "Last-Event-ID", exchange_header(x, "Last-Event-ID"), 0, INT64_MAX,
                        &x->last_event))
        return;
    if (service->metrics.streams >= service->settings.max_streams) {
        exchange_refuse(x, PROBLEM_TOO_MANY_STREAMS,
                        "the %" PRId64 " event streams of --max-streams are open",
                        service->settings.max_streams);
    } else {
        x->is_stream = true;
        service->metrics.streams++;
        watcher_start(x, on_changed, on_leave);
        /* A daemon that is stopping gives what it has, and the client goes on elsewhere or later. */
        x->watch.leaving = service->phase != SERVICE_RUNNING;
        read_events(x);
    }
}
