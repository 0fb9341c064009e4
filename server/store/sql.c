#include "server/store/sql.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool sql_ok(const sql *db) {
    return db->status == STORE_OK;
}

void sql_clear(sql *db) {
    db->status = STORE_OK;
    db->message[0] = '\0';
}

void sql_fail(sql *db, store_status status, const char *format, ...) {
    if (!sql_ok(db))
        return;
    db->status = status;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(db->message, sizeof db->message, format, arguments);
    va_end(arguments);
}

void sql_fail_file(sql *db, const char *verb, const char *path) {
    bool full = errno == ENOSPC || errno == EDQUOT || errno == EFBIG;
    sql_fail(db, full ? STORE_DISK_FULL : STORE_FAILED, "cannot %s %s: %m", verb, path);
}

bool sql_connected(const sql *db) {
    return db->connection && !db->broken;
}

bool sql_connect(sql *db) {
    sql_clear(db);
    if (sql_connected(db))
        return true;
    sql_disconnect(db);
    db->driver->connect(db);
    if (!sql_ok(db))
        sql_disconnect(db);
    return sql_ok(db);
}

void sql_disconnect(sql *db) {
    if (db->connection)
        db->driver->disconnect(db);
    db->connection = NULL;
    db->broken = false;
    db->statement_count = 0;
}

bool sql_has_room(sql *db, size_t size, sql_reserve reserve) {
    return !sql_ok(db) || !db->driver->has_room || db->driver->has_room(db, size, reserve);
}

void sql_begin(sql *db) {
    if (sql_ok(db))
        db->driver->begin(db);
}

bool sql_commit(sql *db) {
    sql_run(db, "COMMIT", NULL, 0);
    sql_finish(db);
    if (!sql_ok(db) && sql_connected(db))
        db->driver->rollback(db);
    return sql_ok(db);
}

static char *translate(sql *db, const char *text) {
    char *translation = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&translation, &size);
    while (out && *text) {
        const char *const(*word)[2] = db->driver->dialect;
        while ((*word)[0] && strncmp(text, (*word)[0], strlen((*word)[0])) != 0)
            word++;
        if ((*word)[0]) {
            fputs((*word)[1], out);
            text += strlen((*word)[0]);
        } else {
            fputc(*text++, out);
        }
    }
    if (!out || fclose(out) != 0 || !translation)
        sql_fail(db, STORE_FAILED, "out of memory");
    return translation;
}

void sql_script(sql *db, const char *text) {
    sql_finish(db);
    char *translation = translate(db, text);
    if (sql_ok(db))
        db->driver->script(db, translation);
    free(translation);
}

static int find_statement(sql *db, const char *text, const sql_value *values, int count) {
    int statement = 0;
    while (statement < db->statement_count && db->statements[statement] != text)
        statement++;
    if (statement < db->statement_count)
        return statement;
    if (statement == SQL_MAX_STATEMENTS || count > SQL_MAX_VALUES)
        sql_fail(db, STORE_FAILED, "too many statements or values");
    char *translation = translate(db, text);
    if (sql_ok(db))
        db->driver->prepare(db, statement, translation, values, count);
    free(translation);
    if (sql_ok(db))
        db->statements[db->statement_count++] = text;
    return statement;
}

bool sql_run(sql *db, const char *text, const sql_value *values, int count) {
    if (!sql_ok(db))
        return false;
    sql_finish(db);
    int statement = find_statement(db, text, values, count);
    return sql_ok(db) && db->driver->run(db, statement, values, count);
}

bool sql_next(sql *db) {
    return sql_ok(db) && db->driver->next(db);
}

void sql_finish(sql *db) {
    if (db->connection)
        db->driver->finish(db);
}

sql_value sql_integer(int64_t integer) {
    return (sql_value){.type = SQL_INTEGER, .integer = integer};
}

sql_value sql_id(const char *id) {
    return (sql_value){.type = SQL_ID, .data = id, .size = strlen(id)};
}

sql_value sql_string(const char *string) {
    return (sql_value){.type = SQL_STRING, .data = string, .size = string ? strlen(string) : 0};
}

sql_value sql_bytes(const void *data, size_t size) {
    return (sql_value){.type = SQL_BYTES, .data = data, .size = size};
}

int64_t sql_get_integer(sql *db, int column) {
    return db->driver->integer(db, column);
}

const char *sql_get_bytes(sql *db, int column, size_t *size) {
    return db->driver->bytes(db, column, size);
}

char *sql_get_copy(sql *db, int column, size_t *size) {
    size_t length = 0;
    const char *data = sql_get_bytes(db, column, &length);
    char *copy = data ? sql_allocate(db, length + 1) : NULL;
    if (copy)
        memcpy(copy, data, length);
    if (size)
        *size = copy ? length : 0;
    return copy;
}

void *sql_allocate(sql *db, size_t size) {
    void *memory = calloc(1, size);
    if (!memory)
        sql_fail(db, STORE_FAILED, "out of memory");
    return memory;
}

char *sql_copy_string(sql *db, const char *string) {
    char *copy = string ? strdup(string) : NULL;
    if (string && !copy)
        sql_fail(db, STORE_FAILED, "out of memory");
    return copy;
}

void sql_random(sql *db, void *buffer, size_t size) {
    int error = uv_random(NULL, NULL, buffer, size, 0, NULL);
    if (error)
        sql_fail(db, STORE_FAILED, "cannot get random bytes: %s", uv_strerror(error));
}
