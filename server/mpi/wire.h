/* Messages as MPI carries them, and those that are still on their way. One thread at a time may call these.
 */
#ifndef PROXILP_SERVER_WIRE_H
#define PROXILP_SERVER_WIRE_H

#include <mpi.h>

#include "core/base/ranks.h"

/* All zero is an empty one. */
typedef struct {
    struct outgoing *first, *last;
} outbox;

/* A topic is also a tag. */
enum { TAG_CONFIGURATION = 100, TAG_LONG, TAG_PIECE };

/* Copies the bytes, and does not wait. */
void wire_send(outbox *outbox, int to, int tag, const void *bytes, size_t size);
/* Moves the messages on. True when all have left. */
bool wire_flush(outbox *outbox);
/* Takes the next message, if it has begun to arrive. Its topic is its tag. */
bool wire_receive(message *received);

/* Ends all ranks. */
_Noreturn void wire_fail(const char *reason);

#endif
