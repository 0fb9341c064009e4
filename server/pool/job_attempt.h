/* One claimed job, from its claim to its last write: what is known of it, and how that reaches the store. */
#ifndef PROXILP_SERVER_JOB_ATTEMPT_H
#define PROXILP_SERVER_JOB_ATTEMPT_H

#include <sys/queue.h>

#include "server/pool/child.h"

/* Why an attempt was told to stop. A later reason in this list replaces an earlier one. */
typedef enum {
    ATTEMPT_RUNS_ON,
    ATTEMPT_PUT_BACK, /* for another worker, or for after a restart */
    ATTEMPT_TIME_LIMIT,
    ATTEMPT_MEMORY_LIMIT,
    ATTEMPT_CANCEL,
    ATTEMPT_LOST /* deleted, or another replica's by now: nothing more is written */
} attempt_stop;

typedef struct attempt attempt;

typedef struct {
    void (*fenced)(attempt *attempt);
    /* The last write is answered, and the attempt is about to be freed. `job` is NULL unless the job has
     * ended, and `values` is NULL unless they are at hand. */
    void (*settled)(attempt *attempt, const store_job *job, const char *values);
} attempt_listener;

struct attempt {
    service *service;
    const attempt_listener *listener;
    char id[STORE_ID_SIZE];
    int64_t number;
    char *options;
    blob request, start;
    attempt_stop stop;

    char *summary;           /* the best result so far, of this attempt or an earlier one; or NULL */
    blob new_values;         /* of an incumbent that waits for the write before it */
    bool unwritten, writing; /* a report waits; a report is with the store */
    char *final_values;
    bool ended, finished; /* its last write is made; and answered, or was not needed */

    /* The dispatcher's. */
    TAILQ_ENTRY(attempt) link;
    struct worker *worker;
    uint64_t claimed_at;
    bool had_to_queue;
};

/* Takes over what it needs of the reply. NULL without memory. */
attempt *attempt_new(service *service, store_reply *claim, const attempt_listener *listener);

/* A FRAME_PROGRESS or FRAME_INCUMBENT. Reports that come faster than the store takes them are merged. */
void attempt_report(attempt *attempt, child_message *report);

/* Each of these ends the attempt, which is freed after `settled`. */
void attempt_solved(attempt *attempt, child_message *result);
/* As its `stop` says, with the best that is known. Negative `seconds` means that it never ran. */
void attempt_stopped(attempt *attempt, double seconds);
void attempt_failed(attempt *attempt, const char *code, const char *detail);
void attempt_crashed(attempt *attempt, const char *cause);

#endif
