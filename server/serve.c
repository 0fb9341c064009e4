/* `proxilp serve`: starts the parts of the service, runs the loop, and takes them down in order. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proxilp.h"
#include "server/base/exit_status.h"
#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/http/access.h"
#include "server/http/handlers.h"
#include "server/http/server.h"
#include "server/http/sockets.h"
#include "server/http/watchers.h"
#include "server/pool/dispatcher.h"
#include "server/serve.h"

/* Milliseconds that a step of the shutdown waits before it goes on regardless. */
enum { STEP_TICK = 5, PUT_BACK_PATIENCE = 2000, STEP_PATIENCE = 1000 };

typedef enum {
    STEP_GRACE,    /* running jobs may finish */
    STEP_PUT_BACK, /* the workers stop */
    STEP_WRITE,    /* their results reach the store */
    STEP_FLUSH,    /* the last answers go out */
    STEP_CLOSE     /* the store closes */
} shutdown_step;

typedef struct {
    service service;
    uv_signal_t terminate, interrupt;
    uv_timer_t stepper;
    shutdown_step step;
    uint64_t step_ends_at;
} serve_process;

/* ---- What the store tells ---- */

static void on_job_changed(void *context, const char *id) {
    const service *service = context;
    watcher_notify(service->watches, id);
}

static void on_job_stop(void *context, const char *id, int64_t attempt, store_stop why) {
    const service *service = context;
    if (service->dispatcher)
        dispatcher_stop_job(service->dispatcher, id, attempt, why);
}

static void on_availability(void *context, bool available, const char *cause) {
    const service *service = context;
    log_write(available ? LOG_LEVEL_INFO : LOG_LEVEL_ERROR,
              available ? "store_available" : "store_unavailable",
              (const log_field[]){LOG_TEXT("cause", available ? NULL : cause), {0}});
    if (available)
        watcher_notify(service->watches, NULL);
}

static void on_store_closed(void *context) {
    service *service = context;
    service->store = NULL;
}

/* ---- Stopping ---- */

static void begin_step(serve_process *process, shutdown_step step, double milliseconds) {
    process->step = step;
    process->step_ends_at = uv_now(process->service.loop) + (uint64_t)milliseconds;
}

static void close_parts(serve_process *process) {
    service *service = &process->service;
    http_close(service->http);
    intake_close(service->intake);
    dispatcher_close(service->dispatcher);
    watcher_close(service->watches);
    uv_close((uv_handle_t *)&process->stepper, NULL);
    uv_close((uv_handle_t *)&process->terminate, NULL);
    uv_close((uv_handle_t *)&process->interrupt, NULL);
}

static void advance_shutdown(uv_timer_t *timer) {
    serve_process *process = timer->data;
    service *service = &process->service;
    bool overdue = uv_now(service->loop) >= process->step_ends_at;
    bool solving = dispatcher_has_processes(service->dispatcher);
    if (process->step == STEP_GRACE && (overdue || !solving)) {
        dispatcher_put_back(service->dispatcher);
        intake_stop(service->intake, false);
        begin_step(process, STEP_PUT_BACK, PUT_BACK_PATIENCE);
    } else if (process->step == STEP_PUT_BACK && !solving && intake_stopped(service->intake)) {
        begin_step(process, STEP_WRITE, STEP_PATIENCE);
    } else if (process->step == STEP_PUT_BACK && overdue) {
        dispatcher_kill(service->dispatcher);
        intake_stop(service->intake, true);
    } else if (process->step == STEP_WRITE && (overdue || dispatcher_settled(service->dispatcher))) {
        service->phase = SERVICE_FLUSHING;
        http_stop_accepting(service->http);
        begin_step(process, STEP_FLUSH, STEP_PATIENCE);
    } else if (process->step == STEP_FLUSH && (overdue || !http_has_exchanges(service->http))) {
        service->phase = SERVICE_CLOSING;
        http_halt(service->http);
        store_close(service->store, on_store_closed, service);
        begin_step(process, STEP_CLOSE, 0);
    } else if (process->step == STEP_CLOSE && !service->store && !http_awaits_work(service->http)) {
        close_parts(process);
    }
}

/* A second signal cuts the grace period short. */
static void on_signal(uv_signal_t *handle, int number) {
    serve_process *process = handle->data;
    service *service = &process->service;
    if (service->phase != SERVICE_RUNNING) {
        if (process->step == STEP_GRACE)
            process->step_ends_at = 0;
        return;
    }
    LOG(INFO, "stopping", LOG_TEXT("signal", number == SIGINT ? "SIGINT" : "SIGTERM"),
        LOG_NUMBER("running", service->metrics.busy_workers));
    service->phase = SERVICE_DRAINING;
    http_end_streams(service->http);
    dispatcher_drain(service->dispatcher);
    begin_step(process, STEP_GRACE, 1e3 * service->settings.grace);
    uv_timer_start(&process->stepper, advance_shutdown, STEP_TICK, STEP_TICK);
}

