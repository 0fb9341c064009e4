#include "server/store/claim.h"

#include "server/base/log.h"
#include "server/base/stored_result.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FIRST_PAUSE = 500, LONGEST_PAUSE = 300000 };

static const char damage_code[] = "store_damaged";

/* The owners that have jobs waiting, found by one index step each, in the order of their turns. */
static const char owner_in_turn[] =
    "WITH RECURSIVE waiting (owner) AS ("
    "  SELECT (SELECT owner FROM jobs WHERE state = 0 ORDER BY owner LIMIT 1)"
    "  UNION ALL"
    "  SELECT (SELECT j.owner FROM jobs j WHERE j.state = 0 AND j.owner > w.owner ORDER BY j.owner LIMIT 1)"
    "  FROM waiting w WHERE w.owner IS NOT NULL)"
    " SELECT owner FROM waiting w WHERE owner IS NOT NULL"
    " ORDER BY (SELECT count(*) FROM jobs j WHERE j.state = 1 AND j.owner = w.owner), owner <= $1, owner"
    " LIMIT 1 OFFSET $2";

static sql_value interruptions_allowed(const job_queue *self) {
    return sql_integer(self->runs_suspect ? STORE_SUSPECT_INTERRUPTIONS - 1 : INT32_MAX);
}

static bool is_passed_over(const job_queue *self, int64_t number) {
    for (size_t k = 0; k < self->passed_count; k++)
        if (self->passed_over[k] == number)
            return true;
    return false;
}

static bool select_by_number(job_queue *self, int64_t number) {
    return SQL(&self->db, SELECT_JOB "WHERE number = $1 AND state = 0 AND interruptions <= $2 {lock_or_skip}",
               sql_integer(number), interruptions_allowed(self));
}

/* The numbers come from an index, so they can be had even when the job's row cannot. */
static bool select_warily(job_queue *self, const char *owner) {
    sql *db = &self->db;
    for (int64_t place = 0; SQL(db,
                                "SELECT number FROM jobs WHERE state = 0 AND owner = $1 ORDER BY priority "
                                "DESC, number LIMIT 1 OFFSET $2",
                                sql_string(owner), sql_integer(place));
         place++) {
        self->claiming = sql_get_integer(db, 0);
        if (!is_passed_over(self, self->claiming) && select_by_number(self, self->claiming))
            return true;
        if (sql_ok(db))
            self->claiming = 0;
    }
    return false;
}

static bool select_first_of(job_queue *self, const char *owner) {
    if (self->wary)
        return select_warily(self, owner);
    return SQL(&self->db,
               SELECT_JOB "WHERE state = 0 AND owner = $1 AND interruptions <= $2"
                          " ORDER BY priority DESC, number LIMIT 1 {lock_or_skip}",
               sql_string(owner), interruptions_allowed(self));
}

static bool find_next_job(job_queue *self, job_row *row) {
    sql *db = &self->db;
    /* Other replicas may be claiming all that the first owners have. */
    for (int64_t passed = 0; SQL(db, owner_in_turn, sql_string(self->last_served), sql_integer(passed));
         passed++) {
        char *owner = sql_get_copy(db, 0, NULL);
        if (select_first_of(self, owner)) {
            *row = job_read(db);
            free(self->last_served);
            self->last_served = owner;
            return true;
        }
        free(owner);
    }
    return false;
}

static bool has_room_to_run(job_queue *self) {
    bool has_room = sql_has_room(&self->db, 0, SQL_USE_RESERVE);
    if (!has_room && !self->lacks_room)
        LOG(ERROR, "queue_paused", LOG_TEXT("cause", "the disk is full; delete jobs or make room"));
    self->lacks_room = !has_room;
    return has_room;
}

bool claim_next_job(job_queue *self, task *claim) {
    task_clear_reply(claim);
    self->claiming = 0;
    job_row row = {0};
    self->maybe_queued = self->maybe_queued && find_next_job(self, &row) && has_room_to_run(self);
    if (!self->maybe_queued) {
        store_job_release(&row.job);
        return false;
    }
    self->runs_suspect |= row.job.interruptions >= STORE_SUSPECT_INTERRUPTIONS;
    queue_start(self, &row, claim);
    if (sql_ok(&self->db))
        self->claiming = 0;
    return sql_ok(&self->db);
}

