/* One pass of presolve and search under a monitor, and the monitor's inside. A solve makes one main attempt,
 * and side attempts to complete a start, to find any point, or to narrow a conflict. */
#ifndef PROXILP_SOLVE_ATTEMPT_H
#define PROXILP_SOLVE_ATTEMPT_H

#include "core/model/check.h"
#include "core/solve/options.h"
#include "core/solve/result.h"
#include "core/solve/strategy.h"

typedef struct {
    proxilp_callback *function;
    void *context;
} listener;

struct proxilp_control {
    atomic_bool cancelled;
    const proxilp_control *outer; /* whose cancel counts too, or NULL */
    listener on_progress, on_incumbent;
    struct ranks *ranks; /* that wait for work; NULL in a solve of one process */
};

typedef enum {
    AIM_OPTIMUM,
    AIM_GOOD_POINT, /* stops soon after the first point, and hands its points to the parent */
    AIM_ANY_POINT   /* costs are ignored */
} aim;

/* Values here are minimised, and leave out the model's offset. */
struct monitor {
    const solve_settings *settings;
    const proxilp_control *control; /* may be NULL */
    monitor *parent;                /* NULL in the main attempt, which alone reports */
    aim aim;
    /* The model as presolve gets it: without an offset that would cost precision. */
    proxilp_model presolved;

    solve_phase phase;
    double started, phase_started, next_report;
    double deadline;    /* of the time limit: all else is timed by the work clock */
    counters *counters; /* by thread; shared with side attempts */
    _Atomic double work_limit;
    atomic_bool gap_reached;

    long double bound;
    miss_rule misses;
    solution *spare;
    double *relaxed_x;
    bool relaxation_is_tightened, first_stage_is_given, out_of_memory;
    proxilp_result result; /* `best` is the incumbent */
};

void monitor_begin(monitor *monitor, const solve_settings *settings, const proxilp_control *control,
                   counters *counters, aim aim);
/* A side attempt, on the same or another model, that ends within `work` and by the parent's limits. */
void monitor_begin_side(monitor *side, monitor *parent, const solve_settings *settings, aim aim, double work);
void monitor_end(monitor *monitor);

/* For a side attempt that must leave half of the remaining time to its parent. */
void monitor_halve_time(monitor *side);
/* Checks the point, and keeps a share of it if it is the best. */
point_report monitor_consider(monitor *monitor, solution *point);
/* The optimum of the model's relaxation. Takes `x`, which may be NULL. */
void monitor_note_relaxation(monitor *monitor, double objective, double *x);
/* Checks the point, and sets its cost and its miss. */
point_report monitor_check(monitor *monitor, solution *point);
/* Makes a checked point the incumbent, whatever it costs, and does not report it. */
void monitor_replace(monitor *monitor, solution *point);
/* Brings the result's numbers up to date, as for a stop at this moment. */
void monitor_refresh(monitor *monitor);
/* Why the stop signal is raised, or PROXILP_NOT_STOPPED. */
proxilp_stop monitor_stop_reason(const monitor *monitor);

typedef struct {
    verdict verdict;
    presolve_conflict conflict; /* both -1 unless presolve proved infeasibility */
} attempt_outcome;

attempt_outcome attempt_run(monitor *monitor);

/* Makes the model's start the incumbent, or warns why it cannot be. */
void start_use(monitor *monitor);
/* Gives the incumbent's integers continuous values that miss nothing, where there are any, and otherwise
 * warns of the miss. */
void clean_incumbent(monitor *monitor);
/* Notes the first stage that the model itself names. */
void first_stage_note_given(monitor *monitor);
/* For an infeasible model: looks for a few rows or scenarios that cannot be met together. */
void conflict_explain(monitor *monitor, presolve_conflict hint);

#endif
