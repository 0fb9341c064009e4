/* The PostgreSQL driver. Values travel in binary, and no wait for the server is endless. */
#include "server/store/libpq.h"
#include "server/store/sql.h"

#include <endian.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { OID_BYTEA = 17, OID_INT8 = 20, OID_TEXT = 25, SILENCE_SECONDS = 20, NAME_SIZE = 16 };

/* Advisory locks are named by two numbers: the first spells "prox". */
#define LOCK_MIGRATION "SELECT pg_advisory_xact_lock(1886547832, 1)"
#define LOCK_SUBMISSIONS "SELECT pg_advisory_xact_lock(1886547832, 2)"

/* A replica paused in mid-transaction must lose its locks before others give up waiting for them.
 * A queue is empty when statistics are taken and long a moment later, so plans must not trust them. */
static const char session_settings[] =
    "SET search_path = proxilp; SET default_transaction_isolation = 'read committed';"
    "SET idle_in_transaction_session_timeout = '5s'; SET lock_timeout = '12s';"
    "SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_sort = off; SET jit = off";

typedef struct {
    const libpq *pq;
    PGconn *handle;
    PGresult *result;
    int row;
    int unanswered;                   /* statements in the pipeline */
    bool rowless[SQL_MAX_STATEMENTS]; /* writes whose answer need not be waited for */
} postgres_connection;

/* ---- Errors ---- */

static void fail(sql *db, store_status status, const char *cause) {
    postgres_connection *self = db->connection;
    const char *password = self->pq->pass(self->handle);
    size_t hidden = password ? strlen(password) : 0;
    char line[STORE_MESSAGE_SIZE];
    size_t length = 0;
    while (*cause && *cause != '\n' && length + 1 < sizeof line) {
        bool secret = hidden > 0 && strncmp(cause, password, hidden) == 0;
        line[length++] = secret ? '*' : *cause;
        cause += secret ? hidden : 1;
    }
    line[length] = '\0';
    sql_fail(db, status, "PostgreSQL: %s", line);
}

static void lose_connection(sql *db) {
    postgres_connection *self = db->connection;
    db->broken = true;
    fail(db, STORE_UNAVAILABLE, self->pq->errorMessage(self->handle));
}

