"""Flags, logs, metrics, and what a daemon keeps of its work."""

import json
import os
import re
import resource
import shutil
import subprocess
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import BINARY, LONG, ROOT, TWO_BLOCKS, DaemonTest, eventually


def serve(*flags, **environment):
    command = [BINARY, "serve", *flags]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=60, env={**os.environ, **environment}
    )


class Flags(DaemonTest):
    def test_the_manual_has_every_flag_with_its_default(self):
        manual = (ROOT / "docs/running.md").read_text()
        flags = re.findall(r"^  (--[a-z-]+) .*?(?:\[(\S+)\])?$", serve("--help").stdout, re.MULTILINE)
        self.assertGreater(len(flags), 25)
        for flag, default in flags:
            self.assertRegex(manual, rf"\| `{flag}[ `].*" + (f"`{re.escape(default)}`" if default else ""))

    def test_mistakes_are_named(self):
        for run, words in [
            (serve("--worker", "2"), "--workers"),
            (serve("--workers", "1.5"), "--workers"),
            (serve("--max-body=12 parsecs"), "--max-body"),
            (serve("--log-format"), "text|json"),
            (serve(PROXILP_MAX_QUEUE="-1"), "PROXILP_MAX_QUEUE"),
        ]:
            self.assertEqual(run.returncode, 2)
            self.assertIn(words, run.stderr)

    def test_empty_keys_are_warned_of(self):
        daemon = self.serve("--workers", "0", env={"PROXILP_KEYS": ""})
        eventually(lambda: "warning empty_keys" in daemon.log(), "the warning")

    def test_a_flag_overrides_the_environment(self):
        daemon = self.serve("--workers=0", env={"PROXILP_WORKERS": "3", "PROXILP_MAX_BODY": "10"})
        self.assertEqual(daemon.metrics()["proxilp_workers"], 0)
        self.assertEqual(daemon.post("/solve", TWO_BLOCKS).status, 413)
        taken = serve("--listen", f"127.0.0.1:{daemon.port}", "--data", daemon.folder / "other")
        self.assertEqual(taken.returncode, 1)
        self.assertIn("--listen", taken.stderr)


class Watching(DaemonTest):
    def test_json_logs_follow_a_job(self):
        daemon = self.serve("--workers", "1", "--log-format", "json")
        job_id = daemon.solve({**TWO_BLOCKS, "name": 'a "b" \\ é'})["id"]
        daemon.stop()
        lines = [json.loads(line) for line in daemon.log().splitlines()]
        story = [line for line in lines if line.get("job") == job_id]
        self.assertEqual([line["event"] for line in story], ["job_accepted", "job_started", "job_finished"])
        self.assertEqual((story[0]["name"], story[2]["status"]), ('a "b" \\ é', "optimal"))

    def test_metrics_count(self):
        daemon = self.serve("--workers", "1")
        daemon.solve(TWO_BLOCKS)
        daemon.start_endless()
        daemon.submit(TWO_BLOCKS)
        metrics = daemon.metrics()
        expected = {
            "proxilp_queue_depth": 1,
            'proxilp_jobs{state="running"}': 1,
            'proxilp_jobs{state="done"}': 1,
            "proxilp_jobs_accepted_total": 3,
            "proxilp_job_wait_seconds_count": 2,
            'proxilp_job_solve_seconds_bucket{le="+Inf"}': 1,
            "proxilp_workers_busy": 1,
            "proxilp_worker_restarts_total": 0,
            'proxilp_http_responses_total{code="202"}': 2,
        }
        self.assertEqual({name: metrics[name] for name in expected}, expected)

    @unittest.skipUnless(shutil.which("promtool"), "needs promtool")
    def test_promtool_accepts_the_metrics(self):
        daemon = self.serve("--workers", "1")
        daemon.solve(TWO_BLOCKS)
        check = subprocess.run(
            ["promtool", "check", "metrics"], input=daemon.get("/metrics").body, capture_output=True
        )
        self.assertEqual((check.returncode, check.stdout + check.stderr), (0, b""))


class Endurance(DaemonTest):
    def test_every_open_stream_gets_done(self):
        count = 1000 if LONG else 200
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
        daemon = self.serve("--workers", "1")
        blocker = daemon.start_endless()
        jobs = [blocker] + [daemon.submit(TWO_BLOCKS) for _ in range(9)]
        streams = [daemon.stream(jobs[k % len(jobs)]) for k in range(count)]
        self.assertEqual(daemon.metrics()["proxilp_event_streams"], count)
        daemon.post(f"/jobs/{blocker}/cancel")
        for stream in streams:
            events = list(stream)
            self.assertEqual([event.id for event in events], list(range(1, len(events) + 1)))
            self.assertEqual(events[-1].type, "done")

    def run_jobs(self, daemon, count):
        """Returns the daemon's descriptors apart from those of its children, and its own memory in pages."""

        def client(_):
            connection = daemon.connect()
            for _ in range(count // 25):
                connection.request("POST", "/solve?wait=100", json.dumps(TWO_BLOCKS).encode())
                self.assertEqual(json.load(connection.getresponse())["result"]["x"], [1, 2, 3])
            connection.close()

        with ThreadPoolExecutor(25) as clients:
            list(clients.map(client, range(25)))
        sockets = lambda: [f for f in Path(f"/proc/{daemon.pid}/fd").iterdir() if f.is_socket()]  # noqa: E731
        eventually(lambda: len(sockets()) == len(daemon.children()) + 1, "the connections to close")
        resident, shared = map(int, Path(f"/proc/{daemon.pid}/statm").read_text().split()[1:3])
        return len(os.listdir(f"/proc/{daemon.pid}/fd")) - len(daemon.children()), resident - shared

    def test_descriptors_and_memory_stay_flat(self):
        daemon = self.serve("--workers", "2")
        descriptors, memory = self.run_jobs(daemon, 20_000 if LONG else 200)
        later_descriptors, later_memory = self.run_jobs(daemon, 100_000 if LONG else 500)
        self.assertLessEqual(later_descriptors, descriptors)
        # A short run ends before the database's caches are full, and leaves leaks to the sanitizer.
        if LONG:
            self.assertLess(later_memory, 1.1 * memory + 500)
