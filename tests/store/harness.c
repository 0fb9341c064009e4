#include "tests/store/harness.h"

#include <arpa/inet.h>
#include <signal.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_REPLICAS = 16, MAX_CALLS = 8192, PATIENCE_SECONDS = 60, TEXT_SIZE = 256 };

uv_loop_t loop;
bool use_postgres;

static char root[] = "/tmp/proxilp-store-XXXXXX";
static char data[TEXT_SIZE], file[2 * TEXT_SIZE], url[TEXT_SIZE], port[8];
static pid_t postgres;
static sql connection;
static uv_timer_t ticker;
static replica replicas[MAX_REPLICAS];
static call calls[MAX_CALLS];
static int replica_count, call_count, answer_count;

/* ---- PostgreSQL ---- */

static pid_t spawn(char *const *arguments) {
    pid_t child = 0;
    assert_int_equal(posix_spawnp(&child, arguments[0], NULL, NULL, arguments, environ), 0);
    return child;
}

static void choose_port(void) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    int probe = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(bind(probe, (struct sockaddr *)&address, size), 0);
    assert_int_equal(getsockname(probe, (struct sockaddr *)&address, &size), 0);
    close(probe);
    snprintf(port, sizeof port, "%d", ntohs(address.sin_port));
    snprintf(url, sizeof url, "postgresql://proxilp:" PASSWORD "@127.0.0.1:%s/postgres?sslmode=disable",
             port);
}

void postgres_start(void) {
    char folder[TEXT_SIZE];
    snprintf(folder, sizeof folder, "%s/postgres", root);
    postgres = spawn((char *[]){"tests/support/postgres.sh", folder, port, "-c", "fsync=off", NULL});
    sql probe = {.driver = &sql_postgres, .address = url};
    for (int tries = 0; !sql_connect(&probe); tries++) {
        if (tries > PATIENCE_SECONDS * 20 || waitpid(postgres, NULL, WNOHANG) != 0)
            fail_msg("PostgreSQL did not start: %s", probe.message);
        uv_sleep(50);
    }
    sql_disconnect(&probe);
}

void postgres_stop(int signal) {
    sql_disconnect(&connection);
    kill(postgres, signal);
    waitpid(postgres, NULL, 0);
    postgres = 0;
}

sql *direct(void) {
    if (!connection.connection)
        connection =
            (sql){.driver = use_postgres ? &sql_postgres : &sql_sqlite, .address = use_postgres ? url : file};
    assert_true(sql_connect(&connection));
    return &connection;
}

int64_t query(const char *text) {
    sql *db = direct();
    int64_t value = sql_run(db, text, NULL, 0) ? sql_get_integer(db, 0) : -1;
    sql_finish(db);
    assert_string_equal(db->message, "");
    return value;
}

/* ---- The loop ---- */

static void on_tick(uv_timer_t *timer) {
    uv_stop(timer->loop);
}

void turn_loop(uint64_t since, const char *condition) {
    if (uv_hrtime() - since > UINT64_C(1000000000) * PATIENCE_SECONDS)
        fail_msg("still waiting for %s", condition);
    uv_run(&loop, UV_RUN_ONCE);
}

void run_for(int milliseconds) {
    UNTIL(uv_hrtime() - since > (uint64_t)milliseconds * 1000000);
}

call *new_call(void) {
    assert_true(call_count < MAX_CALLS);
    calls[call_count] = (call){.kept = task_new(TASK_GET, NULL)};
    return &calls[call_count++];
}

void keep(void *context, store_reply *reply) {
    call *self = context;
    assert_false(self->done);
    self->done = true;
    self->order = ++answer_count;
    self->kept->reply = *reply;
    *reply = (store_reply){0};
}

store_reply *await(call *self) {
    UNTIL(self->done);
    return &self->kept->reply;
}

/* ---- Stores ---- */

static void on_changed(void *context, const char *id) {
    replica *self = context;
    size_t used = strlen(self->changed);
    snprintf(self->changed + used, sizeof self->changed - used, "%s", id ? id : "*");
}

static void on_stop(void *context, const char *id, int64_t attempt, store_stop why) {
    replica *self = context;
    assert_true(attempt > 0);
    self->stops++;
    self->why = why;
    memcpy(self->stopped, id, STORE_ID_SIZE);
}

static void on_availability(void *context, bool available, const char *cause) {
    replica *self = context;
    snprintf(self->cause, sizeof self->cause, "%s", available ? "" : cause);
}

store_settings settings(void) {
    return (store_settings){.data = data, .database = use_postgres ? url : NULL};
}

replica *open_with(store_settings chosen) {
    assert_true(replica_count < MAX_REPLICAS);
    replica *self = &replicas[replica_count++];
    *self = (replica){0};
    chosen.listener = (store_listener){on_changed, on_stop, on_availability, self};
    self->store = store_open(&loop, &chosen, self->cause);
    return self;
}

replica *open_replica(void) {
    replica *self = open_with(settings());
    assert_string_equal(self->cause, "");
    return self;
}

static void on_closed(void *context) {
    ((replica *)context)->store = NULL;
}

void close_replica(replica *self) {
    if (self->store)
        store_close(self->store, on_closed, self);
    UNTIL(!self->store);
}

