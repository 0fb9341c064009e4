"""Reads Server-Sent Events."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Event:
    """One event of a job. `type` is "state", "progress", "incumbent" or, last, "done"."""

    type: str
    data: dict[str, Any]
    id: str | None


def parse_events(lines: Iterable[bytes]) -> Iterator[Event]:
    """Yields the complete events: one that a broken connection cut short is left out."""
    fields: dict[str, str] = {}
    data: list[str] = []
    for line in lines:
        if not line.endswith(b"\n"):
            return
        text = line.decode().rstrip("\r\n")
        name, _, value = text.partition(":")
        if name == "data":
            data.append(value)
        elif text:
            fields[name] = value.removeprefix(" ")
        else:
            if data:
                yield Event(fields.get("event", "message"), json.loads("\n".join(data)), fields.get("id"))
            fields, data = {}, []
