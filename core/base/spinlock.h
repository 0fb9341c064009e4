/* A one-byte lock for data that millions of blocks each guard for nanoseconds. Zero is unlocked. */
#ifndef PROXILP_BASE_SPINLOCK_H
#define PROXILP_BASE_SPINLOCK_H

#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>

typedef atomic_bool spinlock;

static inline void spinlock_take(spinlock *lock) {
    for (int tries = 0; atomic_exchange_explicit(lock, true, memory_order_acquire); tries++)
        if (tries > 100)
            sched_yield();
}

static inline void spinlock_drop(spinlock *lock) {
    atomic_store_explicit(lock, false, memory_order_release);
}

/* Returns the new sum. */
static inline double atomic_add_double(_Atomic double *sum, double term) {
    double seen = atomic_load(sum);
    while (!atomic_compare_exchange_weak(sum, &seen, seen + term))
        ;
    return seen + term;
}

#endif
