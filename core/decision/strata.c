#include "core/decision/strata.h"

#include "core/base/random.h"

/* The last point stays this far from the end, which rounded probabilities may not reach. */
#define END_MARGIN 1e-12L

/* Draws take their seeds from the far end of the stream, which no sample's points reach. */
uint64_t seed_of_draw(uint64_t seed, int number) {
    return random_at(seed, UINT64_MAX / 2 + (uint64_t)number);
}

strata strata_begin(int size, uint64_t seed, double total) {
    return (strata){.seed = seed, .size = size, .total = total * (1 - END_MARGIN)};
}

static long double next_point(const strata *strata) {
    long double within = (long double)random_at(strata->seed, (uint64_t)strata->taken) * 0x1p-64L;
    return (strata->taken + within) / strata->size * strata->total;
}

int strata_take(strata *strata, double probability) {
    int before = strata->taken;
    strata->passed += probability;
    while (strata->taken < strata->size && next_point(strata) < strata->passed)
        strata->taken++;
    return strata->taken - before;
}
