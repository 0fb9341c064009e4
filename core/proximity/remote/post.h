/* The messages of one tree's solve. Rank 0 sends an opening, then portions and requests, and an end. A rank
 * answers each order and each fetch with one reply, and until then both sides may tell their progress. */
#ifndef PROXILP_PROXIMITY_REMOTE_POST_H
#define PROXILP_PROXIMITY_REMOTE_POST_H

#include "core/base/packet.h"
#include "core/proximity/evaluator.h"

typedef enum {
    SUBJECT_OPENING,
    SUBJECT_PORTION,
    SUBJECT_ORDER,
    SUBJECT_KEEP,  /* the points of the last sweep */
    SUBJECT_FETCH, /* those that were kept */
    SUBJECT_PROGRESS,
    SUBJECT_REPLY,
    SUBJECT_END
} subject;

/* The start of every message. The rest is for progress and replies. */
typedef struct {
    subject subject;
    verdict halt;
    bool cancelled;
    double risen; /* in this order: a rank tells of its own bounds, and rank 0 of all the others' */
} heading;

typedef struct {
    parameters parameters;
    size_t table_bytes;
} opening;

/* It follows the heading of a reply, unless that tells of a halt. */
typedef struct {
    double seconds;
    int64_t counted[COUNTER_KINDS]; /* since the last one */
} timesheet;

/* Any thread may look for messages while it works, so all use the transport under a lock. */
typedef struct {
    ranks *ranks;
    spinlock lock;
    _Atomic double next_look;
    double began, last_sent; /* in seconds, like that; the first is of the round */
    int64_t bytes;           /* sent and received */
} post;

void post_begin_round(post *p);
/* Takes the lock if it is free, and the last look was long enough ago. */
bool post_look_is_due(post *p);
/* These three need the lock. */
void post_send(post *p, int to, const packet *contents);
void post_send_heading(post *p, int to, heading h);
/* `contents` goes on past the heading, and the caller frees its bytes. Returns the sender, or NONE. */
int post_receive(post *p, bool waits, heading *h, packet *contents);

/* How far the bounds of an evaluation have risen from `start`, apart from `known`. */
double rise_apart_from(const evaluation *e, double start, double known);
/* Sends the progress if it matters beside what was `told` before. Needs the lock. */
void post_tell(post *p, int to, const evaluation *e, double risen, heading *told);
/* Applies the progress, beside the rise that was `heard` before. */
void progress_apply(evaluation *e, heading progress, double *heard);

#endif
