/* The loop's side of the store: it turns calls into tasks, and answered tasks into callbacks. */
#include "server/store/store.h"

#include "server/base/disk.h"
#include "server/store/folder.h"
#include "server/store/read_thread.h"
#include "server/store/write_thread.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_LEASE_SECONDS = 15, MAX_LIST_LIMIT = 100000 };
/* The writer talks to the database each second, so three without a word mean that it is frozen or cut off. */
enum { PULSE_TICK_MILLISECONDS = 250, SILENT_TICKS = 12 };
enum { WRITES, QUICK_READS, SLOW_READS, ANSWERS, LANES };

struct store {
    store_listener listener;
    folder folder;
    char *url;
    lane lanes[LANES];
    write_thread writer;
    read_thread quick, slow;
    pthread_t writer_thread, quick_thread, slow_thread;
    bool quick_started, slow_started;

    uv_poll_t answered;
    uv_idle_t turn_ended;
    uv_timer_t pulse_check;
    int open_handles;
    task_list gathered; /* the writes of this turn of the loop */
    int64_t serial;
    unsigned pulse;
    int silent_ticks; /* ticks, not time: this process may have been paused */
    bool connected, available, closing;
    void (*closed)(void *context);
    void *closed_context;
};

/* ---- Opening and closing ---- */

static void stop_threads(store *self) {
    lane_close(&self->lanes[QUICK_READS]);
    if (self->quick_started)
        pthread_join(self->quick_thread, NULL);
    lane_close(&self->lanes[SLOW_READS]);
    if (self->slow_started)
        pthread_join(self->slow_thread, NULL);
    writer_close(&self->writer);
}

static void *run_writer(void *argument) {
    store *self = argument;
    writer_run(&self->writer);
    stop_threads(self);
    lane_close(&self->lanes[ANSWERS]);
    return NULL;
}

