#include "server/store/write_thread.h"

#include "server/base/log.h"
#include "server/store/claim.h"
#include "server/store/payload.h"
#include "server/store/schema.h"

#include <stdlib.h>
#include <string.h>

enum { GROUP_SIZE = 256, RECLAIMED_AT_ONCE = 256 };

/* In milliseconds. */
enum { UPKEEP_PERIOD = 1000, RESYNC_PERIOD = 10000, RETRY_PAUSE = 250, CLAIM_PAUSE = 2000, BUSY_PAUSE = 10 };

typedef struct {
    task *tasks[GROUP_SIZE];
    int count;
} group;

static bool is_shared(const write_thread *self) {
    return self->queue.db.driver->listen != NULL;
}

/* ---- Answers and notices ---- */

static void answer(write_thread *self, task_list *from, task *task) {
    TAILQ_REMOVE(from, task, link);
    /* Freeing or unlinking gigabytes is too slow for the loop. */
    blob_release(&task->bytes);
    TAILQ_INSERT_TAIL(&self->outbox, task, link);
}

static task *notify(write_thread *self, task_kind kind, const char *id) {
    task *notice = task_new(kind, id);
    if (notice)
        TAILQ_INSERT_TAIL(&self->outbox, notice, link);
    return notice;
}

static void withdraw_claims(write_thread *self) {
    for (task *claim; (claim = TAILQ_FIRST(&self->claims));) {
        task_fail(claim, STORE_WITHDRAWN, NULL);
        answer(self, &self->claims, claim);
    }
}

/* ---- The connection ---- */

static void read_secret(write_thread *self) {
    sql *db = &self->queue.db;
    unsigned char fresh[STORE_SECRET_SIZE];
    sql_random(db, fresh, sizeof fresh);
    SQL(db, "INSERT INTO secret SELECT $1 WHERE NOT EXISTS (SELECT 1 FROM secret)",
        sql_bytes(fresh, sizeof fresh));
    size_t size = 0;
    const char *stored =
        sql_run(db, "SELECT bytes FROM secret", NULL, 0) ? sql_get_bytes(db, 0, &size) : NULL;
    if (size == STORE_SECRET_SIZE)
        memcpy(self->secret, stored, size);
    else
        sql_fail(db, STORE_FAILED, "the store's secret is damaged");
}

static bool connect_database(write_thread *self) {
    sql *db = &self->queue.db;
    if (sql_connect(db) && schema_migrate(db, schema_steps, schema_version) && !self->has_secret) {
        queue_begin(&self->queue, true);
        read_secret(self);
        self->has_secret = queue_commit(&self->queue);
    }
    if (sql_ok(db) && is_shared(self))
        self->news_descriptor = db->driver->listen(db);
    if (!sql_ok(db))
        sql_disconnect(db);
    self->connected_at = store_clock();
    self->next_upkeep = sql_ok(db) ? 0 : store_clock() + RETRY_PAUSE;
    self->queue.maybe_queued = true;
    return sql_ok(db);
}

static void set_available(write_thread *self, bool available) {
    task *notice = available != self->available ? notify(self, NOTICE_AVAILABILITY, NULL) : NULL;
    if (!notice)
        return;
    self->available = available;
    self->next_resync = 0;
    if (!available)
        task_fail(notice, STORE_UNAVAILABLE, self->queue.db.message);
}

/* A connection that broke is replaced at once, and the database counts as away only if that fails. */
static bool stay_connected(write_thread *self) {
    if (sql_connected(&self->queue.db))
        return true;
    if (!self->available && store_clock() < self->next_upkeep && !self->closing)
        return false;
    bool connected = connect_database(self);
    set_available(self, connected);
    self->next_resync = 0;
    return connected;
}

