/* The jobs that were claimed here, as the writer knows them. */
#ifndef PROXILP_STORE_HOLDS_H
#define PROXILP_STORE_HOLDS_H

#include "server/store/job_queue.h"

typedef struct hold {
    LIST_ENTRY(hold) link;
    char id[STORE_ID_SIZE];
    int64_t attempt;
    bool delivered, told_to_cancel;
    bool lost_solution; /* its latest was given up, so its results speak of a point that is not stored */
    int64_t suspect_until;
    lease_state lease;
} hold;

typedef LIST_HEAD(hold_list, hold) hold_list;

/* Without memory for the hold, the lease runs out and the job is queued again. */
void hold_add(hold_list *holds, const task *claim);
/* An `attempt` of 0 stands for any. NULL if there is none. */
hold *hold_find(const hold_list *holds, const char *id, int64_t attempt);
/* Takes NULL too. */
void hold_drop(hold *held);
bool holds_include_suspect(const hold_list *holds);

/* Adds a notice if the lease says that the attempt should stop, and then drops a hold that is lost. */
void hold_tell_to_stop(hold *held, task_list *notices);

/* Changes an attempt's write so that the stored result stays that of the stored solution. */
void hold_match_solution(hold *held, task *write, bool closing);

#endif
