/* The daemon's parts that are plain functions: frames, multipart bodies, summaries and settings. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmocka.h>

#include "server/base/machine.h"
#include "server/base/stored_result.h"
#include "server/settings.h"
#include "server/worker/multipart.h"
#include "server/worker/protocol.h"

static void assert_text(strbuf *text, const char *expected) {
    assert_string_equal(text->data, expected);
    strbuf_free(text);
}

static void frames_survive_any_split(void **state) {
    (void)state;
    strbuf bytes = {0};
    frame_encode(&bytes, &(frame){FRAME_SOLVE, {frame_text("{}"), {"/a/file", 7, 1000}, {"a\0b", 3, 0}}});
    frame decoded;
    size_t length;
    for (size_t size = 0; size < bytes.size; size++) {
        assert_int_equal(frame_decode(bytes.data, size, &decoded, &length), FRAME_PARTIAL);
        assert_in_range(length, size + 1, bytes.size);
    }
    assert_int_equal(frame_decode(bytes.data, bytes.size + 1, &decoded, &length), FRAME_COMPLETE);
    assert_int_equal(length, bytes.size);
    assert_int_equal(decoded.type, FRAME_SOLVE);
    assert_string_equal(decoded.fields[1].data, "/a/file");
    assert_int_equal(decoded.fields[1].file_size, 1000);
    assert_memory_equal(decoded.fields[2].data, "a\0b", 4);
    assert_int_equal(decoded.fields[3].size, 0);

    const size_t damaged[] = {0, 5, bytes.size - 1};
    for (int k = 0; k < 3; k++) {
        bytes.data[damaged[k]] ^= 1;
        assert_int_equal(frame_decode(bytes.data, bytes.size, &decoded, &length), FRAME_INVALID);
        bytes.data[damaged[k]] ^= 1;
    }
    strbuf_free(&bytes);
}

static void multipart_takes_what_clients_send(void **state) {
    (void)state;
    const char body[] =
        "preamble\r\n--b\r\ncontent-disposition: form-data; filename=\"x;name=\\\"y\"; name=f\r\n"
        "Content-Type: text/plain\r\n\r\none\r\n--bb\r\n a--b\r\n\r\n--b \n\ntwo\n--b\r\n\r\n\r\n--b--";
    multipart_part parts[MULTIPART_MAX_PARTS];
    int count;
    const char *type = "multipart/form-data; Boundary=\"b\"; charset=utf-8";
    assert_null(multipart_split(type, body, strlen(body), parts, &count));
    assert_int_equal(count, 3);
    assert_string_equal(parts[0].name, "f");
    assert_string_equal(parts[0].filename, "x;name=\"y");
    assert_true(span_is((span){parts[0].data, parts[0].size}, "one\r\n--bb\r\n a--b\r\n"));
    assert_true(span_is((span){parts[1].data, parts[1].size}, "two"));
    assert_int_equal(parts[2].size, 0);
    for (size_t size = 0; size < strlen(body); size++)
        assert_non_null(multipart_split(type, body, size, parts, &count));
    assert_non_null(multipart_split("multipart/form-data", body, strlen(body), parts, &count));
}

static void results_stop_without_losing_a_digit(void **state) {
    (void)state;
    strbuf summary = {0}, out = {0};
    strbuf_puts(&summary, "{\"status\":\"feasible\",\"stopped_by\":null,\"objective\":9223372036854775807,"
                          "\"warnings\":[\"\\\\\",\"]\\\",\"],\"first_stage\":{\"x\":1,\"gap\":2},"
                          "\"gap\":0.1,\"stats\":{\"seconds\":3}}");
    assert_true(summary_has_point(summary.data));
    summary_write_progress(&out, summary.data, true);
    assert_text(&out, "{\"objective\":9223372036854775807,\"bound\":null,\"gap\":0.1,\"seconds\":3,"
                      "\"first_stage\":{\"x\":1,\"gap\":2}}");
    summary_write_stopped(&out, summary.data, "cancel");
    assert_true(span_is(member_value(span_of(out.data), "stopped_by"), "\"cancel\""));
    strbuf_free(&out);
    strbuf_free(&summary);
    summary_write_stopped(&out, "{\"status\":\"optimal\",\"stopped_by\":null}", "cancel");
    assert_text(&out, "{\"status\":\"optimal\",\"stopped_by\":null}");
    assert_false(summary_has_point(NULL));
}

static void any_bytes_are_quoted_as_valid_json(void **state) {
    (void)state;
    strbuf out = {0};
    strbuf_quote(&out, "\"\\\n\xC3\xA9\xED\xA0\x80\xF0\x9F");
    assert_text(&out, "\"\\\"\\\\\\u000a\xC3\xA9\\ufffd\\ufffd\\ufffd\\ufffd\\ufffd\"");
    assert_true(utf8_is_valid("\xF0\x9F\x8C\xBD"));
    assert_false(utf8_is_valid("\xC0\xAF"));
}

static serve_settings fitted(char *flag, int processors, int64_t gigabytes, int64_t files) {
    serve_settings settings;
    char message[SETTINGS_MESSAGE_SIZE];
    assert_true(settings_parse(&settings, 2, (char *[]){"serve", flag}, message));
    settings_fit(&settings, processors, gigabytes << 30, files);
    return settings;
}

static void defaults_follow_the_machine(void **state) {
    (void)state;
    serve_settings roomy = fitted("--max-body=1.5k", 8, 80, 1000000);
    assert_int_equal(roomy.max_body, 1536);
    assert_int_equal(roomy.workers, 8);
    assert_int_equal(roomy.threads, 8);
    assert_int_equal(roomy.max_job_memory, INT64_C(8) << 30);
    assert_int_equal(roomy.max_connections, 10000);
    serve_settings cramped = fitted("--grace=2m", 8, 1, 1024);
    assert_true(cramped.grace == 120);
    assert_int_equal(cramped.workers, 1);
    assert_in_range(cramped.max_job_memory, 1 << 29, (1 << 30) - 1);
    assert_in_range(cramped.max_connections, 256, 512);
    assert_int_equal(fitted("--threads=4", 8, 80, 1024).workers, 2);
    assert_int_equal(fitted("--threads=16", 8, 80, 1024).workers, 1);
}

static void the_tightest_cgroup_limit_counts(void **state) {
    (void)state;
    static const char *const entries[][2] = {{"a", NULL},
                                             {"a/b", NULL},
                                             {"memory", NULL},
                                             {"a/b/memory.max", "max\n"},
                                             {"a/memory.max", "5000\n"},
                                             {"memory.max", "7000\n"},
                                             {"memory/memory.limit_in_bytes", "300\n"},
                                             {"v2", "0::/a/b\n"},
                                             {"v1", "5:cpu:/\n4:memory:/docker/abc\n"}};
    enum { ENTRIES = sizeof entries / sizeof *entries };
    char folder[] = "/tmp/proxilp-cgroup-XXXXXX", paths[ENTRIES][128];
    assert_non_null(mkdtemp(folder));
    for (int k = 0; k < ENTRIES; k++) {
        snprintf(paths[k], sizeof paths[k], "%s/%s", folder, entries[k][0]);
        FILE *file = entries[k][1] ? fopen(paths[k], "w") : NULL;
        assert_true(file ? fputs(entries[k][1], file) >= 0 && fclose(file) == 0 : mkdir(paths[k], 0700) == 0);
    }
    assert_int_equal(cgroup_memory_limit(paths[ENTRIES - 2], folder), 5000);
    assert_int_equal(cgroup_memory_limit(paths[ENTRIES - 1], folder), 300);
    assert_int_equal(cgroup_memory_limit(paths[ENTRIES - 1], paths[0]), INT64_MAX);
    for (int k = ENTRIES - 1; k >= 0; k--)
        remove(paths[k]);
    rmdir(folder);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(frames_survive_any_split),
                                       cmocka_unit_test(multipart_takes_what_clients_send),
                                       cmocka_unit_test(results_stop_without_losing_a_digit),
                                       cmocka_unit_test(any_bytes_are_quoted_as_valid_json),
                                       cmocka_unit_test(defaults_follow_the_machine),
                                       cmocka_unit_test(the_tightest_cgroup_limit_counts)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