static bool start_threads(store *self) {
    /* Signals are for the loop's thread. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    self->quick_started = pthread_create(&self->quick_thread, NULL, reader_run, &self->quick) == 0;
    self->slow_started = pthread_create(&self->slow_thread, NULL, reader_run, &self->slow) == 0;
    bool started = self->quick_started && self->slow_started &&
                   pthread_create(&self->writer_thread, NULL, run_writer, self) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

static void free_store(store *self) {
    for (int i = 0; i < LANES; i++)
        lane_free(&self->lanes[i]);
    folder_close(&self->folder);
    free(self->url);
    void (*closed)(void *) = self->closed;
    void *context = self->closed_context;
    free(self);
    if (closed)
        closed(context);
}

static void on_handle_closed(uv_handle_t *handle) {
    store *self = handle->data;
    if (--self->open_handles == 0)
        free_store(self);
}

static void tell_availability(store *self, const char *cause) {
    self->available = self->connected && self->silent_ticks < SILENT_TICKS;
    if (self->listener.availability)
        self->listener.availability(self->listener.context, self->available, cause);
}

static void check_pulse(uv_timer_t *timer) {
    store *self = timer->data;
    unsigned pulse = self->writer.queue.db.pulse;
    if (pulse != self->pulse)
        self->silent_ticks = 0;
    else if (self->silent_ticks < SILENT_TICKS)
        self->silent_ticks++;
    self->pulse = pulse;
    if (self->connected && self->available != (self->silent_ticks < SILENT_TICKS))
        tell_availability(self, "PostgreSQL does not answer");
}

static void deliver(store *self, task *task) {
    const store_listener *listener = &self->listener;
    if (task->done)
        task->done(task->context, &task->reply);
    if (task->kind == NOTICE_AVAILABILITY) {
        self->connected = task->reply.status == STORE_OK;
        self->silent_ticks = 0;
        tell_availability(self, task->reply.message);
    } else if ((task->changed || task->kind == NOTICE_CHANGED) && listener->changed) {
        listener->changed(listener->context, task->id[0] ? task->id : NULL);
    } else if (task->kind == NOTICE_STOP && listener->stop) {
        listener->stop(listener->context, task->id, task->attempt, task->why);
    }
    task_free(task);
}

static void on_answered(uv_poll_t *handle, int status, int events) {
    (void)status;
    (void)events;
    store *self = handle->data;
    task_list tasks = TAILQ_HEAD_INITIALIZER(tasks);
    bool open = lane_take(&self->lanes[ANSWERS], &tasks);
    for (task *next; (next = TAILQ_FIRST(&tasks));) {
        TAILQ_REMOVE(&tasks, next, link);
        deliver(self, next);
    }
    if (open)
        return;
    pthread_join(self->writer_thread, NULL);
    uv_close((uv_handle_t *)&self->answered, on_handle_closed);
    uv_close((uv_handle_t *)&self->turn_ended, on_handle_closed);
    uv_close((uv_handle_t *)&self->pulse_check, on_handle_closed);
}

static int64_t microseconds(double seconds) {
    const double century = 3.2e9;
    return seconds > 0 ? (int64_t)((seconds < century ? seconds : century) * 1e6) : 0;
}

static void connect_parts(store *self, const store_settings *settings) {
    lane *lanes = self->lanes;
    sql db = {.driver = self->url ? &sql_postgres : &sql_sqlite,
              .address = self->url ? self->url : self->folder.database};
    double lease = settings->lease_seconds > 0 ? settings->lease_seconds : DEFAULT_LEASE_SECONDS;
    self->writer.queue = (job_queue){.db = db,
                                     .max_queued = settings->max_queued,
                                     .lease = microseconds(lease),
                                     .retention = microseconds(settings->retention_seconds)};
    self->writer.inbox = &lanes[WRITES];
    self->writer.slow = &lanes[SLOW_READS];
    self->writer.answers = &lanes[ANSWERS];
    self->slow = (read_thread){.db = db,
                               .spool = self->folder.spool,
                               .inbox = &lanes[SLOW_READS],
                               .writer = &lanes[WRITES],
                               .answers = &lanes[ANSWERS]};
    self->quick = self->slow;
    self->quick.inbox = &lanes[QUICK_READS];
}

static bool start(store *self, const store_settings *settings, char message[STORE_MESSAGE_SIZE]) {
    bool equipped = !settings->database || (self->url = strdup(settings->database));
    for (int i = 0; i < LANES; i++)
        equipped &= lane_open(&self->lanes[i]);
    if (!folder_open(&self->folder, settings->data, !settings->database, message) || !equipped)
        return false;
    connect_parts(self, settings);
    if (!writer_open(&self->writer)) {
        memcpy(message, self->writer.queue.db.message, STORE_MESSAGE_SIZE);
        return false;
    }
    self->connected = self->available = self->writer.available;
    return start_threads(self);
}

store *store_open(uv_loop_t *loop, const store_settings *settings, char message[STORE_MESSAGE_SIZE]) {
    snprintf(message, STORE_MESSAGE_SIZE, "cannot open the store: out of memory, descriptors or threads");
    store *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    if (!start(self, settings, message)) {
        stop_threads(self);
        free_store(self);
        return NULL;
    }
    self->listener = settings->listener;
    TAILQ_INIT(&self->gathered);
    uv_idle_init(loop, &self->turn_ended);
    uv_poll_init(loop, &self->answered, self->lanes[ANSWERS].descriptor);
    uv_timer_init(loop, &self->pulse_check);
    self->turn_ended.data = self->answered.data = self->pulse_check.data = self;
    self->open_handles = 3;
    if (self->url)
        uv_timer_start(&self->pulse_check, check_pulse, PULSE_TICK_MILLISECONDS, PULSE_TICK_MILLISECONDS);
    uv_poll_start(&self->answered, UV_READABLE, on_answered);
    message[0] = '\0';
    return self;
}

static void send_writes(uv_idle_t *handle) {
    store *self = handle->data;
    uv_idle_stop(handle);
    lane_push_all(&self->lanes[WRITES], &self->gathered);
}

void store_close(store *self, void (*closed)(void *context), void *context) {
    self->closing = true;
    self->closed = closed;
    self->closed_context = context;
    uv_timer_stop(&self->pulse_check);
    send_writes(&self->turn_ended);
    lane_close(&self->lanes[WRITES]);
}

bool store_available(const store *self) {
    return self->available;
}

bool store_has_room(const store *self, int64_t to_spool, int64_t to_store) {
    disk_room disk = disk_measure(self->folder.spool);
    if (to_spool > disk.unused || to_spool > disk.largest_file)
        return false;
    return self->url || to_spool + to_store + disk.reserve <= disk.unused + self->writer.reusable;
}

const unsigned char *store_secret(const store *self) {
    return self->writer.has_secret ? self->writer.secret : NULL;
}

const char *store_spool(const store *self) {
    return self->folder.spool;
}

/* ---- Requests ---- */

/* A request being put together. Without memory, `task` is a stand-in that is never sent. */
typedef struct {
    task *task;
    task stand_in;
    bool complete;
} new_task;

static char *copy(new_task *request, const char *string) {
    char *copied = string && request->complete ? strdup(string) : NULL;
    request->complete &= copied || !string;
    return copied;
}

static task *start_task(new_task *request, task_kind kind, const char *owner, const char *id) {
    task *made = task_new(kind, id);
    *request = (new_task){.task = made ? made : &request->stand_in, .complete = made != NULL};
    request->task->owner = copy(request, owner ? owner : "");
    return request->task;
}

static bool send_task(store *self, new_task *request, int to, store_callback *done, void *context) {
    task *task = request->task;
    if (!request->complete || self->closing) {
        blob_release(&task->bytes);
        if (task != &request->stand_in)
            task_free(task);
        return false;
    }
    task->done = done;
    task->context = context;
    task->serial = ++self->serial;
    bool waits = task_is_fenced(task) || task->kind == TASK_CLAIM || task->kind == TASK_WITHDRAW;
    if (!self->available && !waits) {
        task_fail(task, STORE_UNAVAILABLE, NULL);
        lane_push(&self->lanes[ANSWERS], task);
    } else if (to == WRITES) {
        TAILQ_INSERT_TAIL(&self->gathered, task, link);
        uv_idle_start(&self->turn_ended, send_writes);
    } else {
        lane_push(&self->lanes[to], task);
    }
    return true;
}

bool store_submit(store *self, const store_submission *submission, store_callback *done, void *context) {
    new_task request;
    task *task = start_task(&request, TASK_SUBMIT, submission->owner, NULL);
    task->name = copy(&request, submission->name);
    task->idempotency_key = copy(&request, submission->idempotency_key);
    if (submission->idempotency_key)
        task->fingerprint = copy(&request, submission->fingerprint ? submission->fingerprint : "");
    task->options = copy(&request, submission->options);
    task->priority = submission->priority;
    task->bytes = submission->request;
    return send_task(self, &request, WRITES, done, context);
}

bool store_get(store *self, const char *owner, const char *id, bool with_solution, store_callback *done,
               void *context) {
    new_task request;
    start_task(&request, TASK_GET, owner, id)->with_solutions = with_solution;
    return send_task(self, &request, QUICK_READS, done, context);
}

bool store_request(store *self, const char *owner, const char *id, store_callback *done, void *context) {
    new_task request;
    start_task(&request, TASK_REQUEST, owner, id);
    return send_task(self, &request, QUICK_READS, done, context);
}

bool store_read(store *self, const blob *stored, size_t offset, store_callback *done, void *context) {
    new_task request;
    task *task = start_task(&request, TASK_READ, NULL, NULL);
    task->payload = stored->stored;
    task->after = (int64_t)offset;
    return send_task(self, &request, QUICK_READS, done, context);
}

bool store_fetch(store *self, const blob *stored, store_callback *done, void *context) {
    new_task request;
    task *task = start_task(&request, TASK_FETCH, NULL, NULL);
    task->fetches[task->fetch_count++] = (task_fetch){stored->stored, &task->reply.bytes};
    return send_task(self, &request, SLOW_READS, done, context);
}

bool store_list(store *self, const char *owner, store_state state, int64_t cursor, int limit,
                store_callback *done, void *context) {
    new_task request;
    task *task = start_task(&request, TASK_LIST, owner, NULL);
    task->state = state;
    task->after = cursor;
    task->limit = limit < 1 ? 1 : limit < MAX_LIST_LIMIT ? limit : MAX_LIST_LIMIT;
    return send_task(self, &request, QUICK_READS, done, context);
}

bool store_events(store *self, const char *owner, const char *id, int64_t after, bool with_solutions,
                  store_callback *done, void *context) {
    new_task request;
    task *task = start_task(&request, TASK_EVENTS, owner, id);
    task->after = after;
    task->with_solutions = with_solutions;
    return send_task(self, &request, QUICK_READS, done, context);
}

static bool send_plain(store *self, task_kind kind, const char *owner, const char *id, store_callback *done,
                       void *context) {
    new_task request;
    start_task(&request, kind, owner, id);
    return send_task(self, &request, kind == TASK_COUNT ? QUICK_READS : WRITES, done, context);
}

bool store_cancel(store *self, const char *owner, const char *id, store_callback *done, void *context) {
    return send_plain(self, TASK_CANCEL, owner, id, done, context);
}

bool store_delete(store *self, const char *owner, const char *id, store_callback *done, void *context) {
    return send_plain(self, TASK_DELETE, owner, id, done, context);
}

bool store_count(store *self, store_callback *done, void *context) {
    return send_plain(self, TASK_COUNT, NULL, NULL, done, context);
}

bool store_claim(store *self, store_callback *done, void *context) {
    return send_plain(self, TASK_CLAIM, NULL, NULL, done, context);
}

void store_withdraw_claims(store *self) {
    send_plain(self, TASK_WITHDRAW, NULL, NULL, NULL, NULL);
}

static task *start_update(new_task *request, task_kind kind, const store_update *update) {
    task *task = start_task(request, kind, NULL, update->id);
    task->attempt = update->attempt;
    task->data = copy(request, update->data);
    task->progress = copy(request, update->progress);
    task->result = copy(request, update->result);
    task->error = copy(request, update->error);
    task->bytes = update->solution;
    return task;
}

bool store_record(store *self, store_event_kind kind, const store_update *update, store_callback *done,
                  void *context) {
    new_task request;
    start_update(&request, TASK_RECORD, update)->event = kind;
    return send_task(self, &request, WRITES, done, context);
}

bool store_finish(store *self, store_state state, const store_update *update, store_callback *done,
                  void *context) {
    new_task request;
    start_update(&request, TASK_FINISH, update)->state = state;
    return send_task(self, &request, WRITES, done, context);
}

bool store_release(store *self, bool crashed, const store_update *update, store_callback *done,
                   void *context) {
    new_task request;
    start_update(&request, TASK_RELEASE, update)->crashed = crashed;
    return send_task(self, &request, WRITES, done, context);
}
