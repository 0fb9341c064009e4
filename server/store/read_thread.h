/* A thread that answers reads on a connection of its own. The store has two: one for what is quick, and one
 * for copying large bytes. */
#ifndef PROXILP_STORE_READ_THREAD_H
#define PROXILP_STORE_READ_THREAD_H

#include "server/store/sql.h"
#include "server/store/task.h"

typedef struct {
    sql db;
    const char *spool;
    lane *inbox;
    lane *writer;  /* takes fetched claims back */
    lane *answers; /* takes the rest */
} read_thread;

/* The thread's function; it returns when the inbox is closed. */
void *reader_run(void *reader);

#endif
