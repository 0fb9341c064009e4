#include "server/pool/job_attempt.h"

#include <stdlib.h>
#include <string.h>

#include "server/base/log.h"
#include "server/base/spool.h"
#include "server/base/stored_result.h"

static char *take_text(char **text) {
    char *taken = *text;
    *text = NULL;
    return taken;
}

attempt *attempt_new(service *service, store_reply *claim, const attempt_listener *listener) {
    attempt *attempt = calloc(1, sizeof *attempt);
    char *options = strdup(claim->options ? claim->options : "{}");
    char *summary = claim->job.result ? strdup(claim->job.result) : NULL;
    if (!attempt || !options || (claim->job.result && !summary)) {
        free(attempt);
        free(options);
        free(summary);
        return NULL;
    }
    *attempt = (struct attempt){.service = service,
                                .listener = listener,
                                .number = claim->job.attempt,
                                .options = options,
                                .summary = summary,
                                .request = blob_take(&claim->request),
                                .start = blob_take(&claim->solution)};
    memcpy(attempt->id, claim->job.id, STORE_ID_SIZE);
    return attempt;
}

/* The store answers in order, so only an attempt that ends without a write can still have one out. */
static void settle(attempt *attempt, const store_job *job) {
    if (attempt->writing)
        return;
    /* A job that ended in another way may have had its last values dropped. */
    attempt->listener->settled(attempt, job,
                               job && job->state == STORE_JOB_DONE ? attempt->final_values : NULL);
    spool_discard(attempt->service->loop, &attempt->request);
    spool_discard(attempt->service->loop, &attempt->start);
    spool_discard(attempt->service->loop, &attempt->new_values);
    free(attempt->options);
    free(attempt->summary);
    free(attempt->final_values);
    free(attempt);
}

static void write_report(attempt *attempt, store_callback *done);

static void on_report_written(void *context, store_reply *reply) {
    attempt *attempt = context;
    attempt->writing = false;
    if (attempt->finished)
        settle(attempt, NULL);
    else if (attempt->ended)
        return;
    else if (reply->status == STORE_FENCED)
        attempt->listener->fenced(attempt);
    else if (attempt->unwritten && attempt->stop != ATTEMPT_LOST)
        write_report(attempt, on_report_written);
}

/* What is stored mid-solve says that nothing has stopped the search, since it may yet go on. */
static void write_report(attempt *attempt, store_callback *done) {
    bool is_incumbent = attempt->new_values.size > 0;
    strbuf data = {0}, progress = {0}, result = {0};
    summary_write_progress(&data, attempt->summary, is_incumbent);
    summary_write_progress(&progress, attempt->summary, false);
    summary_write_stopped(&result, attempt->summary, NULL);
    if (!data.failed && !progress.failed && !result.failed) {
        store_update update = {.id = attempt->id,
                               .attempt = attempt->number,
                               .data = data.data,
                               .progress = progress.data,
                               .result = result.data,
                               .solution = blob_take(&attempt->new_values)};
        store_event_kind kind = is_incumbent ? STORE_EVENT_INCUMBENT : STORE_EVENT_PROGRESS;
        bool made = store_record(attempt->service->store, kind, &update, done, attempt);
        attempt->writing |= made && done;
        attempt->unwritten = false;
    }
    strbuf_free(&data);
    strbuf_free(&progress);
    strbuf_free(&result);
}

/* A restarted solve may report before it has taken up the stored point, which must not be forgotten. */
static bool accept_summary(attempt *attempt, child_message *message) {
    const char *summary = message->fields[0].data;
    if (!summary ||
        (summary_has_point(attempt->summary) && !summary_has_point(summary) && !summary_is_proof(summary)))
        return false;
    free(attempt->summary);
    attempt->summary = take_text(&message->fields[0].data);
    return true;
}

static void accept_values(attempt *attempt, child_message *message) {
    if (!message->fields[1].size)
        return;
    spool_discard(attempt->service->loop, &attempt->new_values);
    attempt->new_values = blob_take(&message->fields[1]);
}

void attempt_report(attempt *attempt, child_message *report) {
    if (attempt->stop == ATTEMPT_LOST || !accept_summary(attempt, report))
        return;
    accept_values(attempt, report);
    attempt->unwritten = true;
    if (!attempt->writing)
        write_report(attempt, on_report_written);
}

static void log_ending(const attempt *attempt, const store_job *job) {
    char status[16] = "";
    span quoted = member_value(span_of(job->result), "status");
    if (quoted.size > 2)
        snprintf(status, sizeof status, "%.*s", (int)quoted.size - 2, quoted.data + 1);
    log_write(job->state == STORE_JOB_FAILED ? LOG_LEVEL_ERROR : LOG_LEVEL_INFO, "job_finished",
              (const log_field[]){LOG_TEXT("job", attempt->id),
                                  LOG_TEXT("state", job_state_name(job->state)),
                                  LOG_TEXT("status", *status ? status : NULL),
                                  LOG_TEXT("error", job->error),
                                  LOG_NUMBER("seconds", (double)(job->finished_at - job->created_at) / 1e6),
                                  {0}});
}

