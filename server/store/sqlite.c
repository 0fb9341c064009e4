/* The SQLite driver. Write-ahead logging lets reads run beside the one writer. */
#include "server/base/disk.h"
#include "server/store/sql.h"

#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { PAGE_BYTES = 4096, ROW_BYTES = 8 * PAGE_BYTES, AMPLE_BYTES = 256 << 20, BUSY_MILLISECONDS = 5000 };

typedef struct {
    sqlite3 *handle;
    sqlite3_stmt *statements[SQL_MAX_STATEMENTS];
    sqlite3_stmt *current;
    bool ran_out; /* of disk, since the last rollback */
} sqlite_connection;

static void fail(sql *db, int code) {
    sqlite_connection *self = db->connection;
    /* SQLite does not keep errno for a failed commit, so a failed write stands for a quota. */
    int cause = sqlite3_system_errno(self->handle);
    bool quota = code == SQLITE_IOERR_WRITE && (cause == 0 || cause == EDQUOT || cause == EFBIG);
    if (code == SQLITE_FULL || code == SQLITE_IOERR_SHMSIZE || quota) {
        self->ran_out = true;
        sql_fail(db, STORE_DISK_FULL, "the database cannot grow");
        return;
    }
    store_status status = STORE_FAILED;
    if ((code & 0xff) == SQLITE_BUSY)
        status = STORE_UNAVAILABLE;
    else if ((code & 0xff) == SQLITE_CORRUPT)
        status = STORE_DAMAGED;
    sql_fail(db, status, "%s: %s", db->address, sqlite3_errmsg(self->handle));
}

static void script(sql *db, const char *text) {
    sqlite_connection *self = db->connection;
    int code = sqlite3_exec(self->handle, text, NULL, NULL, NULL);
    if (code != SQLITE_OK)
        fail(db, code);
}

/* The ballast must make room for all that is in the log, or no checkpoint could empty it. */
static void limit_log(sql *db) {
    long long ballast = disk_measure(db->address).ballast;
    char text[128];
    snprintf(text, sizeof text, "PRAGMA wal_autocheckpoint = %lld; PRAGMA journal_size_limit = %lld",
             ballast / 2 / PAGE_BYTES, ballast);
    script(db, text);
}

/* A sync is dearer while the log grows, since the file's size must be synced too. SQLite ignores zeros
 * past the last frame, and appending can overwrite none. */
static void pad_log(sql *db) {
    static const char zeros[16 * PAGE_BYTES];
    sqlite_connection *self = db->connection;
    disk_room disk = disk_measure(db->address);
    if (disk.unused < AMPLE_BYTES)
        return;
    script(db, "PRAGMA schema_version"); /* the first read makes the log */
    int log = open(sqlite3_filename_wal(sqlite3_db_filename(self->handle, "main")),
                   O_WRONLY | O_APPEND | O_CLOEXEC);
    if (log < 0)
        return;
    while (lseek(log, 0, SEEK_END) < disk.ballast / 2 && write(log, zeros, sizeof zeros) > 0)
        ;
    close(log);
}

static void open_file(sql *db) {
    sqlite_connection *self = db->connection = sql_allocate(db, sizeof *self);
    if (!self)
        return;
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_EXRESCODE;
    int code = sqlite3_open_v2(db->address, &self->handle, flags, NULL);
    if (code != SQLITE_OK) {
        fail(db, code);
        return;
    }
    sqlite3_busy_timeout(self->handle, BUSY_MILLISECONDS);
    /* Debian's secure_delete would write a deleted model once more, as zeros, even to a full disk. */
    script(db, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;"
               "PRAGMA secure_delete = FAST; PRAGMA temp_store = MEMORY");
    limit_log(db);
    pad_log(db);
}

static void close_file(sql *db) {
    sqlite_connection *self = db->connection;
    for (int i = 0; i < db->statement_count; i++)
        sqlite3_finalize(self->statements[i]);
    sqlite3_close(self->handle);
    free(self);
}

static void prepare(sql *db, int statement, const char *text, const sql_value *values, int count) {
    (void)values;
    (void)count;
    sqlite_connection *self = db->connection;
    int code = sqlite3_prepare_v3(self->handle, text, -1, SQLITE_PREPARE_PERSISTENT,
                                  &self->statements[statement], NULL);
    if (code != SQLITE_OK)
        fail(db, code);
}

static int bind_value(sqlite3_stmt *statement, int index, const sql_value *value) {
    switch (value->type) {
    case SQL_INTEGER:
        return sqlite3_bind_int64(statement, index, value->integer);
    case SQL_BYTES:
        return sqlite3_bind_blob64(statement, index, value->data, value->size, SQLITE_STATIC);
    default:
        return sqlite3_bind_text64(statement, index, value->data, value->size, SQLITE_STATIC, SQLITE_UTF8);
    }
}

