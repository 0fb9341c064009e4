#include "server/pool/intake.h"

#include <stdlib.h>
#include <string.h>

#include "server/base/log.h"
#include "server/base/machine.h"

/* Tasks that are likely to be slow get only some of the processes, so that small models never wait. */
enum { PROCESSES = 4, SLOW_PROCESSES = 2, TICK_MILLISECONDS = 50, DETAIL_SIZE = 200, TRIES = 3 };

typedef STAILQ_HEAD(task_queue, intake_task) task_queue;

typedef struct {
    intake *intake;
    child_process *child;
    intake_task *task;
    uint64_t started;
    const char *kill_code; /* why it was killed, or NULL */
    char kill_detail[DETAIL_SIZE];
} intake_process;

struct intake {
    service *service;
    uv_timer_t timer;
    intake_process readers[PROCESSES];
    task_queue quick, slow;
    bool stopping;
};

static void dispatch(intake *intake);

static bool is_slow(const intake_task *task) {
    const frame_field *fields = task->request.fields;
    bool zipped = fields[1].size >= 2 && memcmp(fields[1].data, "\x1f\x8b", 2) == 0;
    return task->request.type == FRAME_ANALYZE || fields[1].file_size || fields[2].file_size || zipped;
}

static void refuse(intake_task *task, const char *code, const char *detail) {
    child_message refusal = {FRAME_REFUSED, {{.data = (char *)code}, {.data = (char *)detail}}};
    task->done(task->context, &refusal);
}

static void on_message(void *context, child_message *message) {
    intake_process *reader = context;
    intake_task *task = reader->task;
    reader->task = NULL;
    if (task)
        task->done(task->context, message);
    dispatch(reader->intake);
}

static void on_ended(void *context, const char *cause, int signal) {
    (void)signal;
    intake_process *reader = context;
    intake_task *task = reader->task;
    if (!reader->kill_code && !reader->intake->stopping)
        LOG(WARNING, "intake_died", LOG_NUMBER("pid", child_pid(reader->child)), LOG_TEXT("cause", cause));
    if (!reader->kill_code)
        snprintf(reader->kill_detail, DETAIL_SIZE, "the process that read the model ended with %s", cause);
    const char *code = reader->kill_code ? reader->kill_code : "internal_error";
    reader->child = NULL;
    reader->task = NULL;
    bool again = task && !reader->kill_code && ++task->deaths < TRIES;
    reader->kill_code = NULL;
    if (again)
        intake_submit(reader->intake, task);
    else if (task)
        refuse(task, code, reader->kill_detail);
    dispatch(reader->intake);
}

static void kill_reader(intake_process *reader, const char *code, const char *detail) {
    reader->kill_code = code;
    snprintf(reader->kill_detail, DETAIL_SIZE, "%s", detail);
    child_kill(reader->child);
}

static void enforce_limits(intake_process *reader) {
    const service *service = reader->intake->service;
    char detail[DETAIL_SIZE];
    if (process_memory(child_pid(reader->child)) > service->settings.max_job_memory) {
        snprintf(detail, sizeof detail, "the model needs more than the %.0f MB of --max-job-memory",
                 (double)service->settings.max_job_memory / 0x1p20);
        kill_reader(reader, "model_out_of_memory", detail);
    } else if ((double)(uv_now(service->loop) - reader->started) > 1e3 * service->settings.intake_timeout) {
        snprintf(detail, sizeof detail, "reading the model took more than the %g s of --intake-timeout",
                 service->settings.intake_timeout);
        kill_reader(reader, "model_too_slow", detail);
    }
}

static void refuse_all(task_queue *queue, const char *code, const char *detail) {
    for (intake_task *task; (task = STAILQ_FIRST(queue));) {
        STAILQ_REMOVE_HEAD(queue, link);
        refuse(task, code, detail);
    }
}

static void on_tick(uv_timer_t *timer) {
    intake *intake = timer->data;
    dispatch(intake);
    bool busy = false;
    for (intake_process *reader = intake->readers; reader < intake->readers + PROCESSES; reader++) {
        busy |= reader->task || reader->kill_code;
        if (reader->task && !reader->kill_code)
            enforce_limits(reader);
    }
    if (busy)
        return;
    uv_timer_stop(timer);
    const char *code = intake->stopping ? "shutting_down" : "internal_error";
    const char *detail = intake->stopping ? "the daemon is stopping" : "no process could be started";
    refuse_all(&intake->quick, code, detail);
    refuse_all(&intake->slow, code, detail);
}

static bool start_reader(intake_process *reader) {
    reader->child =
        child_spawn(reader->intake->service, "intake", (child_listener){on_message, on_ended, reader});
    return reader->child != NULL;
}

static intake_process *idle_reader(intake *intake) {
    intake_process *vacant = NULL;
    for (intake_process *reader = intake->readers; reader < intake->readers + PROCESSES; reader++) {
        if (reader->child && !reader->task && !reader->kill_code)
            return reader;
        vacant = reader->child ? vacant : reader;
    }
    return vacant && start_reader(vacant) ? vacant : NULL;
}

static task_queue *next_queue(intake *intake) {
    int slow = 0;
    for (int k = 0; k < PROCESSES; k++)
        slow += intake->readers[k].task && is_slow(intake->readers[k].task);
    if (slow < SLOW_PROCESSES && !STAILQ_EMPTY(&intake->slow))
        return &intake->slow;
    return STAILQ_EMPTY(&intake->quick) ? NULL : &intake->quick;
}

static void dispatch(intake *intake) {
    task_queue *queue;
    intake_process *reader;
    while (!intake->stopping && (queue = next_queue(intake)) && (reader = idle_reader(intake))) {
        reader->task = STAILQ_FIRST(queue);
        STAILQ_REMOVE_HEAD(queue, link);
        reader->started = uv_now(intake->service->loop);
        child_send(reader->child, &reader->task->request);
    }
}

intake *intake_open(service *service) {
    intake *intake = calloc(1, sizeof *intake);
    if (!intake)
        return NULL;
    intake->service = service;
    STAILQ_INIT(&intake->quick);
    STAILQ_INIT(&intake->slow);
    uv_timer_init(service->loop, &intake->timer);
    intake->timer.data = intake;
    for (int k = 0; k < PROCESSES; k++)
        intake->readers[k].intake = intake;
    start_reader(&intake->readers[0]);
    return intake;
}

void intake_submit(intake *intake, intake_task *task) {
    task_queue *queue = is_slow(task) ? &intake->slow : &intake->quick;
    STAILQ_INSERT_TAIL(queue, task, link);
    if (!uv_is_active((uv_handle_t *)&intake->timer))
        uv_timer_start(&intake->timer, on_tick, TICK_MILLISECONDS, TICK_MILLISECONDS);
    dispatch(intake);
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
        if (intake->readers[k].child)
            return false;
    return STAILQ_EMPTY(&intake->quick) && STAILQ_EMPTY(&intake->slow);
}

static void on_closed(uv_handle_t *timer) {
    free(timer->data);
}

void intake_close(intake *intake) {
    if (intake)
        uv_close((uv_handle_t *)&intake->timer, on_closed);
}
