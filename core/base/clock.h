/* Real time, for limits and reports. The search itself reads the work clock. */
#ifndef PROXILP_BASE_CLOCK_H
#define PROXILP_BASE_CLOCK_H

#include <time.h>

static inline double clock_seconds(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

#endif
