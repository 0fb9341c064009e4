/* The rules by which jobs change, applied inside the writer's transactions. */
#ifndef PROXILP_STORE_JOB_QUEUE_H
#define PROXILP_STORE_JOB_QUEUE_H

#include "server/store/job.h"

/* News for other replicas is a run of items: a mark, then a job's id. PostgreSQL allows 8,000 bytes. */
enum { NEWS_QUEUED = '+', NEWS_CHANGED = '=', NEWS_ITEM_SIZE = STORE_ID_SIZE, NEWS_MAX_ITEMS = 200 };

typedef struct {
    sql db;
    int64_t max_queued;
    int64_t lease, retention; /* in microseconds */
    bool maybe_queued;        /* false once a claim has found nothing, until a job is queued */
    char *last_served;        /* the owner whose turn came last on this replica */
    bool runs_suspect;        /* this replica does, and so takes no other */
    bool lacks_room;          /* the last claim found a job, but no room to run it */

    /* After a claim has failed, jobs are looked up by number, so that the one at fault is known. */
    bool wary;
    int64_t claiming; /* that number, or 0 */
    int64_t *passed_over;
    size_t passed_count;
    int64_t retry_at, retry_pause; /* of those, in milliseconds */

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

/* Makes a queued job running, for this claim. */
void queue_start(job_queue *queue, job_row *row, task *claim);

/* Ends a job that no attempt holds as failed, with an error of this code. */
void queue_fail(job_queue *queue, job_row *row, const char *code, const char *detail);

/* Makes room by forgetting the values of all of a job's incumbents but the last. */
void queue_forget_old_values(job_queue *queue, const char *id);

lease_state queue_renew(job_queue *queue, const char *id, int64_t attempt);

/* Takes back one job whose lease ran out before that time, if there is one, and adds a notice of it. */
bool queue_reclaim(job_queue *queue, int64_t expired_before, task_list *notices);

#endif
