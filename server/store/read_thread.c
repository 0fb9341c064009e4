#include "server/store/read_thread.h"

#include "server/store/job.h"
#include "server/store/payload.h"

#include <string.h>

/* PostgreSQL sends all rows of a statement at once, so pages that end by their bytes are read in batches. */
enum { BATCH = 16, EVENT_PAGE = 256, EVENT_PAGE_BYTES = 512 << 10 };

static size_t length_of(const char *text) {
    return text ? strlen(text) : 0;
}

static void read_job(sql *db, task *task) {
    job_row row;
    if (!job_find(db, task, false, &row))
        return;
    task->reply.job = row.job;
    if (task->with_solutions)
        job_read_solution(db, &row, task, &task->reply.solution);
    if (task->kind == TASK_REQUEST)
        job_read_request(db, &row, task);
}

static bool select_jobs(sql *db, const task *task, int64_t before) {
    sql_value owner = sql_string(task->owner);
    if (task->state == STORE_JOB_STATES)
        return SQL(db, SELECT_JOB "WHERE owner = $1 AND number < $2 ORDER BY number DESC LIMIT $3", owner,
                   sql_integer(before), sql_integer(BATCH));
    return SQL(db, SELECT_JOB "WHERE owner = $1 AND number < $2 AND state = $4 ORDER BY number DESC LIMIT $3",
               owner, sql_integer(before), sql_integer(BATCH), sql_integer(task->state));
}

static void read_list(sql *db, task *task) {
    store_reply *reply = &task->reply;
    reply->jobs = sql_allocate(db, (size_t)task->limit * sizeof *reply->jobs);
    int64_t last = task->after > 0 ? task->after : INT64_MAX;
    bool more = select_jobs(db, task, last);
    for (size_t bytes = 0; more && (int64_t)reply->count < task->limit && bytes < STORE_PAGE_BYTES;) {
        job_row row = job_read(db);
        reply->jobs[reply->count++] = row.job;
        bytes += length_of(row.job.name) + length_of(row.job.result) + length_of(row.job.error);
        last = row.number;
        more = reply->count % BATCH ? sql_next(db) : select_jobs(db, task, last);
    }
    reply->next = more ? last : 0;
}

#define SELECT_EVENTS(solution)                                                                              \
    "SELECT id, kind, state, attempt, at, data" solution " FROM events"                                      \
    " WHERE job = $1 AND id > $2 AND id <= $3 ORDER BY id"

static bool select_events(sql *db, const task *task, const job_row *row, int64_t after) {
    int64_t last = after + BATCH < row->job.last_event ? after + BATCH : row->job.last_event;
    return after < last &&
           SQL(db, task->with_solutions ? SELECT_EVENTS(", payload, solution") : SELECT_EVENTS(""),
               sql_integer(row->number), sql_integer(after), sql_integer(last));
}

static void read_event(sql *db, task *task, store_event *event) {
    event->id = sql_get_integer(db, 0);
    event->kind = (store_event_kind)sql_get_integer(db, 1);
    event->state = (store_state)sql_get_integer(db, 2);
    event->attempt = sql_get_integer(db, 3);
    event->at = sql_get_integer(db, 4);
    event->data = sql_get_copy(db, 5, NULL);
    if (task->with_solutions)
        payload_read(db, 6, task, &event->solution);
}

static void read_events(sql *db, task *task) {
    job_row row;
    if (!job_find(db, task, false, &row))
        return;
    store_reply *reply = &task->reply;
    reply->job = row.job;
    int64_t after = task->after > 0 ? task->after : 0;
    if (after >= row.job.last_event)
        return;
    int64_t page = row.job.last_event - after < EVENT_PAGE ? row.job.last_event - after : EVENT_PAGE;
    reply->events = sql_allocate(db, (size_t)page * sizeof *reply->events);
    bool more = select_events(db, task, &row, after);
    if (!more)
        sql_fail(db, STORE_NOT_FOUND, "the job was deleted");
    for (size_t bytes = 0; more;) {
        store_event *event = &reply->events[reply->count++];
        read_event(db, task, event);
        bytes += length_of(event->data) + event->solution.size;
        /* A large solution ends the page too. */
        if ((int64_t)reply->count == page || bytes >= EVENT_PAGE_BYTES || task->fetch_count > 0)
            break;
        more = reply->count % BATCH ? sql_next(db) : select_events(db, task, &row, event->id);
    }
    store_event *last = reply->count > 0 ? &reply->events[reply->count - 1] : NULL;
    if (task->with_solutions && last && last->kind == STORE_EVENT_DONE && last->id != row.solution_event)
        job_read_solution(db, &row, task, &last->solution);
}

static void read_counts(sql *db, task *task) {
    for (bool more = sql_run(db, "SELECT state, CAST(sum(jobs) AS {integer}) FROM job_counts GROUP BY state",
                             NULL, 0);
         more; more = sql_next(db)) {
        int64_t state = sql_get_integer(db, 0);
        if (state >= 0 && state < STORE_JOB_STATES)
            task->reply.counts[state] = sql_get_integer(db, 1);
    }
}

static void read_rows(sql *db, task *task) {
    task_clear_reply(task);
    if (task->kind == TASK_GET || task->kind == TASK_REQUEST)
        read_job(db, task);
    else if (task->kind == TASK_LIST)
        read_list(db, task);
    else if (task->kind == TASK_EVENTS)
        read_events(db, task);
    else if (task->kind == TASK_READ)
        payload_read_piece(db, task->payload, (size_t)task->after, &task->reply.bytes);
    else
        read_counts(db, task);
    payload_refer(db, task);
}

static void try_task(read_thread *self, task *task) {
    sql *db = &self->db;
    if (!sql_connect(db)) {
        db->status = db->driver == &sql_postgres ? STORE_UNAVAILABLE : db->status;
        return;
    }
    if (task->kind == TASK_CLAIM || task->kind == TASK_FETCH)
        payload_fetch(db, task, self->spool);
    else
        read_rows(db, task);
    sql_finish(db);
}

/* Returns false if the database is away. */
static bool answer(read_thread *self, task *task, bool reachable) {
    sql *db = &self->db;
    if (reachable) {
        bool was_connected = sql_connected(db);
        try_task(self, task);
        /* An idle connection may have died unnoticed. */
        if (was_connected && db->broken)
            try_task(self, task);
    }
    if (!sql_ok(db))
        task_fail(task, db->status, db->message);
    lane_push(task->kind == TASK_CLAIM ? self->writer : self->answers, task);
    return sql_connected(db);
}

void *reader_run(void *argument) {
    read_thread *self = argument;
    for (bool open = true; open;) {
        lane_wait(self->inbox, -1, -1);
        task_list tasks = TAILQ_HEAD_INITIALIZER(tasks);
        open = lane_take(self->inbox, &tasks);
        /* One failure to connect answers for all that waited, as each try may take seconds. */
        bool reachable = true;
        for (task *next; (next = TAILQ_FIRST(&tasks));) {
            TAILQ_REMOVE(&tasks, next, link);
            reachable = answer(self, next, reachable);
        }
    }
    sql_disconnect(&self->db);
    return NULL;
}
