/* Where jobs live: SQLite under a folder, or a PostgreSQL database that replicas share.
 *
 * Call everything from the loop's thread. No call but store_open waits for a disk or a network. Each
 * request's callback runs exactly once, on the loop, never before the call has returned; it may be NULL.
 * A request returns false, with no callback, only when memory ran out or the store is closing.
 *
 * Writes made in one turn of the loop share one commit, and are answered once it is synced to disk.
 * An attempt's writes keep their order. Reads run beside the writes, and see every write answered so far.
 * Strings are copied. Texts (progress, result, error, data, options) are opaque to the store.
 * A request takes over the blobs that it is given, even if it fails. Those in a reply are released after the
 * callback unless they are taken, and their `data` has a NUL after its `size` bytes. Large ones are
 * only named, as `stored`, except in a claim. */
#ifndef PROXILP_STORE_STORE_H
#define PROXILP_STORE_STORE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <uv.h>

#include "server/base/blob.h"

enum {
    STORE_ID_SIZE = 33, /* 32 random hex digits and a NUL */
    STORE_SECRET_SIZE = 32,
    STORE_MESSAGE_SIZE = 512,
    STORE_MAX_CRASHES = 3,
    /* A job is interrupted when its daemon dies under it. Jobs that were so several times are suspects, and a
     * replica runs one at a time, so that the culprit alone gets to the limit. */
    STORE_SUSPECT_INTERRUPTIONS = 3,
    STORE_MAX_INTERRUPTIONS = 5,
    STORE_PAGE_BYTES = 2 << 20, /* a page of jobs ends once its texts are this long */
};

typedef struct store store;

typedef enum {
    STORE_OK,
    STORE_NOT_FOUND,   /* no such job, or it has another owner */
    STORE_QUEUE_FULL,  /* the owner has `max_queued` jobs waiting */
    STORE_KEY_REUSED,  /* the idempotency key came with another fingerprint */
    STORE_FENCED,      /* the attempt no longer holds the job: stop working on it */
    STORE_DISK_FULL,   /* nothing was written */
    STORE_UNAVAILABLE, /* the database is away */
    STORE_WITHDRAWN,   /* the claim was withdrawn, or the store closed first */
    STORE_DAMAGED,     /* what was stored cannot be read back */
    STORE_FAILED,
} store_status;

/* The numbers of these two enums are stored: only add to them. */
typedef enum {
    STORE_JOB_QUEUED,
    STORE_JOB_RUNNING,
    STORE_JOB_DONE,
    STORE_JOB_CANCELLED,
    STORE_JOB_FAILED,
    STORE_JOB_STATES
} store_state;

typedef enum {
    STORE_EVENT_STATE, /* written by the store, when a job is queued, claimed or queued again */
    STORE_EVENT_PROGRESS,
    STORE_EVENT_INCUMBENT,
    STORE_EVENT_DONE, /* written by the store, once and last, however the job ends */
} store_event_kind;

/* Times are microseconds since 1970 on the database's clock, and 0 when not reached. Texts may be NULL. */
typedef struct {
    char id[STORE_ID_SIZE];
    char *owner;
    char *name;
    store_state state;
    int64_t priority;
    int64_t attempt; /* counts claims, and fences writes */
    int64_t crashes, interruptions;
    bool cancel_requested;
    bool has_solution;
    int64_t created_at, started_at, finished_at;
    int64_t last_event;
    char *progress;
    char *result; /* the latest written, so the incumbent's if the job ended without store_finish */
    char *error;
} store_job;

typedef struct {
    int64_t id; /* 1, 2, 3, ... within the job, with no gaps */
    store_event_kind kind;
    store_state state; /* the job's, after this event */
    int64_t attempt;
    int64_t at;
    char *data;    /* NULL in the events that the store writes */
    blob solution; /* when asked for: an incumbent's, and with STORE_EVENT_DONE the latest */
} store_event;

/* Valid during the callback. Each request says what it fills in when `status` is STORE_OK. */
typedef struct {
    store_status status;
    char message[STORE_MESSAGE_SIZE]; /* the cause of any other status; never holds a password */
    store_job job;
    bool repeated;
    char *options;
    blob request;
    blob solution;
    blob bytes;
    store_job *jobs;
    store_event *events;
    size_t count; /* of `jobs` or `events` */
    int64_t next;
    int64_t counts[STORE_JOB_STATES];
} store_reply;

typedef void store_callback(void *context, store_reply *reply);

/* ---- Opening and closing ---- */

typedef enum {
    STORE_STOP_CANCEL, /* stop the solve, then store_finish it as cancelled */
    STORE_STOP_LOST,   /* deleted, or taken over by another replica: drop it, no write is needed */
} store_stop;

/* Each runs on the loop, and may be NULL. */
typedef struct {
    /* A job has new events or is gone, by this replica's doing (told after that write's callback) or
     * another's. With a NULL id any job may have changed, as after a lost connection. */
    void (*changed)(void *context, const char *id);
    /* A job claimed here should stop. */
    void (*stop)(void *context, const char *id, int64_t attempt, store_stop why);
    /* The database went away, with the cause, or came back. */
    void (*availability)(void *context, bool available, const char *cause);
    void *context;
} store_listener;

typedef struct {
    const char *data;         /* the folder, made if missing; with `database` it holds only spool files */
    const char *database;     /* a PostgreSQL URL, or NULL for SQLite */
    int64_t max_queued;       /* per owner, so that no key can shut another out; 0 is no limit */
    double retention_seconds; /* of finished jobs; 0 keeps them for ever */
    double lease_seconds;     /* after which a silent replica loses its jobs; 0 is the default of 15 */
    store_listener listener;
} store_settings;

