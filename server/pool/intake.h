/* Processes that read models for the loop, to check or analyse them. They are apart from the workers, so a
 * bad model is refused at once however busy those are. Together they get the memory of one job. */
#ifndef PROXILP_SERVER_INTAKE_H
#define PROXILP_SERVER_INTAKE_H

#include <sys/queue.h>

#include "server/pool/child.h"

typedef struct intake intake;

/* The caller owns the task, and keeps it and all that it points to until `done`. */
typedef struct intake_task {
    frame request;    /* but for its second field */
    const blob *body; /* that field; a stored one is copied only when its turn has come */
    const char *owner;
    /* Runs once, never inside intake_submit. A death or a limit comes as a FRAME_REFUSED too. */
    void (*done)(void *context, child_message *answer);
    void *context;

    /* The intake's; they start at 0. */
    uint64_t submitted_at;
    int deaths; /* of the processes that had it */
    bool needs_all_memory;
    bool pending;
    TAILQ_ENTRY(intake_task) link;
} intake_task;

intake *intake_open(service *service);
void intake_submit(intake *intake, intake_task *task);
/* Gives up a `pending` task, whose `done` then never runs. */
void intake_withdraw(intake *intake, intake_task *task);

/* Refuses the tasks that are left, and ends the processes. With `by_force`, idle ones are killed too. */
void intake_stop(intake *intake, bool by_force);
bool intake_stopped(const intake *intake);
/* After it has stopped. The loop must run on to free it. */
void intake_close(intake *intake);

#endif
