/* A set of slots as bits. It hands them back in order, so a sparse solve needs no search of the factors'
 * graph. */
#ifndef PROXILP_LP_MARKS_H
#define PROXILP_LP_MARKS_H

#include <stdint.h>

static inline void mark(uint64_t *marks, int slot) {
    marks[slot >> 6] |= UINT64_C(1) << (slot & 63);
}

/* The first marked slot from `slot` on, or one that is not below `end`. */
static inline int marked_from(const uint64_t *marks, int slot, int end) {
    int word = slot >> 6;
    uint64_t bits = marks[word] & (~UINT64_C(0) << (slot & 63));
    while (!bits) {
        if (++word * 64 >= end)
            return end;
        bits = marks[word];
    }
    return word * 64 + __builtin_ctzll(bits);
}

/* Unmarks and returns the last marked slot, which is not above `slot`. Stops at the word of `first`, and
 * returns less than `first` when there is none from there on. */
static inline int take_last_marked(uint64_t *marks, int slot, int first) {
    int word = slot >> 6;
    while (!marks[word])
        if (word-- * 64 <= first)
            return -1;
    int last = word * 64 + 63 - __builtin_clzll(marks[word]);
    marks[word] ^= (uint64_t)(last >= first) << (last & 63);
    return last;
}

#endif
