"""The Python client against a real daemon, also through a connection that breaks."""

import contextlib
import gzip
import http.client
import io
import math
import os
import pickle
import pty
import signal
import socket
import socketserver
import subprocess
import sys
import threading
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import scipy.sparse
from harness import PATIENCE, ROOT, TWO_BLOCKS, Daemon, DaemonTest, endless_model, eventually

sys.path.insert(0, str(ROOT / "api/python"))
import proxilp  # noqa: E402
from proxilp._events import parse_events  # noqa: E402

FARMER = ROOT / "api/examples/farmer.json"
LP = "Maximize\n 3 x + 2 y\nSubject To\n room: 2 x + y <= 7\nBounds\n y <= 2\nGeneral\n x y\nEnd\n"
SMPS = {
    "m.cor": "NAME m\nROWS\n N cost\n L cap\n G need\nCOLUMNS\n x cost 1 cap 1\n x need 1\n y cost 3 need 1\n"
    "RHS\n rhs cap 10 need 0\nENDATA\n",
    "m.tim": "TIME m\nPERIODS\n x cap one\n y need two\nENDATA\n",
    "m.sto": "STOCH m\nINDEP DISCRETE\n rhs need 2 two 0.75\n rhs need 6 two 0.25\nENDATA\n",
}


class CuttingProxy(socketserver.ThreadingTCPServer):
    """Passes requests to the daemon. `cut(request, reply)` may give the number of reply bytes to pass on."""

    daemon_threads = True

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            head = b"".join(iter(self.rfile.readline, b"\r\n"))
            length = int(head.partition(b"Content-Length: ")[2].partition(b"\r")[0] or 0)
            self.server.requests.append(head)
            with self.server.upstream.socket() as upstream:
                upstream.sendall(head + b"Connection: close\r\n\r\n" + self.rfile.read(length))
                reply = b"".join(iter(lambda: upstream.recv(65536), b""))
            self.wfile.write(reply[: self.server.cut(head, reply)])

    def __init__(self, test, upstream, cut):
        super().__init__(("127.0.0.1", 0), self.Handler)
        self.upstream, self.cut, self.requests = upstream, cut, []
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.01,)).start()
        test.addCleanup(self.server_close)
        test.addCleanup(self.shutdown)


