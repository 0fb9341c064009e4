#include "server/pool/dispatcher.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/pool/job_attempt.h"

/* Times are milliseconds. */
enum {
    TICK = 25,
    STOP_PATIENCE = 600, /* leaves time to kill the worker and commit within the second */
    MEMORY_PATIENCE = 75,
    RESPAWN_PAUSE = 1000,
};

/* A claim takes a commit, so one claim a worker would cap the rate at a few jobs a disk sync. In a streak
 * of short jobs that have to queue, more are claimed ahead. They go back when the streak breaks, so
 * priorities, fairness and other replicas are held up only for a moment. */
enum { SHORT_JOB = 10, STREAK_START = 32, STREAK_GAP = 100, MOST_AHEAD = 64, AHEAD_PATIENCE = 100 };

typedef struct worker {
    dispatcher *dispatcher;
    child_process *child;
    attempt *attempt;
    uint64_t spawned_at;
    uint64_t started_ns;
    double kill_at;    /* on the loop's clock */
    long silent_ticks; /* ticks, not time: the daemon itself may have been paused */
    bool writing, killed, frozen;
} worker;

struct dispatcher {
    service *service;
    dispatcher_callback *let_go;
    uv_timer_t timer;
    worker *workers;
    int worker_count;
    TAILQ_HEAD(, attempt) waiting, started; /* before a worker has them; from then until settled */
    int waiting_count, claims;
    int streak;
    uint64_t streak_at;
    bool draining;
};

static void balance(dispatcher *d);

static double loop_time(const dispatcher *d) {
    return (double)uv_now(d->service->loop);
}

static void kill_worker(worker *worker) {
    worker->killed = true;
    child_kill(worker->child);
}

static void leave_waiting(dispatcher *d, attempt *attempt) {
    TAILQ_REMOVE(&d->waiting, attempt, link);
    d->waiting_count--;
    TAILQ_INSERT_TAIL(&d->started, attempt, link);
}

static void stop_attempt(dispatcher *d, attempt *attempt, attempt_stop why) {
    if (attempt->ended || why <= attempt->stop)
        return;
    attempt->stop = why;
    worker *worker = attempt->worker;
    if (!worker) {
        leave_waiting(d, attempt);
        attempt_stopped(attempt, -1);
        return;
    }
    child_send(worker->child, &(frame){.type = FRAME_STOP});
    double patience = why == ATTEMPT_MEMORY_LIMIT ? MEMORY_PATIENCE : STOP_PATIENCE;
    worker->kill_at = fmin(worker->kill_at, loop_time(d) + patience);
}

static void on_fenced(attempt *attempt) {
    dispatcher_stop_job(attempt->service->dispatcher, attempt->id, attempt->number, STORE_STOP_LOST);
}

static void on_settled(attempt *attempt, const store_job *job, const char *values) {
    dispatcher *d = attempt->service->dispatcher;
    TAILQ_REMOVE(&d->started, attempt, link);
    d->let_go(d->service, attempt->id, job, values);
}

static const attempt_listener attempt_events = {on_fenced, on_settled};

/* Returns the worker's attempt, which the caller must end. */
static attempt *vacate(worker *worker, double *seconds) {
    dispatcher *d = worker->dispatcher;
    attempt *attempt = worker->attempt;
    *seconds = (double)(uv_hrtime() - worker->started_ns) * 1e-9;
    worker->attempt = NULL;
    attempt->worker = NULL;
    d->service->metrics.busy_workers--;
    histogram_observe(&d->service->metrics.solve_seconds, *seconds);
    if (*seconds * 1e3 >= SHORT_JOB)
        d->streak = d->streak * 3 / 4;
    else if (attempt->had_to_queue || d->waiting_count)
        d->streak += d->streak < STREAK_START + MOST_AHEAD;
    else
        d->streak -= d->streak > 0;
    d->streak_at = uv_now(d->service->loop);
    return attempt;
}

