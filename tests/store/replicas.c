/* Several stores on one PostgreSQL database. */
#include "tests/store/harness.h"

#include <signal.h>
#include <unistd.h>

static replica *open_with_lease(double seconds) {
    store_settings chosen = settings();
    chosen.lease_seconds = seconds;
    return open_with(chosen);
}

static void each_replica_hears_the_others(void **state) {
    (void)state;
    replica *a = open_replica();
    replica *b = open_replica();
    assert_memory_equal(store_secret(a->store), store_secret(b->store), STORE_SECRET_SIZE);
    assert_int_equal(access(store_spool(a->store), W_OK), 0);
    call *standing = CALL(store_claim, b);
    const char *id = submit(a, "", 0)->id;
    store_job *job = ok(await(standing));
    assert_string_equal(job->id, id);

    a->changed[0] = '\0';
    record_incumbent(b, job, "best");
    UNTIL(strstr(a->changed, id));
    assert_string_equal(ASK(store_get, a, "", id, true)->solution.data, "best");

    ok(ASK(store_cancel, a, "", id));
    UNTIL(b->stops == 1);
    assert_int_equal(b->why, STORE_STOP_CANCEL);
    ok(ASK(store_delete, a, "", id));
    UNTIL(b->stops == 2);
    assert_true(b->why == STORE_STOP_LOST && a->stops == 0);
}

static void a_poll_finds_work_that_no_notification_announced(void **state) {
    (void)state;
    replica *at = open_with_lease(0.5);
    submit(at, "", 0);
    finish(at, claim(at), "r");
    call *standing = CALL(store_claim, at);
    run_for(50);
    query("UPDATE jobs SET state = 0, finished_at = 0 RETURNING number");
    assert_int_equal(ok(await(standing))->attempt, 2);
}

static void each_job_is_claimed_once(void **state) {
    (void)state;
    enum { JOBS = 300 };
    replica *all[] = {open_replica(), open_replica(), open_replica()};
    call *claims[JOBS];
    for (int i = 0; i < JOBS; i++) {
        claims[i] = CALL(store_claim, all[i % 3]);
        store_submission submission = {.owner = i % 7 ? "a" : "b", .request = text_bytes("m")};
        CALL(store_submit, all[i % 2], &submission);
        uv_run(&loop, UV_RUN_NOWAIT);
    }
    for (int i = 0; i < JOBS; i++)
        assert_int_equal(ok(await(claims[i]))->attempt, 1);
    assert_int_equal(query("SELECT count(*) FROM jobs WHERE state = 1 AND attempt = 1"), JOBS);
}

static void limits_and_keys_hold_across_replicas(void **state) {
    (void)state;
    enum { TRIES = 60, LIMIT = 25 };
    store_settings limited = settings();
    limited.max_queued = LIMIT;
    replica *all[] = {open_with(limited), open_with(limited), open_with(limited)};
    call *keyed[TRIES];
    call *plain[TRIES];
    for (int i = 0; i < TRIES; i++) {
        keyed[i] =
            CALL(store_submit, all[i % 3], &(store_submission){.owner = "a", .idempotency_key = "key"});
        plain[i] = CALL(store_submit, all[i % 3], &(store_submission){.owner = "b"});
    }
    int accepted = 0;
    for (int i = 0; i < TRIES; i++) {
        assert_string_equal(ok(await(keyed[i]))->id, ok(await(keyed[0]))->id);
        accepted += await(plain[i])->status == STORE_OK;
    }
    assert_int_equal(accepted, LIMIT);
}

static void a_silent_replica_loses_its_job_and_is_fenced(void **state) {
    (void)state;
    replica *silent = open_replica();
    submit(silent, "", 0);
    store_job *job = claim(silent);
    record_incumbent(silent, job, "best");
    call *standing = CALL(store_claim, open_with_lease(0.2));
    /* The holder renews the lease each second, so make it run out until the other notices. */
    UNTIL(query("UPDATE jobs SET lease_until = 1 WHERE attempt = 1 AND state = 1 RETURNING number") < 0);
    store_reply *taken = await(standing);
    assert_int_equal(ok(taken)->attempt, 2);
    assert_string_equal(taken->solution.data, "best");
    UNTIL(silent->stops == 1);
    assert_int_equal(silent->why, STORE_STOP_LOST);
    store_update late = {.id = job->id, .attempt = 1, .result = "late"};
    assert_int_equal(ASK(store_finish, silent, STORE_JOB_DONE, &late)->status, STORE_FENCED);
}

