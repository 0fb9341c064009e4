#include "core/lp/ranking.h"

#include "core/base/number.h"

#if defined(__x86_64__)
#include <emmintrin.h>
#endif

bool ranking_resize(ranking *ranking, int size) {
    bool releases = size == ARRAY_RELEASE;
    return GROW(ranking->merit, releases ? size : size + RANKING_BLOCK) &&
           GROW(ranking->of_block, releases ? size : size / RANKING_BLOCK) &&
           GROW(ranking->of_group, releases ? size : size / RANKING_BLOCK / RANKING_BLOCK);
}

void ranking_clear(ranking *ranking, int count) {
    ranking->blocks = (count + RANKING_BLOCK - 1) / RANKING_BLOCK;
    ranking->groups = (ranking->blocks + RANKING_BLOCK - 1) / RANKING_BLOCK;
    memset(ranking->merit, 0, (size_t)ranking->blocks * RANKING_BLOCK * sizeof(double));
    memset(ranking->of_block, 0, (size_t)ranking->blocks * sizeof(double));
    memset(ranking->of_group, 0, (size_t)ranking->groups * sizeof(double));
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

static double greatest_in_group(ranking *ranking, int group) {
    int first = group * RANKING_BLOCK, end = first + RANKING_BLOCK;
    double greatest = 0, *of_block = ranking->of_block;
    for (int block = first; block < end && block < ranking->blocks; block++) {
        if (of_block[block] == INFINITY)
            of_block[block] = greatest_in_block(ranking->merit + (size_t)block * RANKING_BLOCK);
        greatest = larger(of_block[block], greatest);
    }
    return greatest;
}

static int find_from(const double *values, int first, double value) {
    while (values[first] != value)
        first++;
    return first;
}

int ranking_best(ranking *ranking) {
    double top = 0, *of_group = ranking->of_group;
    int best = -1;
    for (int group = 0; group < ranking->groups; group++) {
        if (of_group[group] == INFINITY)
            of_group[group] = greatest_in_group(ranking, group);
        if (of_group[group] > top) {
            top = of_group[group];
            best = group;
        }
    }
    if (best < 0)
        return -1;
    int block = find_from(ranking->of_block, best * RANKING_BLOCK, top);
    return find_from(ranking->merit, block * RANKING_BLOCK, top);
}