static void conclude(worker *worker, child_message *message) {
    double seconds;
    attempt *attempt = vacate(worker, &seconds);
    const char *code = message->fields[0].data;
    bool out_of_memory = message->type == FRAME_REFUSED && code && strcmp(code, "no_memory") == 0;
    if (out_of_memory && attempt->stop < ATTEMPT_MEMORY_LIMIT)
        attempt->stop = ATTEMPT_MEMORY_LIMIT;
    if (attempt->stop == ATTEMPT_MEMORY_LIMIT)
        kill_worker(worker);

    if (message->type == FRAME_SOLVED)
        attempt_solved(attempt, message);
    else if (out_of_memory)
        attempt_stopped(attempt, seconds);
    else
        attempt_failed(attempt, code, message->fields[1].data);
    balance(worker->dispatcher);
}

static void on_message(void *context, child_message *message) {
    worker *worker = context;
    if (!worker->attempt)
        return;
    worker->silent_ticks = 0;
    /* After a large report there is a moment for the result that may have queued behind it. */
    if (worker->writing)
        worker->kill_at = fmax(worker->kill_at, loop_time(worker->dispatcher) + 2 * TICK);
    worker->writing = message->type == FRAME_WRITING;
    if (message->type == FRAME_PROGRESS || message->type == FRAME_INCUMBENT)
        attempt_report(worker->attempt, message);
    else if (message->type == FRAME_SOLVED || message->type == FRAME_REFUSED)
        conclude(worker, message);
}

static void on_ended(void *context, const char *cause, int signal);

static void spawn(worker *worker) {
    service *service = worker->dispatcher->service;
    worker->killed = worker->frozen = false;
    worker->spawned_at = uv_now(service->loop);
    worker->child = child_spawn(service, "solver", (child_listener){on_message, on_ended, worker});
    service->metrics.workers += worker->child != NULL;
}

static void on_ended(void *context, const char *cause, int signal) {
    worker *worker = context;
    dispatcher *d = worker->dispatcher;
    attempt *attempt = worker->attempt;
    cause = worker->frozen ? "not answering for --hang-timeout" : cause;
    if (attempt || !d->draining) {
        d->service->metrics.worker_restarts++;
        LOG(WARNING, worker->killed ? "worker_killed" : "worker_died",
            LOG_TEXT("job", attempt ? attempt->id : NULL), LOG_NUMBER("pid", child_pid(worker->child)),
            LOG_TEXT("cause", cause));
    }
    worker->child = NULL;
    d->service->metrics.workers--;
    if (attempt) {
        double seconds;
        vacate(worker, &seconds);
        /* A service manager may signal all our processes at once, which is no fault of the job. */
        if (attempt->stop == ATTEMPT_RUNS_ON && signal == SIGTERM)
            attempt->stop = ATTEMPT_PUT_BACK;
        if (attempt->stop == ATTEMPT_RUNS_ON)
            attempt_crashed(attempt, cause);
        else
            attempt_stopped(attempt, seconds);
    }
    /* One that exits by itself may be unable to start at all: the tick tries again after a pause. */
    if (!d->draining && signal != 0 && (attempt || signal == SIGKILL))
        spawn(worker);
    balance(d);
}

/* A lone job gets every processor. */
static int threads_to_offer(const dispatcher *d) {
    const service *service = d->service;
    int64_t share = service->settings.threads;
    if (service->settings.shared_threads)
        share /= service->metrics.busy_workers;
    return share > 1 ? (int)share : 1;
}

static void start(worker *worker, attempt *attempt) {
    dispatcher *d = worker->dispatcher;
    leave_waiting(d, attempt);
    attempt->worker = worker;
    worker->attempt = attempt;
    worker->started_ns = uv_hrtime();
    worker->silent_ticks = 0;
    worker->writing = false;
    worker->kill_at = loop_time(d) + 1e3 * options_time_limit(attempt->options) + STOP_PATIENCE;
    d->service->metrics.busy_workers++;
    int threads = threads_to_offer(d);
    child_send(worker->child, &(frame){FRAME_SOLVE,
                                       {frame_text(attempt->options),
                                        frame_bytes(&attempt->request),
                                        frame_bytes(&attempt->start),
                                        {(char *)&threads, sizeof threads, 0}}});
    /* A copy in memory has done its duty once it is sent. */
    if (attempt->request.data)
        blob_release(&attempt->request);
    if (attempt->start.data)
        blob_release(&attempt->start);
    LOG(INFO, "job_started", LOG_TEXT("job", attempt->id), LOG_NUMBER("attempt", attempt->number),
        LOG_NUMBER("pid", child_pid(worker->child)));
}

