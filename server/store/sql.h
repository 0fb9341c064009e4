/* One connection to SQLite or PostgreSQL, used by one thread, so that the store's logic is written once.
 *
 * Failure is sticky: after it, statements do nothing and give no rows until sql_clear. Parameters are $1,
 * $2, ... and the few words on which the two differ are written in braces:
 *   {string} {bytes} {integer} {serial}   column types       {strict}   after CREATE TABLE
 *   {lock} {lock_or_skip}                 after SELECT
 *   {sqlite} ... {/sqlite}                for one alone      {postgres} ... {/postgres} */
#ifndef PROXILP_STORE_SQL_H
#define PROXILP_STORE_SQL_H

#include "server/store/store.h"

#include <stdatomic.h>

enum { SQL_MAX_STATEMENTS = 64, SQL_MAX_VALUES = 20 };

typedef struct sql sql;

/* A string may hold any bytes but NUL; an id holds ASCII. Null `data` is SQL's NULL. */
typedef struct {
    enum { SQL_INTEGER, SQL_ID, SQL_STRING, SQL_BYTES } type;
    int64_t integer;
    const char *data;
    size_t size;
} sql_value;

typedef enum { SQL_LEAVE_RESERVE, SQL_USE_RESERVE } sql_reserve;

typedef void sql_heard(void *context, const char *news);

typedef struct {
    const char *const (*dialect)[2];
    void (*connect)(sql *db);
    void (*disconnect)(sql *db);
    void (*prepare)(sql *db, int statement, const char *text, const sql_value *values, int count);
    bool (*run)(sql *db, int statement, const sql_value *values, int count);
    bool (*next)(sql *db);
    void (*finish)(sql *db);
    int64_t (*integer)(sql *db, int column);
    const char *(*bytes)(sql *db, int column, size_t *size);
    void (*script)(sql *db, const char *text);
    void (*begin)(sql *db);
    void (*rollback)(sql *db);
    /* Within a transaction: keeps other replicas from migrating, and gives 0 for an empty database. */
    int64_t (*version)(sql *db);
    void (*set_version)(sql *db, int version);
    /* These two are NULL if the disk is out of sight. */
    bool (*has_room)(sql *db, size_t size, sql_reserve reserve);
    int64_t (*tend_disk)(
        sql *db); /* restores the ballast, and gives the bytes that are free in the database */
    /* The rest is NULL unless replicas share the database. */
    void (*lock_submissions)(sql *db);
    void (*announce)(sql *db, const char *news);
    int (*listen)(sql *db); /* gives the descriptor on which news arrives */
    void (*hear)(sql *db, sql_heard *heard, void *context);
} sql_driver;

extern const sql_driver sql_sqlite, sql_postgres;

struct sql {
    const sql_driver *driver;
    const char *address; /* a file or a URL */
    void *connection;    /* the driver's; NULL while there is none */
    bool broken;         /* the connection is of no more use */
    store_status status;
    char message[STORE_MESSAGE_SIZE];
    int64_t now;       /* the database's clock at sql_begin, in microseconds */
    atomic_uint pulse; /* rises whenever a server is heard from */
    const char *statements[SQL_MAX_STATEMENTS];
    int statement_count;
};

/* Clears the failure, and connects unless there is a sound connection. */
bool sql_connect(sql *db);
void sql_disconnect(sql *db);
bool sql_connected(const sql *db);

bool sql_ok(const sql *db);
void sql_clear(sql *db);
void sql_fail(sql *db, store_status status, const char *format, ...) __attribute__((format(printf, 3, 4)));

bool sql_has_room(sql *db, size_t size, sql_reserve reserve);

void sql_begin(sql *db);
/* Commits, or rolls back after a failure. */
bool sql_commit(sql *db);

/* Runs several statements that have no parameters. */
void sql_script(sql *db, const char *text);

/* Runs a statement and says whether it gave a row. Statements are remembered by the address of `text`,
 * which must be a constant. A row is valid until the next call of sql_run, sql_next or sql_finish.
 * A write with no RETURNING may not have run yet, and may fail, until a later statement or the commit. */
bool sql_run(sql *db, const char *text, const sql_value *values, int count);
#define SQL(db, text, ...)                                                                                   \
    sql_run(db, text, (const sql_value[]){__VA_ARGS__},                                                      \
            sizeof((sql_value[]){__VA_ARGS__}) / sizeof(sql_value))
bool sql_next(sql *db);
void sql_finish(sql *db);

sql_value sql_integer(int64_t integer);
sql_value sql_id(const char *id);
sql_value sql_string(const char *string);
sql_value sql_bytes(const void *data, size_t size);

int64_t sql_get_integer(sql *db, int column);
const char *sql_get_bytes(sql *db, int column, size_t *size);
/* From malloc, with a NUL added; NULL for SQL's NULL. `size` may be NULL. */
char *sql_get_copy(sql *db, int column, size_t *size);

/* These fail the connection's current work when they cannot do theirs. */
void *sql_allocate(sql *db, size_t size);
char *sql_copy_string(sql *db, const char *string);
void sql_random(sql *db, void *buffer, size_t size);
void sql_fail_file(sql *db, const char *verb, const char *path);

#endif
