/* A stop signal that also fires once some work is done. The outer signal must have counters. */
#ifndef PROXILP_BASE_WORK_BUDGET_H
#define PROXILP_BASE_WORK_BUDGET_H

#include "core/base/work.h"

typedef struct {
    stop_signal outer;
    int64_t end;
} work_budget;

static inline work_budget work_budget_of(stop_signal outer, int64_t work) {
    return (work_budget){outer, counted(outer.counters, COUNT_WORK) + work};
}

static inline bool work_budget_is_spent(void *context) {
    const work_budget *budget = context;
    return counted(budget->outer.counters, COUNT_WORK) >= budget->end ||
           (budget->outer.requested && budget->outer.requested(budget->outer.context));
}

/* The budget must outlive the signal. */
static inline stop_signal work_budget_signal(work_budget *budget) {
    return (stop_signal){work_budget_is_spent, budget, budget->outer.counters};
}

#endif
