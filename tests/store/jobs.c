/* A job's life, in either store. */
#include "tests/store/harness.h"

#include <unistd.h>

static void a_job_goes_from_queued_to_done(void **state) {
    (void)state;
    replica *at = open_replica();
    store_submission submission = {
        .owner = "", .name = "farm", .priority = -3, .options = "gap=0", .request = text_bytes("{}")};
    store_job *queued = ok(ASK(store_submit, at, &submission));
    assert_int_equal(strlen(queued->id), STORE_ID_SIZE - 1);
    assert_int_equal(queued->state, STORE_JOB_QUEUED);
    assert_in_range(queued->created_at / 1000000, time(NULL) - 100, time(NULL) + 1);
    assert_string_equal(at->changed + (at->changed[0] == '*'), queued->id);

    store_reply *claimed = ASK(store_claim, at);
    assert_string_equal(ok(claimed)->id, queued->id);
    assert_string_equal(claimed->options, "gap=0");
    assert_string_equal(claimed->request.data, "{}");
    assert_null(claimed->solution.data);

    store_update update = {
        .id = queued->id, .attempt = 1, .progress = "p", .result = "r", .solution = text_bytes("x")};
    ok(ASK(store_finish, at, STORE_JOB_DONE, &update));
    store_reply *reply = ASK(store_get, at, "", queued->id, true);
    store_job *done = ok(reply);
    assert_int_equal(done->state, STORE_JOB_DONE);
    assert_string_equal(done->name, "farm");
    assert_true(done->priority == -3 && done->has_solution && !done->error);
    assert_string_equal(done->progress, "p");
    assert_string_equal(done->result, "r");
    assert_string_equal(reply->solution.data, "x");
    assert_true(done->created_at <= done->started_at && done->started_at <= done->finished_at);
    assert_string_equal(ASK(store_request, at, "", queued->id)->request.data, "{}");
}

static void events_come_in_order_and_in_pages(void **state) {
    (void)state;
    enum { PROGRESS_EVENTS = 300, ALL = PROGRESS_EVENTS + 4 };
    replica *at = open_replica();
    submit(at, "", 0);
    store_job *job = claim(at);
    record_incumbent(at, job, "best");
    char text[16];
    for (int i = 0; i < PROGRESS_EVENTS; i++) {
        snprintf(text, sizeof text, "%d", i + 4);
        CALL(store_record, at, STORE_EVENT_PROGRESS,
             &(store_update){.id = job->id, .attempt = 1, .data = text});
    }
    finish(at, job, "optimal");

    int64_t seen = 0;
    while (seen < ALL) {
        store_reply *page = ASK(store_events, at, "", job->id, seen, false);
        assert_int_equal(ok(page)->last_event, ALL);
        assert_in_range(page->count, 1, ALL - 1);
        for (size_t i = 0; i < page->count; i++) {
            const store_event *event = &page->events[i];
            assert_int_equal(event->id, ++seen);
            assert_null(event->solution.data);
            if (seen > 3 && seen < ALL)
                assert_int_equal(strtol(event->data, NULL, 10), seen);
        }
    }
    const store_event *first = ASK(store_events, at, "", job->id, 0, true)->events;
    assert_true(first[0].kind == STORE_EVENT_STATE && first[0].state == STORE_JOB_QUEUED);
    assert_true(first[1].kind == STORE_EVENT_STATE && first[1].state == STORE_JOB_RUNNING);
    assert_string_equal(first[2].solution.data, "best");
    const store_event *last = ASK(store_events, at, "", job->id, ALL - 1, true)->events;
    assert_true(last->kind == STORE_EVENT_DONE && last->state == STORE_JOB_DONE);
    assert_string_equal(last->solution.data, "best");
    assert_int_equal(ASK(store_events, at, "", job->id, INT64_MAX, false)->count, 0);
}

static void an_owner_sees_only_its_own_jobs(void **state) {
    (void)state;
    replica *at = open_replica();
    const char *id = submit(at, "a", 0)->id;
    assert_int_equal(ASK(store_get, at, "b", id, false)->status, STORE_NOT_FOUND);
    assert_int_equal(ASK(store_request, at, "b", id)->status, STORE_NOT_FOUND);
    assert_int_equal(ASK(store_events, at, "", id, 0, false)->status, STORE_NOT_FOUND);
    assert_int_equal(ASK(store_cancel, at, "b", id)->status, STORE_NOT_FOUND);
    assert_int_equal(ASK(store_delete, at, "b", id)->status, STORE_NOT_FOUND);
    assert_int_equal(ASK(store_list, at, "b", STORE_JOB_STATES, 0, 10)->count, 0);
    assert_int_equal(ok(ASK(store_get, at, "a", id, false))->state, STORE_JOB_QUEUED);
}

