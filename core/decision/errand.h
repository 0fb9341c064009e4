/* Work on a thread of its own, for a caller that must answer messages meanwhile. */
#ifndef PROXILP_DECISION_ERRAND_H
#define PROXILP_DECISION_ERRAND_H

#include <pthread.h>
#include <stdbool.h>

typedef struct {
    pthread_t thread;
    bool is_running;
} errand;

/* Where no thread can be started, the work is done before this returns. */
errand errand_begin(void *(*work)(void *context), void *context);
/* Waits at most this long, and says whether the work is done. */
bool errand_ends_within(errand *errand, double seconds);
void errand_await(errand *errand);

#endif
