/* The daemon's end of one child process. */
#ifndef PROXILP_SERVER_CHILD_H
#define PROXILP_SERVER_CHILD_H

#include "server/service.h"
#include "server/worker/protocol.h"

typedef struct child_process child_process;

/* A frame whose fields are owned, and empty ones NULL. They are discarded after the callback unless taken. */
typedef struct {
    frame_type type;
    blob fields[FRAME_FIELDS];
} child_message;

typedef struct {
    void (*message)(void *context, child_message *message);
    /* Comes last, after all that the process wrote. `cause` is such as "signal 9 (Killed)". */
    void (*ended)(void *context, const char *cause, int signal);
    void *context;
} child_listener;

/* `role` shows in the process list. Logs the cause and returns NULL on failure. */
child_process *child_spawn(service *service, const char *role, child_listener listener);

/* A failure to send kills the child, so the listener hears of it. */
void child_send(child_process *child, const frame *frame);
void child_kill(child_process *child);
/* Lets an idle child exit by itself. */
void child_dismiss(child_process *child);
int child_pid(const child_process *child);

/* A view of the bytes, or of their file's name. */
frame_field frame_bytes(const blob *bytes);

#endif
