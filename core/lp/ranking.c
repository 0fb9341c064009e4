#include "core/lp/ranking.h"

#include "core/base/number.h"

#if defined(__x86_64__)
#include <emmintrin.h>
#endif

bool ranking_resize(ranking *ranking, int size) {
    bool releases = size == ARRAY_RELEASE;
    return GROW(ranking->merit, releases ? size : size + RANKING_BLOCK) &&
           GROW(ranking->greatest, releases ? size : size / RANKING_BLOCK);
}

void ranking_clear(ranking *ranking, int count) {
    ranking->blocks = (count + RANKING_BLOCK - 1) / RANKING_BLOCK;
    memset(ranking->merit, 0, (size_t)ranking->blocks * RANKING_BLOCK * sizeof(double));
    memset(ranking->greatest, 0, (size_t)ranking->blocks * sizeof(double));
}

static double greatest_in_block(const double *merit) {
#if defined(__x86_64__)
    __m128d a = _mm_setzero_pd(), b = a, c = a, d = a;
    for (int k = 0; k < RANKING_BLOCK; k += 8) {
        a = _mm_max_pd(_mm_loadu_pd(merit + k), a);
        b = _mm_max_pd(_mm_loadu_pd(merit + k + 2), b);
        c = _mm_max_pd(_mm_loadu_pd(merit + k + 4), c);
        d = _mm_max_pd(_mm_loadu_pd(merit + k + 6), d);
    }
    a = _mm_max_pd(_mm_max_pd(a, b), _mm_max_pd(c, d));
    return larger(a[0], a[1]);
#else
    double greatest = 0;
    for (int k = 0; k < RANKING_BLOCK; k++)
        greatest = larger(merit[k], greatest);
    return greatest;
#endif
}

int ranking_best(ranking *ranking) {
    double top = 0, *greatest = ranking->greatest;
    int best = -1;
    for (int block = 0, end = ranking->blocks; block < end; block++) {
        if (!(greatest[block] > top))
            continue;
        if (greatest[block] == INFINITY)
            greatest[block] = greatest_in_block(ranking->merit + (size_t)block * RANKING_BLOCK);
        if (greatest[block] > top) {
            top = greatest[block];
            best = block * RANKING_BLOCK;
        }
    }
    while (best >= 0 && ranking->merit[best] != top)
        best++;
    return best;
}
