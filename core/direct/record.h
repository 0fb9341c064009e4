/* The best point and the best bound of a direct solve. */
#ifndef PROXILP_DIRECT_RECORD_H
#define PROXILP_DIRECT_RECORD_H

#include "core/direct/direct.h"
#include "core/direct/proven_lp.h"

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
/* Costs near `cost` that differ by less than this count as equal, unless they are whole. */
double record_slack(const record *record, long double cost);
/* Asks the relaxation for bounds that are close enough to end the search. */
void record_set_gaps(const record *record, proven_lp *lp);
/* A part of the search whose bound exceeds this may be dropped. INFINITY while any point is wanted. */
long double record_target(const record *record);
/* An engine prunes by the cost that it claims, so its proof counts only if the record's point is as good. */
bool record_backs_up(const record *record, double claimed);
/* No point costs less than `bound`, unless it is the record's or reaches the cutoff. */
void record_bound(record *record, long double bound);
/* `ending` is VERDICT_OPTIMAL when nothing within the target is left, and otherwise why the search ended. */
direct_answer record_answer(const record *record, verdict ending);

#endif
