#include "server/store/holds.h"

#include <stdlib.h>
#include <string.h>

/* A suspect that has run for an hour no longer keeps the others waiting. */
enum { PROBATION_MILLISECONDS = 3600 * 1000 };

void hold_add(hold_list *holds, const task *claim) {
    hold *held = calloc(1, sizeof *held);
    if (!held)
        return;
    memcpy(held->id, claim->id, STORE_ID_SIZE);
    held->attempt = claim->attempt;
    held->delivered = claim->fetch_count == 0;
    if (claim->reply.job.interruptions >= STORE_SUSPECT_INTERRUPTIONS)
        held->suspect_until = store_clock() + PROBATION_MILLISECONDS;
    LIST_INSERT_HEAD(holds, held, link);
}

hold *hold_find(const hold_list *holds, const char *id, int64_t attempt) {
    hold *found = LIST_FIRST(holds);
    while (found && (strcmp(found->id, id) != 0 || (attempt && found->attempt != attempt)))
        found = LIST_NEXT(found, link);
    return found;
}

void hold_drop(hold *held) {
    if (held)
        LIST_REMOVE(held, link);
    free(held);
}

bool holds_include_suspect(const hold_list *holds) {
    int64_t now = store_clock();
    for (const hold *held = LIST_FIRST(holds); held; held = LIST_NEXT(held, link))
        if (now < held->suspect_until)
            return true;
    return false;
}

void hold_tell_to_stop(hold *held, task_list *notices) {
    if (!held->delivered || held->lease == LEASE_HELD ||
        (held->lease == LEASE_CANCELLED && held->told_to_cancel))
        return;
    task *notice = task_new(NOTICE_STOP, held->id);
    if (!notice)
        return;
    notice->attempt = held->attempt;
    notice->why = held->lease == LEASE_LOST ? STORE_STOP_LOST : STORE_STOP_CANCEL;
    TAILQ_INSERT_TAIL(notices, notice, link);
    held->told_to_cancel = true;
    if (held->lease == LEASE_LOST)
        hold_drop(held);
}

void hold_match_solution(hold *held, task *write, bool closing) {
    if (write->bytes.size > 0)
        held->lost_solution = false;
    if (!held->lost_solution)
        return;
    free(write->result);
    free(write->progress);
    write->result = write->progress = NULL;
    if (write->kind == TASK_FINISH && write->state != STORE_JOB_FAILED) {
        write->kind = TASK_RELEASE;
        write->crashed = !closing; /* so that a solution that can never be stored ends the job at last */
    }
}