static void text_stays_text(void **state) {
    (void)state;
    const char *odd = "'); DROP TABLE jobs; -- \\x00 $1 {lock} caf\xe9";
    replica *at = open_replica();
    store_submission submission = {odd, odd, 0, odd, odd, odd, text_bytes("")};
    const char *id = ok(ASK(store_submit, at, &submission))->id;
    store_reply *reply = ASK(store_request, at, odd, id);
    assert_string_equal(ok(reply)->name, odd);
    assert_string_equal(reply->options, odd);
    assert_string_equal(reply->request.data, "");
    assert_int_equal(ASK(store_get, at, odd, odd, false)->status, STORE_NOT_FOUND);
}

static void lists_go_newest_first_by_cursor(void **state) {
    (void)state;
    replica *at = open_replica();
    const char *ids[4];
    for (int i = 0; i < 4; i++)
        ids[i] = submit(at, "", 0)->id;
    claim(at);
    store_reply *first = ASK(store_list, at, "", STORE_JOB_STATES, 0, 2);
    submit(at, "", 0);
    store_reply *second = ASK(store_list, at, "", STORE_JOB_STATES, first->next, 2);
    assert_true(first->count == 2 && second->count == 2 && second->next == 0);
    for (int i = 0; i < 2; i++) {
        assert_string_equal(first->jobs[i].id, ids[3 - i]);
        assert_string_equal(second->jobs[i].id, ids[1 - i]);
    }
    store_reply *running = ASK(store_list, at, "", STORE_JOB_RUNNING, 0, 10);
    assert_int_equal(running->count, 1);
    assert_string_equal(running->jobs[0].id, ids[0]);
    const int64_t expected[STORE_JOB_STATES] = {4, 1};
    assert_memory_equal(ASK(store_count, at)->counts, expected, sizeof expected);
}

static void a_cancel_ends_a_queued_job_and_stops_a_running_one(void **state) {
    (void)state;
    replica *at = open_replica();
    submit(at, "", 0);
    store_job *running = claim(at);
    store_job *queued = ok(ASK(store_cancel, at, "", submit(at, "", 0)->id));
    assert_true(queued->state == STORE_JOB_CANCELLED && queued->finished_at && queued->last_event == 2);
    assert_int_equal(ok(ASK(store_cancel, at, "", queued->id))->last_event, 2);

    record_incumbent(at, running, "best");
    assert_int_equal(ok(ASK(store_cancel, at, "", running->id))->state, STORE_JOB_RUNNING);
    UNTIL(at->stops == 1);
    assert_string_equal(at->stopped, running->id);
    assert_int_equal(at->why, STORE_STOP_CANCEL);
    store_job *ended = ok(ASK(store_release, at, true, &(store_update){.id = running->id, .attempt = 1}));
    assert_true(ended->state == STORE_JOB_CANCELLED && ended->has_solution);
    assert_string_equal(ended->result, "feasible");
    assert_int_equal(at->stops, 1);
}

static void a_deleted_job_is_stopped_and_leaves_nothing(void **state) {
    (void)state;
    replica *at = open_replica();
    ok(ASK(store_submit, at, &(store_submission){.request = pattern_bytes(BLOB_INLINE_SIZE + 1, 1, NULL)}));
    store_job *job = claim(at);
    ok(ASK(store_delete, at, "", job->id));
    UNTIL(at->stops == 1);
    assert_int_equal(at->why, STORE_STOP_LOST);
    assert_int_equal(ASK(store_get, at, "", job->id, false)->status, STORE_NOT_FOUND);
    store_update late = {
        .id = job->id, .attempt = 1, .solution = pattern_bytes(BLOB_INLINE_SIZE + 1, 1, NULL)};
    assert_int_equal(ASK(store_finish, at, STORE_JOB_DONE, &late)->status, STORE_FENCED);
    UNTIL(query("SELECT (SELECT count(*) FROM events) + (SELECT count(*) FROM requests) +"
                " (SELECT count(*) FROM payloads) + (SELECT count(*) FROM chunks)") == 0);
}