static void on_last_write(void *context, store_reply *reply) {
    attempt *attempt = context;
    bool job_ended = reply->status == STORE_OK && reply->job.state >= STORE_JOB_DONE;
    if (job_ended) {
        attempt->service->metrics.finished[reply->job.state]++;
        log_ending(attempt, &reply->job);
    } else if (reply->status == STORE_OK) {
        LOG(INFO, "job_requeued", LOG_TEXT("job", attempt->id), LOG_NUMBER("attempt", attempt->number));
    } else {
        LOG(WARNING, "job_not_written", LOG_TEXT("job", attempt->id), LOG_TEXT("cause", reply->message));
    }
    attempt->finished = true;
    settle(attempt, job_ended ? &reply->job : NULL);
}

typedef struct {
    store_state state; /* STORE_JOB_QUEUED puts the job back */
    bool crashed;
    const char *result, *error;
    blob values;
} ending;

static void end(attempt *attempt, ending ending) {
    attempt->ended = true;
    if (attempt->stop == ATTEMPT_LOST) {
        spool_discard(attempt->service->loop, &ending.values);
        attempt->finished = true;
        settle(attempt, NULL);
        return;
    }
    if (attempt->new_values.size)
        write_report(attempt, NULL);
    strbuf progress = {0};
    summary_write_progress(&progress, ending.result ? ending.result : attempt->summary, false);
    store_update update = {.id = attempt->id,
                           .attempt = attempt->number,
                           .progress = progress.failed ? NULL : progress.data,
                           .result = ending.result,
                           .error = ending.error,
                           .solution = ending.values};
    store *store = attempt->service->store;
    attempt->finished = ending.state == STORE_JOB_QUEUED
                            ? !store_release(store, ending.crashed, &update, on_last_write, attempt)
                            : !store_finish(store, ending.state, &update, on_last_write, attempt);
    strbuf_free(&progress);
    if (attempt->finished)
        settle(attempt, NULL);
}

static void end_stopped(attempt *attempt, const char *summary, blob values) {
    static const struct {
        store_state state;
        const char *reason;
    } outcomes[ATTEMPT_LOST + 1] = {[ATTEMPT_TIME_LIMIT] = {STORE_JOB_DONE, "time_limit"},
                                    [ATTEMPT_MEMORY_LIMIT] = {STORE_JOB_DONE, "memory_limit"},
                                    [ATTEMPT_CANCEL] = {STORE_JOB_CANCELLED, "cancel"}};
    store_state state = outcomes[attempt->stop].state;
    strbuf result = {0};
    if (summary || state != STORE_JOB_QUEUED)
        summary_write_stopped(&result, summary, outcomes[attempt->stop].reason);
    end(attempt, (ending){.state = state, .result = result.failed ? NULL : result.data, .values = values});
    strbuf_free(&result);
}

void attempt_stopped(attempt *attempt, double seconds) {
    strbuf timed = {0};
    if (seconds >= 0)
        summary_write_timed(&timed, attempt->summary, seconds);
    end_stopped(attempt, timed.size && !timed.failed ? timed.data : attempt->summary, (blob){0});
    strbuf_free(&timed);
}

void attempt_solved(attempt *attempt, child_message *result) {
    span stopped_by = member_value(span_of(result->fields[0].data), "stopped_by");
    bool interrupted = span_is(stopped_by, "\"cancel\"");
    if (!accept_summary(attempt, result)) {
        strbuf kept = {0};
        char reason[32];
        snprintf(reason, sizeof reason, "%.*s", (int)stopped_by.size, stopped_by.data ? stopped_by.data : "");
        member_replace(&kept, span_of(attempt->summary), "stopped_by", *reason ? reason : "null");
        if (!kept.failed) {
            free(attempt->summary);
            attempt->summary = take_text(&kept.data);
        }
        strbuf_free(&kept);
    }
    if (result->fields[1].data && result->fields[1].size <= BLOB_INLINE_SIZE)
        attempt->final_values = strdup(result->fields[1].data);
    /* A stream shows every job's point as an incumbent before it is done. */
    if (result->fields[2].size)
        accept_values(attempt, result);
    blob values = blob_take(&result->fields[1]);
    if (interrupted)
        end_stopped(attempt, attempt->summary, values);
    else
        end(attempt, (ending){.state = STORE_JOB_DONE, .result = attempt->summary, .values = values});
}

static void end_with_error(attempt *attempt, ending ending, const char *code, const char *detail) {
    char *error = job_error_text(code, detail);
    ending.error = error;
    end(attempt, ending);
    free(error);
}

void attempt_failed(attempt *attempt, const char *code, const char *detail) {
    end_with_error(attempt, (ending){.state = STORE_JOB_FAILED}, code, detail);
}

void attempt_crashed(attempt *attempt, const char *cause) {
    char detail[200];
    snprintf(detail, sizeof detail, "the worker died on each of %d attempts, the last time by %s",
             STORE_MAX_CRASHES, cause);
    end_with_error(attempt, (ending){.state = STORE_JOB_QUEUED, .crashed = true}, "worker_crashed", detail);
}
