"""Large results, and models that are costly to read: neither may take more than its share."""

import contextlib
import csv
import gzip
import json
import os
import signal
import sqlite3
import unittest
from concurrent.futures import ThreadPoolExecutor

from harness import SANITIZED, TWO_BLOCKS, DaemonTest, endless_model, eventually
from test_disk import MB, TEXT, newsvendor
from test_durability import is_alive


def with_idle_columns(model, count):
    cells = [(i, j, value) for i, row in enumerate(model["A"]) for j, value in enumerate(row) if value]
    return {
        "c": model["c"] + [1] * count,
        "A": dict(zip(("row", "col", "val"), zip(*cells))),
        "b": model["b"],
        "upper": model["upper"] + [1] * count,
    }


class Results(DaemonTest):
    @unittest.skipIf(SANITIZED, "sanitizers multiply the memory")
    def test_a_solution_may_be_larger_than_the_memory_of_its_job(self):
        daemon = self.serve("--workers", "1", "--max-job-memory", "32M")
        result = daemon.solve(newsvendor(60000, 600))["result"]
        self.assertEqual((result["status"], len(result["names"])), ("optimal", 60001))

    def freeze_while_writing(self, daemon):
        """The worker's file is made a pipe, from which only the start is read."""
        (spool,) = (daemon.data / "spool").iterdir()
        pipe = spool / "child-1-0"
        os.mkfifo(pipe)
        reader = self.enterContext(open(pipe, "r+b", buffering=0))
        job_id = daemon.submit(newsvendor(60000, 20))
        received = 0
        while received < 600_000:
            received += len(reader.read(65536))
        return job_id

    def test_a_worker_that_freezes_while_writing_holds_up_no_cancel(self):
        daemon = self.serve("--workers", "1", "--hang-timeout", "1h")
        job_id = self.freeze_while_writing(daemon)
        self.assertEqual(daemon.post(f"/jobs/{job_id}/cancel?wait=60").json["state"], "cancelled")

    def test_a_worker_that_freezes_while_writing_is_replaced(self):
        daemon = self.serve("--workers", "1", "--hang-timeout", "1")
        job = daemon.job(self.freeze_while_writing(daemon), "wait=60&values=false")
        self.assertEqual((job["state"], job["attempts"]), ("done", 2))

    def test_a_cancel_does_not_store_the_same_values_again(self):
        daemon = self.serve("--workers", "1")
        job_id = daemon.submit(with_idle_columns(endless_model(), 140_000), "threads=1")
        daemon.stream(job_id).until("incumbent")
        result = daemon.post(f"/jobs/{job_id}/cancel?wait=60").json["result"]
        self.assertEqual(result["objective"], sum(result["x"][80:]))
        with contextlib.closing(sqlite3.connect(daemon.data / "proxilp.db")) as store:
            points = store.execute("SELECT chunks.data FROM chunks JOIN events USING (payload)").fetchall()
        self.assertEqual(len(points), len(set(points)))

    def test_lines_of_any_name_survive_the_borders_of_pieces(self):
        daemon = self.serve("--workers", "1")
        count = 50000
        values = [j * 1001 for j in range(count)]
        model = {"c": [1] * count, "A": {"row": [0], "col": [0], "val": [1]}, "b": [0], "lower": values}
        for names in (None, [f'é"],\\{j}' for j in range(count)]):
            job = daemon.solve(model | ({"names": names} if names else {}), "values=false")
            labels = names or [f"x{j}" for j in range(count)]
            text = daemon.get(f"/jobs/{job['id']}/solution?format=csv").body.decode()
            expected = [[label, str(value)] for label, value in zip(labels, values)]
            self.assertTrue(list(csv.reader(text.splitlines())) == [["name", "value"], *expected])
            text = daemon.get(f"/jobs/{job['id']}/solution?format=sol").body.decode()
            self.assertTrue(
                [line.split() for line in text.splitlines()] == [["=obj=", str(sum(values))], *expected]
            )

    def test_a_page_of_jobs_ends_by_its_bytes(self):
        model = newsvendor(2, 5)
        model["stages"][0]["columns"] |= {f"{j:0500}": {"cost": 1} for j in range(1500)}
        terms = model["stages"][1]["rows"]["need"]["terms"]
        terms |= dict.fromkeys(model["stages"][0]["columns"], 1)
        daemon = self.serve("--workers", "1")
        ids = [daemon.solve(model, "values=false")["id"] for _ in range(5)]
        first = daemon.get("/jobs")
        self.assertLess(len(first.body), 3 * MB)
        second = daemon.get(f"/jobs?cursor={first.json['next']}").json
        jobs = first.json["jobs"] + second["jobs"]
        self.assertEqual(([job["id"] for job in jobs], second["next"]), (ids[::-1], None))
        self.assertEqual({len(job["result"]["first_stage"]) for job in jobs}, {1501})


class Intake(DaemonTest):
    def freeze_the_reader(self, daemon):
        daemon.post("/analyze", TWO_BLOCKS)
        (reader,) = daemon.children("intake")
        os.kill(reader, signal.SIGSTOP)
        return reader

    def test_an_analysis_ends_when_its_client_leaves(self):
        daemon = self.serve("--workers", "0")
        job_id = daemon.submit(TEXT.ljust(MB))
        for request in (("POST", "/analyze", TWO_BLOCKS), ("GET", f"/jobs/{job_id}/analysis")):
            reader = self.freeze_the_reader(daemon)
            daemon.send(*request).close()
            eventually(lambda: not is_alive(reader), "the analysis to be ended")
        self.assertEqual(daemon.get(f"/jobs/{job_id}/analysis").json["rows"], 2)

    def test_analyses_that_go_on_hold_up_no_submission(self):
        daemon = self.serve("--workers", "0")
        frozen = set()
        for _ in range(2):
            self.assertEqual(daemon.post("/solve", TWO_BLOCKS).status, 202)
            (reader,) = set(daemon.children("intake")) - frozen
            os.kill(reader, signal.SIGSTOP)
            frozen.add(reader)
            self.addCleanup(daemon.send("POST", "/analyze", TWO_BLOCKS).close)
            daemon.get("/healthz")
        self.assertEqual(daemon.post("/solve", TEXT.ljust(MB)).status, 202)

    @unittest.skipIf(SANITIZED, "sanitizers multiply the memory")
    def test_models_that_fit_only_one_at_a_time_are_read_one_at_a_time(self):
        daemon = self.serve("--workers", "0", "--max-job-memory", "50M")
        inflating = gzip.compress(json.dumps(TWO_BLOCKS).encode()) + gzip.compress(b" " * MB) * 42

        def crowded():
            with ThreadPoolExecutor(3) as pool:
                replies = pool.map(
                    lambda route: daemon.post(route, inflating), ["/solve", "/solve", "/analyze"]
                )
                self.assertEqual([reply.status for reply in replies], [202, 202, 200])
            return "intake_crowded" in daemon.log()

        eventually(crowded, "the readers to share the memory")
