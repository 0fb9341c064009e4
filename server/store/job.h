/* A row of the table `jobs`. */
#ifndef PROXILP_STORE_JOB_H
#define PROXILP_STORE_JOB_H

#include "server/store/sql.h"
#include "server/store/task.h"

#define SELECT_JOB                                                                                           \
    "SELECT number, id, owner, name, priority, created_at, state, attempt, crashes, cancel_requested,"       \
    " started_at, finished_at, lease_until, last_write, last_event, solution_event, progress, result, "      \
    "error,"                                                                                                 \
    " interruptions"                                                                                         \
    " FROM jobs "

typedef struct {
    store_job job;
    int64_t number; /* rises with age, and is the cursor of lists */
    int64_t lease_until;
    int64_t last_write; /* the serial of this attempt's latest write */
    int64_t solution_event;
} job_row;

/* Takes the current row of a SELECT_JOB. The caller releases `job`. */
job_row job_read(sql *db);

/* Finds the task's job if the task's owner has it, and otherwise fails the task. */
bool job_find(sql *db, task *task, bool lock, job_row *row);

/* Writes back the columns that change. */
void job_save(sql *db, const job_row *row);

/* These two fill parts of the task's reply. The solution is the job's latest, if it has one. */
void job_read_request(sql *db, const job_row *row, task *task);
void job_read_solution(sql *db, const job_row *row, task *task, blob *into);

#endif
