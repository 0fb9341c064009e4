/* The parts of a running daemon. All belong to the loop's thread. */
#ifndef PROXILP_SERVER_SERVICE_H
#define PROXILP_SERVER_SERVICE_H

#include "server/metrics.h"
#include "server/settings.h"
#include "server/store/store.h"

typedef enum {
    SERVICE_RUNNING,
    SERVICE_DRAINING, /* no new jobs or streams; running jobs have their grace period */
    SERVICE_FLUSHING, /* no new connections; the last answers go out */
    SERVICE_CLOSING
} service_phase;

typedef struct {
    uv_loop_t *loop;
    serve_settings settings;
    service_phase phase;
    service_metrics metrics;
    uint64_t spool_serial; /* makes the names of temporary files unique */
    store *store;
    struct access_rules *access;
    struct http_server *http;
    struct watcher_table *watches;
    struct intake *intake;
    struct dispatcher *dispatcher;
} service;

#endif
