/* Solving in a worker. The main thread solves; its callbacks only leave the latest result with the reporter
 * thread, which sends it at a pace that the store can take, and at once when the solve should stop. So the
 * daemon holds the best point and bound even if the solver never comes back. */
#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <unistd.h>
#include <uv.h>

#include "server/worker/answers.h"
#include "server/worker/send_result.h"

/* The first tick comes too late for a short job, which so costs one commit and no second thread. */
static const struct itimerspec ticking = {{0, 25000000}, {0, 25000000}};
static const double incumbent_pause = 0.05, progress_pause = 0.25, longest_pause = 5, alive_pause = 0.25;
static const double longest_repeat = 60;
/* Reports take at most this share of the time, and this many bytes a second of the store's disk. */
static const double reporting_share = 0.05, reporting_rate = 2e6;

struct reporter {
    daemon_link *link;
    pthread_t thread;
    int timer;

    pthread_mutex_t latest_lock; /* guards these two, and is never held for long */
    proxilp_result *latest;      /* not yet sent */
    bool point_is_new;

    pthread_mutex_t lock; /* guards the link and all that follows */
    bool closing;
    proxilp_control *control; /* NULL between solves */
    const proxilp_model *model;
    proxilp_result *shown;  /* the last one sent */
    proxilp_result *stored; /* the last one sent with its values */
    double solve_started, next_repeat;
    double started, deadline, last_sent, next_incumbent, next_progress;
};

static double now(void) {
    return (double)uv_hrtime() * 1e-9;
}

static void keep_latest(reporter *r, const proxilp_result *result, bool point_is_new) {
    proxilp_result *copy = proxilp_result_copy(result);
    pthread_mutex_lock(&r->latest_lock);
    proxilp_result *older = r->latest;
    r->latest = copy;
    r->point_is_new |= point_is_new;
    pthread_mutex_unlock(&r->latest_lock);
    proxilp_result_free(older);
}

static void on_progress(void *context, const proxilp_result *result) {
    keep_latest(context, result, false);
}

static void on_incumbent(void *context, const proxilp_result *result) {
    keep_latest(context, result, true);
}

/* Whether the values of two results would be written alike. */
static bool same_values(const proxilp_model *model, const proxilp_result *a, const proxilp_result *b) {
    const double *x = proxilp_result_x(a), *y = proxilp_result_x(b);
    if (!x || !y || proxilp_result_scenarios(a) != proxilp_result_scenarios(b))
        return false;
    for (int j = 0, columns = proxilp_model_columns(model); x != y && j < columns; j++) {
        int64_t whole_x = 0, whole_y = 0;
        proxilp_result_x_int64(a, j, &whole_x);
        proxilp_result_x_int64(b, j, &whole_y);
        if (x[j] != y[j] || whole_x != whole_y)
            return false;
    }
    return true;
}

/* Values may take seconds to format and to store, so the same are never sent twice. */
static size_t report(reporter *r, frame_type type, const proxilp_result *result, bool point_is_new) {
    bool with_values = type != FRAME_PROGRESS && !(r->stored && same_values(r->model, r->stored, result));
    size_t size = send_result(r->link, &(result_frame){type, r->model, result, with_values, point_is_new});
    if (size && type == FRAME_INCUMBENT) {
        proxilp_result_free(r->stored);
        r->stored = proxilp_result_copy(result);
    }
    return size;
}

/* Takes the latest result if its turn has come. Progress waits behind an incumbent, whose value it shows. */
static proxilp_result *take_due(reporter *r, double time, bool *point_is_new) {
    pthread_mutex_lock(&r->latest_lock);
    proxilp_result *due = time >= (r->point_is_new ? r->next_incumbent : r->next_progress) ? r->latest : NULL;
    *point_is_new = r->point_is_new;
    if (due) {
        r->latest = NULL;
        r->point_is_new = false;
    }
    pthread_mutex_unlock(&r->latest_lock);
    return due;
}

static void tick(reporter *r) {
    double time = now();
    bool interrupted = link_interrupted(r->link), point_is_new;
    if (interrupted)
        proxilp_control_cancel(r->control);
    proxilp_result *due = take_due(r, interrupted || time >= r->deadline ? INFINITY : time, &point_is_new);
    if (!due && !point_is_new && r->shown && time >= r->next_repeat)
        due = proxilp_result_stopped(r->shown, PROXILP_NOT_STOPPED, time - r->solve_started);
    if (due) {
        size_t size = report(r, point_is_new ? FRAME_INCUMBENT : FRAME_PROGRESS, due, point_is_new);
        proxilp_result_free(r->shown);
        r->shown = due;
        r->last_sent = now();
        double pause = fmax((r->last_sent - time) / reporting_share, (double)size / reporting_rate);
        double aged = fmin((time - r->started) / 100, longest_pause);
        if (point_is_new)
            r->next_incumbent = r->last_sent + fmax(incumbent_pause, pause);
        r->next_progress = r->last_sent + fmax(fmax(progress_pause, aged), point_is_new ? 0 : pause);
        /* A search that finds nothing new still shows that its time goes on. */
        r->next_repeat = r->next_progress + fmin(fmax(1, (time - r->started) / 20), longest_repeat);
    } else if (time - r->last_sent >= alive_pause) {
        link_send(&(frame){.type = FRAME_ALIVE});
        r->last_sent = time;
    }
}

