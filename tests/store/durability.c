/* Restarts, schema versions and retention, in either store. */
#include "server/store/schema.h"
#include "tests/store/harness.h"

static void a_restart_loses_nothing(void **state) {
    (void)state;
    store_settings brief = settings();
    brief.lease_seconds = 0.2;
    replica *before = open_with(brief);
    unsigned char secret[STORE_SECRET_SIZE];
    memcpy(secret, store_secret(before->store), sizeof secret);
    const char *id = submit(before, "", 0)->id;
    record_incumbent(before, claim(before), "best");
    call *unawaited =
        CALL(store_submit, before, &(store_submission){.request = pattern_bytes(3 << 20, 5, NULL)});
    close_replica(before);
    ok(await(unawaited));

    replica *after = open_with(brief);
    assert_memory_equal(store_secret(after->store), secret, sizeof secret);
    UNTIL(query("SELECT count(*) FROM jobs WHERE state = 0") == 2);
    store_reply *resumed = ASK(store_claim, after);
    assert_string_equal(ok(resumed)->id, id);
    assert_true(resumed->job.attempt == 2 && resumed->job.crashes == 0 && resumed->job.last_event == 5);
    assert_string_equal(resumed->solution.data, "best");
    assert_pattern(&ASK(store_claim, after)->request, 3 << 20, 5);
}

static void only_the_job_that_kills_its_daemon_fails(void **state) {
    (void)state;
    store_settings brief = settings();
    brief.lease_seconds = 0.1;
    replica *at = open_with(brief);
    const char *culprit = submit(at, "", 1)->id, *bystander = submit(at, "", 0)->id;
    for (int deaths = 0; deaths < STORE_MAX_INTERRUPTIONS; deaths++) {
        assert_string_equal(claim(at)->id, culprit);
        call *second = CALL(store_claim, at);
        if (deaths < STORE_SUSPECT_INTERRUPTIONS)
            await(second);
        else
            run_for(30);
        close_replica(at);
        assert_int_equal(await(second)->status,
                         deaths < STORE_SUSPECT_INTERRUPTIONS ? STORE_OK : STORE_WITHDRAWN);
        at = open_with(brief);
        UNTIL(query("SELECT count(*) FROM jobs WHERE state = 1") == 0);
    }
    assert_int_equal(get(at, culprit)->state, STORE_JOB_FAILED);
    assert_non_null(strstr(get(at, culprit)->error, "daemon_crashed"));
    assert_string_equal(claim(at)->id, bystander);
}

static void a_job_that_lacks_its_model_fails_and_the_next_is_claimed(void **state) {
    (void)state;
    replica *at = open_replica();
    const char *small = submit(at, "", 0)->id;
    const char *large =
        ok(ASK(store_submit, at, &(store_submission){.request = pattern_bytes(2 << 20, 1, NULL)}))->id;
    const char *sound = submit(at, "", 0)->id;
    query("DELETE FROM requests WHERE job = 1 RETURNING job");
    query("DELETE FROM chunks WHERE start > 0 RETURNING start");
    assert_string_equal(claim(at)->id, sound);
    UNTIL(query("SELECT count(*) FROM jobs WHERE state = 4") == 2);
    assert_non_null(strstr(get(at, small)->error, "store_damaged"));
    assert_non_null(strstr(get(at, large)->error, "store_damaged"));
}

static void closing_answers_every_request(void **state) {
    (void)state;
    replica *at = open_replica();
    call *standing = CALL(store_claim, at);
    call *reading = CALL(store_count, at);
    close_replica(at);
    assert_true(standing->done && reading->done);
    assert_int_equal(await(standing)->status, STORE_WITHDRAWN);
    ok(await(reading));
}

static void a_held_lease_is_renewed(void **state) {
    (void)state;
    store_settings brief = settings();
    brief.lease_seconds = 0.1;
    replica *at = open_with(brief);
    submit(at, "", 0);
    store_job *job = claim(at);
    UNTIL(query("SELECT lease_until - started_at FROM jobs") > 300000);
    assert_int_equal(finish(at, job, "r")->attempt, 1);
}