class ClientTest(DaemonTest):
    @classmethod
    def setUpClass(cls):
        cls.daemon = cls.enterClassContext(Daemon("--workers", "1"))
        cls.client = proxilp.Client(cls.daemon.url)

    def endless_job(self):
        job = self.client.job(self.daemon.start_endless())
        self.addCleanup(job.delete)
        return job

    def test_solve_gives_the_result(self):
        result = self.client.solve(TWO_BLOCKS)
        self.assertEqual((result.status, result.objective, result.bound, result.gap), ("optimal", 13, 13, 0))
        self.assertEqual(result.values, {"x0": 1, "x1": 2, "x2": 3})

    def test_large_integers_stay_exact(self):
        result = self.client.solve({"c": [10**9 + 1], "A": [[1]], "b": [10**9 + 3]})
        self.assertEqual(result.objective, (10**9 + 1) * (10**9 + 3))

    def test_models_may_hold_arrays_and_infinity(self):
        model = {
            "c": np.array([3, 2, 2]),
            "A": scipy.sparse.csr_matrix([[1, 2, 0], [1, 0, 2]]),
            "b": (np.int64(5), np.float32(7)),
            "upper": np.array([math.inf, 9, math.inf]),
        }
        self.assertEqual(self.client.solve(model).x, [1, 2, 3])
        with self.assertRaisesRegex(proxilp.ApiError, r"upper\[1\].*NaN"):
            self.client.solve({**TWO_BLOCKS, "upper": [1, math.nan, 1]})

    def test_every_way_to_give_a_file(self):
        folder = self.daemon.folder
        (folder / 'qu"oté.lp').write_text(LP)
        for model in (LP, LP.encode(), gzip.compress(LP.encode()), folder / 'qu"oté.lp'):
            self.assertEqual(self.client.solve(model).values, {"x": 3, "y": 1})
        for name, text in SMPS.items():
            (folder / name).write_text(text)
        for model in ([folder / name for name in SMPS], str(folder / "m.sto")):
            self.assertAlmostEqual(self.client.solve(model).objective, 5)
        with self.assertRaises(FileNotFoundError):
            self.client.solve("no-such-file.mps")

    def test_options_reach_files_and_dictionaries(self):
        plan = {"wheat_acres": 120, "corn_acres": np.int64(80), "beet_acres": 300}
        result = self.client.solve(FARMER, fix=plan, scenario_costs=True, time_limit=None)
        self.assertAlmostEqual(result.objective, -107240, 3)
        self.assertEqual(result.raw["scenarios"]["name"], ["good", "average", "bad"])
        model = {**TWO_BLOCKS, "options": {"sense": "max"}}
        self.assertEqual(self.client.solve(model, fix={"x0": 3}).objective, 15)
        self.assertEqual(model["options"], {"sense": "max"})

    def test_a_refusal_names_its_cause(self):
        with self.assertRaisesRegex(proxilp.ApiError, "time_limit") as caught:
            self.client.solve(TWO_BLOCKS, time_limt=1)
        self.assertEqual(pickle.loads(pickle.dumps(caught.exception)).code, "unknown_key")

    def test_a_job_from_start_to_deletion(self):
        job = self.client.submit(endless_model(), threads=1)
        found = next(event for event in job.events(values=True) if event.type == "incumbent")
        self.assertEqual(len(found.data["x"]), len(endless_model()["c"]))
        self.assertEqual(job.solution().status, "feasible")
        self.assertRaises(TimeoutError, job.wait, 0.01)
        self.assertEqual(job.info()["state"], "running")
        result = job.cancel()
        self.assertEqual((result.status, result.stopped_by), ("feasible", "cancel"))
        self.assertLessEqual(result.objective, found.data["objective"])
        last = list(job.events(after=found.id))[-1]
        self.assertEqual(last.type, "done")
        self.assertEqual(list(job.events(after=last.id)), [])
        job.delete()
        with self.assertRaisesRegex(proxilp.ApiError, "job_not_found"):
            job.info()

    def test_jobs_are_listed_over_pages(self):
        self.endless_job()
        with ThreadPoolExecutor(8) as pool:
            ids = set(pool.map(lambda _: self.client.submit(TWO_BLOCKS).id, range(105)))
        self.assertEqual({job["id"] for job in self.client.jobs(state="queued")}, ids)

    def test_analyze(self):
        self.assertEqual(self.client.analyze(FARMER)["columns"], 21)

    def test_a_lost_reply_makes_no_second_job(self):
        proxy = CuttingProxy(self, self.daemon, lambda *_: 0 if len(proxy.requests) < 3 else None)
        job = proxilp.Client(proxy.url).submit({**TWO_BLOCKS, "name": "once"})
        self.assertEqual(len(proxy.requests), 3)
        self.assertEqual([other["id"] for other in self.client.jobs() if other["name"] == "once"], [job.id])

    def test_a_broken_stream_resumes_with_each_event_once(self):
        def inside_the_second_event(_, reply):
            parts = reply.split(b"data: ", 2)
            return len(reply) - len(parts[2]) + 5 if len(parts) == 3 else None

        job = self.client.submit(FARMER)
        whole = list(job.events())
        proxy = CuttingProxy(self, self.daemon, inside_the_second_event)
        self.assertEqual(list(proxilp.Client(proxy.url).job(job.id).events()), whole)
        self.assertEqual(len(proxy.requests), len(whole))

    def test_progress_is_written_only_when_asked_or_on_a_terminal(self):
        for progress, expected in (
            (None, "^$"),
            (True, r"optimal  objective 13  bound 13  gap 0.000%  .* s\n$"),
        ):
            with contextlib.redirect_stderr(io.StringIO()) as output:
                self.client.solve(TWO_BLOCKS, progress=progress)
            self.assertRegex(output.getvalue(), expected)

    def test_ctrl_c_cancels_and_returns_the_best_point(self):
        script = (
            "import proxilp, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
            f"r = proxilp.Client().solve({endless_model()}, threads=1);"
            "print(r.status, r.stopped_by, len(r.x))"
        )
        terminal, stderr = pty.openpty()
        self.addCleanup(os.close, terminal)
        env = {"PYTHONPATH": str(ROOT / "api/python"), "PROXILP_URL": self.daemon.url}
        with subprocess.Popen([sys.executable, "-c", script], env=env, stdout=-1, stderr=stderr) as child:
            os.close(stderr)
            shown = b""
            while b"\rrunning  objective" not in shown:
                shown += os.read(terminal, 1000)
            child.send_signal(signal.SIGINT)
            output = child.communicate(timeout=PATIENCE)[0]
        self.assertEqual(output.decode(), f"feasible cancel {len(endless_model()['c'])}\n")
        self.assertEqual(next(self.client.jobs())["state"], "cancelled")