static void *run_reporter(void *context) {
    reporter *r = context;
    for (bool closing = false; !closing;) {
        uint64_t ticks;
        if (read(r->timer, &ticks, sizeof ticks) < 0 && errno != EINTR)
            break;
        pthread_mutex_lock(&r->lock);
        if (r->control)
            tick(r);
        closing = r->closing;
        pthread_mutex_unlock(&r->lock);
    }
    return NULL;
}

reporter *reporter_start(daemon_link *link) {
    reporter *r = malloc(sizeof *r);
    if (!r)
        return NULL;
    *r = (reporter){.link = link,
                    .timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC),
                    .latest_lock = PTHREAD_MUTEX_INITIALIZER,
                    .lock = PTHREAD_MUTEX_INITIALIZER};
    if (r->timer >= 0 && pthread_create(&r->thread, NULL, run_reporter, r) == 0)
        return r;
    if (r->timer >= 0)
        close(r->timer);
    free(r);
    return NULL;
}

void reporter_stop(reporter *r) {
    if (!r)
        return;
    pthread_mutex_lock(&r->lock);
    r->closing = true;
    pthread_mutex_unlock(&r->lock);
    timerfd_settime(r->timer, 0, &(struct itimerspec){{0, 0}, {0, 1}}, NULL);
    pthread_join(r->thread, NULL);
    close(r->timer);
    free(r);
}

static void begin_reports(reporter *r, proxilp_control *control, double seconds) {
    proxilp_control_on_progress(control, on_progress, r);
    proxilp_control_on_incumbent(control, on_incumbent, r);
    pthread_mutex_lock(&r->lock);
    r->control = control;
    r->started = r->last_sent = r->next_incumbent = r->next_progress = now();
    r->deadline = r->started + seconds;
    pthread_mutex_unlock(&r->lock);
    timerfd_settime(r->timer, 0, &ticking, NULL);
}

/* From here on the main thread has the link to itself. */
static void end_reports(reporter *r) {
    timerfd_settime(r->timer, 0, &(struct itimerspec){{0, 0}, {0, 0}}, NULL);
    pthread_mutex_lock(&r->lock);
    r->control = NULL;
    proxilp_result_free(r->shown);
    r->shown = NULL;
    pthread_mutex_unlock(&r->lock);
}

/* Reading the model has used some of the time. The tables of remembered values get half of the memory. */
static proxilp_error *fit_options(const reporter *r, proxilp_options *options, int offered_threads) {
    const worker_setup *setup = &r->link->setup;
    double asked = proxilp_options_get(options, "threads");
    double threads = asked > 0 ? fmin(asked, (double)setup->max_threads) : offered_threads;
    double cache = fmin(proxilp_options_get(options, "cache_mb"), ceil((double)setup->max_memory / 0x1p21));
    proxilp_error *error = proxilp_options_set_number(options, "threads", threads);
    if (!error)
        error = proxilp_options_set_number(options, "cache_mb", cache);
    return error ? error : proxilp_options_set_number(options, "time_limit", fmax(r->deadline - now(), 1e-6));
}

static proxilp_error *resume(api_request *loaded, frame_field stored) {
    span values;
    proxilp_error *error = field_open(stored, &values);
    if (!error && values.size)
        error = api_request_resume(loaded, values.data, values.size);
    field_close(stored, values);
    return error;
}

static proxilp_error *solve(reporter *r, const frame *request, api_request *loaded, proxilp_result **result) {
    int threads = 1;
    if (request->fields[3].size == sizeof threads)
        memcpy(&threads, request->fields[3].data, sizeof threads);
    r->model = loaded->model;
    proxilp_error *error = resume(loaded, request->fields[2]);
    if (!error)
        error = fit_options(r, loaded->options, threads);
    pthread_mutex_lock(&r->lock);
    r->solve_started = now();
    pthread_mutex_unlock(&r->lock);
    return error ? error : api_request_run(loaded, r->control, result);
}

void answer_solve(reporter *r, const frame *request) {
    proxilp_control *control = proxilp_control_new();
    if (!control) {
        send_refusal((worker_refusal){proxilp_error_no_memory(), NULL});
        return;
    }
    begin_reports(r, control, options_time_limit(request->fields[0].data));
    loaded_request loaded;
    proxilp_result *result = NULL;
    worker_refusal refusal = load_submission(request, (load_wishes){.limits = r->link->limits}, &loaded);
    if (!refusal.error)
        refusal.error = solve(r, request, &loaded.request, &result);
    end_reports(r);

    bool point_is_new;
    proxilp_result *unsent = take_due(r, INFINITY, &point_is_new);
    if (result && !report(r, FRAME_SOLVED, result, point_is_new))
        refusal.error = proxilp_error_no_memory();
    if (refusal.error && unsent)
        report(r, point_is_new ? FRAME_INCUMBENT : FRAME_PROGRESS, unsent, point_is_new);
    if (refusal.error)
        send_refusal(refusal);
    r->point_is_new = false;
    proxilp_result_free(r->stored);
    r->stored = NULL;
    proxilp_result_free(unsent);
    proxilp_result_free(result);
    loaded_request_release(&loaded);
    proxilp_control_free(control);
}
