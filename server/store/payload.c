#include "server/store/payload.h"

#include "server/base/disk.h"
#include "server/base/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { CHUNK_SIZE = 512 * 1024, STAGED_CHUNKS = 4 };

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

void payload_unspool(task *task) {
    blob *bytes = &task->bytes;
    if (bytes->data || !bytes->path || bytes->size > BLOB_MOST_IN_MEMORY)
        return;
    blob loaded = {.data = malloc(bytes->size), .size = bytes->size};
    if (loaded.data && read_at(bytes->path, loaded.data, loaded.size, 0)) {
        blob_release(bytes);
        *bytes = blob_take(&loaded);
    }
    blob_release(&loaded);
}

bool payload_unstaged(const task *task) {
    return task->bytes.size > BLOB_INLINE_SIZE && task->staged < task->bytes.size;
}

static void start_payload(sql *db, task *task) {
    uint64_t id = 0;
    sql_random(db, &id, sizeof id);
    task->payload = (int64_t)(id >> 1 | 1);
    task->staged = 0;
    SQL(db, "INSERT INTO payloads (id, size, touched_at) VALUES ($1, $2, $3)", sql_integer(task->payload),
        sql_integer((int64_t)task->bytes.size), sql_integer(db->now));
}

static bool touch_payload(sql *db, const task *task) {
    return SQL(db, "UPDATE payloads SET touched_at = $2 WHERE id = $1 AND touched_at > $3 RETURNING id",
               sql_integer(task->payload), sql_integer(db->now),
               sql_integer(db->now - PAYLOAD_STALE_MICROSECONDS));
}

bool payload_stage(sql *db, task *task) {
    const blob *bytes = &task->bytes;
    char *buffer = bytes->data ? NULL : sql_allocate(db, CHUNK_SIZE);
    sql_begin(db);
    if (!touch_payload(db, task) && sql_ok(db))
        start_payload(db, task);
    size_t start = task->staged;
    /* Once begun, a model may finish in the reserve, as the log's growth would otherwise refuse it midway. */
    bool is_new_model = task->kind == TASK_SUBMIT && start == 0;
    if (!sql_has_room(db, bytes->size - start, is_new_model ? SQL_LEAVE_RESERVE : SQL_USE_RESERVE))
        sql_fail(db, STORE_DISK_FULL, "there is no room for %zu bytes", bytes->size);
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

void payload_read(sql *db, int column, task *task, blob *into) {
    int64_t payload = sql_get_integer(db, column);
    if (payload)
        task->fetches[task->fetch_count++] = (task_fetch){payload, into};
    else
        into->data = sql_get_copy(db, column + 1, &into->size);
}

static size_t stored_size(sql *db, int64_t payload) {
    if (SQL(db, "SELECT size FROM payloads WHERE id = $1", sql_integer(payload)))
        return (size_t)sql_get_integer(db, 0);
    sql_fail(db, STORE_NOT_FOUND, "its bytes are no longer in the store");
    return 0;
}

void payload_refer(sql *db, task *task) {
    for (const task_fetch *fetch = task->fetches; fetch < task->fetches + task->fetch_count; fetch++)
        *fetch->into = (blob){.stored = fetch->payload, .size = stored_size(db, fetch->payload)};
}

/* Valid until the next statement. */
static const char *find_piece(sql *db, int64_t payload, size_t offset, size_t most, size_t *size) {
    *size = 0;
    const char *data = NULL;
    if (SQL(db,
            "SELECT substr(data, CAST($2 - start + 1 AS INTEGER), CAST($3 AS INTEGER)) FROM chunks WHERE "
            "payload = $1"
            " AND start = (SELECT max(start) FROM chunks WHERE payload = $1 AND start <= $2)",
            sql_integer(payload), sql_integer((int64_t)offset), sql_integer((int64_t)most)))
        data = sql_get_bytes(db, 0, size);
    if (*size == 0)
        sql_fail(db, STORE_NOT_FOUND, "its bytes are no longer in the store");
    return sql_ok(db) ? data : NULL;
}

void payload_read_piece(sql *db, int64_t payload, size_t offset, blob *into) {
    size_t size;
    if (find_piece(db, payload, offset, BLOB_INLINE_SIZE, &size))
        into->data = sql_get_copy(db, 0, &into->size);
}

static void copy_pieces(sql *db, int64_t payload, size_t total, blob *into) {
    while (into->size < total && sql_ok(db)) {
        size_t left = total - into->size, size;
        const char *piece = find_piece(db, payload, into->size, left < CHUNK_SIZE ? left : CHUNK_SIZE, &size);
        if (!piece)
            return;
        if (into->data)
            memcpy(into->data + into->size, piece, size);
        else if ((errno = spool_append_now(into->path, piece, size)) != 0)
            sql_fail_file(db, "write", into->path);
        into->size += size;
    }
}

static void fetch_to_file(sql *db, int64_t payload, size_t size, const char *spool, blob *into) {
    char *path = NULL;
    if (asprintf(&path, "%s/stored-XXXXXX", spool) < 0) {
        sql_fail(db, STORE_FAILED, "out of memory");
        return;
    }
    into->path = path;
    int descriptor = mkostemp(path, O_CLOEXEC);
    if (descriptor < 0)
        sql_fail_file(db, "create", path);
    else
        close(descriptor);
    copy_pieces(db, payload, size, into);
}

static void fetch(sql *db, int64_t payload, const char *spool, blob *into) {
    blob_release(into);
    size_t size = stored_size(db, payload);
    if (!sql_ok(db))
        return;
    disk_room disk = disk_measure(spool);
    if ((int64_t)size <= disk.unused - disk.reserve)
        fetch_to_file(db, payload, size, spool, into);
    else
        sql_fail(db, STORE_DISK_FULL, "there is no room for a working copy of %zu bytes", size);
    if (db->status != STORE_DISK_FULL || size > BLOB_MOST_IN_MEMORY)
        return;
    sql_clear(db);
    blob_release(into);
    into->data = sql_allocate(db, size + 1);
    copy_pieces(db, payload, size, into);
}

void payload_fetch(sql *db, task *task, const char *spool) {
    for (int i = 0; i < task->fetch_count && sql_ok(db); i++)
        fetch(db, task->fetches[i].payload, spool, task->fetches[i].into);
}
