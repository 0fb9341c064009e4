#include "server/store/job.h"

#include "server/store/payload.h"

#include <string.h>

job_row job_read(sql *db) {
    job_row row = {0};
    store_job *job = &row.job;
    int column = 0;
    row.number = sql_get_integer(db, column++);
    size_t size = 0;
    const char *id = sql_get_bytes(db, column++, &size);
    memcpy(job->id, id, size < STORE_ID_SIZE ? size : STORE_ID_SIZE - 1);
    job->owner = sql_get_copy(db, column++, NULL);
    job->name = sql_get_copy(db, column++, NULL);
    job->priority = sql_get_integer(db, column++);
    job->created_at = sql_get_integer(db, column++);
    job->state = (store_state)sql_get_integer(db, column++);
    job->attempt = sql_get_integer(db, column++);
    job->crashes = sql_get_integer(db, column++);
    job->cancel_requested = sql_get_integer(db, column++);
    job->started_at = sql_get_integer(db, column++);
    job->finished_at = sql_get_integer(db, column++);
    row.lease_until = sql_get_integer(db, column++);
    row.last_write = sql_get_integer(db, column++);
    job->last_event = sql_get_integer(db, column++);
    row.solution_event = sql_get_integer(db, column++);
    job->has_solution = row.solution_event > 0;
    job->progress = sql_get_copy(db, column++, NULL);
    job->result = sql_get_copy(db, column++, NULL);
    job->error = sql_get_copy(db, column++, NULL);
    job->interruptions = sql_get_integer(db, column);
    return row;
}

bool job_find(sql *db, task *task, bool lock, job_row *row) {
    if (SQL(db, lock ? SELECT_JOB "WHERE id = $1 {lock}" : SELECT_JOB "WHERE id = $1", sql_id(task->id))) {
        *row = job_read(db);
        if (sql_ok(db) && (task_is_fenced(task) || strcmp(row->job.owner, task->owner) == 0))
            return true;
        store_job_release(&row->job);
    }
    task_fail(task, task_is_fenced(task) ? STORE_FENCED : STORE_NOT_FOUND, NULL);
    return false;
}

void job_save(sql *db, const job_row *row) {
    const store_job *job = &row->job;
    SQL(db,
        "UPDATE jobs SET state = $2, attempt = $3, crashes = $4, cancel_requested = $5, started_at = $6,"
        " finished_at = $7, lease_until = $8, last_write = $9, last_event = $10, solution_event = $11,"
        " progress = $12, result = $13, error = $14, interruptions = $15 WHERE number = $1",
        sql_integer(row->number), sql_integer(job->state), sql_integer(job->attempt),
        sql_integer(job->crashes), sql_integer(job->cancel_requested), sql_integer(job->started_at),
        sql_integer(job->finished_at), sql_integer(row->lease_until), sql_integer(row->last_write),
        sql_integer(job->last_event), sql_integer(row->solution_event), sql_string(job->progress),
        sql_string(job->result), sql_string(job->error), sql_integer(job->interruptions));
}

void job_read_request(sql *db, const job_row *row, task *task) {
    if (!SQL(db, "SELECT options, payload, body FROM requests WHERE job = $1", sql_integer(row->number))) {
        sql_fail(db, STORE_NOT_FOUND, "a part of it is no longer in the store");
        return;
    }
    task->reply.options = sql_get_copy(db, 0, NULL);
    payload_read(db, 1, task, &task->reply.request);
}

void job_read_solution(sql *db, const job_row *row, task *task, blob *into) {
    if (!row->solution_event)
        return;
    if (SQL(db, "SELECT payload, solution FROM events WHERE job = $1 AND id = $2", sql_integer(row->number),
            sql_integer(row->solution_event)))
        payload_read(db, 0, task, into);
    else
        sql_fail(db, STORE_NOT_FOUND, "a part of it is no longer in the store");
}