static void on_claimed(void *context, store_reply *reply) {
    dispatcher *d = context;
    const store_job *job = &reply->job;
    d->claims--;
    attempt *attempt = reply->status == STORE_OK ? attempt_new(d->service, reply, &attempt_events) : NULL;
    if (attempt) {
        attempt->claimed_at = uv_now(d->service->loop);
        attempt->had_to_queue = job->started_at > job->created_at;
        TAILQ_INSERT_TAIL(&d->waiting, attempt, link);
        d->waiting_count++;
        if (job->attempt == 1)
            histogram_observe(&d->service->metrics.wait_seconds,
                              fmax(0, (double)(job->started_at - job->created_at) / 1e6));
        if (job->cancel_requested || d->draining)
            stop_attempt(d, attempt, job->cancel_requested ? ATTEMPT_CANCEL : ATTEMPT_PUT_BACK);
    } else if (reply->status == STORE_OK) {
        store_release(d->service->store, false, &(store_update){.id = job->id, .attempt = job->attempt}, NULL,
                      NULL);
    }
    balance(d);
}

static void enforce_limits(worker *worker) {
    dispatcher *d = worker->dispatcher;
    const serve_settings *settings = &d->service->settings;
    attempt *attempt = worker->attempt;
    double now = loop_time(d);
    int64_t memory = process_memory(child_pid(worker->child));
    if (memory > settings->max_job_memory)
        stop_attempt(d, attempt, ATTEMPT_MEMORY_LIMIT);
    double silence = (double)++worker->silent_ticks * TICK;
    bool hangs = silence > 1e3 * settings->hang_timeout;
    /* A worker gets the time to write its best point, for as long as it shows that it is doing so. */
    bool keeps_writing = worker->writing && !hangs && attempt->stop != ATTEMPT_LOST &&
                         (attempt->stop != ATTEMPT_CANCEL || silence < STOP_PATIENCE);
    if (memory > settings->max_job_memory / 4 * 5) {
        kill_worker(worker);
    } else if (now >= worker->kill_at && !keeps_writing) {
        if (attempt->stop == ATTEMPT_RUNS_ON)
            attempt->stop = ATTEMPT_TIME_LIMIT;
        kill_worker(worker);
    } else if (hangs) {
        worker->frozen = true;
        kill_worker(worker);
    }
}

static int claims_ahead(const dispatcher *d) {
    return d->streak > STREAK_START ? d->streak - STREAK_START : 0;
}

static void take_back_claims(dispatcher *d, int idle) {
    uint64_t now = uv_now(d->service->loop);
    if (now - d->streak_at > STREAK_GAP)
        d->streak = 0;
    if (!claims_ahead(d) && d->claims > idle)
        store_withdraw_claims(d->service->store);
    /* While workers keep finishing, the turn of every waiting job is near. */
    attempt *oldest;
    while (!d->streak && (oldest = TAILQ_FIRST(&d->waiting)) && now - oldest->claimed_at > AHEAD_PATIENCE)
        stop_attempt(d, oldest, ATTEMPT_PUT_BACK);
}

static bool is_idle(const worker *worker) {
    return worker->child && !worker->attempt && !worker->killed;
}

static void on_tick(uv_timer_t *timer) {
    dispatcher *d = timer->data;
    int idle = 0;
    for (worker *worker = d->workers; worker < d->workers + d->worker_count; worker++) {
        if (worker->attempt && !worker->killed)
            enforce_limits(worker);
        if (!worker->child && !d->draining && uv_now(timer->loop) - worker->spawned_at > RESPAWN_PAUSE)
            spawn(worker);
        idle += is_idle(worker);
    }
    if (!d->draining)
        take_back_claims(d, idle);
    balance(d);
    if (idle == d->worker_count && !d->streak && d->claims <= idle)
        uv_timer_stop(timer);
}