class TroubleTest(DaemonTest):
    def test_waiting_and_events_outlast_a_restart(self):
        daemon = self.serve("--workers", "1")
        job = proxilp.Client(daemon.url).job(daemon.start_endless())
        events = job.events()
        seen = [next(events)]
        with ThreadPoolExecutor(1) as pool:
            waiting = pool.submit(job.wait, PATIENCE)
            daemon.kill()
            daemon.start()
            job.cancel()
            self.assertEqual(waiting.result().stopped_by, "cancel")
        seen += events
        self.assertEqual([int(event.id) for event in seen], list(range(1, len(seen) + 1)))
        self.assertEqual(seen[-1].type, "done")

    def outlast_restarts(self, follow, step, is_settled):
        """Restarts the daemon under a queued job, on a clock by which it stays up longer than `retry_for`.

        Each restart comes after the client has called `step`, an (object, name), as `is_settled` wants.
        """
        daemon = self.serve("--workers", "0")
        job = proxilp.Client(daemon.url, retry_for=PATIENCE).submit(TWO_BLOCKS)
        settled, original = threading.Event(), getattr(*step)
        skipped, clock = 0, mock.Mock(wraps=time)
        clock.monotonic = lambda: time.monotonic() + skipped

        def watched(*arguments):
            outcome = original(*arguments)
            if is_settled(*arguments):
                settled.set()
            return outcome

        self.enterContext(mock.patch.object(*step, watched))
        self.enterContext(mock.patch("proxilp._transport.time", clock))
        following = self.enterContext(ThreadPoolExecutor(1)).submit(follow, job)
        for _ in range(3):
            eventually(lambda: following.done() or settled.is_set(), "the client to come back")
            settled.clear()
            skipped += 2 * PATIENCE
            daemon.kill()
            daemon.start()
        job.cancel()
        return following.result()

    def test_the_events_of_a_queued_job_outlast_any_number_of_restarts(self):
        step = (proxilp._client, "parse_events")
        events = self.outlast_restarts(lambda job: list(job.events()), step, lambda _: True)
        self.assertEqual([event.type for event in events], ["state", "done"])

    def test_waiting_outlasts_any_number_of_restarts(self):
        step = (http.client.HTTPConnection, "request")
        result = self.outlast_restarts(proxilp.Job.wait, step, lambda _, __, path, *___: "wait=" in path)
        self.assertEqual(result.stopped_by, "cancel")

    def test_a_full_queue_is_retried(self):
        daemon = self.serve("--workers", "0", "--max-queue", "1")
        first = proxilp.Client(daemon.url).submit(TWO_BLOCKS)
        with self.assertRaisesRegex(proxilp.ApiError, "queue_full"):
            proxilp.Client(daemon.url, retry_for=0.05).submit(TWO_BLOCKS)
        with mock.patch("time.sleep", side_effect=lambda _: first.cancel()) as sleep:
            second = proxilp.Client(daemon.url).submit(TWO_BLOCKS)
        self.assertGreaterEqual(sleep.call_args.args[0], 1)
        self.assertEqual((first.wait().status, second.info()["state"]), ("unknown", "queued"))

    def test_a_failed_job_raises_with_its_best_point(self):
        daemon = self.serve("--workers", "1")
        job = proxilp.Client(daemon.url).job(daemon.start_endless())

        def has_failed():
            for worker in daemon.children("solver"):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(worker, signal.SIGKILL)
            return job.info()["state"] == "failed"

        eventually(has_failed, "the job to fail")
        with self.assertRaises(proxilp.JobFailed) as caught:
            job.wait()
        self.assertEqual(
            (caught.exception.code, caught.exception.result.status), ("worker_crashed", "feasible")
        )

    def test_keys(self):
        key = "a-key-that-is-long-enough"
        daemon = self.serve(env={"PROXILP_KEYS": key})
        with mock.patch.dict(os.environ, PROXILP_URL=daemon.url, PROXILP_KEY=key + "\n"):
            self.assertEqual(proxilp.Client().solve(TWO_BLOCKS, progress=False).objective, 13)
            for model in (TWO_BLOCKS, bytes(50_000_000)):
                with self.assertRaisesRegex(proxilp.ApiError, "unauthorized"):
                    proxilp.Client(key="wrong").submit(model)

    def test_an_absent_daemon_is_named(self):
        with socket.socket() as reserved:
            reserved.bind(("127.0.0.1", 0))
            address = f"127.0.0.1:{reserved.getsockname()[1]}"
            with self.assertRaisesRegex(proxilp.Unreachable, address):
                proxilp.Client(address, retry_for=0.05).solve(TWO_BLOCKS)

    def test_events_are_parsed_as_the_standard_allows(self):
        text = b'retry: 5\n\n: note\n\nid:7\r\nevent: a\r\ndata: {"k":\r\ndata: 1}\r\n\r\nid: 8\ndata: {}\n'
        self.assertEqual(list(parse_events(io.BytesIO(text))), [proxilp.Event("a", {"k": 1}, "7")])


if __name__ == "__main__":
    unittest.main()
