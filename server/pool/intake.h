/* Processes that read models and solutions for the loop: to check, analyse or convert them. They are apart
 * from the workers, so a bad model is refused at once however busy those are. */
#ifndef PROXILP_SERVER_INTAKE_H
#define PROXILP_SERVER_INTAKE_H

#include <sys/queue.h>

#include "server/pool/child.h"

typedef struct intake intake;

/* The caller owns the task, and keeps it and its frame's bytes until `done`. */
typedef struct intake_task {
    frame request;
    /* Runs once, never inside intake_submit. A death or a limit comes as a FRAME_REFUSED too. */
    void (*done)(void *context, child_message *answer);
    void *context;
    int deaths; /* of the processes that had it; starts at 0 */
    STAILQ_ENTRY(intake_task) link;
} intake_task;

intake *intake_open(service *service);
void intake_submit(intake *intake, intake_task *task);

/* Refuses the tasks that are left, and ends the processes. With `by_force`, idle ones are killed too. */
void intake_stop(intake *intake, bool by_force);
bool intake_stopped(const intake *intake);
/* After it has stopped. The loop must run on to free it. */
void intake_close(intake *intake);

#endif
