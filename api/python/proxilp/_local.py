"""Solves with the installed binary, as a daemon would."""

from __future__ import annotations

import importlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import IO, Any

from ._errors import ApiError, JobFailed
from ._events import Event
from ._progress import ProgressLine, progress_line
from ._request import Model, Part, Plan, Request, make_request
from ._result import Result


def find_binary() -> str | None:
    """PROXILP_BIN, or else the binary in the Linux wheel, or else the one on the PATH."""
    if named := os.environ.get("PROXILP_BIN"):
        return shutil.which(named)
    try:
        return str(importlib.import_module("proxilp_binary").PATH)
    except ImportError:
        return shutil.which("proxilp")


class Binary:
    """Stands in for a `Client`: the same arguments, results and exceptions."""

    def __init__(self, path: str) -> None:
        self.path = path

    def solve(self, model: Model, *, progress: bool | None = None, **options: Any) -> Result:
        return self._run("solve", model, None, progress, options)

    def evaluate(self, model: Model, plan: Plan, *, progress: bool | None = None, **options: Any) -> Result:
        return self._run("evaluate", model, plan, progress, options)

    def _run(
        self, verb: str, model: Model, plan: Plan | None, progress: bool | None, options: dict[str, Any]
    ) -> Result:
        options.pop("idempotency_key", None)  # Nothing is sent twice here.
        request = make_request(model, options, plan)
        line = progress_line(progress)
        with tempfile.TemporaryDirectory(prefix="proxilp-") as folder, tempfile.TemporaryFile() as output:
            command = [self.path, verb, *_arguments(request, Path(folder))]
            try:
                result = _Run(command, output, line).result()
            except ApiError as error:
                raise ApiError(error.status, error.code, error.detail.replace(folder + os.sep, "")) from None
        if line:
            line.finish(result)
        return result


def _arguments(request: Request, folder: Path) -> list[str]:
    # A name belongs to a job, and there is none.
    flags = [f"--{name}={value}" for name, value in request.settings.items() if name != "name"]
    if request.plan:
        flags.append(f"--plan={_on_disk(request.plan, folder)}")
    return ["--json", *flags, "--", *(_on_disk(part, folder) for part in request.files)]


def _on_disk(part: Part, folder: Path) -> str:
    if isinstance(part.content, Path):
        part.content.stat()  # A missing file raises what it does on its way to a daemon.
        return "./-" if part.content == Path("-") else str(part.content)
    path = folder / part.name
    while path.exists():
        path = path.with_name(f"other {path.name}")
    path.write_bytes(part.content)
    return str(path)


class _Run:
    """One process, which writes its result to `output`, and progress and errors to a pipe as JSON lines."""

    def __init__(self, command: list[str], output: IO[bytes], line: ProgressLine | None) -> None:
        self._output = output
        self._line = line
        self._started = time.monotonic()
        self._problem: dict[str, Any] | None = None
        self._cancelled = False
        # Where /proc is not mounted, the loader needs this to find the wheel's libraries.
        origin = os.path.dirname(os.path.realpath(command[0]))
        # In a session of its own, it gets Ctrl-C once, from here. If Python dies, the broken pipe ends it.
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            env={**os.environ, "PROXILP_FEED": "1", "LD_ORIGIN_PATH": origin},
            start_new_session=True,
        )

    def result(self) -> Result:
        with self._process as process:
            try:
                self._follow_or_cancel()
            finally:
                process.kill()
        self._output.seek(0)
        if process.returncode == 0:
            return Result.from_json(json.load(self._output))
        if self._problem:
            raise ApiError(self._problem["status"], self._problem["code"], self._problem["detail"])
        if self._cancelled:  # while it was still reading
            return Result.from_json({"status": "unknown", "stopped_by": "cancel"})
        ending = f"signal {-process.returncode}" if process.returncode < 0 else f"status {process.returncode}"
        raise JobFailed("local", "worker_crashed", f"the solver ended with {ending}", None)

    def _follow_or_cancel(self) -> None:
        try:
            self._follow()
        except KeyboardInterrupt:
            self._cancelled = True
            self._process.terminate()
            self._follow()

    def _follow(self) -> None:
        for text in self._process.stderr or ():
            try:
                message = json.loads(text)
            except ValueError:
                message = None
            if not isinstance(message, dict):  # such as the table of the option `log`
                print(text.decode(errors="replace"), end="", file=sys.stderr)
            elif "code" in message:
                self._problem = message
            elif self._line:
                self._line.update(Event("progress", {**message, "seconds": self._seconds()}, None))
        self._process.wait()

    def _seconds(self) -> float:
        return time.monotonic() - self._started
