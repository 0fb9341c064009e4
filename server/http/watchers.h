/* The exchanges that follow a job: long polls and event streams. They all read from the store, so it makes
 * no difference which replica runs the job. */
#ifndef PROXILP_SERVER_WATCHERS_H
#define PROXILP_SERVER_WATCHERS_H

#include "server/http/exchange.h"

typedef struct watcher_table watcher_table;

watcher_table *watcher_open(uv_loop_t *loop);
/* The loop must run on to free it. */
void watcher_close(watcher_table *table);

/* Follows the exchange's job. Start before the first read, so that no change falls in between. */
void watcher_start(exchange *exchange, exchange_step *changed, exchange_step *leave);
void watcher_stop(exchange *exchange);
/* Asks a watcher to answer now; any other exchange is left alone. */
void watcher_dismiss(exchange *exchange);

/* Marks the job's watchers, or all with a NULL id, as stale. They are told once, in the loop's next turn. */
void watcher_notify(watcher_table *table, const char *id);

/* The job's first watcher, or its next after `previous`. */
exchange *watcher_next(watcher_table *table, const char *id, exchange *previous);

#endif