static void hear_news(void *context, const char *news) {
    write_thread *self = context;
    for (size_t left = strlen(news); left >= NEWS_ITEM_SIZE; left -= NEWS_ITEM_SIZE, news += NEWS_ITEM_SIZE) {
        char id[STORE_ID_SIZE] = {0};
        memcpy(id, news + 1, STORE_ID_SIZE - 1);
        self->queue.maybe_queued |= news[0] == NEWS_QUEUED;
        if (hold_find(&self->holds, id, 0))
            self->next_upkeep = 0;
        notify(self, NOTICE_CHANGED, id);
    }
}

/* ---- Writes ---- */

static bool is_patient(const task *task) {
    return task_is_fenced(task) && !(task->kind == TASK_RECORD && task->event == STORE_EVENT_PROGRESS);
}

static hold *hold_of(const write_thread *self, const task *write) {
    return task_is_fenced(write) ? hold_find(&self->holds, write->id, write->attempt) : NULL;
}

static void settle(write_thread *self, task *task) {
    hold *ended = task->kind == TASK_RECORD ? NULL : hold_of(self, task);
    self->queue.maybe_queued |= ended && ended->suspect_until;
    hold_drop(ended);
    /* Upkeep tells the holder to stop, and frees the space. */
    bool deleted = task->kind == TASK_DELETE && task->changed;
    if (deleted || task->reply.status == STORE_FENCED ||
        (task->kind == TASK_CANCEL && hold_find(&self->holds, task->id, 0)))
        self->next_upkeep = 0;
    answer(self, &self->writes, task);
}

static void make_room_for(write_thread *self, task *write) {
    LOG(WARNING, "result_waits", LOG_TEXT("job", write->id), LOG_TEXT("cause", write->reply.message));
    write->lacked_room = true;
    payload_unspool(write);
    queue_begin(&self->queue, false);
    queue_forget_old_values(&self->queue, write->id);
    queue_commit(&self->queue);
    self->next_upkeep = 0;
}

/* Whether a write that has failed is to be tried again. */
static bool may_wait(write_thread *self, task *write) {
    if (!is_patient(write)) {
        /* A full disk has just cost the ballast, which is there for these two. */
        bool gets_out = write->kind == TASK_CANCEL || write->kind == TASK_DELETE;
        bool again = gets_out && write->reply.status == STORE_DISK_FULL && !write->lacked_room;
        write->lacked_room = true;
        return again;
    }
    if (write->reply.status != STORE_DISK_FULL)
        return write->reply.status == STORE_UNAVAILABLE && !self->closing;
    if (!write->lacked_room && sql_connected(&self->queue.db)) {
        make_room_for(self, write);
        return true;
    }
    const hold *held = hold_of(self, write);
    return !self->closing && (write->bytes.size == 0 || (held && held->lease == LEASE_HELD));
}

static void fail_or_defer(write_thread *self, task *task, store_status status, const char *message) {
    task_fail(task, status, message);
    if (may_wait(self, task)) {
        task->not_before = store_clock() + RETRY_PAUSE;
        return;
    }
    if (task->payload && sql_connected(&self->queue.db)) {
        queue_begin(&self->queue, false);
        payload_abandon(&self->queue.db, task);
        queue_commit(&self->queue);
    }
    hold *held = task->bytes.size > 0 ? hold_of(self, task) : NULL;
    if (held) {
        LOG(ERROR, "solution_dropped", LOG_TEXT("job", task->id), LOG_TEXT("cause", task->reply.message));
        held->lost_solution = true;
        blob_release(&task->bytes);
        task->payload = 0;
    }
    /* The last write of an attempt is tried again without its solution. */
    if (!held || task->kind == TASK_RECORD)
        settle(self, task);
}

static void refuse_writes(write_thread *self) {
    for (task *write = TAILQ_FIRST(&self->writes), *next; write; write = next) {
        next = TAILQ_NEXT(write, link);
        fail_or_defer(self, write, STORE_UNAVAILABLE, NULL);
    }
}

static const task *find_same_job(const group *among, const task *write) {
    for (int i = 0; task_is_fenced(write) && i < among->count; i++)
        if (strcmp(among->tasks[i]->id, write->id) == 0)
            return among->tasks[i];
    return NULL;
}

