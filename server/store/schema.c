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

    /* The sum of a state's rows in `job_counts` is the number of its jobs. In PostgreSQL each connection has
     * rows of its own, so that replicas do not wait for each other's commits. */
    "ALTER TABLE jobs ADD COLUMN interruptions {integer} NOT NULL DEFAULT 0;"

    "CREATE TABLE job_counts ("
    "  shard {integer} NOT NULL,"
    "  state {integer} NOT NULL,"
    "  jobs {integer} NOT NULL,"
    "  PRIMARY KEY (shard, state)) {strict};"
    "INSERT INTO job_counts SELECT 0, state, count(*) FROM jobs GROUP BY state;"

    "{sqlite}"
    "INSERT OR IGNORE INTO job_counts VALUES (0, 0, 0), (0, 1, 0), (0, 2, 0), (0, 3, 0), (0, 4, 0);"
    "CREATE TRIGGER count_added AFTER INSERT ON jobs BEGIN"
    "  UPDATE job_counts SET jobs = jobs + 1 WHERE state = new.state; END;"
    "CREATE TRIGGER count_removed AFTER DELETE ON jobs BEGIN"
    "  UPDATE job_counts SET jobs = jobs - 1 WHERE state = old.state; END;"
    "CREATE TRIGGER count_moved AFTER UPDATE OF state ON jobs WHEN old.state <> new.state BEGIN"
    "  UPDATE job_counts SET jobs = jobs + (state = new.state) - (state = old.state); END;"
    "{/sqlite}"

    "{postgres}"
    "CREATE FUNCTION count_job() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN"
    "  INSERT INTO proxilp.job_counts AS c"
    "  SELECT pg_backend_pid(), state, jobs FROM (VALUES (old.state, -1), (new.state, 1)) AS v (state, jobs)"
    "  WHERE state IS NOT NULL ON CONFLICT (shard, state) DO UPDATE SET jobs = c.jobs + excluded.jobs;"
    "  RETURN NULL; END';"
    "CREATE TRIGGER count_added_or_removed AFTER INSERT OR DELETE ON jobs"
    "  FOR EACH ROW EXECUTE FUNCTION count_job();"
    "CREATE TRIGGER count_moved AFTER UPDATE OF state ON jobs"
    "  FOR EACH ROW WHEN (old.state <> new.state) EXECUTE FUNCTION count_job();"
    "{/postgres}",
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
