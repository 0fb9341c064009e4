/* A submitted request, loaded in a child process.
 *
 * Beside its body a request has "options", a JSON object that is stored with the job:
 *   content_type  only for a multipart body
 *   evaluate      true if the job evaluates the body's part named "plan"
 *   settings      the solver options of the query, as [name, value] pairs
 *   time_limit    the seconds that an attempt may take; added by intake */
#ifndef PROXILP_SERVER_ANSWERS_H
#define PROXILP_SERVER_ANSWERS_H

#include "api/request.h"
#include "server/worker/link.h"

enum { FINGERPRINT_SIZE = 65 };

/* No error is no refusal. `code` is NULL unless it replaces the error's own. */
typedef struct {
    proxilp_error *error;
    const char *code;
} worker_refusal;

/* Sends the refusal, and frees its error. */
void send_refusal(worker_refusal refusal);

typedef struct {
    api_request request;
    struct submission *files; /* kept while the request may read them again */
} loaded_request;

typedef struct {
    const proxilp_limits *limits;
    bool model_only; /* leaves out the plan of an evaluation */
    /* May be NULL. It covers the files and the settings, but not the multipart boundary, which a client that
     * retries chooses anew. */
    char *fingerprint;
} load_wishes;

/* Loads the options and the body in a frame's first two fields. Release it before the frame, also if refused.
 */
worker_refusal load_submission(const frame *frame, load_wishes wishes, loaded_request *loaded);
void loaded_request_release(loaded_request *loaded);

/* Each answers one frame. */
void answer_check(daemon_link *link, const frame *request);
void answer_analyze(daemon_link *link, const frame *request);

typedef struct reporter reporter;

/* Starts the thread that reports on solves while they run; NULL when it cannot. */
reporter *reporter_start(daemon_link *link);
void reporter_stop(reporter *reporter);
void answer_solve(reporter *reporter, const frame *request);

#endif
