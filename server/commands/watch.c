#include "server/commands/watch.h"

#include <math.h>
#include <pthread.h>
#include <time.h>
#include <unistd.h>

#include "core/solve/attempt.h"
#include "server/commands/feed.h"
#include "server/commands/summary.h"

/* How long a solver may take to notice a stop. */
#define GRACE_SECONDS 0.5
enum { TICK_NANOSECONDS = 100000000 };

typedef struct {
    proxilp_control *control;
    watch_orders orders;
    sigset_t signals, mask_before;
    double started, patience_ends;
    proxilp_stop stop;
    bool line_is_shown, logs;
    double logged; /* the second of the log's last line */

    pthread_mutex_t lock; /* of what follows */
    proxilp_result *last;
    bool finished;
} watch;

double watch_clock(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

sigset_t watch_signals(bool has_ranks) {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    if (has_ranks)
        sigaddset(&signals, SIGUSR1);
    return signals;
}

static void remember(void *context, const proxilp_result *result) {
    watch *watch = context;
    proxilp_result *copy = proxilp_result_copy(result);
    if (!copy)
        return;
    pthread_mutex_lock(&watch->lock);
    proxilp_result *older = watch->last;
    watch->last = copy;
    pthread_mutex_unlock(&watch->lock);
    proxilp_result_free(older);
}

static void remember_incumbent(void *context, const proxilp_result *result) {
    watch *watch = context;
    remember(watch, result);
    if (watch->orders.on_incumbent)
        watch->orders.on_incumbent(watch->orders.context, result);
}

static void erase_line(const watch *watch) {
    if (watch->line_is_shown)
        fputs("\r\033[K", stderr);
}

static void show_line(watch *watch) {
    char line[SUMMARY_LINE_SIZE];
    summary_progress(watch->last, watch_clock() - watch->started, line);
    fprintf(stderr, "\r%s\033[K", line);
    watch->line_is_shown = true;
}

static void log_each_second(watch *watch) {
    double seconds = watch_clock() - watch->started;
    if (floor(seconds) > watch->logged)
        summary_log_line(stderr, watch->last, seconds);
    watch->logged = floor(seconds);
}

/* The first signal asks the solver to stop, and the second does not wait for it. */
static void interrupt(watch *watch) {
    bool again = watch->stop == PROXILP_STOPPED_BY_CANCEL;
    watch->stop = PROXILP_STOPPED_BY_CANCEL;
    watch->patience_ends = fmin(watch->patience_ends, watch_clock() + (again ? 0 : GRACE_SECONDS));
    proxilp_control_cancel(watch->control);
}

static void give_up(watch *watch) {
    proxilp_result *result = proxilp_result_stopped(watch->last, watch->stop, watch_clock() - watch->started);
    if (!result)
        return;
    erase_line(watch);
    pthread_sigmask(SIG_SETMASK, &watch->mask_before, NULL);
    watch->orders.surrender(watch->orders.context, result);
}

static void *keep_watch(void *context) {
    watch *watch = context;
    bool on_terminal = isatty(STDERR_FILENO), feeding = feed_is_wanted();
    for (bool finished = false; !finished;) {
        bool signalled = sigtimedwait(&watch->signals, NULL, &(struct timespec){0, TICK_NANOSECONDS}) > 0;
        pthread_mutex_lock(&watch->lock);
        finished = watch->finished;
        if (!finished && signalled)
            interrupt(watch);
        if (!finished && watch_clock() >= watch->patience_ends)
            give_up(watch);
        if (!finished && feeding)
            feed_progress(watch->last);
        else if (!finished && watch->logs)
            log_each_second(watch);
        else if (!finished && on_terminal)
            show_line(watch);
        pthread_mutex_unlock(&watch->lock);
    }
    erase_line(watch);
    return NULL;
}

proxilp_error *watch_run(const api_request *request, watch_orders orders, proxilp_result **result) {
    watch watch = {.control = proxilp_control_new(),
                   .orders = orders,
                   .signals = watch_signals(orders.ranks != NULL),
                   .started = watch_clock(),
                   .stop = PROXILP_STOPPED_BY_TIME_LIMIT,
                   .lock = PTHREAD_MUTEX_INITIALIZER};
    if (!watch.control)
        return proxilp_error_no_memory();
    watch.patience_ends = watch.started + proxilp_options_get(request->options, "time_limit") + GRACE_SECONDS;
    watch.logs = proxilp_options_get(request->options, "log") != 0 && !feed_is_wanted();
    if (watch.logs)
        summary_log_heading(stderr);
    proxilp_control_on_progress(watch.control, remember, &watch);
    proxilp_control_on_incumbent(watch.control, remember_incumbent, &watch);
    if (orders.ranks && orders.ranks->count > 1)
        watch.control->ranks = orders.ranks;

    /* The solver's threads inherit the mask, so the signals reach the watcher alone. */
    pthread_sigmask(SIG_BLOCK, &watch.signals, &watch.mask_before);
    pthread_t watcher;
    bool watched = pthread_create(&watcher, NULL, keep_watch, &watch) == 0;
    if (!watched)
        pthread_sigmask(SIG_UNBLOCK, &watch.signals, NULL);

    proxilp_error *error = api_request_run(request, watch.control, result);

    pthread_mutex_lock(&watch.lock);
    watch.finished = true;
    if (watched)
        pthread_kill(watcher, SIGINT);
    pthread_mutex_unlock(&watch.lock);
    if (watched)
        pthread_join(watcher, NULL);
    pthread_sigmask(SIG_SETMASK, &watch.mask_before, NULL);
    if (watch.logs && !error)
        summary_log_line(stderr, *result, watch_clock() - watch.started);
    proxilp_result_free(watch.last);
    proxilp_control_free(watch.control);
    return error;
}