/* Picks the writes that can be committed now. Returns the large one with the least left to stage, if any. */
static task *choose_writes(write_thread *self, group *ready) {
    group waiting = {.count = 0};
    task *large = NULL;
    int64_t now = store_clock();
    int room = self->singly > 0 ? 1 : GROUP_SIZE;
    ready->count = 0;
    for (task *write = TAILQ_FIRST(&self->writes), *next;
         write && ready->count < room && waiting.count < GROUP_SIZE; write = next) {
        next = TAILQ_NEXT(write, link);
        const task *ahead = find_same_job(&waiting, write);
        bool due = write->not_before <= now || self->closing;
        if (ahead && ahead->not_before && !is_patient(write)) {
            fail_or_defer(self, write, STORE_UNAVAILABLE, NULL);
        } else if (!ahead && due && !payload_unstaged(write)) {
            ready->tasks[ready->count++] = write;
        } else if (!ahead) {
            if (task_is_fenced(write))
                waiting.tasks[waiting.count++] = write;
            if (due && (!large || write->bytes.size - write->staged < large->bytes.size - large->staged))
                large = write;
        }
    }
    return large;
}

static bool can_claim(const write_thread *self) {
    return self->queue.maybe_queued && !TAILQ_EMPTY(&self->claims) && store_clock() >= self->next_claim;
}

static void hand_over_claim(write_thread *self, task *claim) {
    hold_add(&self->holds, claim);
    if (claim->fetch_count == 0) {
        answer(self, &self->claims, claim);
        return;
    }
    TAILQ_REMOVE(&self->claims, claim, link);
    self->fetching++;
    lane_push(self->slow, claim);
}

/* One transaction: the writes, and then the claims, which may take what those have just queued. */
static bool commit_group(write_thread *self, const group *writes, bool with_claims) {
    job_queue *queue = &self->queue;
    bool submitting = false;
    for (int i = 0; i < writes->count; i++)
        submitting |= writes->tasks[i]->kind == TASK_SUBMIT;
    queue_begin(queue, submitting);
    for (int i = 0; i < writes->count && sql_ok(&queue->db); i++) {
        hold *held = hold_of(self, writes->tasks[i]);
        if (held)
            hold_match_solution(held, writes->tasks[i], self->closing);
        queue_apply(queue, writes->tasks[i]);
    }
    int claimed = 0;
    queue->runs_suspect = holds_include_suspect(&self->holds);
    task *claim = with_claims && can_claim(self) ? TAILQ_FIRST(&self->claims) : NULL;
    for (; claim && claim_next_job(queue, claim); claim = TAILQ_NEXT(claim, link))
        claimed++;
    if (!queue_commit(queue))
        return false;
    for (int i = 0; i < writes->count; i++)
        settle(self, writes->tasks[i]);
    while (claimed-- > 0)
        hand_over_claim(self, TAILQ_FIRST(&self->claims));
    return true;
}

static void claim_alone(write_thread *self) {
    const sql *db = &self->queue.db;
    bool stuck =
        !commit_group(self, &(group){.count = 0}, true) && !claim_recover(&self->queue, &self->outbox);
    if (stuck && !self->claims_fail)
        LOG(ERROR, "queue_paused", LOG_TEXT("cause", db->message));
    self->claims_fail = stuck;
    if (stuck)
        self->next_claim = store_clock() + RETRY_PAUSE;
}

static void write_group(write_thread *self, const group *writes) {
    const sql *db = &self->queue.db;
    bool alone = self->singly > 0;
    self->singly -= alone;
    if (commit_group(self, writes, !alone))
        return;
    if (!alone && !db->broken) {
        self->singly = writes->count;
    } else {
        store_status status = db->status;
        char message[STORE_MESSAGE_SIZE];
        memcpy(message, db->message, sizeof message);
        for (int i = 0; i < writes->count; i++)
            fail_or_defer(self, writes->tasks[i], status, message);
    }
}

