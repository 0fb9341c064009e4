/* What only the SQLite store has: a folder of its own and a disk that can fill. */
#include "tests/store/harness.h"

#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static char *path_in_data(const char *name) {
    static char path[1024];
    snprintf(path, sizeof path, "%s/%s", settings().data, name);
    return path;
}

static void write_file(const char *name, const char *text) {
    FILE *out = fopen(path_in_data(name), "w");
    fputs(text, out);
    fclose(out);
}

static void a_second_daemon_is_refused_by_name(void **state) {
    (void)state;
    replica *first = open_replica();
    replica *second = open_with(settings());
    assert_null(second->store);
    assert_non_null(strstr(second->cause, settings().data));
    assert_non_null(strstr(second->cause, "in use by another"));
    assert_int_equal(access(store_spool(first->store), W_OK), 0);
    close_replica(first);
    open_replica();
}

static void the_folder_is_made_or_its_fault_is_named(void **state) {
    (void)state;
    assert_non_null(open_with((store_settings){.data = path_in_data("new/and/deep")})->store);
    write_file("file", "");
    assert_non_null(
        strstr(open_with((store_settings){.data = path_in_data("file")})->cause, "Not a directory"));
    write_file("proxilp.db", "This file is long enough to be taken for something, but it is no database.");
    assert_non_null(strstr(open_with(settings())->cause, "proxilp.db: file is not a database"));
}

static void what_a_killed_daemon_left_is_cleared(void **state) {
    (void)state;
    replica *at = open_replica();
    submit(at, "", 0);
    const char *id = claim(at)->id;
    close_replica(at);
    mkdir(path_in_data("spool/proxilp-stale"), 0700);
    write_file("spool/proxilp-stale/upload", "half a model");
    write_file("spool/notes", "not ours");
    query("INSERT INTO payloads VALUES (1, NULL, 9, unixepoch() * 1000000)");

    assert_int_equal(get(open_replica(), id)->state, STORE_JOB_QUEUED);
    assert_int_not_equal(access(path_in_data("spool/proxilp-stale"), F_OK), 0);
    assert_int_equal(access(path_in_data("spool/notes"), F_OK), 0);
    UNTIL(query("SELECT count(*) FROM payloads") == 0);
}

static void space_is_used_again(void **state) {
    (void)state;
    replica *at = open_replica();
    int64_t first = 0;
    for (int round = 0; round < 3; round++) {
        store_submission submission = {.request = pattern_bytes(1 << 20, round, NULL)};
        ok(ASK(store_delete, at, "", ok(ASK(store_submit, at, &submission))->id));
        UNTIL(query("SELECT count(*) FROM payloads") == 0);
        first = first ? first : query("PRAGMA page_count");
    }
    assert_int_equal(query("PRAGMA page_count"), first);
}

static void limit_files(rlim_t size) {
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    limit.rlim_cur = size < limit.rlim_max ? size : limit.rlim_max;
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &limit), 0);
}

static void a_full_disk_refuses_jobs_and_holds_results_back(void **state) {
    (void)state;
    replica *at = open_replica();
    submit(at, "", 0);
    store_job *job = claim(at);
    limit_files(1 << 20);
    int accepted = 1;
    store_status status = STORE_OK;
    for (; status == STORE_OK && accepted < 100; accepted += status == STORE_OK)
        status =
            ASK(store_submit, at, &(store_submission){.request = pattern_bytes(200000, 1, NULL)})->status;
    store_update update = {.id = job->id, .attempt = 1, .solution = pattern_bytes(3 << 20, 2, NULL)};
    call *finishing = CALL(store_finish, at, STORE_JOB_DONE, &update);
    run_for(100);
    store_reply *meanwhile = ASK(store_get, at, "", job->id, false);
    limit_files(RLIM_INFINITY);

    assert_int_equal(status, STORE_DISK_FULL);
    assert_int_equal(ok(meanwhile)->state, STORE_JOB_RUNNING);
    ok(await(finishing));
    assert_stored_pattern(at, &ASK(store_get, at, "", job->id, true)->solution, 3 << 20, 2);
    submit(at, "", 0);
    assert_int_equal(query("SELECT count(*) FROM jobs"), accepted + 1);
    assert_int_equal(query("SELECT integrity_check = 'ok' FROM pragma_integrity_check"), 1);
}

