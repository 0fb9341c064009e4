/* A Latin hypercube in one dimension: one random point in each of `size` equal parts of the probability. A
 * walk along a list of scenarios asks how many points fall on each. */
#ifndef PROXILP_DECISION_STRATA_H
#define PROXILP_DECISION_STRATA_H

#include <stdint.h>

typedef struct {
    uint64_t seed;
    int size, taken;
    long double total, passed;
} strata;

/* `total` is what the probabilities sum to, above 0. */
strata strata_begin(int size, uint64_t seed, double total);
int strata_take(strata *strata, double probability);

/* A seed for another draw, independent of the seed's own. */
uint64_t seed_of_draw(uint64_t seed, int number);

#endif