/* ---- Jobs that cannot be claimed ---- */

/* A part that is missing from a job that is there is damage too. */
static bool is_damage(store_status status) {
    return status == STORE_DAMAGED || status == STORE_NOT_FOUND;
}

static void describe_damage(const char *cause, char detail[STORE_MESSAGE_SIZE]) {
    snprintf(detail, STORE_MESSAGE_SIZE, "the job cannot be read from the store, so submit it again: %.400s",
             cause);
}

static bool pass_over(job_queue *self, int64_t number, const char *id, const char *cause) {
    LOG(ERROR, "job_passed_over", LOG_TEXT("job", id), LOG_NUMBER("number", number),
        LOG_TEXT("cause", cause));
    int64_t *grown = realloc(self->passed_over, (self->passed_count + 1) * sizeof *grown);
    if (!grown)
        return false;
    if (self->passed_count == 0) {
        int64_t now = store_clock();
        bool fails_again = now < self->retry_at + LONGEST_PAUSE && self->retry_pause > 0;
        self->retry_pause = fails_again ? 2 * self->retry_pause : FIRST_PAUSE;
        if (self->retry_pause > LONGEST_PAUSE)
            self->retry_pause = LONGEST_PAUSE;
        self->retry_at = now + self->retry_pause;
    }
    self->passed_over = grown;
    grown[self->passed_count++] = number;
    self->wary = true;
    return true;
}

void claim_retry_passed_over(job_queue *self) {
    if (store_clock() >= self->retry_at)
        self->passed_count = 0;
}

static bool fail_damaged(job_queue *self, int64_t number, const char *cause, task_list *notices) {
    char detail[STORE_MESSAGE_SIZE];
    describe_damage(cause, detail);
    job_row row = {0};
    queue_begin(self, false);
    if (select_by_number(self, number)) {
        row = job_read(&self->db);
        queue_fail(self, &row, damage_code, detail);
    }
    bool failed = queue_commit(self) && row.number;
    task *notice = failed ? task_new(NOTICE_CHANGED, row.job.id) : NULL;
    if (notice)
        TAILQ_INSERT_TAIL(notices, notice, link);
    if (failed)
        LOG(ERROR, "job_damaged", LOG_TEXT("job", row.job.id), LOG_TEXT("cause", cause));
    store_job_release(&row.job);
    return failed;
}

bool claim_recover(job_queue *self, task_list *notices) {
    store_status status = self->db.status;
    char cause[STORE_MESSAGE_SIZE];
    memcpy(cause, self->db.message, sizeof cause);
    if (status == STORE_UNAVAILABLE || status == STORE_DISK_FULL)
        return false;
    if (!self->wary) {
        self->wary = true;
        return true;
    }
    if (!self->claiming)
        return false;
    self->runs_suspect = false;
    return (is_damage(status) && fail_damaged(self, self->claiming, cause, notices)) ||
           pass_over(self, self->claiming, NULL, cause);
}

/* Says nothing of a job that was only deleted while it was read. */
static void log_damage(void *context, store_reply *reply) {
    (void)context;
    if (reply->status == STORE_OK)
        LOG(ERROR, "job_damaged", LOG_TEXT("job", reply->job.id), LOG_TEXT("error", reply->job.error));
}

task *claim_undo(job_queue *self, const task *claim) {
    const store_reply *failure = &claim->reply;
    if (!is_damage(failure->status) && failure->status != STORE_UNAVAILABLE)
        pass_over(self, claim->number, claim->id, failure->message);
    task *write = task_new(is_damage(failure->status) ? TASK_FINISH : TASK_RELEASE, claim->id);
    if (!write)
        return NULL;
    write->attempt = claim->attempt;
    write->serial = 1;
    if (write->kind == TASK_FINISH) {
        char detail[STORE_MESSAGE_SIZE];
        describe_damage(failure->message, detail);
        write->state = STORE_JOB_FAILED;
        write->error = job_error_text(damage_code, detail);
        write->done = log_damage;
    }
    return write;
}