static void results_wait_for_the_database_to_return(void **state) {
    (void)state;
    replica *at = open_replica();
    submit(at, "", 0);
    store_job *job = claim(at);
    get(at, job->id);
    postgres_stop(SIGINT);
    UNTIL(!store_available(at->store));
    assert_non_null(strstr(at->cause, "PostgreSQL"));
    assert_int_equal(ASK(store_submit, at, &(store_submission){0})->status, STORE_UNAVAILABLE);
    assert_int_equal(ASK(store_get, at, "", job->id, false)->status, STORE_UNAVAILABLE);
    store_update update = {.id = job->id, .attempt = 1, .result = "optimal"};
    assert_int_equal(ASK(store_record, at, STORE_EVENT_PROGRESS, &update)->status, STORE_UNAVAILABLE);
    update.solution = pattern_bytes(1 << 20, 3, NULL);
    call *finishing = CALL(store_finish, at, STORE_JOB_DONE, &update);
    replica *late = open_replica();
    assert_true(!store_available(late->store) && !store_secret(late->store));
    call *standing = CALL(store_claim, late);
    run_for(50);
    assert_false(finishing->done);

    at->changed[0] = '\0';
    postgres_start();
    assert_int_equal(ok(await(finishing))->last_event, 3);
    assert_true(store_available(at->store));
    assert_stored_pattern(at, &ASK(store_get, at, "", job->id, true)->solution, 1 << 20, 3);
    UNTIL(strchr(at->changed, '*'));
    const char *id = submit(at, "", 0)->id;
    assert_string_equal(ok(await(standing))->id, id);
    assert_non_null(store_secret(late->store));
}

static void a_write_whose_answer_was_lost_counts_once(void **state) {
    (void)state;
    replica *at = open_replica();
    submit(at, "", 0);
    store_job *job = claim(at);
    /* What the row looks like once a write with a later serial has been committed. */
    query("UPDATE jobs SET last_write = 1000000 RETURNING number");
    assert_int_equal(record_incumbent(at, job, "best")->last_event, 2);
}

static void *open_and_close(void *argument) {
    uv_loop_t own;
    uv_loop_init(&own);
    store_settings chosen = settings();
    store *opened = store_open(&own, &chosen, argument);
    if (opened && !store_available(opened))
        snprintf(argument, STORE_MESSAGE_SIZE, "unavailable");
    if (opened)
        store_close(opened, NULL, NULL);
    uv_run(&own, UV_RUN_DEFAULT);
    uv_loop_close(&own);
    return NULL;
}

static void replicas_that_start_together_migrate_once(void **state) {
    (void)state;
    enum { STARTERS = 5 };
    pthread_t threads[STARTERS];
    char messages[STARTERS][STORE_MESSAGE_SIZE];
    for (int i = 0; i < STARTERS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, open_and_close, messages[i]), 0);
    for (int i = 0; i < STARTERS; i++)
        pthread_join(threads[i], NULL);
    for (int i = 0; i < STARTERS; i++)
        assert_string_equal(messages[i], "");
    assert_int_equal(query("SELECT (SELECT count(*) FROM version) + (SELECT count(*) FROM secret)"), 2);
}

static void a_bad_url_or_login_is_refused_without_the_password(void **state) {
    (void)state;
    const char *logins[] = {"postgresql://proxilp:sesame",   "postgresql://proxilp:open%sesame",
                            "postgresql://proxilp:a@sesame", "postgresql://proxilp:sesame/a",
                            "postgresql://sesame:sesame",    "mysql://proxilp:sesame"};
    for (size_t i = 0; i < sizeof logins / sizeof logins[0]; i++) {
        char url[256];
        store_settings chosen = settings();
        snprintf(url, sizeof url, "%s%s", logins[i], strchr(chosen.database, '@'));
        chosen.database = url;
        replica *refused = open_with(chosen);
        assert_null(refused->store);
        assert_null(strstr(refused->cause, "sesame"));
        assert_non_null(strstr(refused->cause, i == 0 || i == 4 ? "authentication failed" : "--database"));
    }
}

int run_replica_tests(void) {
    const struct CMUnitTest tests[] = {
        TEST(each_replica_hears_the_others),
        TEST(a_poll_finds_work_that_no_notification_announced),
        TEST(each_job_is_claimed_once),
        TEST(limits_and_keys_hold_across_replicas),
        TEST(a_silent_replica_loses_its_job_and_is_fenced),
        TEST(results_wait_for_the_database_to_return),
        TEST(a_write_whose_answer_was_lost_counts_once),
        TEST(replicas_that_start_together_migrate_once),
        TEST(a_bad_url_or_login_is_refused_without_the_password),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