int set_up(void **state) {
    (void)state;
    static int tests;
    snprintf(data, sizeof data, "%s/data-%d", root, ++tests);
    snprintf(file, sizeof file, "%s/proxilp.db", data);
    mkdir(data, 0700);
    if (use_postgres && !postgres)
        postgres_start();
    if (use_postgres)
        sql_script(direct(), "DROP SCHEMA IF EXISTS proxilp CASCADE");
    uv_loop_init(&loop);
    uv_timer_init(&loop, &ticker);
    return uv_timer_start(&ticker, on_tick, 10, 10);
}

int tear_down(void **state) {
    (void)state;
    while (replica_count > 0)
        close_replica(&replicas[--replica_count]);
    sql_disconnect(&connection);
    int unanswered = 0;
    while (call_count > 0) {
        unanswered += !calls[--call_count].done;
        task_free(calls[call_count].kept);
    }
    uv_close((uv_handle_t *)&ticker, NULL);
    uv_run(&loop, UV_RUN_DEFAULT);
    return unanswered || uv_loop_close(&loop);
}

/* ---- Bytes and jobs ---- */

blob text_bytes(const char *text) {
    return (blob){.data = strdup(text), .size = strlen(text)};
}

blob pattern_bytes(size_t size, int seed, const replica *spool_of) {
    blob bytes = {.data = malloc(size), .size = size};
    uint32_t state = (uint32_t)seed;
    for (size_t i = 0; i < size; i++)
        bytes.data[i] = (char)((state = state * 1664525 + 1013904223) >> 24);
    if (!spool_of)
        return bytes;
    assert_true(asprintf(&bytes.path, "%s/test-XXXXXX", store_spool(spool_of->store)) > 0);
    int spooled = mkstemp(bytes.path);
    assert_int_equal(write(spooled, bytes.data, size), size);
    close(spooled);
    free(bytes.data);
    return (blob){.path = bytes.path};
}

void assert_pattern(const blob *bytes, size_t size, int seed) {
    assert_int_equal(bytes->size, size);
    assert_int_equal(bytes->path != NULL, size > BLOB_INLINE_SIZE);
    char *loaded = malloc(size + 1);
    FILE *in = bytes->path ? fopen(bytes->path, "r") : fmemopen(bytes->data, size, "r");
    assert_int_equal(fread(loaded, 1, size + 1, in), size);
    fclose(in);
    blob expected = pattern_bytes(size, seed, NULL);
    assert_true(memcmp(loaded, expected.data, size) == 0);
    blob_release(&expected);
    free(loaded);
}

void assert_stored_pattern(replica *at, const blob *bytes, size_t size, int seed) {
    assert_int_equal(bytes->stored != 0, size > BLOB_INLINE_SIZE);
    if (!bytes->stored) {
        assert_pattern(bytes, size, seed);
        return;
    }
    assert_int_equal(bytes->size, size);
    assert_pattern(&ASK(store_fetch, at, bytes)->bytes, size, seed);
    blob expected = pattern_bytes(size, seed, NULL);
    for (size_t offset = 1; offset < size;) {
        const blob *piece = &ASK(store_read, at, bytes, offset)->bytes;
        assert_in_range(piece->size, 1, BLOB_INLINE_SIZE);
        assert_true(memcmp(piece->data, expected.data + offset, piece->size) == 0);
        offset += piece->size;
    }
    assert_int_equal(ASK(store_read, at, bytes, size)->status, STORE_NOT_FOUND);
    blob_release(&expected);
}

store_job *ok(store_reply *reply) {
    assert_string_equal(reply->message, "");
    assert_int_equal(reply->status, STORE_OK);
    return &reply->job;
}

store_job *submit(replica *at, const char *owner, int64_t priority) {
    store_submission submission = {.owner = owner, .priority = priority, .request = text_bytes("model")};
    return ok(ASK(store_submit, at, &submission));
}

store_job *claim(replica *at) {
    return ok(ASK(store_claim, at));
}

store_job *get(replica *at, const char *id) {
    return ok(ASK(store_get, at, "", id, false));
}

store_job *finish(replica *at, const store_job *job, const char *result) {
    store_update update = {.id = job->id, .attempt = job->attempt, .result = result};
    return ok(ASK(store_finish, at, STORE_JOB_DONE, &update));
}

store_job *record_incumbent(replica *at, const store_job *job, const char *solution) {
    store_update update = {.id = job->id,
                           .attempt = job->attempt,
                           .data = "incumbent",
                           .result = "feasible",
                           .solution = text_bytes(solution)};
    return ok(ASK(store_record, at, STORE_EVENT_INCUMBENT, &update));
}

int main(int count, char **arguments) {
    if (count > 1)
        cmocka_set_test_filter(arguments[1]);
    /* When root runs the tests, PostgreSQL's user must be able to pass through. */
    if (!mkdtemp(root) || chmod(root, 0711) != 0)
        return 1;
    int failures = run_job_tests() + run_queue_tests() + run_durability_tests() + run_sqlite_tests();
    use_postgres = true;
    choose_port();
    failures += run_job_tests() + run_queue_tests() + run_durability_tests() + run_replica_tests();
    if (postgres)
        postgres_stop(SIGQUIT);
    waitpid(spawn((char *[]){"rm", "-rf", root, NULL}), NULL, 0);
    return failures > 0;
}
