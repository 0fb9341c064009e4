"""Debian's PostgreSQL on loopback, in a temporary folder."""

from __future__ import annotations

import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

from harness import PATIENCE, ROOT, eventually

PASSWORD = "test-only-password"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Postgres:
    """`with Postgres() as server:` runs one at `server.url`. After stop(), start() runs it again."""

    def __init__(self, *options: str) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="proxilp-postgres-"))
        self.options = options
        self.port = free_port()
        self.url = f"postgresql://proxilp:{PASSWORD}@127.0.0.1:{self.port}/postgres"
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Postgres:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> Postgres:
        script = ROOT / "tests/support/postgres.sh"
        process = self.process = subprocess.Popen([script, self.folder, str(self.port), *self.options])

        def ready() -> bool:
            logs = "".join(path.read_text() for path in self.folder.glob("*log"))
            assert process.poll() is None, f"PostgreSQL did not start:\n{logs}"
            return subprocess.run(["pg_isready", "--quiet", "--dbname", self.url]).returncode == 0

        eventually(ready, "PostgreSQL to start")
        return self

    def stop(self, crash: bool = False) -> None:
        if self.process:
            self.process.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
            self.process.wait(PATIENCE)
        self.process = None

    def close(self) -> None:
        self.stop(crash=True)
        shutil.rmtree(self.folder, ignore_errors=True)

    def query(self, text: str) -> str:
        """The rows as lines, with bars between the columns."""
        command = [
            "psql",
            "--no-psqlrc",
            "--quiet",
            "--no-align",
            "--tuples-only",
            self.url,
            "--command",
            text,
        ]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()
