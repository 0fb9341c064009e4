/* Runs a solve for a terminal: shows a progress line, turns Ctrl-C into a cancel, and does not wait for a
 * solver that is slow to stop. */
#ifndef PROXILP_SERVER_WATCH_H
#define PROXILP_SERVER_WATCH_H

#include "api/request.h"

/* Gets the best that is known while the solver still runs on another thread, and must end the process. */
typedef void watch_surrender(void *context, const proxilp_result *result);

proxilp_error *watch_run(const api_request *request, watch_surrender *surrender, void *context,
                         proxilp_result **result);

/* Seconds on a clock that never goes back. */
double watch_clock(void);

#endif