static bool starts_with(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static store_status status_of_code(const char *code) {
    if (starts_with(code, "53100"))
        return STORE_DISK_FULL;
    if (starts_with(code, "XX001") || starts_with(code, "XX002"))
        return STORE_DAMAGED;
    /* The classes: deadlock, lack of resources, a lock not granted, a cancel or shutdown. */
    bool passes = starts_with(code, "40") || starts_with(code, "53") || starts_with(code, "55P03") ||
                  starts_with(code, "57");
    return passes ? STORE_UNAVAILABLE : STORE_FAILED;
}

static void fail_statement(sql *db, const PGresult *result) {
    postgres_connection *self = db->connection;
    const char *code = self->pq->resultErrorField(result, PG_DIAG_SQLSTATE);
    const char *cause = self->pq->resultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
    const char *severity = self->pq->resultErrorField(result, PG_DIAG_SEVERITY_NONLOCALIZED);
    if (!code || !cause) {
        lose_connection(db);
        return;
    }
    /* A pooler may report a lost server as a plain error, and a standby may be promoted. */
    db->broken |=
        starts_with(code, "08") || starts_with(code, "25006") || (severity && strcmp(severity, "ERROR") != 0);
    fail(db, db->broken ? STORE_UNAVAILABLE : status_of_code(code), cause);
}

/* ---- Talking to the server ---- */

static bool await_result(sql *db) {
    postgres_connection *self = db->connection;
    for (;;) {
        int unsent = self->pq->flush(self->handle);
        if (unsent == 0 && !self->pq->isBusy(self->handle))
            return true;
        struct pollfd server = {.fd = self->pq->socket(self->handle),
                                .events = POLLIN | (unsent ? POLLOUT : 0)};
        if (unsent >= 0 && server.fd >= 0 && poll(&server, 1, SILENCE_SECONDS * 1000) == 0) {
            sql_fail(db, STORE_UNAVAILABLE, "PostgreSQL: no answer for %d seconds", SILENCE_SECONDS);
        } else if (unsent >= 0 && self->pq->consumeInput(self->handle)) {
            db->pulse++;
            continue;
        }
        lose_connection(db);
        return false;
    }
}

static void finish(sql *db) {
    postgres_connection *self = db->connection;
    self->pq->clear(self->result);
    self->result = NULL;
    self->row = 0;
}

/* Takes one result, and keeps it as the current one. Returns false at the end of a statement's results. */
static bool receive(sql *db) {
    postgres_connection *self = db->connection;
    PGresult *result = !db->broken && await_result(db) ? self->pq->getResult(self->handle) : NULL;
    if (!result)
        return false;
    db->pulse++;
    ExecStatusType status = self->pq->resultStatus(result);
    if (status == PGRES_PIPELINE_SYNC) {
        self->unanswered--;
        self->pq->clear(result);
        return true;
    }
    finish(db);
    self->result = result;
    if (status != PGRES_COMMAND_OK && status != PGRES_TUPLES_OK)
        fail_statement(db, result);
    return true;
}

/* A sync point after every statement keeps the server's timer for idle transactions running. */
static void add_to_pipeline(sql *db, bool sent) {
    postgres_connection *self = db->connection;
    if (!sent || !self->pq->pipelineSync(self->handle))
        lose_connection(db);
    self->unanswered++;
}

static void drain_pipeline(sql *db) {
    postgres_connection *self = db->connection;
    for (int ends = 0; self->unanswered > 0 && !db->broken;) {
        ends = receive(db) ? 0 : ends + 1;
        if (ends > 1)
            lose_connection(db);
    }
}

static void script(sql *db, const char *text) {
    postgres_connection *self = db->connection;
    drain_pipeline(db);
    if (db->broken || !self->pq->exitPipelineMode(self->handle) || !self->pq->sendQuery(self->handle, text))
        lose_connection(db);
    while (receive(db))
        continue;
    if (!db->broken && !self->pq->enterPipelineMode(self->handle))
        lose_connection(db);
}

/* ---- Connecting ---- */

/* libpq's own complaints quote the URL. An @ or / left unescaped in a password makes part of it a host,
 * port or database name, which later errors would quote too. */
static bool url_is_sound(const libpq *pq, const char *url) {
    if (!starts_with(url, "postgresql://") && !starts_with(url, "postgres://"))
        return false;
    PQconninfoOption *options = pq->conninfoParse(url, NULL);
    bool sound = options != NULL;
    for (const PQconninfoOption *option = options; sound && option->keyword; option++) {
        bool quoted = strcmp(option->keyword, "host") == 0 || strcmp(option->keyword, "port") == 0 ||
                      strcmp(option->keyword, "dbname") == 0;
        sound = !(quoted && option->val && strchr(option->val, '@'));
    }
    pq->conninfoFree(options);
    return sound;
}

static void ignore_notice(void *context, const char *notice) {
    (void)context;
    (void)notice;
}

/* Only a refusal of the login is final. The codes are for a wrong user or password, no such database and no
 * right to connect; poolers have one code for everything, and write English. */
static bool login_was_refused(const postgres_connection *self) {
    static const char *const signs[] = {
        " 28P01: ", " 28000: ", " 3D000: ", " 42501: ", "authentication failed"};
    const char *message = self->pq->errorMessage(self->handle);
    for (size_t k = 0; k < sizeof signs / sizeof *signs; k++)
        if (strstr(message, signs[k]))
            return true;
    return self->pq->connectionNeedsPassword(self->handle);
}

static void open_connection(sql *db) {
    const libpq *pq = libpq_load();
    if (!pq)
        sql_fail(db, STORE_FAILED, "--database needs libpq.so.5, from the package libpq5");
    else if (!url_is_sound(pq, db->address))
        sql_fail(db, STORE_FAILED,
                 "--database is not a URL like postgresql://user:password@host:5432/name "
                 "(write @, / and %% in a password as %%40, %%2F and %%25)");
    postgres_connection *self = db->connection = sql_ok(db) ? sql_allocate(db, sizeof *self) : NULL;
    if (!self)
        return;
    /* The URL comes last, so that it overrides these. */
    const char *const keys[] = {"connect_timeout",      "tcp_user_timeout", "fallback_application_name",
                                "target_session_attrs", "dbname",           NULL};
    const char *const values[] = {"5", "10000", "proxilp", "read-write", db->address, NULL};
    self->pq = pq;
    self->handle = pq->connectdbParams(keys, values, 1);
    if (pq->status(self->handle) != CONNECTION_OK) {
        /* libpq shows the code of a failed connection only in a verbose message, which takes a second try. */
        pq->setErrorVerbosity(self->handle, PQERRORS_VERBOSE);
        pq->reset(self->handle);
    }
    if (pq->status(self->handle) != CONNECTION_OK || pq->setnonblocking(self->handle, 1) != 0) {
        fail(db, login_was_refused(self) ? STORE_FAILED : STORE_UNAVAILABLE, pq->errorMessage(self->handle));
        return;
    }
    pq->setNoticeProcessor(self->handle, ignore_notice, NULL);
    script(db, session_settings);
}

static void close_connection(sql *db) {
    postgres_connection *self = db->connection;
    finish(db);
    self->pq->finish(self->handle);
    free(self);
}

/* ---- Statements ---- */

static void prepare(sql *db, int statement, const char *text, const sql_value *values, int count) {
    postgres_connection *self = db->connection;
    Oid types[SQL_MAX_VALUES];
    for (int i = 0; i < count; i++)
        types[i] = values[i].type == SQL_INTEGER ? OID_INT8 : values[i].type == SQL_ID ? OID_TEXT : OID_BYTEA;
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "s%d", statement);
    bool writes = starts_with(text, "INSERT") || starts_with(text, "UPDATE") || starts_with(text, "DELETE");
    self->rowless[statement] = writes && !strstr(text, "RETURNING");
    add_to_pipeline(db, self->pq->sendPrepare(self->handle, name, text, count, types));
    drain_pipeline(db);
}