/* Gives waiting jobs to idle workers, and keeps a claim standing for each worker that is left. */
static void balance(dispatcher *d) {
    int wanted = claims_ahead(d);
    for (worker *worker = d->workers; worker < d->workers + d->worker_count; worker++) {
        if (!is_idle(worker))
            continue;
        if (d->draining)
            child_dismiss(worker->child);
        else if (d->waiting_count)
            start(worker, TAILQ_FIRST(&d->waiting));
        else
            wanted++;
    }
    while (!d->draining && d->claims + d->waiting_count < wanted &&
           store_claim(d->service->store, on_claimed, d))
        d->claims++;
    if (!uv_is_active((uv_handle_t *)&d->timer))
        uv_timer_start(&d->timer, on_tick, TICK, TICK);
}

dispatcher *dispatcher_open(service *service, dispatcher_callback *let_go) {
    dispatcher *d = calloc(1, sizeof *d);
    worker *workers = calloc((size_t)service->settings.workers + 1, sizeof *workers);
    if (!d || !workers) {
        free(d);
        free(workers);
        return NULL;
    }
    *d = (dispatcher){.service = service, .let_go = let_go, .workers = workers};
    d->worker_count = (int)service->settings.workers;
    TAILQ_INIT(&d->waiting);
    TAILQ_INIT(&d->started);
    uv_timer_init(service->loop, &d->timer);
    d->timer.data = d;
    for (int k = 0; k < d->worker_count; k++) {
        workers[k].dispatcher = d;
        spawn(&workers[k]);
    }
    balance(d);
    return d;
}

/* A `number` of 0 stands for any attempt that still holds the job. */
static attempt *find(const dispatcher *d, const char *id, int64_t number) {
    attempt *const lists[] = {TAILQ_FIRST(&d->started), TAILQ_FIRST(&d->waiting)};
    for (int k = 0; k < 2; k++)
        for (attempt *attempt = lists[k]; attempt; attempt = TAILQ_NEXT(attempt, link))
            if (strcmp(attempt->id, id) == 0 &&
                (number ? attempt->number == number : attempt->stop != ATTEMPT_LOST))
                return attempt;
    return NULL;
}

void dispatcher_stop_job(dispatcher *d, const char *id, int64_t number, store_stop why) {
    attempt *attempt = find(d, id, number);
    if (!attempt)
        return;
    LOG(INFO, why == STORE_STOP_CANCEL ? "job_cancelling" : "job_dropped", LOG_TEXT("job", id));
    stop_attempt(d, attempt, why == STORE_STOP_CANCEL ? ATTEMPT_CANCEL : ATTEMPT_LOST);
    if (why == STORE_STOP_LOST)
        d->let_go(d->service, id, NULL, NULL);
}

bool dispatcher_holds(const dispatcher *d, const char *id) {
    return find(d, id, 0) != NULL;
}

void dispatcher_drain(dispatcher *d) {
    d->draining = true;
    store_withdraw_claims(d->service->store);
    for (attempt *attempt; (attempt = TAILQ_FIRST(&d->waiting));)
        stop_attempt(d, attempt, ATTEMPT_PUT_BACK);
    balance(d);
}

void dispatcher_put_back(dispatcher *d) {
    for (worker *worker = d->workers; worker < d->workers + d->worker_count; worker++)
        if (worker->attempt)
            stop_attempt(d, worker->attempt, ATTEMPT_PUT_BACK);
}

void dispatcher_kill(dispatcher *d) {
    for (worker *worker = d->workers; worker < d->workers + d->worker_count; worker++)
        if (worker->child)
            kill_worker(worker);
}

bool dispatcher_has_processes(const dispatcher *d) {
    return d->service->metrics.workers > 0;
}

bool dispatcher_settled(const dispatcher *d) {
    return !d->claims && TAILQ_EMPTY(&d->started);
}

static void on_closed(uv_handle_t *timer) {
    dispatcher *d = timer->data;
    free(d->workers);
    free(d);
}

void dispatcher_close(dispatcher *d) {
    if (d)
        uv_close((uv_handle_t *)&d->timer, on_closed);
}
