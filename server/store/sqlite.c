/* The SQLite driver. Write-ahead logging lets reads run beside the one writer. */
#include "server/store/sql.h"

#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

enum { RESERVED_BYTES = 32 << 20, PAGE_BYTES = 4096, BUSY_MILLISECONDS = 5000 };

typedef struct {
    sqlite3 *handle;
    sqlite3_stmt *statements[SQL_MAX_STATEMENTS];
    sqlite3_stmt *current;
} sqlite_connection;

static void fail(sql *db, int code) {
    sqlite_connection *self = db->connection;
    /* SQLite does not keep errno for a failed commit, so a failed write stands for a quota. */
    int cause = sqlite3_system_errno(self->handle);
    bool quota = code == SQLITE_IOERR_WRITE && (cause == 0 || cause == EDQUOT || cause == EFBIG);
    if (code == SQLITE_FULL || code == SQLITE_IOERR_SHMSIZE || quota)
        sql_fail(db, STORE_DISK_FULL, "the database cannot grow");
    else
        sql_fail(db, (code & 0xff) == SQLITE_BUSY ? STORE_UNAVAILABLE : STORE_FAILED, "%s: %s", db->address,
                 sqlite3_errmsg(self->handle));
}

static void script(sql *db, const char *text) {
    sqlite_connection *self = db->connection;
    int code = sqlite3_exec(self->handle, text, NULL, NULL, NULL);
    if (code != SQLITE_OK)
        fail(db, code);
}

/* The space that new jobs must leave, for the log and for results. */
static int64_t reserve(const struct statvfs *disk) {
    int64_t quarter = (int64_t)(disk->f_blocks * disk->f_frsize / 4);
    return quarter > 0 && quarter < RESERVED_BYTES ? quarter : RESERVED_BYTES;
}

/* On a small disk, a log of the usual size would use up the reserve by itself. */
static void limit_log(sql *db) {
    struct statvfs disk;
    long long size = statvfs(db->address, &disk) == 0 ? reserve(&disk) : RESERVED_BYTES;
    char text[128];
    snprintf(text, sizeof text, "PRAGMA wal_autocheckpoint = %lld; PRAGMA journal_size_limit = %lld",
             size / 8 / PAGE_BYTES, size / 4);
    script(db, text);
}

/* A sync is dearer while the log grows, since the file's size must be synced too. SQLite ignores zeros
 * past the last frame, and appending can overwrite none. */
static void pad_log(sql *db) {
    static const char zeros[16 * PAGE_BYTES];
    sqlite_connection *self = db->connection;
    struct statvfs disk;
    if (statvfs(db->address, &disk) != 0 || disk.f_bavail * disk.f_frsize < 8 * (size_t)RESERVED_BYTES)
        return;
    script(db, "PRAGMA schema_version"); /* the first read makes the log */
    int log = open(sqlite3_filename_wal(sqlite3_db_filename(self->handle, "main")),
                   O_WRONLY | O_APPEND | O_CLOEXEC);
    if (log < 0)
        return;
    while (lseek(log, 0, SEEK_END) < RESERVED_BYTES / 8 && write(log, zeros, sizeof zeros) > 0)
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
    if (db->status == STORE_DISK_FULL)
        sqlite3_wal_checkpoint_v2(self->handle, NULL, SQLITE_CHECKPOINT_PASSIVE, NULL, NULL);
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

static bool has_room(sql *db, size_t size) {
    struct statvfs disk;
    if (statvfs(db->address, &disk) != 0 || disk.f_blocks == 0)
        return true;
    int64_t unused = (int64_t)(disk.f_bavail * disk.f_frsize);
    int64_t needed = (int64_t)size + reserve(&disk);
    struct stat file;
    if (unused > needed + RESERVED_BYTES || stat(db->address, &file) != 0)
        return true;
    /* Free pages add to the room, and pages that are still only in the log take from it. */
    int64_t pages = ask(db, "PRAGMA page_count") - ask(db, "PRAGMA freelist_count");
    return unused + file.st_size - pages * ask(db, "PRAGMA page_size") >= needed;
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
};