static bool run(sql *db, int statement, const sql_value *values, int count) {
    postgres_connection *self = db->connection;
    uint64_t integers[SQL_MAX_VALUES];
    const char *data[SQL_MAX_VALUES];
    int sizes[SQL_MAX_VALUES];
    int binary[SQL_MAX_VALUES];
    for (int i = 0; i < count; i++) {
        bool is_integer = values[i].type == SQL_INTEGER;
        integers[i] = htobe64((uint64_t)values[i].integer);
        data[i] = is_integer ? (const char *)&integers[i] : values[i].data;
        sizes[i] = (int)(is_integer ? sizeof integers[i] : values[i].size);
        binary[i] = 1;
    }
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "s%d", statement);
    add_to_pipeline(db, self->pq->sendQueryPrepared(self->handle, name, count, data, sizes, binary, 1));
    if (self->rowless[statement])
        return false;
    drain_pipeline(db);
    return sql_ok(db) && self->pq->ntuples(self->result) > 0;
}

static bool next(sql *db) {
    postgres_connection *self = db->connection;
    return ++self->row < self->pq->ntuples(self->result);
}

static const char *bytes(sql *db, int column, size_t *size) {
    postgres_connection *self = db->connection;
    *size = (size_t)self->pq->getlength(self->result, self->row, column);
    if (self->pq->getisnull(self->result, self->row, column))
        return NULL;
    return self->pq->getvalue(self->result, self->row, column);
}

static int64_t integer(sql *db, int column) {
    size_t size = 0;
    const char *data = bytes(db, column, &size);
    uint64_t value = 0;
    if (size == sizeof value)
        memcpy(&value, data, sizeof value);
    return (int64_t)be64toh(value);
}

/* ---- Transactions and the schema ---- */

static void begin(sql *db) {
    postgres_connection *self = db->connection;
    script(db, "BEGIN; SELECT (extract(epoch FROM clock_timestamp()) * 1000000)::bigint");
    if (sql_ok(db))
        db->now = strtoll(self->pq->getvalue(self->result, 0, 0), NULL, 10);
}

static void rollback(sql *db) {
    script(db, "ROLLBACK");
}

static int64_t version(sql *db) {
    sql_script(db, LOCK_MIGRATION);
    /* IF NOT EXISTS would need the right to create, even where an administrator has made the schema. */
    if (!sql_run(db, "SELECT 1 FROM pg_namespace WHERE nspname = 'proxilp'", NULL, 0))
        sql_script(db, "CREATE SCHEMA proxilp");
    if (!sql_run(db, "SELECT 1 FROM pg_tables WHERE schemaname = 'proxilp' AND tablename = 'version'", NULL,
                 0))
        sql_script(db, "CREATE TABLE proxilp.version (number BIGINT NOT NULL);"
                       "INSERT INTO proxilp.version VALUES (0)");
    return sql_run(db, "SELECT number FROM proxilp.version", NULL, 0) ? integer(db, 0) : 0;
}

static void set_version(sql *db, int number) {
    SQL(db, "UPDATE version SET number = $1", sql_integer(number));
}

/* ---- Between replicas ---- */

static void lock_submissions(sql *db) {
    sql_run(db, LOCK_SUBMISSIONS, NULL, 0);
}

static void announce(sql *db, const char *news) {
    SQL(db, "SELECT pg_notify('proxilp', $1)", sql_id(news));
}

static int start_listening(sql *db) {
    postgres_connection *self = db->connection;
    sql_script(db, "LISTEN proxilp");
    return self->pq->socket(self->handle);
}

static void hear(sql *db, sql_heard *heard, void *context) {
    postgres_connection *self = db->connection;
    if (!self->pq->consumeInput(self->handle))
        lose_connection(db);
    for (PGnotify *news; (news = self->pq->notifies(self->handle)); self->pq->freemem(news))
        if (news->be_pid != self->pq->backendPID(self->handle))
            heard(context, news->extra);
}

/* Strings are BYTEA because users' text need not be valid in the database's encoding. */
static const char *const dialect[][2] = {
    {"{string}", "BYTEA"},
    {"{bytes}", "BYTEA"},
    {"{integer}", "BIGINT"},
    {"{serial}", "BIGINT GENERATED BY DEFAULT AS IDENTITY"},
    {"{strict}", ""},
    {"{lock}", "FOR UPDATE"},
    {"{lock_or_skip}", "FOR UPDATE SKIP LOCKED"},
    {"{sqlite}", "/*"},
    {"{/sqlite}", "*/"},
    {"{postgres}", ""},
    {"{/postgres}", ""},
    {NULL, NULL},
};

const sql_driver sql_postgres = {
    .dialect = dialect,
    .connect = open_connection,
    .disconnect = close_connection,
    .prepare = prepare,
    .run = run,
    .next = next,
    .finish = finish,
    .integer = integer,
    .bytes = bytes,
    .script = script,
    .begin = begin,
    .rollback = rollback,
    .version = version,
    .set_version = set_version,
    .lock_submissions = lock_submissions,
    .announce = announce,
    .listen = start_listening,
    .hear = hear,
};
