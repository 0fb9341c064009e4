#include <inttypes.h>

#include "server/base/stored_result.h"
#include "server/http/handlers.h"

static bool shows_result(const store_job *job) {
    return job->state == STORE_JOB_FAILED ? job->has_solution : job->state >= STORE_JOB_DONE;
}

/* The store ends a waiting job by itself, and leaves its result as the last attempt wrote it, if any. */
static void write_summary(strbuf *out, const store_job *job) {
    if (job->state == STORE_JOB_CANCELLED)
        summary_write_stopped(out, job->result, "cancel");
    else if (job->result)
        strbuf_puts(out, job->result);
    else
        summary_write_stopped(out, NULL, NULL);
}

/* All but the closing brace. The result comes last, so that its values can follow. */
static void write_members(strbuf *out, const store_job *job) {
    strbuf_printf(out, "{\"id\":\"%s\",\"state\":\"%s\",\"name\":", job->id, job_state_name(job->state));
    strbuf_quote(out, job->name);
    strbuf_printf(out, ",\"priority\":%" PRId64 ",\"attempts\":%" PRId64 ",\"cancel_requested\":%s",
                  job->priority, job->attempt, job->cancel_requested ? "true" : "false");
    strbuf_puts(out, ",\"created_at\":");
    strbuf_quote_time(out, job->created_at);
    strbuf_puts(out, ",\"started_at\":");
    strbuf_quote_time(out, job->started_at);
    strbuf_puts(out, ",\"finished_at\":");
    strbuf_quote_time(out, job->finished_at);
    strbuf_puts(out, ",\"progress\":");
    if (job->progress)
        strbuf_puts(out, job->progress);
    else
        summary_write_progress(out, NULL, false);
    if (job->state == STORE_JOB_FAILED) {
        strbuf_puts(out, ",\"error\":");
        strbuf_puts(out, job->error
                             ? job->error
                             : "{\"code\":\"worker_crashed\",\"detail\":\"no attempt came to an end\"}");
    }
    if (shows_result(job)) {
        strbuf_puts(out, ",\"result\":");
        write_summary(out, job);
    }
}

void job_write_text(strbuf *out, const store_job *job) {
    write_members(out, job);
    strbuf_puts(out, "}");
}

void job_join_values(exchange *x, const blob *values) {
    strbuf *text = exchange_text(x);
    if (!values || !values->size || !text->size)
        return;
    text->data[text->size - 1] = ',';
    exchange_add_bytes(x, values, 1);
}

void job_write(exchange *x, const store_job *job, const blob *values) {
    write_members(exchange_text(x), job);
    if (shows_result(job))
        job_join_values(x, values);
    strbuf_puts(exchange_text(x), "}");
}

void job_write_result(exchange *x, const store_job *job, const blob *values) {
    write_summary(exchange_text(x), job);
    job_join_values(x, values);
}
