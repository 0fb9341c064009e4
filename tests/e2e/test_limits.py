"""Each limit, just under and just over. Every daemon here has a cap on the memory and time of its jobs."""

import gzip
import json
import select
import socket
import time

from harness import (
    TWO_BLOCKS,
    TWO_BLOCKS_OPTIMUM,
    DaemonTest,
    endless_model,
    eventually,
    multipart,
    read_reply,
)
from test_jobs import CORE, TIME, wide_model

TEXT = json.dumps(TWO_BLOCKS).encode()


def dense(rows, columns, nonzeros=0):
    cells = [divmod(k, columns) for k in range(nonzeros)]
    matrix = {"row": [i for i, _ in cells], "col": [j for _, j in cells], "val": [1] * nonzeros}
    return {"c": [1] * columns, "A": matrix, "b": [0] * rows}


def independent_values(*counts):
    """SMPS files with as many scenarios as the product of the counts."""
    places = [b"rhs need", b"buy cost", b"buy need", b"build need"]
    lines = [
        b" %s %d two %.17g\n" % (place, value + 1, 1 / count)
        for place, count in zip(places, counts)
        for value in range(count)
    ]
    stoch = b"STOCH tiny\nINDEP DISCRETE\n" + b"".join(lines) + b"ENDATA\n"
    return multipart({"a.cor": CORE, "a.tim": TIME, "a.sto": stoch})


class LimitTest(DaemonTest):
    def limited(self, *flags):
        return self.serve("--workers", "1", "--max-job-memory", "1G", "--max-job-time", "100", *flags)

    def socket(self, daemon, opening=b""):
        connection = daemon.socket()
        self.addCleanup(connection.close)
        connection.sendall(opening)
        return connection


class Sizes(LimitTest):
    def test_body(self):
        for limit in (1000, 600_000):
            daemon = self.limited("--max-body", str(limit))
            for wrap in (bytes, lambda body: iter([body])):
                self.assertEqual(daemon.solve(wrap(TEXT.ljust(limit)))["result"]["objective"], 13)
                self.assertEqual(
                    daemon.post("/solve", wrap(TEXT.ljust(limit + 1))).problem, (413, "body_too_large")
                )

    def test_a_refusal_reaches_a_client_that_is_still_sending_or_has_sent_nothing(self):
        daemon = self.limited("--max-body", "1K")
        self.assertEqual(daemon.post("/solve", bytes(20_000_000)).problem, (413, "body_too_large"))
        self.assertEqual(daemon.post("/solve", iter([bytes(100_000)] * 200)).problem, (413, "body_too_large"))
        declared = self.socket(
            daemon, b"POST /solve HTTP/1.1\r\nHost: a\r\nContent-Length: 9000000000000\r\n\r\n"
        )
        self.assertEqual(read_reply(declared).problem, (413, "body_too_large"))

    def test_a_long_query_is_answered_or_refused_but_never_carried_out_in_silence(self):
        daemon = self.limited("--workers", "0")
        sizes = [*range(31800, 33000, 100), 48000, 50000, *range(64000, 65100, 100)]
        replies = [daemon.post(f"/solve?wait=0.{'0' * size}", TWO_BLOCKS) for size in sizes]
        expected = [(202, None) if size <= 48000 else (414, "query_too_long") for size in sizes]
        self.assertEqual([reply.problem for reply in replies], expected)
        self.assertEqual(len(daemon.get("/jobs").json["jobs"]), expected.count((202, None)))

    def test_models(self):
        limits = {"text": 5000, "rows": 30, "columns": 40, "nonzeros": 100, "scenarios": 6}
        daemon = self.limited(*[f"--max-{name}={value}" for name, value in limits.items()])
        for code, under, over in [
            ("text_too_large", (gzip.compress(TEXT.ljust(5000)),), (gzip.compress(TEXT.ljust(5001)),)),
            ("too_many_rows", (dense(30, 1),), (dense(31, 1),)),
            ("too_many_columns", (dense(1, 40),), (dense(1, 41),)),
            ("too_many_nonzeros", (dense(11, 10, 100),), (dense(11, 10, 101),)),
            ("too_many_scenarios", independent_values(2, 3), independent_values(7)),
        ]:
            with self.subTest(code):
                self.assertEqual(daemon.post("/solve?wait=60", *under).json["result"]["status"], "optimal")
                for route in ("/solve", "/analyze"):
                    reply = daemon.post(route, *over)
                    self.assertEqual(reply.problem, (413, code))
                    self.assertIn("--max-", reply.json["detail"])

    def test_nesting(self):
        daemon = self.limited("--max-nesting", "3")
        self.assertEqual(daemon.post("/solve", TWO_BLOCKS).status, 202)
        self.assertEqual(
            daemon.post("/solve", {**TWO_BLOCKS, "c": [[[3]]]}).problem, (413, "nesting_too_deep")
        )

    def test_a_few_bytes_that_declare_a_huge_model_allocate_nothing_huge(self):
        daemon = self.limited("--max-job-memory", "200M", "--max-text", "10M")
        self.assertEqual(
            daemon.post("/solve", *independent_values(*[999] * 4)).problem, (413, "too_many_scenarios")
        )
        bomb = gzip.compress(bytes(b" ") * 1_000_000) * 2000
        self.assertEqual(daemon.post("/solve", bomb).problem, (413, "text_too_large"))
        self.assertEqual(daemon.post("/solve", b'{"c":' + b"[" * 100_000).problem, (413, "nesting_too_deep"))
        far = {"c": [1], "A": {"row": [2_000_000_000], "col": [0], "val": [1]}, "b": [1]}
        self.assertEqual(daemon.post("/solve", far).status, 422)


