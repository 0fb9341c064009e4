/* The rules by which jobs change, applied inside the writer's transactions. */
#ifndef PROXILP_STORE_JOB_QUEUE_H
#define PROXILP_STORE_JOB_QUEUE_H

#include "server/store/sql.h"
#include "server/store/task.h"

/* News for other replicas is a run of items: a mark, then a job's id. PostgreSQL allows 8,000 bytes. */
enum { NEWS_QUEUED = '+', NEWS_CHANGED = '=', NEWS_ITEM_SIZE = STORE_ID_SIZE, NEWS_MAX_ITEMS = 200 };

typedef struct {
    sql db;
    int64_t max_queued;
    int64_t lease, retention; /* in microseconds */
    bool maybe_queued;        /* false once a claim has found nothing, until a job is queued */
    char *last_served;        /* the owner whose turn came last on this replica */

    /* Within a transaction: */
    const char *counted_owner; /* whose queue has been counted */
    int64_t counted;
    bool counted_exactly; /* otherwise `counted` is an upper bound */
    char news[NEWS_MAX_ITEMS * NEWS_ITEM_SIZE + 1];
    size_t news_size;
} job_queue;

typedef enum { LEASE_HELD, LEASE_CANCELLED, LEASE_LOST } lease_state;

/* A transaction that is `submitting` excludes others that are, so that limits and keys hold everywhere. */
void queue_begin(job_queue *queue, bool submitting);
bool queue_commit(job_queue *queue);

/* Carries out a write and fills its reply, which counts only if the commit succeeds. */
void queue_apply(job_queue *queue, task *task);

/* Returns false if no job is waiting. */
bool queue_claim(job_queue *queue, task *claim);

lease_state queue_renew(job_queue *queue, const char *id, int64_t attempt);

/* Queues again one job whose lease ran out before that time, if there is one, and adds a notice of it. */
bool queue_reclaim(job_queue *queue, int64_t expired_before, task_list *notices);

/* Deletes some finished jobs that are past their retention, and says whether more may be left. */
bool queue_expire(job_queue *queue);

#endif
