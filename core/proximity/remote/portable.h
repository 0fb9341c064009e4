/* The tasks that other ranks can run, and how their details get there. Any other task runs on rank 0. */
#ifndef PROXILP_PROXIMITY_REMOTE_PORTABLE_H
#define PROXILP_PROXIMITY_REMOTE_PORTABLE_H

#include "core/proximity/evaluator.h"
#include "core/proximity/remote/portion.h"

/* A portion numbers its groups and children anew. Each function may be NULL. */
typedef struct {
    group_task *task;
    size_t plain_size; /* of details that are put as they are */
    void (*put_details)(const evaluation *e, const portion_label *label, packet *p);
    /* They may live in the packet and on the asker's stack. NULL raises the halt. */
    const void *(*take_details)(const evaluation *e, packet *p);
    /* For what the task has written through its details. */
    void (*put_outcome)(const evaluation *e, packet *p);
    void (*take_outcome)(const evaluation *e, const portion_label *label, packet *p);
} portable_task;

#define PORTABLE_TASKS(X)                                                                                    \
    X(portable_sweep)                                                                                        \
    X(portable_running_bound)                                                                                \
    X(portable_sifting)                                                                                      \
    X(portable_recovery)                                                                                     \
    X(portable_dive)                                                                                         \
    X(portable_box_bound)                                                                                    \
    X(portable_lagrangian_bound)                                                                             \
    X(portable_scenario_cuts)                                                                                \
    X(portable_knapsack_cuts)                                                                                \
    X(portable_bundle_cuts)

#define PORTABLE_DECLARATION(name) extern const portable_task name;
PORTABLE_TASKS(PORTABLE_DECLARATION)

#endif