/* Migrates the schema and, with SQLite, queues again the jobs that were running. Returns NULL, with the
 * cause in `message`, for a folder that another daemon uses, a newer schema, or a refused login.
 * Any fault of a PostgreSQL server that may pass gives a store that starts unavailable. */
store *store_open(uv_loop_t *loop, const store_settings *settings, char message[STORE_MESSAGE_SIZE]);

/* Withdraws claims, carries out the requests already made (those that wait for the database get one more
 * try), and frees the store. The loop must run on until `closed`, which may be NULL, is called. */
void store_close(store *store, void (*closed)(void *context), void *context);

/* False also while the database has been silent for some seconds. */
bool store_available(const store *store);

/* Whether the disk can take so many more bytes in the spool and in the store, and still has the reserve. */
bool store_has_room(const store *store, int64_t to_spool, int64_t to_store);

/* STORE_SECRET_SIZE random bytes, the same on all replicas and after restarts.
 * NULL until the database has been reached once. */
const unsigned char *store_secret(const store *store);

/* A folder for this process's temporary files. What a killed daemon leaves there goes at the next start. */
const char *store_spool(const store *store);

/* ---- For clients. `owner` names the key ("" with no keys), and is never the key itself. ---- */

typedef struct {
    const char *owner;
    const char *name; /* the model's, or NULL */
    int64_t priority;
    const char *idempotency_key; /* or NULL; unique per owner while the job is kept */
    const char *fingerprint;     /* a digest of body and options, compared when the key repeats */
    const char *options;         /* all else that is needed to run it: content type, query, ... */
    blob request;                /* the body as it came */
} store_submission;

/* Gives `job`, and `repeated` if it is the earlier job of the same idempotency key. */
bool store_submit(store *store, const store_submission *submission, store_callback *done, void *context);

/* Gives `job` and, if asked for, the latest `solution` written, as of the same moment. */
bool store_get(store *store, const char *owner, const char *id, bool with_solution, store_callback *done,
               void *context);

/* Gives `job`, `options` and `request`, as they were submitted. */
bool store_request(store *store, const char *owner, const char *id, store_callback *done, void *context);

/* Gives the next piece of a stored blob as `bytes`, in memory. */
bool store_read(store *store, const blob *stored, size_t offset, store_callback *done, void *context);

/* Gives all of a stored blob as `bytes`: in a file, or in memory if the disk is short of room. */
bool store_fetch(store *store, const blob *stored, store_callback *done, void *context);

/* Gives `jobs`, newest first, and the cursor `next`, which is 0 after the last page. The first page has
 * cursor 0. A `state` of STORE_JOB_STATES means any. Large jobs make a page shorter than `limit`. */
bool store_list(store *store, const char *owner, store_state state, int64_t cursor, int limit,
                store_callback *done, void *context);

/* Gives `job` and a page of the `events` with ids above `after`. More follow if the last id given is below
 * job.last_event. */
bool store_events(store *store, const char *owner, const char *id, int64_t after, bool with_solutions,
                  store_callback *done, void *context);

/* Ends a queued job as cancelled; tells the replica that holds a running job to stop it; leaves a finished
 * job alone. Gives `job`. */
bool store_cancel(store *store, const char *owner, const char *id, store_callback *done, void *context);

bool store_delete(store *store, const char *owner, const char *id, store_callback *done, void *context);

/* Gives `counts` by state, over all owners and replicas. */
bool store_count(store *store, store_callback *done, void *context);

/* ---- For workers ---- */

/* Asks for one job, and stands until there is one, also while the database is away: make one for each idle
 * worker. A submission that meets a standing claim is claimed in the same commit, and answered first.
 * Owners take turns, those with the fewest running jobs first; an owner's jobs go by priority, then age.
 * Gives `job`, `options`, `request`, and the `solution` that an earlier attempt left. The store renews the
 * lease until store_finish or store_release. The only other status is STORE_WITHDRAWN.
 * A job that is damaged fails here, and one that cannot be read for another cause is passed over for a while.
 */
bool store_claim(store *store, store_callback *done, void *context);

/* Ends all standing claims. One that has just won a job still delivers it. */
void store_withdraw_claims(store *store);

/* A NULL text or empty `solution` leaves the job's as it is. */
typedef struct {
    const char *id;
    int64_t attempt;
    const char *data; /* of the event; store_record only */
    const char *progress;
    const char *result; /* small, as lists read it: leave the values out */
    const char *error;
    blob solution; /* the values, or the whole result */
} store_update;

/* The next three give `job`, or STORE_FENCED. While the database is away or the disk is full they wait and
 * are tried again, except progress events, which are dropped. A write that follows another within one sync
 * waits for two, so hold back the events of a job's first milliseconds.
 * A solution that has no room is given up when its job is cancelled or the store closes. The attempt then
 * ends as by store_release, and the job keeps the solution before, with the result that belongs to it. */

/* Adds a progress or incumbent event. */
bool store_record(store *store, store_event_kind kind, const store_update *update, store_callback *done,
                  void *context);

/* Ends the job as done, cancelled or failed. */
bool store_finish(store *store, store_state state, const store_update *update, store_callback *done,
                  void *context);

/* Queues the job again, or ends it as cancelled if that was asked. The STORE_MAX_CRASHES-th release with
 * `crashed` ends it as failed, and only then is `update->error` kept. */
bool store_release(store *store, bool crashed, const store_update *update, store_callback *done,
                   void *context);

#endif
