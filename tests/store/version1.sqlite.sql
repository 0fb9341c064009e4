-- A store of schema version 1, with a finished job and a running one. Every release must open it as it is.
PRAGMA user_version = 1;
CREATE TABLE jobs (
  number INTEGER PRIMARY KEY,
  id TEXT NOT NULL UNIQUE,
  owner TEXT NOT NULL,
  name TEXT,
  idempotency_key TEXT,
  fingerprint TEXT,
  priority INTEGER NOT NULL,
  created_at INTEGER NOT NULL,
  state INTEGER NOT NULL DEFAULT 0,
  attempt INTEGER NOT NULL DEFAULT 0,
  crashes INTEGER NOT NULL DEFAULT 0,
  cancel_requested INTEGER NOT NULL DEFAULT 0,
  started_at INTEGER NOT NULL DEFAULT 0,
  finished_at INTEGER NOT NULL DEFAULT 0,
  lease_until INTEGER NOT NULL DEFAULT 0,
  last_write INTEGER NOT NULL DEFAULT 0,
  last_event INTEGER NOT NULL DEFAULT 1,
  solution_event INTEGER NOT NULL DEFAULT 0,
  progress TEXT,
  result TEXT,
  error TEXT) STRICT;
CREATE INDEX jobs_by_owner ON jobs (owner, number);
CREATE INDEX jobs_by_state ON jobs (state, owner, number);
CREATE INDEX jobs_queued ON jobs (owner, priority DESC, number) WHERE state = 0;
CREATE INDEX jobs_finished ON jobs (finished_at) WHERE finished_at > 0;
CREATE UNIQUE INDEX jobs_by_key ON jobs (owner, idempotency_key) WHERE idempotency_key IS NOT NULL;
CREATE TABLE requests (
  job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
  options TEXT,
  payload INTEGER NOT NULL,
  body BLOB) STRICT;
CREATE TABLE events (
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
  id INTEGER NOT NULL,
  kind INTEGER NOT NULL,
  state INTEGER NOT NULL,
  attempt INTEGER NOT NULL,
  at INTEGER NOT NULL,
  data TEXT,
  payload INTEGER NOT NULL,
  solution BLOB,
  PRIMARY KEY (job, id)) STRICT;
CREATE TABLE payloads (
  id INTEGER PRIMARY KEY,
  job INTEGER REFERENCES jobs ON DELETE SET NULL,
  size INTEGER NOT NULL,
  touched_at INTEGER NOT NULL) STRICT;
CREATE INDEX payloads_by_job ON payloads (job);
CREATE TABLE chunks (
  payload INTEGER NOT NULL REFERENCES payloads ON DELETE CASCADE,
  start INTEGER NOT NULL,
  data BLOB NOT NULL,
  PRIMARY KEY (payload, start)) STRICT;
CREATE TABLE secret (bytes BLOB NOT NULL) STRICT;

INSERT INTO secret VALUES (CAST('0123456789abcdef0123456789abcdef' AS BLOB));
INSERT INTO jobs (id, owner, name, idempotency_key, fingerprint, priority, created_at, state, attempt, crashes,
                  started_at, finished_at, lease_until, last_write, last_event, solution_event, progress, result)
VALUES
  ('11111111111111111111111111111111', 'team', 'farm', 'key', 'digest', 5, 1000, 2, 1, 0,
   2000, 3000, 0, 9, 4, 3, 'closed', 'optimal'),
  ('22222222222222222222222222222222', 'team', NULL, NULL, NULL, 0, 4000, 1, 1, 1,
   5000, 0, 6000, 12, 3, 3, 'open', 'feasible');
INSERT INTO requests VALUES (1, NULL, 0, CAST('model' AS BLOB)), (2, 'gap=0.1', 77, NULL);
INSERT INTO payloads VALUES (77, 2, 10, 0);
INSERT INTO chunks VALUES (77, 0, CAST('two ' AS BLOB)), (77, 4, CAST('chunks' AS BLOB));
INSERT INTO events VALUES
  (1, 1, 0, 0, 0, 1000, NULL, 0, NULL),
  (1, 2, 0, 1, 1, 2000, NULL, 0, NULL),
  (1, 3, 2, 1, 1, 2500, 'better', 0, CAST('x=1' AS BLOB)),
  (1, 4, 3, 2, 1, 3000, NULL, 0, NULL),
  (2, 1, 0, 0, 0, 4000, NULL, 0, NULL),
  (2, 2, 0, 1, 1, 5000, NULL, 0, NULL),
  (2, 3, 2, 1, 1, 5500, 'better', 0, CAST('x=2' AS BLOB));
