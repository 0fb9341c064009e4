#include <stdatomic.h>

#include "core/base/pool.h"
#include "tests/support/request_text.h"

enum { THREADS = 4, WIDTH = 5, DEPTH = 4, LEAVES = WIDTH * WIDTH * WIDTH * WIDTH };

typedef struct {
    pool *pool;
    int depth, first;
    atomic_int *visits, *strange_threads;
} level;

static void descend(void *context, int item, int thread) {
    level below = *(level *)context;
    below.first = below.first * WIDTH + item;
    if (thread < 0 || thread >= THREADS)
        ++*below.strange_threads;
    if (++below.depth == DEPTH)
        below.visits[below.first]++;
    else
        pool_for(below.pool, thread, WIDTH, descend, &below);
}

static void nested_loops_run_each_item_once(void **state) {
    (void)state;
    static atomic_int visits[LEAVES], strange_threads;
    level top = {pool_new(THREADS), 0, 0, visits, &strange_threads};
    for (int round = 1; round <= 50; round++) {
        pool_for(top.pool, 0, WIDTH, descend, &top);
        for (int k = 0; k < LEAVES; k++)
            assert_int_equal(visits[k], round);
    }
    assert_int_equal(strange_threads, 0);
    pool_free(top.pool);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(nested_loops_run_each_item_once)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
