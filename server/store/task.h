/* A request on its way from the loop to one of the store's threads and back, or a notice for the listener. */
#ifndef PROXILP_STORE_TASK_H
#define PROXILP_STORE_TASK_H

#include "server/store/store.h"

#include <pthread.h>
#include <sys/queue.h>

typedef enum {
    TASK_SUBMIT,
    TASK_CANCEL,
    TASK_DELETE,
    TASK_RECORD,
    TASK_FINISH,
    TASK_RELEASE,
    TASK_CLAIM,
    TASK_WITHDRAW,
    TASK_GET,
    TASK_REQUEST,
    TASK_LIST,
    TASK_EVENTS,
    TASK_COUNT,
    TASK_READ,
    TASK_FETCH,
    NOTICE_CHANGED,
    NOTICE_STOP,
    NOTICE_AVAILABILITY,
} task_kind;

/* Large bytes that a reply still lacks. */
typedef struct {
    int64_t payload;
    blob *into;
} task_fetch;

typedef struct task {
    TAILQ_ENTRY(task) link;
    task_kind kind;
    store_callback *done;
    void *context;

    /* The arguments, under the names that store.h gives them. */
    char id[STORE_ID_SIZE];
    char *owner, *name, *idempotency_key, *fingerprint, *options;
    char *data, *progress, *result, *error;
    int64_t priority, attempt, after, limit;
    store_state state;
    store_event_kind event;
    store_stop why;
    bool with_solutions, crashed;
    blob bytes;

    int64_t serial;     /* rises from request to request, so that a write tried twice counts once */
    int64_t payload;    /* where large bytes are being staged, or 0 */
    size_t staged;      /* how many of them are there */
    int64_t not_before; /* when to try again after a failure, in milliseconds */
    bool lacked_room;   /* it has failed for that before */
    int64_t number;     /* of the job that a claim has won */
    bool changed;       /* the job `id` has new events, or is gone */

    task_fetch fetches[2];
    int fetch_count;
    store_reply reply;
} task;

typedef TAILQ_HEAD(task_list, task) task_list;

task *task_new(task_kind kind, const char *id);
void task_free(task *task);
/* Whether it is an attempt's write. */
bool task_is_fenced(const task *task);
void task_clear_reply(task *task);
/* Empties the reply but for the failure. A NULL message gives the usual one for that status. */
void task_fail(task *task, store_status status, const char *message);

void store_job_release(store_job *job);

/* Milliseconds on the monotonic clock. */
int64_t store_clock(void);

/* Carries tasks from any thread to one. Its descriptor is readable when there may be something to take. */
typedef struct {
    pthread_mutex_t mutex;
    task_list tasks;
    bool closed;
    int descriptor;
} lane;

bool lane_open(lane *lane);
void lane_free(lane *lane);
void lane_push(lane *lane, task *task);
/* Empties `tasks`. */
void lane_push_all(lane *lane, task_list *tasks);
/* Says that nothing more will be pushed. */
void lane_close(lane *lane);
/* Appends all waiting tasks to `tasks`. Returns false once the lane is closed. */
bool lane_take(lane *lane, task_list *tasks);
/* Waits for the lane, for `other` unless that is -1, or for so long; -1 is for ever. */
void lane_wait(lane *lane, int other, int milliseconds);

#endif
