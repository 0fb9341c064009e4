/* The best point and the best bound of a direct solve. */
#ifndef PROXILP_EXACT_FLAT_INCUMBENT_H
#define PROXILP_EXACT_FLAT_INCUMBENT_H

#include "core/exact/flat_request.h"
#include "core/exact/proven_lp.h"

typedef struct {
    const program *program;
    const direct_request *request;
    double *x, *trial;
    long double value, bound;
    double step; /* every point costs a multiple of this whole number; 0 when costs are not whole */
} flat_incumbent;

/* `x` receives the best point; `trial` is scratch of the same size. */
flat_incumbent incumbent_start(const program *program, const direct_request *request, double *x,
                               double *trial);

/* Rounds the point and keeps it if it is the best. False when it is not feasible. */
bool incumbent_offer(flat_incumbent *incumbent, const double *x);
/* Offers the point that the caller has found meanwhile, if any. */
void incumbent_take_news(flat_incumbent *incumbent);
/* Costs near `cost` that differ by less than this count as equal, unless they are whole. */
double incumbent_slack(const flat_incumbent *incumbent, long double cost);
/* Asks the relaxation for bounds that are close enough to end the search. */
void incumbent_set_gaps(const flat_incumbent *incumbent, proven_lp *lp);
/* A part of the search whose bound exceeds this may be dropped. INFINITY while any point is wanted. */
long double incumbent_target(const flat_incumbent *incumbent);
/* An engine prunes by the cost that it claims, so its proof counts only if the incumbent's point is as good.
 */
bool incumbent_backs_up(const flat_incumbent *incumbent, double claimed);
/* No point costs less than `bound`, unless it is the incumbent's or reaches the cutoff. */
void incumbent_bound(flat_incumbent *incumbent, long double bound);
/* `ending` is VERDICT_OPTIMAL when nothing within the target is left, and otherwise why the search ended. */
direct_answer incumbent_answer(const flat_incumbent *incumbent, verdict ending);

#endif
