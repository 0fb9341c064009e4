/* Loops with a second body for AVX2, chosen at run time. Both bodies round alike. */
#ifndef PROXILP_LP_WIDE_H
#define PROXILP_LP_WIDE_H

typedef double lanes __attribute__((vector_size(32), aligned(8), may_alias));

#if defined(__x86_64__)
#define WIDE __attribute__((target("avx2")))
#define HAS_WIDE __builtin_cpu_supports("avx2")
#else
#define WIDE
#define HAS_WIDE 0
#endif
/* Compiled into each caller, with the caller's instructions. */
#define SHARED static inline __attribute__((always_inline))

/* to += factor * from, for a length that is a multiple of four. */
SHARED void add_multiple(double *to, double factor, const double *from, int length) {
    for (int k = 0; k < length; k += 4)
        *(lanes *)(to + k) += factor * *(const lanes *)(from + k);
}

#endif
