"""Starts real daemons on loopback, and talks to them. The binary is PROXILP_BIN, or build/proxilp."""

from __future__ import annotations

import http.client
import json
import os
import random
import re
import shutil
import signal
import socket
import ssl
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("PROXILP_BIN", ROOT / "build/proxilp")).resolve()
LONG = os.environ.get("PROXILP_LONG_TESTS", "") not in ("", "0")
SANITIZED = BINARY.exists() and re.search(rb"__[at]san_init", BINARY.read_bytes()) is not None
PATIENCE = 120  # seconds; only a failing test waits this long

Json = dict[str, Any]
T = TypeVar("T")

TWO_BLOCKS: Json = {
    "c": [3, 2, 2],
    "A": {"row": [0, 0, 1, 1], "col": [0, 1, 0, 2], "val": [1, 2, 1, 2]},
    "b": [5, 7],
}
TWO_BLOCKS_OPTIMUM = 13


def endless_model(seed: int = 1, rows: int = 9) -> Json:
    """A market split program: points are easy to find, the bound stays 0, and a proof takes hours."""
    generator = random.Random(seed)
    items = 10 * (rows - 1)
    weights = [[generator.randrange(100) for _ in range(items)] for _ in range(rows)]
    slacks = [[sign * (i == k) for k in range(rows) for sign in (1, -1)] for i in range(rows)]
    return {
        "c": [0] * items + [1] * (2 * rows),
        "A": [weight + slack for weight, slack in zip(weights, slacks)],
        "b": [sum(weight) // 2 for weight in weights],
        "upper": [1] * items + [1e20] * (2 * rows),  # no bound
    }


def eventually(probe: Callable[[], T | None], what: str = "the condition", seconds: float = PATIENCE) -> T:
    """Polls until `probe` gives something true, and returns that."""
    deadline = time.monotonic() + seconds
    pause = 0.005
    while not (value := probe()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {seconds} s for {what}")
        time.sleep(pause)
        pause = min(0.1, 1.5 * pause)
    return value


def multipart(
    files: Mapping[str, bytes], boundary: str = "cut", plan: bytes | None = None
) -> tuple[bytes, dict[str, str]]:
    """The body and the headers of an upload of these files."""
    head = '--{}\r\nContent-Disposition: form-data; name="{}"; filename="{}"\r\n\r\n'
    parts = [("file", name, data) for name, data in files.items()] + (
        [("plan", "plan", plan)] if plan else []
    )
    body = b"".join(
        head.format(boundary, field, name).encode() + data + b"\r\n" for field, name, data in parts
    )
    return body + f"--{boundary}--\r\n".encode(), {
        "Content-Type": f"multipart/form-data; boundary={boundary}"
    }


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self) -> Any:
        return json.loads(self.body)

    @property
    def problem(self) -> tuple[int, str | None]:
        """The status, and the code if the body is a problem document."""
        is_problem = self.headers["Content-Type"] == "application/problem+json"
        return self.status, self.json["code"] if is_problem else None


def read_reply(connection: socket.socket) -> Reply:
    """The next response on a socket that a test writes to by hand."""
    response = http.client.HTTPResponse(connection)
    response.begin()
    return Reply(response.status, response.headers, response.read())


@dataclass
class Event:
    id: int
    type: str
    data: Any


class Stream:
    """An open event stream. Iterating gives its events until it closes."""

    def __init__(self, connection: http.client.HTTPConnection) -> None:
        self.connection = connection
        self.response = connection.getresponse()

    def __del__(self) -> None:
        self.connection.close()

    def __iter__(self) -> Iterator[Event]:
        fields: dict[str, str] = {}
        while line := self.response.readline().decode():
            name, _, value = line.rstrip("\n").partition(": ")
            fields[name] = value
            if line == "\n" and "data" in fields:
                yield Event(int(fields["id"]), fields["event"], json.loads(fields.pop("data")))
        self.close()

    def until(self, kind: str) -> Event:
        return next(event for event in self if event.type == kind)

    def close(self) -> None:
        self.response.close()
        self.connection.close()


class Daemon:
    """`with Daemon("--workers", "1") as daemon:` runs one on a free port, with a data folder of its own.

    `key` is sent with every request. `prefix` is a command to run the daemon under, such as prlimit.
    After kill() or stop(), start() runs it again on the same port and data.
    """

    def __init__(
        self,
        *flags: str,
        env: Mapping[str, str] | None = None,
        data: Path | None = None,
        key: str | None = None,
        prefix: Sequence[str] = (),
        tls: ssl.SSLContext | None = None,
    ) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="proxilp-test-"))
        self.data = data or self.folder / "data"
        self.flags = list(flags)
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("PROXILP_")}
        self.env.update(env or {})
        self.key = key
        self.prefix = list(prefix)
        self.tls = tls
        self.port = 0
        self.url = ""
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Daemon:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def pid(self) -> int:
        assert self.process
        return self.process.pid

    def log(self) -> str:
        """Everything that it has logged, over all its starts."""
        path = self.folder / "log"
        return path.read_text(errors="replace") if path.exists() else ""

    def start(self) -> Daemon:
        listen = f"127.0.0.1:{self.port}"
        command = [
            *self.prefix,
            str(BINARY),
            "serve",
            "--listen",
            listen,
            "--data",
            str(self.data),
            *self.flags,
        ]
        earlier = len(self.log())
        with open(self.folder / "log", "ab") as log:
            process = subprocess.Popen(
                command, env=self.env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        self.process = process

        def announced() -> re.Match[str] | None:
            assert process.poll() is None, f"the daemon did not start:\n{self.log()}"
            return re.search(r'listening.*?(https?)://[^\s"]+:(\d+)[\s"]', self.log()[earlier:])

        scheme, port = eventually(announced, "the daemon to listen").groups()
        self.port = int(port)
        self.url = f"{scheme}://127.0.0.1:{port}"
        return self

    def wait(self) -> int:
        assert self.process
        return self.process.wait(PATIENCE)

    def stop(self) -> int:
        """Sends SIGTERM, and returns the exit status."""
        assert self.process
        self.process.terminate()
        return self.wait()

    def kill(self) -> None:
        assert self.process
        self.process.kill()
        self.wait()

    def close(self) -> None:
        """Stops it with no grace period, removes its folder, and fails unless it ended cleanly."""
        status = 0
        try:
            if self.process and self.process.poll() is None:
                for number in (signal.SIGCONT, signal.SIGTERM, signal.SIGINT):
                    self.process.send_signal(number)
                status = self.wait()
        finally:
            if self.process and self.process.poll() is None:
                self.kill()
            log = self.log()
            shutil.rmtree(self.folder, ignore_errors=True)
        crashed = self.process is not None and self.process.returncode not in (0, -signal.SIGKILL)
        if status or (crashed and self.port) or re.search("Sanitizer|runtime error:", log):
            raise AssertionError(f"the daemon did not end cleanly:\n{log[-8000:]}")

    def children(self, role: str = "") -> list[int]:
        """The process ids of its children; `role` is "solver" or "intake"."""
        found = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            try:
                name, _, rest = stat.read_text().rpartition(") ")
            except OSError:
                continue
            state, parent = rest.split()[:2]
            if int(parent) == self.pid and state != "Z" and f"(proxilp-{role}" in name:
                found.append(int(stat.parent.name))
        return found

    def connect(self) -> http.client.HTTPConnection:
        if self.tls:
            return http.client.HTTPSConnection("127.0.0.1", self.port, timeout=PATIENCE, context=self.tls)
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)

    def socket(self) -> socket.socket:
        return socket.create_connection(("127.0.0.1", self.port), timeout=PATIENCE)

    def send(
        self, method: str, path: str, body: Any = None, headers: Mapping[str, str] | None = None
    ) -> http.client.HTTPConnection:
        """Sends a request on a new connection. A dict is sent as JSON."""
        authorization = {"Authorization": f"Bearer {self.key}"} if self.key else {}
        connection = self.connect()
        try:
            data = json.dumps(body) if isinstance(body, dict) else body
            connection.request(method, path, data, {**authorization, **(headers or {})})
        except OSError:
            connection.close()
            raise
        return connection

    def request(
        self, method: str, path: str, body: Any = None, headers: Mapping[str, str] | None = None
    ) -> Reply:
        connection = self.send(method, path, body, headers)
        try:
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
        finally:
            connection.close()

    def get(self, path: str, headers: Mapping[str, str] | None = None) -> Reply:
        return self.request("GET", path, None, headers)

    def post(self, path: str, body: Any = None, headers: Mapping[str, str] | None = None) -> Reply:
        return self.request("POST", path, body, headers)

    def submit(self, model: Any, query: str = "", headers: Mapping[str, str] | None = None) -> str:
        """Returns the id of the accepted job."""
        reply = self.post(f"/solve?{query}", model, headers)
        assert reply.status in (200, 202), reply
        return str(reply.json["id"])

    def job(self, job_id: str, query: str = "") -> Json:
        reply = self.get(f"/jobs/{job_id}?{query}")
        assert reply.status == 200, reply
        return dict(reply.json)

    def finished(self, job_id: str) -> Json:
        """Waits for the job to end, and returns it."""
        job = self.job(job_id, f"wait={PATIENCE - 10}")
        assert job["finished_at"], job
        return job

    def solve(self, model: Any, query: str = "", headers: Mapping[str, str] | None = None) -> Json:
        """Returns the finished job."""
        reply = self.post(f"/solve?wait={PATIENCE - 10}&{query}", model, headers)
        assert reply.status == 200, reply
        return dict(reply.json)

    def stream(self, job_id: str, query: str = "", headers: Mapping[str, str] | None = None) -> Stream:
        return Stream(self.send("GET", f"/jobs/{job_id}/events?{query}", None, headers))

    def start_endless(self, query: str = "") -> str:
        """Submits a job that never ends by itself, and returns its id once a point of it is stored."""
        job_id = self.submit(endless_model(), f"threads=1&{query}")
        eventually(lambda: self.job(job_id)["progress"]["objective"] is not None, "an incumbent")
        return job_id

    def metrics(self) -> dict[str, float]:
        lines = self.get("/metrics").body.decode().splitlines()
        return {line.split()[0]: float(line.split()[1]) for line in lines if not line.startswith("#")}


class DaemonTest(unittest.TestCase):
    def serve(self, *flags: str, **options: Any) -> Daemon:
        """A started daemon that is closed after the test."""
        daemon = Daemon(*flags, **options)
        self.addCleanup(daemon.close)
        return daemon.start()