static void a_model_larger_than_the_disk_is_refused_unread(void **state) {
    (void)state;
    replica *at = open_replica();
    store_submission huge = {.request = {.data = strdup(""), .size = (size_t)1 << 60}};
    assert_int_equal(ASK(store_submit, at, &huge)->status, STORE_DISK_FULL);
    submit(at, "", 0);
}

/* Zeroes the first page that is all of one letter but for its link to the next. */
static void zero_page_of(char letter) {
    enum { PAGE = 4096, LINK = 4 };
    char page[PAGE + 1] = {0};
    sql_disconnect(direct());
    FILE *file = fopen(path_in_data("proxilp.db"), "r+");
    do
        assert_int_equal(fread(page, 1, PAGE, file), PAGE);
    while (strspn(page + LINK, (char[]){letter, 0}) < PAGE - LINK);
    memset(page, 0, PAGE);
    fseek(file, -PAGE, SEEK_CUR);
    fwrite(page, 1, PAGE, file);
    fclose(file);
}

static void damaged_rows_hold_up_neither_claims_nor_retention(void **state) {
    (void)state;
    static char name[20000], model[20000];
    memset(name, 'n', sizeof name - 1);
    memset(model, 'm', sizeof model - 1);
    replica *at = open_replica();
    ok(ASK(store_submit, at, &(store_submission){.name = name, .request = text_bytes("model")}));
    ok(ASK(store_submit, at, &(store_submission){.request = text_bytes(model)}));
    const char *sound = submit(at, "", 0)->id;
    close_replica(at);
    zero_page_of('n');
    zero_page_of('m');

    store_settings brief = settings();
    brief.lease_seconds = brief.retention_seconds = 0.1;
    at = open_with(brief);
    assert_string_equal(finish(at, claim(at), "r")->id, sound);
    UNTIL(query("SELECT max(number) FROM jobs") == 2);
    const int64_t counts[STORE_JOB_STATES] = {[STORE_JOB_QUEUED] = 1, [STORE_JOB_FAILED] = 1};
    assert_memory_equal(ASK(store_count, at)->counts, counts, sizeof counts);
}

static void a_job_short_of_room_keeps_its_last_point_with_its_result(void **state) {
    (void)state;
    limit_files(8 << 20);
    replica *at = open_replica();
    submit(at, "", 0);
    const char *id = claim(at)->id;
    store_update update = {.id = id, .attempt = 1, .result = "fits"};
    for (int k = 0; k < 12; k++) {
        update.solution = pattern_bytes(1 << 20, k, NULL);
        ok(ASK(store_record, at, STORE_EVENT_INCUMBENT, &update));
    }
    update.result = "too large";
    update.solution = pattern_bytes(9 << 20, 99, NULL);
    call *finishing = CALL(store_finish, at, STORE_JOB_DONE, &update);
    ok(ASK(store_cancel, at, "", id));
    const store_job *job = ok(await(finishing));
    limit_files(RLIM_INFINITY);
    assert_int_equal(job->state, STORE_JOB_CANCELLED);
    assert_string_equal(job->result, "fits");
    assert_stored_pattern(at, &ASK(store_get, at, "", id, true)->solution, 1 << 20, 11);
}

int run_sqlite_tests(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_second_daemon_is_refused_by_name),
        TEST(the_folder_is_made_or_its_fault_is_named),
        TEST(what_a_killed_daemon_left_is_cleared),
        TEST(space_is_used_again),
        TEST(a_full_disk_refuses_jobs_and_holds_results_back),
        TEST(damaged_rows_hold_up_neither_claims_nor_retention),
        TEST(a_job_short_of_room_keeps_its_last_point_with_its_result),
        TEST(a_model_larger_than_the_disk_is_refused_unread),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
