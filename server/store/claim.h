/* Which job a claim gets, and what becomes of one that cannot be claimed, so that it holds up no other. */
#ifndef PROXILP_STORE_CLAIM_H
#define PROXILP_STORE_CLAIM_H

#include "server/store/job_queue.h"

/* Within a transaction. Returns false if no job can be run now, or after a failure. */
bool claim_next_job(job_queue *queue, task *claim);

/* After a transaction of claims alone has failed: fails the job at fault if it is damaged, with a notice, and
 * otherwise passes it over. Returns false if claiming again at once would fail
 * again. */
bool claim_recover(job_queue *queue, task_list *notices);

/* Lets the jobs that were passed over be claimed again, after a pause that grows while they keep failing. */
void claim_retry_passed_over(job_queue *queue);

/* A write that ends the job of a claim whose bytes were not to be had: as failed, or back in the queue.
 * NULL without memory. */
task *claim_undo(job_queue *queue, const task *claim);

#endif
