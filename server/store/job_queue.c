#include "server/store/job_queue.h"

#include "server/base/log.h"
#include "server/base/stored_result.h"
#include "server/store/payload.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* ---- Transactions ---- */

static void send_news(job_queue *self) {
    if (self->news_size > 0)
        self->db.driver->announce(&self->db, self->news);
    self->news_size = 0;
}

static void add_news(job_queue *self, const char *id, bool queued) {
    self->maybe_queued |= queued;
    if (!self->db.driver->announce)
        return;
    /* A job that was submitted and claimed in one breath need not wake anyone. */
    char *item = self->news_size > 0 ? strstr(self->news, id) : NULL;
    if (item) {
        item[-1] = queued ? NEWS_QUEUED : NEWS_CHANGED;
        return;
    }
    if (self->news_size + NEWS_ITEM_SIZE >= sizeof self->news)
        send_news(self);
    snprintf(self->news + self->news_size, NEWS_ITEM_SIZE + 1, "%c%s", queued ? NEWS_QUEUED : NEWS_CHANGED,
             id);
    self->news_size += NEWS_ITEM_SIZE;
}

void queue_begin(job_queue *self, bool submitting) {
    sql *db = &self->db;
    self->counted_owner = NULL;
    sql_clear(db);
    sql_begin(db);
    if (submitting && db->driver->lock_submissions)
        db->driver->lock_submissions(db);
}

bool queue_commit(job_queue *self) {
    send_news(self);
    bool committed = sql_commit(&self->db);
    self->maybe_queued |= !committed;
    return committed;
}

/* ---- Steps that several writes share ---- */

static int64_t larger(int64_t a, int64_t b) {
    return a > b ? a : b;
}

/* Adds the job's next event, with the data and solution of `source` if there is one. */
static void add_event(job_queue *self, job_row *row, store_event_kind kind, task *source) {
    sql *db = &self->db;
    store_job *job = &row->job;
    job->last_event++;
    if (source && source->bytes.size > 0) {
        payload_attach(db, source, row->number);
        row->solution_event = job->last_event;
        job->has_solution = true;
    }
    SQL(db,
        "INSERT INTO events (job, id, kind, state, attempt, at, data, payload, solution)"
        " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
        sql_integer(row->number), sql_integer(job->last_event), sql_integer(kind), sql_integer(job->state),
        sql_integer(job->attempt), sql_integer(db->now),
        sql_string(source && source->kind == TASK_RECORD ? source->data : NULL),
        sql_integer(source ? source->payload : 0), source ? payload_inline(source) : sql_bytes(NULL, 0));
    add_news(self, job->id, job->state == STORE_JOB_QUEUED);
}

static void move(job_queue *self, job_row *row, store_state state, task *source) {
    store_job *job = &row->job;
    bool ended = state != STORE_JOB_QUEUED && state != STORE_JOB_RUNNING;
    /* Another replica's transaction may have begun after this one and still have gone first. */
    int64_t now = larger(self->db.now, larger(job->created_at, job->started_at));
    job->state = state;
    row->lease_until = state == STORE_JOB_RUNNING ? now + self->lease : 0;
    if (state == STORE_JOB_RUNNING && !job->started_at)
        job->started_at = now;
    if (ended)
        job->finished_at = now;
    add_event(self, row, ended ? STORE_EVENT_DONE : STORE_EVENT_STATE, source);
    job_save(&self->db, row);
}

static void replace_text(sql *db, char **text, const char *with) {
    if (!with)
        return;
    free(*text);
    *text = sql_copy_string(db, with);
}

/* ---- Clients' writes ---- */

static bool answer_repeat(sql *db, task *task) {
    if (!task->idempotency_key ||
        !SQL(db, "SELECT number, fingerprint FROM jobs WHERE owner = $1 AND idempotency_key = $2",
             sql_string(task->owner), sql_string(task->idempotency_key)))
        return false;
    int64_t number = sql_get_integer(db, 0);
    size_t size = 0;
    const char *fingerprint = sql_get_bytes(db, 1, &size);
    if (size != strlen(task->fingerprint) ||
        (size > 0 && memcmp(fingerprint, task->fingerprint, size) != 0)) {
        task_fail(task, STORE_KEY_REUSED, NULL);
        return true;
    }
    task->reply.repeated = SQL(db, SELECT_JOB "WHERE number = $1", sql_integer(number));
    if (task->reply.repeated)
        task->reply.job = job_read(db).job;
    return task->reply.repeated;
}

/* The span of the numbers of an owner's waiting jobs, and anything if there are none. With `owner = $1`
 * instead, PostgreSQL may walk the primary key through all finished jobs. */
static const char span_of_queue[] =
    "SELECT coalesce(1 + (SELECT number FROM jobs WHERE (state, owner) <= (0, $1)"
    "                     ORDER BY state DESC, owner DESC, number DESC LIMIT 1)"
    "                  - (SELECT number FROM jobs WHERE (state, owner) >= (0, $1)"
    "                     ORDER BY state, owner, number LIMIT 1), 0)";

