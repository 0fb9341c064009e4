/* The thread that writes: it gathers requests into commits, serves claims, keeps leases, hears other
 * replicas, and finds the database again when it has been away. */
#ifndef PROXILP_STORE_WRITE_THREAD_H
#define PROXILP_STORE_WRITE_THREAD_H

#include "server/store/cleanup.h"
#include "server/store/holds.h"

/* Times are in milliseconds on the monotonic clock. */
typedef struct {
    job_queue queue;
    lane *inbox, *slow, *answers;
    unsigned char secret[STORE_SECRET_SIZE];
    atomic_bool has_secret;
    _Atomic int64_t reusable; /* bytes that are free inside the database */

    task_list writes, claims;
    task_list outbox; /* for `answers`, in one push for each round */
    hold_list holds;
    cleanup cleanup;
    int news_descriptor;
    int fetching;             /* claims that are with the slow reader */
    int singly;               /* writes to commit one by one, to find which of them failed their group */
    int64_t withdrawn_before; /* the serial of the latest withdrawal of claims */
    bool available, closing, claims_fail;
    int64_t connected_at, next_upkeep, next_resync, next_claim;
} write_thread;

/* Makes the first connection, on the caller's thread. A failure is left in writer->queue.db. */
bool writer_open(write_thread *writer);

/* The thread's function. It returns when the inbox is closed and every request has been answered. */
void *writer_run(void *writer);

void writer_close(write_thread *writer);

#endif
