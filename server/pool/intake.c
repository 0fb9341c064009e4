#include "server/pool/intake.h"

#include <stdlib.h>
#include <string.h>

#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/base/spool.h"

/* Tasks that are likely to be slow get only some of the processes, so that small models never wait, and
 * those of one type get fewer still, so that submissions never wait for analyses. */
enum { PROCESSES = 4, SLOW_PROCESSES = 3, SLOW_OF_ONE_TYPE = 2 };
enum { TICK_MILLISECONDS = 25, DETAIL_SIZE = 200, TRIES = 3 };

typedef TAILQ_HEAD(intake_queue, intake_task) intake_queue;

typedef struct {
    intake *intake;
    child_process *child;
    intake_task *task;
    blob copy; /* of the task's body, if that is stored */
    uint64_t started;
    bool fetching, killed;
    const char *kill_code; /* the refusal for the task of a killed process; with NULL it is tried again */
    char kill_detail[DETAIL_SIZE];
} intake_process;

struct intake {
    service *service;
    uv_timer_t timer;
    intake_process readers[PROCESSES];
    intake_queue quick, slow;
    bool stopping;
};

static void dispatch(intake *intake);

static bool is_slow(const intake_task *task) {
    const blob *body = task->body;
    bool zipped = body->data && body->size >= 2 && memcmp(body->data, "\x1f\x8b", 2) == 0;
    return task->request.type == FRAME_ANALYZE || !body->data || zipped || task->needs_all_memory;
}

static intake_queue *queue_of(intake *intake, const intake_task *task) {
    return is_slow(task) ? &intake->slow : &intake->quick;
}

static void finish(intake_task *task, child_message *answer) {
    task->pending = false;
    task->done(task->context, answer);
}

static void refuse(intake_task *task, const char *code, const char *detail) {
    finish(task, &(child_message){FRAME_REFUSED, {{.data = (char *)code}, {.data = (char *)detail}}});
}

/* ---- One process ---- */

static intake_task *take_task(intake_process *reader) {
    intake_task *task = reader->task;
    reader->task = NULL;
    spool_discard(reader->intake->service->loop, &reader->copy);
    return task;
}

static void on_message(void *context, child_message *message) {
    intake_process *reader = context;
    intake_task *task = take_task(reader);
    if (task)
        finish(task, message);
    dispatch(reader->intake);
}

static void on_ended(void *context, const char *cause, int signal) {
    (void)signal;
    intake_process *reader = context;
    intake *intake = reader->intake;
    intake_task *task = take_task(reader);
    if (!reader->killed && !intake->stopping)
        LOG(WARNING, "intake_died", LOG_NUMBER("pid", child_pid(reader->child)), LOG_TEXT("cause", cause));
    const char *code = reader->killed ? reader->kill_code : NULL;
    if (task && !reader->killed && ++task->deaths >= TRIES) {
        code = "internal_error";
        snprintf(reader->kill_detail, DETAIL_SIZE, "the process that read the model ended with %s", cause);
    }
    reader->child = NULL;
    reader->killed = false;
    if (task && code) {
        refuse(task, code, reader->kill_detail);
    } else if (task) {
        intake_queue *queue = queue_of(intake, task);
        TAILQ_INSERT_HEAD(queue, task, link);
    }
    dispatch(intake);
}

static void kill_reader(intake_process *reader, const char *code, const char *detail) {
    reader->killed = true;
    reader->kill_code = code;
    snprintf(reader->kill_detail, DETAIL_SIZE, "%s", detail);
    child_kill(reader->child);
}

static void send_request(intake_process *reader, const blob *body) {
    frame request = reader->task->request;
    request.fields[1] = frame_bytes(body);
    child_send(reader->child, &request);
}

