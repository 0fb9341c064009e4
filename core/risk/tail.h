/* Quantiles and CVaR of costs with probabilities. */
#ifndef PROXILP_RISK_TAIL_H
#define PROXILP_RISK_TAIL_H

#include <stdbool.h>
#include <stddef.h>

/* A scenario under some plan. The cost is NAN where the plan fails. */
typedef struct {
    double cost, probability;
} outcome;

/* By rising cost. */
void outcomes_sort(outcome *outcomes, size_t count);
/* The first cost, from below or from above, at which the probabilities reach `mass`. `count` is at least 1.
 */
double outcomes_quantile(const outcome *sorted, size_t count, long double mass, bool from_above);
/* The threshold, moved by the expected excess over it divided by the tail's probability. It is CVaR at the
 * value at risk, and worse at any other threshold. */
long double outcomes_tail_cost(const outcome *outcomes, size_t count, double threshold, long double tail,
                               bool maximise);

#endif
