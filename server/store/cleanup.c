#include "server/store/cleanup.h"

#include "server/base/log.h"
#include "server/store/payload.h"

enum { EXPIRED_AT_ONCE = 200, SWEPT_CHUNKS = 16 };

static bool expire_jobs(cleanup *self, job_queue *queue) {
    sql *db = &queue->db;
    int most = self->singly ? 1 : EXPIRED_AT_ONCE, count = 0;
    queue_begin(queue, false);
    for (bool more =
             SQL(db,
                 "DELETE FROM jobs WHERE number IN (SELECT number FROM jobs WHERE finished_at > 0 AND "
                 "finished_at < $1"
                 " ORDER BY finished_at LIMIT $2 OFFSET $3 {lock_or_skip}) RETURNING number",
                 sql_integer(db->now - queue->retention), sql_integer(most), sql_integer(self->stuck_jobs));
         more; more = sql_next(db))
        count++;
    if (queue_commit(queue))
        return count == most;
    if (db->status != STORE_DAMAGED)
        return false;
    if (self->singly)
        LOG(ERROR, "space_not_freed", LOG_TEXT("cause", db->message));
    self->stuck_jobs += self->singly;
    self->singly = !self->singly;
    return false;
}

static bool sweep_payloads(job_queue *queue) {
    sql *db = &queue->db;
    queue_begin(queue, false);
    bool found =
        SQL(db, "SELECT id FROM payloads WHERE job IS NULL AND touched_at < $1 LIMIT 1 {lock_or_skip}",
            sql_integer(db->now - 2 * PAYLOAD_STALE_MICROSECONDS));
    sql_value id = sql_integer(found ? sql_get_integer(db, 0) : 0);
    if (found && !SQL(db,
                      "DELETE FROM chunks WHERE payload = $1 AND start IN"
                      " (SELECT start FROM chunks WHERE payload = $1 LIMIT $2) RETURNING start",
                      id, sql_integer(SWEPT_CHUNKS)))
        SQL(db, "DELETE FROM payloads WHERE id = $1", id);
    if (queue_commit(queue))
        return found;
    if (!found || db->status != STORE_DAMAGED)
        return false;
    LOG(ERROR, "space_not_freed", LOG_TEXT("cause", db->message));
    queue_begin(queue, false);
    SQL(db, "UPDATE payloads SET touched_at = $2 WHERE id = $1", id, sql_integer(INT64_MAX));
    return queue_commit(queue);
}

bool cleanup_step(cleanup *self, job_queue *queue) {
    bool more = queue->retention > 0 && expire_jobs(self, queue);
    return (sql_connected(&queue->db) && sweep_payloads(queue)) || more;
}
