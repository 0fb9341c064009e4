/* The dual ratio test, with bound flipping and the tolerance of Harris. */
#include "core/lp/simplex.h"
#include "core/lp/wide.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

/* A pivot this much smaller than one that was passed is not worth the longer step. */
#define POOR_PIVOT 1e-3
enum { PASSES_BEFORE_SELECTION = 6, FEW_BREAKPOINTS = 16, LONG_ROW = 48, OUT_OF_REACH = -2 };

/* A long row is first sifted for the breakpoints that a step of `reach` could get to. */
typedef struct {
    double smallest_pivot, reach, margin;
} breakpoint_filter;

static int sift_from(const lp *lp, breakpoint_filter sieve, int first, int count) {
    for (int k = first, end = lp_variables(lp); k < end; k++) {
        double rate = fabs(lp->alpha[k]);
        lp->row_pattern[count] = k;
        count += (rate > sieve.smallest_pivot) & (fabs(lp->reduced[k]) <= sieve.reach * rate + sieve.margin);
    }
    return count;
}

WIDE static int sift_wide(const lp *lp, breakpoint_filter sieve) {
    int k = 0, count = 0;
#if defined(__x86_64__)
    const __m256d sign = _mm256_set1_pd(-0.0);
    for (int end = lp_variables(lp) & ~3; k < end;) {
        int first = k;
        uint64_t passed = 0;
        for (; k < end && k < first + 64; k += 4) {
            __m256d rate = _mm256_andnot_pd(sign, _mm256_loadu_pd(lp->alpha + k));
            __m256d slack = _mm256_andnot_pd(sign, _mm256_loadu_pd(lp->reduced + k));
            __m256d both =
                (__m256d)((rate > sieve.smallest_pivot) & (slack <= sieve.reach * rate + sieve.margin));
            passed |= (uint64_t)_mm256_movemask_pd(both) << (k - first);
        }
        for (; passed; passed &= passed - 1)
            lp->row_pattern[count++] = first + __builtin_ctzll(passed);
    }
#endif
    return sift_from(lp, sieve, k, count);
}

static int collect(const lp *lp, breakpoint_filter sieve) {
    int listed = lp->row_count;
    if (listed < 0)
        listed = HAS_WIDE ? sift_wide(lp, sieve) : sift_from(lp, sieve, 0, 0);
    breakpoint *points = lp->breakpoints;
    int count = 0;
    for (int p = 0; p < listed; p++) {
        int k = lp->row_pattern[p];
        points[count].variable = k;
        count += (lp->moves[k] >> (lp->alpha[k] < 0)) & (fabs(lp->alpha[k]) > sieve.smallest_pivot);
    }
    for (breakpoint *point = points; point < points + count; point++) {
        double alpha = lp->alpha[point->variable], slack = copysign(1, alpha) * lp->reduced[point->variable];
        /* The positive part, without a branch: on a degenerate vertex the sign is a coin toss. */
        point->slack = 0.5 * (slack + fabs(slack));
        point->rate = fabs(alpha);
    }
    return count;
}

/* By how much passing the breakpoint lowers the slope of the dual objective. */
static inline double drop(const lp *lp, const breakpoint *point) {
    int k = point->variable;
    return lp->status[k] == LP_FREE ? INFINITY : point->rate * (lp->upper[k] - lp->lower[k]);
}

/* Moves the breakpoints up to `step` to the front of the range, and returns where they end. */
static int gather(const lp *lp, int begin, int end, double step, double *total_drop) {
    breakpoint *points = lp->breakpoints;
    *total_drop = 0;
    for (int p = begin; p < end; p++)
        if (points[p].slack <= step * points[p].rate) {
            breakpoint point = points[p];
            points[p] = points[begin];
            points[begin++] = point;
            *total_drop += drop(lp, &point);
        }
    return begin;
}

/* Passes breakpoints in bulk, as in a weighted median, so that a long row is not quadratic. */
static int pass_many(const lp *lp, int begin, int end, double *slope) {
    while (end - begin > FEW_BREAKPOINTS) {
        const breakpoint *middle = &lp->breakpoints[begin + (end - begin) / 2];
        double total_drop;
        int split = gather(lp, begin, end, middle->slack / middle->rate, &total_drop);
        if (split == begin || split == end)
            break;
        if (*slope - total_drop > lp->primal_tolerance) {
            *slope -= total_drop;
            begin = split;
        } else {
            end = split;
        }
    }
    return begin;
}

static double longest_step(const lp *lp, int begin, int end) {
    double step = INFINITY;
    for (const breakpoint *point = lp->breakpoints + begin; point < lp->breakpoints + end; point++)
        if (point->slack + lp->dual_tolerance < step * point->rate)
            step = (point->slack + lp->dual_tolerance) / point->rate;
    return step * (1 + 1e-15);
}

static const breakpoint *steepest(const breakpoint *begin, const breakpoint *end) {
    const breakpoint *best = begin;
    for (const breakpoint *point = begin + 1; point < end; point++)
        if (point->rate > best->rate)
            best = point;
    return best;
}

static int test_within(lp *lp, double excess, breakpoint_filter sieve, int *flips) {
    int count = collect(lp, sieve), begin = 0, entering = -1;
    double slope = excess, largest_rate = 0;
    for (int pass = 1; begin < count; pass++) {
        if (pass % PASSES_BEFORE_SELECTION == 0)
            begin = pass_many(lp, begin, count, &slope);
        double total_drop, step = longest_step(lp, begin, count);
        int end = step <= sieve.reach ? gather(lp, begin, count, step, &total_drop) : begin;
        if (end == begin)
            break;
        const breakpoint *best = steepest(lp->breakpoints + begin, lp->breakpoints + end);
        largest_rate = larger(largest_rate, best->rate);
        if (best->rate >= POOR_PIVOT * smaller(largest_rate, 1)) {
            entering = best->variable;
            *flips = begin;
        }
        slope -= total_drop;
        if (!(slope > lp->primal_tolerance))
            return entering;
        begin = end;
    }
    return isinf(sieve.reach) ? -1 : OUT_OF_REACH;
}

int ratio_test(lp *lp, double excess, double smallest_pivot, int *flips) {
    breakpoint_filter sieve = {smallest_pivot, lp->step_reach + 1e4 * lp->dual_tolerance,
                               16 * lp->dual_tolerance};
    int entering = OUT_OF_REACH;
    if (lp->row_count < 0 && lp_variables(lp) >= LONG_ROW)
        entering = test_within(lp, excess, sieve, flips);
    sieve.reach = INFINITY;
    return entering == OUT_OF_REACH ? test_within(lp, excess, sieve, flips) : entering;
}
