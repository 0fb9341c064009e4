/* Independent solves of samples, for their bounds. */
#ifndef PROXILP_DECISION_REPLICATIONS_H
#define PROXILP_DECISION_REPLICATIONS_H

#include "core/base/packet.h"
#include "core/decision/effort.h"

typedef struct {
    double bound; /* NAN where there is none */
    proxilp_status status;
} replication;

/* Gives sample k as a model, which the caller frees, after an error too. Any thread may call it. */
typedef proxilp_error *sample_source(void *context, int k, proxilp_model **sample);

/* Solves samples 0 .. count - 1 with the effort's options, each for at most `seconds_each`. */
proxilp_error *replications_solve(const effort *effort, sample_source *source, void *context, int count,
                                  double seconds_each, replication *found);
/* Answers a parcel of them. */
proxilp_error *replications_serve(const effort *effort, packet *in, packet *answer);

#endif
