/* A set of slots as bits. It hands them back in order, so a sparse solve needs no search of the factors'
 * graph. */
#ifndef PROXILP_LP_MARKS_H
#define PROXILP_LP_MARKS_H

#include <stdbool.h>
#include <stdint.h>

static inline void mark(uint64_t *marks, int slot) {
    marks[slot >> 6] |= UINT64_C(1) << (slot & 63);
}

/* A large program has thousands of words, nearly all empty, so they are passed this many at a time. The set
 * needs as many spare words at its end. */
enum { MARKS_STRIDE = 8 };

static inline bool stride_is_empty(const uint64_t *words) {
    return !((words[0] | words[1] | words[2] | words[3]) | (words[4] | words[5] | words[6] | words[7]));
}

/* The first word from `word` on with a mark, or one that does not start below slot `end`. */
static inline int marked_word_from(const uint64_t *marks, int word, int end) {
    while (word * 64 < end && stride_is_empty(marks + word))
        word += MARKS_STRIDE;
    while (word * 64 < end && !marks[word])
        word++;
    return word;
}

/* The first marked slot from `slot` on, or one that is not below `end`. */
static inline int marked_from(const uint64_t *marks, int slot, int end) {
    int word = slot >> 6;
    uint64_t bits = marks[word] & (~UINT64_C(0) << (slot & 63));
    if (!bits) {
        word = marked_word_from(marks, word + 1, end);
        if (word * 64 >= end)
            return end;
        bits = marks[word];
    }
    return word * 64 + __builtin_ctzll(bits);
}

/* Unmarks and returns the last marked slot, which is not above `slot`. Stops at the word of `first`, and
 * returns less than `first` when there is none from there on. */
static inline int take_last_marked(uint64_t *marks, int slot, int first) {
    int word = slot >> 6;
    while (!marks[word]) {
        if (word * 64 <= first)
            return -1;
        word--;
        while (word >= MARKS_STRIDE && word * 64 > first &&
               stride_is_empty(marks + word - (MARKS_STRIDE - 1)))
            word -= MARKS_STRIDE;
    }
    int last = word * 64 + 63 - __builtin_clzll(marks[word]);
    marks[word] ^= (uint64_t)(last >= first) << (last & 63);
    return last;
}

#endif
