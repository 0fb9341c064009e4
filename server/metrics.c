#include "server/metrics.h"

#include <inttypes.h>

static const double bucket_limits[HISTOGRAM_BUCKETS] = {0.001, 0.005, 0.025, 0.1, 0.5,  1,
                                                        5,     15,    60,    300, 1800, 14400};

const char *job_state_name(store_state state) {
    static const char *const names[STORE_JOB_STATES] = {"queued", "running", "done", "cancelled", "failed"};
    return names[state];
}

void histogram_observe(histogram *histogram, double seconds) {
    histogram->count++;
    histogram->sum += seconds;
    for (int k = 0; k < HISTOGRAM_BUCKETS; k++)
        histogram->buckets[k] += seconds <= bucket_limits[k];
}

static void describe(strbuf *out, const char *name, const char *type, const char *help) {
    strbuf_printf(out, "# HELP proxilp_%s %s\n# TYPE proxilp_%s %s\n", name, help, name, type);
}

static void write_value(strbuf *out, const char *name, const char *type, const char *help, int64_t value) {
    describe(out, name, type, help);
    strbuf_printf(out, "proxilp_%s %" PRId64 "\n", name, value);
}

static void write_by_state(strbuf *out, const char *name, const char *type, const char *help,
                           const int64_t *values, store_state first) {
    describe(out, name, type, help);
    for (store_state state = first; state < STORE_JOB_STATES; state++)
        strbuf_printf(out, "proxilp_%s{state=\"%s\"} %" PRId64 "\n", name, job_state_name(state),
                      values[state]);
}

static void write_histogram(strbuf *out, const char *name, const char *help, const histogram *histogram) {
    describe(out, name, "histogram", help);
    for (int k = 0; k < HISTOGRAM_BUCKETS; k++)
        strbuf_printf(out, "proxilp_%s_bucket{le=\"%g\"} %" PRId64 "\n", name, bucket_limits[k],
                      histogram->buckets[k]);
    strbuf_printf(out, "proxilp_%s_bucket{le=\"+Inf\"} %" PRId64 "\n", name, histogram->count);
    strbuf_printf(out, "proxilp_%s_sum %.6f\n", name, histogram->sum);
    strbuf_printf(out, "proxilp_%s_count %" PRId64 "\n", name, histogram->count);
}

void metrics_write(strbuf *out, const service_metrics *metrics, const int64_t *jobs) {
    describe(out, "build_info", "gauge", "The version of this daemon.");
    strbuf_puts(out, "proxilp_build_info{version=\"" PROXILP_VERSION "\"} 1\n");
    write_value(out, "store_up", "gauge", "Whether the database answers.", jobs != NULL);
    if (jobs) {
        write_value(out, "queue_depth", "gauge", "Waiting jobs, over all replicas.", jobs[STORE_JOB_QUEUED]);
        write_by_state(out, "jobs", "gauge", "Stored jobs, over all replicas.", jobs, STORE_JOB_QUEUED);
    }
    write_value(out, "jobs_accepted_total", "counter", "Jobs accepted here.", metrics->accepted);
    write_by_state(out, "jobs_finished_total", "counter", "Jobs that ended on a worker here.",
                   metrics->finished, STORE_JOB_DONE);
    write_histogram(out, "job_wait_seconds", "Time from submission to the first start.",
                    &metrics->wait_seconds);
    write_histogram(out, "job_solve_seconds", "Time that an attempt held a worker.", &metrics->solve_seconds);
    write_value(out, "workers", "gauge", "Worker processes.", metrics->workers);
    write_value(out, "workers_busy", "gauge", "Workers that hold a job.", metrics->busy_workers);
    write_value(out, "worker_restarts_total", "counter", "Workers that died or were killed.",
                metrics->worker_restarts);
    write_value(out, "connections", "gauge", "Open connections.", metrics->connections);
    write_value(out, "event_streams", "gauge", "Open event streams.", metrics->streams);
    describe(out, "http_responses_total", "counter", "Responses by HTTP status.");
    for (int status = 0; status < HTTP_STATUSES; status++)
        if (metrics->responses[status] || status == 200)
            strbuf_printf(out, "proxilp_http_responses_total{code=\"%d\"} %" PRId64 "\n", status,
                          metrics->responses[status]);
}
