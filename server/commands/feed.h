/* With PROXILP_FEED=1 in the environment, a command tells its progress and its error to another program, such
 * as the Python client: each is one line of JSON on standard error. */
#ifndef PROXILP_SERVER_FEED_H
#define PROXILP_SERVER_FEED_H

#include "proxilp.h"

bool feed_is_wanted(void);

/* The data of a progress event. `result` is NULL before the solve has reported anything. */
void feed_progress(const proxilp_result *result);

/* The problem document that the daemon would send. */
void feed_error(const proxilp_error *error);

#endif
