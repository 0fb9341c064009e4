/* The routes that need a model read, which an intake process does. */
#include <stdlib.h>
#include <string.h>

#include "server/base/log.h"
#include "server/http/handlers.h"

enum { LONGEST_IDEMPOTENCY_KEY = 255, LONGEST_NAME = 1000, BRIEF_ANALYSIS_MILLISECONDS = 250 };

static void ask_intake(exchange *x, frame request, void (*done)(void *, child_message *)) {
    x->task =
        (intake_task){.request = request, .body = &x->body, .owner = x->owner, .done = done, .context = x};
    bool possible = !x->options.failed && x->service->phase != SERVICE_CLOSING;
    exchange_await(x, possible);
    if (possible)
        intake_submit(x->service->intake, &x->task);
}

static bool is_plain_text(const char *text, size_t longest) {
    size_t length = 0;
    while (text[length] >= ' ' && text[length] <= '~')
        length++;
    return length > 0 && length <= longest && !text[length];
}

/* Every parameter that is not the route's own is a solver option, which the library checks. */
static enum MHD_Result add_setting(void *context, enum MHD_ValueKind kind, const char *name, size_t name_size,
                                   const char *value, size_t value_size) {
    (void)kind;
    exchange *x = context;
    if (strlen(name) != name_size || (value && strlen(value) != value_size)) {
        exchange_refuse(x, PROBLEM_INVALID_PARAMETER, "the query parameter %.60s holds a NUL byte", name);
        return MHD_NO;
    }
    if (!*name || strcmp(name, "wait") == 0 || strcmp(name, "values") == 0 || strcmp(name, "name") == 0)
        return MHD_YES;
    strbuf *out = &x->options;
    strbuf_puts(out, out->size && out->data[out->size - 1] == ']' ? ",[" : "[");
    strbuf_quote(out, name);
    strbuf_puts(out, ",");
    strbuf_quote(out, value ? value : "");
    strbuf_puts(out, "]");
    return MHD_YES;
}

/* Writes the options that answers.h describes, or refuses the request. */
static bool gather_options(exchange *x, bool evaluates) {
    if (!x->body.size) {
        exchange_refuse(x, PROBLEM_EMPTY_BODY,
                        "the body is empty: send a model, as in curl --data-binary @FILE");
        return false;
    }
    const char *type = exchange_header(x, "Content-Type");
    strbuf_puts(&x->options, evaluates ? "{\"evaluate\":true," : "{");
    if (type && strncasecmp(type, "multipart/", strlen("multipart/")) == 0) {
        strbuf_puts(&x->options, "\"content_type\":");
        strbuf_quote(&x->options, type);
        strbuf_puts(&x->options, ",");
    }
    strbuf_puts(&x->options, "\"settings\":[");
    MHD_get_connection_values_n(x->connection, MHD_GET_ARGUMENT_KIND, add_setting, x);
    strbuf_puts(&x->options, "]}");
    return !x->status;
}

/* ---- Jobs ---- */

static void on_stored(void *context, store_reply *reply) {
    exchange *x = exchange_arrived(context);
    if (!exchange_store_ok(x, reply))
        return;
    memcpy(x->id, reply->job.id, STORE_ID_SIZE);
    x->replayed = reply->repeated;
    if (!reply->repeated) {
        x->service->metrics.accepted++;
        LOG(INFO, "job_accepted", LOG_TEXT("job", x->id), LOG_TEXT("name", reply->job.name),
            LOG_TEXT("owner", *x->owner ? x->owner : NULL), LOG_NUMBER("bytes", x->received));
    }
    job_follow(x, &reply->job);
}

static void on_checked(void *context, child_message *answer) {
    exchange *x = exchange_arrived(context);
    const blob *fields = answer->fields;
    if (answer->type != FRAME_ACCEPTED || !fields[0].data || !fields[2].data) {
        exchange_refuse_as_child(x, answer);
        return;
    }
    const char *name = exchange_parameter(x, "name");
    store_submission submission = {.owner = x->owner,
                                   .options = fields[0].data,
                                   .name = name && *name ? name : fields[1].data,
                                   .priority = strtoll(fields[2].data, NULL, 10),
                                   .idempotency_key = exchange_header(x, "Idempotency-Key"),
                                   .fingerprint = fields[3].data,
                                   .request = blob_take(&x->body)};
    exchange_await(x, store_submit(x->service->store, &submission, on_stored, x));
}

static void submit(exchange *x, bool evaluates) {
    const char *key = exchange_header(x, "Idempotency-Key"), *name = exchange_parameter(x, "name");
    if (key && !is_plain_text(key, LONGEST_IDEMPOTENCY_KEY))
        exchange_refuse(x, PROBLEM_INVALID_PARAMETER, "Idempotency-Key must be 1 to %d ASCII characters",
                        LONGEST_IDEMPOTENCY_KEY);
    else if (name && (strlen(name) > LONGEST_NAME || !utf8_is_valid(name)))
        exchange_refuse(x, PROBLEM_INVALID_PARAMETER, "name must be UTF-8 of at most %d bytes", LONGEST_NAME);
    else if (job_read_parameters(x) && gather_options(x, evaluates))
        ask_intake(x, (frame){FRAME_CHECK, {frame_text(x->options.data), {0}, frame_text(key)}}, on_checked);
}

void handle_solve(exchange *x) {
    submit(x, false);
}

void handle_evaluate(exchange *x) {
    submit(x, true);
}

/* ---- Analyses ---- */

static void on_analyzed(void *context, child_message *answer) {
    exchange *x = exchange_arrived(context);
    if (answer->type != FRAME_DOCUMENT) {
        exchange_refuse_as_child(x, answer);
        return;
    }
    exchange_add_bytes(x, &answer->fields[0], 0);
    strbuf_puts(exchange_text(x), "\n");
    exchange_reply(x, MHD_HTTP_OK, TYPE_JSON);
}

/* A client that has only closed its sending side looks the same, so a brief analysis is left to finish. */
void analysis_abandon(exchange *x) {
    if (!x->task.pending || x->task.request.type != FRAME_ANALYZE ||
        uv_now(x->service->loop) - x->task.submitted_at < BRIEF_ANALYSIS_MILLISECONDS)
        return;
    intake_withdraw(x->service->intake, &x->task);
    LOG(INFO, "analysis_abandoned", LOG_TEXT("job", *x->id ? x->id : NULL));
    exchange_refuse(exchange_arrived(x), PROBLEM_REQUEST_TIMEOUT, "the client closed the connection first");
}

static void analyze_body(exchange *x) {
    ask_intake(x, (frame){FRAME_ANALYZE, {frame_text(x->options.data)}}, on_analyzed);
}

void handle_analyze(exchange *x) {
    if (gather_options(x, false))
        analyze_body(x);
}

static void on_request_read(void *context, store_reply *reply) {
    exchange *x = exchange_arrived(context);
    if (!exchange_store_ok(x, reply))
        return;
    strbuf_puts(&x->options, reply->options ? reply->options : "{}");
    x->body = blob_take(&reply->request);
    analyze_body(x);
}

void handle_job_analysis(exchange *x) {
    exchange_await(x, store_request(x->service->store, x->owner, x->id, on_request_read, x));
}
