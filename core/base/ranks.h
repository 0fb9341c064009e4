/* The processes that share one solve, and the messages between them. The library has no transport of its own.
 * One thread at a time may use these. */
#ifndef PROXILP_BASE_RANKS_H
#define PROXILP_BASE_RANKS_H

#include <stdbool.h>
#include <stddef.h>

/* The part of the solver that a message is for. */
typedef enum { TOPIC_END, TOPIC_TREE, TOPIC_DECISION } topic;

typedef struct {
    int from;
    topic topic;
    size_t size;
    void *bytes; /* the receiver frees them */
} message;

/* Rank 0 leads. Messages between two ranks keep their order. A transport that fails ends all ranks. */
typedef struct ranks {
    int own, count;
    /* Copies the bytes, and does not wait for the receiver. */
    void (*send)(struct ranks *self, int to, topic topic, const void *bytes, size_t size);
    /* The next message from any rank. False when there is none and `waits` is not set. */
    bool (*receive)(struct ranks *self, bool waits, message *received);
} ranks;

#endif