/* Returns false if there was nothing to do. */
static bool write_some(write_thread *self) {
    sql *db = &self->queue.db;
    group ready;
    task *large = choose_writes(self, &ready);
    if (ready.count == 0)
        self->singly = 0;
    bool committing = ready.count > 0 || can_claim(self);
    bool apart = ready.count == 0 || self->singly > 0;
    if (ready.count > 0)
        write_group(self, &ready);
    if (apart && can_claim(self) && sql_connected(db))
        claim_alone(self);
    if (large && sql_connected(db)) {
        lane_push_all(self->answers, &self->outbox);
        sql_clear(db);
        if (!payload_stage(db, large))
            fail_or_defer(self, large, db->status, db->message);
    }
    return committing || large;
}

/* ---- Upkeep ---- */

static void keep_leases(write_thread *self, bool reclaim_all) {
    job_queue *queue = &self->queue;
    task_list notices = TAILQ_HEAD_INITIALIZER(notices);
    queue_begin(queue, false);
    for (hold *held = LIST_FIRST(&self->holds); held; held = LIST_NEXT(held, link))
        held->lease = queue_renew(queue, held->id, held->attempt);
    bool checked = sql_ok(&queue->db);
    /* After an outage every lease has run out: give their holders the time to come back too. */
    bool settled = !is_shared(self) || (store_clock() - self->connected_at) * 1000 >= queue->lease / 2;
    for (int i = 0; settled && (reclaim_all || i < RECLAIMED_AT_ONCE); i++)
        settled = queue_reclaim(queue, reclaim_all ? INT64_MAX : queue->db.now, &notices);
    queue_commit(queue);
    TAILQ_CONCAT(&self->outbox, &notices, link);
    for (hold *held = LIST_FIRST(&self->holds), *next; checked && held; held = next) {
        next = LIST_NEXT(held, link);
        hold_tell_to_stop(held, &self->outbox);
    }
}

static void do_upkeep(write_thread *self) {
    job_queue *queue = &self->queue;
    keep_leases(self, false);
    int64_t period = queue->lease / 8000 < UPKEEP_PERIOD ? queue->lease / 8000 : UPKEEP_PERIOD;
    if (sql_connected(&queue->db) && cleanup_step(&self->cleanup, queue))
        period = BUSY_PAUSE;
    self->next_upkeep = store_clock() + (period > BUSY_PAUSE ? period : BUSY_PAUSE);
    claim_retry_passed_over(queue);
    /* A job may have been left for later, or a notification lost. */
    queue->maybe_queued = true;
    if (!is_shared(self)) {
        sql_clear(&queue->db);
        self->reusable = queue->db.driver->tend_disk(&queue->db);
        return;
    }
    if (store_clock() >= self->next_resync) {
        notify(self, NOTICE_CHANGED, NULL);
        self->next_resync = store_clock() + RESYNC_PERIOD;
    }
}

/* ---- The thread ---- */

/* A claim whose large bytes could not be fetched lets its job go, and stands again. */
static void take_fetched_claim(write_thread *self, task *claim) {
    self->fetching--;
    hold *held = hold_find(&self->holds, claim->id, claim->attempt);
    if (claim->reply.status == STORE_OK) {
        if (held)
            held->delivered = true;
        self->next_upkeep = 0;
        TAILQ_INSERT_TAIL(&self->outbox, claim, link);
        return;
    }
    hold_drop(held);
    task *undoing = claim_undo(&self->queue, claim);
    if (undoing)
        TAILQ_INSERT_TAIL(&self->writes, undoing, link);
    if (claim->reply.status == STORE_UNAVAILABLE)
        self->next_claim = store_clock() + CLAIM_PAUSE;
    if (claim->serial < self->withdrawn_before) {
        task_fail(claim, STORE_WITHDRAWN, NULL);
        TAILQ_INSERT_TAIL(&self->outbox, claim, link);
    } else {
        TAILQ_INSERT_TAIL(&self->claims, claim, link);
    }
}