class Jobs(LimitTest):
    def test_queue(self):
        daemon = self.limited("--workers", "0", "--max-queue", "3")
        ids = [daemon.submit(TWO_BLOCKS) for _ in range(3)]
        reply = daemon.post("/solve", TWO_BLOCKS)
        self.assertEqual((reply.problem, reply.headers["Retry-After"]), ((429, "queue_full"), "1"))
        daemon.post(f"/jobs/{ids[0]}/cancel")
        self.assertEqual(daemon.post("/solve", TWO_BLOCKS).status, 202)

    def test_time(self):
        daemon = self.limited("--max-job-time", "0.25")
        self.assertEqual(daemon.post("/solve?time_limit=0.25", TWO_BLOCKS).status, 202)
        self.assertEqual(
            daemon.post("/solve?time_limit=0.26", TWO_BLOCKS).problem, (422, "time_limit_too_large")
        )
        self.assertEqual(daemon.solve(endless_model())["result"]["stopped_by"], "time_limit")

    def test_memory_and_time_to_read_a_model(self):
        inflating = gzip.compress(TEXT) + gzip.compress(b" " * 1_000_000) * 2000
        daemon = self.limited("--max-job-memory", "100M")
        self.assertEqual(daemon.post("/solve", inflating).problem, (413, "model_out_of_memory"))
        self.assertEqual(daemon.solve(TWO_BLOCKS)["result"]["objective"], TWO_BLOCKS_OPTIMUM)
        daemon = self.limited("--intake-timeout", "10ms")
        self.assertEqual(daemon.post("/solve", inflating).problem, (413, "model_too_slow"))

    def test_memory_of_a_job_that_has_a_point(self):
        daemon = self.limited("--grace", "0")
        job_id = daemon.start_endless()
        before = daemon.job(job_id)["progress"]["objective"]
        daemon.stop()
        daemon.flags += ["--max-job-memory", "1M"]
        job = daemon.start().finished(job_id)
        self.assertEqual((job["state"], job["result"]["stopped_by"]), ("done", "memory_limit"))
        self.assertLessEqual(job["result"]["objective"], before)
        self.assertEqual(len(job["result"]["x"]), len(endless_model()["c"]))


class Clients(LimitTest):
    def test_connections(self):
        daemon = self.limited("--max-connections", "3")
        request = b"GET /jobs HTTP/1.1\r\nHost: a\r\n\r\n"
        held = [self.socket(daemon, request) for _ in range(3)]
        self.assertEqual([read_reply(connection).status for connection in held], [200] * 3)
        self.assertEqual(daemon.get("/jobs").problem, (503, "too_many_connections"))
        self.assertEqual(daemon.get("/healthz").status, 200)
        held[0].close()
        eventually(lambda: daemon.get("/jobs").status == 200, "the slot to be free")

    def test_streams(self):
        daemon = self.limited("--workers", "0", "--max-streams", "2")
        job_id = daemon.submit(TWO_BLOCKS)
        streams = [daemon.stream(job_id) for _ in range(2)]
        self.assertEqual([stream.response.status for stream in streams], [200] * 2)
        self.assertEqual(daemon.get(f"/jobs/{job_id}/events").problem, (503, "too_many_streams"))
        resumed = daemon.get(f"/jobs/{job_id}/events", {"Last-Event-ID": "1"})
        self.assertEqual((resumed.status, resumed.body), (200, b"retry: 1000\n\n: too_many_streams\n\n"))
        for stream in streams:
            stream.close()
        eventually(lambda: daemon.metrics()["proxilp_event_streams"] == 0, "the departures to be noticed")

    def test_time_to_send_a_request(self):
        head = b"POST /solve HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n"
        unhurried = self.socket(self.limited(), head % len(TEXT) + TEXT[:5])
        daemon = self.limited("--request-timeout", "0.4")
        slow_headers = self.socket(daemon, b"GET /jobs HTTP/1.1\r\nHost")
        slow_body = self.socket(daemon, head % 10_000)
        while not select.select([slow_body], [], [], 0.1)[0]:
            slow_body.sendall(b" ")
        self.assertEqual(read_reply(slow_body).problem, (408, "request_timeout"))
        self.assertEqual(slow_headers.recv(1), b"")
        unhurried.sendall(TEXT[5:])
        self.assertEqual(read_reply(unhurried).status, 202)

    def test_a_long_poll_outlasts_the_timeouts(self):
        daemon = self.limited("--workers", "0", "--request-timeout", "1", "--idle-timeout", "1")
        job_id = daemon.submit(TWO_BLOCKS)
        idle, started = self.socket(daemon), time.monotonic()
        self.assertEqual(daemon.job(job_id, "wait=1.5")["state"], "queued")
        self.assertGreaterEqual(time.monotonic() - started, 1.5)
        self.assertEqual(idle.recv(1), b"")

    def test_readers_that_never_read_and_clients_that_leave_hold_up_no_one(self):
        daemon = self.limited()
        job_id = daemon.solve(wide_model(20000), "values=false")["id"]
        for path in [f"/jobs/{job_id}", f"/jobs/{job_id}/events?values=true"] * 4:
            deaf = self.socket(daemon)
            deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            deaf.sendall(f"GET {path} HTTP/1.1\r\nHost: a\r\n\r\n".encode() * 20)
        head = b"POST /solve?wait=60 HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n"
        self.socket(daemon, head % 2_000_000 + bytes(1_000_000)).close()
        self.socket(daemon, head % len(TEXT) + TEXT).close()
        self.assertEqual(daemon.solve(TWO_BLOCKS)["result"]["objective"], TWO_BLOCKS_OPTIMUM)
        eventually(lambda: not list(daemon.data.rglob("upload-*")), "the broken upload to be removed")
