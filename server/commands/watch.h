/* Runs a solve for a terminal: shows a progress line, turns Ctrl-C into a cancel, and does not wait for a
 * solver that is slow to stop. */
#ifndef PROXILP_SERVER_WATCH_H
#define PROXILP_SERVER_WATCH_H

#include <signal.h>

#include "api/request.h"
#include "core/base/ranks.h"

/* Gets the best that is known while the solver still runs on another thread, and must end the process. */
typedef void watch_surrender(void *context, const proxilp_result *result);

typedef struct {
    watch_surrender *surrender;
    proxilp_callback *on_incumbent; /* may be NULL */
    void *context;                  /* of both */
    ranks *ranks;                   /* NULL outside proxilp-mpi */
} watch_orders;

proxilp_error *watch_run(const api_request *request, watch_orders orders, proxilp_result **result);

/* The signals that stop a solve. mpirun takes SIGINT and SIGTERM as an order to kill, and passes SIGUSR1 on.
 */
sigset_t watch_signals(bool has_ranks);

/* Seconds on a clock that never goes back. */
double watch_clock(void);

#endif