static void on_fetched(void *context, store_reply *reply) {
    static const char *const codes[STORE_FAILED + 1] = {[STORE_NOT_FOUND] = "job_not_found",
                                                        [STORE_DISK_FULL] = "disk_full",
                                                        [STORE_UNAVAILABLE] = "store_unavailable"};
    intake_process *reader = context;
    reader->fetching = false;
    if (reader->task && reply->status == STORE_OK) {
        reader->copy = blob_take(&reply->bytes);
        send_request(reader, &reader->copy);
    } else if (reader->task) {
        refuse(take_task(reader), codes[reply->status] ? codes[reply->status] : "internal_error",
               reply->message);
    }
    dispatch(reader->intake);
}

static void start_task(intake_process *reader, intake_task *task) {
    service *service = reader->intake->service;
    reader->task = task;
    reader->started = uv_now(service->loop);
    if (!task->body->stored) {
        send_request(reader, task->body);
        return;
    }
    reader->fetching = store_fetch(service->store, task->body, on_fetched, reader);
    if (!reader->fetching)
        kill_reader(reader, "internal_error", "the daemon is out of memory");
}

/* ---- Limits ---- */

static void enforce_limits(intake_process *reader, int64_t memory) {
    const service *service = reader->intake->service;
    char detail[DETAIL_SIZE];
    if (memory > service->settings.max_job_memory) {
        snprintf(detail, sizeof detail, "the model needs more than the %.0f MB of --max-job-memory",
                 (double)service->settings.max_job_memory / 0x1p20);
        kill_reader(reader, "model_out_of_memory", detail);
    } else if ((double)(uv_now(service->loop) - reader->started) > 1e3 * service->settings.intake_timeout) {
        snprintf(detail, sizeof detail, "reading the model took more than the %g s of --intake-timeout",
                 service->settings.intake_timeout);
        kill_reader(reader, "model_too_slow", detail);
    }
}

/* When models that each fit do not fit together, the largest starts again once it has the memory to itself.
 */
static void share_memory(intake *intake) {
    intake_process *largest = NULL;
    int64_t total = 0, most = -1;
    for (intake_process *reader = intake->readers; reader < intake->readers + PROCESSES; reader++) {
        if (!reader->task || reader->killed)
            continue;
        int64_t memory = process_memory(child_pid(reader->child));
        enforce_limits(reader, memory);
        if (reader->killed)
            continue;
        total += memory;
        if (memory > most && !reader->task->needs_all_memory) {
            most = memory;
            largest = reader;
        }
    }
    if (total <= intake->service->settings.max_job_memory || !largest)
        return;
    LOG(WARNING, "intake_crowded", LOG_NUMBER("memory_mb", total >> 20));
    kill_reader(largest, NULL, "");
    largest->task->needs_all_memory = true;
}

static void refuse_all(intake_queue *queue, const char *code, const char *detail) {
    for (intake_task *task; (task = TAILQ_FIRST(queue));) {
        TAILQ_REMOVE(queue, task, link);
        refuse(task, code, detail);
    }
}

static void on_tick(uv_timer_t *timer) {
    intake *intake = timer->data;
    dispatch(intake);
    share_memory(intake);
    bool busy = false;
    for (const intake_process *reader = intake->readers; reader < intake->readers + PROCESSES; reader++)
        busy |= reader->task || reader->killed || reader->fetching;
    if (busy)
        return;
    uv_timer_stop(timer);
    const char *code = intake->stopping ? "shutting_down" : "internal_error";
    const char *detail = intake->stopping ? "the daemon is stopping" : "no process could be started";
    refuse_all(&intake->quick, code, detail);
    refuse_all(&intake->slow, code, detail);
}

/* ---- Whose turn it is ---- */

static bool start_reader(intake_process *reader) {
    reader->child =
        child_spawn(reader->intake->service, "intake", (child_listener){on_message, on_ended, reader});
    return reader->child != NULL;
}

static intake_process *idle_reader(intake *intake) {
    intake_process *vacant = NULL;
    for (intake_process *reader = intake->readers; reader < intake->readers + PROCESSES; reader++) {
        if (reader->fetching)
            continue;
        if (reader->child && !reader->task && !reader->killed)
            return reader;
        vacant = reader->child ? vacant : reader;
    }
    return vacant && start_reader(vacant) ? vacant : NULL;
}

