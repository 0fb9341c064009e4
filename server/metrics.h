/* Counters of this process, and their Prometheus text. */
#ifndef PROXILP_SERVER_METRICS_H
#define PROXILP_SERVER_METRICS_H

#include "server/base/strbuf.h"
#include "server/store/store.h"

enum { HISTOGRAM_BUCKETS = 12, HTTP_STATUSES = 600 };

typedef struct {
    int64_t buckets[HISTOGRAM_BUCKETS];
    int64_t count;
    double sum;
} histogram;

typedef struct {
    int64_t accepted, finished[STORE_JOB_STATES], worker_restarts, responses[HTTP_STATUSES];
    int64_t workers, busy_workers, connections, streams;
    histogram wait_seconds, solve_seconds;
} service_metrics;

void histogram_observe(histogram *histogram, double seconds);

/* `jobs` holds the store's counts by state, or is NULL while the database is away. */
void metrics_write(strbuf *out, const service_metrics *metrics, const int64_t *jobs);

const char *job_state_name(store_state state);

#endif
