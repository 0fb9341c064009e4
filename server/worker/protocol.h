/* What the daemon and its child processes say to each other over a socket. Both are the same binary, so
 * numbers are in the machine's own order and there are no versions. */
#ifndef PROXILP_SERVER_PROTOCOL_H
#define PROXILP_SERVER_PROTOCOL_H

#include <limits.h>

#include "server/base/strbuf.h"

enum { WORKER_SOCKET = 3, FRAME_FIELDS = 4 };

/* The comments list the fields. "options" is the JSON text described in answers.h. */
typedef enum {
    /* To a child. */
    FRAME_SETUP,   /* a worker_setup, sent first */
    FRAME_CHECK,   /* options, body, anything to ask for a fingerprint -> ACCEPTED or REFUSED */
    FRAME_ANALYZE, /* options, body -> DOCUMENT or REFUSED */
    FRAME_SOLVE,   /* options, body, values to start from, an int of threads -> reports, SOLVED or REFUSED */
    FRAME_STOP,    /* ends the solve; ignored between solves */
    /* From a child. */
    FRAME_ACCEPTED,  /* options to store, name, priority, fingerprint */
    FRAME_DOCUMENT,  /* text */
    FRAME_REFUSED,   /* code, detail */
    FRAME_ALIVE,     /* nothing new, but the process is not frozen */
    FRAME_WRITING,   /* large values are being written; repeated as long as that goes on */
    FRAME_PIECE,     /* bytes of the next frame's values, for which the disk has no room */
    FRAME_PROGRESS,  /* summary */
    FRAME_INCUMBENT, /* summary, values */
    FRAME_SOLVED,    /* summary, values unless just sent, anything if no INCUMBENT has carried this point */
    FRAME_TYPES
} frame_type;

/* With a `file_size`, the bytes are in the file that `data` names. Once decoded, `data` ends with a NUL. */
typedef struct {
    const char *data;
    size_t size;
    size_t file_size;
} frame_field;

typedef struct {
    frame_type type;
    frame_field fields[FRAME_FIELDS];
} frame;

typedef struct {
    int64_t max_text, max_nesting, max_rows, max_columns, max_nonzeros, max_scenarios, max_memory,
        max_threads;
    double max_seconds;
    char file_prefix[PATH_MAX]; /* a child names its files with this and 0, 1, 2, ... */
} worker_setup;

typedef enum { FRAME_COMPLETE, FRAME_PARTIAL, FRAME_INVALID } frame_status;

/* Reads the frame at the front of `bytes`, whose fields then point into them. `length` is what the frame
 * takes or, for a partial one, how many bytes are needed to get further. Depends on nothing but the bytes. */
frame_status frame_decode(const char *bytes, size_t size, frame *frame, size_t *length);

void frame_encode(strbuf *out, const frame *frame);

/* The time limit in a job's options, in seconds. */
double options_time_limit(const char *options);

/* NULL gives the empty field. */
frame_field frame_text(const char *text);

#endif
