/* The time, the threads and the cancel that many solves share. */
#ifndef PROXILP_DECISION_EFFORT_H
#define PROXILP_DECISION_EFFORT_H

#include "core/base/pool.h"
#include "core/base/ranks.h"
#include "core/solve/solve.h"

/* A view: copy it to give one phase an earlier deadline. */
typedef struct {
    const solve_settings *settings; /* of the whole work */
    const proxilp_control *control; /* may be NULL */
    proxilp_control *inner_control; /* for the many solves: it has the cancel, and no ranks */
    pool *pool;
    ranks *ranks; /* NULL in one process */
    double started, deadline;
} effort;

/* Starts the clock. End it after an error too. */
proxilp_error *effort_begin(effort *effort, const solve_settings *settings, const proxilp_control *control);
void effort_end(effort *effort);

double effort_seconds(const effort *effort);
double effort_seconds_left(const effort *effort);
/* The same effort with a share of the time that is left. */
effort effort_share(const effort *effort, double share);
/* Why no more work may start, or PROXILP_NOT_STOPPED. */
proxilp_stop effort_stop(const effort *effort);
/* Ends a sentence on why something is not proven, such as "the time ran out". */
const char *effort_excuse(const effort *effort);

/* A unit of work shares nothing with the others but what it reads, and writes to a place of its own. */
typedef proxilp_error *effort_unit(void *context, int unit);
/* Runs units 0 .. count - 1 on the threads, until one fails or the effort stops. */
proxilp_error *effort_run(const effort *effort, int count, effort_unit *unit, void *context);

/* How many of `count` units run at once in one process. */
int effort_peers(const effort *effort, int count);

/* For a solve of `model` beside `peers - 1` others, with no risk measure and no fixed column. */
solve_settings effort_plain_settings(const effort *effort, const proxilp_model *model, int peers);
/* The same with the whole work's risk measure and fixed columns. */
solve_settings effort_full_settings(const effort *effort, const proxilp_model *model, int peers);
/* Solves by the deadline. Only a proof gives a figure, so the gap is used only where a proof is slow. */
proxilp_error *effort_solve(const effort *effort, solve_settings settings, proxilp_result **result);

#endif
