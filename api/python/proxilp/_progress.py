"""A line on a terminal that follows a solve."""

from __future__ import annotations

import sys
import time
from typing import Any, TextIO

from ._events import Event
from ._result import Result

# A log file gets whole lines, and so gets them seldom.
_SECONDS_BETWEEN_LOG_LINES = 5.0


def progress_line(wanted: bool | None) -> ProgressLine | None:
    """By default there is one on a terminal."""
    if wanted is None:
        wanted = sys.stderr is not None and sys.stderr.isatty()
    return ProgressLine(sys.stderr) if wanted else None


class ProgressLine:
    def __init__(self, output: TextIO) -> None:
        self._output = output
        self._in_place = output.isatty()
        self._known: dict[str, Any] = {}
        self._width = 0
        self._logged_at = time.monotonic()

    def update(self, event: Event) -> None:
        self._known.update(event.data)
        if self._in_place:
            self._write(self._known.get("state", "running"), end="")
        elif time.monotonic() - self._logged_at >= _SECONDS_BETWEEN_LOG_LINES:
            self._logged_at = time.monotonic()
            self._write(self._known.get("state", "running"), end="\n")

    def finish(self, result: Result) -> None:
        self._known.update(result.raw, seconds=result.stats.get("seconds"))
        self._write(result.status, end="\n")

    def _write(self, label: str, end: str) -> None:
        formats = {"objective": "objective {:.10g}", "bound": "bound {:.10g}", "gap": "gap {:.3%}"}
        formats["seconds"] = "{:.1f} s"
        known = self._known
        parts = [text.format(known[name]) for name, text in formats.items() if known.get(name) is not None]
        line = "  ".join([label, *parts])
        if self._in_place:
            line, self._width = "\r" + line.ljust(self._width), len(line)
        print(line, end=end, file=self._output, flush=True)
