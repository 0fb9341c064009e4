#include "server/store/payload.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { CHUNK_SIZE = 512 * 1024, STAGED_CHUNKS = 4, SWEPT_CHUNKS = 16 };

/* A writer gives up a payload that it has not touched for this long; anyone may sweep it after twice that. */
static const int64_t stale_microseconds = INT64_C(300) * 1000000;

static bool read_at(const char *path, char *buffer, size_t size, size_t start) {
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    size_t done = 0;
    for (ssize_t count = 1; done < size && count > 0; done += count > 0 ? (size_t)count : 0) {
        errno = ENODATA;
        count = pread(file, buffer + done, size - done, (off_t)(start + done));
    }
    int cause = errno;
    close(file);
    errno = cause;
    return done == size;
}

bool payload_measure(task *task) {
    blob *bytes = &task->bytes;
    if (!bytes->path || bytes->data)
        return true;
    struct stat file;
    if (stat(bytes->path, &file) == 0) {
        bytes->size = (size_t)file.st_size;
        if (bytes->size > BLOB_INLINE_SIZE)
            return true;
        bytes->data = malloc(bytes->size + 1);
        if (bytes->data && read_at(bytes->path, bytes->data, bytes->size, 0))
            return true;
    }
    char message[STORE_MESSAGE_SIZE];
    snprintf(message, sizeof message, "cannot read %s: %m", bytes->path);
    task_fail(task, STORE_FAILED, message);
    return false;
}

bool payload_unstaged(const task *task) {
    return task->bytes.size > BLOB_INLINE_SIZE && task->staged < task->bytes.size;
}

static void start_payload(sql *db, task *task) {
    if (db->driver->has_room && sql_ok(db) && !db->driver->has_room(db, task->bytes.size))
        sql_fail(db, STORE_DISK_FULL, "there is no room for %zu bytes", task->bytes.size);
    uint64_t id = 0;
    sql_random(db, &id, sizeof id);
    task->payload = (int64_t)(id >> 1 | 1);
    task->staged = 0;
    SQL(db, "INSERT INTO payloads (id, size, touched_at) VALUES ($1, $2, $3)", sql_integer(task->payload),
        sql_integer((int64_t)task->bytes.size), sql_integer(db->now));
}

static bool touch_payload(sql *db, const task *task) {
    return SQL(db, "UPDATE payloads SET touched_at = $2 WHERE id = $1 AND touched_at > $3 RETURNING id",
               sql_integer(task->payload), sql_integer(db->now), sql_integer(db->now - stale_microseconds));
}

bool payload_stage(sql *db, task *task) {
    const blob *bytes = &task->bytes;
    char *buffer = bytes->data ? NULL : sql_allocate(db, CHUNK_SIZE);
    sql_begin(db);
    if (!touch_payload(db, task) && sql_ok(db))
        start_payload(db, task);
    size_t start = task->staged;
    for (int i = 0; i < STAGED_CHUNKS && start < bytes->size && sql_ok(db); i++) {
        size_t size = bytes->size - start < CHUNK_SIZE ? bytes->size - start : CHUNK_SIZE;
        if (buffer && !read_at(bytes->path, buffer, size, start))
            sql_fail_file(db, "read", bytes->path);
        /* The chunk is there already if the answer to the last commit was lost. */
        SQL(db, "INSERT INTO chunks (payload, start, data) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
            sql_integer(task->payload), sql_integer((int64_t)start),
            sql_bytes(buffer ? buffer : bytes->data + start, size));
        start += size;
    }
    if (sql_commit(db))
        task->staged = start;
    free(buffer);
    return sql_ok(db);
}

sql_value payload_inline(const task *task) {
    return task->payload ? sql_bytes(NULL, 0) : sql_bytes(task->bytes.data, task->bytes.size);
}

void payload_attach(sql *db, task *task, int64_t job) {
    if (!task->payload)
        return;
    if (!touch_payload(db, task) && sql_ok(db)) {
        task->staged = 0;
        sql_fail(db, STORE_UNAVAILABLE, "storing took too long");
    }
    /* With no time on it, the payload is rubbish as soon as its job goes. */
    SQL(db, "UPDATE payloads SET job = $2, touched_at = 0 WHERE id = $1", sql_integer(task->payload),
        sql_integer(job));
}

void payload_abandon(sql *db, const task *task) {
    if (task->payload)
        SQL(db, "UPDATE payloads SET touched_at = 0 WHERE id = $1", sql_integer(task->payload));
}

bool payload_sweep(sql *db) {
    if (!SQL(db, "SELECT id FROM payloads WHERE job IS NULL AND touched_at < $1 LIMIT 1 {lock_or_skip}",
             sql_integer(db->now - 2 * stale_microseconds)))
        return false;
    sql_value id = sql_integer(sql_get_integer(db, 0));
    if (!SQL(db,
             "DELETE FROM chunks WHERE payload = $1 AND start IN"
             " (SELECT start FROM chunks WHERE payload = $1 LIMIT $2) RETURNING start",
             id, sql_integer(SWEPT_CHUNKS)))
        SQL(db, "DELETE FROM payloads WHERE id = $1", id);
    return true;
}

void payload_read(sql *db, int column, task *task, blob *into) {
    int64_t payload = sql_get_integer(db, column);
    if (payload)
        task->fetches[task->fetch_count++] = (task_fetch){payload, into};
    else
        into->data = sql_get_copy(db, column + 1, &into->size);
}

static void copy_chunks(sql *db, int64_t payload, FILE *file, blob *into) {
    bool found = SQL(db, "SELECT size FROM payloads WHERE id = $1", sql_integer(payload));
    size_t total = found ? (size_t)sql_get_integer(db, 0) : 0;
    while (found && into->size < total) {
        found = SQL(db, "SELECT data FROM chunks WHERE payload = $1 AND start = $2", sql_integer(payload),
                    sql_integer((int64_t)into->size));
        size_t size = 0;
        const char *data = found ? sql_get_bytes(db, 0, &size) : "";
        if (fwrite(data, 1, size, file) != size)
            sql_fail_file(db, "write", into->path);
        into->size += size;
    }
    if (!found)
        sql_fail(db, STORE_NOT_FOUND, "the job was deleted");
}

static void fetch(sql *db, int64_t payload, const char *spool, blob *into) {
    blob_release(into);
    char *path = NULL;
    if (asprintf(&path, "%s/stored-XXXXXX", spool) < 0) {
        sql_fail(db, STORE_FAILED, "out of memory");
        return;
    }
    into->path = path;
    int descriptor = mkostemp(path, O_CLOEXEC);
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "w");
    if (!file) {
        sql_fail_file(db, "create", path);
        if (descriptor >= 0)
            close(descriptor);
        return;
    }
    copy_chunks(db, payload, file, into);
    if (fclose(file) != 0)
        sql_fail_file(db, "write", path);
}

void payload_fetch(sql *db, task *task, const char *spool) {
    for (int i = 0; i < task->fetch_count && sql_ok(db); i++)
        fetch(db, task->fetches[i].payload, spool, task->fetches[i].into);
}
