#include "core/decision/errand.h"

#include <time.h>

enum { STACK_BYTES = 16 << 20, NANOSECONDS = 1000000000 };

errand errand_begin(void *(*work)(void *context), void *context) {
    errand begun = {0};
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    begun.is_running = pthread_create(&begun.thread, &attributes, work, context) == 0;
    pthread_attr_destroy(&attributes);
    if (!begun.is_running)
        work(context);
    return begun;
}

bool errand_ends_within(errand *errand, double seconds) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    long long later = now.tv_nsec + (long long)(seconds * NANOSECONDS);
    struct timespec until = {now.tv_sec + later / NANOSECONDS, later % NANOSECONDS};
    if (errand->is_running)
        errand->is_running = pthread_timedjoin_np(errand->thread, NULL, &until) != 0;
    return !errand->is_running;
}

void errand_await(errand *errand) {
    if (errand->is_running)
        pthread_join(errand->thread, NULL);
    errand->is_running = false;
}
