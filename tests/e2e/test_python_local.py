"""Where `proxilp.solve` solves, and that the binary behaves as a daemon does."""

import contextlib
import http.server
import io
import os
import pty
import select
import signal
import subprocess
import sys
import tempfile
import threading
import unittest
from pathlib import Path
from unittest import mock

import pulp
from harness import BINARY, PATIENCE, ROOT, TWO_BLOCKS, DaemonTest, endless_model, eventually
from python_support import closed_port, default_address, no_daemon, proxilp, with_default

from proxilp.pulp import Proxilp

FARMER = ROOT / "api/examples/farmer.json"
LP = "Maximize\n 3 x + 2 y\nSubject To\n room: 2 x + y <= 7\nBounds\n y <= 2\nGeneral\n x y\nEnd\n"


class Stranger(http.server.BaseHTTPRequestHandler):
    """Another service on the default port, which finds every request fine."""

    def do_GET(self):
        self.server.seen.append((self.command, self.headers["Authorization"]))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b'{"status": "ok", "info": {"title": "shop"}}')

    do_POST = do_GET

    def log_message(self, *_):
        pass


class ChoiceTest(DaemonTest):
    def test_a_named_daemon_comes_first_and_then_the_default(self):
        named, default = self.serve("--workers", "1"), self.serve("--workers", "1")
        with default_address(default.url):
            proxilp.solve({**TWO_BLOCKS, "name": "default"})
            os.environ["PROXILP_URL"] = named.url
            proxilp.solve({**TWO_BLOCKS, "name": "named"})
        names = [[job["name"] for job in daemon.get("/jobs").json["jobs"]] for daemon in (named, default)]
        self.assertEqual(names, [["named"], ["default"]])

    def test_a_named_daemon_that_is_absent_is_an_error(self):
        with no_daemon(), closed_port() as url, self.assertRaisesRegex(proxilp.Unreachable, url):
            proxilp.solve(TWO_BLOCKS, client=proxilp.Client(url, retry_for=0))

    def test_another_service_gets_neither_the_model_nor_the_key(self):
        server = self.enterContext(http.server.HTTPServer(("127.0.0.1", 0), Stranger))
        server.seen = []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        self.addCleanup(server.shutdown)
        with default_address(f"http://127.0.0.1:{server.server_port}"):
            os.environ["PROXILP_KEY"] = "a-key-that-is-long-enough"
            self.assertEqual(proxilp.solve(TWO_BLOCKS).objective, 13)
        self.assertEqual(server.seen, [("GET", None)])

    def test_the_binary_is_found_on_the_path_or_its_lack_is_named(self):
        with no_daemon(), mock.patch.dict(sys.modules, proxilp_binary=None):
            del os.environ["PROXILP_BIN"]
            os.environ["PATH"] = str(BINARY.parent)
            self.assertEqual(proxilp.solve(TWO_BLOCKS).objective, 13)
            os.environ["PATH"] = self.enterContext(tempfile.TemporaryDirectory())
            self.assertFalse(Proxilp().available())
            with self.assertRaisesRegex(proxilp.Unreachable, "not installed.*PROXILP_URL"):
                proxilp.solve(TWO_BLOCKS)


