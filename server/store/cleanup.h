/* Frees space, a slice at a time: deletes jobs past their retention, and large bytes that no job has. */
#ifndef PROXILP_STORE_CLEANUP_H
#define PROXILP_STORE_CLEANUP_H

#include "server/store/job_queue.h"

/* Damaged rows may be impossible to delete, and are stepped over. Zero is the start. */
typedef struct {
    int64_t stuck_jobs;
    bool singly; /* a slice of jobs has failed, and it is not yet known for which */
} cleanup;

/* In transactions of its own. Says whether more may be left. */
bool cleanup_step(cleanup *cleanup, job_queue *queue);

#endif