/* Counting takes time in the queue's length, so the span is tried first, as a bound. */
static bool take_place_in_queue(job_queue *self, const char *owner) {
    sql *db = &self->db;
    if (self->max_queued <= 0)
        return true;
    if (!self->counted_owner || strcmp(self->counted_owner, owner) != 0) {
        if (!SQL(db, span_of_queue, sql_string(owner)))
            return false;
        self->counted = larger(0, sql_get_integer(db, 0));
        self->counted_owner = owner;
        self->counted_exactly = false;
    }
    if (self->counted >= self->max_queued && !self->counted_exactly &&
        SQL(db, "SELECT count(*) FROM jobs WHERE state = 0 AND owner = $1", sql_string(owner))) {
        self->counted = sql_get_integer(db, 0);
        self->counted_exactly = true;
    }
    return self->counted++ < self->max_queued;
}

static void draw_id(sql *db, char id[STORE_ID_SIZE]) {
    unsigned long long halves[2] = {0};
    sql_random(db, halves, sizeof halves);
    snprintf(id, STORE_ID_SIZE, "%016llx%016llx", halves[0], halves[1]);
}

static void insert_job(job_queue *self, task *task) {
    sql *db = &self->db;
    draw_id(db, task->id);
    if (!SQL(db,
             "INSERT INTO jobs (id, owner, name, idempotency_key, fingerprint, priority, created_at)"
             " VALUES ($1, $2, $3, $4, $5, $6, $7) RETURNING number",
             sql_id(task->id), sql_string(task->owner), sql_string(task->name),
             sql_string(task->idempotency_key), sql_string(task->fingerprint), sql_integer(task->priority),
             sql_integer(db->now)))
        return;
    job_row row = {.number = sql_get_integer(db, 0),
                   .job = {.owner = sql_copy_string(db, task->owner),
                           .name = sql_copy_string(db, task->name),
                           .priority = task->priority,
                           .created_at = db->now}};
    memcpy(row.job.id, task->id, STORE_ID_SIZE);
    payload_attach(db, task, row.number);
    SQL(db, "INSERT INTO requests (job, options, payload, body) VALUES ($1, $2, $3, $4)",
        sql_integer(row.number), sql_string(task->options), sql_integer(task->payload), payload_inline(task));
    add_event(self, &row, STORE_EVENT_STATE, NULL);
    task->reply.job = row.job;
    task->changed = true;
}

static void submit(job_queue *self, task *task) {
    sql *db = &self->db;
    if (answer_repeat(db, task))
        return;
    if (!task->payload && !sql_has_room(db, task->bytes.size, SQL_LEAVE_RESERVE))
        task_fail(task, STORE_DISK_FULL, "the space that is left is kept for running jobs");
    else if (!take_place_in_queue(self, task->owner))
        task_fail(task, STORE_QUEUE_FULL, NULL);
    else
        insert_job(self, task);
}

static void cancel(job_queue *self, task *task, job_row *row) {
    store_job *job = &row->job;
    if (job->finished_at || job->cancel_requested)
        return;
    job->cancel_requested = true;
    task->changed = true;
    if (job->state == STORE_JOB_QUEUED) {
        move(self, row, STORE_JOB_CANCELLED, NULL);
    } else {
        job_save(&self->db, row);
        add_news(self, job->id, false);
    }
}

static void delete_job(job_queue *self, task *task, const job_row *row) {
    SQL(&self->db, "DELETE FROM jobs WHERE number = $1", sql_integer(row->number));
    add_news(self, row->job.id, false);
    task->changed = true;
}

/* ---- Workers' writes ---- */

static store_state state_after_release(const store_job *job) {
    if (job->cancel_requested)
        return STORE_JOB_CANCELLED;
    return job->crashes >= STORE_MAX_CRASHES ? STORE_JOB_FAILED : STORE_JOB_QUEUED;
}

void queue_forget_old_values(job_queue *self, const char *id) {
    sql *db = &self->db;
    if (!SQL(db, "SELECT number, solution_event FROM jobs WHERE id = $1 {lock}", sql_id(id)))
        return;
    sql_value job = sql_integer(sql_get_integer(db, 0)), last = sql_integer(sql_get_integer(db, 1));
    SQL(db,
        "UPDATE payloads SET job = NULL WHERE id IN (SELECT payload FROM events WHERE job = $1 AND id < $2)",
        job, last);
    SQL(db,
        "UPDATE events SET payload = 0, solution = NULL"
        " WHERE job = $1 AND id < $2 AND (payload <> 0 OR solution IS NOT NULL)",
        job, last);
}