class BinaryTest(DaemonTest):
    def setUp(self):
        self.url = self.enterContext(no_daemon())

    def test_results_and_errors_are_the_daemons(self):
        def outcome(model, options, client):
            try:
                result = proxilp.solve(model, client=client, **options)
            except proxilp.ApiError as error:
                return error.status, error.code
            return result.status, result.objective, result.values, result.scenarios

        client = proxilp.Client(self.serve("--workers", "1").url)
        for model, options, expected in (
            (TWO_BLOCKS, {"sense": "max", "fix": {"x0": 3}, "idempotency_key": "once"}, ("optimal", 15)),
            (LP, {"fix": {"x": 1}, "time_limit": None}, ("optimal", 7)),
            (FARMER, {"scenario_costs": True, "threads": 1}, ("optimal", -108390)),
            ({**TWO_BLOCKS, "b": [5, 6]}, {}, ("infeasible", None)),
            ({**TWO_BLOCKS, "uper": 1}, {}, (422, "unknown_key")),
            (TWO_BLOCKS, {"gap": -1}, (400, "invalid_option")),
            (LP.replace("<= 7", "<="), {}, (400, "syntax_error")),
        ):
            with self.subTest(expected=expected):
                ours = outcome(model, options, None)
                self.assertEqual(ours, outcome(model, options, client))
                self.assertEqual(
                    (ours[0], ours[1] and round(ours[1]) if len(ours) > 2 else ours[1]), expected
                )
        self.assertRaises(FileNotFoundError, proxilp.solve, "no-such-file.mps")
        with self.assertRaisesRegex(TypeError, "proxilp.pulp"):
            proxilp.solve(pulp.LpProblem())

    def test_milp_and_pulp_need_no_daemon(self):
        self.assertEqual(proxilp.milp([-5, -4], integrality=1, constraints=([[6, 4]], 0, 25)).fun, -24)
        problem, x = pulp.LpProblem("test", pulp.LpMaximize), pulp.LpVariable("x", cat="Integer")
        problem += x
        problem += 2 * x <= 7
        self.assertTrue(Proxilp().available())
        self.assertEqual((problem.solve(Proxilp(msg=False)), x.value()), (pulp.LpStatusOptimal, 3))

    def test_progress_is_written_only_when_asked_or_on_a_terminal(self):
        for progress, expected in (
            (None, "^$"),
            (True, r"optimal  objective 13  bound 13  gap 0.000%  .* s\n$"),
        ):
            with contextlib.redirect_stderr(io.StringIO()) as output:
                proxilp.solve(TWO_BLOCKS, progress=progress)
            self.assertRegex(output.getvalue(), expected)

    def endless_solve(self):
        """A Python process on a terminal that has shown a point, and the id of its solver."""
        script = (
            "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
            "try:\n"
            f"    r = proxilp.solve({endless_model()}, threads=1); print(r.status, r.stopped_by, len(r.x))\n"
            "except proxilp.JobFailed as error:\n"
            "    print(error.code)"
        )
        terminal, stderr = pty.openpty()
        self.addCleanup(os.close, terminal)
        folder = self.enterContext(tempfile.TemporaryDirectory())
        env = {"PYTHONPATH": str(ROOT / "api/python"), "PROXILP_BIN": str(BINARY), "TMPDIR": folder}
        command = [sys.executable, "-c", with_default(self.url, script)]
        python = self.enterContext(subprocess.Popen(command, env=env, stdout=-1, stderr=stderr, text=True))
        self.addCleanup(python.kill)
        os.close(stderr)
        shown = b""
        while b"\rrunning  objective" not in shown:
            shown += os.read(terminal, 1000)
        return python, int(Path(f"/proc/{python.pid}/task/{python.pid}/children").read_text())

    def test_ctrl_c_returns_the_best_point(self):
        python, _ = self.endless_solve()
        python.send_signal(signal.SIGINT)
        output = python.communicate(timeout=PATIENCE)[0]
        self.assertEqual(output, f"feasible cancel {len(endless_model()['c'])}\n")

    def test_a_solver_that_dies_is_a_failed_job(self):
        python, solver = self.endless_solve()
        os.kill(solver, signal.SIGKILL)
        self.assertEqual(python.communicate(timeout=PATIENCE)[0], "worker_crashed\n")

    def test_the_solver_ends_with_python(self):
        python, solver = self.endless_solve()
        handle = os.pidfd_open(solver)
        self.addCleanup(os.close, handle)
        python.kill()
        eventually(lambda: select.select([handle], [], [], 0)[0], "the solver to end")


if __name__ == "__main__":
    unittest.main()
