/* The best point and the best bound of a direct solve. */
#ifndef PROXILP_DIRECT_RECORD_H
#define PROXILP_DIRECT_RECORD_H

#include "core/direct/direct.h"

typedef struct {
    const program *program;
    const direct_request *request;
    double *x, *trial;
    long double value, bound;
    double step; /* every point costs a multiple of this whole number; 0 when costs are not whole */
} record;

/* `x` receives the best point; `trial` is scratch of the same size. */
record record_start(const program *program, const direct_request *request, double *x, double *trial);

/* Rounds the point and keeps it if it is the best. False when it is not feasible. */
bool record_offer(record *record, const double *x);
/* A part of the search whose bound exceeds this may be dropped. INFINITY while any point is wanted. */
long double record_target(const record *record);
/* No point costs less than `bound`, unless it is the record's or reaches the cutoff. */
void record_bound(record *record, long double bound);
/* `ending` is VERDICT_OPTIMAL when nothing within the target is left, and otherwise why the search ended. */
direct_answer record_answer(const record *record, verdict ending);

#endif
