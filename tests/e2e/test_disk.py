"""A daemon that is short of disk, on a small file system of its own, and a store with a damaged page."""

import contextlib
import csv
import io
import json
import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from pathlib import Path

from harness import TWO_BLOCKS, TWO_BLOCKS_OPTIMUM, DaemonTest, eventually, read_reply

MB = 1 << 20
TEXT = json.dumps(TWO_BLOCKS).encode()


def newsvendor(scenarios, name_length=200):
    """A small request whose solution takes about `name_length` bytes for each scenario."""
    buy = "b" * name_length
    return {
        "stages": [
            {"columns": {"order": {"cost": 1, "upper": 10}}},
            {
                "columns": {buy: {"cost": 3}},
                "rows": {"need": {"terms": {"order": 1, buy: 1}, "lower": "demand"}},
            },
        ],
        "scenarios": {"values": {"demand": [k % 7 for k in range(scenarios)]}},
    }


class SmallDisk(DaemonTest):
    """64 MB, of which new jobs must leave 16."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="proxilp-disk-")))
        script = 'mount -t tmpfs -o size=64m none "$0" && echo mounted && exec cat'
        command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, self.folder]
        holder = self.enterContext(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        if not holder.stdout.readline():
            self.skipTest("needs mount namespaces")
        self.prefix = ["nsenter", f"--target={holder.pid}", "--user", "--mount", "--preserve-credentials"]
        self.disk = Path(f"/proc/{holder.pid}/root{self.folder}")

    def start(self, workers):
        return self.serve("--workers", str(workers), data=self.folder / "data", prefix=self.prefix)

    def free(self):
        return shutil.disk_usage(self.disk).free

    def leave(self, free):
        """Another program takes all of the disk but this."""
        with open(self.disk / "filler", "ab", buffering=0) as filler, contextlib.suppress(OSError):
            while (excess := self.free() - free) > 0:
                filler.write(bytes(min(excess, MB)))

    def queue_then_leave(self, models, free):
        daemon = self.start(0)
        ids = [daemon.submit(model) for model in models]
        daemon.stop()
        self.leave(free)
        daemon.flags = ["--workers", "1"]
        return daemon.start(), ids

    def test_a_model_with_no_room_for_its_copy_is_solved_and_so_are_the_jobs_behind_it(self):
        daemon, ids = self.queue_then_leave([TEXT.ljust(12 * MB), TEXT, TEXT], 6 * MB)
        self.assertEqual(
            [daemon.finished(job)["result"]["objective"] for job in ids], [TWO_BLOCKS_OPTIMUM] * 3
        )
        self.assertEqual(daemon.get(f"/jobs/{ids[0]}/analysis").json["rows"], 2)

    def test_a_result_may_use_the_reserve(self):
        daemon, (job,) = self.queue_then_leave([newsvendor(20000)], 10 * MB)
        self.assertEqual(daemon.post("/solve", TWO_BLOCKS).problem, (507, "disk_full"))
        self.assertEqual(len(daemon.finished(job)["result"]["names"]), 20001)

    def test_a_result_waits_for_room_and_a_cancel_or_a_delete_ends_the_wait(self):
        daemon, (first, second, third) = self.queue_then_leave([newsvendor(20000)] * 3, 3 * MB)
        eventually(lambda: daemon.log().count("result_waits") >= 3, "the results to wait")
        self.assertEqual(daemon.post(f"/jobs/{first}/cancel?wait=60").json["state"], "cancelled")
        self.assertEqual(daemon.request("DELETE", f"/jobs/{second}").status, 204)
        os.remove(self.disk / "filler")
        self.assertEqual(len(daemon.finished(third)["result"]["x"]), 20001)

    def test_reading_cancelling_and_deleting_work_on_a_full_disk(self):
        daemon = self.start(1)
        done = daemon.solve(newsvendor(20000))
        running = daemon.start_endless()
        queued = [daemon.submit(TEXT.ljust(20000)) for _ in range(150)]
        self.leave(0)
        self.assertEqual(daemon.job(done["id"]), done)
        lines = list(
            csv.reader(io.StringIO(daemon.get(f"/jobs/{done['id']}/solution?format=csv").body.decode()))
        )
        self.assertEqual(
            lines[1:], [[name, str(x)] for name, x in zip(done["result"]["names"], done["result"]["x"])]
        )
        for job in queued[:100] + [running]:
            self.assertEqual(daemon.post(f"/jobs/{job}/cancel?wait=60").json["state"], "cancelled")
        daemon.kill()
        self.leave(0)
        daemon.start()
        for job in queued + [running, done["id"]]:
            self.assertEqual(daemon.request("DELETE", f"/jobs/{job}").status, 204)

    def test_slow_readers_take_no_disk(self):
        daemon = self.start(1)
        job = daemon.solve(newsvendor(30000), "values=false")["id"]
        free = self.free()
        for path in (
            "",
            "/solution",
            "/solution?format=csv",
            "/solution?format=sol",
            "/events?values=true",
        ) * 3:
            reader = self.enterContext(daemon.socket())
            reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            reader.sendall(f"GET /jobs/{job}{path} HTTP/1.1\r\nHost: a\r\n\r\n".encode())
            self.assertEqual(reader.recv(12), b"HTTP/1.1 200")
        self.assertGreater(self.free(), free - MB)
        self.assertEqual(daemon.solve(TEXT.ljust(MB))["result"]["objective"], TWO_BLOCKS_OPTIMUM)

    def test_an_upload_that_cannot_fit_is_refused_before_it_is_sent_or_on_its_way(self):
        daemon = self.start(0)
        declared = self.enterContext(daemon.socket())
        declared.sendall(b"POST /solve HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n" % (30 * MB))
        self.assertEqual(read_reply(declared).problem, (507, "disk_full"))
        self.assertEqual(daemon.post("/solve", iter([TEXT] + [b" " * MB] * 30)).problem, (507, "disk_full"))
        eventually(
            lambda: daemon.post("/solve", TEXT.ljust(16 * MB)).status == 202, "the upload to be removed"
        )


class StoreFile(DaemonTest):
    def test_a_job_with_a_zeroed_page_fails_and_the_rest_are_served(self):
        daemon = self.serve("--workers", "0")
        ids = [daemon.submit(TEXT + blank * size) for blank, size in ((b"\t", 50000), (b"\n", MB), (b" ", 1))]
        daemon.stop()
        pages = bytearray((daemon.data / "proxilp.db").read_bytes())
        for blank in (b"\t", b"\n"):
            start = pages.index(blank * 4092) // 4096 * 4096
            pages[start : start + 4096] = bytes(4096)
        (daemon.data / "proxilp.db").write_bytes(pages)
        daemon.flags = ["--workers", "1"]
        self.assertEqual(daemon.start().finished(ids[2])["result"]["objective"], TWO_BLOCKS_OPTIMUM)
        for job in ids[:2]:
            self.assertEqual(daemon.finished(job)["error"]["code"], "store_damaged")
            eventually(lambda: f"job_damaged job={job}" in daemon.log(), "the cause to be logged")

    def test_the_documented_backup_is_a_store_and_an_empty_file_is_warned_of(self):
        daemon = self.serve("--workers", "1", "--grace", "0")
        done = daemon.solve(TWO_BLOCKS)
        daemon.start_endless()
        with contextlib.closing(sqlite3.connect(daemon.data / "proxilp.db")) as store:
            store.execute(f"VACUUM INTO '{daemon.folder}/copy.db'")
        daemon.stop()
        os.replace(daemon.folder / "copy.db", daemon.data / "proxilp.db")
        self.assertEqual(daemon.start().job(done["id"]), done)
        daemon.stop()
        self.assertNotIn("empty_store", daemon.log())
        (daemon.data / "proxilp.db").write_bytes(b"")
        self.assertIn("warning empty_store", daemon.start().log())