static void the_third_crash_fails_the_job_and_keeps_its_point(void **state) {
    (void)state;
    replica *at = open_replica();
    const char *id = submit(at, "", 0)->id;
    record_incumbent(at, claim(at), "best");
    ok(ASK(store_release, at, false, &(store_update){.id = id, .attempt = 1}));
    for (int crashes = 1; crashes <= STORE_MAX_CRASHES; crashes++) {
        store_reply *again = ASK(store_claim, at);
        assert_int_equal(ok(again)->attempt, crashes + 1);
        assert_string_equal(again->solution.data, "best");
        store_job *job = ok(
            ASK(store_release, at, true, &(store_update){.id = id, .attempt = crashes + 1, .error = "died"}));
        assert_int_equal(job->state, crashes < STORE_MAX_CRASHES ? STORE_JOB_QUEUED : STORE_JOB_FAILED);
        assert_int_equal(job->error != NULL, crashes == STORE_MAX_CRASHES);
    }
    assert_true(get(at, id)->has_solution);
}

static void only_the_current_attempt_writes_and_only_once(void **state) {
    (void)state;
    replica *at = open_replica();
    store_update stale = {.id = submit(at, "", 0)->id, .attempt = 1, .result = "stale"};
    claim(at);
    ok(ASK(store_release, at, false, &(store_update){.id = stale.id, .attempt = 1}));
    assert_int_equal(ASK(store_finish, at, STORE_JOB_DONE, &stale)->status, STORE_FENCED);
    store_job *second = claim(at);
    assert_int_equal(ASK(store_record, at, STORE_EVENT_INCUMBENT, &stale)->status, STORE_FENCED);
    assert_int_equal(ASK(store_release, at, true, &stale)->status, STORE_FENCED);
    finish(at, second, "right");
    stale.attempt = 2;
    assert_int_equal(ASK(store_finish, at, STORE_JOB_DONE, &stale)->status, STORE_FENCED);
    assert_string_equal(get(at, stale.id)->result, "right");
}

static void bytes_of_any_size_come_back_unchanged(void **state) {
    (void)state;
    const size_t sizes[] = {1, BLOB_INLINE_SIZE, BLOB_INLINE_SIZE + 1, 2 << 20, (2 << 20) + 77};
    replica *at = open_replica();
    for (int i = 0; i < 10; i++) {
        size_t size = sizes[i / 2];
        const replica *spool = i % 2 ? at : NULL;
        store_submission submission = {.request = pattern_bytes(size, i, spool)};
        char *path = strdup(spool ? submission.request.path : "");
        ok(ASK(store_submit, at, &submission));
        assert_int_not_equal(access(path, F_OK), 0);
        free(path);
        store_reply *claimed = ASK(store_claim, at);
        assert_pattern(&claimed->request, size, i);

        const char *id = ok(claimed)->id;
        store_update update = {.id = id, .attempt = 1, .solution = pattern_bytes(size, -i, spool)};
        CALL(store_record, at, STORE_EVENT_INCUMBENT, &update);
        assert_int_equal(finish(at, &claimed->job, "r")->last_event, 4);
        assert_stored_pattern(at, &ASK(store_get, at, "", id, true)->solution, size, -i);
        assert_stored_pattern(at, &ASK(store_events, at, "", id, 2, true)->events[0].solution, size, -i);
        assert_stored_pattern(at, &ASK(store_events, at, "", id, 3, true)->events[0].solution, size, -i);
    }
    store_submission lost = {.request.path = strdup("no-such-file")};
    assert_non_null(strstr(ASK(store_submit, at, &lost)->message, "no-such-file"));
}

static void small_writes_overtake_a_large_one(void **state) {
    (void)state;
    replica *at = open_replica();
    call *large = CALL(store_submit, at, &(store_submission){.request = pattern_bytes(5 << 20, 1, NULL)});
    call *small = CALL(store_submit, at, &(store_submission){.request = text_bytes("small")});
    ok(await(large));
    assert_true(small->done && small->order < large->order);
}

int run_job_tests(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_job_goes_from_queued_to_done),
        TEST(events_come_in_order_and_in_pages),
        TEST(an_owner_sees_only_its_own_jobs),
        TEST(text_stays_text),
        TEST(lists_go_newest_first_by_cursor),
        TEST(a_cancel_ends_a_queued_job_and_stops_a_running_one),
        TEST(a_deleted_job_is_stopped_and_leaves_nothing),
        TEST(the_third_crash_fails_the_job_and_keeps_its_point),
        TEST(only_the_current_attempt_writes_and_only_once),
        TEST(bytes_of_any_size_come_back_unchanged),
        TEST(small_writes_overtake_a_large_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
