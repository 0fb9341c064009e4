/* Sends a result to the daemon. Its values are passed on as they are formatted, so they take no memory. */
#ifndef PROXILP_SERVER_SEND_RESULT_H
#define PROXILP_SERVER_SEND_RESULT_H

#include "server/worker/link.h"

typedef struct {
    frame_type type;
    const proxilp_model *model;
    const proxilp_result *result;
    bool with_values, point_is_new;
} result_frame;

/* Returns the bytes sent, or 0 when memory ran out. */
size_t send_result(daemon_link *link, const result_frame *what);

#endif
