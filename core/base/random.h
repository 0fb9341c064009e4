/* SplitMix64, so that a seed means the same sample everywhere. */
#ifndef PROXILP_BASE_RANDOM_H
#define PROXILP_BASE_RANDOM_H

#include <stdint.h>

#define RANDOM_STEP UINT64_C(0x9e3779b97f4a7c15)

static inline uint64_t random_next(uint64_t *state) {
    uint64_t bits = *state += RANDOM_STEP;
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

/* What random_next gives after `place` earlier calls. */
static inline uint64_t random_at(uint64_t seed, uint64_t place) {
    uint64_t state = seed + place * RANDOM_STEP;
    return random_next(&state);
}

#endif