static void take_requests(write_thread *self) {
    task_list tasks = TAILQ_HEAD_INITIALIZER(tasks);
    self->closing = !lane_take(self->inbox, &tasks);
    for (task *next; (next = TAILQ_FIRST(&tasks));) {
        TAILQ_REMOVE(&tasks, next, link);
        if (next->kind == TASK_WITHDRAW) {
            self->withdrawn_before = next->serial;
            withdraw_claims(self);
            task_free(next);
        } else if (next->kind == TASK_CLAIM && next->attempt) {
            take_fetched_claim(self, next);
        } else if (next->kind == TASK_CLAIM) {
            TAILQ_INSERT_TAIL(&self->claims, next, link);
        } else {
            TAILQ_INSERT_TAIL(&self->writes, next, link);
            if (!payload_measure(next))
                settle(self, next);
        }
    }
    if (self->closing)
        withdraw_claims(self);
}

static void wait_for_work(write_thread *self) {
    if (self->closing) {
        lane_wait(self->inbox, -1, BUSY_PAUSE);
        return;
    }
    int64_t pause = self->next_upkeep - store_clock();
    bool retrying = !TAILQ_EMPTY(&self->writes) || self->next_claim > store_clock();
    if (retrying && pause > RETRY_PAUSE)
        pause = RETRY_PAUSE;
    int news = sql_connected(&self->queue.db) ? self->news_descriptor : -1;
    lane_wait(self->inbox, news, pause > 0 ? (int)pause : 0);
}

/* Returns false if there is nothing to do for now. */
static bool work(write_thread *self) {
    sql *db = &self->queue.db;
    if (is_shared(self) && sql_connected(db))
        db->driver->hear(db, hear_news, self);
    if (!stay_connected(self)) {
        refuse_writes(self);
        return false;
    }
    bool busy = write_some(self);
    if (sql_connected(db) && store_clock() >= self->next_upkeep && !self->closing) {
        lane_push_all(self->answers, &self->outbox);
        do_upkeep(self);
        busy = true;
    }
    return busy;
}

void *writer_run(void *argument) {
    write_thread *self = argument;
    for (;;) {
        take_requests(self);
        bool busy = (!self->closing || !TAILQ_EMPTY(&self->writes)) && work(self);
        lane_push_all(self->answers, &self->outbox);
        if (self->closing && TAILQ_EMPTY(&self->writes) && self->fetching == 0)
            return NULL;
        if (!busy)
            wait_for_work(self);
    }
}

bool writer_open(write_thread *self) {
    sql *db = &self->queue.db;
    TAILQ_INIT(&self->writes);
    TAILQ_INIT(&self->claims);
    TAILQ_INIT(&self->outbox);
    self->news_descriptor = -1;
    self->available = true;
    if (!connect_database(self)) {
        bool away = is_shared(self) && (db->status == STORE_UNAVAILABLE || db->status == STORE_DISK_FULL);
        if (away)
            set_available(self, false);
        return away;
    }
    if (!is_shared(self)) {
        /* The folder's lock proves that whoever left work unfinished is gone. On a full disk this fails,
         * and upkeep does it later. */
        sql_script(db, "UPDATE payloads SET touched_at = 0 WHERE job IS NULL AND touched_at > 0");
        keep_leases(self, true);
        sql_clear(db);
        self->reusable = db->driver->tend_disk(db);
    }
    return true;
}

void writer_close(write_thread *self) {
    for (task *unsent; (unsent = TAILQ_FIRST(&self->outbox));) {
        TAILQ_REMOVE(&self->outbox, unsent, link);
        task_free(unsent);
    }
    while (!LIST_EMPTY(&self->holds))
        hold_drop(LIST_FIRST(&self->holds));
    sql_disconnect(&self->queue.db);
    free(self->queue.last_served);
    free(self->queue.passed_over);
}