/* How many slow tasks the task's owner has running; or PROCESSES if it may not start now. */
static int rank_of(const intake *intake, const intake_task *task) {
    int slow = 0, alike = 0, own = 0;
    for (int k = 0; k < PROCESSES; k++) {
        const intake_task *running = intake->readers[k].task;
        if (!running || !is_slow(running))
            continue;
        if (running->needs_all_memory || task->needs_all_memory)
            return PROCESSES;
        slow++;
        alike += running->request.type == task->request.type;
        own += strcmp(running->owner, task->owner) == 0;
    }
    return slow < SLOW_PROCESSES && alike < SLOW_OF_ONE_TYPE ? own : PROCESSES;
}

static intake_task *next_task(const intake *intake) {
    intake_task *best = TAILQ_FIRST(&intake->quick);
    int least = PROCESSES;
    for (intake_task *task = TAILQ_FIRST(&intake->slow); task && least > 0; task = TAILQ_NEXT(task, link)) {
        int rank = rank_of(intake, task);
        if (rank < least) {
            least = rank;
            best = task;
        }
        /* If others could go ahead of it, it might never be alone. */
        if (task->needs_all_memory)
            break;
    }
    return best;
}

static void dispatch(intake *intake) {
    intake_task *task;
    intake_process *reader;
    while (!intake->stopping && (task = next_task(intake)) && (reader = idle_reader(intake))) {
        intake_queue *queue = queue_of(intake, task);
        TAILQ_REMOVE(queue, task, link);
        start_task(reader, task);
    }
}

intake *intake_open(service *service) {
    intake *intake = calloc(1, sizeof *intake);
    if (!intake)
        return NULL;
    intake->service = service;
    TAILQ_INIT(&intake->quick);
    TAILQ_INIT(&intake->slow);
    uv_timer_init(service->loop, &intake->timer);
    intake->timer.data = intake;
    for (int k = 0; k < PROCESSES; k++)
        intake->readers[k].intake = intake;
    start_reader(&intake->readers[0]);
    return intake;
}

void intake_submit(intake *intake, intake_task *task) {
    task->pending = true;
    task->submitted_at = uv_now(intake->service->loop);
    intake_queue *queue = queue_of(intake, task);
    TAILQ_INSERT_TAIL(queue, task, link);
    if (!uv_is_active((uv_handle_t *)&intake->timer))
        uv_timer_start(&intake->timer, on_tick, TICK_MILLISECONDS, TICK_MILLISECONDS);
    dispatch(intake);
}

void intake_withdraw(intake *intake, intake_task *task) {
    task->pending = false;
    for (intake_process *reader = intake->readers; reader < intake->readers + PROCESSES; reader++) {
        if (reader->task == task) {
            take_task(reader);
            kill_reader(reader, NULL, "");
            return;
        }
    }
    intake_queue *queue = queue_of(intake, task);
    TAILQ_REMOVE(queue, task, link);
}

void intake_stop(intake *intake, bool by_force) {
    intake->stopping = true;
    for (intake_process *reader = intake->readers; reader < intake->readers + PROCESSES; reader++) {
        if (reader->child && (reader->task || by_force))
            kill_reader(reader, "shutting_down", "the daemon is stopping");
        else if (reader->child)
            child_dismiss(reader->child);
    }
}

bool intake_stopped(const intake *intake) {
    for (int k = 0; k < PROCESSES; k++)
        if (intake->readers[k].child || intake->readers[k].fetching)
            return false;
    return TAILQ_EMPTY(&intake->quick) && TAILQ_EMPTY(&intake->slow);
}

static void on_closed(uv_handle_t *timer) {
    free(timer->data);
}

void intake_close(intake *intake) {
    if (intake)
        uv_close((uv_handle_t *)&intake->timer, on_closed);
}
