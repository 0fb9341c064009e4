/* The ranks of core/base/ranks.h on MPI. MPI moves a message only while both sides call it, and it must be
 * ended by the thread that began it. So the work runs on a second thread, and the first keeps the messages
 * moving and can end the process whatever the work is doing. */
#ifndef PROXILP_SERVER_TRANSPORT_H
#define PROXILP_SERVER_TRANSPORT_H

#include "core/base/ranks.h"

/* Runs on every rank. Rank 0's value is the exit status, and ends the others. */
typedef int transport_work(ranks *ranks, void *context);

_Noreturn void transport_run(transport_work *work, void *context);
/* Ends the run from any thread of rank 0. */
_Noreturn void transport_exit(ranks *ranks, int status);

/* On rank 0, before its first message. With 0 `threads`, the ranks of a machine divide its processors. With
 * `logs`, the run ends with a table of what each rank did. */
void transport_configure(ranks *ranks, int threads, bool logs);
/* For this rank; on the others it is known once a message has come. */
int transport_threads(const ranks *ranks);

#endif
