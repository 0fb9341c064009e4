/* Fork-join loops on a fixed set of threads. Loops may nest. */
#ifndef PROXILP_BASE_POOL_H
#define PROXILP_BASE_POOL_H

typedef struct pool pool;

/* Runs one item. `thread` is in 0 .. pool_threads - 1, and is 0 for the thread that made the pool. */
typedef void pool_task(void *context, int item, int thread);

/* Threads start at the first loop that can use them. Returns NULL without memory. */
pool *pool_new(int threads);
void pool_free(pool *pool);
int pool_threads(const pool *pool);

/* Runs items 0 .. count - 1 and returns when all are done; `thread` is the caller's. While it waits,
 * the caller runs items of loops nested in this one, so it must hold no lock. A null pool runs in order. */
void pool_for(pool *pool, int thread, int count, pool_task *task, void *context);

/* Loops hand out their items in chunks. */
static inline int chunk_count(int items, int chunk) {
    return items / chunk + (items % chunk > 0);
}

static inline int chunk_end(int items, int chunk, int first) {
    return items - first < chunk ? items : first + chunk;
}

#endif
