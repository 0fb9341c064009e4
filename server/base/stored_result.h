/* A result is kept as two JSON objects: its values (x, names, scenarios), which may be huge, and its
 * summary, which is all the rest. A NULL summary is that of a solve that has reported nothing. */
#ifndef PROXILP_SERVER_STORED_RESULT_H
#define PROXILP_SERVER_STORED_RESULT_H

#include "server/base/json_members.h"

bool summary_has_point(const char *summary);
bool summary_is_evaluation(const char *summary);
/* Optimal, infeasible or unbounded. */
bool summary_is_proof(const char *summary);

/* Appends the summary as of a stop for `reason`, which may be NULL. A proof is left as it is,
 * unless of an evaluation, which one failing scenario makes infeasible before it is complete. */
void summary_write_stopped(strbuf *out, const char *summary, const char *reason);
/* Appends the summary with another time in its statistics. */
void summary_write_timed(strbuf *out, const char *summary, double seconds);
/* Appends the objective, bound, gap and seconds, and the first stage for an incumbent's event. An evaluation
 * also tells how many scenarios it has priced. */
void summary_write_progress(strbuf *out, const char *summary, bool with_first_stage);

/* What a failed job has for a result: the object with `code` and `detail`, from malloc, or NULL. */
char *job_error_text(const char *code, const char *detail);

#endif
