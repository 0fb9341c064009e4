/* The confidence interval of Mak, Morton and Wood on the optimum of a model that is known by its samples. */
#ifndef PROXILP_DECISION_INTERVAL_H
#define PROXILP_DECISION_INTERVAL_H

#include "core/decision/effort.h"
#include "proxilp/decision.h"

typedef struct {
    proxilp_sampler *sampler;
    void *context;
    int size;
    uint64_t seed;
} sampling;

/* Attaches the interval to the result of the effort's model, which is the first sample, in place of any
 * other. Without `draws`, it has no ends. */
proxilp_error *interval_attach(const effort *effort, sampling sampling, bool draws, proxilp_result *result);

#endif
