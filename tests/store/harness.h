/* Drives stores from a test as if their calls were synchronous. */
#ifndef PROXILP_TESTS_STORE_HARNESS_H
#define PROXILP_TESTS_STORE_HARNESS_H

#include "server/store/sql.h"
#include "server/store/task.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
#define PASSWORD "test-only-password"

typedef struct {
    bool done;
    int order;  /* among all answers */
    task *kept; /* owns the reply */
} call;

/* An open store, and what its listener has been told. */
typedef struct {
    store *store;
    char changed[8192]; /* ids, run together */
    int stops;
    char stopped[STORE_ID_SIZE];
    store_stop why;
    char cause[STORE_MESSAGE_SIZE];
} replica;

extern uv_loop_t loop;
extern bool use_postgres;

int set_up(void **state);
int tear_down(void **state);

void postgres_start(void);
void postgres_stop(int signal);

/* For this test's empty folder or database. */
store_settings settings(void);
replica *open_with(store_settings settings);
replica *open_replica(void);
void close_replica(replica *replica);
/* A connection of the test's own. */
sql *direct(void);
int64_t query(const char *text);

/* Pass `keep` and a new call to a request; `await` then gives its reply, valid until the test ends. */
call *new_call(void);
void keep(void *call, store_reply *reply);
store_reply *await(call *call);
#define CALL(request, replica, ...)                                                                          \
    __extension__({                                                                                          \
        call *made = new_call();                                                                             \
        assert_true(request((replica)->store, __VA_ARGS__ __VA_OPT__(, ) keep, made));                       \
        made;                                                                                                \
    })
#define ASK(...) await(CALL(__VA_ARGS__))

/* Runs the loop until the condition holds, and fails the test after a minute. */
#define UNTIL(condition)                                                                                     \
    for (uint64_t since = uv_hrtime(); !(condition);)                                                        \
    turn_loop(since, #condition)
void turn_loop(uint64_t since, const char *condition);
void run_for(int milliseconds);

blob text_bytes(const char *text);
/* Bytes that depend on the seed and on their place, in memory or in a spool file. */
blob pattern_bytes(size_t size, int seed, const replica *spool_of);
/* Reads a stored blob piece by piece, and fetches it whole. */
void assert_stored_pattern(replica *replica, const blob *bytes, size_t size, int seed);
void assert_pattern(const blob *bytes, size_t size, int seed);

/* These assert success and give the job. */
store_job *ok(store_reply *reply);
store_job *submit(replica *replica, const char *owner, int64_t priority);
store_job *claim(replica *replica);
store_job *get(replica *replica, const char *id);
store_job *finish(replica *replica, const store_job *job, const char *result);
store_job *record_incumbent(replica *replica, const store_job *job, const char *solution);

int run_job_tests(void);
int run_queue_tests(void);
int run_durability_tests(void);
int run_sqlite_tests(void);
int run_replica_tests(void);

#endif
