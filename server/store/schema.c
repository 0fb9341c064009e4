#include "server/store/schema.h"

#include <inttypes.h>

/* States and kinds of event are the numbers of store.h. Times are microseconds, and 0 when not reached.
 * Bytes lie in their row when small, and otherwise in the chunks of a payload. A payload with no job is
 * being written, or is rubbish once `touched_at` is old. */
const char *const schema_steps[] = {
    "CREATE TABLE jobs ("
    "  number {serial} PRIMARY KEY,"
    "  id TEXT NOT NULL UNIQUE,"
    "  owner {string} NOT NULL,"
    "  name {string},"
    "  idempotency_key {string},"
    "  fingerprint {string},"
    "  priority {integer} NOT NULL,"
    "  created_at {integer} NOT NULL,"
    "  state {integer} NOT NULL DEFAULT 0,"
    "  attempt {integer} NOT NULL DEFAULT 0,"
    "  crashes {integer} NOT NULL DEFAULT 0,"
    "  cancel_requested {integer} NOT NULL DEFAULT 0,"
    "  started_at {integer} NOT NULL DEFAULT 0,"
    "  finished_at {integer} NOT NULL DEFAULT 0,"
    "  lease_until {integer} NOT NULL DEFAULT 0,"
    "  last_write {integer} NOT NULL DEFAULT 0,"
    "  last_event {integer} NOT NULL DEFAULT 1,"
    "  solution_event {integer} NOT NULL DEFAULT 0,"
    "  progress {string},"
    "  result {string},"
    "  error {string}) {strict};"
    "CREATE INDEX jobs_by_owner ON jobs (owner, number);"
    "CREATE INDEX jobs_by_state ON jobs (state, owner, number);"
    "CREATE INDEX jobs_queued ON jobs (owner, priority DESC, number) WHERE state = 0;"
    "CREATE INDEX jobs_finished ON jobs (finished_at) WHERE finished_at > 0;"
    "CREATE UNIQUE INDEX jobs_by_key ON jobs (owner, idempotency_key) WHERE idempotency_key IS NOT NULL;"

    "CREATE TABLE requests ("
    "  job {integer} PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,"
    "  options {string},"
    "  payload {integer} NOT NULL,"
    "  body {bytes}) {strict};"

    "CREATE TABLE events ("
    "  job {integer} NOT NULL REFERENCES jobs ON DELETE CASCADE,"
    "  id {integer} NOT NULL,"
    "  kind {integer} NOT NULL,"
    "  state {integer} NOT NULL,"
    "  attempt {integer} NOT NULL,"
    "  at {integer} NOT NULL,"
    "  data {string},"
    "  payload {integer} NOT NULL,"
    "  solution {bytes},"
    "  PRIMARY KEY (job, id)) {strict};"

    "CREATE TABLE payloads ("
    "  id {integer} PRIMARY KEY,"
    "  job {integer} REFERENCES jobs ON DELETE SET NULL,"
    "  size {integer} NOT NULL,"
    "  touched_at {integer} NOT NULL) {strict};"
    "CREATE INDEX payloads_by_job ON payloads (job);"

    "CREATE TABLE chunks ("
    "  payload {integer} NOT NULL REFERENCES payloads ON DELETE CASCADE,"
    "  start {integer} NOT NULL,"
    "  data {bytes} NOT NULL,"
    "  PRIMARY KEY (payload, start)) {strict};"

    "CREATE TABLE secret (bytes {bytes} NOT NULL) {strict};",
};

const int schema_version = sizeof schema_steps / sizeof schema_steps[0];

bool schema_migrate(sql *db, const char *const *steps, int version) {
    sql_begin(db);
    int64_t found = sql_ok(db) ? db->driver->version(db) : 0;
    if (found > version || found < 0)
        sql_fail(db, STORE_FAILED,
                 "%s has schema version %" PRId64 ", from a newer proxilp: this one reads up to version %d",
                 db->driver == &sql_sqlite ? db->address : "the PostgreSQL database", found, version);
    for (int64_t step = found; sql_ok(db) && step < version; step++)
        sql_script(db, steps[step]);
    if (sql_ok(db) && found < version)
        db->driver->set_version(db, version);
    return sql_commit(db);
}