static void write_fenced(job_queue *self, task *task, job_row *row) {
    sql *db = &self->db;
    store_job *job = &row->job;
    /* The write is there already if only the answer to its commit was lost. */
    task->changed = job->attempt == task->attempt && row->last_write >= task->serial;
    if (task->changed)
        return;
    if (job->attempt != task->attempt || job->state != STORE_JOB_RUNNING) {
        task_fail(task, STORE_FENCED, NULL);
        return;
    }
    /* An attempt can always end. All else must leave the room that this takes. */
    bool needs_room = !task->payload && (task->kind == TASK_RECORD || task->bytes.size > 0);
    if (needs_room && !sql_has_room(db, task->bytes.size, SQL_USE_RESERVE))
        sql_fail(db, STORE_DISK_FULL, "there is no room for %zu bytes", task->bytes.size);
    task->changed = true;
    row->last_write = task->serial;
    job->crashes += task->crashed;
    store_state state = task->kind == TASK_RELEASE ? state_after_release(job) : task->state;
    replace_text(db, &job->progress, task->progress);
    replace_text(db, &job->result, task->result);
    if (task->kind != TASK_RELEASE || state == STORE_JOB_FAILED)
        replace_text(db, &job->error, task->error);
    if (task->kind == TASK_RECORD) {
        add_event(self, row, task->event, task);
        job_save(db, row);
    } else {
        move(self, row, state, task);
    }
    if (task->bytes.size > 0 && !sql_has_room(db, 0, SQL_LEAVE_RESERVE))
        queue_forget_old_values(self, job->id);
}

static void change_job(job_queue *self, task *task) {
    job_row row;
    if (!job_find(&self->db, task, true, &row))
        return;
    if (task->kind == TASK_CANCEL)
        cancel(self, task, &row);
    else if (task->kind == TASK_DELETE)
        delete_job(self, task, &row);
    else
        write_fenced(self, task, &row);
    task->reply.job = row.job;
    if (task->kind != TASK_RECORD && task->kind != TASK_FINISH)
        self->counted_owner = NULL;
}

void queue_apply(job_queue *self, task *task) {
    task_clear_reply(task);
    if (task->kind == TASK_SUBMIT)
        submit(self, task);
    else
        change_job(self, task);
    if (!task->changed)
        payload_abandon(&self->db, task);
}

/* ---- Claims ---- */

void queue_start(job_queue *self, job_row *row, task *claim) {
    row->job.attempt++;
    row->last_write = 0;
    move(self, row, STORE_JOB_RUNNING, NULL);
    job_read_request(&self->db, row, claim);
    job_read_solution(&self->db, row, claim, &claim->reply.solution);
    claim->reply.job = row->job;
    memcpy(claim->id, row->job.id, STORE_ID_SIZE);
    claim->attempt = row->job.attempt;
    claim->number = row->number;
    claim->changed = true;
}

void queue_fail(job_queue *self, job_row *row, const char *code, const char *detail) {
    free(row->job.error);
    row->job.error = job_error_text(code, detail);
    move(self, row, STORE_JOB_FAILED, NULL);
}

/* ---- Upkeep ---- */

lease_state queue_renew(job_queue *self, const char *id, int64_t attempt) {
    sql *db = &self->db;
    if (!SQL(db,
             "SELECT cancel_requested, lease_until FROM jobs WHERE id = $1 AND attempt = $2 AND lease_until "
             "> 0",
             sql_id(id), sql_integer(attempt)))
        return LEASE_LOST;
    lease_state state = sql_get_integer(db, 0) ? LEASE_CANCELLED : LEASE_HELD;
    if (sql_get_integer(db, 1) > db->now + self->lease * 3 / 4)
        return state;
    bool renewed = SQL(
        db,
        "UPDATE jobs SET lease_until = $3 WHERE id = $1 AND attempt = $2 AND lease_until > 0 RETURNING id",
        sql_id(id), sql_integer(attempt), sql_integer(db->now + self->lease));
    return renewed ? state : LEASE_LOST;
}

static void take_back(job_queue *self, job_row *row) {
    store_job *job = &row->job;
    job->interruptions++;
    bool gives_up = job->interruptions >= STORE_MAX_INTERRUPTIONS && !job->cancel_requested;
    log_write(gives_up ? LOG_LEVEL_ERROR : LOG_LEVEL_WARNING, gives_up ? "job_given_up" : "job_interrupted",
              (const log_field[]){LOG_TEXT("job", job->id), LOG_NUMBER("times", job->interruptions), {0}});
    char detail[80];
    snprintf(detail, sizeof detail, "the daemon died %d times while it ran this job",
             STORE_MAX_INTERRUPTIONS);
    if (gives_up)
        queue_fail(self, row, "daemon_crashed", detail);
    else
        move(self, row, state_after_release(job), NULL);
}

bool queue_reclaim(job_queue *self, int64_t expired_before, task_list *notices) {
    sql *db = &self->db;
    if (!SQL(db, SELECT_JOB "WHERE state = 1 AND lease_until < $1 LIMIT 1 {lock_or_skip}",
             sql_integer(expired_before)))
        return false;
    job_row row = job_read(db);
    take_back(self, &row);
    task *notice = task_new(NOTICE_CHANGED, row.job.id);
    if (notice)
        TAILQ_INSERT_TAIL(notices, notice, link);
    store_job_release(&row.job);
    return true;
}
