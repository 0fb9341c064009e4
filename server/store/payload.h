/* Large bytes, written, read and removed a few chunks at a time so that nothing waits long behind them. */
#ifndef PROXILP_STORE_PAYLOAD_H
#define PROXILP_STORE_PAYLOAD_H

#include "server/store/sql.h"
#include "server/store/task.h"

/* A writer gives up a payload that it has not touched for this long; anyone may sweep it after twice that. */
#define PAYLOAD_STALE_MICROSECONDS INT64_C(300000000)

/* Finds the size of the task's bytes, and brings a small file into memory. Fails the task if it cannot. */
bool payload_measure(task *task);

/* Moves the task's bytes from their file to memory, unless they are too many. */
void payload_unspool(task *task);

/* Whether the task has large bytes that are not all in the database yet. */
bool payload_unstaged(const task *task);

/* Writes the next slice, in a transaction of its own. */
bool payload_stage(sql *db, task *task);

/* The task's bytes for their row: NULL if they are staged, or if there are none. */
sql_value payload_inline(const task *task);

/* Gives the staged bytes, if any, to a job. */
void payload_attach(sql *db, task *task, int64_t job);

/* Marks staged bytes that no job took as rubbish. */
void payload_abandon(sql *db, const task *task);

/* Reads the columns (payload, inline bytes) at `column`. Large bytes are left for one of the next two. */
void payload_read(sql *db, int column, task *task, blob *into);

/* Names the large bytes of the task's reply as stored. */
void payload_refer(sql *db, task *task);

/* Copies them into files in `spool`, or into memory. */
void payload_fetch(sql *db, task *task, const char *spool);

/* Reads a piece that starts at `offset`. */
void payload_read_piece(sql *db, int64_t payload, size_t offset, blob *into);

#endif
