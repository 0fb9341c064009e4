/* The mixers behind every hash. The low bits are as good as the high ones. */
#ifndef PROXILP_BASE_HASH_H
#define PROXILP_BASE_HASH_H

#include <stdint.h>
#include <string.h>

static inline uint64_t hash_mix(uint64_t hash, uint64_t word) {
    unsigned __int128 product =
        (unsigned __int128)((hash ^ 0x2d358dccaa6c78a5U) + word * 0x9e3779b97f4a7c15U) * 0xd6e8feb86659fd93U;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

static inline uint64_t hash_number(uint64_t hash, double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return hash_mix(hash, bits ^ (bits >> 32));
}

#endif
