/* The exchanges that follow a job: long polls and event streams. They all read from the store, so it makes
 * no difference which replica runs the job. */
#ifndef PROXILP_SERVER_WATCH_H
#define PROXILP_SERVER_WATCH_H

#include "server/http/exchange.h"

typedef struct watch_table watch_table;

watch_table *watch_open(uv_loop_t *loop);
/* The loop must run on to free it. */
void watch_close(watch_table *table);

/* Follows the exchange's job. Start before the first read, so that no change falls in between. */
void watch_start(exchange *exchange, exchange_step *changed, exchange_step *leave);
void watch_stop(exchange *exchange);
/* Asks a watcher to answer now; any other exchange is left alone. */
void watch_dismiss(exchange *exchange);

/* Marks the job's watchers, or all with a NULL id, as stale. They are told once, in the loop's next turn. */
void watch_notify(watch_table *table, const char *id);

/* The job's first watcher, or its next after `previous`. */
exchange *watch_next(watch_table *table, const char *id, exchange *previous);

#endif