static void finished_jobs_expire_and_others_stay(void **state) {
    (void)state;
    store_settings brief = settings();
    brief.retention_seconds = 3600;
    brief.lease_seconds = 0.2;
    replica *at = open_with(brief);
    for (int i = 0; i < 4; i++)
        submit(at, "", 0);
    const char *old = finish(at, claim(at), "old")->id;
    finish(at, claim(at), "recent");
    claim(at);
    query("UPDATE jobs SET created_at = 1, finished_at = CASE number WHEN 1 THEN 2 ELSE finished_at END");
    UNTIL(query("SELECT count(*) FROM jobs") < 4);
    assert_int_equal(ASK(store_get, at, "", old, false)->status, STORE_NOT_FOUND);
    const int64_t expected[STORE_JOB_STATES] = {1, 1, 1};
    assert_memory_equal(ASK(store_count, at)->counts, expected, sizeof expected);
}

static void migration_is_all_or_nothing_and_a_newer_schema_is_refused(void **state) {
    (void)state;
    replica *at = open_replica();
    submit(at, "", 0);
    close_replica(at);
    const char *steps[16] = {0};
    int next = schema_version;
    steps[next] = "ALTER TABLE jobs ADD COLUMN colour {integer} NOT NULL DEFAULT 7";
    steps[next + 1] = "ALTER TABLE no_such_table ADD COLUMN shade {integer}";
    assert_false(schema_migrate(direct(), steps, next + 2));
    close_replica(open_replica());

    assert_true(schema_migrate(direct(), steps, next + 1));
    assert_true(schema_migrate(direct(), steps, next + 1));
    assert_int_equal(query("SELECT colour FROM jobs"), 7);
    replica *refused = open_with(settings());
    assert_null(refused->store);
    assert_non_null(strstr(refused->cause, "newer proxilp"));
}

static void load_fixture(const char *path) {
    char text[8192] = {0};
    FILE *in = fopen(path, "r");
    assert_in_range(fread(text, 1, sizeof text - 1, in), 1, sizeof text - 2);
    fclose(in);
    sql *db = direct();
    sql_script(db, text);
    assert_string_equal(db->message, "");
}

static void a_store_of_version_1_opens_whole(void **state) {
    (void)state;
    load_fixture(use_postgres ? "tests/store/version1.postgres.sql" : "tests/store/version1.sqlite.sql");
    store_settings brief = settings();
    brief.lease_seconds = 0.2;
    replica *at = open_with(brief);
    assert_memory_equal(store_secret(at->store), "0123456789abcdef0123456789abcdef", STORE_SECRET_SIZE);

    store_submission repeat = {.owner = "team", .idempotency_key = "key", .fingerprint = "digest"};
    store_job *done = ok(ASK(store_submit, at, &repeat));
    assert_string_equal(done->id, "11111111111111111111111111111111");
    assert_string_equal(done->name, "farm");
    assert_string_equal(done->result, "optimal");
    assert_true(done->state == STORE_JOB_DONE && done->priority == 5 && done->finished_at == 3000);
    store_reply *events = ASK(store_events, at, "team", done->id, 0, true);
    assert_int_equal(events->count, 4);
    assert_string_equal(events->events[2].data, "better");
    assert_string_equal(events->events[3].solution.data, "x=1");

    store_reply *resumed = ASK(store_claim, at);
    assert_true(ok(resumed)->attempt == 2 && resumed->job.crashes == 1);
    assert_string_equal(resumed->options, "gap=0.1");
    assert_string_equal(resumed->solution.data, "x=2");
    char body[16] = {0};
    FILE *in = fopen(resumed->request.path, "r");
    assert_non_null(fgets(body, sizeof body, in));
    fclose(in);
    assert_string_equal(body, "two chunks");
    submit(at, "team", 0);
    const int64_t counts[STORE_JOB_STATES] = {1, 1, 1};
    assert_memory_equal(ASK(store_count, at)->counts, counts, sizeof counts);
    assert_true(done->interruptions == 0 && resumed->job.interruptions == 1);
    assert_int_equal(ASK(store_list, at, "team", STORE_JOB_STATES, 0, 10)->count, 3);
}

int run_durability_tests(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_restart_loses_nothing),
        TEST(only_the_job_that_kills_its_daemon_fails),
        TEST(a_job_that_lacks_its_model_fails_and_the_next_is_claimed),
        TEST(closing_answers_every_request),
        TEST(a_held_lease_is_renewed),
        TEST(finished_jobs_expire_and_others_stay),
        TEST(migration_is_all_or_nothing_and_a_newer_schema_is_refused),
        TEST(a_store_of_version_1_opens_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
