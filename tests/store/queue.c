/* Admission and the order of claims, in either store. */
#include "tests/store/harness.h"

static void jobs_go_by_priority_then_age(void **state) {
    (void)state;
    replica *at = open_replica();
    const int64_t priorities[] = {0, INT64_MAX, -1, 0, 7};
    const int order[] = {1, 4, 0, 3, 2};
    const char *ids[5];
    for (int i = 0; i < 5; i++)
        ids[i] = submit(at, "", priorities[i])->id;
    for (int i = 0; i < 5; i++)
        assert_string_equal(claim(at)->id, ids[order[i]]);
}

static void owners_take_turns_whatever_their_priorities(void **state) {
    (void)state;
    replica *at = open_replica();
    for (int i = 0; i < 4; i++)
        submit(at, "b", 100);
    submit(at, "a", 0);
    submit(at, "a", 0);
    submit(at, "c", 0);
    for (const char *turn = "abcabbb"; *turn; turn++)
        assert_int_equal(finish(at, claim(at), "r")->owner[0], *turn);
}

static void the_owner_with_fewest_running_goes_first(void **state) {
    (void)state;
    replica *at = open_replica();
    for (int i = 0; i < 3; i++) {
        submit(at, "a", 0);
        submit(at, "b", 0);
    }
    assert_string_equal(claim(at)->owner, "a");
    for (int i = 0; i < 3; i++)
        assert_string_equal(finish(at, claim(at), "r")->owner, "b");
}

static void a_standing_claim_shares_the_commit_of_a_submission(void **state) {
    (void)state;
    replica *at = open_replica();
    call *first = CALL(store_claim, at);
    call *second = CALL(store_claim, at);
    run_for(30);
    assert_false(first->done);
    call *submitted = CALL(store_submit, at, &(store_submission){.request = text_bytes("m")});
    store_job *job = ok(await(first));
    /* The clock is read once for each transaction. */
    assert_int_equal(job->started_at, job->created_at);
    assert_true(submitted->done && submitted->order < first->order);
    store_withdraw_claims(at->store);
    assert_int_equal(await(second)->status, STORE_WITHDRAWN);
    assert_int_equal(get(at, submit(at, "", 0)->id)->state, STORE_JOB_QUEUED);
}

static void the_writes_of_one_turn_share_a_commit(void **state) {
    (void)state;
    replica *at = open_replica();
    call *last = NULL;
    for (int i = 0; i < 250; i++)
        last = CALL(store_submit, at, &(store_submission){.request = text_bytes("m")});
    ok(await(last));
    assert_int_equal(query("SELECT count(*) FROM jobs"), 250);
    assert_int_equal(query("SELECT count(DISTINCT created_at) FROM jobs"), 1);
}

static void one_bad_write_does_not_fail_its_group(void **state) {
    (void)state;
    replica *at = open_replica();
    sql_script(direct(), "CREATE UNIQUE INDEX never_twice ON requests (options)");
    const char *options[] = {"a", "a", "b"};
    call *calls[3];
    for (int i = 0; i < 3; i++)
        calls[i] =
            CALL(store_submit, at, &(store_submission){.options = options[i], .request = text_bytes("m")});
    for (int i = 0; i < 3; i++)
        assert_int_equal(await(calls[i])->status, i == 1 ? STORE_FAILED : STORE_OK);
    assert_int_equal(query("SELECT count(*) FROM jobs"), 2);
}

static void the_queue_limit_is_exact_and_per_owner(void **state) {
    (void)state;
    store_settings limited = settings();
    limited.max_queued = 3;
    replica *at = open_with(limited);
    call *calls[5];
    for (int i = 0; i < 5; i++)
        calls[i] = CALL(store_submit, at, &(store_submission){.owner = "a", .request = text_bytes("m")});
    for (int i = 0; i < 5; i++)
        assert_int_equal(await(calls[i])->status, i < 3 ? STORE_OK : STORE_QUEUE_FULL);
    submit(at, "b", 0);
    assert_string_equal(claim(at)->owner, "a");
    ok(ASK(store_delete, at, "a", submit(at, "a", 0)->id));
    ok(ASK(store_cancel, at, "a", await(calls[2])->job.id));
    submit(at, "a", 0);
    submit(at, "a", 0);
    store_submission large = {.owner = "a", .request = pattern_bytes(1 << 20, 1, NULL)};
    assert_int_equal(ASK(store_submit, at, &large)->status, STORE_QUEUE_FULL);
    UNTIL(query("SELECT count(*) FROM chunks") == 0);
}

static call *submit_with_key(replica *at, const char *owner, const char *fingerprint) {
    store_submission submission = {
        .owner = owner, .idempotency_key = "key", .fingerprint = fingerprint, .request = text_bytes("m")};
    return CALL(store_submit, at, &submission);
}

static void an_idempotency_key_gives_one_job(void **state) {
    (void)state;
    store_settings limited = settings();
    limited.max_queued = 1;
    replica *at = open_with(limited);
    call *first = submit_with_key(at, "", "one");
    store_reply *again = await(submit_with_key(at, "", "one"));
    assert_true(again->repeated && !await(first)->repeated);
    assert_string_equal(ok(again)->id, ok(await(first))->id);
    assert_int_equal(await(submit_with_key(at, "", "two"))->status, STORE_KEY_REUSED);
    assert_string_not_equal(ok(await(submit_with_key(at, "b", "two")))->id, again->job.id);
    ok(ASK(store_delete, at, "", again->job.id));
    assert_string_not_equal(ok(await(submit_with_key(at, "", "two")))->id, again->job.id);
}

static void a_claim_that_cannot_be_spooled_gives_its_job_back(void **state) {
    (void)state;
    replica *at = open_replica();
    const char *id =
        ok(ASK(store_submit, at, &(store_submission){.request = pattern_bytes(1 << 20, 1, NULL)}))->id;
    assert_int_equal(remove(store_spool(at->store)), 0);
    call *standing = CALL(store_claim, at);
    UNTIL(query("SELECT count(*) FROM jobs WHERE state = 0 AND attempt > 0") == 1);
    assert_false(standing->done);
    assert_int_equal(get(at, id)->crashes, 0);
    store_withdraw_claims(at->store);
    assert_int_equal(await(standing)->status, STORE_WITHDRAWN);
}

int run_queue_tests(void) {
    const struct CMUnitTest tests[] = {
        TEST(jobs_go_by_priority_then_age),
        TEST(owners_take_turns_whatever_their_priorities),
        TEST(the_owner_with_fewest_running_goes_first),
        TEST(a_standing_claim_shares_the_commit_of_a_submission),
        TEST(the_writes_of_one_turn_share_a_commit),
        TEST(one_bad_write_does_not_fail_its_group),
        TEST(the_queue_limit_is_exact_and_per_owner),
        TEST(an_idempotency_key_gives_one_job),
        TEST(a_claim_that_cannot_be_spooled_gives_its_job_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
