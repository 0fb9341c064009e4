#include "core/base/pool.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

/* Sweeps follow each other within microseconds, so a thread looks for work a while before it sleeps. */
enum { SPINS_BEFORE_SLEEP = 20000, STACK_BYTES = 16 << 20 };

typedef struct loop {
    pool_task *task;
    void *context;
    int count;
    atomic_int next;
    int helpers;
    struct loop *outer; /* the loop whose item started this one */
    struct loop *older;
} loop;

typedef struct {
    pool *pool;
    pthread_t handle;
    loop *running;
} member;

struct pool {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    atomic_uint changes;
    loop *open;
    int threads, started;
    bool closing;
    member members[];
};

static void announce(pool *p) {
    atomic_fetch_add(&p->changes, 1);
    pthread_cond_broadcast(&p->changed);
}

static void await_change(pool *p) {
    unsigned seen = atomic_load(&p->changes);
    pthread_mutex_unlock(&p->lock);
    for (int spin = 0; spin < SPINS_BEFORE_SLEEP; spin++)
        if (atomic_load_explicit(&p->changes, memory_order_relaxed) != seen)
            break;
    pthread_mutex_lock(&p->lock);
    while (atomic_load(&p->changes) == seen)
        pthread_cond_wait(&p->changed, &p->lock);
}

static void run_items(pool *p, loop *l, int thread) {
    loop *before = p->members[thread].running;
    p->members[thread].running = l;
    for (int item; (item = atomic_fetch_add(&l->next, 1)) < l->count;)
        l->task(l->context, item, thread);
    p->members[thread].running = before;
}

static bool is_within(const loop *l, const loop *scope) {
    while (l && l != scope)
        l = l->outer;
    return l == scope;
}

/* Joins the oldest unfinished loop within `scope`, since it has the largest items. */
static bool help(pool *p, const loop *scope, int thread) {
    loop *chosen = NULL;
    for (loop *l = p->open; l; l = l->older)
        if (atomic_load(&l->next) < l->count && is_within(l, scope))
            chosen = l;
    if (!chosen)
        return false;
    chosen->helpers++;
    pthread_mutex_unlock(&p->lock);
    run_items(p, chosen, thread);
    pthread_mutex_lock(&p->lock);
    if (--chosen->helpers == 0)
        announce(p);
    return true;
}

static void *serve(void *argument) {
    member *self = argument;
    pool *p = self->pool;
    pthread_mutex_lock(&p->lock);
    while (!p->closing)
        if (!help(p, NULL, (int)(self - p->members)))
            await_change(p);
    pthread_mutex_unlock(&p->lock);
    return NULL;
}

/* A thread that cannot be started only costs speed. */
static void start_threads(pool *p) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    for (p->started = 1; p->started < p->threads; p->started++) {
        member *m = &p->members[p->started];
        m->pool = p;
        if (pthread_create(&m->handle, &attributes, serve, m) != 0)
            break;
    }
    pthread_attr_destroy(&attributes);
}

pool *pool_new(int threads) {
    threads = threads < 1 ? 1 : threads;
    pool *p = calloc(1, sizeof *p + (size_t)threads * sizeof(member));
    if (!p)
        return NULL;
    pthread_mutex_init(&p->lock, NULL);
    pthread_cond_init(&p->changed, NULL);
    p->threads = threads;
    return p;
}

void pool_free(pool *p) {
    if (!p)
        return;
    pthread_mutex_lock(&p->lock);
    p->closing = true;
    announce(p);
    pthread_mutex_unlock(&p->lock);
    for (int t = 1; t < p->started; t++)
        pthread_join(p->members[t].handle, NULL);
    pthread_cond_destroy(&p->changed);
    pthread_mutex_destroy(&p->lock);
    free(p);
}

int pool_threads(const pool *p) {
    return p ? p->threads : 1;
}

void pool_for(pool *p, int thread, int count, pool_task *task, void *context) {
    if (pool_threads(p) == 1 || count < 2) {
        for (int item = 0; item < count; item++)
            task(context, item, thread);
        return;
    }
    loop l = {.task = task, .context = context, .count = count, .outer = p->members[thread].running};
    pthread_mutex_lock(&p->lock);
    if (!p->started)
        start_threads(p);
    l.older = p->open;
    p->open = &l;
    announce(p);
    pthread_mutex_unlock(&p->lock);

    run_items(p, &l, thread);

    pthread_mutex_lock(&p->lock);
    while (l.helpers > 0)
        if (!help(p, &l, thread))
            await_change(p);
    loop **place = &p->open;
    while (*place != &l)
        place = &(*place)->older;
    *place = l.older;
    pthread_mutex_unlock(&p->lock);
}