/* ---- Starting ---- */

static void announce(const service *service, const listening_socket *listener) {
    const serve_settings *settings = &service->settings;
    char url[LISTENER_ADDRESS_SIZE + 8];
    snprintf(url, sizeof url, "%s://%s", settings->tls_cert ? "https" : "http", listener->address);
    LOG(INFO, "listening", LOG_TEXT("url", url), LOG_TEXT("version", PROXILP_VERSION),
        LOG_TEXT("store", settings->database ? "postgresql" : "sqlite"), LOG_TEXT("data", settings->data),
        LOG_NUMBER("workers", settings->workers), LOG_NUMBER("threads", settings->threads),
        LOG_NUMBER("job_memory_mb", settings->max_job_memory >> 20));
    const char *keys = getenv("PROXILP_KEYS");
    if (keys && !*keys && !access_has_keys(service->access))
        LOG(WARNING, "empty_keys",
            LOG_TEXT("detail", "PROXILP_KEYS is set but empty, so no key is needed: anyone who reaches this "
                               "address can submit and read jobs"));
    if (!listener->loopback && !access_has_keys(service->access))
        LOG(WARNING, "no_keys",
            LOG_TEXT("detail", "listening beyond loopback with no keys: anyone who reaches this address can "
                               "submit and read jobs; set --keys-file or PROXILP_KEYS"));
}

static store *open_store(service *service, char *message) {
    const serve_settings *settings = &service->settings;
    store_settings wanted = {.data = settings->data,
                             .database = settings->database,
                             .max_queued = settings->max_queue,
                             .retention_seconds = settings->retention,
                             .lease_seconds = settings->lease,
                             .listener = {on_job_changed, on_job_stop, on_availability, service}};
    return store_open(service->loop, &wanted, message);
}

/* The store comes first, so that a second daemon started by mistake is refused for its data folder. */
static bool open_parts(service *service, char *message) {
    snprintf(message, SETTINGS_MESSAGE_SIZE, "out of memory");
    listening_socket listener;
    if (!(service->watches = watcher_open(service->loop)) ||
        !(service->store = open_store(service, message)) ||
        !listener_open(&listener, service->settings.listen, message) ||
        !(service->http = http_open(service, listener.socket, message)) ||
        !(service->intake = intake_open(service)) ||
        !(service->dispatcher = dispatcher_open(service, job_let_go)))
        return false;
    announce(service, &listener);
    return true;
}

static void watch_signals(serve_process *process) {
    uv_loop_t *loop = process->service.loop;
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* a limit on file size is then a full disk like any other */
    uv_timer_init(loop, &process->stepper);
    uv_signal_init(loop, &process->terminate);
    uv_signal_init(loop, &process->interrupt);
    process->stepper.data = process->terminate.data = process->interrupt.data = process;
    uv_signal_start(&process->terminate, on_signal, SIGTERM);
    uv_signal_start(&process->interrupt, on_signal, SIGINT);
}

static int run(serve_process *process) {
    service *service = &process->service;
    char message[SETTINGS_MESSAGE_SIZE + STORE_MESSAGE_SIZE];
    watch_signals(process);
    if (!open_parts(service, message)) {
        log_stop();
        fprintf(stderr, "proxilp serve: %s\n", message);
        /* No job has been claimed, and the store is made to survive any end. */
        _exit(EXIT_FAILURE);
    }
    uv_run(service->loop, UV_RUN_DEFAULT);
    LOG(INFO, "stopped", LOG_NUMBER("jobs_accepted", service->metrics.accepted));
    return EXIT_SUCCESS;
}

static log_level level_named(const char *name) {
    return strcmp(name, "error") == 0     ? LOG_LEVEL_ERROR
           : strcmp(name, "warning") == 0 ? LOG_LEVEL_WARNING
                                          : LOG_LEVEL_INFO;
}

int command_serve(int argc, char **argv) {
    serve_process process = {0};
    service *service = &process.service;
    serve_settings *settings = &service->settings;
    char message[SETTINGS_MESSAGE_SIZE];
    bool parsed = settings_parse(settings, argc, argv, message);
    if (parsed && settings->help) {
        settings_print_help(stdout);
        return EXIT_SUCCESS;
    }
    if (!parsed || !(service->access = access_load(settings, getenv("PROXILP_KEYS"), message))) {
        fprintf(stderr, "proxilp serve: %s\n", message);
        return EXIT_BAD_INPUT;
    }
    settings_fit(settings, proxilp_available_threads(), machine_memory(), machine_raise_file_limit());
    uv_disable_stdio_inheritance();
    log_start(strcmp(settings->log_format, "json") == 0, level_named(settings->log_level));
    service->loop = uv_default_loop();
    int status = service->loop ? run(&process) : EXIT_FAILURE;
    log_stop();
    access_free(service->access);
    return status;
}