static bool next(sql *db) {
    sqlite_connection *self = db->connection;
    int code = sqlite3_step(self->current);
    if (code != SQLITE_ROW && code != SQLITE_DONE)
        fail(db, code);
    return code == SQLITE_ROW;
}

static bool run(sql *db, int statement, const sql_value *values, int count) {
    sqlite_connection *self = db->connection;
    self->current = self->statements[statement];
    for (int i = 0; i < count; i++) {
        int code = bind_value(self->current, i + 1, &values[i]);
        if (code != SQLITE_OK) {
            fail(db, code);
            return false;
        }
    }
    return next(db);
}

static void finish(sql *db) {
    sqlite_connection *self = db->connection;
    sqlite3_reset(self->current);
    self->current = NULL;
}

static int64_t integer(sql *db, int column) {
    sqlite_connection *self = db->connection;
    return sqlite3_column_int64(self->current, column);
}

static const char *bytes(sql *db, int column, size_t *size) {
    sqlite_connection *self = db->connection;
    *size = 0;
    if (sqlite3_column_type(self->current, column) == SQLITE_NULL)
        return NULL;
    const char *data = sqlite3_column_blob(self->current, column);
    if (!data && sqlite3_errcode(self->handle) == SQLITE_NOMEM)
        fail(db, SQLITE_NOMEM);
    if (!data)
        return "";
    *size = (size_t)sqlite3_column_bytes(self->current, column);
    return data;
}

static void begin(sql *db) {
    sql_run(db, "BEGIN IMMEDIATE", NULL, 0);
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    db->now = now.tv_sec * INT64_C(1000000) + now.tv_nsec / 1000;
}

static void rollback(sql *db) {
    sqlite_connection *self = db->connection;
    if (!sqlite3_get_autocommit(self->handle))
        sqlite3_exec(self->handle, "ROLLBACK", NULL, NULL, NULL);
    /* A checkpoint lets the next commit write over the log, which needs no new space. */
    if (self->ran_out) {
        ballast_drop(db->address);
        sqlite3_wal_checkpoint_v2(self->handle, NULL, SQLITE_CHECKPOINT_RESTART, NULL, NULL);
        ballast_restore(db->address); /* before whatever filled the disk takes the rest */
    }
    self->ran_out = false;
}

static int64_t ask(sql *db, const char *pragma) {
    return sql_run(db, pragma, NULL, 0) ? integer(db, 0) : 0;
}

static int64_t version(sql *db) {
    return ask(db, "PRAGMA user_version");
}

static void set_version(sql *db, int number) {
    char text[64];
    snprintf(text, sizeof text, "PRAGMA user_version = %d", number);
    sql_script(db, text);
}

static bool has_room(sql *db, size_t size, sql_reserve reserve) {
    disk_room disk = disk_measure(db->address);
    int64_t needed =
        (int64_t)size + ROW_BYTES + disk.ballast + (reserve == SQL_LEAVE_RESERVE ? disk.reserve : 0);
    struct stat file;
    if ((disk.unused > needed + AMPLE_BYTES && disk.largest_file == DISK_UNLIMITED) ||
        stat(db->address, &file) != 0)
        return true;
    /* Free pages add to the room, and pages that are still only in the log take from it. */
    int64_t pages = ask(db, "PRAGMA page_count") - ask(db, "PRAGMA freelist_count");
    int64_t used = pages * ask(db, "PRAGMA page_size");
    sql_finish(db);
    return used + needed <= disk.unused + ballast_size(db->address) + file.st_size &&
           used + needed <= disk.largest_file;
}

static int64_t tend_disk(sql *db) {
    ballast_restore(db->address);
    int64_t pages = ask(db, "PRAGMA freelist_count");
    int64_t size = ask(db, "PRAGMA page_size");
    sql_finish(db);
    return pages * size;
}

static const char *const dialect[][2] = {
    {"$", "?"},
    {"{string}", "TEXT"},
    {"{bytes}", "BLOB"},
    {"{integer}", "INTEGER"},
    {"{serial}", "INTEGER"},
    {"{strict}", "STRICT"},
    {"{lock}", ""},
    {"{lock_or_skip}", ""},
    {"{sqlite}", ""},
    {"{/sqlite}", ""},
    {"{postgres}", "/*"},
    {"{/postgres}", "*/"},
    {NULL, NULL},
};

const sql_driver sql_sqlite = {
    .dialect = dialect,
    .connect = open_file,
    .disconnect = close_file,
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
    .has_room = has_room,
    .tend_disk = tend_disk,
};
