/* Why a computation on many threads must end early. Once raised, results are not to be used or kept. */
#ifndef PROXILP_BASE_HALT_H
#define PROXILP_BASE_HALT_H

#include <stdatomic.h>

#include "core/base/program.h"

typedef struct {
    stop_signal stop;
    atomic_int reason; /* VERDICT_OPTIMAL while all is well */
} halt;

static inline verdict halt_reason(halt *h) {
    return (verdict)atomic_load_explicit(&h->reason, memory_order_acquire);
}

static inline bool halted(halt *h) {
    return halt_reason(h) != VERDICT_OPTIMAL;
}

/* The first reason stays, and is returned. */
static inline verdict halt_with(halt *h, verdict reason) {
    int none = VERDICT_OPTIMAL;
    atomic_compare_exchange_strong(&h->reason, &none, (int)reason);
    return halt_reason(h);
}

/* Also asks the stop signal, which costs a reading of the clock. */
static inline bool halt_poll(halt *h, int thread) {
    if (!halted(h) && stop_requested(stop_on_thread(h->stop, thread)))
        halt_with(h, VERDICT_STOPPED);
    return halted(h);
}

#endif
