/* A child process's end of the socket to the daemon. One thread at a time may use it. */
#ifndef PROXILP_SERVER_LINK_H
#define PROXILP_SERVER_LINK_H

#include "proxilp.h"
#include "server/base/json_members.h"
#include "server/worker/protocol.h"

typedef struct {
    worker_setup setup;
    proxilp_limits *limits;
    strbuf input;
    size_t consumed;
    long files_sent;
} daemon_link;

/* Waits for a frame, which lasts until link_forget_frame. False once the daemon has gone. */
bool link_receive(daemon_link *link, frame *frame);
void link_forget_frame(daemon_link *link);
/* Whether the daemon has said anything since; during a solve that can only be a stop. Does not wait. */
bool link_interrupted(const daemon_link *link);

/* Ends the process when the daemon has gone. */
void link_send(const frame *frame);

/* The bytes of a field, mapped from its file if need be. */
proxilp_error *field_open(frame_field field, span *bytes);
void field_close(frame_field field, span bytes);

#endif
